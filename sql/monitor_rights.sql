-- Every function and view against every way of denying access: none shows more than SELECT does.
\set ECHO none
\i test/oracle.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned
SET client_min_messages = warning;

CREATE ROLE regress_surge_owner;
CREATE ROLE regress_surge_readers;
CREATE ROLE regress_surge_user IN ROLE regress_surge_readers;
CREATE SCHEMA vault AUTHORIZATION regress_surge_owner;
SET ROLE regress_surge_owner;
CREATE TABLE vault.calls (ts timestamptz, x int DEFAULT 7777, y int DEFAULT 7777, kind text DEFAULT 'k7777')
    PARTITION BY LIST (kind);
CREATE TABLE vault.part PARTITION OF vault.calls DEFAULT;
INSERT INTO vault.calls (ts) SELECT now() - i * interval '1 hour' FROM generate_series(1, 99) AS i;
INSERT INTO vault.calls (ts) SELECT now() - interval '1 minute' FROM generate_series(1, 5);
GRANT USAGE ON SCHEMA vault TO regress_surge_readers;
GRANT SELECT ON vault.calls TO regress_surge_readers;
SELECT surge.watch('vault.calls', '1', '1 hour', name, x => 'x', y => 'y', per => per)
FROM (VALUES ('plain', NULL), ('keyed', 'kind')) AS v (name, per);
SELECT oracle.await(name), surge.alert(name, 1) FROM surge.monitors;
RESET ROLE;
DO $$ BEGIN
    FOR i IN 1 .. 6000 LOOP EXIT WHEN (SELECT count(*) FROM surge.bursts) = 2; PERFORM pg_sleep(0.01); END LOOP;
END $$;

CREATE VIEW everywhere AS SELECT request, reply FROM surge.exchange WHERE monitor = 'plain';
GRANT SELECT ON everywhere TO PUBLIC;

-- What a coordinator sends to a node: a table, a definition, and a request as surge.find_across makes one.
CREATE FUNCTION note(request text, reply text) RETURNS text LANGUAGE sql
RETURN CASE WHEN set_config('test.request', request, false) IS NOT NULL THEN reply END;
CREATE VIEW noted AS SELECT request, note(request, reply) AS reply FROM everywhere;
SELECT count(*) FROM surge.find_across('noted', '1', '1 hour');
SELECT format('%L, %L', ARRAY['vault.calls'::regclass::oid], '{node, 00000000, 1e9, 3600000000, 7200000000, 3600000000,
              0, wall, ts, NULL, x, y}'::text[] || array_fill(NULL::text, '{7}')) AS shard \gset
SELECT replace(:'shard', 'node', 'unwatched') AS unwatched_shard \gset
SELECT replace(:'unwatched_shard', 'x,y,NULL,NULL', 'x,y,NULL,false') AS empty_shard \gset
SELECT surge.shard_watch(:shard, true);
SELECT oracle.await(name) FROM surge.monitors WHERE name LIKE 'node/%';
SELECT surge.shard_reply(:empty_shard, current_setting('test.request')) AS empty_reply \gset

-- Each query gives true if it has learnt anything of the rows.
CREATE TABLE ways (object text, query text);
INSERT INTO ways VALUES
    ('top', $$count(*) > 0 FROM surge.top('plain')$$),
    ('top', $$count(*) > 0 FROM surge.top('plain', at => now())$$),
    ('top', $$count(*) > 0 FROM surge.top('plain', area => '(0,0),(9999,9999)')$$),
    ('top_per', $$count(*) > 0 FROM surge.top_per('keyed')$$),
    ('top_per', $$count(*) > 0 FROM surge.top_per('keyed', key => 'k7777')$$),
    ('snapshot', $$count(*) > 0 FROM surge.find(surge.snapshot('plain'), '1', '1 hour')$$),
    ('snapshot', $$count(*) > 0 FROM surge.find(surge.snapshot('keyed', 'k7777'), '1', '1 hour')$$),
    ('map', $$surge.map('plain') ~ '7,?777'$$),
    ('map', $$surge.map('keyed', 'k7777') ~ '[^k]7,?777'$$),
    ('backtest', $$count(*) > 0 FROM surge.backtest('plain', 0.1)$$),
    ('backtest', $$count(*) > 0 FROM surge.backtest('keyed', 0.1)$$),
    ('backtest_each_row', $$count(*) > 0 FROM surge.backtest_each_row('plain', 0.1)$$),
    ('find_across', $$count(*) > 0 FROM surge.find_across('everywhere', '1', '1 hour')$$),
    ('exchange', format($$reply <> %L FROM surge.exchange WHERE monitor = 'plain' AND request = %L$$,
                        :'empty_reply', current_setting('test.request'))),
    ('shard_clock', format($$surge.shard_clock('{%s}', ARRAY['plain', '00000000', '1e9', '3600000000', '3600000000',
         '3600000000', '0', 'event', 'ts', NULL, 'x', 'y'] || array_fill(NULL::text, '{7}')) > 0$$, 'vault.calls'::regclass::oid)),
    ('shard_reply', format($$surge.shard_reply(%s, current_setting('test.request')) <> %L$$, :'shard', :'empty_reply')),
    ('shard_reply', format($$surge.shard_reply(%s, current_setting('test.request')) <> %L$$, :'unwatched_shard', :'empty_reply')),
    ('shard_standing', format($$split_part(surge.shard_standing(%s), ' ', 3) <> '0'$$, :'shard')),
    ('standing', $$(surge.standing('plain')).rows_held > 0$$),
    ('monitors', $$count(coalesce(rows_held, memory_bytes)) + count(skipped) + count(as_of) > 0 FROM surge.monitors$$),
    ('bursts', $$count(*) > 0 FROM surge.bursts$$);

