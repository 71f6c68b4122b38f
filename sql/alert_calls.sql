-- The arguments of surge.alert, who may call it, and who sees the bursts.
\set ECHO none
\i test/stage.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned

CREATE ROLE regress_surge_owner;
CREATE ROLE regress_surge_reader;
GRANT CREATE ON SCHEMA stage TO PUBLIC;
SET search_path = stage;
SET ROLE regress_surge_owner;
CALL watch('rides');

SELECT surge.alert('nowhere', 10);
SELECT surge.alert(NULL, 10);
SELECT surge.alert('rides', NULL);
SELECT surge.alert('rides', -1);
SELECT surge.alert('rides', 'NaN');
SELECT surge.alert('rides', 'Infinity');
SELECT surge.alert('rides', 10, min_count => -1);
SELECT surge.alert('rides', 10, min_ratio => -2);
SELECT surge.alert('rides', 10, min_ratio => 'NaN');
SELECT surge.alert('rides', 10, hold => '-1 second');
SELECT surge.alert('rides', 10, channel => '');
SELECT surge.alert('rides', 10, channel => repeat('c', 64));
SELECT surge.alert('rides', 10, keep => '0');
SELECT surge.alert('rides', 10, keep => '1 year');
SELECT surge.unalert('rides');
SELECT surge.unalert('nowhere');
BEGIN READ ONLY;
SELECT surge.alert('rides', 10);
ROLLBACK;
BEGIN;
SELECT surge.alert('rides', 10);
ROLLBACK;
SELECT count(*) FROM surge.alerts;

-- A second call replaces every setting, and NULL means the default.
SET intervalstyle = postgres;
SELECT surge.alert('rides', 5, 2, 1.5, '10 seconds', 'Elsewhere', '1 day');
SELECT * FROM surge.alerts;
SELECT surge.alert('rides', 10, NULL, NULL, NULL, NULL, NULL);
SELECT * FROM surge.alerts;
SELECT surge.alert('rides', 10);
SELECT * FROM surge.alerts;
CALL play('rides', 0, '{{3, 20}}');
\pset tuples_only off
SELECT monitor, started_at = '2020-01-01 00:00Z' AS started, peak_at = started_at AS peaked, ended_at,
       peak_score, west, south, east, north, srid
FROM surge.bursts WHERE north < 70;
\pset tuples_only on

-- Not even the owner has rights on the tables.
SELECT * FROM surge.alert_catalog;
SELECT * FROM surge.burst_history;
SELECT nextval('surge.burst_ids');

-- A stranger sees nothing, not even through a cheap function of their own.
SET ROLE regress_surge_reader;
CREATE FUNCTION peek(float8) RETURNS boolean LANGUAGE plpgsql COST 0.0001
    AS $$ BEGIN RAISE NOTICE 'saw %', $1; RETURN true; END $$;
SELECT count(*) FROM surge.bursts WHERE peek(peak_score);
SELECT count(*) FROM surge.alerts WHERE peek(min_score);

-- One column is not the whole table.
SET ROLE regress_surge_owner;
GRANT SELECT (ts) ON rides TO regress_surge_reader;
SET ROLE regress_surge_reader;
SELECT story('rides');

-- A reader sees the bursts, and changes nothing.
SET ROLE regress_surge_owner;
GRANT SELECT ON rides TO regress_surge_reader;
SET ROLE regress_surge_reader;
SELECT story('rides');
SELECT count(*) FROM surge.alerts;
SELECT surge.alert('rides', 1);
SELECT surge.unalert('rides');

-- Bursts come from every row, so a role under row-level security sees none, whatever its policy.
SET ROLE regress_surge_owner;
ALTER TABLE rides ENABLE ROW LEVEL SECURITY;
CREATE POLICY everything ON rides USING (true);
SELECT story('rides');
SET ROLE regress_surge_reader;
SELECT story('rides');
SET row_security = off;
SELECT story('rides');
RESET row_security;
SET ROLE regress_surge_owner;
ALTER TABLE rides FORCE ROW LEVEL SECURITY;
SELECT story('rides');
RESET ROLE;
ALTER ROLE regress_surge_reader BYPASSRLS;
SET ROLE regress_surge_reader;
SELECT story('rides');

-- The alert and the history go with the monitor, and are not the next one's.
SET ROLE regress_surge_owner;
ALTER TABLE rides NO FORCE ROW LEVEL SECURITY;
BEGIN;
SELECT surge.unwatch('rides');
ROLLBACK;
SELECT story('rides');
BEGIN;
SELECT surge.unwatch('rides');
DROP TABLE rides;
CALL watch('rides');
COMMIT;
SELECT count(*) FROM surge.alerts;
SELECT surge.alert('rides', 10);
CALL play('rides', 0, '{{9, 20}}');
SELECT story('rides');

SELECT surge.unalert('rides');
SELECT count(*) FROM surge.bursts WHERE ended_at IS NULL;
SELECT count(*) FROM surge.alerts;
SELECT surge.unalert('rides');

RESET ROLE;
RESET search_path;
SET client_min_messages = warning;
DROP SCHEMA stage CASCADE;
DROP ROLE regress_surge_owner, regress_surge_reader;
