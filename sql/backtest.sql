-- surge.backtest against a live alert, against surge.replay, and on every kind of monitor.
\set ECHO none
\i test/stage.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned
SET search_path = stage;
SET timezone = 'UTC';
SET datestyle = 'ISO';
SET intervalstyle = 'postgres';
SET client_min_messages = warning;
SELECT setseed(0.14);

-- Whether two queries give the same bursts, and some.  Ids only have to rise alike.
CREATE FUNCTION same(one text, other text, per_key boolean DEFAULT false) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    listing text := 'SELECT array_agg((started_at, peak_at, ended_at, round(peak_score::numeric, 5),
                                       west, south, east, north, srid, key)::text ORDER BY '
                    || CASE WHEN per_key THEN 'key, ' ELSE '' END || 'id) FROM (%s) AS b';
    a text[];
    b text[];
BEGIN
    EXECUTE format(listing, one) INTO a;
    EXECUTE format(listing, other) INTO b;
    RETURN coalesce(a = b, false);
END $$;

-- Fed a step at a time, an alert records the same bursts: here they drift, join, part and flap.
CALL watch('live', alpha => 0.5);
SELECT surge.alert('live', 8, min_ratio => 1.2, hold => '2 minutes');
DO $$
DECLARE
    piles float8[];
BEGIN
    FOR minute IN 0..59 LOOP
        SELECT array_agg(ARRAY[random() * 14, random() * 12]) INTO piles FROM generate_series(1, 7);
        CALL play('live', minute, piles);
    END LOOP;
END $$;
SELECT await($q$SELECT same($$SELECT * FROM surge.bursts$$,
    $$SELECT * FROM surge.backtest('live', 8, since => '2020-01-01Z', step => '1 minute',
                                   min_ratio => 1.2, hold => '2 minutes')$$)$q$);
SELECT same($$SELECT * FROM surge.bursts$$,
            $$SELECT * FROM surge.backtest_each_row('live', 8, NULL, '2020-01-01Z', NULL, 1, 1.2, '2 minutes')$$);
SELECT count(*) > 15, count(ended) < count(*) FROM bursts;

-- So it does for surprise in a range of sizes, with entities.  The hold is shorter than a step.
CREATE TABLE crowds (ts timestamptz, x float8, y float8, weight float8, device int);
SELECT surge.watch('crowds', '1 to 3', '2 minutes', ts => 'ts', x => 'x', y => 'y', weight => 'weight', k => 50,
                   clock => 'event', score => 'surprise', past_window_size => '8 minutes', entity => 'device');
SELECT surge.alert('crowds', 9, hold => '20 seconds');
DO $$ BEGIN
    FOR minute IN 0..39 LOOP
        INSERT INTO crowds
        SELECT timestamptz '2020-01-01Z' + minute * interval '1 minute',
               random() * 40, random() * 4, random() * 12, random() * 25
        FROM generate_series(1, 12);

        -- Markers must be too far apart for one box.
        PERFORM nextval('markers') FROM generate_series(1, 3);
        CALL play('crowds', minute);
    END LOOP;
END $$;
SELECT await($q$SELECT same($$SELECT * FROM surge.bursts WHERE monitor = 'crowds'$$,
    $$SELECT * FROM surge.backtest('crowds', 9, since => '2020-01-01Z', step => '1 minute', hold => '20 seconds')$$)$q$);
SELECT count(*) > 15, count(DISTINCT round(east - west)) FROM surge.bursts WHERE monitor = 'crowds' AND north < 70;

-- Ten hours of rows, stored out of order, around the night when New York's clocks go back.
CREATE TABLE rides AS
SELECT timestamptz '2020-11-01 01:00Z' + floor(random() * 36000) * interval '1 s' AS ts,
       round(random() * 12 * 4096) / 4096 AS x, round(random() * 2 * 4096) / 4096 AS y,
       1 + round(random() * 4096) / 1024 AS w,
       (random() * 2)::int AS kind, (random() * 30)::int AS device
FROM generate_series(1, 1500);
CREATE FUNCTION monitor(name text, source regclass DEFAULT 'rides', ts text DEFAULT 'ts',
                        weight text DEFAULT 'w', filter text DEFAULT NULL, entity text DEFAULT NULL,
                        per text DEFAULT NULL) RETURNS text
LANGUAGE sql RETURN surge.watch(source, '1', '15 minutes', name, ts => ts, x => 'x', y => 'y',
                                weight => weight, filter => filter, k => 4, entity => entity, per => per);
SELECT monitor('rides');

-- By default it runs from the first full past to the newest row, three times a window.
SELECT same($$SELECT * FROM surge.backtest('rides', 14)$$,
            $$SELECT b.* FROM (SELECT min(ts), max(ts) FROM rides) AS r,
                   surge.backtest('rides', 14, NULL, min + '30 minutes', max, '5 minutes', 1, NULL, '1 minute') AS b$$),
       same($$SELECT * FROM surge.backtest('rides', 14)$$,
            $$SELECT * FROM surge.backtest('rides', 14, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)$$);

