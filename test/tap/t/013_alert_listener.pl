# The listening client of the manual, docs/listen.py.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeAlerts qw(start_stage);
use SurgeTest qw(await_true);
use Test::More;

plan skip_all => 'needs psycopg (python3-psycopg)' if system('/usr/bin/python3 -c "import psycopg" 2>/dev/null');

my $node = start_stage('listener');
my $printed = PostgreSQL::Test::Utils::tempdir . '/printed';

sub sql
{
	my ($query) = @_;

	return $node->safe_psql('postgres', $query);
}

# The lines so far, once there are this many.
sub lines
{
	my ($count) = @_;

	await_true("$count lines", sub { return slurp_file($printed) =~ tr/\n// >= $count; });
	return [ split /\n/, slurp_file($printed) ];
}

sub add
{
	my ($minute, $x, $weight) = @_;

	sql("INSERT INTO rides VALUES (timestamptz '2020-01-01Z' + interval '$minute minutes', $x, 2, $weight)");
	return;
}

sql(q{
	CREATE ROLE dispatcher LOGIN;
	CALL watch('rides');
	GRANT SELECT ON rides TO dispatcher;
	SELECT surge.alert('rides', 10, hold => '0', channel => 'Bursts')});
add(0, 5, 20);
sql(q{SELECT await('SELECT count(*) = 1 FROM bursts')});

local @ENV{qw(PGHOST PGPORT PGDATABASE PGUSER)} = ($node->host, $node->port, 'postgres', 'dispatcher');
my $client =
  IPC::Run::start([ 'docs/listen.py', 'rides', '--channel', 'Bursts' ], '>', $printed, '2>', "$printed.errors");
delete $ENV{PGUSER};
END { local $? = $?; $client->kill_kill if $client; }

my @expected = ('start 1: score 20 at (5, 2)');
is_deeply(lines(1), \@expected, 'it begins with the burst that is open');

sql(q{NOTIFY "Bursts", '{"event": "end", "id": 1, "monitor": "rides"}'});
add(1, 15, 30);
push @expected, 'end 1: peak 20 at (5, 2)', 'start 2: score 30 at (15, 2)';
is_deeply(lines(3), \@expected, 'it reports starts and ends, and no forged one');

sql(q{
	ALTER ROLE dispatcher NOLOGIN;
	SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE usename = 'dispatcher'});
add(2, 25, 40);
sql(q{SELECT await('SELECT count(*) = 3 FROM bursts')});
add(3, 35, 50);
sql(q{SELECT await('SELECT count(*) = 4 FROM bursts'); ALTER ROLE dispatcher LOGIN});
push @expected, 'end 2: peak 30 at (15, 2)', 'start 3: score 40 at (25, 2)', 'end 3: peak 40 at (25, 2)',
  'start 4: score 50 at (35, 2)';
is_deeply(lines(7), \@expected, 'it makes up for what it missed while it was cut off');

sql(q{SELECT surge.unwatch('rides')});
push @expected, 'end 4: its history is gone';
is_deeply(lines(8), \@expected, 'and closes a burst whose monitor is dropped');

sql(q{
	SELECT surge.watch('rides', '1', '1 minute', ts => 'ts', x => 'x', y => 'y', weight => 'weight',
					   alpha => 0, clock => 'event', per => $$E'two\nlines'::text$$);
	SELECT surge.alert('rides', 10, channel => 'Bursts')});
push @expected, q{start 5: score 50 at (35, 2) for 'two\nlines'};
is_deeply(lines(9), \@expected, 'it names a key, on one line');

$client->kill_kill;
unlike(slurp_file("$printed.errors"), qr/polling/, 'it does not poll where it can listen');

my ($pgbouncer) = grep { -x } map { "$_/pgbouncer" } split(/:/, $ENV{PATH}), '/usr/sbin';
my $pooler;
END { local $? = $?; $pooler->kill_kill if $pooler; }

# PgBouncer on a socket of its own, with a database for each of two modes.
sub start_pooler
{
	my $folder = PostgreSQL::Test::Utils::tempdir_short;
	my $server = sprintf 'host=%s port=%d dbname=postgres user=dispatcher', $node->host, $node->port;

	append_to_file("$folder/users", qq{"dispatcher" ""\n});
	append_to_file(
		"$folder/pgbouncer.ini", join "\n", '[databases]',
		(map { "$_ = $server pool_mode=$_" } qw(session transaction)),
		'[pgbouncer]', "unix_socket_dir = $folder", 'listen_port = 6432', 'auth_type = trust',
		"auth_file = $folder/users", "logfile = $folder/log", '');
	$pooler = IPC::Run::start([ $pgbouncer, '--quiet', "$folder/pgbouncer.ini" ]);
	await_true('PgBouncer', sub { return -S "$folder/.s.PGSQL.6432"; });
	return $folder;
}

SKIP:
{
	skip 'needs pgbouncer', 4 unless $pgbouncer;
	my $folder = start_pooler();

	for my $mode (qw(session transaction))
	{
		sql(q{
			DROP TABLE rides;
			CALL watch('rides');
			GRANT SELECT ON rides TO dispatcher;
			SELECT surge.alert('rides', 10, hold => '0')});
		add(0, 5, 20);
		sql(q{SELECT await('SELECT count(*) = 1 FROM bursts')});
		{
			local @ENV{qw(PGHOST PGPORT PGDATABASE PGUSER)} = ($folder, 6432, $mode, 'dispatcher');
			$client = IPC::Run::start([ 'docs/listen.py', 'rides', '--poll', '0.01' ],
				'>', $printed, '2>', "$printed.errors");
		}
		lines(1);
		add(1, 15, 30);
		is_deeply(
			[ map { s/ \d+:/:/r } @{ lines(3) } ],
			[ 'start: score 20 at (5, 2)', 'end: peak 20 at (5, 2)', 'start: score 30 at (15, 2)' ],
			"it follows bursts through PgBouncer in $mode mode");
		$client->kill_kill;
		like(
			slurp_file("$printed.errors"),
			$mode eq 'session' ? qr/\A\z/ : qr/\Ano notification arrives.*polling every 0.01 s\n\z/,
			'and says whether it has to poll');
	}
}

done_testing();
