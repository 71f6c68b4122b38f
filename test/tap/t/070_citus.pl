# A monitor of a Citus table stays exact through writes, moves, splits, DDL and a node that is down.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Utils;
use SurgeTest qw(await_sql);
use Test::More;

chomp(my $share = qx(pg_config --sharedir));
plan skip_all => 'this server has no Citus' unless -f "$share/extension/citus.control";

sub start_citus
{
	my ($name) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init(allows_streaming => 'logical');
	$node->append_conf(
		'postgresql.conf', qq{
		shared_preload_libraries = citus
		log_statement = none
		max_connections = 100
		max_worker_processes = 16
		citus.shard_count = 4
		citus.enable_statistics_collection = off
		citus.local_hostname = '@{[ $node->host ]}'});
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION citus');
	return $node;
}

my ($coordinator, @workers) = map { start_citus($_) } qw(coordinator worker_0 worker_1);
my @addresses = map { sprintf "'%s', %d", $_->host, $_->port } $coordinator, @workers;

sub sql
{
	my ($query) = @_;

	return $coordinator->safe_psql('postgres', $query);
}

sub error_of
{
	my ($query) = @_;

	return ($coordinator->psql('postgres', $query))[2];
}

# How many monitors the workers have together.
sub shard_monitors
{
	my ($table) = @_;

	return sql(qq{SELECT sum(result::int) FROM run_command_on_workers(
		\$\$SELECT count(*) FROM surge.monitor_catalog WHERE name LIKE '$table/%'\$\$)});
}

# One worker gets the extension by an update, and the other when it joins.
sql(qq{
	SELECT citus_set_coordinator_host($addresses[0]);
	SELECT citus_add_node($addresses[1]);
	CREATE EXTENSION surge VERSION '0.1.0';
	CREATE TABLE early (id int, ts timestamptz, x float8, y float8);
	SELECT create_distributed_table('early', 'id')});
like(error_of("SELECT surge.watch('early', '3', '1 hour')"), qr/ALTER EXTENSION surge UPDATE/, 'watch needs the update');
sql(qq{
	DROP TABLE early;
	ALTER EXTENSION surge UPDATE;
	SELECT citus_add_node($addresses[2]);
	SET citus.enable_ddl_propagation = off;} . slurp_file('test/oracle.sql'));

my $columns = q{(id bigserial PRIMARY KEY, ts timestamptz DEFAULT now(),
				 x float8 DEFAULT 1, y float8 DEFAULT 1, weight float8 DEFAULT 1, note text)};
my $fields = q{ts => 'ts', x => 'x', y => 'y', weight => 'weight'};

# Watching, and the options.

sql(qq{
	CREATE ROLE keeper LOGIN;
	CREATE ROLE reader LOGIN;
	CREATE ROLE stranger LOGIN;
	GRANT CREATE ON SCHEMA public TO keeper;
	SET ROLE keeper;
	CREATE TABLE rides $columns;
	SELECT create_distributed_table('rides', 'id');
	GRANT SELECT ON rides TO reader;
	SELECT setseed(0.5);
	INSERT INTO rides (ts, x, y, weight)
	SELECT now() - (floor(random() * 5) * 25 + 1) * interval '1 minute', floor(random() * 12), 5 + floor(random() * 5),
		   floor(random() * 10) / 8
	FROM generate_series(1, 100);
	INSERT INTO rides (x) SELECT 1 FROM generate_series(1, 20)});
is( sql(qq{
		SET ROLE keeper;
		SELECT surge.watch('rides', '3', '1 hour', $fields, k => 4);
		SELECT oracle.recovers('rides')}),
	"rides\nlive, right, best 20",
	"the table's owner watches it on the coordinator");
is(shard_monitors('rides'), 4, 'each shard has a monitor');
is( sql(q{
		INSERT INTO rides (x) SELECT 1 FROM generate_series(1, 30);
		SELECT oracle.follows('rides'), rows_held FROM surge.monitors}),
	'live, right, best 50|150',
	'writes are followed, and the view adds up the shards');
$workers[0]->safe_psql('postgres', 'DELETE FROM rides WHERE id > 145');
is(sql("SELECT oracle.follows('rides')"), 'live, right, best 45', 'so are writes through a worker');
like(
	sql(q{SELECT oracle.verify('rides', k => 2, area => '(0,4),(6,9)'),
				 oracle.verify('rides', at => now() - interval '40 minutes')}),
	qr/^right, best [1-9][\d.]*\|right, best [1-9][\d.]*$/,
	'an area, and an earlier time');
