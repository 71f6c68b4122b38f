-- surge.significance
SET jit = off;
SET timezone = 'UTC';
SET datestyle = 'ISO';

CREATE FUNCTION draw(seed int, i int) RETURNS float8 IMMUTABLE
RETURN (hashint4(hashint4(seed) # i) & 2147483647) / 2147483648.0::float8;

-- 400 towns with no event: rows come evenly for 4 hours, and crowd towards one corner.
CREATE TABLE quiet AS
SELECT seed, i, timestamptz '2024-01-02' - interval '4 hours' * draw(seed, 3 * i) AS ts,
    10 * draw(seed, 3 * i + 1) ^ 2 AS x, 10 * draw(seed, 3 * i + 2) ^ 2 AS y
FROM generate_series(1, 400) seed, generate_series(1, 40) i;

-- So p-values are uniform: each count is within 3 deviations of 20, 100 and 200.  Rows of equal
-- weight give equal scores, and a tie counts against a region, so theirs are only no smaller.
SELECT weighted, count(*) AS towns,
    count(*) FILTER (WHERE p_value <= 0.05) BETWEEN 7 * weighted AND 33 AS "0.05",
    count(*) FILTER (WHERE p_value <= 0.25) BETWEEN 74 * weighted AND 126 AS "0.25",
    count(*) FILTER (WHERE p_value <= 0.5) BETWEEN 170 * weighted AND 230 AS "0.5"
FROM (SELECT weighted, seed, surge.collect(ts, x, y, 1 + weighted * draw(-seed, i)) AS points
      FROM quiet, generate_series(0, 1) weighted GROUP BY 1, 2) towns,
    surge.significance(points, '2 to 4', '1 hour', 1, '2024-01-02', past_window_size => '3 hours',
        tolerance => 1, replications => 19, seed => seed)
GROUP BY 1 ORDER BY 1;

-- A planted event gets the smallest p-value there is, and what ranks after it does not.
CREATE TABLE planted AS
SELECT i, ts, x, y FROM quiet WHERE seed <= 6
UNION ALL SELECT -i, '2024-01-02', 8 + i / 100.0, 8 FROM generate_series(1, 25) i;
SELECT surge.collect(ts, x, y ORDER BY i) AS points, surge.collect(ts, x, y ORDER BY y) AS shuffled FROM planted \gset
SELECT rank, current_count >= 25 AS planted, CASE WHEN p_value < 0.05 THEN p_value END AS small_p_value
FROM surge.significance(:'points', '1 to 2', '1 hour', 3, past_window_size => '3 hours', tolerance => 1);

-- The regions are those of surge.find.  The seed decides the p-values, and the order of rows does not.
CREATE FUNCTION results(points surge.points, seed int8) RETURNS text[]
RETURN ARRAY(SELECT s::text FROM surge.significance(points, '1 to 2', '1 hour', 5, past_window_size => '3 hours',
    tolerance => 1, replications => 99, seed => seed) s);
SELECT results(:'points', 7) = results(:'shuffled', 7) AS any_order, results(:'points', 7) <> results(:'points', 8) AS seeded,
    results(:'points', NULL) = results(:'points', 0) AS default_seed;
SELECT count(*) AS regions, count(*) FILTER (WHERE to_jsonb(s) - 'p_value' = to_jsonb(f)) AS agree
FROM surge.significance(:'points', '1', '1 hour', NULL, '2024-01-01 23:30', '(0,0),(9,9)', NULL, '2 hours', NULL, 1) s
FULL JOIN surge.find(:'points', '1', '1 hour', NULL, '2024-01-01 23:30', '(0,0),(9,9)', past_offset => '2 hours',
    score => 'surprise') f USING (rank);

-- Three current rows on one point, and no others: chance matches them q ^ 3 of the time.  Rows outside
-- the windows and the area take no part.
SELECT tolerance, round(p_value::numeric, 2) AS p_value, round((tolerance / (1.0 + tolerance)) ^ 3, 2) AS exactly
FROM (VALUES (1.5), (4)) t (tolerance), surge.significance((
        SELECT surge.collect(timestamptz '2024-01-01' + hours * interval '1 hour', x, 0)
        FROM (VALUES (0, 1), (1, 5), (-1, 5), (-3, 5), (0, 20)) v (hours, x), generate_series(1, 3)),
    '1', '1 hour', 1, '2024-01-01', '(0,-1),(9,1)', '1 hour', '2 hours', tolerance, 50000);

-- No rows, or no region.
SELECT count(*) FROM surge.significance(NULL, '1', '1 hour');
SELECT count(*) FROM surge.significance(:'points', '1', '1 hour', at => '2020-01-01');

SELECT surge.significance(NULL, '1', '1 hour', replications => 0);
SELECT surge.significance(NULL, '1', '1 hour', replications => 1000000000);
SELECT surge.significance(NULL, '1', '1 hour', tolerance => 0);

-- It can be cancelled.
BEGIN;
SET LOCAL statement_timeout = '20 ms';
SELECT count(*) FROM surge.significance(:'points', '1 to 8', '1 hour', replications => 100000);
ROLLBACK;

DROP FUNCTION draw, results;
DROP TABLE quiet, planted;
