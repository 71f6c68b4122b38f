-- surge.find on cases small enough to check by eye.
SET timezone = 'UTC';
SET datestyle = 'ISO';
SET intervalstyle = 'postgres';

-- Five current rows over four past ones near (1, 1), and four new rows near (20, 20).
CREATE TABLE calls (ts timestamptz, x float8, y float8, weight float8);
INSERT INTO calls SELECT '2024-01-01 11:30', 1 + i / 4.0, 1, 1 FROM generate_series(0, 4) i;
INSERT INTO calls SELECT '2024-01-01 10:30', 1.5, 1, 1 FROM generate_series(1, 4);
INSERT INTO calls SELECT '2024-01-01 12:00', 20, 19 + i / 2.0, 0.25 FROM generate_series(0, 3) i;
SELECT surge.collect(ts, x, y) AS points, surge.collect(ts, x, y, weight) AS weighted FROM calls \gset

SELECT * FROM surge.find(:'points', '2', '1 hour');
SELECT rank, score, current_weight, current_count FROM surge.find(:'weighted', '2', '1 hour');
SELECT rank, score FROM surge.find(:'points', '2', '1 hour', k => 1, alpha => 0);
SELECT rank, score, past_weight FROM surge.find(:'points', '2', '1 hour', past_window_size => '4 hours');
SELECT rank, score, past_count FROM surge.find(:'points', '2', '45 minutes', past_offset => '1 day');
SELECT rank, score, west, south FROM surge.find(:'points', '2', '1 hour', method => 'GRID');

-- A window holds its end and not its start.
SELECT at, r.current_count, r.past_count
FROM unnest('{2024-01-01 11:29:59.999999, 2024-01-01 11:30, 2024-01-01 12:29:59.999999,
              2024-01-01 12:30}'::timestamptz[]) at
LEFT JOIN surge.find(:'points', '2', '1 hour', at => at, area => '(0,0),(5,5)') r ON true
ORDER BY at;

-- The default time is that of the newest row in the area.
SELECT score, as_of FROM surge.find(:'points', '2', '1 hour', area => '(0,0),(5,5)');
SELECT score, as_of FROM surge.find(:'points', '2', '1 hour', area => '(-Infinity,10),(Infinity,Infinity)');

-- Nothing to find.
SELECT count(*) FROM surge.find(NULL, '2', '1 hour');
SELECT count(*) FROM surge.find(:'points', '2', '1 hour', area => '(50,50),(60,60)');
SELECT count(*) FROM surge.find(:'points', '2', '1 hour', at => '2030-01-01');
SELECT count(*) FROM surge.find((SELECT surge.collect(NULL, 1, 1)), '2', '1 hour');

-- The paper's tight example: the grid's corner parts four new rows, and each cell has a past row.
SELECT surge.collect(ts::timestamptz, dx * far, dy * far) AS tight
FROM (VALUES ('2024-01-01 12:00', 0.5), ('2024-01-01 10:30', 9.5)) v (ts, far),
    unnest('{-1,1}'::int[]) dx, unnest('{-1,1}'::int[]) dy \gset
SELECT alpha, e.score AS exact, g.score AS grid, g.score / e.score = (1 - alpha) / 4 AS tight
FROM unnest('{0,0.25,0.5,0.875}'::float8[]) alpha,
    surge.find(:'tight', '10', '1 hour', 1, alpha => alpha) e,
    surge.find(:'tight', '10', '1 hour', 1, alpha => alpha, method => 'grid') g;

-- A length is a true length: at 60 degrees north, 0.016 degrees of longitude are 893 m.
SELECT lat, r.current_count, r.srid
FROM unnest('{1,60}'::float8[]) lat,
    surge.find((SELECT surge.collect('2024-01-01', lon, lat) FROM unnest('{179.992,-179.992}'::float8[]) lon),
        '1 km', '1 hour', 1) r;

