
-- Whoever queued for these locks behind pg_dump would stop every reader that came after, and with
-- them the writers that still run 0.1.0.  So they are taken together, at a moment when all are free.
-- Busy readers may leave no such moment, so once a second we do queue, briefly.
DO $$
DECLARE
    patience text := pg_catalog.current_setting('lock_timeout');
    started timestamptz := pg_catalog.clock_timestamp();
    tries int := 0;
BEGIN
    SET LOCAL lock_timeout = '50ms';
    LOOP
        tries := tries + 1;
        BEGIN
            EXECUTE 'LOCK surge.monitors, surge.alerts, surge.bursts, surge.monitor_catalog, '
                    'surge.alert_catalog, surge.burst_history'
                    || CASE WHEN tries % 100 = 0 THEN '' ELSE ' NOWAIT' END;
            EXIT;
        EXCEPTION WHEN lock_not_available THEN
            IF patience <> '0' AND pg_catalog.clock_timestamp() > started + patience::interval THEN
                RAISE;
            ELSIF tries = 300 THEN
                RAISE WARNING 'waiting for other sessions to finish with the tables and views of surge'
                    USING HINT = 'pg_dump holds them until it ends.  pg_locks shows who else does.';
            END IF;
            PERFORM pg_catalog.pg_sleep(0.01);
        END;
    END LOOP;
    PERFORM pg_catalog.set_config('lock_timeout', patience, true);
END $$;

-- Monitors

-- A dump made by 0.1.0 leaves these columns out, so their defaults are its behaviour.
ALTER TABLE surge.monitor_catalog
    ADD score text NOT NULL DEFAULT 'burst',
    ADD tolerance float8 NOT NULL DEFAULT 2,
    ADD entity text,
    ADD per text,
    ADD function_time_zone text;

-- In SQL, so that the views go on working in a session that still has the library of 0.1.0.
CREATE FUNCTION surge.may_read(source regclass) RETURNS boolean
    LANGUAGE sql STABLE STRICT PARALLEL SAFE
    RETURN EXISTS (SELECT FROM pg_catalog.pg_class AS c
                   WHERE c.oid = source
                     AND pg_catalog.has_table_privilege(c.oid, 'SELECT')
                     AND pg_catalog.has_schema_privilege(c.relnamespace, 'USAGE'));
COMMENT ON FUNCTION surge.may_read IS 'internal: whether you may read the monitors of a table';
GRANT EXECUTE ON FUNCTION surge.may_read TO PUBLIC;

-- Another role may get other rows than the owner from a foreign table, by its own user mapping.
CREATE FUNCTION surge.sees_all_rows(source regclass) RETURNS boolean
    LANGUAGE sql STABLE STRICT PARALLEL SAFE
    RETURN NOT pg_catalog.row_security_active(source::oid)
       AND (pg_catalog.pg_has_role((SELECT relowner FROM pg_catalog.pg_class WHERE oid = source), 'USAGE')
            OR NOT EXISTS (WITH RECURSIVE above (oid) AS (
                               SELECT ftrelid FROM pg_catalog.pg_foreign_table
                               UNION SELECT inhparent FROM above JOIN pg_catalog.pg_inherits ON inhrelid = above.oid)
                           SELECT FROM above WHERE oid = source));
COMMENT ON FUNCTION surge.sees_all_rows IS 'internal: whether you get the same rows from a table as its alerts do';
GRANT EXECUTE ON FUNCTION surge.sees_all_rows TO PUBLIC;

-- A call that gives none of the last five goes to the shorter surge.watch, whose size is a text.
CREATE FUNCTION surge.watch(
    source regclass,
    size varchar,
    window_size interval,
    name text DEFAULT NULL,
    ts text DEFAULT NULL,
    location text DEFAULT NULL,
    x text DEFAULT NULL,
    y text DEFAULT NULL,
    weight text DEFAULT NULL,
    filter text DEFAULT NULL,
    area box DEFAULT NULL,
    alpha float8 DEFAULT 0.5,
    past_window_size interval DEFAULT NULL,
    past_offset interval DEFAULT NULL,
    method text DEFAULT 'exact',
    k int DEFAULT 10,
    clock text DEFAULT 'wall',
    score text DEFAULT 'burst',
    tolerance float8 DEFAULT 2,
    entity text DEFAULT NULL,
    per text DEFAULT NULL,
    replace boolean DEFAULT false
) RETURNS text
    AS 'MODULE_PATHNAME', 'surge_watch_0_2' LANGUAGE C VOLATILE;
COMMENT ON FUNCTION surge.watch(regclass, varchar, interval, text, text, text, text, text, text, text,
    box, float8, interval, interval, text, int, text, text, float8, text, text, boolean)
    IS 'make or replace a monitor on a table, and return its name';
GRANT EXECUTE ON FUNCTION surge.watch(regclass, varchar, interval, text, text, text, text, text, text,
    text, box, float8, interval, interval, text, int, text, text, float8, text, text, boolean) TO PUBLIC;

-- After its first word, the stored method may hold a note for sessions that run 0.1.0.  A column
-- named score would be ambiguous in every query that joins this view to surge.top.
CREATE OR REPLACE VIEW surge.monitors WITH (security_barrier) AS
SELECT m.name, m.source::regclass, m.size, m.window_size,
       m.ts, m.location, m.x, m.y, m.weight, m.filter,
       m.area, m.alpha, m.past_window_size, m.past_offset,
       pg_catalog.split_part(m.method, ' ', 1) AS method, m.k, m.clock, m.time_zone,
       s.state, s.reason, s.as_of, s.rows_held, s.skipped, s.memory_bytes,
       m.score AS score_kind, m.tolerance, m.entity, m.per, m.function_time_zone
FROM surge.monitor_catalog AS m, LATERAL surge.standing(m.name) AS s
WHERE s.state IS NOT NULL;

-- pg_dump reads these directly, and a database's owner must be able to back it up.
GRANT SELECT ON surge.monitor_catalog, surge.alert_catalog, surge.burst_history, surge.burst_ids
    TO pg_database_owner;
