# An open burst outlives its worker, its server and its database, with one start and one end.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeAlerts qw(start_stage);
use SurgeTest qw(await_sql await_crash_restart worker_pid);
use Test::More;

# Left to itself, the server would not flush a commit for ten seconds.
my $node = start_stage('restarts', 'synchronous_commit = off', 'wal_writer_delay = 10s',
	'restart_after_crash = on', 'wal_level = replica', 'max_wal_senders = 2');
my $folder = PostgreSQL::Test::Utils::tempdir;

sub sql
{
	my ($query, $database) = @_;

	return $node->safe_psql($database // 'postgres', $query);
}

sql(q{CALL watch('rides'); SELECT surge.alert('rides', 10, min_ratio => 0.5, hold => '3 minutes')});
my $listener = SurgeAlerts->listen_to($node);
sql(q{SELECT add('rides', 0, '{{0, 20}}')});
is($listener->hears('rides', 1), 'start 1', 'a burst starts');
$listener->quit;
$node->stop('immediate');
$node->start;
is(sql(q{SELECT story('rides')}), '0 to now at x = 0', 'a start that was heard survives a crash');
my $id = sql(q{SELECT id FROM bursts});

# Between blows the burst drifts, in the end far from where it began and peaked.
my %blows = (
	'a restart' => sub { $node->restart },
	'an immediate stop' => sub { sql('CHECKPOINT'); $node->stop('immediate'); $node->start },
	'SIGKILL of the worker' => sub { sql('CHECKPOINT'); await_crash_restart($node, worker_pid($node)) },
	'SIGTERM of the worker' => sub { sql('SELECT pg_terminate_backend(' . worker_pid($node) . ', 60000)') });
my $minute = 0;
for my $blow (sort keys %blows)
{
	$minute++;
	sql(qq{CALL play('rides', $minute, ARRAY[[1.2 * $minute, 15]])});
	await_sql($node, qq{SELECT minute(seen_at) = $minute FROM surge.burst_history WHERE id = $id});
	$blows{$blow}->();
	is(sql(qq{CALL play('rides', $minute); SELECT id, ended FROM bursts}), "$id|", "the same burst after $blow");
}

# A second burst has ended, and the first is open, in every copy made from here on.
sql(q{
	CALL play('rides', 5, '{{4.8, 15}, {50, 15}}');
	CALL play('rides', 6, '{{4.8, 15}}');
	CALL play('rides', 9, '{{4.8, 15}}')});
await_sql($node, qq{SELECT minute(seen_at) = 9 FROM surge.burst_history WHERE id = $id});
my $describe = 'SELECT * FROM surge.alerts; SELECT * FROM bursts ORDER BY id';
my $original = sql($describe);
is(sql(q{SELECT story('rides')}), '0 to now at x = 0; 5 to 9 at x = 50', 'the history to be copied');

sub check_copy
{
	my ($server, $database, $name) = @_;
	my $hearer = SurgeAlerts->listen_to($server, 'surge', $database);

	is($server->safe_psql($database, "CALL play('rides', 9); $describe"),
		$original, "$name: the same settings and history");
	$server->safe_psql($database, q{CALL play('rides', 20, '{{70, 15}}')});
	is($hearer->hears('rides', 2), 'end 1, start 2', "$name: the open burst ends, and another starts");
	is($server->safe_psql($database, q{SELECT story('rides')}),
		'0 to 13 at x = 0; 5 to 9 at x = 50; 20 to now at x = 70', "$name: under a later id");
	$hearer->quit;
	return;
}

sql("CREATE DATABASE $_") for qw(plain parallel piecemeal);
$node->command_ok([ 'pg_dump', '-f', "$folder/plain.sql", 'postgres' ], 'plain dump');
$node->command_ok([ 'psql', '-Xq', '-v', 'ON_ERROR_STOP=1', '-f', "$folder/plain.sql", 'plain' ], 'psql');
check_copy($node, 'plain', 'plain');

$node->command_ok([ 'pg_dump', '-Fc', '-f', "$folder/dump", 'postgres' ], 'custom dump');
$node->command_ok([ 'pg_restore', '-e', '-j', '3', '-d', 'parallel', "$folder/dump" ], 'pg_restore -j');
check_copy($node, 'parallel', 'parallel');

# The worst order that pg_restore -j could choose: the monitor is live before its history comes, and
# bursts start before the sequence is set.
my @items = split /^/, (run_command([ 'pg_restore', '-l', "$folder/dump" ]))[0];
my ($history, $sequence) = (qr/TABLE DATA surge burst_history/, qr/SEQUENCE SET surge burst_ids/);

sub restore_items
{
	my ($name, @chosen) = @_;

	append_to_file("$folder/$name", join('', @chosen));
	$node->command_ok([ 'pg_restore', '-e', '-L', "$folder/$name", '-d', 'piecemeal', "$folder/dump" ],
		"restore $name");
	return;
}

restore_items('the rest', grep { !/$history|$sequence/ } @items);
sql(q{CALL watch('other'); SELECT surge.alert('other', 10); SELECT oracle.await('rides'); CALL play('other', 0)},
	'piecemeal');
is(sql(q{SELECT story('rides')}, 'piecemeal'), 'none', 'an alert waits for its history');
restore_items('the history', grep { /$history/ } @items);
restore_items('the sequence', grep { /$sequence/ } @items);
sql(q{CALL play('other', 0); SELECT surge.unalert('other')}, 'piecemeal');
check_copy($node, 'piecemeal', 'piecemeal');

$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;
is($standby->safe_psql('postgres', $describe), $original, 'a standby shows the history');
$standby->promote;
check_copy($standby, 'postgres', 'promoted');
$standby->stop;

# The box at 0 is last seen at minute 0, so by minute 4 it joins nothing to the burst.
sql(q{
	CALL watch('trail');
	SELECT surge.alert('trail', 10, hold => '3 minutes');
	CALL play('trail', 0, '{{0, 20}, {1.2, 15}}');
	CALL play('trail', 1, '{{1.2, 15}}');
	CALL play('trail', 2, '{{1.2, 15}}')});
await_sql($node, q{SELECT minute(seen_at) = 2 FROM surge.burst_history WHERE monitor = 'trail' AND north < 70});
$node->restart;
sql(q{CALL play('trail', 3, '{{1.2, 15}}'); CALL play('trail', 4, '{{1.2, 15}, {-1.2, 15}}')});
is(sql(q{SELECT story('trail')}), '0 to now at x = 0; 4 to now at x = -1.2',
	"a restart does not renew a burst's outlying boxes");

# On the wall clock: the server is down for longer than the window and the hold together.
sql(q{
	CREATE TABLE calls (ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1);
	SELECT surge.alert(surge.watch('calls', '1', '1 hour', ts => 'ts', x => 'x', y => 'y'), 1, hold => '10 minutes');
	INSERT INTO calls DEFAULT VALUES});
await_sql($node, q{SELECT count(*) = 1 FROM bursts WHERE monitor = 'calls'});

# Move the rows and the burst into the past while no worker can run, as time would have.
sub go_down_for
{
	my ($time) = @_;

	$node->append_conf('postgresql.conf', 'max_worker_processes = 0');
	$node->restart;
	sql(qq{
		UPDATE calls SET ts = ts - interval '$time';
		UPDATE surge.burst_history
		SET (started_at, peak_at, seen_at, quiet_since) =
			(started_at - '$time'::interval, peak_at - '$time'::interval, seen_at - '$time'::interval,
			 quiet_since - '$time'::interval)
		WHERE monitor = 'calls'});
	$node->append_conf('postgresql.conf', 'max_worker_processes = 8');
	$node->restart;
	return;
}

my $calls = q{SELECT count(*), count(ended) FROM bursts WHERE monitor = 'calls'};
go_down_for('72 minutes');
await_sql($node, q{SELECT surge.resume() AND quiet_since IS NOT NULL FROM surge.burst_history WHERE monitor = 'calls'});
is(sql($calls), '1|0', 'time spent down does not count towards the hold');
sql('INSERT INTO calls SELECT FROM generate_series(1, 9)');
await_sql($node, q{SELECT max(score) > 1 FROM bursts WHERE monitor = 'calls'});
is(sql($calls), '1|0', 'so the burst goes on when its rows come back');

go_down_for('1 day');
ok(await_sql($node, q{SELECT ended IS NOT NULL FROM bursts WHERE monitor = 'calls'}),
	'after a long stop it ends, with nobody there but a reader of surge.bursts');

done_testing();
