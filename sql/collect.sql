-- surge.collect: serial, parallel, grouped, merged, and as a window function.
SET timezone = 'UTC';
SET datestyle = 'ISO';

CREATE TABLE trips WITH (parallel_workers = 2) AS
SELECT i, timestamptz '2024-01-01' + i * interval '0.36 s' AS ts,
    (hashint4(i) & 1023) / 10.0::float8 AS x, (hashint4(-i) & 1023) / 7.0::float8 AS y,
    CASE WHEN i % 1000 <> 1 THEN i % 5 END::float8 AS weight
FROM generate_series(1, 20000) i;
ANALYZE trips;

-- The cell of 1000 holds every row, so a row that is lost, doubled or changed shows.
CREATE FUNCTION answer(points surge.points) RETURNS surge.region[]
RETURN ARRAY(SELECT surge.find(points, '3', '1 hour'))
    || ARRAY(SELECT surge.find(points, '1000', '1 hour', method => 'grid'));
SET client_min_messages = warning;

SET max_parallel_workers_per_gather = 0;
CREATE TABLE serial AS SELECT answer(surge.collect(ts, x, y, weight)) FROM trips;
SELECT cardinality(answer), (answer[11]).current_count, (answer[11]).past_count,
    (answer[11]).current_weight, (answer[11]).past_weight
FROM serial;
SELECT ts > '2024-01-01 01:00' AS current, count(weight), sum(weight) FROM trips
GROUP BY 1 ORDER BY 1 DESC;

-- Parallel, with the leader left out so that every row crosses between processes.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_leader_participation = off;
EXPLAIN (COSTS OFF) SELECT surge.collect(ts, x, y, weight) FROM trips;
SELECT surge.collect(ts, x, y, weight) AS parallel FROM trips \gset
SELECT answer(:'parallel') = answer AS parallel_agrees FROM serial;
-- A worker that finds no row has no state to hand over.
SELECT surge.collect(ts, x, y) AS lone FROM trips WHERE i = 7 \gset
SELECT current_count FROM surge.find(:'lone', '1', '1 hour');

-- Groups smaller and larger than a block, merged again.
CREATE TABLE parts WITH (parallel_workers = 2) AS
SELECT least(i / 7, 400) + i / 9000 AS part, surge.collect(ts, x, y, weight) AS points
FROM trips GROUP BY 1;
INSERT INTO parts VALUES (-1, NULL);
EXPLAIN (COSTS OFF) SELECT surge.collect(points) FROM parts;
SELECT surge.collect(points) AS merged FROM parts \gset
SELECT answer(:'merged') = answer AS merged_in_parallel_agrees FROM serial;
SET max_parallel_workers_per_gather = 0;
SELECT answer(surge.collect(points ORDER BY part DESC)) = (TABLE serial) AS merged_agrees FROM parts;

-- Skipped rows are counted through workers and merges alike.
RESET client_min_messages;
SELECT count(*) FROM surge.find(:'parallel', '3', '1 hour');
SELECT count(*) FROM surge.find(:'merged', '3', '1 hour');
SET client_min_messages = warning;

-- A window function makes a value from one state many times.
SELECT count(*) AS frames, count(*) FILTER (WHERE
        answer(growing) = (SELECT answer(surge.collect(points)) FROM parts p WHERE p.part <= w.part)
    AND answer(sliding) = (SELECT answer(surge.collect(points)) FROM parts p
                           WHERE p.part BETWEEN w.part - 1 AND w.part)) AS agree
FROM (SELECT part, surge.collect(points) OVER (ORDER BY part) AS growing,
          surge.collect(points) OVER (ORDER BY part ROWS 1 PRECEDING) AS sliding
      FROM parts) w
WHERE part % 100 < 3;
SELECT i, r.current_count
FROM (SELECT i, surge.collect(ts, x, y) OVER (ORDER BY i) AS points FROM trips WHERE i < 1030) w,
    surge.find(points, '1000', '1 hour') r
WHERE i IN (1, 8, 9, 1023, 1024, 1025) ORDER BY i;

-- No value is rounded: a row just below 0.3 stays in the cell that ends there.
SELECT current_count, west FROM surge.find(
    (SELECT surge.collect('2024-01-01', x, 0)
     FROM unnest(ARRAY[0.3::float8 - 1e-16, 0.3, 0.3]) x),
    '0.1', '1 hour', method => 'grid');

-- Like other aggregates, it gives NULL for no rows.
SELECT surge.collect(ts, x, y) IS NULL AS no_rows FROM trips WHERE false;
SELECT surge.collect(points) IS NULL AS only_nulls FROM parts WHERE part = -1;

-- Megabytes of rows that do not shrink, collected and then merged.  Row i weighs i.
CREATE TABLE bulky AS
SELECT surge.collect('2024-01-01', abs(sin(i)), abs(cos(i)), i) AS points
FROM generate_series(1, 300000) i;
SELECT length(points::text) > 4000000 AS large, r.current_count, r.current_weight
FROM (TABLE bulky UNION ALL SELECT surge.collect(points) FROM bulky, generate_series(1, 2)) p,
    surge.find(points, '1000', '1 hour', method => 'grid') r;

-- As groups of a hash table they take little more than their size, which is 4.8 MB in all.
CREATE FUNCTION hashed_kilobytes() RETURNS int LANGUAGE plpgsql SET enable_sort = off SET work_mem = '64MB' AS $$
DECLARE
    plan json;
BEGIN
    EXPLAIN (ANALYZE, FORMAT json) SELECT surge.collect('2024-01-01', abs(sin(i)), abs(cos(i)))
    FROM generate_series(1, 300000) i GROUP BY i % 4 INTO plan;
    RETURN plan -> 0 -> 'Plan' ->> 'Peak Memory Usage';
END $$;
SELECT hashed_kilobytes() BETWEEN 4200 AND 8000 AS compact;

-- The limit: exactly 20 million rows fit.
CREATE TABLE pile AS SELECT surge.collect('2024-01-01', 1, 1) AS points FROM generate_series(1, 100000);
SELECT surge.collect(points)::text::surge.points IS NOT NULL AS fits
FROM pile, generate_series(1, 200);
SELECT surge.collect(points)
FROM (SELECT points FROM pile, generate_series(1, 200) UNION ALL SELECT :'lone') one_more;

DROP FUNCTION answer, hashed_kilobytes;
DROP TABLE trips, serial, parts, bulky, pile;
