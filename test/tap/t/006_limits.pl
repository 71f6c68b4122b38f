# Too many rows for the limit, for the system, or for one transaction.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node watch_rides recovers);
use Test::More;

my $node = start_node('limits', 'dynamic_shared_memory_type = mmap', "surge.max_memory = '2MB'",
	'max_parallel_workers_per_gather = 0');
my $standing = "SELECT state, reason, oracle.verify(name) FROM surge.monitors WHERE name = 'rides'";
watch_rides($node);

# Rows that take room, in their own small transactions, and leave the best score alone.
sub crowd
{
	my ($batches) = @_;

	return $node->psql(
		'postgres', q{
		INSERT INTO rides (ts, x, y, weight)
		SELECT now() - i * interval '1 ms', 100 + i % 5, 100, 0 FROM generate_series(1, 5000) AS i;} x $batches);
}

sub set_limit
{
	my ($limit) = @_;

	$node->append_conf('postgresql.conf', "surge.max_memory = '$limit'");
	$node->reload;
	return;
}

my $offset = -s $node->logfile;
is(crowd(40), 0, 'inserts go on past surge.max_memory');
$node->safe_psql('postgres', "SELECT oracle.await('rides', 'table'); INSERT INTO rides (weight) VALUES (2)");
is( $node->safe_psql('postgres', $standing),
	'table|its rows need more memory than surge.max_memory (2MB)|right, best 3',
	'answers come from the table, and the reason names the setting');

$node->safe_psql('postgres', 'DELETE FROM rides WHERE weight = 0');
recovers($node, 3, 'live again once the rows fit');
is(scalar(() = slurp_file($node->logfile, $offset) =~ /is answered from its table/g), 1, 'with one line in the log');

crowd(40);
$node->safe_psql('postgres', "SELECT oracle.await('rides', 'table')");
set_limit('100MB');
recovers($node, 3, 'or once the limit is raised');
set_limit('1MB');
is($node->safe_psql('postgres', "SELECT oracle.await('rides', 'table')"), 'table', 'lowering it takes effect too');
set_limit('1GB');
$node->safe_psql('postgres', 'DELETE FROM rides WHERE weight = 0');
$node->safe_psql('postgres', "SELECT surge.refresh('rides')");
recovers($node, 3, 'back to a small monitor');

# A folder that takes no new file fails the way that a full /dev/shm does, but it also lets none be
# removed, for which the last process to use a store would get a warning.  That is to be this one.
my $segments = $node->data_dir . '/pg_dynshmem';
my $last_user = $node->background_psql('postgres');
$last_user->query_safe("BEGIN; SELECT count(*) FROM surge.top('rides', area => '(0,0),(9,9)')");
chmod 0500, $segments or die "could not change $segments: $!";
my ($status, undef, $messages) = crowd(40);
is("$status$messages", '0', 'inserts go on, with no message, when shared memory runs out');
$node->safe_psql('postgres', "SELECT oracle.await('rides', 'table'); INSERT INTO rides (weight) VALUES (4)");
like(
	$node->safe_psql('postgres', $standing),
	qr/^table\|the system ran out of shared memory .*surge\.max_memory.*\|right, best 7$/,
	'answers come from the table');
chmod 0700, $segments or die "could not change $segments: $!";
$last_user->quit;
recovers($node, 7, 'until there is memory again');

$node->restart;
chmod 0500, $segments or die "could not change $segments: $!";
like(
	$node->safe_psql('postgres', "INSERT INTO rides (weight) VALUES (8); $standing"),
	qr/^table\|the system is out of shared memory.*\|right, best 15$/,
	'the same when there is none from the start');
chmod 0700, $segments or die "could not change $segments: $!";
recovers($node, 15, 'until there is');

# A function that claims to be immutable, and gives another weight by the time of the deletion.
$node->safe_psql(
	'postgres', q{
	CREATE FUNCTION fickle(int) RETURNS int LANGUAGE plpgsql IMMUTABLE
	AS $$ BEGIN RETURN coalesce(current_setting('my.weight', true)::int, 1); END $$;
	CREATE TABLE drifts AS SELECT now() AS ts, i AS id FROM generate_series(1, 3) AS i;
	SELECT surge.watch('drifts', '3', '1 hour', ts => 'ts', x => 'id', y => 'id', weight => 'fickle(id)')});
my $mismatch = qr/"drifts" is answered from its table: deleted rows .* truly immutable/;
for my $id (1, 2)
{
	unlike(slurp_file($node->logfile), $mismatch, "nothing is said before mismatch $id");
	is( $node->safe_psql(
			'postgres', qq{
			SELECT oracle.await('drifts');
			BEGIN; SET LOCAL my.weight = 2; DELETE FROM drifts WHERE id = $id; COMMIT; SET my.weight = 1;
			SELECT current_count FROM surge.top('drifts');
			SELECT oracle.await('drifts')}),
		"live\n" . (3 - $id) . "\nlive",
		'a deleted row that does not match costs a reload, and no wrong answer');
}
like(slurp_file($node->logfile), $mismatch, 'and the second is given a reason');

SKIP:
{
	skip 'no /proc to measure a process by', 2 unless -r "/proc/$$/status";

	# Unchecked, the server's own trigger queue would take 240 MB, and the rows 640 MB more.
	$node->safe_psql(
		'postgres', q{
		CREATE UNLOGGED TABLE bulk (id int, ts timestamptz DEFAULT '2000-01-01');
		SELECT surge.watch('bulk', '3', '1 hour', ts => 'ts', x => 'id', y => 'id');
		SELECT oracle.await('bulk')});
	my ($peak) = $node->safe_psql(
		'postgres', q{
		BEGIN;
		COPY bulk (id) FROM PROGRAM 'seq 20000000';
		INSERT INTO bulk VALUES (1, now());
		COMMIT;
		SELECT pg_read_file('/proc/self/status')}) =~ /^VmHWM:\s*(\d+) kB/m;
	cmp_ok($peak, '<', 100 * 1024, 'a COPY of 20 million rows keeps the writer small');
	is($node->safe_psql('postgres', "SELECT oracle.await('bulk'); SELECT score FROM surge.top('bulk')"),
		"live\n1", 'and the monitor is right after it');
}

done_testing();