-- A hold runs out between two answers, on the wall clock too: a year later it is another burst.
CREATE TABLE yearly AS SELECT make_timestamptz(year, 1, 1, 0, 0, 0) AS ts, 0 AS x, 0 AS y, 20 AS w
FROM generate_series(2018, 2020) AS year;
SELECT monitor('yearly', 'yearly');
SELECT started_at, ended_at FROM surge.backtest_each_row('yearly', 14, since => '2018-01-01Z');
SELECT surge.watch('rides', '1', '15 minutes', 'by rows', ts => 'ts', x => 'x', y => 'y', weight => 'w', k => 4,
                   clock => 'event');
SELECT same($$SELECT * FROM surge.backtest('rides', 11)$$, $$SELECT * FROM surge.backtest('by rows', 11)$$);

-- With no hold, a burst is open at just those steps at which replay has a region that qualifies.
CREATE TABLE answers AS
SELECT r.* FROM (SELECT surge.collect(ts, x, y, w) AS points, min(ts) FROM rides) AS c,
     surge.replay(points, '1', '15 minutes', '5 minutes', min + '30 minutes', k => 4) AS r;
CREATE TABLE found AS SELECT * FROM surge.backtest('rides', 14, hold => '0');
SELECT count(*), bool_and(qualifies = EXISTS (
           SELECT FROM found WHERE started_at <= as_of AND as_of < coalesce(ended_at, 'infinity')))
FROM (SELECT as_of, max(score) >= 14 AS qualifies FROM answers GROUP BY 1) AS steps;
SELECT bool_and((peak_at, peak_score, west, north) IN (SELECT as_of, score, west, north FROM answers)),
       min(id), max(id) = count(*), min(monitor), min(min_score) FROM found;

-- A row that is ahead of the wall clock, unusable or failing neither counts nor ends the history.
CREATE TABLE untidy AS SELECT ts, x, y, w::text FROM rides
UNION ALL VALUES ('2999-01-01'::timestamptz, 0, 0, '99'), ('2021-01-01', 0, 0, 'n/a'), ('2019-01-01', NULL, 0, '1');
SELECT monitor('untidy', 'untidy', weight => 'w::float8');
SELECT same($$SELECT * FROM surge.backtest('untidy', 14)$$, $$SELECT * FROM surge.backtest('rides', 14)$$);

-- A time with no zone is read in the monitor's, here across the night when an hour comes twice.
CREATE TABLE local AS SELECT ts AT TIME ZONE 'America/New_York' AS ts, x, y, w FROM rides;
CREATE TABLE zoned AS SELECT ts AT TIME ZONE 'America/New_York' AS ts, x, y, w FROM local;
SET timezone = 'America/New_York';
SELECT monitor('local', 'local'), monitor('zoned', 'zoned');
SET timezone = 'UTC';
SELECT same($$SELECT * FROM surge.backtest('local', 14)$$, $$SELECT * FROM surge.backtest('zoned', 14)$$);

-- Entities weigh rows as lag() does, from before "since" too.
CREATE TABLE weighed AS
SELECT ts, x, y, w * least(1, extract(epoch FROM ts - lag(ts) OVER (PARTITION BY device ORDER BY ts, x, y, w)) / 900) AS w
FROM rides;
SELECT monitor('devices', entity => 'device'), monitor('weighed', 'weighed');
SELECT same($$SELECT * FROM surge.backtest('devices', 9, since => '2020-11-01 03:00Z')$$,
            $$SELECT * FROM surge.backtest('weighed', 9, since => '2020-11-01 03:00Z')$$);

-- Each key has the bursts of a monitor that is filtered to it.
SELECT monitor('kinds', per => 'nullif(kind, 0)'), count(monitor('kind ' || k, filter => 'kind = ' || k))
FROM generate_series(0, 2) AS k;
SELECT same($$SELECT * FROM surge.backtest('kinds', 9, NULL, '2020-11-01 02:00Z', '2020-11-01 11:00Z', max_rise => 1.2)$$,
            $$SELECT id, started_at, peak_at, ended_at, peak_score, west, south, east, north, srid, nullif(k, 0)::text AS key
              FROM generate_series(0, 2) AS k,
                   surge.backtest('kind ' || k, 9, NULL, '2020-11-01 02:00Z', '2020-11-01 11:00Z', max_rise => 1.2)$$, true);

-- Under row-level security it is of the caller's rows.
CREATE ROLE regress_surge_tester;
SET ROLE regress_surge_tester;
SELECT * FROM surge.backtest('rides', 9);
RESET ROLE;
GRANT SELECT ON rides TO regress_surge_tester;
ALTER TABLE rides ENABLE ROW LEVEL SECURITY;
CREATE POLICY one_kind ON rides USING (kind = 1);
CREATE TABLE of_kind AS SELECT * FROM surge.backtest('kind 1', 9);
GRANT SELECT ON of_kind TO regress_surge_tester;
BEGIN READ ONLY;
SET LOCAL ROLE regress_surge_tester;
SELECT same($$SELECT * FROM surge.backtest('rides', 9)$$, 'TABLE of_kind');
COMMIT;

