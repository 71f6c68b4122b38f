# pg_dump, pg_restore and pg_upgrade bring monitors back with no manual step.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node recovers follows);
use Test::More;

my $node = start_node('dumps');
my $folder = PostgreSQL::Test::Utils::tempdir;

# The weight is the fare for the table's owner, and far more for anyone else.
$node->safe_psql(
	'postgres', q{
	CREATE ROLE fleet;
	CREATE ROLE backup LOGIN IN ROLE pg_read_all_data;
	CREATE SCHEMA "The City" AUTHORIZATION fleet;
	SET ROLE fleet;
	SET search_path = "The City";
	SET timezone = 'Asia/Tokyo';
	SET client_min_messages = warning;
	CREATE FUNCTION owners(fare float8) RETURNS float8 LANGUAGE plpgsql IMMUTABLE
		AS $$ BEGIN RETURN CASE current_user WHEN 'fleet' THEN fare ELSE 1000 END; END $$;
	CREATE TABLE rides (gone int, ts timestamptz DEFAULT now(), x int, y int DEFAULT 1, weight float8)
		PARTITION BY RANGE (x);
	ALTER TABLE rides DROP COLUMN gone;
	CREATE TABLE rides_west PARTITION OF rides FOR VALUES FROM (0) TO (2);
	CREATE TABLE rides_east PARTITION OF rides DEFAULT;
	INSERT INTO rides (x, weight) VALUES (1, 1), (2, 2);
	SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'owners(weight)');

	CREATE TABLE "it's local" (day timestamp, place point, kind text);
	INSERT INTO "it's local" VALUES ('2024-01-01 09:00', '(139.7,35.7)', E'a\\\\b');

	-- A dump has this function after the table, so --clean drops it before.
	CREATE FUNCTION late(kind text) RETURNS text LANGUAGE sql IMMUTABLE
		RETURN coalesce(kind, (NULL::"it's local").kind);
	SELECT surge.watch('"it''s local"', '2 x 1 km', '1 day', ts => 'day', location => 'place',
					   filter => $$late(kind) = E'a\\\\b'$$, area => '(139,35),(140,36)', alpha => 0.1,
					   past_window_size => '2 days', past_offset => '7 days', method => 'multigrid',
					   k => 3, clock => 'event');

	CREATE TABLE dropped (ts timestamptz, x int, y int);
	SELECT surge.watch('dropped', '3', '1 hour', ts => 'ts', x => 'x', y => 'y');
	DROP TABLE dropped});

my $describe = q{
	SET timezone = 'UTC';
	SELECT name, source, size, window_size, ts, location, x, y, weight, filter, area, alpha,
		   past_window_size, past_offset, method, k, clock, time_zone
	FROM surge.monitors ORDER BY name;
	SELECT score, srid, as_of FROM surge.top('it''s local')};
my $original = $node->safe_psql('postgres', $describe);
like($original, qr/Asia\/Tokyo\n.*\|2024-01-01 00:00:00\+00$/s, 'the monitors to be dumped');

sub check_copy
{
	my ($server, $database, $name) = @_;

	is($server->safe_psql($database, $describe), $original, "$name: the same monitors");
	recovers($server, 3, "$name: live, as the owner", $database);
	$server->safe_psql($database, 'INSERT INTO "The City".rides_east (x, weight) VALUES (3, 4)');
	follows($server, 7, "$name: fed by the trigger", $database);
	like(
		($server->psql($database, 'DROP FUNCTION "The City".owners'))[2],
		qr/surge_rides on table "The City".rides depends on/,
		"$name: its function cannot be dropped");
	return;
}

$node->safe_psql('postgres', "CREATE DATABASE $_") for qw(plain custom split partial bare);

$node->command_ok([ 'pg_dump', '-f', "$folder/plain.sql", 'postgres' ], 'plain dump');
$node->command_ok([ 'psql', '-Xq', '-v', 'ON_ERROR_STOP=1', '-f', "$folder/plain.sql", 'plain' ], 'psql');
check_copy($node, 'plain', 'plain');

