-- Complain if the script is sourced in psql rather than through ALTER EXTENSION.
\echo Use "ALTER EXTENSION surge UPDATE" to load this file. \quit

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

-- DDL

CREATE EVENT TRIGGER surge_before_drop ON ddl_command_start
    WHEN TAG IN ('DROP AGGREGATE', 'DROP CAST', 'DROP COLLATION', 'DROP DOMAIN', 'DROP EXTENSION',
                 'DROP FOREIGN DATA WRAPPER', 'DROP FOREIGN TABLE', 'DROP FUNCTION', 'DROP INDEX',
                 'DROP LANGUAGE', 'DROP MATERIALIZED VIEW', 'DROP OPERATOR', 'DROP OWNED',
                 'DROP PROCEDURE', 'DROP ROUTINE', 'DROP SCHEMA', 'DROP SEQUENCE', 'DROP SERVER',
                 'DROP TABLE', 'DROP TEXT SEARCH CONFIGURATION', 'DROP TEXT SEARCH DICTIONARY',
                 'DROP TEXT SEARCH PARSER', 'DROP TEXT SEARCH TEMPLATE', 'DROP TRANSFORM',
                 'DROP TYPE', 'DROP VIEW')
    EXECUTE FUNCTION surge.follow_ddl();
COMMENT ON EVENT TRIGGER surge_before_drop IS 'makes sure that pg_depend has what monitors use';

CREATE EVENT TRIGGER surge_before_alter_relation ON ddl_command_start
    WHEN TAG IN ('ALTER FOREIGN TABLE', 'ALTER INDEX', 'ALTER MATERIALIZED VIEW', 'ALTER SEQUENCE',
                 'ALTER VIEW', 'CREATE VIEW')
    EXECUTE FUNCTION surge.follow_ddl();
COMMENT ON EVENT TRIGGER surge_before_alter_relation IS 'as surge_before_alter, for other relations';

CREATE EVENT TRIGGER surge_after_alter_relation ON ddl_command_end
    WHEN TAG IN ('ALTER FOREIGN TABLE', 'ALTER INDEX', 'ALTER MATERIALIZED VIEW', 'ALTER SEQUENCE',
                 'ALTER VIEW', 'CREATE VIEW')
    EXECUTE FUNCTION surge.follow_ddl();
COMMENT ON EVENT TRIGGER surge_after_alter_relation IS 'as surge_after_alter, for other relations';

CREATE EVENT TRIGGER surge_after_overload ON ddl_command_end
    WHEN TAG IN ('ALTER AGGREGATE', 'ALTER PROCEDURE', 'CREATE AGGREGATE', 'CREATE FUNCTION',
                 'CREATE OPERATOR', 'CREATE PROCEDURE')
    EXECUTE FUNCTION surge.follow_ddl();
COMMENT ON EVENT TRIGGER surge_after_overload IS 'refuses an overload that would change a monitor';

ALTER EVENT TRIGGER surge_after_overload ENABLE ALWAYS;
ALTER EVENT TRIGGER surge_before_drop ENABLE ALWAYS;
ALTER EVENT TRIGGER surge_before_alter_relation ENABLE ALWAYS;
ALTER EVENT TRIGGER surge_after_alter_relation ENABLE ALWAYS;

CREATE FUNCTION surge.needs_0_2() RETURNS trigger
    AS 'MODULE_PATHNAME', 'surge_needs_0_2' LANGUAGE C;
COMMENT ON FUNCTION surge.needs_0_2 IS 'internal: fails in a session that still runs 0.1.0';
REVOKE ALL ON FUNCTION surge.needs_0_2 FROM PUBLIC;

CREATE TRIGGER needs_0_2 AFTER UPDATE OR DELETE ON surge.monitor_catalog
    FOR EACH ROW WHEN (old.method LIKE '% %') EXECUTE FUNCTION surge.needs_0_2();
ALTER TABLE surge.monitor_catalog ENABLE ALWAYS TRIGGER needs_0_2;

-- The surprise score, for collected rows

