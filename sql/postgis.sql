-- PostGIS locations: every way of storing the same places gives the same answer, in true metres.
\set ECHO none
\i test/oracle.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned

CREATE EXTENSION postgis;
CREATE DOMAIN mercator AS geometry(Point, 3857);

-- Short decimals, so that many rows lie exactly one box apart, and on the edges of grid cells.
SELECT setseed(0.5);
CREATE TABLE places AS
SELECT i, now() - (i % 2 * 70 + 1) * interval '1 minute' AS ts, (1 + i % 5)::float8 AS weight,
       (-74 + floor(random() * 12)::numeric * 0.0025)::float8 AS x,
       (40.7 + floor(random() * 12)::numeric * 0.0025)::float8 AS y
FROM generate_series(1, 301) AS i;
CREATE TABLE rides (
    ts timestamptz, weight float8, x float8, y float8,
    point point GENERATED ALWAYS AS (point(x, y)) STORED,
    wgs84 geometry(Point, 4326) GENERATED ALWAYS AS (ST_Point(x, y, 4326)) STORED,
    geog geography GENERATED ALWAYS AS (ST_Point(x, y, 4326)) STORED,
    web mercator GENERATED ALWAYS AS (ST_Transform(ST_Point(x, y, 4326), 3857)) STORED,
    utm geometry(Point, 32618) GENERATED ALWAYS AS (ST_Transform(ST_Point(x, y, 4326), 32618)) STORED,
    feet geometry(Point, 2263) GENERATED ALWAYS AS (ST_Transform(ST_Point(x, y, 4326), 2263)) STORED,
    nad83 geography(Point, 4269) GENERATED ALWAYS AS (ST_Transform(ST_Point(x, y, 4326), 4269)) STORED,
    zm geometry(PointZM, 4326) GENERATED ALWAYS AS (ST_PointZM(x, y, 7, 8, 4326)) STORED,
    boxed geometry(PointM, 4326) GENERATED ALWAYS AS (postgis_addbbox(ST_PointM(x, y, 8, 4326))) STORED,
    geog_z geography(PointZ) GENERATED ALWAYS AS (ST_PointZ(x, y, 7, 4326)) STORED);
INSERT INTO rides SELECT ts, weight, x, y FROM places WHERE i <= 150;

CREATE TABLE questions (question text, size text, method text);
INSERT INTO questions VALUES ('degrees', '0.005 deg', 'exact'), ('grid', '0.005 deg', 'grid'),
                             ('metres', '500 m', 'exact');
CREATE VIEW forms AS
SELECT attname::text AS form FROM pg_attribute WHERE attrelid = 'rides'::regclass AND attnum > 4;
SELECT count(surge.watch('rides', size, '1 hour', question, 'ts', NULL, 'x', 'y', 'weight', method => method))
FROM questions;
SELECT count(surge.watch('rides', size, '1 hour', question || ' ' || form, 'ts', form, weight => 'weight',
                         method => method))
FROM questions, forms;
SELECT DISTINCT oracle.await(name) FROM surge.monitors;

-- Half of the rows came by the load, and half come through the trigger.  "at" reads the table.
INSERT INTO rides SELECT ts, weight, x, y FROM places WHERE i > 150;
DELETE FROM rides WHERE weight = 5 AND x < -73.99;
SELECT oracle.follows('degrees');
CREATE FUNCTION scores(monitor text, at timestamptz) RETURNS float8[] LANGUAGE sql
RETURN ARRAY(SELECT score FROM surge.top(monitor, 10, at => at));
SELECT form, string_agg(DISTINCT state, ','), min(cardinality(scores(name, NULL))),
       bool_and(scores(name, NULL) = scores(question, NULL)), bool_and(scores(name, now()) = scores(question, now())),
       bool_and((SELECT srid FROM surge.top(name, 1)) = 4326)
FROM questions CROSS JOIN forms JOIN surge.monitors ON name = question || ' ' || form
GROUP BY form ORDER BY form COLLATE "C";