is(sql("SELECT score FROM surge.find(surge.snapshot('rides'), '3', '1 hour', 1, now())"), 45, 'a snapshot');
is( sql(qq{
		SELECT surge.watch('rides', '3', '1 hour', 'events', $fields, clock => 'event', area => '(0,4),(9,9)', k => 3);
		SELECT oracle.recovers('events') LIKE 'live, right, best %';
		SELECT surge.unwatch('events')}),
	"events\nt\n",
	'an event clock');
is(shard_monitors('events'), 0, 'unwatch leaves nothing on the workers');
is( sql(qq{
		SELECT surge.watch('rides', '1 to 4', '1 hour', 'odd', $fields, score => 'surprise');
		SELECT ARRAY(SELECT r FROM surge.top('odd', at => now()) AS r) =
			   ARRAY(SELECT r FROM surge.find((SELECT surge.collect(ts, x, y, weight) FROM rides), '1 to 4', '1 hour',
											  at => now(), score => 'surprise') AS r),
			   count(*) > 1
		FROM surge.top('odd');
		SELECT surge.unwatch('odd')}),
	"odd\nt|t\n",
	'the surprise score, at several sizes');
like(error_of("SELECT surge.watch('rides', '3', '1 hour', 'm', $fields, per => 'note')"),
	qr/per cannot be used on a distributed table/, 'keys are refused');
like(error_of("SELECT surge.watch('rides', '3', '1 hour', 'm', $fields, entity => 'note')"),
	qr/entity must be the distribution column, id/, 'so is an entity that shards would share');
like(($workers[0]->psql('postgres', "SELECT surge.watch('rides', '3', '1 hour', 'm', $fields)"))[2],
	qr/cannot be watched from a worker/, 'and a watch on a worker');
is( sql(qq{
		CREATE TABLE fixes (device int, ts timestamptz, x float8 DEFAULT 1, y float8 DEFAULT 1, weight float8 DEFAULT 1);
		SELECT create_distributed_table('fixes', 'device');
		INSERT INTO fixes SELECT d, now() - m * interval '15 minutes' FROM generate_series(1, 8) d, generate_series(0, 2) m;
		SELECT surge.watch('fixes', '3', '1 hour', $fields, entity => 'device');
		SELECT score FROM surge.top('fixes');
		SELECT oracle.await('fixes');
		SELECT score FROM surge.top('fixes');
		DROP TABLE fixes}),
	"\nfixes\n12\nlive\n12",
	'an entity that the table is distributed by counts 1 + 1/4 + 1/4');
is(shard_monitors('fixes'), 0, 'the monitors go with the table');

# Rights, also while a shard has no monitor.

my $shard = $workers[0]->safe_psql('postgres', 'SELECT min(source::regclass::text) FROM surge.monitor_catalog');
my $drop_one = "SELECT surge.unwatch(name) FROM surge.monitors WHERE source = '$shard'::regclass";

$workers[0]->safe_psql('postgres', "SET citus.enable_manual_changes_to_shards = on; $drop_one");
is(sql("SET ROLE reader; SELECT score FROM surge.top('rides', 1); SELECT state FROM surge.monitors"),
	"45\nloading", 'a shard with no monitor is read from its table');
like(error_of("SET ROLE stranger; SELECT surge.top('rides')"), qr/permission denied/, 'a stranger is refused');

sub call_shard
{
	my ($role, $function, $weight, $more) = @_;
	my $recipe = "ARRAY['m', '00000000', '1e9', '3600000000', '3600000000', '3600000000', '0', 'event', "
	  . "'ts', NULL, 'x', 'y', $weight, NULL, NULL, NULL, NULL, NULL, NULL]";

	return join '',
	  ($workers[0]->psql('postgres', "SET ROLE $role; SELECT surge.$function('{$shard}', $recipe $more)"))[ 1, 2 ];
}

$workers[0]->safe_psql(
	'postgres', q{
	SET citus.enable_ddl_propagation = off;
	CREATE FUNCTION who(float8) RETURNS float8 IMMUTABLE LANGUAGE plpgsql
	AS $$ BEGIN RAISE NOTICE 'run as %', current_user; RETURN 1; END $$});
