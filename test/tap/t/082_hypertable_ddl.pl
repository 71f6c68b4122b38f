# A monitor on a TimescaleDB hypertable follows DDL as one on a plain table does.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node await_sql);
use Test::More;

my ($share) = run_command([ 'pg_config', '--sharedir' ]);
plan skip_all => 'TimescaleDB is not installed' unless -e "$share/extension/timescaledb.control";

my $node = start_node(
	'hypertable_ddl',
	'shared_preload_libraries = timescaledb',
	'timescaledb.telemetry_level = off',
	'timescaledb.max_background_workers = 0');

sub sql
{
	my ($statements) = @_;

	return $node->safe_psql('postgres', "SET client_min_messages = error; SET search_path = public, city; $statements");
}

sql(q{
	CREATE EXTENSION timescaledb;
	CREATE SCHEMA city;
	CREATE FUNCTION fare(int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1; END';
	CREATE FUNCTION fare(int8) RETURNS int8 LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1; END';
	CREATE TABLE rides (spare int, ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, n int DEFAULT 1);
	SELECT create_hypertable('rides', 'ts', chunk_time_interval => interval '10 minutes');
	INSERT INTO rides (ts) VALUES (now() - interval '20 minutes'), (now());
	SELECT surge.watch('rides', '3', '1 day', x => 'x', y => 'y', weight => 'fare(n)')});

my $rows = 2;
for my $change (
	'ALTER TABLE rides RENAME n TO seats',
	'ALTER TABLE rides RENAME ts TO at',
	'ALTER TABLE rides DROP spare',
	'ALTER TABLE rides ALTER seats TYPE int8; DROP FUNCTION fare(int)',
	'ALTER TABLE rides SET SCHEMA city',
	'ALTER FUNCTION fare RENAME TO price',
	"ALTER TABLE rides SET (timescaledb.compress); SELECT compress_chunk(c) FROM show_chunks('rides') AS c",
	'ALTER TABLE rides RENAME seats TO n')
{
	sql($change);
	await_sql($node, "SELECT state = 'live' FROM surge.monitors");
	sql('INSERT INTO rides DEFAULT VALUES');
	is(sql("SELECT score FROM surge.top('rides')"), ++$rows, $change);
}

for my $drop ('DROP FUNCTION price', 'ALTER TABLE city.rides DROP n')
{
	like(($node->psql('postgres', $drop))[2], qr/depends on|would break/, "$drop is refused");
	is( sql("BEGIN; $drop CASCADE; SELECT name FROM surge.monitors UNION SELECT tgname FROM pg_trigger WHERE tgname ~ '^surge'"),
		'', 'with CASCADE the monitor and all its triggers go');
}

done_testing();