-- One NOTICE for all unusable rows.  Which they are depends on the size's unit.
SELECT surge.collect(ts::timestamptz, x, y, weight) AS mixed FROM (VALUES
    ('2024-01-01', 10::float8, 10::float8, 1::float8),
    (NULL, 10, 10, 1), ('2024-01-01', NULL, 10, 1), ('2024-01-01', 10, NULL, 1), ('2024-01-01', 10, 10, NULL),
    ('infinity', 10, 10, 1), ('2024-01-01', 'NaN', 10, 1), ('2024-01-01', 10, 10, 'Infinity'),
    ('2024-01-01', 10, 10, -1), ('2024-01-01', 1e10, 10, 1), ('200000-01-01', 10, 10, 1),
    ('2024-01-01', 10, 91, 1), ('2024-01-01', 361, 10, 1), ('2024-01-01', 0, 0, 1)) v (ts, x, y, weight) \gset
SELECT sum(current_count) FROM surge.find(:'mixed', '1', '1 hour');
SELECT sum(current_count) FROM surge.find(:'mixed', '1 km', '1 hour');

-- Bad arguments are refused, even with no rows.
SELECT surge.find(NULL, NULL, '1 hour');
SELECT surge.find(NULL, '5 parsecs', '1 hour');
SELECT surge.find(NULL, '1', NULL);
SELECT surge.find(NULL, '1', '0');
SELECT surge.find(NULL, '1', '1 day -25 hours');
SELECT surge.find(NULL, '1', '1 month');
SELECT surge.find(NULL, '1', '365251 days');
SELECT surge.find(NULL, '1', '2147483647 days');
SELECT surge.find(NULL, '1', '-2147483647 days');
SELECT surge.find(NULL, '1', '1 hour', past_window_size => '1 year');
SELECT surge.find(NULL, '1', '1 hour', past_offset => '59 minutes');
SELECT surge.find(NULL, '1', '1 hour', k => 0);
SELECT surge.find(NULL, '1', '1 hour', k => 1001);
SELECT surge.find(NULL, '1', '1 hour', alpha => 1);
SELECT surge.find(NULL, '1', '1 hour', alpha => -0.1);
SELECT surge.find(NULL, '1', '1 hour', alpha => 'NaN');
SELECT surge.find(NULL, '1', '1 hour', method => 'fast');
SELECT surge.find(NULL, '1', '1 hour', at => 'infinity');
SELECT surge.find(NULL, '1', '1 hour', at => '200000-01-01');
SELECT surge.find(NULL, '1', '1 hour', area => '(NaN,0),(1,1)');
SELECT surge.find(NULL, '1 km', '1 hour', area => '(37.7,-122.5),(37.8,-122.3)');
SELECT surge.find(NULL, '1 km', '1 hour', area => '(-8238310,4970071),(-8230000,4980000)');

-- Infinite intervals are refused: by surge on the servers that have them, else by the parser.
DO $$
DECLARE
    length text;
BEGIN
    FOREACH length IN ARRAY '{infinity,-infinity}'::text[] LOOP
        BEGIN
            PERFORM surge.find(NULL, '1', length::interval);
            RAISE EXCEPTION 'accepted %', length;
        EXCEPTION WHEN invalid_parameter_value OR invalid_datetime_format THEN
            RAISE NOTICE 'refused %', length;
        END;
    END LOOP;
END $$;

-- A long search can be cancelled.
CREATE TABLE crowd AS
SELECT surge.collect(points) AS points
FROM (SELECT surge.collect('2024-01-01', sin(i), cos(i * 0.7)) AS points FROM generate_series(1, 20000) i) p,
    generate_series(1, 100);
BEGIN;
SET LOCAL statement_timeout = '20 ms';
SELECT count(*) FROM crowd, surge.find(points, '0.1', '1 hour', 1000);
ROLLBACK;

DROP TABLE calls, crowd;
