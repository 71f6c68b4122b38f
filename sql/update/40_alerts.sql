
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