like(call_shard('stranger', $_, 'NULL', ''), qr/permission denied for table/, "$_ refuses a stranger")
  for qw(shard_clock shard_standing);
like(call_shard('stranger', 'shard_reply', 'NULL', ", ''"), qr/permission denied for table/, 'so does shard_reply');
like(call_shard('keeper', 'shard_watch', 'NULL', ', true'), qr/must be superuser/, 'shard_watch is for the worker');
for my $case ([qw(reader reader)], [qw(keeper keeper)], [ sql('SELECT current_user'), 'keeper' ])
{
	my %roles = map { $_ => 1 } call_shard($case->[0], 'shard_clock', "'public.who(x)'", '') =~ /run as (\S+)/g;

	is(join(',', keys %roles), $case->[1], "expressions that $case->[0] sends run as $case->[1]");
}
is( sql(q{
		ALTER TABLE rides ENABLE ROW LEVEL SECURITY;
		CREATE POLICY some_rows ON rides USING (id BETWEEN 101 AND 107);
		SET ROLE reader;
		SELECT score FROM surge.top('rides');
		RESET ROLE;
		ALTER TABLE rides DISABLE ROW LEVEL SECURITY}),
	7, 'row-level security applies');
is(sql("SELECT surge.refresh('rides'); SELECT oracle.recovers('rides')"),
	"\nlive, right, best 45", 'refresh gives every shard a new monitor');
ok( await_sql(
		$coordinator, q{
		SELECT sum(result::int) = 4 FROM run_command_on_workers('SELECT count(*) FROM surge.monitor_catalog')}),
	'and drops the old ones');
is( sql(q{
		SELECT surge.refresh('rides');
		BEGIN;
		SELECT count(*) > 0 FROM rides;
		SELECT oracle.await('rides');
		COMMIT}),
	"\nt\nlive",
	'a long reader does not keep the shards from getting theirs');

# Transactions and DDL.

is(sql("BEGIN; SELECT surge.unwatch('rides'); ROLLBACK; SELECT oracle.recovers('rides')"),
	"\nlive, right, best 45", 'unwatch can be rolled back');
is( sql(qq{
		BEGIN;
		CREATE TABLE fresh $columns;
		SELECT create_distributed_table('fresh', 'id');
		SELECT surge.watch('fresh', '3', '1 hour', $fields);
		SELECT count(*) FROM surge.top('fresh');
		INSERT INTO fresh DEFAULT VALUES;
		COMMIT;
		SELECT oracle.recovers('fresh');
		TRUNCATE fresh;
		SELECT oracle.recovers('fresh');
		DROP TABLE fresh}),
	"\nfresh\n0\nlive, right, best 1\nlive, right, best 0",
	'one transaction makes, distributes and watches a table; TRUNCATE is followed');
is( sql(q{
		ALTER TABLE rides RENAME weight TO seats;
		SELECT oracle.recovers('rides', 'SELECT ts, x, y, seats FROM rides');
		ALTER TABLE rides RENAME seats TO weight;
		SELECT oracle.recovers('rides')}),
	"live, right, best 45\nlive, right, best 45",
	'a rename is followed');
like(error_of('ALTER TABLE rides DROP weight'), qr/monitor/, 'a column in use cannot be dropped');
is( sql(q{
		CREATE FUNCTION half(float8) RETURNS float8 IMMUTABLE LANGUAGE sql RETURN $1 / 2;
		SELECT surge.watch('rides', '3', '1 hour', 'halves', ts => 'ts', x => 'x', y => 'y', weight => 'half(weight)');
		SELECT oracle.await('halves');
		ALTER FUNCTION half RENAME TO halve;
		ALTER TABLE rides ALTER weight TYPE numeric;
		SELECT oracle.recovers('halves', 'SELECT ts, x, y, weight / 2 FROM rides');
		ALTER TABLE rides ALTER weight TYPE float8;
		SELECT oracle.await('halves')}),
	"halves\nlive\nlive, right, best 22.5\nlive",
	"so are a function's new name and a column's new type");
like(error_of('DROP FUNCTION halve'), qr/ERROR.*(depend|monitor)/, 'a function in use cannot be dropped');
is(sql("DROP FUNCTION halve CASCADE; SELECT name FROM surge.monitors") . shard_monitors('halves'),
	'rides0', 'CASCADE takes the monitor, on the shards too');

