# A monitor on a TimescaleDB hypertable.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node recovers follows await_sql);
use Test::More;

my ($share) = run_command([ 'pg_config', '--sharedir' ]);
plan skip_all => 'TimescaleDB is not installed' unless -e "$share/extension/timescaledb.control";

my $node = start_node(
	'timescale',
	'shared_preload_libraries = timescaledb',
	'timescaledb.telemetry_level = off',
	'timescaledb.max_background_workers = 0',
	'max_prepared_transactions = 2',
	'max_worker_processes = 16');

sub sql
{
	my ($statements, $database) = @_;

	return $node->safe_psql($database // 'postgres', $statements);
}

# Each "site" has chunks of its own, so a new site makes a new chunk within the windows.
sql(q{
	CREATE EXTENSION timescaledb;
	CREATE TABLE rides (ts timestamptz NOT NULL DEFAULT now(), site int NOT NULL DEFAULT 0,
						x int DEFAULT 1, y int DEFAULT 1, weight int DEFAULT 1);
	SELECT create_hypertable('rides', by_range('ts', interval '1 day'));
	SELECT add_dimension('rides', by_range('site', 1));
	ALTER TABLE rides SET (timescaledb.compress);
	INSERT INTO rides (ts) SELECT now() - i * interval '10 days' FROM generate_series(0, 3) AS i;
	CREATE FUNCTION chunk(site int) RETURNS regclass LANGUAGE sql
		AS 'SELECT tableoid FROM rides WHERE site = $1 ORDER BY ts DESC LIMIT 1';
	CREATE ROLE writer;
	GRANT INSERT ON rides TO writer;
	SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight')});
recovers($node, 1, 'a hypertable goes live');

# A row that was skipped and then deleted stays in "skipped" until the next load.
my $leave_witness = q{DO $$ BEGIN PERFORM oracle.await('rides'); END $$;
	INSERT INTO rides (weight) VALUES (-1); DELETE FROM rides WHERE weight = -1};

sub keeps
{
	my ($statements, $best, $name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	sql($leave_witness);
	sql($statements);
	return is(sql("SELECT oracle.follows(name), skipped <> '{}' FROM surge.monitors"),
		"live, right, best $best|t", "no reload for $name");
}

keeps('SET ROLE writer; INSERT INTO rides (site, weight) VALUES (1, 2)', 3, 'a new chunk');
keeps("SET timescaledb.enable_direct_compress_copy = on; SET client_min_messages = error;\n"
	  . "COPY rides (site, weight) FROM stdin;\n2\t1\n3\t2\n2\t1\n\\.\n",
	7, 'COPY into new chunks');
keeps("BEGIN; INSERT INTO rides (site, weight) VALUES (4, 8); PREPARE TRANSACTION 'a'; COMMIT PREPARED 'a'",
	15, 'a chunk of a prepared transaction');
keeps('SET session_replication_role = replica; INSERT INTO rides (site, weight) VALUES (1, 16)',
	31, 'a write to a new chunk in the replica role');
keeps("SELECT compress_chunk(c) FROM show_chunks('rides', older_than => interval '5 days') AS c",
	31, 'compressing old chunks');
keeps("UPDATE rides SET weight = 5 WHERE ts < now() - interval '25 days';"
	  . "SELECT decompress_chunk(c) FROM show_chunks('rides', older_than => interval '25 days') AS c",
	31, 'changing and decompressing one');
keeps("SELECT drop_chunks('rides', older_than => interval '15 days')", 31, 'drop_chunks');

sql('SELECT compress_chunk(chunk(1)), compress_chunk(chunk(2))');
recovers($node, 31, 'chunks in the windows are compressed');
keeps(
	'INSERT INTO rides (site, weight) VALUES (2, 32); DELETE FROM rides WHERE site = 2 AND weight = 1;'
	  . 'UPDATE rides SET weight = 34 WHERE weight = 32',
	63, 'writes to a compressed chunk');

sql("SELECT format('TRUNCATE %s', chunk(1)) \\gexec");
recovers($node, 45, 'a compressed chunk is truncated');

# The session stays, so it has to hear of both changes.
is( sql(q{
	SET timescaledb.compress_truncate_behaviour = truncate_disabled;
	SELECT FROM surge.top('rides');
	SELECT FROM compress_chunk(chunk(3));
	SELECT oracle.recovers('rides');
	SELECT format('TRUNCATE %s', chunk(3)) \gexec
	SELECT oracle.recovers('rides')}) =~ s/^\s+//r,
	"live, right, best 45\nlive, right, best 43",
	'so is one that was compressed without a new file');

sql(q{BEGIN; INSERT INTO rides (site, weight) VALUES (5, 1000);
	  SELECT _timescaledb_functions.drop_chunk(chunk(5)); COMMIT});
recovers($node, 43, 'a chunk is made, fed and dropped between two looks');

sql('SET session_replication_role = replica; INSERT INTO rides (site, weight) VALUES (6, 64)');
recovers($node, 107, 'a chunk is made in the replica role');
sql(q{BEGIN; SET LOCAL session_replication_role = replica; INSERT INTO rides (site, weight) VALUES (7, 1);
	  SET LOCAL session_replication_role = origin; INSERT INTO rides (site, weight) VALUES (7, 2); COMMIT});
recovers($node, 110, 'and is then written to in the ordinary one');

is( sql(q{BEGIN; SELECT score FROM surge.top('rides', at => now());
		  SELECT count(*) FROM pg_locks
		  WHERE pid = pg_backend_pid() AND relation IN (SELECT show_chunks('rides', older_than => interval '5 days'));
		  COMMIT}),
	"110\n0",
	'a read from the table locks no old chunk');

sql(q{BEGIN; SELECT format('LOCK %s', c) FROM show_chunks('rides', older_than => interval '5 days') AS c \gexec
	  PREPARE TRANSACTION 'old'});
is(sql("SELECT FROM surge.refresh('rides'); SELECT oracle.await('rides')") =~ s/^\s+//r, 'live', 'nor does a load');
sql("ROLLBACK PREPARED 'old'");

# Writers make chunk after chunk, while others compress, truncate and drop them.
my $script = PostgreSQL::Test::Utils::tempdir . '/write';
append_to_file(
	$script, q{
	\set days random(0, 1) * random(3, 9)
	\set weight random(1, 9)
	INSERT INTO rides (ts, site, x, weight)
	VALUES (now() - :days * interval '1 day', 100 + nextval('sites') / 100, :weight, :weight);
	});
sql('CREATE SEQUENCE sites');
my %events = (
	compression => "SELECT compress_chunk(c) FROM show_chunks('rides') AS c ORDER BY c DESC LIMIT 1",
	drop_chunks => "SELECT drop_chunks('rides', older_than => interval '2 days')",
	truncation => "SELECT format('TRUNCATE %s', chunk(max(site))) FROM rides \\gexec");

for my $event (sort keys %events)
{
	my $output = '';
	my $goal = sql("$leave_witness; SELECT nextval('sites') + 100");
	my $pgbench = IPC::Run::start(
		[
			'pgbench', '-n', '-c', '3', '-t', '150', '-R', '500', '--max-tries=10', '--random-seed=1',
			'-f', $script, $node->connstr('postgres')
		],
		'&>', \$output);

	await_sql($node, "SELECT last_value > $goal FROM sites");

	# TimescaleDB's own commands can deadlock with a writer.
	my $errors;
	do { (undef, undef, $errors) = $node->psql('postgres', $events{$event}) } while $errors =~ /deadlock/;
	unlike($errors, qr/ERROR/, "$event succeeds");
	ok($pgbench->finish, "no writer fails beside $event") or diag($output);
	like(sql("SELECT oracle.recovers('rides')"), qr/^live, right/, "the answer is right after $event");
	is(sql("SELECT skipped <> '{}' FROM surge.monitors"), 't', 'with no reload') if $event eq 'drop_chunks';
}

my $verdict = sql("SELECT oracle.follows('rides')");
my $dump = PostgreSQL::Test::Utils::tempdir . '/dump';

$node->command_ok([ 'pg_dump', '-Fc', '-f', $dump, 'postgres' ], 'the database is dumped');
sql('CREATE DATABASE restored');
sql('CREATE EXTENSION timescaledb; SELECT timescaledb_pre_restore()', 'restored');
$node->command_ok([ 'pg_restore', '--exit-on-error', '-d', 'restored', $dump ], 'and restored');
sql('SELECT timescaledb_post_restore()', 'restored');
is(sql("SELECT oracle.recovers('rides')", 'restored'), $verdict, 'the monitor is live there, with the same answer');
sql('INSERT INTO rides (site, x, weight) VALUES (8, 50, 100000)', 'restored');
follows($node, 100000, 'and follows a new chunk', 'restored');

my $triggers = "SELECT count(*) FROM pg_trigger WHERE tgname = 'surge_rides'";

is(sql("DROP SCHEMA oracle CASCADE; DROP EXTENSION surge; $triggers", 'restored'),
	'0', 'DROP EXTENSION takes the triggers off the chunks');
is(sql("SELECT FROM surge.unwatch('rides'); $triggers") =~ s/^\s+//r, '0', 'and so does unwatch');

done_testing();
