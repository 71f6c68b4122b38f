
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
