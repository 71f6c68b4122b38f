-- The rows that choose an SRID are found wherever they lie, and a place keeps the Z that it needs.
\pset tuples_only on
\pset format unaligned
SET client_min_messages = warning;
CREATE EXTENSION postgis;

-- The SRID that a monitor on a plane takes.
CREATE FUNCTION chosen(source regclass, filter text DEFAULT NULL) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    monitor text := surge.watch(source, '500', '1 day', ts => 'ts', location => 'geom', filter => filter);
    srid int := (SELECT srid FROM surge.monitor_catalog WHERE name = monitor);
BEGIN
    PERFORM surge.unwatch(monitor);
    RETURN srid;
END $$;

-- Many small partitions, whatever the planner is told.
CREATE TABLE calls (ts timestamptz DEFAULT now(), geom geometry, part int) PARTITION BY LIST (part);
DO $$ BEGIN
    FOR i IN 0 .. 120 LOOP
        EXECUTE format('CREATE TABLE calls_%s PARTITION OF calls FOR VALUES IN (%1$s) WITH (fillfactor = 10)', i);
    END LOOP;
END $$;
INSERT INTO calls (geom, part) SELECT ST_Point(i, 1, 3857), 1 + i % 120 FROM generate_series(1, 1200) AS i;
SELECT chosen('calls');
SET enable_tidscan = off;
SELECT chosen('calls');
RESET enable_tidscan;

-- They do not outvote one that has more rows than all of them.
INSERT INTO calls (geom, part) SELECT ST_Point(i, 1, 2263), 0 FROM generate_series(1, 5000) AS i;
SELECT chosen('calls');
DROP TABLE calls;

-- A table in which few rows have a location, then one in which few rows are left.
CREATE TABLE calls (ts timestamptz DEFAULT now(), geom geometry, id int) WITH (fillfactor = 10, autovacuum_enabled = off);
INSERT INTO calls (id) SELECT generate_series(1, 20000);
SELECT chosen('calls');
UPDATE calls SET geom = ST_Point(1, 1, 3857) WHERE id = 12345;
SELECT chosen('calls');
DELETE FROM calls WHERE geom IS NULL;
SELECT chosen('calls');

-- The rows that pass the filter choose.  While there is none the others do, unless it is about the location.
INSERT INTO calls (geom, id) SELECT ST_Point(1, 1, 2263), -i FROM generate_series(1, 3000) AS i;
SELECT chosen('calls'), chosen('calls', 'id > 0'), chosen('calls', 'id = 0'), chosen('calls', 'ST_SRID(geom) = 0');
DROP TABLE calls;

-- Rows that are all in a foreign child.
CREATE EXTENSION file_fdw;
CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
CREATE TABLE calls (ts timestamptz, geom geometry);
CREATE FOREIGN TABLE old_calls () INHERITS (calls) SERVER files
OPTIONS (program 'echo "2020-01-01,SRID=3857;POINT(1 1)"', format 'csv');
SELECT chosen('calls');
DROP TABLE calls CASCADE;
DROP EXTENSION file_fdw CASCADE;

-- Geocentric: a point, a line about it, and a point that has no Z and so no place.
CREATE TABLE fixes (ts timestamptz DEFAULT now(), geom geometry);
INSERT INTO fixes (geom) VALUES
    (ST_Transform('SRID=4979;POINT Z (-73.9857 40.7484 380)'::geometry, 4978)),
    (ST_Transform('SRID=4979;LINESTRING Z (-73.9957 40.7484 0, -73.9757 40.7484 0)'::geometry, 4978)),
    (ST_Force2D(ST_Transform('SRID=4979;POINT Z (-73.9857 40.7484 0)'::geometry, 4978)));
SELECT surge.watch('fixes', '5 m', '1 hour');
SELECT score, round(((west + east) / 2)::numeric, 4), round(((south + north) / 2)::numeric, 4) FROM surge.top('fixes');
SELECT surge.watch('fixes', '500', '1 hour', 'plane');
RESET client_min_messages;
SELECT surge.watch('fixes', '5 m', '1 hour', 'flat', filter => 'ST_NDims(geom) = 2');
SET client_min_messages = warning;
DROP TABLE fixes;

-- A geography with swapped axes, and the way out that the notice gives.
CREATE TABLE spots (ts timestamptz DEFAULT now(), latlng geography(Point));
INSERT INTO spots (latlng) VALUES ('POINT(40.75 -73.99)');
RESET client_min_messages;
SELECT surge.watch('spots', '5 m', '1 hour');
SELECT surge.watch('spots', '5 m', '1 hour', 'flipped', 'ts', 'ST_FlipCoordinates((latlng)::geometry)');
SELECT round(west::numeric, 2), round(south::numeric, 2) FROM surge.top('flipped');
SET client_min_messages = warning;
DROP TABLE spots;

DROP FUNCTION chosen;
DROP EXTENSION postgis;