is( sql(q{
		CREATE FUNCTION zone(timestamptz) RETURNS float8 IMMUTABLE LANGUAGE plpgsql
		AS 'BEGIN RETURN extract(timezone_hour FROM $1); END';
		SET timezone = 'Asia/Tokyo';
		SELECT surge.watch('rides', '3', '1 hour', 'zoned', ts => 'ts', x => 'x', y => 'y', weight => 'zone(ts)');
		RESET timezone;
		SELECT oracle.recovers('zoned', 'SELECT ts, x, y, 9 FROM rides')}),
	"zoned\nlive, right, best 405",
	"a function runs in the monitor's time zone on the shards too");

# A restore of a node keeps its monitors' names, and gives its tables other OIDs.
$workers[0]->safe_psql(
	'postgres', qq{
	SET citus.enable_manual_changes_to_shards = on;
	SELECT surge.watch('$shard', '3', '1 hour', name, $fields) FROM unnest('{zoned/1/0123abcd, zoned/mine}'::text[]) AS name});
sql("SELECT surge.unwatch('zoned')");
is( $workers[0]->safe_psql(
		'postgres', q{
		SET citus.enable_manual_changes_to_shards = on;
		SELECT name, surge.unwatch(name) FROM surge.monitor_catalog WHERE name LIKE 'zoned%'}),
	'zoned/mine|',
	"unwatch drops a shard's monitor that was restored, and nobody else's");

sql(qq{
	CREATE TABLE late $columns;
	INSERT INTO late (x) SELECT 1 FROM generate_series(1, 20);
	SELECT surge.watch('late', '3', '1 hour', $fields);
	SELECT oracle.await('late')});
like(error_of("SELECT create_distributed_table('late', 'id')"), qr/trigger/, 'Citus refuses a table with the trigger');
is( sql(q{
		BEGIN;
		DROP TRIGGER surge_late ON late;
		SELECT create_distributed_table('late', 'id');
		COMMIT;
		INSERT INTO late (x) SELECT 1 FROM generate_series(1, 30);
		SELECT oracle.recovers('late');
		DROP TABLE late}),
	"\nlive, right, best 50",
	'without it, the monitor carries on across the shards');
is( sql(qq{
		CREATE TABLE places $columns;
		SELECT create_reference_table('places');
		INSERT INTO places (x) VALUES (1), (2);
		SELECT surge.watch('places', '3', '1 hour', $fields);
		SELECT oracle.recovers('places');
		DROP TABLE places}),
	"\nplaces\nlive, right, best 2",
	"a reference table's rows count once");
is( sql(qq{
		SET citus.shard_replication_factor = 2;
		SET citus.shard_count = 16;
		CREATE TABLE copies $columns;
		SELECT create_distributed_table('copies', 'id');
		INSERT INTO copies (x) SELECT 1 FROM generate_series(1, 40);
		SELECT surge.watch('copies', '3', '1 hour', $fields);
		SELECT oracle.recovers('copies');
		SELECT sum(result::int), min(result::int) > 0
		FROM run_command_on_workers(\$\$SELECT count(*) FROM surge.monitor_catalog WHERE name LIKE 'copies/%'\$\$);
		DROP TABLE copies}),
	"\ncopies\nlive, right, best 40\n16|t",
	"so do a replicated table's, and both nodes take part");