-- A bare number is in the SRID's own unit, here feet, and so are the regions.
SELECT surge.watch('rides', '1500', '1 hour', 'feet', 'ts', 'feet', filter => 'weight = 1', k => 2);
SELECT oracle.recovers('feet', 'SELECT ts, ST_X(feet), ST_Y(feet), 1 FROM rides WHERE weight = 1');
SELECT srid, round(east - west), current_count = (
    SELECT count(*) FROM rides
    WHERE weight = 1 AND ts > as_of - interval '1 hour'
      AND ST_Intersects(feet, ST_MakeEnvelope(west, south, east, north, srid)))
FROM surge.top('feet', 1);

-- On longitude and latitude it is refused.
SELECT surge.watch('rides', '500', '1 hour', 'bare', 'ts', 'wgs84');
SELECT surge.watch('rides', '500', '1 hour', 'bare', 'ts', 'geog');
SELECT surge.watch('rides', '500', '1 hour', 'bare', 'ts', 'ST_Transform(wgs84, 4269)');
DROP VIEW forms;
DROP FUNCTION scores;
DROP TABLE rides, places, questions;

-- PostGIS measures the boxes of one worldwide monitor along their middles.
CREATE TABLE world (ts timestamptz DEFAULT now(), geom mercator);
INSERT INTO world (geom)
SELECT ST_Transform(ST_Point(lon, lat, 4326), 3857)
FROM (VALUES (30, 0), (-74, 40), (179.999, 60), (-70, -60)) AS v (lon, lat);
SELECT surge.watch('world', size, '1 hour', size) FROM (VALUES ('500 m'), ('50 km')) AS v (size);
SELECT size, oracle.await(size), round(lat),
       abs(ST_Distance(ST_Point(west, lat)::geography, ST_Point(east - 360 * (east > 180)::int, lat)::geography) / metres - 1) < 0.01,
       abs(ST_Distance(ST_Point(west, south)::geography, ST_Point(west, north)::geography) / metres - 1) < 0.01
FROM (VALUES ('500 m', 500), ('50 km', 50000)) AS v (size, metres), surge.top(size),
     LATERAL (SELECT (south + north) / 2 AS lat) AS middle
ORDER BY metres, lat;
DROP TABLE world;
DROP DOMAIN mercator;

-- A geographic SRID on another datum is transformed: this one counts grads from Paris.
CREATE TABLE paris (ts timestamptz DEFAULT now(), geom geometry(Point, 4807));
INSERT INTO paris (geom) VALUES (ST_Transform(ST_Point(2.35, 48.85, 4326), 4807));
SELECT surge.watch('paris', '500 m', '1 hour');
SELECT round((west + east)::numeric / 2, 4), round((south + north)::numeric / 2, 4) FROM surge.top('paris');
DROP TABLE paris;

-- Other shapes count at their centroid, however they are stored.
CREATE TABLE shapes (ts timestamptz DEFAULT now(), geom geometry(Geometry, 4326), geog geography);
ALTER TABLE shapes ALTER geog SET STORAGE external;
SELECT surge.watch('shapes', '0.01 deg', '1 hour', c, 'ts', c, k => 20) FROM unnest('{geom, geog}'::text[]) AS c;
SELECT oracle.await('geom'), oracle.await('geog');
INSERT INTO shapes (geom, geog)
SELECT g, g FROM (SELECT ST_SetSRID(g, 4326) FROM (VALUES
    ('LINESTRING(1 0, 1 2)'::geometry), ('POLYGON((1 1, 3 1, 3 3, 1 3, 1 1))'), ('MULTIPOINT(3 2, 3 4)'),
    ('GEOMETRYCOLLECTION(POINT(9 9), LINESTRING(4 3, 4 5))'), ('LINESTRING(5 5, 5 5)'),
    ('MULTIPOLYGON(EMPTY, ((5 5, 7 5, 7 7, 5 7, 5 5)))'), ('MULTIPOINT(EMPTY, 7 7)'),
    ('MULTILINESTRING(EMPTY, (8 7, 8 9))'), (ST_Buffer('POINT(9 9)'::geometry, 0.5, 5000)),
    ('POLYGON((10 10, 10 10, 10 10, 10 10))'), ('LINESTRING(179 11, -177 11)'),
    ('POINT EMPTY'), ('POLYGON EMPTY'), ('GEOMETRYCOLLECTION EMPTY'), ('GEOMETRYCOLLECTION(POINT EMPTY)'),
    ('MULTIPOLYGON(EMPTY)'), ('POINT(0 0)'), (NULL)) AS v (g)) AS s (g);
