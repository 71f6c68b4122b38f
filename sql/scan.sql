-- Answers from the table: whose writes they see, and how much of it they read and lock.
\pset tuples_only on
\pset format unaligned
CREATE SCHEMA scan;
CREATE ROLE regress_surge_tenant;
GRANT USAGE ON SCHEMA scan TO PUBLIC;
SET search_path = scan;

-- "at" always reads the table.  Each pile's weight says which rows it holds.
CREATE FUNCTION seen(monitor text) RETURNS text LANGUAGE sql RETURN (
    SELECT coalesce(string_agg(current_weight::text, ' ' ORDER BY current_weight), 'none')
    FROM surge.top(monitor, at => '2020-01-10 12:00Z'));
CREATE FUNCTION watch(source regclass, ts text DEFAULT 'ts', weight text DEFAULT 'w') RETURNS text
LANGUAGE sql RETURN surge.watch(source, '1', '1 hour', ts => ts, x => 'x', y => '0', weight => weight,
                                clock => 'event');

CREATE TABLE rides (ts timestamptz DEFAULT '2020-01-10 12:00Z', x float8, w float8, tenant text);
INSERT INTO rides (x, w, tenant) VALUES (0, 1, 'a'), (10, 2, 'b');
SELECT watch('rides');

-- A rewrite makes every row the transaction's own, yet they are the committed ones.
BEGIN;
ALTER TABLE rides ADD id bigserial;
SELECT seen('rides');
SAVEPOINT s;
INSERT INTO rides (x, w) VALUES (0, 100);
SELECT seen('rides');
ROLLBACK TO s;
SELECT seen('rides');
ROLLBACK;
BEGIN;
DELETE FROM rides WHERE w = 1;
ALTER TABLE rides ALTER w TYPE float4;
SELECT seen('rides');
ROLLBACK;

-- No committed row outlasts TRUNCATE, or is in a new table.
SET client_min_messages = warning;
BEGIN;
TRUNCATE rides;
INSERT INTO rides (x, w) VALUES (0, 100);
SELECT seen('rides');
ROLLBACK;
BEGIN;
CREATE TABLE fresh AS TABLE rides;
SELECT watch('fresh');
SELECT seen('fresh');
COMMIT;
SELECT seen('fresh');

-- A policy sees the transaction's own writes, through a subquery or through a function.
CREATE TABLE login AS SELECT 'a' AS tenant;
CREATE FUNCTION logged_in() RETURNS text LANGUAGE plpgsql STABLE AS 'BEGIN RETURN (TABLE login); END';
GRANT ALL ON rides, login TO regress_surge_tenant;
ALTER TABLE rides ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON rides USING (tenant = (TABLE login));
CREATE PROCEDURE change_tenant() LANGUAGE plpgsql AS $$
BEGIN
    SET LOCAL ROLE regress_surge_tenant;
    RAISE WARNING 'as a: %', seen('rides');
    UPDATE login SET tenant = 'b';
    RAISE WARNING 'as b: %', seen('rides');
    INSERT INTO rides (x, w, tenant) VALUES (10, 100, 'b');
    RAISE WARNING 'with a row of its own: %', seen('rides');
    ROLLBACK;
END $$;
CALL change_tenant();
ALTER POLICY own ON rides USING (tenant = logged_in());
CALL change_tenant();

-- So it does through one that is wrongly called IMMUTABLE.
CREATE FUNCTION is_logged_in(name text) RETURNS bool LANGUAGE plpgsql IMMUTABLE
AS 'BEGIN RETURN name = (TABLE login); END';
ALTER POLICY own ON rides USING (is_logged_in(tenant));
CALL change_tenant();

-- Under a policy that reads only the row, a row counts until its deletion is committed.
ALTER POLICY own ON rides USING (tenant = current_setting('app.tenant'));
BEGIN;
SET LOCAL ROLE regress_surge_tenant;
SET LOCAL app.tenant = 'b';
UPDATE rides SET w = 100;
SELECT seen('rides');
ROLLBACK;