SKIP:
{
	skip 'this server has no PostGIS', 1 unless -f "$share/extension/postgis.control";
	is( sql(q{
			CREATE EXTENSION postgis;
			CREATE TABLE spots (id serial, ts timestamptz DEFAULT now(), place geometry);
			SELECT create_distributed_table('spots', 'id');
			INSERT INTO spots (place) SELECT ST_Transform(ST_Point(-74, 41, 4326), 3857) FROM generate_series(1, 12);
			SELECT surge.watch('spots', '500 m', '1 hour');
			SELECT oracle.await('spots');
			SELECT score, box(point(west, south), point(east, north)) @> point(-74, 41) FROM surge.top('spots');
			DROP TABLE spots}),
		"\nspots\nlive\n12|t",
		'a geometry with no declared SRID');
}
is( sql(qq{
		CREATE SCHEMA "Odd one";
		CREATE TABLE "Odd one"."Day's" (id int, ts timestamptz, x float8 DEFAULT 1, y float8 DEFAULT 1,
										weight float8 DEFAULT 1) PARTITION BY RANGE (ts);
		SELECT create_distributed_table(\$\$"Odd one"."Day's"\$\$, 'id');
		SELECT surge.watch(\$\$"Odd one"."Day's"\$\$, '3', '1 hour', repeat('n', 63), $fields) IS NULL;
		SELECT oracle.await(repeat('n', 63));
		CREATE TABLE "Odd one".part PARTITION OF "Odd one"."Day's" DEFAULT;
		INSERT INTO "Odd one"."Day's" SELECT i, now() FROM generate_series(1, 9) AS i;
		SELECT oracle.recovers(repeat('n', 63));
		DROP SCHEMA "Odd one" CASCADE}),
	"\nf\nlive\nlive, right, best 9",
	'a partitioned table, with awkward names');

is( sql(qq{
		CREATE TABLE near $columns;
		SELECT citus_add_local_table_to_metadata('near');
		INSERT INTO near (x) VALUES (1), (2), (9);
		SELECT surge.watch('near', '3', '1 hour', $fields);
		SELECT oracle.recovers('near');
		SELECT surge.watch('near', '9', '1 hour', $fields, replace => true);
		SELECT oracle.recovers('near');
		SELECT undistribute_table('near');
		SELECT name FROM surge.monitors}),
	"\nnear\nlive, right, best 2\nnear\nlive, right, best 3\n\nrides",
	'a local table that Citus manages; a monitor is replaced, and goes with undistribute_table');
is( sql(qq{
		SELECT surge.watch('near', '3', '1 hour', $fields, per => 'note');
		DROP TRIGGER surge_near ON near;
		SELECT create_distributed_table('near', 'id');
		INSERT INTO near DEFAULT VALUES;
		SELECT state, (SELECT max(score) FROM surge.top_per('near')) FROM surge.monitors WHERE name = 'near';
		SELECT alter_distributed_table('near', shard_count => 2, cascade_to_colocated => false);
		SELECT name FROM surge.monitors}),
	"near\n\ntable|3\n\nrides",
	'a monitor that had keys is never live, and goes with alter_distributed_table');

# Alerts.

sql(q{
	SELECT surge.alert('rides', 60, hold => '0', max_rise => 10);
	INSERT INTO rides (x) SELECT 50 FROM generate_series(1, 70)});
ok(await_sql($coordinator, 'SELECT peak_score = 70 AND ended_at IS NULL FROM surge.bursts'),
	'a burst starts that no shard has alone');
sql('DELETE FROM rides WHERE x = 50');
ok(await_sql($coordinator, 'SELECT ended_at IS NOT NULL FROM surge.bursts'), 'and ends');
is( sql(q{
		SELECT surge.unalert('rides');
		INSERT INTO rides (ts, x) SELECT now() - interval '10 minutes', 70 FROM generate_series(1, 80);
		SELECT peak_score FROM surge.backtest('rides', 60, since => now() - interval '30 minutes')}),
	"\n80",
	'a backtest reads the whole table');

# Moves and splits, under writes.  There are now too many places for one round.

sql(q{
	DELETE FROM rides;
	SELECT setseed(0.25);
	INSERT INTO rides (ts, x, y)
	SELECT now() - (i % 2 * 80 + 1) * interval '1 minute', random() * 40, random() * 40
	FROM generate_series(1, 15000) AS i;
	INSERT INTO rides (x, y) SELECT 99, 99 FROM generate_series(1, 1000)});

# Rows are dated back, so that they arrive between rounds inside the window that is being read.
my $script = PostgreSQL::Test::Utils::tempdir() . '/write.sql';
append_to_file($script, q{
	INSERT INTO rides (ts, x, y) VALUES (now() - interval '1 minute', 99, 99);
	INSERT INTO rides (ts, x, y) VALUES (now() - interval '1 minute', random() * 40, random() * 40);});
my $writer = IPC::Run::start(
	[ 'pgbench', '-n', '-T', 600, '-R', 40, '-f', $script, $coordinator->connstr('postgres') ],
	'>', \my $output, '2>', \my $complaints);
END { $writer->kill_kill if $writer }

