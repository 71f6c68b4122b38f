# Monitors leave the server its share of segment slots and of worker slots, and say so.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node prepare_database watch_rides recovers await_sql await_true await_crash_restart
  worker_pid segment_files);
use Test::More;

my $node = start_node('budgets', 'dynamic_shared_memory_type = mmap',
	'max_connections = 8', 'max_wal_senders = 0', 'autovacuum_max_workers = 1', 'max_worker_processes = 6',
	'max_logical_replication_workers = 0', 'restart_after_crash = on', 'surge.worker_idle_timeout = 0');
my $workers = "FROM pg_stat_activity WHERE backend_type = 'surge worker'";

sub configure
{
	my (@settings) = @_;

	$node->append_conf('postgresql.conf', join("\n", @settings));
	$node->reload;
	return;
}

sub parallel_workers
{
	my ($wanted) = @_;
	my $plan = $node->safe_psql(
		'postgres', qq{
		SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET max_parallel_workers_per_gather = $wanted;
		EXPLAIN ANALYZE SELECT count(*) FROM plain});

	return ($plan =~ /Workers Launched: (\d+)/)[0];
}

sub await_parallel_workers
{
	my ($wanted, $name) = @_;

	return ok(await_true($name, sub { parallel_workers($wanted) == $wanted }), $name);
}

$node->safe_psql('postgres', 'CREATE TABLE plain WITH (parallel_workers = 6) AS SELECT generate_series(1, 10000)');
watch_rides($node);

# Segments.
my %before = segment_files($node);
$node->safe_psql(
	'postgres', q{
	CREATE TABLE many (LIKE rides INCLUDING DEFAULTS);
	INSERT INTO many (x, y) SELECT i, i FROM generate_series(1, 10) AS i;
	SELECT surge.watch('many', '3', '1 hour', name => 'many' || i, ts => 'ts', x => 'x', y => 'y')
	FROM generate_series(1, 99) AS i});
await_sql($node, "SELECT count(*) = 0 FROM surge.monitors WHERE state = 'loading'");
my $reason = $node->safe_psql('postgres', "SELECT DISTINCT reason FROM surge.monitors WHERE state = 'table'");
like($reason, qr/^monitors have the \d+ dynamic shared memory segments that they may take; .*max_connections/,
	'past the budget of segments, the reason names it');
my ($budget) = $reason =~ /(\d+)/;
my %after = segment_files($node);
is(grep({ !exists $before{$_} } keys %after) + 1, $budget, 'and that many are taken');
is($node->safe_psql('postgres', "SELECT count(*) FROM surge.monitors WHERE state = 'live'"),
	$budget, 'one for each small monitor');
my $processes = $node->safe_psql(
	'postgres', q{
	SELECT sum(setting::int) FROM pg_settings
	WHERE name IN ('max_connections', 'max_worker_processes', 'autovacuum_max_workers', 'autovacuum_worker_slots')});
cmp_ok($budget, '<', (64 + 5 * $processes) / 2, "which is under half of the server's slots");
await_parallel_workers(2, 'parallel queries go on');
is( $node->safe_psql(
		'postgres', q{
		INSERT INTO many (x, y) VALUES (1, 1);
		SELECT DISTINCT oracle.verify(name, k => 1) FROM surge.monitors WHERE name LIKE 'many%'}),
	'right, best 4',
	'and every monitor is right');
$node->safe_psql('postgres',
	"SELECT surge.unwatch(name) FROM surge.monitors WHERE name LIKE 'many%' AND state = 'live'; SELECT pg_reload_conf()");
ok(await_sql($node, "SELECT bool_and(state = 'live') FROM surge.monitors"), 'slots that are freed serve the rest');
$node->safe_psql('postgres', 'DROP TABLE many');

# Workers: half of the six.
for my $database ('one', 'two')
{
	$node->safe_psql('postgres', "CREATE DATABASE $database");
	prepare_database($node, $database);
	watch_rides($node, $database);
	$node->safe_psql($database, "SELECT surge.alert('rides', 50)");
}
$node->safe_psql('postgres', "SELECT surge.alert('rides', 50)");
$node->safe_psql('postgres', 'CREATE DATABASE late');
prepare_database($node, 'late');
my $offset = -s $node->logfile;
$node->safe_psql(
	'late', q{
	CREATE TABLE rides AS SELECT now() AS ts, 1 AS x, 1 AS y, 100 AS weight;
	SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight');
	SELECT surge.alert('rides', 50)});