CREATE FUNCTION surge.find(
    points surge.points,
    size varchar,
    window_size interval,
    k int DEFAULT 10,
    at timestamptz DEFAULT NULL,
    area box DEFAULT NULL,
    alpha float8 DEFAULT 0.5,
    past_window_size interval DEFAULT NULL,
    past_offset interval DEFAULT NULL,
    method text DEFAULT 'exact',
    score text DEFAULT 'burst',
    tolerance float8 DEFAULT 2
) RETURNS SETOF surge.region
    AS 'MODULE_PATHNAME', 'surge_find_0_2' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 1000 ROWS 10;
COMMENT ON FUNCTION surge.find(surge.points, varchar, interval, int, timestamptz,
    box, float8, interval, interval, text, text, float8)
    IS 'the top k regions among collected rows at one time, by either score';
GRANT EXECUTE ON FUNCTION surge.find(surge.points, varchar, interval, int, timestamptz,
    box, float8, interval, interval, text, text, float8) TO PUBLIC;

CREATE FUNCTION surge.replay(
    points surge.points,
    size varchar,
    window_size interval,
    step interval DEFAULT NULL,
    since timestamptz DEFAULT NULL,
    until timestamptz DEFAULT NULL,
    k int DEFAULT 1,
    area box DEFAULT NULL,
    alpha float8 DEFAULT 0.5,
    past_window_size interval DEFAULT NULL,
    past_offset interval DEFAULT NULL,
    method text DEFAULT 'exact',
    score text DEFAULT 'burst',
    tolerance float8 DEFAULT 2
) RETURNS SETOF surge.region
    AS 'MODULE_PATHNAME', 'surge_replay_0_2' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION surge.replay(surge.points, varchar, interval, interval, timestamptz, timestamptz, int,
    box, float8, interval, interval, text, text, float8)
    IS 'the top k regions among collected rows at each step, by either score';
GRANT EXECUTE ON FUNCTION surge.replay(surge.points, varchar, interval, interval, timestamptz, timestamptz, int,
    box, float8, interval, interval, text, text, float8) TO PUBLIC;

CREATE FUNCTION surge.significance(
    points surge.points,
    size text,
    window_size interval,
    k int DEFAULT 10,
    at timestamptz DEFAULT NULL,
    area box DEFAULT NULL,
    past_window_size interval DEFAULT NULL,
    past_offset interval DEFAULT NULL,
    tolerance float8 DEFAULT 2,
    replications int DEFAULT 999,
    seed int8 DEFAULT 0
) RETURNS TABLE (
    rank int, score float8, west float8, south float8, east float8, north float8, srid int,
    current_weight float8, past_weight float8, current_count int8, past_count int8, as_of timestamptz,
    p_value float8
) AS 'MODULE_PATHNAME', 'surge_significance' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 1000000 ROWS 10;
COMMENT ON FUNCTION surge.significance
    IS 'the top k regions by the surprise score, each with how often chance alone gives as high a score';

-- Alerts

-- every and max_rise hold only while options_version is the row's version.  So a session that runs
-- 0.1.0 clears them too, when it replaces an alert.
ALTER TABLE surge.alert_catalog ADD every interval, ADD max_rise float8, ADD options_version int8;

-- footprint_seen_at has the time at which each box of the footprint last qualified.
ALTER TABLE surge.burst_history ADD key text, ADD footprint_seen_at timestamptz[];

-- A worker updates an alert's row before it records a burst.  One that runs 0.1.0 would ignore
-- max_rise, and fails here instead.
CREATE FUNCTION surge.max_rise_needs_0_2() RETURNS trigger
    AS 'MODULE_PATHNAME', 'surge_max_rise_needs_0_2' LANGUAGE C;
COMMENT ON FUNCTION surge.max_rise_needs_0_2 IS 'internal: keeps an old worker from an alert with max_rise';
REVOKE ALL ON FUNCTION surge.max_rise_needs_0_2 FROM PUBLIC;

CREATE TRIGGER max_rise AFTER UPDATE ON surge.alert_catalog
    FOR EACH ROW WHEN (NEW.max_rise IS NOT NULL AND NEW.options_version = NEW.version)
    EXECUTE FUNCTION surge.max_rise_needs_0_2();
ALTER TABLE surge.alert_catalog ENABLE ALWAYS TRIGGER max_rise;