-- These show settings, which go with the right to query the table, whatever rows that gives.
CREATE TABLE settings (LIKE ways);
INSERT INTO settings VALUES
    ('monitors', $$count(*) > 0 FROM surge.monitors$$), ('alerts', $$count(*) > 0 FROM surge.alerts$$),
    ('definition', $$surge.definition('plain') ~ 'vault'$$), ('monitor_name', $$surge.monitor_name('plain') = 'plain'$$);

-- And these are the owner's.
CREATE TABLE changes (LIKE ways);
INSERT INTO changes VALUES
    ('alert', $$surge.alert('plain', 5) IS NOT NULL$$), ('alert', $$surge.alert('plain', 5, max_rise => 2) IS NOT NULL$$),
    ('unalert', $$surge.unalert('plain') IS NOT NULL$$), ('refresh', $$surge.refresh('plain') IS NOT NULL$$),
    ('watch', format($$surge.watch(%s, '1', '1 hour', 'mine', x => 'x', y => 'y') = 'mine'$$, 'vault.calls'::regclass::oid)),
    ('watch', format($$surge.watch(%s, '2', '1 hour', 'plain', replace => true) = 'plain'$$, 'vault.calls'::regclass::oid)),
    ('shard_watch', format('surge.shard_watch(%s, false)', :'shard')), ('unwatch', $$surge.unwatch('plain') IS NOT NULL$$);
GRANT SELECT ON ways, settings, changes TO PUBLIC;

-- Nothing that takes a monitor or shards, and no view, is left out.
SELECT name FROM (SELECT proname FROM pg_proc WHERE pronamespace = 'surge'::regnamespace AND proargnames && '{monitor, shards}'
                  UNION SELECT relname FROM pg_class WHERE relnamespace = 'surge'::regnamespace AND relkind IN ('v', 'f')) AS o (name)
WHERE name NOT IN (SELECT object FROM (TABLE ways UNION TABLE settings UNION TABLE changes) AS tried);

CREATE FUNCTION succeeds(query text) RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
    answer bool;
BEGIN
    EXECUTE 'SELECT ' || query INTO answer;
    RAISE SQLSTATE 'UNDO1';
EXCEPTION
    WHEN SQLSTATE 'UNDO1' THEN RETURN answer IS TRUE;
    WHEN insufficient_privilege THEN RETURN false;
    WHEN OTHERS THEN
        IF SQLERRM LIKE '%too little history' THEN RETURN false; ELSE RAISE; END IF;
END $$;

CREATE FUNCTION those(queries regclass) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    answer text;
BEGIN
    EXECUTE format($q$SELECT CASE WHEN bool_and(ok) THEN 'all'
                             ELSE coalesce(string_agg(DISTINCT object, ' ') FILTER (WHERE ok), 'none') END
                      FROM (SELECT object, succeeds(query) AS ok FROM %s OFFSET 0) AS q$q$, queries) INTO answer;
    RETURN answer;
END $$;

