# What the TAP tests share: a server with surge and the oracle, and a table to watch.
package SurgeTest;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(usleep);

our @EXPORT_OK = qw(start_node prepare_database watch_rides recovers follows await_sql await_true
  worker_pid await_crash_restart freeze_in_engine segment_files);

# A started server with the extension in database postgres.  The rest are lines of postgresql.conf.
sub start_node
{
	my ($name, @settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init;
	$node->append_conf('postgresql.conf', join("\n", 'log_statement = none', @settings));
	$node->start;
	prepare_database($node, 'postgres');
	return $node;
}

sub prepare_database
{
	my ($node, $database) = @_;

	$node->safe_psql($database, "CREATE EXTENSION surge;\n" . slurp_file('test/oracle.sql'));
	return;
}

# A live monitor "rides", on a table with one row.  Rows fall in one box unless told otherwise, so
# the best score is the sum of their weights.
sub watch_rides
{
	my ($node, $database) = @_;

	my $state = $node->safe_psql(
		$database // 'postgres', q{
		CREATE TABLE rides (id serial PRIMARY KEY, ts timestamptz DEFAULT now(),
							x float8 DEFAULT 1, y float8 DEFAULT 1, weight float8 DEFAULT 1);
		INSERT INTO rides DEFAULT VALUES;
		SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight');
		SELECT oracle.await('rides')});
	BAIL_OUT("the monitor did not load: $state") unless $state eq "rides\nlive";
	return;
}

sub _judge
{
	my ($function, $node, $best, $name, $database) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 2;
	return is($node->safe_psql($database // 'postgres', "SELECT oracle.$function('rides')"),
		"live, right, best $best", $name);
}

# Monitor "rides" is right at once, becomes live by itself, and has this best score.
sub recovers
{
	my @arguments = @_;

	return _judge('recovers', @arguments);
}

# Monitor "rides" is live without a wait, is right, and has this best score.
sub follows
{
	my @arguments = @_;

	return _judge('follows', @arguments);
}

sub await_true
{
	my ($what, $condition) = @_;

	for (1 .. 100 * $PostgreSQL::Test::Utils::timeout_default)
	{
		return 1 if $condition->();
		usleep(10_000);
	}
	die "timed out waiting for $what";
}

sub await_sql
{
	my ($node, $query, $database) = @_;

	$node->poll_query_until($database // 'postgres', $query) or die "timed out waiting for: $query";
	return 1;
}

sub worker_pid
{
	my ($node) = @_;

	return $node->safe_psql('postgres',
		"SELECT pid FROM pg_stat_activity WHERE backend_type = 'surge worker' AND datname = 'postgres'");
}

# Send SIGKILL to one of the server's processes, and wait until the server has restarted.
sub await_crash_restart
{
	my ($node, $pid) = @_;
	my $offset = -s $node->logfile;

	die "not a process id: '$pid'" unless $pid =~ /^[1-9][0-9]*$/;
	kill 'KILL', $pid or die "could not kill $pid: $!";
	$node->wait_for_log(qr/reinitializing.*ready to accept connections/s, $offset);
	return;
}

# Stopped inside the lock manager, a process keeps others from looking, so the look has a limit.
# Stopped inside the store's allocator, it keeps them from committing, and the write finds that out.
sub _stop_if_in_engine
{
	my ($node, $pid, $write) = @_;
	my $holds = '';

	kill 'STOP', $pid;
	$node->psql(
		'postgres', "SELECT count(*) = 1 FROM pg_locks WHERE locktype = 'userlock' AND granted AND pid = $pid; $write",
		stdout => \$holds,
		timeout => 5,
		timed_out => \my $late);
	return 1 if $holds eq 't' && !$late;
	kill 'CONT', $pid;
	return 0;
}

# A session that repeats these statements, and its process id.  SIGSTOP has caught it in a search.
# If the statements make the engine allocate, give a harmless write to the same table as well.
sub freeze_in_engine
{
	my ($node, $statements, $write) = @_;
	my $reader = $node->background_psql('postgres', on_error_stop => 0);
	my $pid = $reader->query_safe('SELECT pg_backend_pid()');

	$reader->query_until(qr/started/, "\\echo started\nDO \$\$ BEGIN LOOP $statements; COMMIT; END LOOP; END \$\$;\n");
	await_true('a search', sub { _stop_if_in_engine($node, $pid, $write // '') });
	return ($reader, $pid);
}

# With dynamic_shared_memory_type = mmap, the server's segments: a hash of their sizes by name.
sub segment_files
{
	my ($node) = @_;

	return map { $_ => (-s) // 0 } glob $node->data_dir . '/pg_dynshmem/*';
}

1;