-- Neither a policy nor a row that fails keeps a scan from the index on its time.
CREATE TABLE pings AS
SELECT 1578657600 - 600 * i AS t, 0 AS x, '1' AS w FROM generate_series(0, 9999) AS i;
CREATE FUNCTION stamp(int) RETURNS timestamptz LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN to_timestamp($1); END';
CREATE INDEX ON pings (to_timestamp(t));
CREATE INDEX stamped ON pings (stamp(t));
ANALYZE pings;
GRANT SELECT ON pings TO regress_surge_tenant;
ALTER TABLE pings ENABLE ROW LEVEL SECURITY;
CREATE POLICY everyone ON pings USING (true);
CREATE FUNCTION cost(monitor text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    before int8 := pg_stat_get_xact_tuples_returned('pings'::regclass);
    answer text := seen(monitor);
BEGIN
    RETURN answer || CASE WHEN pg_stat_get_xact_tuples_returned('pings'::regclass) > before
                          THEN ', by a full scan' ELSE ', by the index' END;
END $$;
SELECT watch('pings', 'to_timestamp(t)', 'w::float8');
SELECT surge.watch('pings', '1', '1 hour', 'stamped', ts => 'stamp(t)', x => 'x', y => '0');
INSERT INTO pings VALUES (1578657600, 0, 'n/a');
SELECT cost('pings');
SET ROLE regress_surge_tenant;
SELECT cost('pings'), cost('stamped');

-- The caller's search_path has no say in what the time means.
RESET ROLE;
CREATE FUNCTION to_timestamp(float8) RETURNS timestamptz LANGUAGE sql IMMUTABLE RETURN timestamptz 'epoch';
SET ROLE regress_surge_tenant;
SET search_path = scan, pg_catalog;
SELECT cost('pings');
SET search_path = scan;

-- With no index on it, the owner's function is not run as the caller.
RESET ROLE;
DROP INDEX stamped;
CREATE OR REPLACE FUNCTION stamp(int) RETURNS timestamptz LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    RETURN CASE WHEN current_user <> 'regress_surge_tenant' THEN pg_catalog.to_timestamp($1) END;
END $$;
SET ROLE regress_surge_tenant;
SELECT cost('stamped');
RESET ROLE;

-- A time that fails on some row is skipped too.
SELECT surge.watch('pings', '1', '1 hour', 'fragile', ts => 'to_timestamp(t + 0 * w::int)', x => 'x', y => '0');
SELECT cost('fragile');

-- A read locks only the partitions that it needs, also while it looks for the newest row.
CREATE TABLE days (ts timestamptz, x float8, w float8) PARTITION BY LIST (x);
CREATE TABLE days_0 PARTITION OF days FOR VALUES IN (0) PARTITION BY RANGE (ts);
DO $$ BEGIN
    FOR day IN 7..11 LOOP
        EXECUTE format('CREATE TABLE day_%s PARTITION OF days_0 FOR VALUES FROM (%L) TO (%L)', day,
                       format('2020-01-%s 00:00Z', day), format('2020-01-%s 00:00Z', day + 1));
    END LOOP;
END $$;
INSERT INTO days SELECT timestamptz '2020-01-10 12:00Z' - i * interval '24 hours', 0, i + 1
FROM generate_series(0, 3) AS i;
GRANT SELECT ON days TO regress_surge_tenant;
ALTER TABLE days ENABLE ROW LEVEL SECURITY;
CREATE POLICY everyone ON days USING (true);
SELECT watch('days');
CREATE VIEW locked AS
SELECT string_agg(DISTINCT relation::regclass::text, ' ') FROM pg_locks
WHERE pid = pg_backend_pid() AND relation::regclass::text LIKE 'day\_%';
BEGIN;
SELECT seen('days');
TABLE locked;
SET LOCAL ROLE regress_surge_tenant;
SELECT current_weight FROM surge.top('days');
RESET ROLE;
TABLE locked;
COMMIT;

-- With children each window is a query of its own, and no row comes twice when the clocks change.
SET timezone = 'America/New_York';
CREATE TABLE parent (ts timestamp, x float8);
CREATE TABLE child () INHERITS (parent);
INSERT INTO child SELECT timestamp '2020-11-01 06:00' - i * interval '1 minute', 0 FROM generate_series(0, 199) AS i;
SELECT surge.watch('parent', '1', '1 hour', ts => 'ts', x => 'x', y => '0', past_offset => '70 minutes');
SELECT current_count, past_count FROM surge.top('parent', at => '2020-11-01 06:00');

RESET search_path;
DROP SCHEMA scan CASCADE;
DROP ROLE regress_surge_tenant;