CREATE FUNCTION under(denial text, role text DEFAULT 'regress_surge_user') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    outcome text;
BEGIN
    EXECUTE denial;
    PERFORM set_config('role', role, true);
    outcome := format('SELECT %s; rows: %s; settings: %s; changes: %s', succeeds('count(*) > 0 FROM vault.calls WHERE x > y - 1'),
                      those('ways'), those('settings'), those('changes'));
    RAISE SQLSTATE 'UNDO1';
EXCEPTION WHEN SQLSTATE 'UNDO1' THEN
    RETURN outcome;
END $$;

SELECT under('SELECT');
SELECT under('SELECT', 'regress_surge_owner');
SELECT under('REVOKE SELECT ON vault.calls FROM regress_surge_readers');
SELECT under('REVOKE USAGE ON SCHEMA vault FROM regress_surge_readers');
SELECT under('REVOKE regress_surge_readers FROM regress_surge_user');
SELECT under('REVOKE regress_surge_readers FROM regress_surge_user; ALTER ROLE regress_surge_user NOINHERIT;
              GRANT regress_surge_readers TO regress_surge_user');
SELECT under('REVOKE SELECT ON vault.calls FROM regress_surge_readers; GRANT SELECT (ts, kind) ON vault.calls TO PUBLIC');
SELECT under('REVOKE SELECT ON vault.calls FROM regress_surge_readers; GRANT SELECT ON vault.part TO PUBLIC;
              GRANT INSERT, UPDATE, DELETE, TRUNCATE, REFERENCES, TRIGGER ON vault.calls TO PUBLIC');
SELECT under('CREATE SCHEMA closed; ALTER TABLE vault.calls SET SCHEMA closed; CREATE TABLE vault.calls (x int, y int)');
SELECT under('ALTER TABLE vault.calls ENABLE ROW LEVEL SECURITY');
SELECT under('ALTER TABLE vault.calls ENABLE ROW LEVEL SECURITY; CREATE POLICY open ON vault.calls USING (true);
              CREATE POLICY shut ON vault.calls AS RESTRICTIVE USING (x < 0)');
SELECT under('ALTER TABLE vault.calls ENABLE ROW LEVEL SECURITY; CREATE POLICY open ON vault.calls USING (true);
              SET LOCAL row_security = off');

SELECT under('REVOKE USAGE ON SCHEMA surge FROM PUBLIC');
SELECT under('REVOKE regress_surge_readers FROM regress_surge_user; GRANT pg_read_all_data TO regress_surge_user;
              ALTER TABLE vault.calls ENABLE ROW LEVEL SECURITY');

-- Owning the database opens surge's own tables, and nothing else.
SELECT under(format('REVOKE regress_surge_readers FROM regress_surge_user; ALTER DATABASE %I OWNER TO regress_surge_user',
                    current_database()));

-- The owner can be shut out too.
SELECT under('REVOKE SELECT ON vault.calls FROM regress_surge_owner', 'regress_surge_owner');
SELECT under('REVOKE USAGE ON SCHEMA vault FROM regress_surge_owner', 'regress_surge_owner');
SELECT under('ALTER TABLE vault.calls ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY', 'regress_surge_owner');

-- A right to a function of 0.1.0 is also the right to its overloads.
SELECT under($$DO $do$
    DECLARE
        oldest regprocedure;
    BEGIN
        FOR oldest IN SELECT DISTINCT ON (proname, proargtypes[0] = 'surge.points'::regtype) oid FROM pg_proc
                      WHERE pronamespace = 'surge'::regnamespace AND proname IN ('watch', 'alert', 'snapshot', 'map', 'top')
                      ORDER BY proname, proargtypes[0] = 'surge.points'::regtype, pronargs LOOP
            EXECUTE format('REVOKE EXECUTE ON FUNCTION %s FROM PUBLIC', oldest);
        END LOOP;
    END $do$ $$, 'regress_surge_owner');

-- Of ordinary roles, only the database's owner reads surge's own tables, as pg_dump must.
SELECT relname, has_table_privilege('regress_surge_owner', oid, 'SELECT'),
       has_table_privilege('pg_database_owner', oid, 'SELECT'), has_table_privilege('pg_database_owner', oid, 'UPDATE')
FROM pg_class WHERE relnamespace = 'surge'::regnamespace AND relkind IN ('r', 'S') ORDER BY relname;

DROP VIEW noted, everywhere;
DROP FUNCTION under, those, succeeds, note;
DROP TABLE ways, settings, changes;
DROP SCHEMA vault, oracle CASCADE;
DROP ROLE regress_surge_owner, regress_surge_readers, regress_surge_user;
