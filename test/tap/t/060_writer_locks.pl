# The trigger waits for no lock that its statement would not have waited for, and keeps none.
use strict;
use warnings;

use SurgeTest qw(start_node recovers follows);
use Test::More;

my $node = start_node('locks', 'max_prepared_transactions = 2', 'autovacuum = off');

$node->safe_psql(
	'postgres', q{
	CREATE TABLE rides (ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, weight int DEFAULT 1)
		PARTITION BY LIST (x);
	CREATE TABLE rides_1 PARTITION OF rides FOR VALUES IN (1);
	CREATE TABLE fares AS SELECT 1 AS fare;
	CREATE FUNCTION fare(weight int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS
		$$ BEGIN RETURN weight * (SELECT fare FROM public.fares); END $$;
	SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'fare(weight)');
	SELECT oracle.await('rides')});

my $rows = 0;

# The server itself locks the parent for a session's first write to a partition.  So there is one,
# and then a reason for surge to forget what it has cached.
my $warm_up = q{
	INSERT INTO rides_1 (weight) VALUES (0);
	CREATE OR REPLACE FUNCTION unrelated() RETURNS int RETURN 1;
	GRANT SELECT ON rides, surge.monitor_catalog TO CURRENT_USER;};

sub insert_under_lock
{
	my ($table) = @_;
	my ($status, undef, $errors) = $node->psql(
		'postgres', qq{$warm_up
		BEGIN; LOCK TABLE ONLY $table; PREPARE TRANSACTION 'lock';
		SET statement_timeout = '20s';
		INSERT INTO rides_1 DEFAULT VALUES;
		INSERT INTO rides_1 DEFAULT VALUES});

	$node->safe_psql('postgres', "ROLLBACK PREPARED 'lock'");
	$rows += 2;
	return is("$status$errors", '0', "inserts go on while $table is locked");
}

insert_under_lock('rides');
follows($node, $rows, 'a lock on the parent costs no reload');

for my $table (qw(surge.monitor_catalog fares pg_extension pg_depend))
{
	insert_under_lock($table);
	recovers($node, $rows, 'and the rows are counted');
}

is( $node->safe_psql(
		'postgres', qq{$warm_up
		BEGIN;
		INSERT INTO rides_1 DEFAULT VALUES;
		SELECT relation::regclass FROM pg_locks
		WHERE pid = pg_backend_pid() AND relation IN ('rides'::regclass, 'surge.monitor_catalog'::regclass);
		SHOW lock_timeout;
		COMMIT}),
	'0',
	'a writer is left with no lock on the parent or the catalog, and with its own lock_timeout');

done_testing();
