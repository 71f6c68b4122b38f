# Small commits go through a tray while they are many, and a writer maps little of a large monitor.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node await_sql await_true);
use Test::More;

my $node = start_node('writers', 'dynamic_shared_memory_type = mmap', 'max_prepared_transactions = 2');
my $tray = 512 * 1024;
my $bytes = "SELECT memory_bytes FROM surge.monitors";

sub sql
{
	my ($statements) = @_;

	return $node->safe_psql('postgres', $statements);
}

# Each pair of commits leaves the rows as they were, so only a tray can add to the memory.
sub churn
{
	return sql(q{
		DO $$ BEGIN
			FOR i IN 1 .. 1500 LOOP
				INSERT INTO rows (id, x, y) VALUES (-1, 100, 100);
				COMMIT;
				DELETE FROM rows WHERE id = -1;
				COMMIT;
			END LOOP;
		END $$});
}

sub best
{
	return sql("SELECT current_count FROM surge.top('rows', 1)");
}

sql(q{
	CREATE TABLE rows (id int, ts timestamptz DEFAULT now(), x float8, y float8);
	CREATE INDEX ON rows (id);
	INSERT INTO rows (x, y) SELECT i % 300 * 3, -(i / 300) * 3 FROM generate_series(1, 60000) AS i;
	INSERT INTO rows (x, y) SELECT 100, 100 FROM generate_series(1, 5);
	SELECT surge.watch('rows', '1', '1 hour', ts => 'ts', x => 'x', y => 'y');
	SELECT oracle.await('rows')});
is(best(), 5, 'an answer');
my $calm = sql($bytes);

ok(await_true('a tray', sub { churn(); best(); sql($bytes) > $calm + $tray / 2 }), 'many commits bring a tray');
sql(q{BEGIN; INSERT INTO rows (x, y) VALUES (100, 100); PREPARE TRANSACTION 'kept'});
sql(q{BEGIN; INSERT INTO rows (x, y) VALUES (100, 100); PREPARE TRANSACTION 'undone'});
churn();
is(best(), 5, 'whose places are used again around those of prepared transactions');

SKIP:
{
	skip 'no list of mappings', 2 unless -r '/proc/self/maps';
	my $mapped = q{
		SELECT count(*) FROM regexp_split_to_table(pg_read_file('/proc/self/maps'), '\n') AS line
		WHERE line LIKE '%pg_dynshmem%'};
	my ($writing, undef, $reading) = split /\n/,
	  sql("INSERT INTO rows (x, y) VALUES (100, 100); $mapped; SELECT count(*) FROM surge.top('rows', 1); $mapped");

	cmp_ok($reading, '>=', 8, 'a reader maps many segments');
	cmp_ok($writing, '<=', $reading / 2, 'and a writer few');
	sql('DELETE FROM rows WHERE ctid = (SELECT max(ctid) FROM rows WHERE y = 100)');
}

sql("COMMIT PREPARED 'kept'");
sql("ROLLBACK PREPARED 'undone'");
is(best(), 6, 'a prepared row counts if it commits');
ok(await_sql($node, "SELECT ($bytes) < $calm + $tray / 4"), 'the tray goes when the commits stop');
sql('INSERT INTO rows (x, y) VALUES (100, 100)');
is(best(), 7, 'and the next does without it');

ok(await_true('a tray', sub { churn(); best(); sql($bytes) > $calm + $tray / 2 }), 'more commits bring another');
sql("LOAD 'surge'; ALTER SYSTEM SET surge.max_memory = " . int(($calm + $tray / 2) / 1024));
$node->reload;
ok(await_sql($node, "SELECT ($bytes) < $calm + $tray / 4"), 'which goes when the limit leaves it no room');
is(best(), 7, 'the answer stands');
unlike(slurp_file($node->logfile), qr/need more memory/, 'and the monitor was never over its limit');

done_testing();
