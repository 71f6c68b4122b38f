# Readers do not hold up each other, and see no state that the table has never been in.
use strict;
use warnings;

use List::Util qw(sum);
use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node await_sql await_true freeze_in_engine segment_files);
use Test::More;

my $node = start_node('readers', 'dynamic_shared_memory_type = mmap', 'autovacuum = off');

sub sql
{
	my ($statements) = @_;

	return $node->safe_psql('postgres', $statements);
}

sub waits_for_engine
{
	my ($sessions) = @_;

	return await_sql(
		$node, qq{
		SELECT count(*) = $sessions FROM pg_locks JOIN pg_stat_activity USING (pid)
		WHERE locktype = 'userlock' AND NOT granted AND backend_type = 'client backend'});
}

sub waits_for_long_turn
{
	my ($sessions) = @_;

	return await_sql($node,
		"SELECT count(*) = $sessions FROM pg_locks WHERE locktype = 'object' AND objsubid = 0 AND NOT granted");
}

sub stop_frozen
{
	my ($session, $pid) = @_;

	sql("SELECT pg_cancel_backend($pid)");
	kill 'CONT', $pid;
	await_sql($node, "SELECT state = 'idle' FROM pg_stat_activity WHERE pid = $pid");
	$session->{run}->kill_kill;
	return;
}

sql(q{
	CREATE TABLE torn (side int, ts timestamptz DEFAULT now(), x float8, y float8) PARTITION BY LIST (side);
	CREATE TABLE torn_pile PARTITION OF torn FOR VALUES IN (1);
	CREATE TABLE torn_even PARTITION OF torn FOR VALUES IN (2);
	INSERT INTO torn (side, x, y)
	SELECT 2, i * 0.6180339887 % 1 * 40, i * 0.7548776662 % 1 * 40 FROM generate_series(1, 30000) AS i;
	INSERT INTO torn (side, x, y) SELECT 1, 100, 100 FROM generate_series(1, 500);
	SELECT surge.watch('torn', '1', '1 hour', ts => 'ts', x => 'x', y => 'y');
	SELECT oracle.await('torn')});
my $best = "SELECT current_count FROM surge.top('torn', 1)";
my $copying = "PERFORM count(*) FROM surge.top('torn', area => '(-2,-2),(-1,-1)')";

is(sql($best), 500, 'an answer');
my ($frozen, $pid) = freeze_in_engine($node, $copying);
is(sql("SET lock_timeout = '1ms'; $best"), 500, 'is given again while another session has the engine');
is(sql("SELECT as_of >= statement_timestamp() FROM surge.top('torn', 1)"), 't', 'as of the call');

# The reader has looked at the table, and waits, while a partition is emptied and filled again.
sql('INSERT INTO torn (side, x, y) VALUES (2, 1, 1)');
my ($reader, $writer) = map { $node->background_psql('postgres') } 1 .. 2;
$writer->query_safe(
	'BEGIN; TRUNCATE torn_pile; INSERT INTO torn_pile (side, x, y) SELECT 1, 100, 100 FROM generate_series(1, 500)');
$reader->query_until(qr/started/, "\\echo started\n$best \\gset\n");
ok(waits_for_engine(1), 'but not after a commit');
$writer->query_safe('COMMIT');
stop_frozen($frozen, $pid);
is($reader->query_safe('\echo :current_count'), 500, 'a reader that waited counts no row twice');
$_->quit for $reader, $writer;

# Time alone changes an answer.
is( sql(q{
		CREATE TABLE brief (ts timestamptz, x float8 DEFAULT 1, y float8 DEFAULT 1, weight float8 DEFAULT 1);
		SELECT surge.watch('brief', '3', '200 ms', name => clock, ts => 'ts', x => 'x', y => 'y', clock => clock)
		FROM unnest('{wall,event}'::text[]) AS clock \g /dev/null
		SELECT oracle.await('wall'), oracle.await('event') \g /dev/null
		INSERT INTO brief SELECT clock_timestamp() + i * interval '50 ms' FROM generate_series(1, 10) AS i;
		CREATE TABLE seen (clock text, before timestamptz, as_of timestamptz, rows int8);
		DO $$ DECLARE before timestamptz; BEGIN
			WHILE clock_timestamp() < (SELECT max(ts) FROM brief) + interval '300 ms' LOOP
				before := clock_timestamp();
				INSERT INTO seen SELECT clock, before, as_of, current_count
				FROM unnest('{wall,event}'::text[]) AS clock, surge.top(clock);
				PERFORM pg_sleep(0.002);
			END LOOP;
		END $$;
		SELECT count(DISTINCT clock), count(*) FILTER (
			WHERE rows <> (SELECT count(*) FROM brief WHERE ts <= as_of AND ts > as_of - interval '200 ms')
			   OR as_of < CASE clock WHEN 'wall' THEN before ELSE (SELECT max(ts) FROM brief WHERE ts <= before) END)
		FROM seen}),
	'2|0',
	'polled answers follow both clocks');

# Many ties, so that a search from scratch would order them in its own way.
sql(q{
	CREATE TABLE ties (ts timestamptz, x float8, y float8, weight float8 DEFAULT 1);
	SELECT surge.watch('ties', '2 deg', '1 hour', name => method, ts => 'ts', x => 'x', y => 'y', method => method, k => 3)
	FROM unnest('{exact,grid,multigrid}'::text[]) AS method;
	SELECT oracle.await(name) FROM surge.monitors});
