# A coordinator gets the exact global top k over postgres_fdw: by the exchange, or by merging snapshots.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node await_sql);
use Test::More;

my @shards = map { start_node("shard_$_") } 0, 1;
my $coordinator = start_node('coordinator');

$coordinator->safe_psql(
	'postgres', q{
	CREATE EXTENSION postgres_fdw;
	CREATE TABLE shard_rows (points surge.points);
	CREATE TABLE exchanges (monitor text, request text, reply text);
	CREATE VIEW shards AS SELECT request, reply FROM exchanges WHERE monitor = 'rides';
	CREATE TABLE rides (ts timestamptz, x float8, y float8, weight float8)});

# The shards meet at x = 20.  Each has a burst of its own, and half of a larger one on the border.
for my $i (0, 1)
{
	my $shard = $shards[$i];

	$shard->safe_psql(
		'postgres', qq{
		CREATE TABLE rides (ts timestamptz, x float8, y float8, weight float8 DEFAULT 1);
		SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight');
		CREATE VIEW ride_points AS SELECT surge.snapshot('rides') AS points;
		SELECT oracle.await('rides');
		SELECT setseed($i / 2.0);
		INSERT INTO rides
		SELECT now() - (floor(random() * 5) * 25 + 1) * interval '1 minute', 20 * $i + floor(random() * 20),
			   floor(random() * 5), floor(random() * 10) / 8
		FROM generate_series(1, 150);
		INSERT INTO rides SELECT now(), 5 + 30 * $i, 50 FROM generate_series(1, 60 + $i);
		INSERT INTO rides SELECT now(), 19 + $i, 50 FROM generate_series(1, 40)});
	is($shard->safe_psql('postgres', "SELECT oracle.follows('rides')"),
		'live, right, best ' . (60 + $i), "shard $i alone misses the burst on the border");

	$coordinator->safe_psql(
		'postgres', qq{
		CREATE SERVER shard_$i FOREIGN DATA WRAPPER postgres_fdw
			OPTIONS (host '@{[ $shard->host ]}', port '@{[ $shard->port ]}', dbname 'postgres',
					 async_capable 'true');
		CREATE USER MAPPING FOR CURRENT_USER SERVER shard_$i;
		CREATE FOREIGN TABLE ride_points_$i () INHERITS (shard_rows) SERVER shard_$i
			OPTIONS (table_name 'ride_points');
		CREATE FOREIGN TABLE exchange_$i () INHERITS (exchanges) SERVER shard_$i
			OPTIONS (schema_name 'surge', table_name 'exchange');
		CREATE FOREIGN TABLE rides_$i () INHERITS (rides) SERVER shard_$i OPTIONS (table_name 'rides')});
}

my $global = "surge.find((SELECT surge.collect(points) FROM shard_rows), '3', '1 hour', 8, at => now())";

is( $coordinator->safe_psql('postgres', "SELECT score, west, east FROM $global WHERE rank <= 3"),
	"80|18|21\n61|33.5|36.5\n60|3.5|6.5",
	'the burst on the border comes first');

# The oracle judges surge.top, so the rows of both shards get a monitor here, answered from the table.
is( $coordinator->safe_psql(
		'postgres', qq{
		CREATE TABLE everything AS TABLE rides;
		SELECT surge.watch('everything', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight', k => 8);
		SELECT oracle.verify('everything', at => now()),
			   ARRAY(SELECT r FROM $global AS r) = ARRAY(SELECT r FROM surge.top('everything', at => now()) AS r)}),
	"everything\nright, best 80|t",
	'all eight regions are those of one table with every row');

my $across = "surge.find_across('shards', '3', '59 minutes', 8, now())";
my $recount = qq{
	SELECT ARRAY(SELECT r FROM $across AS r) =
		   ARRAY(SELECT r FROM surge.find((SELECT surge.collect(ts, x, y, weight) FROM rides), '3', '59 minutes', 8, now()) AS r)};

is($coordinator->safe_psql('postgres', "BEGIN READ ONLY; SELECT score FROM $across WHERE rank <= 3; $recount"),
	"80\n61\n60\nt", 'the exchange gives the same, and writes nothing');
like($coordinator->safe_psql('postgres', "EXPLAIN SELECT reply FROM shards WHERE request = ''"),
	qr/Async Foreign Scan.*Async Foreign Scan/s, 'the shards are asked at once');

# Now there are too many places for one round.  Rows arrive between rounds, dated inside the window.
my $script = PostgreSQL::Test::Utils::tempdir() . '/write.sql';
append_to_file(
	$script, q{
	INSERT INTO rides VALUES (now() - interval '1 minute', 99, 99),
							 (now() - interval '1 minute', random() * 40, random() * 40);});
$_->safe_psql(
	'postgres', q{
	INSERT INTO rides SELECT now() - (i % 2 * 80 + 1) * interval '1 minute', random() * 40, random() * 40
	FROM generate_series(1, 10000) AS i;
	INSERT INTO rides SELECT now(), 99, 99 FROM generate_series(1, 500)}) for @shards;

my @writers =
  map { IPC::Run::start([ 'pgbench', '-n', '-T', 600, '-R', 200, '-f', $script, $_->connstr('postgres') ], '>&', \my $output) }
  @shards;
END { $_->kill_kill for @writers }

my $pile = 'SELECT count(*) FROM rides WHERE x = 99';

await_sql($_, "SELECT ($pile) > 500") for @shards;
for my $round (1 .. 5)
{
	my ($before, $count, $after) =
	  split /\n/, $coordinator->safe_psql('postgres', "$pile; SELECT current_count FROM $across WHERE rank = 1; $pile");

	ok($before <= $count && $count <= $after, "under writes, no row is lost or counted twice ($round)")
	  or diag "$count is not from $before to $after";
}
$_->kill_kill for splice @writers;
await_sql($_, "SELECT count(*) = 0 FROM pg_stat_activity WHERE application_name = 'pgbench'") for @shards;

my (undef, $same, $traffic) = $coordinator->psql('postgres', "SET client_min_messages = debug1; $recount");

is($same, 't', 'afterwards the answer is that of all the rows');
like($traffic, qr/surge exchange: [2-9] rounds/, 'and took several rounds');

$shards[1]->stop;
like(($coordinator->psql('postgres', "SELECT $across"))[2], qr/could not connect to server "shard_1"/,
	'a shard that is down is an error');

done_testing();
