-- The exchange within one server, whose tables stand for shards.  test/tap has real ones.
\set ECHO none
\i test/oracle.sql
\set ECHO all

-- The shards meet at x = 20.  Each has a burst of its own, and half of a larger one on the border.
CREATE TABLE west (ts timestamptz DEFAULT now(), x float8, y float8, weight float8 DEFAULT 1);
CREATE TABLE east (LIKE west INCLUDING DEFAULTS);
INSERT INTO west (x, y) SELECT 5, 50 FROM generate_series(1, 60);
INSERT INTO west (x, y) SELECT 19, 50 FROM generate_series(1, 40);
INSERT INTO east (x, y) SELECT 20, 50 FROM generate_series(1, 40);
INSERT INTO east (x, y) SELECT 35, 50 FROM generate_series(1, 61);
INSERT INTO east SELECT now() - interval '90 minutes', 35, 50, 2 FROM generate_series(1, 5);
INSERT INTO east SELECT now() - interval '150 minutes', 5, 50, 3 FROM generate_series(1, 5);
SET client_min_messages = warning;
SELECT surge.watch(t, '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight',
                   past_window_size => '61 minutes', method => 'grid')
FROM unnest('{west, east}'::regclass[]) AS t;
RESET client_min_messages;
CREATE VIEW shards AS
SELECT request, reply FROM surge.exchange WHERE monitor = 'west' UNION ALL
SELECT request, reply FROM surge.exchange WHERE monitor = 'east';
CREATE VIEW everything AS
SELECT surge.collect(ts, x, y, weight) AS points FROM (TABLE west UNION ALL TABLE east) AS t;
SELECT oracle.await('west'), oracle.await('east');

SELECT rank, score, west, east, current_count, past_weight, past_count FROM surge.find_across('shards', '3', '1 hour');

-- Windows that the shards' memory does not hold are read from their tables.
SELECT rank, score, west, past_weight FROM surge.find_across('shards', '3', '1 hour', past_offset => '2 hours');
SELECT rank, score, west, past_weight FROM surge.find_across('shards', '3', '2 hours');
SELECT rank, score, west FROM surge.find_across('shards', '3', '1 hour', at => now() - interval '80 minutes');
SELECT rank, score, west FROM surge.find_across('shards', '3', '1 hour', area => '(20,0),(99,99)');

-- A row that is ahead of a shard's clock counts at its time.
INSERT INTO west VALUES (now() + interval '10 hours', 1, 1, 7);
SELECT rank, score, west FROM surge.find_across('shards', '3', '1 hour', at => now() + interval '630 minutes');

-- With too many places to send at once, every kind of answer is still that of surge.find.
SELECT setseed(0.5);
INSERT INTO west SELECT now() - (i % 2 * 80 + 1) * interval '1 minute', 30 * random() * random(), 30 * random()
FROM generate_series(1, 9000) AS i;
INSERT INTO east SELECT now() - (i % 2 * 80 + 1) * interval '1 minute', 30 * random(), 30 * random(), i % 7 / 4.0
FROM generate_series(1, 9000) AS i;
SELECT size, method, score, cardinality(across), across = whole AS same
FROM (VALUES ('3', 'exact', 'burst'), ('3', 'grid', 'burst'), ('3', 'multigrid', 'burst'),
             ('1 to 4', 'exact', 'surprise'), ('2', 'multigrid', 'surprise')) AS q (size, method, score),
     LATERAL (SELECT ARRAY(SELECT r FROM surge.find_across('shards', size, '1 hour', 6, now(), NULL, 0.5, '1 hour', NULL,
                                                           method, score, 1) AS r) AS across,
                     ARRAY(SELECT r FROM everything, surge.find(points, size, '1 hour', 6, now(), NULL, 0.5, '1 hour', NULL,
                                                                method, score, 1) AS r) AS whole) AS answers;

