-- Alerts that set their own threshold, and that keep quiet while everything rises.
\set ECHO none
\i test/stage.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned
GRANT CREATE ON SCHEMA stage TO PUBLIC;
CREATE ROLE regress_surge_owner;
CREATE ROLE regress_surge_reader;
SET search_path = stage;
SET timezone = 'UTC';
SET datestyle = 'ISO';
SET intervalstyle = 'postgres';
SET ROLE regress_surge_owner;

-- Every fifth minute has a pile, lighter than the one before: 400 at the start, and 100 at the end.
CALL watch('rides');
SELECT surge.alert('rides', every => '10 minutes');
INSERT INTO rides SELECT timestamptz '2020-01-01Z' + i * interval '1 minute', 0, 0, 400 - i
FROM generate_series(0, 300, 5) AS i;

-- The newest 200 minutes allow 20 bursts, from 300 down to 205.
SELECT surge.alert('rides', every => '10 minutes', max_rise => 5);
TABLE surge.alerts;

-- With less than 20 times "every" it takes all there is: 298 minutes allow 4 bursts.
SELECT surge.alert('rides', every => '1 hour');
TABLE surge.alerts;

-- A mistake leaves the alert as it was.
SELECT surge.alert('rides');
SELECT surge.alert('rides', 10, every => '1 hour');
SELECT surge.alert('rides', every => '3 hours');
SELECT surge.alert('rides', every => '0');
SELECT surge.alert('rides', 10, max_rise => -1);
TABLE surge.alerts;

-- A row from an unset clock is no history, and a history may be too quiet to give a threshold.
INSERT INTO rides VALUES ('1970-01-01Z', 0, 0, 1);
SELECT surge.alert('rides', every => '1 hour', hold => '0');
BEGIN;
SELECT surge.alert('rides', every => '1 minute');
ROLLBACK;

-- The threshold comes from every row, so it is not for a role that sees only some.
GRANT SELECT ON rides TO regress_surge_reader;
ALTER TABLE rides ENABLE ROW LEVEL SECURITY;
SET ROLE regress_surge_reader;
TABLE surge.alerts;
SET ROLE regress_surge_owner;
ALTER TABLE rides FORCE ROW LEVEL SECURITY;
SELECT surge.alert('rides', every => '1 hour');
ALTER TABLE rides NO FORCE ROW LEVEL SECURITY;

-- A call that names neither option clears both.  Revoking the one function revokes the other.
SELECT surge.alert('rides', 500, max_rise => 2);
SELECT surge.alert('rides', 500);
TABLE surge.alerts;
RESET ROLE;
BEGIN;
REVOKE EXECUTE ON FUNCTION surge.alert(text, float8, int8, float8, interval, text, interval) FROM PUBLIC;
SET LOCAL ROLE regress_surge_owner;
SELECT surge.alert('rides', every => '1 hour');
ROLLBACK;

-- Six steady places come back after a gap, each with 50 rows against none.  One has 400.
CALL watch('gap', alpha => 0.9, past_window_size => '2 minutes');
CREATE PROCEDURE steady(minute int, extra float8 DEFAULT 0) LANGUAGE sql AS $$
    INSERT INTO gap SELECT timestamptz '2020-01-01Z' + minute * interval '1 minute', x, 0,
                           CASE WHEN x = 0 THEN 50 + extra ELSE 50 END
    FROM generate_series(0, 50, 10) AS x $$;
CALL steady(0);
CALL steady(10, 350);
SELECT surge.alert('gap', 40, max_rise => 250);
SELECT await($$SELECT count(*) > 0 FROM bursts WHERE monitor = 'gap'$$);

-- For that one the rest is 250 against 0 + 1, which is just allowed; for the others it is 600.
SELECT story('gap');
SELECT max_rise, (SELECT count(*) FROM surge.backtest('gap', 40, max_rise => max_rise))
FROM unnest('{NULL, 600, 599, 250, 249}'::float8[]) AS max_rise;

-- An open burst goes on while the rest rises, and answers from the table are judged alike.
SELECT surge.alert('gap', 20, max_rise => 1.9);
ALTER TABLE gap DISABLE TRIGGER ALL;
CALL steady(11, 950);
SELECT await($$SELECT score > 400 FROM bursts WHERE monitor = 'gap' AND x = 0$$);
SELECT story('gap');
SELECT surge.alert('gap', 20, max_rise => 4);
SELECT await($$SELECT count(*) = 6 FROM bursts WHERE monitor = 'gap'$$);

-- The views are closed with the table's schema.
CREATE SCHEMA private;
ALTER TABLE gap SET SCHEMA private;
GRANT SELECT ON private.gap TO regress_surge_reader;
CREATE VIEW shown AS
SELECT (SELECT count(*) FROM surge.alerts WHERE monitor = 'gap') AS alerts, count(*) FROM surge.bursts;
GRANT SELECT ON shown TO PUBLIC;
SET ROLE regress_surge_reader;
TABLE shown;
RESET ROLE;
GRANT USAGE ON SCHEMA private TO regress_surge_reader;
SET ROLE regress_surge_reader;
TABLE shown;

RESET ROLE;
RESET search_path;
SET client_min_messages = warning;
DROP SCHEMA stage, private CASCADE;
DROP ROLE regress_surge_owner, regress_surge_reader;
