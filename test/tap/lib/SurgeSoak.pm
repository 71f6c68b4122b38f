# Writers, readers and DDL through kills and restarts, with a recount at each quiet point.
package SurgeSoak;

use strict;
use warnings;

use Exporter 'import';
use IPC::Run;
use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node await_sql await_true await_crash_restart);
use Test::More;

our @EXPORT_OK = qw(soak);

my $recent = q{id = (SELECT last_value - :back FROM rides_id_seq)};
my $insert = 'INSERT INTO rides SELECT * FROM soak.rows';

# Name, share of the load, and script.
my @scripts = (
	[ insert => 15, "$insert(1);" ],
	[ direct => 15, "INSERT INTO rides_east VALUES (DEFAULT, now(), 6 + :back % 6, :back % 11, 2, :back, '{a}');" ],
	[ batch => 3, "$insert(30);" ],
	[ rollback => 8, "BEGIN;\n$insert(1);\nDELETE FROM rides WHERE $recent;\nROLLBACK;" ],
	[ savepoint => 8, "BEGIN;\nSAVEPOINT s;\n$insert(1);\nROLLBACK TO s;\n$insert(1);\nCOMMIT;" ],
	[
		update => 15,
		"UPDATE rides SET (ts, x, y, weight, tags) = (SELECT ts, x, y, weight, tags FROM soak.rows(1)) WHERE $recent;"
	],
	[ delete => 10, "DELETE FROM rides WHERE $recent;" ],
	[ prepared => 3, "BEGIN;\n$insert(1);\nPREPARE TRANSACTION ':name';\nCOMMIT PREPARED ':name';" ],
	[ archive => 2, "INSERT INTO rides (ts, x, y, weight) VALUES (now() - interval '1 hour', 100, 0, 1);" ],
	[ upkeep => 1, 'SELECT soak.attempt((SELECT name FROM soak.changes WHERE gentle ORDER BY random() LIMIT 1));' ],
	[ read => 5, 'SELECT soak.read(1 + :back % 5);' ]);

sub _write_scripts
{
	my $folder = PostgreSQL::Test::Utils::tempdir;

	for my $script (@scripts)
	{
		my ($name, undef, $text) = @$script;

		append_to_file("$folder/$name", "\\set back random(0, 300)\n\\set name random(1, 1e15)\n$text\n");
	}
	return map { ('-f', "$folder/$_->[0]\@$_->[1]") } @scripts;
}

# Returns pgbench, running, and a reference to what it prints.
sub _start_load
{
	my ($node, $seed, @files) = @_;
	my $output = '';
	local $ENV{PGAPPNAME} = 'pgbench';
	my $pgbench = IPC::Run::start(
		[
			'pgbench', '-n', '-c', '4', '-T', '60', '-R', '500', '--max-tries=100', "--random-seed=$seed",
			@files, $node->connstr('postgres')
		],
		'&>', \$output);

	return ($pgbench, \$output);
}

sub _pid_of
{
	my ($node, $condition) = @_;
	my $pid;

	await_true($condition,
		sub { $pid = $node->safe_psql('postgres', "SELECT max(pid) FROM pg_stat_activity WHERE $condition") });
	return $pid;
}

my $worker = "backend_type = 'surge worker'";
my @faults = (
	[ 'SIGKILL of a client', sub { await_crash_restart($_[0], _pid_of($_[0], "application_name = 'pgbench'")) } ],
	[ 'SIGKILL of the worker', sub { await_crash_restart($_[0], _pid_of($_[0], $worker)) } ],
	[ 'an immediate stop', sub { $_[0]->stop('immediate'); $_[0]->start } ],
	[ 'a fast restart', sub { $_[0]->restart } ],
	[ 'SIGTERM of the worker', sub { kill 'TERM', _pid_of($_[0], $worker) } ]);

# End the transactions that a fault left prepared, half of them each way.
sub _finish_prepared
{
	my ($node, $condition) = @_;

	$node->safe_psql(
		'postgres', qq{
		SELECT format('%s PREPARED %L', CASE gid::int8 % 2 WHEN 0 THEN 'COMMIT' ELSE 'ROLLBACK' END, gid)
		FROM pg_prepared_xacts WHERE $condition \\gexec
		});
	return;
}

sub _stop_load
{
	my ($node, $pgbench, $output) = @_;

	$pgbench->kill_kill;
	await_sql($node, "SELECT count(*) = 0 FROM pg_stat_activity WHERE application_name = 'pgbench'");
	return $$output;
}

# The state that is judged was loaded under fire, and has met DDL and writes since.  The numbers of
# faults and changes share no factor, so in time every pair comes up.
sub soak
{
	my ($kills) = @_;
	my $node = start_node(
		'soak',
		'restart_after_crash = on',
		'max_prepared_transactions = 20',
		'deadlock_timeout = 100ms',
		'jit = off');
	my @files = _write_scripts();

	$node->safe_psql('postgres', slurp_file('test/soak.sql'));
	my @changes = split /\n/, $node->safe_psql('postgres', 'SELECT name FROM soak.changes');

	for my $round (1 .. $kills)
	{
		my ($fault, $inflict) = @{ $faults[ $round % @faults ] };
		my ($before, $after) = @changes[ (2 * $round) % @changes, (2 * $round + 1) % @changes ];
		my @load = _start_load($node, 2 * $round, @files);

		$node->safe_psql('postgres', "CALL soak.await_rows(50); CALL soak.insist('$before')");
		$inflict->($node);
		_stop_load($node, @load);

		@load = _start_load($node, 2 * $round + 1, @files);
		$node->safe_psql('postgres', 'CALL soak.await_live(); CALL soak.await_rows(100)');

		# They would keep DDL waiting.
		_finish_prepared($node,
			"prepared < (SELECT min(backend_start) FROM pg_stat_activity WHERE application_name = 'pgbench')");
		$node->safe_psql('postgres', "CALL soak.insist('$after'); CALL soak.await_live(); CALL soak.await_rows(200)");
		unlike(_stop_load($node, @load), qr/ERROR|FATAL/, "round $round: no client fails");
		_finish_prepared($node, 'true');

		# The event clock would move, during the recount, as rows dated ahead came due.
		is( $node->safe_psql(
				'postgres', q{
				DELETE FROM rides WHERE ts > now() OR x < 100 AND ts < now() - interval '1 minute';
				CALL soak.await_live();
				SELECT string_agg(name || ': ' || verdict, E'\n') FROM soak.verdicts WHERE verdict !~ '^right, best [0-9.]*[1-9]'}),
			'',
			"round $round: every monitor is right after $fault and $after");
	}
	unlike(slurp_file($node->logfile), qr/signal (?!9)\d|PANIC|WARNING:  (?!terminating)|answered from its table/,
		'the log shows no fault but ours');
	return;
}

1;
