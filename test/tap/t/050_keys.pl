# Entities and keys: a seeded stream equals a plain SQL recount after every transaction.
#
# Rows come late, share their times, change, go, and are rolled back, and the server restarts.
use strict;
use warnings;

use SurgeTest qw(start_node);
use Test::More;

my $node = start_node('keys', 'jit = off');
my $has_icu = $node->safe_psql('postgres', "SELECT count(*) > 0 FROM pg_collation WHERE collprovider = 'i'") eq 't';

$node->safe_psql('postgres', "CREATE DATABASE app TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C'");
$node->safe_psql('app', 'CREATE EXTENSION surge;' . ($has_icu
	? "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)"
	: 'CREATE COLLATION caseless FROM "C"'));

# Names are spelt in either case only where the collation makes nothing of that.
my $spellings = $has_icu ? 2 : 1;

$node->safe_psql(
	'app', qq{
	CREATE TABLE pings (id serial, ts timestamptz, x int, y int, weight int, device text COLLATE caseless,
						tags text[] COLLATE caseless);
	CREATE FUNCTION die(sides int) RETURNS int LANGUAGE sql RETURN floor(random() * sides);
	CREATE FUNCTION any_name(names text) RETURNS text LANGUAGE sql
		RETURN nullif(chr(97 + die(length(names)) - 32 * die($spellings)) COLLATE caseless, right(names, 1));
	CREATE FUNCTION any_time(minute int) RETURNS timestamptz LANGUAGE sql
		RETURN '2020-01-01Z'::timestamptz + (minute - die(2) * die(45)) * interval '1 minute';
	CREATE PROCEDURE add_rows(minute int, count int) LANGUAGE sql AS \$\$
		INSERT INTO pings (ts, x, y, weight, device, tags)
		SELECT any_time(minute), die(6), die(6), die(4), any_name('abcde'),
			   (ARRAY[any_name('abc'), any_name('abc')])[1:die(3)]
		FROM generate_series(1, count) \$\$;

	SELECT surge.watch('pings', '3', '10 minutes', name, x => 'x', y => 'y', weight => 'weight', clock => 'event',
					   past_window_size => '20 minutes', score => score, entity => entity, per => per)
	FROM (VALUES ('entity', 'burst', 'device', NULL), ('per', 'burst', NULL, 'tags'),
				 ('both', 'burst', 'device', 'tags'), ('surprise', 'surprise', 'device', 'tags'))
		 AS monitors (name, score, entity, per);

	-- The best score under each key, from the definitions alone.
	CREATE VIEW recount AS
	WITH keyed AS (
		SELECT DISTINCT m.name, m.score_kind, id, p.ts, p.x, p.y, p.weight, lower(tag COLLATE "C") AS key,
			   CASE WHEN m.entity IS NOT NULL THEN lower(device COLLATE "C") END AS entity
		FROM surge.monitors AS m, pings AS p, unnest(CASE WHEN m.per IS NULL THEN '{NULL}' ELSE tags END) AS tag),
	weighed AS (
		SELECT name, score_kind, key, x, y, max(ts) OVER (PARTITION BY name) - ts AS age,
			   weight * CASE WHEN entity IS NULL THEN 1 ELSE least(1, extract(epoch FROM ts - lag(ts) OVER earlier) / 600) END AS weight
		FROM keyed WINDOW earlier AS (PARTITION BY name, key, entity ORDER BY ts, x, y, weight)),
	boxes AS (
		SELECT name, score_kind, key, coalesce(sum(weight) FILTER (WHERE age < '10 min'), 0)::float8 AS c,
			   coalesce(sum(weight) FILTER (WHERE age >= '10 min'), 0)::float8 AS p
		FROM weighed, generate_series(x - 2, x) AS west, generate_series(y - 2, y) AS south
		WHERE age < '30 min' GROUP BY name, score_kind, key, west, south)
	SELECT name, key, max(CASE WHEN score_kind = 'burst' THEN 0.5 * greatest(c - p / 2, 0) + 0.5 * c
							   WHEN c <= p THEN 0
							   WHEN p = 0 THEN c * ln(2)
							   ELSE c * ln(2 * c / (c + p)) + p * ln(2 * p / (c + p)) END) AS score
	FROM boxes GROUP BY name, key;

	-- Prints how many scores there are, and then those that are wrong.
	CREATE FUNCTION compare(from_table boolean) RETURNS text LANGUAGE sql AS \$\$
		WITH answers AS (
			SELECT 'entity' AS name, NULL AS key, score
			FROM surge.top('entity', 1, at => (SELECT max(ts) FROM pings WHERE from_table))
			UNION ALL
			SELECT name, lower(key), score FROM unnest('{per,both,surprise}'::text[]) AS name,
				 surge.top_per(name, 1, at => (SELECT max(ts) FROM pings WHERE from_table AND tags <> '{}')))
		SELECT count(*) || coalesce(' ' || string_agg((r, a)::text, ', ')
										   FILTER (WHERE abs(coalesce(r.score, 0) - coalesce(a.score, 0)) > 1e-6), '')
		FROM recount AS r FULL JOIN answers AS a ON (r.name, coalesce(r.key, '')) = (a.name, coalesce(a.key COLLATE "C", '')) \$\$;
	});