is( $node->safe_psql('late', 'SELECT state, reason, oracle.verify(name) FROM surge.monitors'),
	'table|other databases have all 3 workers that surge.max_workers allows|right, best 100',
	'past the budget of workers, the reason names it');
is(scalar(() = slurp_file($node->logfile, $offset) =~ /surge has no worker/g), 1, 'with one line in the log');
await_parallel_workers(3, 'parallel queries have the other slots');

my $events = "SELECT count(*) || ' ' || count(ended_at) FROM surge.bursts";
ok(await_sql($node, "SELECT ($events) = '1 0'", 'late'), 'its alert fires all the same');
$node->safe_psql('late', "SELECT surge.alert('rides', 50, hold => '700 ms'); UPDATE rides SET weight = 1");
ok(await_sql($node, "SELECT ($events) = '1 1'", 'late'), 'and a hold runs out from one scanner to the next');
$node->safe_psql('postgres', 'CREATE DATABASE gone TEMPLATE late');
$node->safe_psql('gone', 'UPDATE rides SET weight = 100');
ok(await_sql($node, "SELECT ($events) = '2 1'", 'gone'), 'so does the alert of a second such database');
is($node->psql('postgres', 'DROP DATABASE gone'), 0, 'which can be dropped');

$offset = -s $node->logfile;
await_crash_restart($node, worker_pid($node));
ok($node->wait_for_log(qr/ready to accept connections.*surge has no worker/s, $offset),
	'after a crash, scanners come back with no session there');

configure("surge.worker_idle_timeout = '1h'");
$node->safe_psql('two', "SELECT surge.unalert('rides')");
ok( await_sql($node, "SELECT array_agg(datname::text ORDER BY datname) = '{late,one,postgres}' $workers"),
	'a worker that is not needed makes way, and starts the one that waited');
$node->safe_psql('late', 'UPDATE rides SET weight = 100');
ok(await_sql($node, "SELECT ($events) = '2 1'", 'late'), 'whose alert goes on');

$node->safe_psql($_, "SELECT surge.unalert('rides')") for 'late', 'postgres';
configure("surge.worker_idle_timeout = '1s'");
ok(await_sql($node, "SELECT array_agg(datname::text) = '{one}' $workers"),
	'idle workers leave, and one with an alert stays');
configure('surge.worker_idle_timeout = 0');
$node->safe_psql('postgres', 'INSERT INTO rides (weight) VALUES (2)');
ok(await_sql($node, "SELECT count(*) = 1 $workers AND datname = 'postgres'"), 'a write brings one back');
recovers($node, 3, 'and the monitor with it');

# The worker goes by the time of its rounds, and the loop by its own, so a slow machine only proves less.
configure("surge.worker_idle_timeout = '1500ms'");
for my $use ("PERFORM surge.top('rides')", 'INSERT INTO rides (weight) VALUES (0); COMMIT')
{
	is( $node->safe_psql(
			'postgres', qq{
			SELECT oracle.await('rides');
			SELECT pid AS first $workers AND datname = 'postgres' \\gset
			DO \$\$ BEGIN FOR i IN 1..30 LOOP $use; PERFORM pg_sleep(0.1); END LOOP; END \$\$;
			SELECT pid = :first $workers AND datname = 'postgres'}),
		"live\nt",
		"a worker stays for: $use");
}

# Sessions name the library by its path, and workers do not.
$node->append_conf('postgresql.conf', "dynamic_library_path = '/nonexistent'");
$node->safe_psql('postgres', q{UPDATE pg_proc SET probin = (SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR')
	|| '/' || substr(probin, 9) WHERE probin IN ('$libdir/surge', '$libdir/plpgsql')});
$node->restart;
ok( await_sql($node, "SELECT state = 'table' AND reason LIKE '%does not start%server log' FROM surge.monitors"),
	'a worker that cannot load the library is the reason');
is($node->safe_psql('postgres', "INSERT INTO rides (weight) VALUES (4); SELECT oracle.verify('rides')"),
	'right, best 7', 'answers are right');
await_parallel_workers(6, 'and it keeps no slot');

done_testing();
