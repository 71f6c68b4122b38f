# No lock on one table, long load or slow scan of it delays another table's alert.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node prepare_database watch_rides await_sql worker_pid);
use Test::More;

my $node = start_node('delays', 'deadlock_timeout = 10s');
my $loaders = "FROM pg_stat_activity WHERE backend_type = 'surge loader'";
my $bursts = 0;

watch_rides($node);
$node->safe_psql('postgres', "SELECT surge.alert('rides', 50)");

# Each obstacle stays until this has returned, so a worker that waited for it would time out.
sub alert_fires
{
	my ($name) = @_;

	$bursts++;
	$node->safe_psql('postgres', "INSERT INTO rides (x, weight) VALUES (100 * $bursts, 100)");
	return ok(await_sql($node, "SELECT count(*) = $bursts FROM surge.bursts WHERE monitor = 'rides'"), $name);
}

$node->safe_psql(
	'postgres', q{
	CREATE TABLE parts (ts timestamptz DEFAULT now(), x float8, y float8, weight float8 DEFAULT 1) PARTITION BY LIST (x);
	CREATE TABLE part_1 PARTITION OF parts FOR VALUES IN (1);
	CREATE TABLE part_2 PARTITION OF parts FOR VALUES IN (2);
	INSERT INTO parts (x, y) VALUES (1, 1), (2, 1);
	SELECT surge.watch('parts', '3', '1 hour', ts => 'ts', x => 'x', y => 'y');
	SELECT surge.alert('parts', 50), oracle.await('parts')});
my $holder = $node->background_psql('postgres');

$holder->query_safe('BEGIN; LOCK parts');
alert_fires('while another table is locked');
$holder->query_safe('COMMIT; BEGIN; TRUNCATE part_1');
$node->safe_psql('postgres',
	'SET surge.max_transaction_rows = 1; INSERT INTO part_2 (x, y) SELECT 2, 1 FROM generate_series(1, 3)');
alert_fires('while a partition that a load needs is locked');
alert_fires('and again, by when the load has been tried');
is($holder->query_safe('DROP TABLE part_1; COMMIT'), '', "the holder's next lock meets no deadlock");
is($node->safe_psql('postgres', "SELECT oracle.recovers('parts')"), 'live, right, best 4', 'the load follows');
$holder->quit;

# The rows of a commit that the worker has to put aside, and go on with.
$node->safe_psql(
	'postgres', q{
	CREATE UNLOGGED TABLE bulk (ts timestamptz DEFAULT now(), x float8, y float8);
	SELECT surge.watch('bulk', '1', '1 hour', ts => 'ts', x => 'x', y => 'y');
	SELECT surge.alert('bulk', 50), oracle.await('bulk');
	INSERT INTO bulk (x, y) SELECT least(i, 299901) * 7 % 1009 * 2, least(i, 299901) / 1009 * 2
	FROM generate_series(1, 300000) AS i});
alert_fires('beside a large commit');
await_sql($node, "SELECT count(*) > 0 FROM surge.bursts WHERE monitor = 'bulk'");
is( $node->safe_psql(
		'postgres', q{
		SELECT state, rows_held, peak_score FROM surge.monitors JOIN surge.bursts ON monitor = name WHERE name = 'bulk';
		DROP TABLE bulk}),
	'live|300000|100',
	'whose own alert sees all of it at once');

# A table that takes background processes an hour to read while the sequence is 1, and fails them at 2.
sub watch_slow
{
	my ($database) = @_;

	$node->safe_psql(
		$database, q{
		CREATE SEQUENCE pace;
		CREATE FUNCTION slowly(x float8) RETURNS float8 LANGUAGE plpgsql IMMUTABLE AS $$
		BEGIN
			IF current_setting('application_name') = '' THEN
				CASE (SELECT last_value FROM public.pace)
					WHEN 1 THEN PERFORM pg_sleep(0.02);
					WHEN 2 THEN RAISE disk_full USING MESSAGE = 'no more';
					ELSE NULL;
				END CASE;
			END IF;
			RETURN x;
		END $$;
		CREATE TABLE slow AS SELECT now() AS ts, 1::float8 AS x, 1::float8 AS y, 1 AS weight
		FROM generate_series(1, 20000);
		SELECT surge.watch('slow', '3', '1 hour', ts => 'ts', x => 'slowly(x)', y => 'y');
		SELECT surge.alert('slow', 50)});
	return;
}

sub await_loader
{
	my ($database) = @_;

	await_sql($node, "SELECT count(*) = 1 $loaders AND datname = '$database' AND wait_event = 'PgSleep'");
	return $node->safe_psql('postgres', "SELECT pid $loaders AND datname = '$database'");
}

my $standing = "SELECT concat_ws(': ', state, reason) FROM surge.monitors WHERE name = 'slow'";
watch_slow('postgres');
await_loader('postgres');
alert_fires('during a long load');
$node->safe_psql('postgres', "SELECT surge.refresh('rides'), surge.refresh('parts')");
alert_fires('even if its own monitor has to be loaded first');
is($node->safe_psql('postgres', $standing), 'loading', 'which is still going on');
$node->safe_psql('postgres', "INSERT INTO slow VALUES (now(), 2, 2, 1); SELECT setval('pace', 3)");
is( $node->safe_psql('postgres', "SELECT oracle.await('slow'); SELECT current_count FROM surge.top('slow')"),
	"live\n20001", "a loader's store has the rows, and those written meanwhile");
ok(await_sql($node, "SELECT count(*) = 1 FROM surge.bursts WHERE monitor = 'slow'"), 'and its alert fires');
ok(await_sql($node, "SELECT count(*) = 0 $loaders"), 'the loader leaves');

