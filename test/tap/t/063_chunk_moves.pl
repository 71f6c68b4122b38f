# TimescaleDB can move, add or remove rows with no trigger, and next to no mark in the catalogs.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node recovers await_sql);
use Test::More;

my ($share) = run_command([ 'pg_config', '--sharedir' ]);
plan skip_all => 'TimescaleDB is not installed' unless -e "$share/extension/timescaledb.control";

my $node = start_node(
	'chunk_moves',
	'shared_preload_libraries = timescaledb',
	'timescaledb.telemetry_level = off',
	'timescaledb.max_background_workers = 0',
	'timescaledb.enable_compression_ratio_warnings = off',
	'max_prepared_transactions = 2');

sub sql
{
	my ($statements) = @_;

	return $node->safe_psql('postgres', $statements) =~ s/^\s+//r;
}

# Each "site" has a chunk of its own.
sql(q{
	CREATE EXTENSION timescaledb;
	CREATE TABLE rides (ts timestamptz DEFAULT now(), site int NOT NULL, x int DEFAULT 1, y int DEFAULT 1, weight int);
	SELECT create_hypertable('rides', by_range('site', 1));
	ALTER TABLE rides SET (timescaledb.compress);
	CREATE FUNCTION chunk(site int) RETURNS regclass LANGUAGE sql AS 'SELECT tableoid FROM rides WHERE site = $1';
	CREATE PROCEDURE empty(chunk regclass) LANGUAGE plpgsql AS $$ BEGIN EXECUTE format('TRUNCATE %s', chunk); END $$;
	CREATE PROCEDURE ride(site int, weight int, age interval = '0') LANGUAGE sql
		AS 'INSERT INTO rides (ts, site, weight) VALUES (now() - age, site, weight)';
	CALL ride(0, 1);
	SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight')});
recovers($node, 1, 'a hypertable that is not cut by time goes live');

sql(q{
	BEGIN;
	SET LOCAL session_replication_role = replica;
	CALL ride(1, 2);
	SELECT compress_chunk(chunk(1));
	SET LOCAL session_replication_role = origin;
	CALL ride(1, 4);
	COMMIT});
recovers($node, 7, 'a new chunk has unseen rows in its compressed part');

sql(q{
	CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql SET session_replication_role = replica AS
		$$ BEGIN UPDATE rides SET weight = 8 WHERE weight = 1000; RETURN NULL; END $$;
	CREATE TRIGGER fill AFTER INSERT ON rides FOR EACH ROW EXECUTE FUNCTION fill();
	CALL ride(2, 1000);
	DROP TRIGGER fill ON rides});
recovers($node, 15, 'an earlier trigger changes the first row of a chunk in the replica role');

sql(q{
	CALL ride(3, 1, '1 day');
	BEGIN;
	SELECT compress_chunk(chunk(3));
	CALL ride(3, 1000);
	SELECT compress_chunk(chunk(3));
	CALL empty(chunk(3));
	COMMIT});
recovers($node, 15, 'compressed rows are truncated in place');

sql(q{
	CALL ride(4, 1000);
	SELECT chunk(4) \gset
	BEGIN;
	SET LOCAL timescaledb.compress_truncate_behaviour = truncate_disabled;
	SELECT compress_chunk(:'chunk');
	CALL empty(:'chunk');
	SELECT decompress_chunk(:'chunk');
	COMMIT});
recovers($node, 15, 'a chunk is emptied and ends with the file that it had');

# Logical replication writes there too.
sql('SET timescaledb.restoring = on; CALL ride(0, 1000)');
recovers($node, 15, 'a row in no chunk is not counted');

# Site 6's row is fresh when the monitor loads, and old by the event clock when it is moved.
sql(q{
	CALL ride(5, 1, '1 week');
	CALL ride(6, 1, '1 day');
	SELECT surge.watch('rides', '3', '1 hour', 'late', ts => 'ts', x => 'x', y => 'y', weight => 'weight',
					   clock => 'event', filter => 'site >= 5');
	SELECT oracle.await('late');
	CALL ride(7, 1, '10 hours');
	SELECT chunk(5) AS a, chunk(6) AS b \gset
	CALL merge_chunks(:'a', :'b');
	SELECT oracle.await('late');
	CALL ride(5, 1000, '10 hours 1 second');
	DELETE FROM rides WHERE site = 6;
	CALL empty(chunk(5))});
is( sql("SELECT oracle.recovers('late', 'SELECT ts, x, y, weight FROM rides WHERE site >= 5')"),
	'live, right, best 1',
	'deleting a row that was merged into a chunk does not make that chunk pass for empty');
sql("SELECT surge.unwatch('late')");

my $read = "SELECT score FROM surge.top('rides', at => now())";

# The reader has its snapshot by the time that it waits for the chunk.
sub read_through
{
	my ($change, $name) = @_;
	my $reader = $node->background_psql('postgres');

	sql("BEGIN; SELECT chunk(1) \\gset\n LOCK :chunk; $change; PREPARE TRANSACTION 'move'");
	$reader->query_until(qr/started/, "\\echo started\n$read;\n");
	await_sql($node,
		"SELECT count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'client backend' AND wait_event = 'relation'");
	sql("COMMIT PREPARED 'move'");
	is($reader->query_until(qr/\n/, ''), "15\n", "a read from the table waits for $name");
	$reader->quit;
	return;
}

read_through("SELECT compress_chunk(:'chunk')", 'recompression');
read_through("SELECT decompress_chunk(:'chunk')", 'decompression');
read_through("SET LOCAL timescaledb.compress_truncate_behaviour = truncate_disabled; SELECT compress_chunk(:'chunk')",
	'compression that keeps the file');

for my $change ('decompress_chunk(chunk(1))', 'compress_chunk(chunk(0))')
{
	is(sql("BEGIN; SELECT FROM $change; $read; ROLLBACK"), 15, "a transaction reads after its own $change");
	like(
		($node->psql('postgres', "BEGIN; CALL ride(0, 1000); SELECT $change; $read"))[2],
		qr/could not read the committed rows/,
		'and is refused if it has written too');
}

sql('CALL ride(8, 1000); SELECT chunk(8) \gset' . "\nCALL detach_chunk(:'chunk'); INSERT INTO :chunk TABLE :chunk");
recovers($node, 15, 'a detached chunk feeds nothing');
is(sql("SELECT FROM surge.unwatch('rides'); SELECT count(*) FROM pg_trigger WHERE tgname = 'surge_rides'"),
	0, 'and unwatch takes its trigger off too');

# With no trigger on the hypertable, TimescaleDB deletes whole batches and fires none on the chunk.
sql("SELECT surge.watch(chunk(1), '3', '1 hour', 'chunk', ts => 'ts', x => 'x', y => 'y'); DELETE FROM rides");
like(
	sql("SELECT state, reason, oracle.verify(name) FROM surge.monitors"),
	qr/^table\|.* is a chunk, .*\|right, best 0$/,
	'a monitor of one chunk is never live');

done_testing();