sql(qq{
	INSERT INTO ties SELECT now() - (i % 4 / 3) * interval '90 min', 10 + i * 37 % 41, 10 + i * 53 % 29
	FROM generate_series(20 * $_, 20 * $_ + 19) AS i;
	SELECT count(*) FROM unnest('{exact,grid,multigrid}'::text[]) AS method, surge.top(method, 20)}) for reverse 1 .. 6;
for my $method ('exact', 'grid', 'multigrid')
{
	my ($few, $some, $all, $again) =
	  map { sql("SELECT rank, score, west, south FROM surge.top('$method', $_)") . "\n" } 20, 30, 1000, 1000;

	cmp_ok($all =~ tr/\n//, '>', 30, "$method: a large k has more regions");
	is(substr($all, 0, length $_), $_, 'of which a smaller k gives the first') for $few, $some;
	is($again, $all, 'and they stay put');
}
like(sql("SELECT oracle.verify('exact', k => 30)"), qr/^right/, 'the ranks past the shared ones are right');

my $bytes = "SELECT memory_bytes FROM surge.monitors WHERE name = 'torn'";
sql("SELECT oracle.await('torn'); SELECT count(*) FROM surge.top('torn', 20)");
my $before = sql($bytes);
is(sql("SELECT count(*) FROM surge.top('torn', 1000)"), 1000, 'a thousand regions');
ok(await_sql($node, "SELECT ($bytes) = $before"), 'leave nothing in shared memory');

# Three readers queue behind one that is held up, and a commit comes between it and them.
($frozen, $pid) = freeze_in_engine($node, $copying);
sql('INSERT INTO torn (side, x, y) VALUES (1, 100, 100)');
my @readers = map { $node->background_psql('postgres') } 1 .. 4;
my $large = "\\echo started\nSELECT count(*), max(current_count), max(as_of) AS as_of FROM surge.top('torn', 100) \\gset\n";
$readers[0]->query_until(qr/started/, $large);
waits_for_long_turn(1);
sql('INSERT INTO torn (side, x, y) VALUES (1, 100, 100)');
$_->query_until(qr/started/, $large) for @readers[ 1 .. 3 ];
ok(await_sql($node, "SELECT count(*) = 3 FROM pg_locks WHERE objsubid = 100 AND NOT granted"),
	'readers of one large k wait for each other');
stop_frozen($frozen, $pid);
is($_->query_safe('\echo :count :max'), '100 502', 'and each sees the commits before its call') for @readers;
$_->quit for @readers;
is(sql("INSERT INTO torn (side, x, y) VALUES (1, 100, 100); SELECT max(current_count) FROM surge.top('torn', 100)"),
	503, 'as does a later one');
sql('DROP TABLE torn, brief, ties');

# The worker does not queue with the readers who copy.
sql(q{
	CREATE TABLE keyed AS SELECT now() AS ts, i % 200 AS x, i / 200 AS y, i % 50 AS kind FROM generate_series(1, 20000) AS i;
	SELECT surge.watch('keyed', '1', '1 hour', ts => 'ts', x => 'x', y => 'y', per => 'kind');
	SELECT oracle.await('keyed')});
@readers = map { $node->background_psql('postgres', on_error_stop => 0) } 1 .. 3;
$_->query_until(qr/started/,
	"\\echo started\nDO \$\$ BEGIN LOOP PERFORM count(*) FROM surge.top_per('keyed'); COMMIT; END LOOP; END \$\$;\n")
  for @readers;
waits_for_long_turn(2);
sql("INSERT INTO keyed SELECT now(), -9, -9, 1 FROM generate_series(1, 100); SELECT surge.alert('keyed', 50)");
ok(await_sql($node, 'SELECT count(*) = 1 FROM surge.bursts'), 'an alert over keys fires while readers queue for them all');
sql("SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE query LIKE 'DO %'");
$_->{run}->kill_kill for @readers;
sql('DROP TABLE keyed');

# Blocks of every size come and go, in several processes, and the heap stays whole and tight.
await_sql($node, "SELECT count(*) = 0 FROM pg_stat_activity WHERE backend_type = 'surge worker'");
my %others = segment_files($node);
sql(q{
	CREATE UNLOGGED TABLE crowd (id int, ts timestamptz DEFAULT now(), x float8, y float8);
	SELECT surge.watch('crowd', '1', '1 hour', ts => 'ts', x => 'x', y => 'y');
	SELECT oracle.await('crowd')});
for my $power (1 .. 8, 8, 7)
{
	my $rows = 2 * 4**$power;

	sql(qq{
		SELECT setseed(0.$power);
		INSERT INTO crowd (id, x, y) SELECT i, random() ^ 3 * 400, random() ^ 3 * 400 FROM generate_series(1, $rows) AS i;
		DELETE FROM crowd WHERE id % 9 = $power;
		SELECT count(*) FROM surge.top('crowd')});
}
is( sql(q{
		SELECT state, t.score = f.score FROM surge.monitors, surge.top(name, 1) AS t,
			surge.find((SELECT surge.collect(ts, x, y) FROM crowd), '1', '1 hour', 1) AS f}),
	'live|t',
	'a monitor that grew by batches of every size');
ok( await_true(
		'spare segments to go',
		sub {
			my %files = segment_files($node);
			sum(map { $files{$_} } grep { !exists $others{$_} } keys %files) <=
			  1.25 * sql('SELECT memory_bytes FROM surge.monitors');
		}),
	'has segments of at most a quarter more than memory_bytes');

done_testing();