$node->safe_psql('postgres', "SELECT surge.unalert('slow'), setval('pace', 1), surge.refresh('slow')");
await_loader('postgres');
$node->safe_psql('postgres', "SELECT setval('pace', 2)");
ok(await_sql($node, "SELECT ($standing) = 'table: no more'"), "a loader's error is the reason");

$node->safe_psql('postgres', "SELECT setval('pace', 1), surge.refresh('slow')");
$node->safe_psql('postgres', 'SELECT pg_terminate_backend(' . await_loader('postgres') . ')');
ok(await_sql($node, "SELECT ($standing) LIKE 'table: % has been stopped'"), 'and so is its end');
$node->safe_psql('postgres', "SELECT setval('pace', 3), pg_reload_conf()");
is($node->safe_psql('postgres', "SELECT oracle.await('slow')"), 'live', 'the load is tried again');

# A monitor that cannot be live, whose one row takes background processes an hour while the sequence is 1.
my $scanners = "FROM pg_stat_activity WHERE backend_type = 'surge scanner'";
my $scanning = "SELECT count(*) = 1 $scanners AND wait_event = 'PgSleep'";
my $events = "SELECT count(*) || ' ' || count(ended_at) FROM surge.bursts WHERE monitor = 'stuck'";
$node->safe_psql(
	'postgres', q{
	DROP TABLE slow;
	SELECT setval('pace', 1);
	CREATE FUNCTION stalling(x float8) RETURNS float8 LANGUAGE plpgsql IMMUTABLE AS $$
	BEGIN
		IF current_setting('application_name') = '' THEN
			WHILE (SELECT last_value FROM public.pace) = 1 LOOP PERFORM pg_sleep(0.02); END LOOP;
			PERFORM pg_sleep(0.31);
		END IF;
		RETURN x;
	END $$;
	CREATE TABLE stuck AS SELECT now() AS ts, 1::float8 AS x, 1::float8 AS y, 100 AS weight;
	SELECT surge.watch('stuck', '3', '1 hour', ts => 'ts', x => 'stalling(x)', y => 'y', weight => 'weight')});
ok(await_loader('postgres'), 'a load moves to a loader from within one call of a function');
$node->safe_psql('postgres', 'SELECT pg_terminate_backend(' . await_loader('postgres') . ')');
$node->safe_psql('postgres', "CREATE TABLE stuck_child () INHERITS (stuck); SELECT surge.alert('stuck', 50)");
await_sql($node, $scanning);
alert_fires('during a slow scan for an alert');

my $first = $node->safe_psql('postgres', "SELECT pid $scanners");
$node->safe_psql('postgres', 'SELECT pg_terminate_backend(' . worker_pid($node) . ')');
ok(await_sql($node, "SELECT array_agg(pid) <> '{$first}' AND count(*) = 1 $scanners AND wait_event = 'PgSleep'"),
	'a scanner goes with its worker');
$node->safe_psql('postgres', "SELECT setval('pace', 3)");
ok(await_sql($node, "SELECT ($events) = '1 0'"), "the next one starts the slow monitor's burst");
$node->safe_psql('postgres', 'DROP TABLE stuck_child');
is( $node->safe_psql(
		'postgres', q{
		SELECT oracle.await('stuck');
		INSERT INTO stuck VALUES (now(), 100, 1, 100)}),
	'live',
	'once it is live again');
ok(await_sql($node, "SELECT ($events) = '2 0'"), 'the worker goes on from there');

# Alone, a monitor is loaded by the worker itself.
$node->safe_psql('postgres', 'CREATE DATABASE other');
prepare_database($node, 'other');
watch_slow('other');
await_sql($node,
	"SELECT wait_event = 'PgSleep' FROM pg_stat_activity WHERE backend_type = 'surge worker' AND datname = 'other'");
watch_rides($node, 'other');
ok(await_loader('other'), 'a monitor made during a long load does not wait for it');
is($node->psql('postgres', 'DROP DATABASE other'), 0, 'DROP DATABASE stops a loader');

# Of the 8 slots, surge may take 6: the worker's, one that is kept for a scanner, and 4 for loaders.
$node->append_conf('postgresql.conf', 'surge.max_workers = 100');
$node->reload;
$node->safe_psql(
	'postgres', q{
	DROP TABLE stuck;
	SELECT setval('pace', 1);
	CREATE TABLE slow AS SELECT now() AS ts, 1::float8 AS x, 1::float8 AS y;
	SELECT surge.watch('slow', '3', '1 hour', 'slow' || i, ts => 'ts', x => 'stalling(x)', y => 'y')
	FROM generate_series(1, 5) AS i});
await_sql($node, "SELECT count(*) >= 4 $loaders AND wait_event = 'PgSleep'");
alert_fires('during more long loads than may have loaders');
is($node->safe_psql('postgres', "SELECT count(*) $loaders"), 4, 'which leave a quarter of the slots free');
$node->safe_psql('postgres', "SELECT setval('pace', 3)");
ok(await_sql($node, "SELECT bool_and(state = 'live') FROM surge.monitors WHERE name LIKE 'slow_'"),
	'and the one that waited has its turn');

# The worker catches errors, as on a row that fails, and must outlive them.
$node->safe_psql('postgres', 'CREATE DATABASE strict; ALTER DATABASE strict SET exit_on_error = on');
prepare_database($node, 'strict');
is( $node->safe_psql(
		'strict', q{
		SET exit_on_error = off;
		CREATE TABLE rides AS SELECT now() AS ts, 1 AS x, 1 AS y, 0 AS n;
		SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => '1 / n');
		SELECT oracle.await('rides')}),
	"rides\nlive",
	"a database's exit_on_error does not stop its worker");

done_testing();
