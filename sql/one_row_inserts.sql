-- A one-row INSERT is fed by the trigger's condition, before its statement is over.  Rows that must
-- not count weigh 1000.
\set ECHO none
\i test/oracle.sql
\set ECHO all
\set VERBOSITY sqlstate
\pset tuples_only on
\pset format unaligned

CREATE TABLE drivers (id int PRIMARY KEY);
CREATE TABLE rides (id int UNIQUE, ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1,
                    weight int, driver int REFERENCES drivers, seat int UNIQUE DEFERRABLE);
SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'weight');
SELECT oracle.await('rides');

-- A row that was skipped and then deleted stays in "skipped" until the next load.
INSERT INTO rides (weight) VALUES (-1);
DELETE FROM rides;
CREATE VIEW oracle.verdict AS SELECT oracle.follows(name), skipped <> '{}' AS kept FROM surge.monitors;

-- EXPLAIN lists only the triggers that have fired.
CREATE FUNCTION oracle.fires(statement text) RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
    plan text;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || statement INTO plan;
    RETURN plan ~ 'surge_rides';
END $$;
CREATE FUNCTION oracle.attempt(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    RETURN 'done';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
END $$;
CREATE VIEW light AS SELECT * FROM rides WHERE weight < 1000 WITH CHECK OPTION;

BEGIN;
SELECT oracle.fires('INSERT INTO rides (id, seat, weight) VALUES (1, 1, 1), (2, 2, 0)');
SELECT oracle.fires('INSERT INTO rides (weight) VALUES (2)');

-- What fails after the row has been fed: RETURNING, a check option, a foreign key, a late index.
SELECT oracle.attempt('INSERT INTO rides (weight) VALUES (1000) RETURNING 1 / (x - 1)');
SELECT oracle.attempt('INSERT INTO light (weight) VALUES (1000)');
SELECT oracle.attempt('INSERT INTO rides (weight, driver) VALUES (1000, 1)');
SELECT oracle.attempt('INSERT INTO rides (weight, seat) VALUES (1000, 1)');
SELECT oracle.attempt('INSERT INTO light (weight) VALUES (4)');
COMMIT;
INSERT INTO rides (weight, driver) VALUES (1000, 1);
TABLE oracle.verdict;

-- Conflicts, and other changes to the table in the same statement.
INSERT INTO rides (id, weight) VALUES (1, 1000) ON CONFLICT (id) DO NOTHING;
INSERT INTO rides (id, weight) VALUES (2, 1000) ON CONFLICT (id) DO UPDATE SET weight = 8;
INSERT INTO rides (weight) SELECT 1000 WHERE random() < 0;
INSERT INTO rides (id, weight) VALUES (3, 1000);
WITH gone AS (DELETE FROM rides WHERE id = 3 RETURNING id),
     other AS (INSERT INTO rides (weight) VALUES (16))
INSERT INTO rides (weight) VALUES ((SELECT 32 FROM gone));
TABLE oracle.verdict;

-- RETURNING changes the row, and writes others in subtransactions of which one fails.
CREATE FUNCTION oracle.meddle(int) RETURNS text LANGUAGE sql AS $$
    UPDATE rides SET weight = 64 WHERE id = $1;
    SELECT oracle.attempt('INSERT INTO rides (weight) VALUES (128)') || ', ' ||
           oracle.attempt('INSERT INTO light (weight) VALUES (1000)')
$$;
INSERT INTO rides (id, weight) VALUES (4, 1000) RETURNING oracle.meddle(id);
TABLE oracle.verdict;

-- A portal that is never read, and one that is read in a savepoint that is rolled back.
CREATE FUNCTION oracle.open(name refcursor, weight int) RETURNS void LANGUAGE plpgsql AS
    $$ BEGIN OPEN name FOR INSERT INTO rides (weight) VALUES ($2) RETURNING x; END $$;
BEGIN;
SELECT FROM oracle.open('unread', 1000), oracle.open('undone', 1000) AS b, oracle.open('read', 256) AS c;
SAVEPOINT s;
FETCH undone;
ROLLBACK TO s;
FETCH read;
COMMIT;
TABLE oracle.verdict;

-- A BEFORE trigger changes or drops the row, and a rule adds one.
CREATE FUNCTION oracle.halve() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.weight := NEW.weight / 2;
    RETURN CASE WHEN NEW.weight < 1000 THEN NEW END;
END $$;
CREATE TRIGGER halve BEFORE INSERT ON rides FOR EACH ROW EXECUTE FUNCTION oracle.halve();
CREATE RULE board AS ON INSERT TO drivers DO ALSO INSERT INTO rides (weight) VALUES (NEW.id);
INSERT INTO rides (weight) VALUES (2000);
INSERT INTO rides (weight) VALUES (512);
INSERT INTO drivers VALUES (512);
TABLE oracle.verdict;

-- A disabled trigger's condition feeds nothing, and the rows are found by a load.
ALTER TABLE rides DISABLE TRIGGER ALL;
INSERT INTO rides (weight) VALUES (1024);
ALTER TABLE rides ENABLE TRIGGER ALL;
SELECT oracle.recovers('rides');

SET client_min_messages = warning;
DROP TABLE rides, drivers CASCADE;
DROP SCHEMA oracle CASCADE;
