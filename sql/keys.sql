-- Entities and keys: what one session sees.
SET timezone = 'UTC';
SET datestyle = 'ISO';

CREATE FUNCTION await_live(monitor text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1..12000 LOOP
        EXIT WHEN (SELECT state = 'live' FROM surge.monitors WHERE name = monitor);
        PERFORM pg_sleep(0.005);
    END LOOP;
    RETURN (SELECT state FROM surge.monitors WHERE name = monitor);
END $$;

-- One tracker that reports every 6 seconds, and three that each report once.
CREATE TABLE fixes (id serial, ts timestamptz, x float8, y float8, device text);
INSERT INTO fixes (ts, x, y, device)
SELECT '2020-01-01 12:00'::timestamptz - i * interval '6 s', 0, 0, 'parked' FROM generate_series(0, 299) AS i;
INSERT INTO fixes (ts, x, y, device) SELECT '2020-01-01 12:00', 50, 50, 'new ' || i FROM generate_series(1, 3) AS i;
SET client_min_messages = warning;
SELECT surge.watch('fixes', '10', '10 minutes', x => 'x', y => 'y', alpha => 0, clock => 'event', entity => 'device');
SELECT await_live('fixes');
CREATE VIEW fixes_top AS SELECT rank, west, current_weight, past_weight, current_count FROM surge.top('fixes');

-- The parked one counts once in each window, though it has 100 rows there.
TABLE fixes_top;

-- A late row half a window before an entity's first shares its weight with it: 1 + 0.5.
INSERT INTO fixes (ts, x, y, device) VALUES ('2020-01-01 11:55', 90, 90, 'new 1');
TABLE fixes_top;

-- Giving that row to another entity, or to none, gives the weight back.
UPDATE fixes SET device = NULL WHERE x = 90;
TABLE fixes_top;

-- Of two rows at one time, the second in the order of place weighs nothing.
UPDATE fixes SET device = 'new 1', ts = '2020-01-01 12:00' WHERE x = 90;
TABLE fixes_top;

-- The table and a snapshot give the same weights.
SELECT rank, west, current_weight, past_weight FROM surge.top('fixes', at => '2020-01-01 12:00');
SELECT rank, west, current_weight, past_weight FROM surge.find(surge.snapshot('fixes'), '10', '10 minutes', alpha => 0);

-- A monitor with no keys takes none.
SELECT * FROM surge.top_per('fixes');
SELECT surge.snapshot('fixes', 'parked');
SELECT surge.snapshot('fixes', NULL) IS NOT NULL AS null_is_no_key;
DROP TABLE fixes CASCADE;

-- An array counts a row once under each distinct element.  NULL is a key, and an empty array has none.
CREATE TABLE posts (ts timestamptz DEFAULT '2020-01-01 12:00', x float8, y float8, tags text[], author int);
SELECT surge.watch('posts', '10', '1 hour', x => 'x', y => 'y', clock => 'event', per => 'tags');
SELECT await_live('posts');
INSERT INTO posts (x, y, tags, author) VALUES
    (0, 0, '{fire,smoke,fire}', 1), (1, 1, '{fire}', 1), (50, 50, '{fire}', 2), (70, 70, '{}', 3),
    (80, 80, NULL, 4), (81, 81, '{NULL,<b>}', 5);
SELECT key, rank, score, current_count FROM surge.top_per('posts');
SELECT key, rank, score FROM surge.top_per('posts', 1, at => '2020-01-01 12:00');
SELECT key, rank, score FROM surge.top_per('posts', key => 'fire');
SELECT key, rank, score FROM surge.top_per('posts', key => 'fire', area => '(40,40),(60,60)');
SELECT count(*) AS regions FROM surge.top_per('posts', key => 'flood');
SELECT score FROM surge.find(surge.snapshot('posts', 'fire'), '100', '1 hour');
SELECT score FROM surge.find(surge.snapshot('posts', NULL), '100', '1 hour');
SELECT surge.snapshot('posts', 'fire', at => '2020-01-01 11:00')::text = surge.snapshot('posts', 'flood')::text AS empty;
SELECT surge.map('posts', '<b>') LIKE '%<title>posts: &%b&%' AS escaped, surge.map('posts', '<b>') LIKE '%<b>%' AS raw;
SELECT surge.map(points::text, regions::text) = surge.map(points, regions) AS untyped_points_still_draw
FROM surge.snapshot('posts', 'fire') AS points, LATERAL (SELECT array_agg(r) AS regions FROM surge.find(points, '10', '1 hour') AS r) AS found;
SELECT * FROM surge.top('posts');
SELECT surge.snapshot('posts');
SELECT surge.map('posts');

-- Rows past a limit are skipped and counted, and those at it are not.
INSERT INTO posts (x, y, tags) VALUES
    (1, 1, ARRAY[repeat('a', 1025)]), (1, 1, array_fill('b'::text, ARRAY[257])),
    (1, 1, ARRAY[repeat('a', 1024)]), (1, 1, array_fill('b'::text, ARRAY[256]));
SELECT state, rows_held, skipped FROM surge.monitors WHERE name = 'posts';

-- With both options, an entity's previous row is its previous one under that key.
SELECT surge.watch('posts', '10', '1 hour', 'authors', x => 'x', y => 'y', clock => 'event', per => 'tags',
                   entity => 'author', filter => 'author = 1');
SELECT await_live('authors');
SELECT key, score FROM surge.top_per('authors');
SELECT surge.unwatch('authors');

-- Keys that come and go leave no memory behind.
DELETE FROM posts WHERE author IS DISTINCT FROM 2;
SELECT memory_bytes AS before FROM surge.monitors WHERE name = 'posts' \gset
INSERT INTO posts (x, y, tags) SELECT i, i, ARRAY['tag ' || i] FROM generate_series(1, 100000) AS i;
SELECT count(*) AS keys FROM surge.top_per('posts');
SELECT state, memory_bytes / rows_held < 2048 AS small FROM surge.monitors WHERE name = 'posts';
UPDATE posts SET ts = '2020-01-02' WHERE author = 2;
SELECT state, rows_held, memory_bytes - :before < 10000 AS returned FROM surge.monitors WHERE name = 'posts';
DROP TABLE posts;

-- Keys are equal as their type says, whatever their bytes, and show the same in every session.
CREATE TYPE mood AS ENUM ('calm', 'cross');
CREATE TYPE pair AS (a numeric, b text);
CREATE TABLE kinds (ts timestamptz DEFAULT '2020-01-01', x float8 DEFAULT 1, y float8 DEFAULT 1,
                    amount numeric, ratio float8, span interval, moment timestamptz, mood mood, pair pair,
                    bits varbit, spot point, document jsonb);
INSERT INTO kinds (amount, ratio, span, moment, mood, pair, bits, spot, document) VALUES
    (1.0, 0, '1 day', '2020-01-01 12:00+02', 'calm', (1.0, 'a'), '101', '(1,2)', '{"a": 1}'),
    (1.000, '-0', '24 hours', '2020-01-01 10:00+00', 'calm', (1.000, 'a'), '101', '(1,2)', '{"a": 1.0}'),
    (2, 'NaN', '2 days', '2020-01-01 11:00+00', 'cross', (1, 'b'), '1010', '(2,1)', '{"a": 2}');
CREATE VIEW columns AS SELECT attnum, attname::text FROM pg_attribute WHERE attrelid = 'kinds'::regclass AND attnum > 3;
SELECT count(surge.watch('kinds', '10', '1 hour', attname, 'ts', x => 'x', y => 'y', clock => 'event', per => attname))
FROM columns;
SET timezone = 'Asia/Tokyo';
SET intervalstyle = 'iso_8601';
SELECT attname, await_live(attname), (SELECT string_agg(key || ' => ' || score, '; ') FROM surge.top_per(attname))
FROM columns ORDER BY attnum;
SELECT score FROM surge.top_per('amount', key => '1.0000');
SELECT score FROM surge.top_per('moment', key => '2020-01-01 19:00');
SELECT score FROM surge.top_per('mood', key => 'glad');

-- The spelling shown is that of a row in the current window, whichever row brought the key.
CREATE VIEW spelt AS
SELECT attname, (SELECT string_agg(key, '; ') FROM surge.top_per(attname)) AS live,
       (SELECT string_agg(key, '; ') FROM surge.top_per(attname, at => (SELECT max(ts) FROM kinds))) AS from_table
FROM columns WHERE attname IN ('amount', 'ratio', 'span') ORDER BY attnum;
DELETE FROM kinds WHERE amount::text = '1.0';
TABLE spelt;
INSERT INTO kinds (amount, ratio, span) VALUES (1.0, 0, '1 day');
TABLE spelt;
INSERT INTO kinds (ts, amount, ratio, span) SELECT max(ts) + '1 hour', 1.000, '-0', '24 hours' FROM kinds;
TABLE spelt;
SELECT bool_and(state = 'live') AS live FROM surge.monitors;
SELECT surge.watch('kinds', '10', '1 hour', 'both', 'ts', x => 'x', y => 'y', per => '(amount, mood)');
DROP TABLE kinds CASCADE;
DROP TYPE mood, pair;

-- Arrays of any shape or storage; a domain; and text that heeds none of the session's settings.
CREATE DOMAIN labels AS text[];
CREATE TABLE odd (id int, ts timestamptz DEFAULT '2020-01-01Z', x float8 DEFAULT 1, y float8 DEFAULT 1,
                  tags labels, day date, relation regclass, bytes bytea);
SELECT count(surge.watch('odd', '10', '1 hour', per, 'ts', x => 'x', y => 'y', clock => 'event', per => per))
FROM unnest('{tags,day,relation,bytes}'::text[]) AS per;
SELECT await_live(name) FROM surge.monitors;
INSERT INTO odd (id, tags, day, relation, bytes) VALUES
    (1, '[0:1][5:6]={{a,""},{NULL,a}}', '2020-01-02', 'odd', 'ab'),
    (2, ARRAY(SELECT repeat(md5(i::text), 32) FROM generate_series(1, 256) AS i), '2020-01-02', 'odd', 'ab');
SELECT count(*) AS keys, sum(score) AS rows, max(length(key)) AS longest FROM surge.top_per('tags');
DELETE FROM odd WHERE id = 2;
SELECT quote_nullable(key) AS key, score FROM surge.top_per('tags');
SET datestyle = 'German';
SET quote_all_identifiers = on;
SET bytea_output = 'escape';
SELECT name, state, key, (SELECT score FROM surge.top_per(name, key => t.key)) AS read_back
FROM surge.monitors, surge.top_per(name) AS t WHERE name <> 'tags' ORDER BY name;
RESET quote_all_identifiers;
DROP TABLE odd;
DROP DOMAIN labels;

-- Reading a key may run a domain's check.  That is the owner's code, and does not get the reader's rights.
CREATE ROLE regress_keys_owner;
CREATE FUNCTION tell_role(int) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
    RAISE WARNING 'checked as %', current_user;
    RETURN true;
END $$;
CREATE DOMAIN checked AS int CHECK (tell_role(VALUE));
CREATE TYPE wrapped AS (value checked);
CREATE TABLE owned (ts timestamptz, x float8, y float8, key wrapped);
ALTER TABLE owned OWNER TO regress_keys_owner;
SELECT surge.watch('owned', '10', '1 hour', x => 'x', y => 'y', per => 'key');
SELECT count(*) FROM surge.top_per('owned', key => '(1)');

-- Nor does another reader learn its verdict.
CREATE ROLE regress_keys_reader;
GRANT SELECT ON owned TO regress_keys_reader;
SET ROLE regress_keys_reader;
SELECT count(*) FROM surge.top_per('owned', key => '(1)');
SELECT count(*) FROM surge.top_per('owned') WHERE key = '(1)';
RESET ROLE;
DROP TABLE owned;
DROP TYPE wrapped, checked;
DROP FUNCTION tell_role;
DROP ROLE regress_keys_owner, regress_keys_reader;

-- More keys than one reader of them all has searched in its turn, with an entity.
CREATE TABLE many AS
SELECT timestamptz '2020-01-01Z' + i * interval '50 ms' AS ts, i * 7 % 31 AS x, i * 11 % 37 AS y, i % 601 AS key,
       i % 7 AS device
FROM generate_series(1, 120000) AS i;
SELECT surge.watch('many', '4', '1 hour', x => 'x', y => 'y', clock => 'event', per => 'key', entity => 'device');
SELECT await_live('many');
CREATE VIEW compared AS
SELECT count(*) AS keys, count(*) FILTER (WHERE abs(each.score - fresh.score) < 1e-9 AND abs(one.score - fresh.score) < 1e-9) AS equal
FROM surge.top_per('many', 1) AS each
JOIN surge.top_per('many', 1, at => (SELECT max(ts) FROM many)) AS fresh USING (key),
     surge.top_per('many', 1, key) AS one;
TABLE compared;
INSERT INTO many SELECT ts + interval '10 minutes', y, x, key, device FROM many WHERE x = 0;
DELETE FROM many WHERE x = 1 AND y < 20;
TABLE compared;

-- Every key has been read, as by an alert, but not every one has been given an engine.
SELECT state, memory_bytes / rows_held < 150 AS small FROM surge.monitors;
DROP TABLE many CASCADE;

-- These two have one hash.
CREATE TABLE twins (ts timestamptz DEFAULT '2020-01-01', x float8 DEFAULT 1, y float8 DEFAULT 1, id int8);
INSERT INTO twins (id) VALUES (1), (4294967296);
SELECT count(DISTINCT hashint8(id)) AS hashes FROM twins;
SELECT surge.watch('twins', '10', '1 hour', 'as keys', x => 'x', y => 'y', clock => 'event', per => 'id'),
       surge.watch('twins', '10', '1 hour', 'as entities', x => 'x', y => 'y', clock => 'event', entity => 'id');
SELECT await_live('as keys'), await_live('as entities');
SELECT key, score FROM surge.top_per('as keys');
SELECT score FROM surge.top('as entities');
DROP TABLE twins;
DROP FUNCTION await_live;