-- More rows than the sort may hold give the same, also when the scan has to start again.
CREATE TABLE large AS SELECT ts, 99 AS x, y, '0' AS w FROM rides, generate_series(1, 50) UNION ALL TABLE untidy;
SELECT monitor('large', 'large', weight => 'w::float8');
SET work_mem = '64kB';
SELECT same($$SELECT * FROM surge.backtest('large', 14)$$, $$SELECT * FROM surge.backtest('rides', 14)$$);
RESET work_mem;

-- "every" against a trial of each score that occurs.  A long hold makes low thresholds join bursts.
CREATE FUNCTION judge(monitor text, every interval, hold interval, max_rise float8 DEFAULT NULL) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    call text := format('SELECT * FROM surge.backtest(%L, %%s, since => ''2020-11-01 02:00Z'',
                         until => ''2020-11-01 08:00Z'', hold => %L, max_rise => %L)', monitor, hold, max_rise);
    allowed int := floor(6 * 3600 / extract(epoch FROM every));
    set_by_every text := format(call, format('every => %L', every));
    chosen float8;
    trial float8;
    bursts int;
    agrees boolean;
BEGIN
    EXECUTE format('SELECT min(min_score) FROM (%s) AS b', set_by_every) INTO chosen;
    agrees := same(set_by_every, format(call, quote_literal(chosen)));
    FOR trial IN SELECT DISTINCT score
                 FROM (SELECT surge.collect(ts, x, y, w) AS points FROM rides
                       GROUP BY CASE WHEN monitor = 'kinds' THEN kind END) AS c,
                      surge.replay(points, '1', '15 minutes', '5 minutes', '2020-11-01 02:00Z', '2020-11-01 08:00Z', 4)
                 ORDER BY 1 DESC LOOP
        EXECUTE format('SELECT count(*) FROM (%s) AS b', format(call, quote_literal(trial))) INTO bursts;
        IF bursts > allowed THEN
            RETURN CASE WHEN chosen > trial AND chosen < trial * (1 + 1e-15) AND agrees
                        THEN 'just above the first that gives too many' ELSE 'wrong' END;
        END IF;
    END LOOP;
    RETURN CASE WHEN chosen = 0 AND agrees THEN '0, as none gives too many' ELSE 'wrong' END;
END $$;
SELECT monitor, every, hold, max_rise, judge(monitor, every, hold, max_rise)
FROM (VALUES ('rides', interval '3 hours', interval '0', NULL::float8), ('rides', '15 minutes', '0', NULL),
             ('rides', '20 minutes', '12 minutes', NULL), ('rides', '30 minutes', '30 minutes', 1),
             ('rides', '1 hour', '1 hour', NULL), ('rides', '10 minutes', '2 hours', NULL),
             ('kinds', '20 minutes', '10 minutes', NULL)) AS v (monitor, every, hold, max_rise);

-- The same holds where the answers come at uneven times.
CREATE TABLE uneven AS SELECT * FROM surge.backtest_each_row('rides', every => '20 minutes', hold => '3 minutes');
SELECT same('TABLE uneven', format($$SELECT * FROM surge.backtest_each_row('rides', %L, hold => '3 minutes')$$, min(min_score))),
       count(*) <= 28, bool_and(started_at IN (SELECT ts FROM rides)),
       (SELECT count(*) > 28 FROM surge.backtest_each_row('rides', (SELECT min(min_score) - 1e-9 FROM uneven), hold => '3 minutes'))
FROM uneven;

-- Where equal peaks are too many, the threshold is above them all.
RESET client_min_messages;
SELECT * FROM surge.backtest('live', every => '20 minutes');

-- Bad input, and no history.
SELECT * FROM surge.backtest('nowhere', 10);
SELECT * FROM surge.backtest(NULL, 10);
SELECT * FROM surge.backtest('live');
SELECT * FROM surge.backtest('live', 10, '1 hour');
SELECT * FROM surge.backtest('live', every => '1 month');
SELECT * FROM surge.backtest('live', every => '30 minutes');
SELECT * FROM surge.backtest('live', 10, since => '2020-01-02');
SELECT * FROM surge.backtest('live', 10, until => '2020-01-01 00:01');
SELECT * FROM surge.backtest('live', 10, since => '2020-01-02', until => '2020-01-01');
SELECT * FROM surge.backtest('live', 10, until => 'infinity');
SELECT * FROM surge.backtest('live', 10, step => '0');
SELECT * FROM surge.backtest('live', 10, step => '1 us');
SELECT * FROM surge.backtest('live', 10, max_rise => 0);
SELECT count(*) FROM surge.backtest('live', 10, since => '2020-01-02', until => '2020-01-03');

-- It can be cancelled.
BEGIN;
SET LOCAL statement_timeout = '50 ms';
SELECT count(*) FROM surge.backtest('rides', 0, step => '4 ms');
ROLLBACK;

RESET search_path;
SET client_min_messages = warning;
DROP SCHEMA stage CASCADE;
DROP ROLE regress_surge_tester;
