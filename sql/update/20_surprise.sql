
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