INSERT INTO shapes (geom) VALUES ('SRID=4326;CIRCULARSTRING(11 12, 13 12, 11 12)'), (ST_Point('Infinity', 1, 4326));

-- A polygon with an empty hole, which only WKB can spell, is malformed: it is read on the plane or
-- not at all, depending on the version of GEOS.
BEGIN;
INSERT INTO shapes (geog)
SELECT unnest(ARRAY[g, ST_Collect('POLYGON((1 1, 3 1, 3 3, 1 1))', g)])
FROM CAST('01030000000200000004000000' || '00000000000028400000000000002840' || '0000000000002E400000000000002840'
          || '00000000000028400000000000002E40' || '00000000000028400000000000002840' || '00000000' AS geometry) AS g;
ROLLBACK;

SELECT pg_relation_size(reltoastrelid) > 0 AS toasted FROM pg_class WHERE oid = 'shapes'::regclass;
CREATE VIEW centres AS
SELECT name, state, skipped,
       (SELECT string_agg(format('%s %s', round((west + east)::numeric / 2, 1), round((south + north)::numeric / 2, 1)),
                          ', ' ORDER BY south) FROM surge.top(name))
FROM surge.monitors ORDER BY name;
TABLE centres;
SELECT surge.refresh('geom'), surge.refresh('geog');
SELECT oracle.await('geom'), oracle.await('geog');
TABLE centres;
DELETE FROM shapes WHERE ST_NPoints(geom) > 1;
SELECT name, state, rows_held FROM surge.monitors ORDER BY name;
DROP VIEW centres;
DROP TABLE shapes;

-- PostGIS changes its algorithm once it has seen a constant twice, and only the first one objects to
-- an invalid shape.  Equal rows get one verdict all the same, in memory and from the table.
CREATE TABLE fires (id serial, ts timestamptz DEFAULT now(), g geometry(Geometry, 4326));
SELECT surge.watch('fires', '1 km', '1 hour', ts => 'ts', location => 'g',
                   filter => $$ST_Intersects(g, 'SRID=4326;POLYGON((-9 -9,9 -9,9 9,0 12,-9 9,-9 -9))'::geometry)$$);
SELECT oracle.await('fires');
INSERT INTO fires (g) SELECT 'SRID=4326;MULTIPOLYGON(((1 1,3 1,3 3,1 3,1 1)),((2 2,4 2,4 4,2 4,2 2)))'
FROM generate_series(1, 5);
CREATE VIEW agreed AS
SELECT oracle.await('fires'), live = from_table AS same, live IN (0, (SELECT count(*) FROM fires)) AS all_or_none
FROM (SELECT coalesce(sum(current_count), 0) FROM surge.top('fires')) AS l (live),
     (SELECT coalesce(sum(current_count), 0) FROM surge.top('fires', at => now())) AS t (from_table);
TABLE agreed;
\c
DELETE FROM fires WHERE id = 2;
TABLE agreed;

-- The monitor depends on PostGIS's function, also after a change of type.
DROP VIEW agreed;
ALTER TABLE fires ALTER g TYPE geometry(MultiPolygon, 4326);
SELECT count(*) FROM pg_depend WHERE classid = 'pg_trigger'::regclass
                                 AND refobjid = 'ST_Intersects(geometry, geometry)'::regprocedure;
DROP TABLE fires;

SET client_min_messages = warning;
DROP EXTENSION postgis;
DROP SCHEMA oracle CASCADE;
