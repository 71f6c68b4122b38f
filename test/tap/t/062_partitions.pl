# A monitor stays live, with no reload, while partitions come and go under writers and readers.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node await_sql);
use Test::More;

my $node = start_node('partitions');

# A row that was skipped and then deleted stays in "skipped" until the next load.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE rides (ts timestamptz DEFAULT now(), site int8, x int DEFAULT 1, y int DEFAULT 1, weight int DEFAULT 1)
		PARTITION BY RANGE (site);
	CREATE TABLE rides_0 PARTITION OF rides FOR VALUES FROM (0) TO (1);
	CREATE TABLE newest AS SELECT 0 AS site;
	SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight');
	SELECT oracle.await('rides');
	INSERT INTO rides (site, weight) VALUES (0, -1);
	DELETE FROM rides});

my $script = PostgreSQL::Test::Utils::tempdir . '/work';
append_to_file(
	$script, q{
	INSERT INTO rides_0 (site) VALUES (0);
	INSERT INTO rides (site) SELECT site FROM newest;
	SELECT 1 / (state = 'live')::int, surge.top(name) FROM surge.monitors;
	});

my $output = '';
my $pgbench = IPC::Run::start([ 'pgbench', '-n', '-c', '3', '-T', '600', '-R', '300', '-f', $script, $node->connstr ],
	'&>', \$output);

for my $day (1 .. 8)
{
	my $next = $day + 1;
	my $bounds = "FOR VALUES FROM ($day) TO ($next)";
	my $create =
	  $day % 2
	  ? "CREATE TABLE rides_$day PARTITION OF rides $bounds"
	  : "CREATE TABLE rides_$day (LIKE rides); ALTER TABLE rides ATTACH PARTITION rides_$day $bounds";

	$node->safe_psql(
		'postgres', qq{
		$create;
		UPDATE newest SET site = $day;
		CREATE TABLE old PARTITION OF rides FOR VALUES FROM (-1) TO (0);
		INSERT INTO rides (ts, site) VALUES (now() - interval '1 day', -1);
		VACUUM FULL old;
		TRUNCATE old;
		ALTER TABLE rides DETACH PARTITION old CONCURRENTLY;
		DROP TABLE old});
	await_sql($node, "SELECT count(*) > 0 FROM rides_$day");
}
$pgbench->kill_kill;
await_sql($node, "SELECT count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'client backend'");

unlike($output, qr/ERROR/, 'every read finds the monitor live');
is( $node->safe_psql('postgres', "SELECT oracle.follows(name), skipped <> '{}' FROM surge.monitors"),
	'live, right, best ' . $node->safe_psql('postgres', 'SELECT count(*) FROM rides') . '|t',
	'it has every row, and has not reloaded');

# The store never had these rows, and hears of their deletion before it hears of their partition.
for my $site (100, 101)
{
	$node->safe_psql(
		'postgres', qq{
		CREATE TABLE late_$site (LIKE rides INCLUDING DEFAULTS);
		INSERT INTO late_$site (site) VALUES ($site);
		BEGIN;
		ALTER TABLE rides ATTACH PARTITION late_$site FOR VALUES FROM ($site) TO ($site + 1);
		DELETE FROM late_$site;
		COMMIT;
		SELECT oracle.await('rides')});
}
unlike(slurp_file($node->logfile), qr/answered from its table/, 'rows that come unseen and go are blamed on no function');

done_testing();
