-- The surprise score on seeded streams, against the definition written in plain SQL.
--
-- Coordinates and sizes are whole numbers, so trying every whole corner tries every box, and many
-- rows tie or lie on an edge.  Odd streams lie on Earth, across the antimeridian.
SET jit = off;

CREATE FUNCTION draw(seed int, i int, n int) RETURNS int IMMUTABLE
RETURN (hashint4(hashint4(seed) # i) & 2147483647) % n;

-- Every fifth stream has an empty past.
CREATE TABLE streams AS
SELECT seed, sides, seed % 2 = 1 AS earth,
    concat(sides[1], ' to ' || nullif(sides[cardinality(sides)], sides[1]), CASE seed % 2 WHEN 1 THEN ' deg' END) AS size,
    ('{1,1,1.5,2,4,100}'::float8[])[1 + draw(seed, -2, 6)] AS tolerance,
    interval '5 min' * (1 + draw(seed, -3, 8)) AS past_window_size,
    CASE WHEN seed % 5 = 0 THEN interval '1 day' ELSE interval '10 min' END AS past_offset,
    CASE WHEN seed % 3 = 0 THEN box '(176,2),(183,9)' END AS area,
    timestamptz '2024-01-01 00:40+00' AS at
FROM generate_series(1, 36) seed,
    LATERAL (SELECT (('{"{2}","{4}","{2,4}","{2,4,6}"}'::text[])[1 + draw(seed, -1, 4)])::int[] AS sides) s;

CREATE TABLE events AS
SELECT seed, i, timestamptz '2024-01-01 00:00+00' + interval '1 min' * draw(seed, 4 * i, 45) AS ts,
    x, CASE WHEN earth AND x >= 180 AND i % 4 > 0 THEN x - 360 ELSE x END AS lon,
    1 + draw(seed, 4 * i + 2, 10) AS y, draw(seed, 4 * i + 3, 8) / 2.0::float8 AS weight
FROM streams, generate_series(1, 100) i,
    LATERAL (SELECT CASE WHEN i % 5 = 0 THEN 180 ELSE 174 + draw(seed, 4 * i + 1, 12) END AS x) p;

CREATE TABLE collected AS
SELECT seed, surge.collect(ts, lon, y, weight ORDER BY i) AS points,
    surge.collect(ts, lon, y, weight ORDER BY draw(seed, -i, 1000)) AS shuffled
FROM events GROUP BY seed;

CREATE TABLE methods (method) AS VALUES ('exact'), ('grid'), ('multigrid');

CREATE FUNCTION regions(s streams, points surge.points, method text, at timestamptz, k int)
RETURNS SETOF surge.region
BEGIN ATOMIC
    SELECT * FROM surge.find(points, s.size, '10 min', k, at, s.area, NULL, s.past_window_size,
        s.past_offset, method, 'surprise', s.tolerance);
END;

CREATE FUNCTION surprise(s streams, c float8, p float8) RETURNS float8
BEGIN ATOMIC
    SELECT CASE WHEN c <= r * p + 1e-9 THEN 0
        ELSE c * ln(c / ((c + p) * q)) + CASE p WHEN 0 THEN 0 ELSE p * ln(p / ((c + p) * (1 - q))) END END
    FROM (SELECT s.tolerance * 600 / extract(epoch FROM s.past_window_size) AS r) rate,
        LATERAL (SELECT r / (1 + r) AS q) share;
END;

CREATE FUNCTION holds(b box, x float8, y float8) RETURNS bool IMMUTABLE
RETURN x >= (b[1])[0] AND x < (b[0])[0] AND y >= (b[1])[1] AND y < (b[0])[1];

-- Regions, with their boxes brought back to the range of x.
CREATE TABLE found AS
SELECT seed, method, r.*, round(north - south) AS side,
    box(point(west + turn, south), point(east + turn, north)) AS box
FROM streams s JOIN collected USING (seed), methods, regions(s, points, method, at, 3) r,
    LATERAL (SELECT CASE WHEN west < 0 THEN 360 ELSE 0 END AS turn) t;

-- The rows that still count at each rank.
CREATE TABLE remaining AS
SELECT seed, method, rank, x, y, weight * current::int AS c, weight * (NOT current)::int AS p
FROM streams s JOIN events e USING (seed), methods m, generate_series(1, 3) n (rank),
    LATERAL (SELECT ts > at - interval '10 min' AS current) w
WHERE (current AND ts <= at OR ts > at - past_offset - past_window_size AND ts <= at - past_offset)
    AND (area IS NULL OR area @> point(x, y))
    AND NOT EXISTS (SELECT FROM found f WHERE (f.seed, f.method) = (s.seed, m.method)
                    AND f.rank < n.rank AND holds(f.box, x, y));
ANALYZE streams, found, remaining;

-- Each region's figures are those of the remaining rows in its box.
SELECT method, count(*) AS regions,
    count(*) FILTER (WHERE (current_weight, past_weight) = (c, p) AND abs(f.score - surprise(s, c, p)) < 1e-9) AS recounted
FROM found f JOIN streams s USING (seed) JOIN (
    SELECT seed, method, rank, sum(c) AS c, sum(p) AS p
    FROM found JOIN remaining USING (seed, method, rank) WHERE holds(box, x, y) GROUP BY 1, 2, 3
) t USING (seed, method, rank)
GROUP BY method ORDER BY method;

-- It has the best score of any box that the method may choose, and the smallest size that gives it.
CREATE TABLE best AS
SELECT DISTINCT ON (seed, method, rank) seed, method, rank, side, score
FROM streams s JOIN (
    SELECT seed, method, rank, side, x - dx AS west, y - dy AS south, sum(c) AS c, sum(p) AS p
    FROM remaining JOIN streams USING (seed), unnest(sides) side,
        generate_series(0, side - 1) dx, generate_series(0, side - 1) dy,
        LATERAL (SELECT CASE method WHEN 'exact' THEN 1 WHEN 'grid' THEN side ELSE side / 2 END AS stride) g
    WHERE (x - dx) % stride = 0 AND (y - dy) % stride = 0
    GROUP BY 1, 2, 3, 4, 5, 6
) b USING (seed), surprise(s, c, p) score
WHERE score > 0 AND (method = 'exact' OR NOT EXISTS (
    SELECT FROM found f WHERE (f.seed, f.method) = (b.seed, b.method) AND f.rank < b.rank
    AND area(f.box # box(point(b.west, b.south), point(b.west + b.side, b.south + b.side))) > 0))
ORDER BY seed, method, rank, round(score::numeric, 9) DESC, side;
SELECT method, count(*) AS ranks, count(*) FILTER (WHERE abs(f.score - b.score) < 1e-9 AND f.side = b.side) AS best,
    array_agg(DISTINCT b.side) AS sides
FROM found f FULL JOIN best b USING (seed, method, rank) GROUP BY method ORDER BY method;

-- The order of the rows changes nothing.
SELECT count(*) AS cases, count(*) FILTER (
    WHERE ARRAY(SELECT regions(s, points, method, at, 10)) = ARRAY(SELECT regions(s, shuffled, method, at, 10))) AS agree
FROM streams s JOIN collected USING (seed), methods;

-- Replay has the best score of find at each step.
WITH replayed AS (
    SELECT seed, method, as_of, score
    FROM streams JOIN collected USING (seed), methods,
        surge.replay(points, size, '10 min', '2 min', '2024-01-01 00:05+00', '2024-01-01 01:00+00', 1,
            area, NULL, past_window_size, past_offset, method, 'surprise', tolerance)
), solved AS (
    SELECT seed, method, as_of, score
    FROM streams s JOIN collected USING (seed), methods,
        generate_series(timestamptz '2024-01-01 00:05+00', '2024-01-01 01:00+00', '2 min') t, regions(s, points, method, t, 1)
)
SELECT method, count(*) AS answers, count(*) FILTER (WHERE abs(r.score - s.score) < 1e-9) AS agree
FROM replayed r FULL JOIN solved s USING (seed, method, as_of) GROUP BY 1 ORDER BY 1;

DROP FUNCTION draw, regions, holds, surprise;
DROP TABLE streams, events, collected, methods, found, remaining, best;
