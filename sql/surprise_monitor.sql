-- Monitors with the surprise score, judged by brute force after each change to their table.
\set ECHO none
\i test/oracle.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned
SET timezone = 'UTC';

CREATE FUNCTION draw(i int, n int) RETURNS int IMMUTABLE RETURN (hashint4(i) & 2147483647) % n;

-- A row a minute for four hours, on few places, so that piles and ties abound.
CREATE TABLE stream AS
SELECT i, timestamptz '2024-01-01' + i * interval '1 min' AS ts, draw(3 * i, 8) AS x, draw(3 * i + 1, 6) AS y,
    draw(3 * i + 2, 5) / 2.0::float8 AS weight
FROM generate_series(1, 240) i;
CREATE TABLE calls AS SELECT * FROM stream WHERE i <= 10;

SELECT surge.watch('calls', size, '10 min', name, 'ts', x => 'x', y => 'y', weight => 'weight', k => 3,
    clock => 'event', score => 'surprise', tolerance => tolerance)
FROM (VALUES ('one', '2 x 3', 1), ('several', '1 to 3', 2.5)) v (name, size, tolerance);
SELECT name, oracle.await(name), past_window_size = '2 hours' FROM surge.monitors ORDER BY name;

-- At first the past is empty.  Then rows arrive, and some are taken back or moved.  Not the newest,
-- which would turn the clock back and reload the monitor.
CREATE TABLE verdicts AS SELECT 0 AS step, name, oracle.follows(name) AS verdict FROM surge.monitors;
SELECT format('INSERT INTO calls SELECT * FROM stream WHERE i > %s AND i <= %s', 10 * step, 10 * step + 10),
    format('DELETE FROM calls WHERE i %% 29 = %s AND i %% 10 > 0', step),
    format('UPDATE calls SET x = 7 - x WHERE i %% 31 = %s AND i %% 10 > 0', step),
    format('INSERT INTO verdicts SELECT %s, name, oracle.follows(name) FROM surge.monitors', step)
FROM generate_series(1, 23) step
\set ECHO none
\gexec
\set ECHO all
SELECT name, count(*), count(*) FILTER (WHERE verdict LIKE 'live, right%') AS right,
    count(DISTINCT verdict) AS best_scores
FROM verdicts GROUP BY name ORDER BY name;

-- From the table at an earlier time, within an area, and for more ranks than memory gives.
SELECT name, split_part(oracle.verify(name, at => '2024-01-01 03:00'), ',', 1),
    split_part(oracle.verify(name, area => '(2,1),(6,4)'), ',', 1), split_part(oracle.verify(name, k => 100), ',', 1)
FROM surge.monitors ORDER BY name;

-- The oracle does tell a wrong answer.
SELECT oracle.verify('several', 'SELECT ts, x, y, 2 * weight FROM calls') LIKE 'right%';

SELECT surge.map('several') LIKE '%past: the 2 hours before%';

SET client_min_messages = warning;
DROP TABLE stream, calls, verdicts CASCADE;
DROP FUNCTION draw;
DROP SCHEMA oracle CASCADE;
