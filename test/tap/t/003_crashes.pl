# Restarts, kills and cancels.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node watch_rides recovers follows await_sql worker_pid await_crash_restart freeze_in_engine);
use Test::More;

my $node = start_node('crashes', 'restart_after_crash = on');
my $has_worker = "SELECT count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'surge worker'";
watch_rides($node);

sub insert
{
	my ($weight) = @_;

	$node->safe_psql('postgres', "INSERT INTO rides (weight) VALUES ($weight)");
	return;
}

# A session that has run these statements, and its process id.
sub session
{
	my ($statements) = @_;
	my $session = $node->background_psql('postgres', on_error_stop => 0);

	$session->query_safe($statements);
	return ($session, $session->query_safe('SELECT pg_backend_pid()'));
}

insert(2);
$node->restart;
is(worker_pid($node), '', 'without preloading, nothing runs until it is used');
insert(4);
ok(await_sql($node, $has_worker), 'a write starts the worker');
recovers($node, 7, 'after a clean restart');

insert(8);
$node->stop('immediate');
$node->start;
recovers($node, 15, 'after an immediate stop');

my ($writer, $pid) = session('BEGIN; INSERT INTO rides (weight) VALUES (1000)');
insert(16);
await_crash_restart($node, $pid);
$writer->{run}->kill_kill;
ok(await_sql($node, $has_worker), 'the worker comes back from a crash unasked');
recovers($node, 31, 'after SIGKILL of a writer');

insert(32);
await_crash_restart($node, worker_pid($node));
recovers($node, 63, 'after SIGKILL of the worker');

$pid = worker_pid($node);
$node->safe_psql('postgres', "SELECT pg_terminate_backend($pid, 60000)");
ok(await_sql($node, $has_worker), 'a terminated worker comes back unasked');
insert(64);
recovers($node, 127, 'after pg_terminate_backend of the worker');

$node->safe_psql('postgres', 'SELECT pg_cancel_backend(' . worker_pid($node) . ')');
insert(128);
recovers($node, 255, 'after pg_cancel_backend of the worker');

# A search that lasts: many regions among rows spread so evenly that no bound tells them apart.
$node->safe_psql(
	'postgres', q{
	CREATE UNLOGGED TABLE even (ts timestamptz DEFAULT now(), x float8, y float8);
	SELECT surge.watch('even', '1', '1 hour', ts => 'ts', x => 'x', y => 'y', k => 20)});
my $agrees = q{
	SELECT state, t.score = f.score FROM surge.monitors, surge.top(name, 1) AS t,
		surge.find((SELECT surge.collect(ts, x, y) FROM even), '1', '1 hour', 1) AS f
	WHERE name = 'even'};

# Returns with the reader stopped by SIGSTOP while it has the engine.
sub freeze_a_search
{
	$node->safe_psql(
		'postgres', q{
		TRUNCATE even;
		INSERT INTO even (x, y) SELECT i * 0.6180339887 % 1 * 40, i * 0.7548776662 % 1 * 40
		FROM generate_series(1, 50000) AS i;
		SELECT oracle.await('even')});

	# Each turn of the loop makes work for the next search, so there is always one to catch.
	return freeze_in_engine(
		$node, q{
		PERFORM surge.top('even');
		INSERT INTO even (x, y) SELECT random() * 40, random() * 40 FROM generate_series(1, 500)},
		'INSERT INTO even (x, y) VALUES (2, 2)');
}

my $reader;
($reader, $pid) = freeze_a_search();
is($node->psql('postgres', 'INSERT INTO even (x, y) VALUES (1, 1)'), 0, 'a writer does not wait for a search');
insert(256);
follows($node, 511, 'nor does another monitor');
my (undef, undef, $error) = $node->psql('postgres', "SET statement_timeout = '50ms'; SELECT surge.top('even')");
like($error, qr/statement timeout/, 'a reader that waits for it obeys statement_timeout');
$node->safe_psql('postgres', "SELECT pg_cancel_backend($pid)");
kill 'CONT', $pid;
await_sql($node, "SELECT state = 'idle' FROM pg_stat_activity WHERE pid = $pid");
is($node->safe_psql('postgres', $agrees), 'live|t', 'a cancelled search costs no reload');
$reader->{run}->kill_kill;

($reader, $pid) = freeze_a_search();
$node->safe_psql('postgres', "SELECT pg_terminate_backend($pid)");
kill 'CONT', $pid;
is($node->safe_psql('postgres', "SELECT oracle.await('even'); $agrees"), "live\nlive|t", 'after a terminated search');
$reader->{run}->kill_kill;

($reader, $pid) = freeze_a_search();
(undef, undef, $error) =
  $node->psql('postgres', "SET statement_timeout = '5ms'; SELECT surge.top('even', 1000, at => now())");
like($error, qr/statement timeout/, 'an answer from the table obeys statement_timeout');
await_crash_restart($node, $pid);
$reader->{run}->kill_kill;
recovers($node, 511, 'after SIGKILL of a reader');

# Preloaded, every database's monitors resume at start, with fewer slots than databases.
$node->safe_psql('postgres', "CREATE DATABASE empty_$_") for 1 .. 4;
$node->safe_psql('postgres', 'CREATE DATABASE copy TEMPLATE postgres');
$node->append_conf('postgresql.conf', "shared_preload_libraries = surge\nmax_worker_processes = 4");
$node->restart;
ok( await_sql(
		$node, q{
		SELECT array_agg(datname::text ORDER BY datname) = '{copy,postgres}'
		FROM pg_stat_activity WHERE backend_type LIKE 'surge%'}),
	'preloaded, just the databases with monitors get a worker');
recovers($node, 511, 'and their monitors are live', 'copy');

done_testing();
