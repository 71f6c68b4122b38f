# Alerts on a monitor with keys: a burst for each key, through restarts, dumps and changes of type.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SurgeAlerts qw(start_stage);
use Test::More;

my $node = start_stage('keys');
my $database = 'postgres';

sub sql
{
	my ($query) = @_;

	return $node->safe_psql($database, $query);
}

# Commit a row in one place under each of these keys, at a minute.
sub add
{
	my ($minute, $weight, $keys) = @_;

	sql("INSERT INTO posts SELECT timestamptz '2020-01-01Z' + $minute * interval '1 minute', 0, 0, $weight, key
		 FROM unnest($keys) AS key");
	return;
}

# The bursts, once a condition on them holds.
sub story
{
	my ($condition) = @_;

	return sql(qq{
		CALL until(\$\$SELECT $condition FROM surge.bursts\$\$);
		SELECT string_agg(format('%s %s %s', coalesce(key, 'NULL'), peak_score,
								 CASE WHEN ended_at IS NULL THEN 'open' ELSE 'ended' END), ', ' ORDER BY id)
		FROM surge.bursts});
}

sql(q{
	CREATE PROCEDURE until(condition text) LANGUAGE sql AS 'SELECT await(condition)';
	CREATE TABLE posts (ts timestamptz, x float8, y float8, weight float8, key numeric);
	SELECT surge.watch('posts', '1', '10 minutes', ts => 'ts', x => 'x', y => 'y', weight => 'weight',
					   alpha => 0, clock => 'event', per => 'key');
	SELECT surge.alert('posts', 10, hold => '0')});
my $listener = SurgeAlerts->listen_to($node);

add(0, 6, q{'{1.0, 1.000, 2, NULL, NULL}'::numeric[]});
is(story('count(*) = 2'), '1.0 12 open, NULL 12 open', 'equal keys add up, others do not, and NULL is a key');
$listener->hears('posts', 2);
is_deeply([ map { join ' ', sort keys %$_ } $listener->payloads ], [ ('event id monitor') x 2 ],
	'no notification carries a key');
$listener->quit;

# After the restart, the only rows of that key spell it in another way.
sql(q{UPDATE posts SET key = 1 WHERE key = 1});
$node->restart;
add(1, 5, q{'{1.00, 2}'::numeric[]});
is(story('count(*) = 3 AND max(peak_score) = 17'), '1.0 17 open, NULL 12 open, 2 11 open',
	'a burst goes on after a restart, however its key is written');

sql(q{DELETE FROM posts WHERE key IS NULL});
is(story('count(ended_at) = 1'), '1.0 17 open, NULL 12 ended, 2 11 open', "it ends with its key's last row");

add(10.5, 20, q{'{2}'::numeric[]});
is(story('count(ended_at) = 2 AND max(peak_score) = 25'), '1.0 17 ended, NULL 12 ended, 2 25 open',
	"and when its rows leave the window, though only another key's move the clock");

sql(q{ALTER TABLE posts DISABLE TRIGGER ALL});
add(11, 30, q{'{2.0, 3}'::numeric[]});
is(story('count(*) = 4 AND max(peak_score) = 50'), '1.0 17 ended, NULL 12 ended, 2 50 open, 3 30 open',
	'answers from the table have keys too');

sql(q{ALTER TABLE posts ENABLE TRIGGER ALL, ALTER key TYPE text USING trim_scale(key)});
add(11, 30, q{'{3, four}'::text[]});
like(story('count(*) = 5 AND max(peak_score) = 60'), qr/2 50 open, 3 60 open, four 30 open$/,
	'bursts go on when their keys change type');
sql(q{ALTER TABLE posts ALTER key TYPE int USING replace(key, 'four', '4')::int});
like(story('count(*) = 6'), qr/2 50 open, 3 60 open, four 30 ended, 4 30 open$/,
	'unless they have no value in the new one');

add(12, 10, 'ARRAY(SELECT generate_series(1001, 4000))');
story('count(*) = 3006');
$node->restart;
add(13, 99, q{'{2000}'::int[]});
story('max(peak_score) = 109');
is(sql(q{SELECT count(*), count(DISTINCT key) FROM surge.bursts WHERE ended_at IS NULL}),
	'3003|3003', 'thousands of open bursts come through a restart');
add(30, 1, q{'{1}'::int[]});
story('count(*) = count(ended_at)');
is(sql(q{SELECT count(*) FROM surge.bursts}), 3006, 'and all end');

sub start_afresh
{
	my ($type) = @_;

	sql(qq{
		DROP TABLE posts;
		CREATE TABLE posts (ts timestamptz, x float8, y float8, weight float8, key $type);
		SELECT surge.watch('posts', '1', '10 minutes', ts => 'ts', x => 'x', y => 'y', weight => 'weight',
						   alpha => 0, clock => 'event', per => 'key');
		SELECT surge.alert('posts', 10, hold => '0', max_rise => 1000)});
	return;
}

sub move_to_copy
{
	my $copy = "${database}_again";
	my $dump = PostgreSQL::Test::Utils::tempdir . '/dump';

	sql("CREATE DATABASE $copy");
	$node->command_ok([ 'pg_dump', '-Fc', '-f', $dump, $database ], 'dump');
	$node->command_ok([ 'pg_restore', '-e', '-d', $copy, $dump ], 'restore');
	sql('SELECT surge.unwatch(name) FROM surge.monitors');
	$database = $copy;
	return;
}

sql(q{CREATE TYPE kind AS ENUM ('fire', 'flood')});
start_afresh('kind');
add(0, 20, q{'{fire}'::kind[]});
add(0, 10, q{'{flood}'::kind[]});
story('count(*) = 2');
sql(q{
	BEGIN;
	ALTER TYPE kind RENAME VALUE 'fire' TO 'blaze';
	ALTER TYPE kind RENAME VALUE 'flood' TO 'fire';
	COMMIT});
is(story(q{min(key) = 'blaze'}), 'blaze 20 open, fire 10 open', "open bursts follow an enum's new names");
move_to_copy();
add(1, 1, q{'{blaze, fire}'::kind[]});
is(story('max(peak_score) = 21'), 'blaze 21 open, fire 11 open', 'and so come through a dump');
is(sql('SELECT max_rise FROM surge.alerts'), 1000, "as do the alert's options");

sql(q{CREATE TYPE graded AS (kind kind, grade int)});
start_afresh('graded');
add(0, 20, q{'{"(blaze,1)"}'::graded[]});
story('count(*) = 1');
sql(q{ALTER TYPE kind RENAME VALUE 'blaze' TO 'inferno'});
is(story(q{min(key) LIKE '(inferno%'}), '(inferno,1) 20 open', 'an enum inside a key is followed too');

my %caseless = (
	citext => 'CREATE EXTENSION citext',
	'text COLLATE caseless' =>
	  q{CREATE COLLATION caseless (provider = icu, locale = '@colStrength=secondary', deterministic = false)});
for my $type (sort keys %caseless)
{
  SKIP:
	{
		skip "the server cannot have $type", 3 if $node->psql($database, $caseless{$type}, stderr => \my $unused);
		start_afresh($type);
		add(0, 6, q{'{Fire, FIRE, flood}'::text[]});
		story('count(*) = 1');
		sql('UPDATE posts SET key = lower(key)');
		move_to_copy();
		add(1, 5, q{'{fiRE, Flood}'::text[]});
		is(lc story('count(*) = 2'), 'fire 17 open, flood 11 open', "a burst goes on in any spelling of $type");
	}
}

# Posts with two tags each, and an entity.  Each commit has a marker under a tag of its own.
my $listing = 'SELECT array_agg((key, started_at, peak_at, ended_at, peak_score, round(east - west)) ORDER BY id)::text';
for my $settings (q{'1'}, q{'1 to 2', score => 'surprise', past_window_size => '8 minutes'})
{
	sql(qq{
		DROP TABLE IF EXISTS posts, tested;
		CREATE TABLE posts (ts timestamptz, x float8, y float8, weight float8, tags text[], author int);
		SELECT surge.watch('posts', $settings, window_size => '2 minutes', ts => 'ts', x => 'x', y => 'y',
						   weight => 'weight', clock => 'event', per => 'tags', entity => 'author')});
	sql(q{
		SELECT surge.alert('posts', 7, hold => '1 minute', max_rise => 1.5);
		SELECT setseed(0.15);
		DO $$ BEGIN
			FOR minute IN 0..39 LOOP
				INSERT INTO posts
				SELECT timestamptz '2020-01-01Z' + minute * interval '1 minute', random() * 8, 0, random() * 10,
					   ARRAY[(random() * 5)::int, (random() * 5)::int]::text[], (random() * 20)::int
				FROM generate_series(1, 8)
				UNION ALL
				SELECT timestamptz '2020-01-01Z' + minute * interval '1 minute', 0, 0, 99, ARRAY['at ' || minute], NULL;
				COMMIT;
				CALL until(format('SELECT count(*) > 0 FROM surge.bursts WHERE key = ''at %s''', minute));
			END LOOP;
		END $$;
		CREATE TABLE tested AS
		SELECT * FROM surge.backtest('posts', 7, since => '2020-01-01Z', step => '1 minute', max_rise => 1.5)});
	sql("CALL until('SELECT ($listing FROM surge.bursts) = ($listing FROM tested)')");
	is( sql(q{SELECT count(*) FILTER (WHERE key NOT LIKE 'at %') > 20,
					 count(*) < (SELECT count(*) FROM surge.backtest('posts', 7, NULL, '2020-01-01Z', NULL, '1 minute'))
			  FROM tested}),
		't|t',
		"a backtest gives the bursts that the alert recorded, and max_rise stops some: $settings");
}

done_testing();
