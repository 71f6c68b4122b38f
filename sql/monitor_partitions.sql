-- Partitioned tables, and tables that the trigger cannot cover.
\set ECHO none
\i test/oracle.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned

CREATE TABLE rides (ts timestamptz DEFAULT now(), x int, y int DEFAULT 1, weight int)
    PARTITION BY RANGE (x);
CREATE TABLE rides_0 PARTITION OF rides FOR VALUES FROM (0) TO (10);
CREATE TABLE rides_1 (gone text, weight int, y int DEFAULT 1, x int, ts timestamptz DEFAULT now());
ALTER TABLE rides_1 DROP COLUMN gone;
ALTER TABLE rides ATTACH PARTITION rides_1 FOR VALUES FROM (10) TO (20);
INSERT INTO rides (x, weight) VALUES (9, 1);
SELECT surge.watch('rides', '100', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight');
SELECT surge.watch('rides_1', '100', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight + 0');
SELECT oracle.await('rides'), oracle.await('rides_1');

-- Through the parent, and straight to a partition whose columns are in another order.
INSERT INTO rides (x, weight) VALUES (8, 2), (10, 4);
INSERT INTO rides_1 (x, weight) VALUES (11, 8);
COPY rides (x, weight) FROM stdin;
12	16
\.
SELECT oracle.follows('rides'), oracle.follows('rides_1');

-- Rows that move.
UPDATE rides SET x = 19 - x WHERE weight IN (1, 4);
SELECT oracle.follows('rides'), oracle.follows('rides_1');

-- Created later, two levels down; attached with rows in it.
CREATE TABLE rides_2 PARTITION OF rides FOR VALUES FROM (20) TO (30) PARTITION BY LIST (y);
CREATE TABLE rides_2_all PARTITION OF rides_2 DEFAULT;
SELECT oracle.recovers('rides');
INSERT INTO rides_2_all (x, weight) VALUES (20, 32);
SELECT oracle.follows('rides');
CREATE TABLE rides_3 (LIKE rides INCLUDING DEFAULTS);
INSERT INTO rides_3 (x, weight) VALUES (30, 64);
ALTER TABLE rides ATTACH PARTITION rides_3 FOR VALUES FROM (30) TO (40);
SELECT oracle.recovers('rides');

-- Detached, changed and attached again, all in one transaction.
BEGIN;
ALTER TABLE rides DETACH PARTITION rides_3;
UPDATE rides_3 SET weight = 128;
ALTER TABLE rides ATTACH PARTITION rides_3 FOR VALUES FROM (30) TO (40);
COMMIT;
SELECT oracle.recovers('rides');

-- Come, fed and gone again before anyone could look.
BEGIN;
CREATE TABLE brief PARTITION OF rides FOR VALUES FROM (40) TO (50);
INSERT INTO rides (x, weight) VALUES (40, 1000);
DROP TABLE brief;
COMMIT;
SELECT oracle.recovers('rides');
BEGIN;
CREATE TABLE brief PARTITION OF rides_2 FOR VALUES IN (2);
INSERT INTO rides (x, y, weight) VALUES (20, 2, 1000);
ALTER TABLE rides_2 DETACH PARTITION brief;
COMMIT;
SELECT oracle.recovers('rides');
DROP TABLE brief;

-- Detached, after which its rows are none of ours; truncated; dropped.
ALTER TABLE rides DETACH PARTITION rides_3 CONCURRENTLY;
SELECT oracle.recovers('rides');
INSERT INTO rides_3 (x, weight) VALUES (30, 1000);
SELECT oracle.follows('rides');
TRUNCATE rides_2_all;
SELECT oracle.recovers('rides');

-- One partition's trigger is disabled.
ALTER TABLE rides_0 DISABLE TRIGGER ALL;
INSERT INTO rides (x, weight) VALUES (1, 256);
SELECT state, reason, oracle.verify(name) FROM surge.monitors WHERE name = 'rides';
ALTER TABLE rides ENABLE TRIGGER USER;
SELECT oracle.recovers('rides');

-- A column renamed through the parent.
ALTER TABLE rides RENAME weight TO fare;
SELECT name, weight, oracle.recovers(name, format('SELECT ts, x, y, fare FROM %s', source))
FROM surge.monitors ORDER BY name;
ALTER TABLE rides RENAME fare TO weight;

DROP TABLE rides_1;
SELECT name, oracle.recovers(name) FROM surge.monitors;

-- Past the limit, every partition's rows are accounted for.
SET surge.max_transaction_rows = 10;
INSERT INTO rides (x, weight) SELECT CASE WHEN i <= 10 THEN 1 ELSE 20 END, 100 FROM generate_series(1, 20) AS i;
RESET surge.max_transaction_rows;
SELECT oracle.recovers('rides');
DROP TABLE rides;

-- An inheritance child has no trigger, so the answer comes from the table while there is one.
SELECT surge.watch('rides_3', '100', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight');
CREATE TABLE child () INHERITS (rides_3);
INSERT INTO child (x, weight) VALUES (30, 1);
SELECT state, reason, oracle.verify(name) FROM surge.monitors;

-- A copy of the trigger does not make it a partition: it could leave and come back unnoticed.
CREATE TRIGGER surge_rides_3 AFTER INSERT OR UPDATE OR DELETE ON child
    FOR EACH ROW WHEN (surge.has_room()) EXECUTE FUNCTION surge.feed('rides_3');
ALTER TABLE child ENABLE ALWAYS TRIGGER surge_rides_3;
SELECT state, reason FROM surge.monitors;
DROP TABLE child;
SELECT oracle.recovers('rides_3');
DROP TABLE rides_3;

SET client_min_messages = warning;
DROP SCHEMA oracle CASCADE;
