-- The surprise score and ranges of sizes, in surge.find and surge.replay.
-- surprise_oracle.sql checks the answers on seeded streams.
SET timezone = 'UTC';
SET datestyle = 'ISO';
SET intervalstyle = 'postgres';

-- For 13 hours, 100 rows an hour at x = 10 and 1 at x = 50.  In the last they gain 50 and 11.
CREATE TABLE places AS
SELECT surge.collect(timestamptz '2024-01-02' - hour * interval '1 hour', x, 0) AS points
FROM (VALUES (10, 100, 50), (50, 1, 11)) v (x, usual, gain), generate_series(0, 12) hour,
    generate_series(1, usual + gain * (hour = 0)::int);

-- Burst prefers the busy place, and surprise the quiet one.  Its past is 12 windows unless given.
SELECT s.score AS kind, tolerance, rank, round(r.score::numeric, 4) AS score, (west + east) / 2 AS x, current_count, past_count
FROM places, (VALUES ('burst', 2), ('surprise', 1), ('Surprise', 2), ('surprise', 12)) s (score, tolerance),
    surge.find(points, '4', '1 hour', score => s.score, tolerance => s.tolerance) r;

-- The same two figures for the quiet place, from the definition.
SELECT round(12 * ln(12 / (24 * q)) + 12 * ln(12 / (24 * (1 - q))), 4) FROM (VALUES (1 / 13.0), (2 / 14.0)) v (q);

-- alpha has no effect, and a past that is given is used.
SELECT round(score::numeric, 4) AS score, past_count
FROM places, (VALUES (0.9, NULL), (0, interval '3 hours')) v (alpha, past),
    surge.find(points, '4', '1 hour', alpha => alpha, past_window_size => past, score => 'surprise');

-- NULL is the default, for every optional argument of either form.
SELECT ARRAY(SELECT surge.find(points, '4', '1 hour')) = ALL (VALUES
        (ARRAY(SELECT surge.find(points, '4', '1 hour', NULL, NULL, NULL, NULL, NULL, NULL, NULL))),
        (ARRAY(SELECT surge.find(points, '4', '1 hour', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)))) AS find,
    ARRAY(SELECT surge.replay(points, '4', '1 hour')) = ALL (VALUES
        (ARRAY(SELECT surge.replay(points, '4', '1 hour', k => NULL, alpha => NULL, method => NULL))),
        (ARRAY(SELECT surge.replay(points, '4', '1 hour', k => NULL, score => NULL, tolerance => NULL)))) AS replay,
    ARRAY(SELECT surge.find(points, '4', '1 hour', score => 'surprise'))
        = ARRAY(SELECT surge.find(points, '4', '1 hour', score => 'surprise', tolerance => NULL)) AS tolerance
FROM places;

-- Each region takes the smallest size that holds its crowd: of 20 rows over 1.6 km, and of 10 over 100 m.
SELECT surge.collect('2024-01-01', lon + metres * (i % 2) / 111320.0, 0.1) AS crowds
FROM (VALUES (1, 1600, 20), (2, 100, 10), (3, 400, 5)) v (lon, metres, n), generate_series(1, n) i \gset
SELECT rank, current_count, round((north - south) * 111000) AS metres
FROM surge.find(:'crowds', '250 m to 2 km', '1 hour', score => 'surprise');
SELECT rank, current_count, round((north - south) * 111000) AS metres
FROM surge.replay(:'crowds', '300 to 1700 m', '1 hour', k => 5, score => 'surprise');

-- Bad arguments.
SELECT surge.find(NULL, '1', '1 hour', score => 'suprise');
SELECT surge.find(NULL, '1', '1 hour', score => 'surprise', tolerance => 0.99);
SELECT surge.replay(NULL, '1', '1 hour', score => 'surprise', tolerance => 'NaN');
SELECT surge.find(NULL, '1', '1 hour', score => 'surprise', tolerance => 'Infinity');
SELECT surge.find(NULL, '2 km to 250 m', '1 hour', score => 'surprise');
SELECT surge.find(NULL, '250 m to 2 x 1 km', '1 hour', score => 'surprise');
SELECT surge.find(NULL, '250 m to 1 deg', '1 hour', score => 'surprise');
SELECT surge.find(NULL, '10 m to 2 km', '1 hour', score => 'surprise');
SELECT surge.find(NULL, '250-500 m', '1 hour', score => 'surprise');
SELECT surge.find(NULL, '250 m to 2 km', '1 hour');
SELECT surge.find(NULL, '1', '36500 days', score => 'surprise');

-- One grant governs both forms of a function.
BEGIN;
CREATE ROLE regress_surge_finder;
REVOKE EXECUTE ON FUNCTION
    surge.find(surge.points, text, interval, int, timestamptz, box, float8, interval, interval, text) FROM PUBLIC;
SET ROLE regress_surge_finder;
SELECT count(*) FROM surge.replay(NULL, '1', '1 hour', score => 'surprise');
SELECT count(*) FROM surge.find(NULL, '1', '1 hour', score => 'surprise');
ROLLBACK;

DROP TABLE places;

-- The signs for degrees and times are read in any server encoding.
SELECT current_database() AS home \gset
CREATE DATABASE regress_surge_latin1 ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0;
\c regress_surge_latin1
CREATE EXTENSION surge;
SELECT round(((east - west) / (north - south))::numeric, 2) AS shape
FROM (VALUES (U&'0.01\00B0'), (U&'0.02\00A0\00D7 0.01\00B0')) v (size),
    surge.find((SELECT surge.collect('2024-01-01', 1, 1)), size, '1 hour');
\c :home
DROP DATABASE regress_surge_latin1 WITH (FORCE);