$node->command_ok([ 'pg_dump', '-Fc', '--role=backup', '-f', "$folder/dump", 'postgres' ],
	'custom dump, by a role that can only read');
$node->command_ok([ 'pg_restore', '-e', '-j', '3', '-d', 'custom', "$folder/dump" ], 'pg_restore -j');
check_copy($node, 'custom', 'custom');

$node->command_ok([ 'pg_restore', '-e', '--clean', '--if-exists', '-d', 'custom', "$folder/dump" ],
	'pg_restore --clean, over live monitors');
check_copy($node, 'custom', 'clean');

# Here the triggers come before the definitions, rather than after.
$node->command_ok([ 'pg_restore', '-e', '--schema-only', '-d', 'split', "$folder/dump" ], 'the schema');
$node->command_ok([ 'pg_restore', '-e', '--data-only', '--disable-triggers', '-d', 'split', "$folder/dump" ],
	'then the data');
check_copy($node, 'split', 'split');

$node->command_ok([ 'pg_dump', '-T', '"The City".rides*', '-f', "$folder/partial.sql", 'postgres' ],
	'a dump without one of the tables');
$node->command_checks_all(
	[ 'psql', '-Xq', '-v', 'ON_ERROR_STOP=1', '-f', "$folder/partial.sql", 'partial' ],
	0, [], [qr/WARNING:  table "The City".rides does not exist, so its monitor will be dropped/],
	'is restored');
is($node->safe_psql('partial', "SELECT oracle.await('it''s local')"), 'live', 'with the monitor of the other');
ok($node->poll_query_until('partial', 'SELECT count(*) = 1 FROM surge.monitor_catalog'), 'and no more');

$node->command_ok([ 'pg_restore', '-e', '--schema-only', '-d', 'bare', "$folder/dump" ], 'the schema alone');
like(($node->psql('bare', "SELECT surge.top('rides')"))[2], qr/has its trigger/, 'says why there is no monitor');
$node->safe_psql('bare',
	$node->safe_psql('postgres', 'SELECT surge.definition(name) FROM surge.monitors')
	  . q{INSERT INTO "The City".rides (x, weight) VALUES (1, 1), (2, 2);
		  INSERT INTO "The City"."it's local" VALUES ('2024-01-01 09:00', '(139.7,35.7)', E'a\\\\b')});
check_copy($node, 'bare', 'the schema and surge.definition');

# The owner of a database, who is no superuser, backs it up with no grant from anyone.
$node->safe_psql('postgres', 'CREATE ROLE app LOGIN; CREATE DATABASE app OWNER app; CREATE DATABASE app_copy');
$node->safe_psql(
	'app', q{
	CREATE EXTENSION surge;
	SET ROLE app;
	CREATE TABLE rides (ts timestamptz, x int, y int);
	SELECT surge.alert(surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y'), 5)});
$node->command_ok([ 'pg_dump', '-U', 'app', '-f', "$folder/app.sql", 'app' ], "a dump by the database's owner");
$node->command_ok([ 'psql', '-Xq', '-v', 'ON_ERROR_STOP=1', '-f', "$folder/app.sql", 'app_copy' ], 'is restored');
is($node->safe_psql('app_copy', 'SELECT monitor, min_score FROM surge.alerts'), 'rides|5', 'with its alert');

my $upgraded = PostgreSQL::Test::Cluster->new('upgraded');
my $bindir = $node->config_data('--bindir');
$upgraded->init;
$node->stop;
chdir $PostgreSQL::Test::Utils::tmp_check or die "could not change folder: $!";
command_ok(
	[
		'pg_upgrade', '--no-sync', '-b', $bindir, '-B', $bindir, '-d', $node->data_dir,
		'-D', $upgraded->data_dir, '-s', $node->host, '-p', $node->port, '-P', $upgraded->port
	],
	'pg_upgrade');
$upgraded->start;
check_copy($upgraded, 'postgres', 'pg_upgrade');

done_testing();