-- A call that gives min_score, and neither of the last two, goes to the shorter surge.alert.
CREATE FUNCTION surge.alert(
    monitor varchar,
    min_score float8 DEFAULT NULL,
    min_count int8 DEFAULT 1,
    min_ratio float8 DEFAULT NULL,
    hold interval DEFAULT '1 minute',
    channel text DEFAULT 'surge',
    keep interval DEFAULT '30 days',
    every interval DEFAULT NULL,
    max_rise float8 DEFAULT NULL
) RETURNS void
    AS 'MODULE_PATHNAME', 'surge_alert_0_2' LANGUAGE C VOLATILE;
COMMENT ON FUNCTION surge.alert(varchar, float8, int8, float8, interval, text, interval, interval, float8)
    IS 'record a monitor''s bursts and notify of them, at a given score or about so often';
GRANT EXECUTE ON FUNCTION surge.alert(varchar, float8, int8, float8, interval, text, interval, interval, float8)
    TO PUBLIC;

CREATE FUNCTION surge.backtest(
    monitor text,
    min_score float8 DEFAULT NULL,
    every interval DEFAULT NULL,
    since timestamptz DEFAULT NULL,
    until timestamptz DEFAULT NULL,
    step interval DEFAULT NULL,
    min_count int8 DEFAULT 1,
    min_ratio float8 DEFAULT NULL,
    hold interval DEFAULT '1 minute',
    max_rise float8 DEFAULT NULL
) RETURNS TABLE (
    id int8, monitor text, started_at timestamptz, peak_at timestamptz, ended_at timestamptz,
    peak_score float8, west float8, south float8, east float8, north float8, srid int, key text,
    min_score float8
) AS 'MODULE_PATHNAME', 'surge_backtest' LANGUAGE C VOLATILE COST 1000 ROWS 100;
COMMENT ON FUNCTION surge.backtest IS 'the bursts that an alert would have recorded over a table''s history';

CREATE FUNCTION surge.backtest_each_row(
    monitor text,
    min_score float8 DEFAULT NULL,
    every interval DEFAULT NULL,
    since timestamptz DEFAULT NULL,
    until timestamptz DEFAULT NULL,
    min_count int8 DEFAULT 1,
    min_ratio float8 DEFAULT NULL,
    hold interval DEFAULT '1 minute',
    max_rise float8 DEFAULT NULL
) RETURNS TABLE (
    id int8, monitor text, started_at timestamptz, peak_at timestamptz, ended_at timestamptz,
    peak_score float8, west float8, south float8, east float8, north float8, srid int, key text,
    min_score float8
) AS 'MODULE_PATHNAME', 'surge_backtest_each_row' LANGUAGE C VOLATILE COST 1000 ROWS 100;
COMMENT ON FUNCTION surge.backtest_each_row IS 'surge.backtest with an answer at the time of each row';

-- A threshold that was worked out tells of all the rows.
CREATE OR REPLACE VIEW surge.alerts WITH (security_barrier) AS
SELECT a.monitor,
       CASE WHEN o.every IS NULL OR surge.sees_all_rows(m.source::regclass)
            THEN a.min_score END AS min_score,
       a.min_count, a.min_ratio, a.hold, a.channel, a.keep, o.every, o.max_rise
FROM surge.alert_catalog AS a JOIN surge.monitor_catalog AS m ON m.name = a.monitor
     LEFT JOIN LATERAL (SELECT a.every, a.max_rise WHERE a.options_version = a.version) AS o ON true
WHERE a.active AND surge.may_read(m.source::regclass);

CREATE OR REPLACE VIEW surge.bursts WITH (security_barrier) AS
SELECT b.id, b.monitor, b.started_at, b.peak_at, b.ended_at, b.peak_score,
       b.west, b.south, b.east, b.north, b.srid, b.key
FROM surge.burst_history AS b JOIN surge.monitor_catalog AS m ON m.name = b.monitor
WHERE surge.resume()
  AND surge.may_read(m.source::regclass)
  AND surge.sees_all_rows(m.source::regclass);

-- Keys

