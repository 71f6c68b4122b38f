# A role reaches a foreign partition through surge as it does by SELECT: with its own user mapping.
use strict;
use warnings;

use SurgeTest qw(start_node await_sql);
use Test::More;

my $node = start_node('foreign_rights');
my ($host, $port) = ($node->host, $node->port);

$node->safe_psql(
	'postgres', qq{
	SET client_min_messages = warning;
	CREATE EXTENSION postgres_fdw;
	CREATE ROLE keeper LOGIN BYPASSRLS;
	CREATE ROLE reader LOGIN;
	CREATE TABLE far AS SELECT now() AS ts, x, 1 AS y FROM unnest('{10, 70, 70}'::int[]) AS x;
	GRANT SELECT ON far TO PUBLIC;
	ALTER TABLE far ENABLE ROW LEVEL SECURITY;
	CREATE POLICY west ON far USING (x < 50);
	CREATE SERVER there FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '$host', port '$port', dbname 'postgres');
	CREATE USER MAPPING FOR keeper SERVER there OPTIONS (user 'keeper', password_required 'false');

	CREATE TABLE rides (LIKE far) PARTITION BY LIST (y);
	CREATE FOREIGN TABLE rides_there PARTITION OF rides DEFAULT SERVER there OPTIONS (table_name 'far');
	ALTER TABLE rides OWNER TO keeper;
	GRANT SELECT ON rides TO reader;
	SELECT surge.alert(surge.watch('rides', '3', '1 hour', x => 'x', y => 'y'), 2)});
await_sql($node, 'SELECT count(*) = 1 FROM surge.bursts');

sub as_role
{
	my ($role, $query) = @_;
	my (undef, $out, $error) = $node->psql('postgres', "SET ROLE $role; $query");

	return $out . $error;
}

my @queries = (
	"SELECT score FROM surge.top('rides', 1)",
	"SELECT score FROM surge.find(surge.snapshot('rides'), '3', '1 hour', 1)",
	"SELECT max(peak_score) FROM surge.backtest('rides', 0.5, since => now(), until => now())");

is(as_role('keeper', $_), 2, "the owner: $_") for @queries;
like(as_role('reader', $_), qr/user mapping not found/, "no mapping: $_") for @queries;
$node->safe_psql('postgres', "CREATE USER MAPPING FOR reader SERVER there OPTIONS (user 'reader', password_required 'false')");
is(as_role('reader', $_), 1, "a mapping that gives fewer rows: $_") for @queries;
is(as_role('keeper', 'SELECT count(*) FROM surge.bursts'), 1, 'the owner sees the burst');
is(as_role('reader', 'SELECT count(*) FROM surge.bursts'), 0, 'and the reader does not');

done_testing();