# Deleting the newest row would reload the monitors, so a row at the clock is never changed.
sub some_rows
{
	my ($minute) = @_;

	return "random() < 0.1 AND ts < '2020-01-01Z'::timestamptz + ($minute - 1) * interval '1 minute'";
}

sub transaction
{
	my ($minute) = @_;
	my $some = some_rows($minute);
	my @changes = (
		"CALL add_rows($minute, 8)",
		"UPDATE pings SET ts = any_time($minute) WHERE $some",
		"UPDATE pings SET device = any_name('abcde'), weight = die(4) WHERE $some",
		"UPDATE pings SET tags = ARRAY[any_name('abc')], x = die(6) WHERE $some",
		"DELETE FROM pings WHERE $some");
	my ($first, $second, $third) = map { $changes[ rand @changes ] } 1 .. 3;

	return "BEGIN; $first; ROLLBACK;
			BEGIN; CALL add_rows($minute, 6); SAVEPOINT s; $second; ROLLBACK TO s; $third;
			INSERT INTO pings (ts, x, y, weight, tags)
			VALUES ('2020-01-01Z'::timestamptz + $minute * interval '1 minute', 0, 0, 0, '{a}'); COMMIT;";
}

my $spelt_otherwise = q{
	SELECT count(*) FROM (
		SELECT key FROM surge.top_per('both') EXCEPT
		SELECT key FROM surge.top_per('both', at => (SELECT max(ts) FROM pings WHERE tags <> '{}'))) AS keys};

srand 1;
my $minute = 0;
for my $stretch (1 .. 3)
{
	my $script = "SELECT setseed(0.$stretch) \\gset\n";

	$node->poll_query_until('app', "SELECT bool_and(state = 'live') FROM surge.monitors") or die 'not live';
	$script .= transaction($minute += int rand 6)
	  . "SELECT compare(false), compare(true), bool_and(state = 'live') FROM surge.monitors;\n"
	  for 1 .. 25;
	my @verdicts = split /\n/, $node->safe_psql('app', $script);

	is($node->safe_psql('app', $spelt_otherwise), 0, 'keys are spelt alike from memory and from the table');
	is(scalar @verdicts, 25, "stretch $stretch runs");
	is_deeply([ grep { !/^([4-9]|1\d)\|\1\|t$/ } @verdicts ], [], 'memory and the table agree with the recount, with no reload');

	$stretch == 1 ? $node->stop('immediate') : $node->stop;
	$node->start;
	like($node->safe_psql('app', 'SELECT compare(false)'), qr/^([4-9]|1\d)$/, 'and so does the first answer after a restart');
}

done_testing();