CREATE FUNCTION surge.top_per(
    monitor text,
    k int DEFAULT NULL,
    key text DEFAULT NULL,
    area box DEFAULT NULL,
    at timestamptz DEFAULT NULL
) RETURNS TABLE (
    key text,
    rank int,
    score float8,
    west float8,
    south float8,
    east float8,
    north float8,
    srid int,
    current_weight float8,
    past_weight float8,
    current_count int8,
    past_count int8,
    as_of timestamptz
) AS 'MODULE_PATHNAME', 'surge_top_per' LANGUAGE C VOLATILE ROWS 100;
COMMENT ON FUNCTION surge.top_per IS 'the regions where each key''s rows are bursting most, or one key''s';

CREATE FUNCTION surge.snapshot(monitor text, key text, at timestamptz DEFAULT NULL) RETURNS surge.points
    AS 'MODULE_PATHNAME', 'surge_snapshot_of_key' LANGUAGE C VOLATILE;
COMMENT ON FUNCTION surge.snapshot(text, text, timestamptz)
    IS 'the rows that a monitor holds for one key, now or at another time';

CREATE FUNCTION surge.map(monitor text, key text) RETURNS text
    AS 'MODULE_PATHNAME', 'surge_map_of_key' LANGUAGE C VOLATILE COST 1000;
COMMENT ON FUNCTION surge.map(text, text) IS 'an SVG picture of one key''s rows and its top regions';

GRANT EXECUTE ON FUNCTION surge.snapshot(text, text, timestamptz), surge.map(text, text) TO PUBLIC;

-- Partitions

CREATE EVENT TRIGGER surge_after_create ON ddl_command_end WHEN TAG IN ('CREATE TABLE')
    EXECUTE FUNCTION surge.follow_ddl();
COMMENT ON EVENT TRIGGER surge_after_create IS 'lets a new partition join its monitors with no reload';
ALTER EVENT TRIGGER surge_after_create ENABLE ALWAYS;

-- Shards behind postgres_fdw

CREATE FUNCTION surge.exchange_handler() RETURNS fdw_handler
    AS 'MODULE_PATHNAME', 'surge_exchange_handler' LANGUAGE C STRICT;
COMMENT ON FUNCTION surge.exchange_handler IS 'internal: makes the row of surge.exchange';

CREATE FOREIGN DATA WRAPPER surge_exchange HANDLER surge.exchange_handler;
COMMENT ON FOREIGN DATA WRAPPER surge_exchange IS 'internal: lets surge.exchange see the conditions on it';
CREATE SERVER surge_exchange FOREIGN DATA WRAPPER surge_exchange;
COMMENT ON SERVER surge_exchange IS 'internal: stands for this server, and connects to nothing';

CREATE FOREIGN TABLE surge.exchange (monitor text, request text, reply text) SERVER surge_exchange;
COMMENT ON FOREIGN TABLE surge.exchange IS 'a monitor''s reply to a request of surge.find_across';
GRANT SELECT ON surge.exchange TO PUBLIC;

CREATE FUNCTION surge.find_across(
    shards regclass,
    size text,
    window_size interval,
    k int DEFAULT 10,
    at timestamptz DEFAULT NULL,
    area box DEFAULT NULL,
    alpha float8 DEFAULT 0.5,
    past_window_size interval DEFAULT NULL,
    past_offset interval DEFAULT NULL,
    method text DEFAULT 'exact',
    score text DEFAULT 'burst',
    tolerance float8 DEFAULT 2
) RETURNS SETOF surge.region
    AS 'MODULE_PATHNAME', 'surge_find_across' LANGUAGE C VOLATILE COST 1000 ROWS 10;
COMMENT ON FUNCTION surge.find_across IS 'the top k regions among the rows of several servers'' monitors';

-- What a Citus coordinator calls on its nodes

CREATE FUNCTION surge.shard_reply(shards regclass[], recipe text[], request text) RETURNS text
    AS 'MODULE_PATHNAME', 'surge_shard_reply' LANGUAGE C VOLATILE STRICT;
COMMENT ON FUNCTION surge.shard_reply IS 'internal: adds up the rows of a node''s shards by cell';

CREATE FUNCTION surge.shard_clock(shards regclass[], recipe text[]) RETURNS int8
    AS 'MODULE_PATHNAME', 'surge_shard_clock' LANGUAGE C VOLATILE STRICT;
COMMENT ON FUNCTION surge.shard_clock IS 'internal: the latest event clock of a node''s shards';

CREATE FUNCTION surge.shard_standing(shards regclass[], recipe text[]) RETURNS text
    AS 'MODULE_PATHNAME', 'surge_shard_standing' LANGUAGE C VOLATILE STRICT;