my $pile = q{SELECT count(*) FROM rides WHERE x = 99};

# Citus can fail a plain query that it is planning as a split ends.  surge.top gets no second try.
sub count_pile
{
	my (undef, $count, $error) = $coordinator->psql('postgres', $pile);

	return $error ? sql($pile) : $count;
}

sub keeps_count
{
	my ($name) = @_;
	my $before = count_pile();
	my $count = sql("SELECT current_count FROM surge.top('rides') WHERE rank = 1");
	my $after = count_pile();

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return ok($before <= $count && $count <= $after, $name) || diag "$count is not from $before to $after";
}

sub through
{
	my ($name, $command) = @_;
	my $run = IPC::Run::start([ 'psql', '-XAtq', '-c', $command, $coordinator->connstr('postgres') ],
		'>', \my $printed, '2>', \my $messages);

	do { keeps_count("during $name"); $run->pump_nb } while $run->pumpable;
	ok($run->finish, "$name succeeds") or diag $messages;
	keeps_count("right after $name");
	is(sql("SELECT oracle.await('rides')"), 'live', "live again after $name");
	return keeps_count("and right");
}

sub shard_on
{
	my ($worker) = @_;

	return sql("SELECT min(shardid) FROM citus_shards WHERE table_name = 'rides'::regclass AND nodeport = " . $worker->port);
}

await_sql($coordinator, "SELECT ($pile) > 1000");
through("a move by $_", "SELECT citus_move_shard_placement(@{[ shard_on($workers[0]) ]}, $addresses[1], $addresses[2], '$_')")
  for qw(force_logical block_writes);

my $whole = shard_on($workers[1]);
through(
	'a split', qq{
	SELECT citus_split_shard_by_split_points($whole, ARRAY[(shardminvalue::int + 500000000)::text],
		ARRAY(SELECT nodeid FROM pg_dist_node WHERE groupid > 0), 'block_writes')
	FROM pg_dist_shard WHERE shardid = $whole});

ok($writer->pump_nb && $writer->pumpable, 'no write has failed') or diag $complaints;
$writer->kill_kill;
undef $writer;
await_sql($coordinator, "SELECT count(*) = 0 FROM pg_stat_activity WHERE application_name = 'pgbench'");

my $recount = q{
	SET client_min_messages = debug1;
	SELECT ARRAY(SELECT r FROM surge.top('rides', at => now()) AS r) =
		   ARRAY(SELECT r FROM surge.find((SELECT surge.collect(ts, x, y, weight) FROM rides), '3', '1 hour', 4, now()) AS r)};
my (undef, $same, $traffic) = $coordinator->psql('postgres', $recount);

is($same, 't', 'the answer is that of all the rows in one place');
like($traffic, qr/surge exchange: [2-9] rounds/, 'after several rounds');

# A node that is down.

my $open_pile = 'SELECT count(*) = 1 FROM surge.bursts WHERE west > 90 AND ended_at IS NULL';

sql("SELECT surge.alert('rides', 900, hold => '0')");
await_sql($coordinator, $open_pile) or die 'the pile raised no alert';
my $logged = -s $coordinator->logfile;

$workers[1]->stop;
$coordinator->wait_for_log(qr/alert.*failed to connect/, $logged);
is(sql($open_pile), 't', "an alert does not end a burst for want of a node's rows");
like(error_of("SELECT surge.top('rides')"), qr/a shard of monitor "rides" failed: .*failed to connect/, 'top fails');
like(error_of("SELECT surge.unwatch('rides')"), qr/Every node must be up/, 'so does unwatch');
like(sql('SELECT state, reason FROM surge.monitors'), qr/^table\|node .*failed to connect/, 'the view says why');
$workers[1]->start;
is(sql("SELECT oracle.await('rides'); $recount"), "live\nt", 'all is well once it is back');

sql("SET ROLE keeper; SELECT surge.unwatch('rides')");
is(sql("CALL citus_cleanup_orphaned_resources()") . shard_monitors('rides'), 0, 'the owner unwatches it');
sql("SELECT surge.watch('rides', '3', '1 hour', $fields); SELECT oracle.await('rides')");
is(sql('DROP EXTENSION surge CASCADE; INSERT INTO rides DEFAULT VALUES RETURNING x'),
	1, 'DROP EXTENSION leaves the table in working order');

done_testing();
