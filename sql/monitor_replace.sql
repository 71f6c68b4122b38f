-- What migrations rely on: replacing a monitor, its SQL, and the names that find it.
\set ECHO none
\i test/oracle.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned
SET timezone = 'UTC';

CREATE TABLE "Report" (ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, weight int DEFAULT 2,
                       kind varchar DEFAULT 'a', day timestamp DEFAULT '2020-01-01');
CREATE VIEW versions AS SELECT string_agg(version::text, ' ' ORDER BY name) AS versions FROM surge.monitor_catalog;

-- NULL is the default, and replace makes what is not there.
SELECT surge.watch('"Report"', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', alpha => NULL, method => NULL, k => NULL,
                   clock => NULL, score => NULL, tolerance => NULL, replace => true,
                   filter => $$ts > '2020-01-01Z' AND x BETWEEN 0 AND 9 AND 'a' = ANY (ARRAY[kind])$$);
SELECT alpha, method, k, clock, score_kind, tolerance FROM surge.monitors;
SELECT oracle.await('Report');
SELECT surge.alert('Report', 1, hold => '1 day');
INSERT INTO "Report" DEFAULT VALUES;
DO $$ BEGIN
    FOR i IN 1 .. 6000 LOOP EXIT WHEN EXISTS (SELECT FROM surge.bursts); PERFORM pg_sleep(0.01); END LOOP;
END $$;

-- The same settings, in other words and another zone, change nothing and hold up no writer.
TABLE versions \gset
SET timezone = 'Asia/Tokyo';
BEGIN;
SELECT surge.watch('"Report"', '3', '60 minutes', method => 'EXACT', replace => true,
                   filter => $$ts > '2020-01-01 09:00' and (x between 0 and 9) and 'a' = any (array[kind])$$);
SELECT mode FROM pg_locks WHERE relation = '"Report"'::regclass AND pid = pg_backend_pid();
SELECT pg_current_xact_id_if_assigned() IS NULL;
COMMIT;
SET timezone = 'UTC';

-- So does its own SQL.
SELECT surge.definition('Report') AS definition \gset
\echo :definition
:definition
SELECT versions = :'versions', state FROM versions, surge.monitors;

-- Others keep the alert and the history.
SELECT surge.watch('"Report"', '3', '1 hour', weight => 'weight', replace => true);
SELECT oracle.recovers('Report'), filter IS NULL FROM surge.monitors;
SELECT min_score, (SELECT count(*) > 0 FROM surge.bursts) FROM surge.alerts;
SELECT surge.watch('"Report"', '3', '1 hour', weight => 'no_such', replace => true);
SELECT surge.watch('"Report"', '3', '1 hour', replace => false);
CREATE TABLE other (LIKE "Report");
SELECT surge.watch('other', '3', '1 hour', 'Report', ts => 'ts', x => 'x', y => 'y', replace => true);

-- A lost trigger is put back.
DROP TRIGGER "surge_Report" ON "Report";
SELECT surge.watch('"Report"', '3', '1 hour', weight => 'weight', replace => true);
SELECT oracle.recovers('Report');

-- The table's name finds its one monitor, but a bare word is only ever a monitor's own.
SELECT name, (SELECT score FROM surge.top(name)) FROM unnest('{"\"Report\"", "public.\"Report\""}'::text[]) AS name;
SELECT surge.watch('other', '3', '1 hour', 'first', ts => 'ts', x => 'x', y => 'y');
SELECT count(*) FROM surge.top('PUBLIC.other');
SELECT surge.unwatch('other');
SELECT surge.watch('other', '3', '1 hour', 'second', ts => 'ts', x => 'x', y => 'y');
SELECT surge.unwatch('public.other');
SELECT * FROM surge.top('"unclosed');
SELECT * FROM surge.top('');
SELECT * FROM surge.top('a.b.c.d');
SELECT surge.unalert('public."Report"');
SELECT surge.unwatch('public."Report"');

-- Every setting comes back through the SQL, the zone too, and the session keeps its own.
SET client_min_messages = warning;
SET timezone = 'Asia/Tokyo';
SELECT surge.watch('"Report"', '3 to 9', '1 day', $n$it's $$ \$n$, ts => 'day', location => 'point(x, y)',
                   weight => 'weight / 3.0', filter => $f$kind <> '$q$'$f$, area => '(0.1,0.1),(50,50)', alpha => 0.1,
                   past_offset => '1 day 1 second', k => 3, clock => 'event', score => 'surprise',
                   tolerance => 1.25, entity => 'kind', per => 'weight') AS name \gset
SELECT surge.alert(:'name', 2.5, min_count => 3, min_ratio => 1.5, hold => '90 s', channel => 'Pager', keep => '1 day');
SET timezone = 'UTC';
CREATE VIEW stored AS
SELECT (to_jsonb(m) - 'version') || (to_jsonb(a) - 'monitor') AS stored
FROM surge.monitor_catalog AS m JOIN surge.alerts AS a ON a.monitor = m.name;
SET intervalstyle = sql_standard;
SELECT stored, surge.definition(:'name') AS definition FROM stored \gset
\echo :definition
SELECT surge.unwatch(:'name');
BEGIN;
:definition
SHOW timezone;
COMMIT;
SELECT stored = :'stored' FROM stored;
RESET intervalstyle;

-- A dump of the schema alone has the trigger and no monitor.
DELETE FROM surge.monitor_catalog WHERE name = 'first';
INSERT INTO other (ts, x, y) VALUES (now(), 1, 1);
SELECT * FROM surge.top('first');
SELECT surge.watch('other', '3', '1 hour', 'first', ts => 'ts', x => 'x', y => 'y', replace => true);
SELECT oracle.recovers('first', 'SELECT ts, x, y, 1 FROM other');

DROP VIEW versions, stored;
DROP TABLE "Report", other;
DROP SCHEMA oracle CASCADE;