COMMENT ON FUNCTION surge.shard_standing IS 'internal: the state of the monitors of a node''s shards';

CREATE FUNCTION surge.shard_watch(shards regclass[], recipe text[], wanted boolean) RETURNS boolean
    AS 'MODULE_PATHNAME', 'surge_shard_set_watch' LANGUAGE C VOLATILE STRICT;
COMMENT ON FUNCTION surge.shard_watch IS 'internal: makes or drops the monitors of a node''s shards';

-- Each checks the right to call surge.top or surge.unwatch instead, or shows what surge.monitors does.
GRANT EXECUTE ON FUNCTION surge.shard_reply, surge.shard_clock, surge.shard_standing, surge.shard_watch
    TO PUBLIC;

-- The SQL for a monitor

CREATE FUNCTION surge.monitor_name(monitor text) RETURNS text
    AS 'MODULE_PATHNAME', 'surge_monitor_name' LANGUAGE C VOLATILE;
COMMENT ON FUNCTION surge.monitor_name IS 'internal: finds a monitor as surge.top does, or fails';
GRANT EXECUTE ON FUNCTION surge.monitor_name TO PUBLIC;

-- It reads the views, so it shows nothing that they do not.  An alert is given by its threshold,
-- since "every" needs a history that a new database lacks.
CREATE FUNCTION surge.definition(monitor text) RETURNS text
LANGUAGE plpgsql VOLATILE
SET search_path = pg_catalog, pg_temp SET intervalstyle = postgres SET extra_float_digits = 3 AS $$
DECLARE
    found_name text := surge.monitor_name(monitor);
    m json := (SELECT to_json(v) FROM surge.monitors AS v WHERE v.name = found_name);
    a json := (SELECT to_json(v) FROM surge.alerts AS v WHERE v.monitor = found_name);
    zone text := coalesce(m ->> 'time_zone', m ->> 'function_time_zone');
    arguments text[];
    statement text;
    quote text := repeat('$', 2);
BEGIN
    SELECT array_agg(list ORDER BY call) INTO arguments
    FROM (VALUES
        (1, m, '{name, ts, location, x, y, weight, filter, area, alpha, past_window_size, past_offset,
                 method, k, clock, score_kind, tolerance, entity, per}'::text[]),
        (2, a, '{min_score, min_count, min_ratio, hold, channel, keep, max_rise}')
    ) AS calls (call, settings, parameters), LATERAL (
        SELECT string_agg(format(E',\n    %s => %s', replace(parameter, 'score_kind', 'score'),
                                 CASE json_typeof(settings -> parameter)
                                     WHEN 'number' THEN settings ->> parameter
                                     ELSE quote_literal(settings ->> parameter) END), '' ORDER BY place)
        FROM unnest(parameters) WITH ORDINALITY AS p (parameter, place)
        WHERE settings ->> parameter IS NOT NULL) AS l (list);

    statement := format(E'surge.watch(%L, %L, %L%s,\n    replace => true);',
                        m ->> 'source', m ->> 'size', m ->> 'window_size', arguments[1]);
    IF zone IS NULL THEN
        statement := 'SELECT ' || statement;
    ELSE
        -- surge.watch takes the zone from the session, whose own must be put back.
        statement := format(E'\nDECLARE\n    zone text := current_setting(''TimeZone'');\nBEGIN\n'
                            'SET LOCAL TimeZone = %L;\nPERFORM %s\n'
                            'PERFORM set_config(''TimeZone'', zone, true);\nEND ',
                            zone, statement);
        WHILE strpos(statement, quote) > 0 LOOP
            quote := '$q' || substr(quote, 2);
        END LOOP;
        statement := format('DO %s%s%1$s;', quote, statement);
    END IF;
    RETURN statement || CASE WHEN a IS NULL THEN ''
                             WHEN a ->> 'min_score' IS NULL THEN E'\n-- It has an alert, whose threshold you may not see.'
                             ELSE format(E'\nSELECT surge.alert(%L%s);', found_name, arguments[2]) END;
END $$;
COMMENT ON FUNCTION surge.definition IS 'the SQL that makes a monitor and its alert, or brings them up to date';
