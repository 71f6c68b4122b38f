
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