-- More rows than a surge.points can hold.
CREATE VIEW many_shards AS
SELECT request, reply FROM surge.exchange, generate_series(1, 700) WHERE monitor = 'pile';
CREATE TABLE pile AS SELECT now() AS ts, 1.0 AS x, 1.0 AS y FROM generate_series(1, 30000);
SET client_min_messages = warning;
SELECT surge.watch('pile', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', past_window_size => '2 hours');
SELECT oracle.await('pile');
SELECT score, current_count FROM surge.find_across('many_shards', '3', '1 hour');

-- Mistakes.
\set VERBOSITY terse
SELECT surge.find_across('shards', '500 m', '1 hour');
SELECT surge.find_across('west', '3', '1 hour');
SELECT surge.find_across(NULL, '3', '1 hour');
SELECT surge.find_across('surge.exchange', '3', '1 hour');
CREATE TABLE no_shards (request text, reply text);
SELECT surge.find_across('no_shards', '3', '1 hour');
CREATE VIEW lost AS SELECT request, reply FROM surge.exchange WHERE monitor = 'north';
SELECT surge.find_across('lost', '3', '1 hour');
CREATE VIEW garbled AS SELECT request, left(reply, 40) AS reply FROM shards;
SELECT surge.find_across('garbled', '3', '1 hour');
SELECT reply FROM surge.exchange WHERE monitor = 'west' AND request = 'hello';
SELECT surge.watch('pile', '3', '1 hour', 'north', ts => 'ts', x => 'x', y => 'y', per => 'x');
SELECT surge.find_across('lost', '3', '1 hour');
SELECT surge.shard_clock('{west}', '{too, short}');

-- A shard's reply takes what surge.top does, whoever owns the view.
CREATE ROLE regress_surge_coordinator;
GRANT SELECT ON shards, west TO regress_surge_coordinator;
SET ROLE regress_surge_coordinator;
SELECT surge.find_across('shards', '3', '1 hour');
RESET ROLE;
GRANT SELECT ON east TO regress_surge_coordinator;
ALTER TABLE east ENABLE ROW LEVEL SECURITY;
SET ROLE regress_surge_coordinator;
SELECT score, west FROM surge.find_across('shards', '3', '1 hour', area => '(0,40),(99,99)');
RESET ROLE;
BEGIN;
REVOKE EXECUTE ON FUNCTION surge.top FROM PUBLIC;
SET ROLE regress_surge_coordinator;
SELECT surge.find_across('shards', '3', '1 hour');
ROLLBACK;

-- What a Citus coordinator asks of a node.  The recipe's expressions run as whoever sends them.
CREATE FUNCTION runner() RETURNS name IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN current_user; END';
\set recipe '''{m, 00000000, 1e9, 3600000000, 3600000000, 3600000000, 0, event, ts, NULL, x, y, NULL, "public.runner() = ''''regress_surge_coordinator''''", NULL, NULL, NULL, NULL, NULL}'''
SELECT surge.shard_clock('{west}', :recipe) > 0 AS has_rows;
SET ROLE regress_surge_coordinator;
SELECT surge.shard_clock('{west}', :recipe) > 0 AS has_rows;
SELECT surge.shard_clock('{pile}', :recipe);
SELECT surge.shard_standing('{pile}', :recipe);
SELECT surge.shard_clock('{shards}', :recipe);
SELECT surge.shard_watch('{west}', :recipe, true);
RESET ROLE;
SELECT surge.shard_watch('{west}', :recipe, true);
SET ROLE regress_surge_coordinator;
SELECT surge.shard_watch('{}', :recipe, false);
RESET ROLE;
SELECT count(*) FROM surge.monitors WHERE name LIKE 'm/%';
SELECT surge.shard_watch('{}', :recipe, false);
SELECT count(*) FROM surge.monitors WHERE name LIKE 'm/%';

SET client_min_messages = warning;
DROP TABLE west, east, pile, no_shards CASCADE;
DROP VIEW shards, many_shards, lost CASCADE;
DROP FUNCTION runner;
DROP SCHEMA oracle CASCADE;
DROP ROLE regress_surge_coordinator;
