-- Which changes to partitions a monitor takes in its stride, and which make it reload.
\set ECHO none
\i test/oracle.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned

-- A row that was skipped and then deleted stays in "skipped" until the next load.
CREATE PROCEDURE oracle.leave_witness() LANGUAGE plpgsql AS $$
BEGIN
    PERFORM oracle.await('rides');
    INSERT INTO rides (x, weight) VALUES (0, -1);
    DELETE FROM rides WHERE weight = -1;
END $$;
CREATE PROCEDURE oracle.judge(INOUT verdict text DEFAULT NULL) LANGUAGE plpgsql AS $$
BEGIN
    verdict := CASE WHEN (SELECT skipped <> '{}' FROM surge.monitors)
                    THEN 'kept: ' || oracle.follows('rides')
                    ELSE 'reloaded: ' || oracle.recovers('rides') END;
    COMMIT;
    CALL oracle.leave_witness();
END $$;

CREATE TABLE rides (ts timestamptz DEFAULT now(), x int, y int DEFAULT 1, weight int DEFAULT 1)
    PARTITION BY LIST (x);
CREATE TABLE current PARTITION OF rides FOR VALUES IN (0);
CREATE TABLE old_1 PARTITION OF rides FOR VALUES IN (1);
CREATE TABLE old_2 PARTITION OF rides FOR VALUES IN (2);
CREATE TABLE old_3 PARTITION OF rides FOR VALUES IN (3);
CREATE TABLE old_4 PARTITION OF rides FOR VALUES IN (4);
CREATE INDEX old_1_ts ON old_1 (ts);
INSERT INTO rides (x) VALUES (0);
INSERT INTO rides (ts, x) SELECT now() - interval '1 day', generate_series(1, 4);
SELECT surge.watch('rides', '100', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight');
CALL oracle.leave_witness();

-- Partitions that hold none of its rows are rewritten, emptied, detached and dropped.
VACUUM FULL old_1;
CALL oracle.judge();
CLUSTER old_1 USING old_1_ts;
ALTER TABLE old_2 SET UNLOGGED;
INSERT INTO rides (ts, x) VALUES (now() - interval '1 day', 2);
TRUNCATE old_2;
CALL oracle.judge();
ALTER TABLE rides DETACH PARTITION old_3;
ALTER TABLE rides DETACH PARTITION old_4 CONCURRENTLY;
DROP TABLE old_2;
CALL oracle.judge();

-- New ones: made in place, attached empty, made and fed at once, and two levels down.
CREATE TABLE new_1 PARTITION OF rides FOR VALUES IN (11);
CALL oracle.judge();
CREATE TABLE new_2 (LIKE rides INCLUDING DEFAULTS);
INSERT INTO new_2 (x) VALUES (12);
DELETE FROM new_2;
ALTER TABLE rides ATTACH PARTITION new_2 FOR VALUES IN (12);
INSERT INTO rides (x, weight) VALUES (11, 2), (12, 4);
CALL oracle.judge();
BEGIN;
CREATE TABLE new_3 PARTITION OF rides FOR VALUES IN (13) PARTITION BY LIST (y);
CREATE TABLE new_3_all PARTITION OF new_3 DEFAULT;
INSERT INTO rides (x, weight) VALUES (13, 8);
COMMIT;
CALL oracle.judge();

-- An old one is used again, and one whose rows have all been deleted is dropped.
BEGIN;
TRUNCATE old_1;
INSERT INTO rides (x, weight) VALUES (1, 16);
COMMIT;
CALL oracle.judge();
DELETE FROM rides WHERE x = 13;
DROP TABLE new_3;
CALL oracle.judge();

-- What is rolled back changes nothing, even if the transaction read the monitor meanwhile.
BEGIN;
DROP TABLE new_1;
SELECT score FROM surge.top('rides');
ROLLBACK;
BEGIN;
SAVEPOINT s;
CREATE TABLE brief PARTITION OF rides FOR VALUES IN (20);
INSERT INTO rides (x, weight) VALUES (20, 1000);
ROLLBACK TO s;
COMMIT;
CALL oracle.judge();

-- A partition that does hold rows leaves, is emptied, or comes with them.
ALTER TABLE rides DETACH PARTITION new_1;
CALL oracle.judge();
TRUNCATE new_2;
CALL oracle.judge();
ALTER TABLE rides ATTACH PARTITION new_1 FOR VALUES IN (11);
CALL oracle.judge();

-- A row that is ahead of the clock is one of its rows.
INSERT INTO rides (ts, x) VALUES (now() + interval '1 day', 12);
TRUNCATE new_2;
CALL oracle.judge();

-- Second changes in one transaction, which leave the catalogs looking as the first did.
BEGIN;
CREATE TABLE twice_1 PARTITION OF rides FOR VALUES IN (21);
INSERT INTO rides (x, weight) VALUES (21, 1000);
TRUNCATE twice_1;
COMMIT;
CALL oracle.judge();
BEGIN;
TRUNCATE twice_1;
INSERT INTO rides (x, weight) VALUES (21, 1000);
TRUNCATE twice_1;
COMMIT;
CALL oracle.judge();
BEGIN;
CREATE TABLE twice_2 PARTITION OF rides FOR VALUES IN (22);
ALTER TABLE twice_2 DISABLE TRIGGER surge_rides;
INSERT INTO rides (x, weight) VALUES (22, 32);
ALTER TABLE twice_2 ENABLE ALWAYS TRIGGER surge_rides;
COMMIT;
CALL oracle.judge();

-- IF NOT EXISTS meets a partition that came with rows, and is empty just then.
CREATE TABLE twice_3 (LIKE rides INCLUDING DEFAULTS);
INSERT INTO twice_3 (x, weight) VALUES (23, 64);
BEGIN;
ALTER TABLE rides ATTACH PARTITION twice_3 FOR VALUES IN (23);
SAVEPOINT s;
TRUNCATE twice_3;
CREATE TABLE IF NOT EXISTS twice_3 PARTITION OF rides FOR VALUES IN (23);
ROLLBACK TO s;
COMMIT;
CALL oracle.judge();
CREATE TABLE IF NOT EXISTS new_4 PARTITION OF rides FOR VALUES IN (14);
CALL oracle.judge();

-- A rewrite that brings old rows into the windows, while no partition holds any.
UPDATE rides SET ts = ts - interval '1 day';
ALTER TABLE rides ALTER ts TYPE timestamptz USING ts + interval '1 day';
CALL oracle.judge();

-- The same where each partition's columns had been changed once already, before a write.
CREATE TABLE trips (ts timestamptz, x int, y int DEFAULT 1, weight int DEFAULT 1) PARTITION BY LIST (x);
CREATE TABLE trips_all PARTITION OF trips DEFAULT;
INSERT INTO trips SELECT now() - interval '1 day', generate_series(1, 2);
SET client_min_messages = warning;
SELECT surge.watch('trips', '100', '1 hour', ts => 'ts', x => 'x', y => 'y');
RESET client_min_messages;
SELECT oracle.await('trips');
BEGIN;
ALTER TABLE trips ALTER ts SET STATISTICS 10;
DELETE FROM trips WHERE x = 1;
ALTER TABLE trips ALTER ts TYPE timestamptz USING ts + interval '1 day';
COMMIT;
SELECT oracle.recovers('trips');
DROP TABLE trips;

-- A transaction that alternates DDL and writes grows by little more than its rows.
CREATE VIEW oracle.memory AS
SELECT sum(used_bytes) AS bytes FROM pg_backend_memory_contexts WHERE name ~ '^surge|Transaction';
DO $$
DECLARE
    before int8;
BEGIN
    FOR i IN 0..300 LOOP
        CREATE OR REPLACE FUNCTION oracle.noise() RETURNS int RETURN 1;
        EXECUTE format('ALTER TABLE current SET (fillfactor = %s)', 50 + i % 50);
        INSERT INTO current (x) VALUES (0);
        before := coalesce(before, (TABLE oracle.memory));
    END LOOP;
    RAISE NOTICE 'under 500 bytes a round: %', (TABLE oracle.memory) - before < 300 * 500;
END $$;
CALL oracle.judge();

-- Long keys count towards a transaction's limit, however few its rows are.
SELECT surge.unwatch('rides');
SELECT surge.watch('rides', '100', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight',
                   per => $$repeat('k', 1000 * y)$$);
SET surge.max_transaction_rows = 2000;
CALL oracle.leave_witness();
INSERT INTO rides (x) SELECT 0 FROM generate_series(1, 1000);
SELECT skipped, (SELECT score FROM surge.top_per(name)) FROM surge.monitors;
INSERT INTO rides (x) SELECT 0 FROM generate_series(1, 1100);
SELECT oracle.await('rides');
SELECT skipped, (SELECT score FROM surge.top_per(name)) FROM surge.monitors;
RESET surge.max_transaction_rows;

DROP TABLE rides, old_3, old_4;
SET client_min_messages = warning;
DROP SCHEMA oracle CASCADE;
