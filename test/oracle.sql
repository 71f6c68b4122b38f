-- Judges a monitor by brute force, straight from the definition and in exact decimals.
-- For sizes on a plane or in degrees, away from the antimeridian, and up to some hundred places.
-- Both ends of a range of sizes must be written in the same way.

CREATE SCHEMA oracle;
GRANT USAGE ON SCHEMA oracle TO PUBLIC;

-- The rows at one place: weights and counts, current and past.
CREATE TYPE oracle.place AS (x numeric, y numeric, c numeric, p numeric, nc int8, np int8);

-- Wait until a monitor is in a state, for at most a minute, and return the state that it is in.
CREATE FUNCTION oracle.await(monitor text, wanted text DEFAULT 'live') RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    deadline timestamptz := clock_timestamp() + interval '1 minute';
    m record;
BEGIN
    LOOP
        SELECT state, reason INTO m FROM surge.monitors WHERE name = monitor;
        IF m.state = wanted THEN
            RETURN m.state;
        ELSIF clock_timestamp() > deadline THEN
            RETURN concat_ws(': ', 'still', m.state, m.reason);
        END IF;
        PERFORM pg_sleep(0.005);
    END LOOP;
END $$;

-- "scale" is the current window's length over the past one's.  With a tolerance, this is surprise.
CREATE FUNCTION oracle.score(c numeric, p numeric, alpha numeric, scale numeric, tolerance numeric)
RETURNS numeric LANGUAGE sql IMMUTABLE
RETURN CASE
    WHEN tolerance IS NULL THEN alpha * greatest(c - p * scale, 0) + (1 - alpha) * c
    WHEN c <= tolerance * scale * p + 1e-12 THEN 0
    ELSE (c * ln((c / (c + p) * (1 + 1 / (tolerance * scale)))::float8)
          + CASE p WHEN 0 THEN 0 ELSE p * ln((p / (c + p) * (1 + tolerance * scale))::float8) END)::numeric
END;

-- The width and the height of each size: the first, doubled while it is below the last, and the last.
CREATE FUNCTION oracle.sizes(size text) RETURNS TABLE (width numeric, height numeric)
LANGUAGE sql IMMUTABLE AS $$
    WITH ends AS (
        SELECT sides[1] AS width, coalesce(sides[2], sides[1]) AS height
        FROM string_to_table(size, ' to ') AS part,
             LATERAL (SELECT ARRAY(SELECT (regexp_matches(part, '[0-9.]+', 'g'))[1]::numeric) AS sides) AS s)
    SELECT * FROM ends
    UNION
    SELECT width * times, height * times FROM ends, unnest('{2,4,8,16}'::int[]) AS times
    WHERE width * times < (SELECT max(width) FROM ends)
$$;

-- What a box holds changes only where one of its edges meets a row.
CREATE FUNCTION oracle.best(places oracle.place[], size text, alpha numeric, scale numeric,
                            tolerance numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE AS $$
    WITH r AS (SELECT * FROM unnest(places), oracle.sizes(size)),
         wests AS (SELECT width, x AS west FROM r UNION SELECT width, x - width FROM r),
         souths AS (SELECT width, y AS south FROM r UNION SELECT width, y - height FROM r)
    SELECT coalesce(max(score), 0)
    FROM (SELECT oracle.score(sum(c), sum(p), alpha, scale, tolerance) AS score
          FROM r
          JOIN wests ON wests.width = r.width AND x >= west AND x < west + r.width
          JOIN souths ON souths.width = r.width AND y >= south AND y < south + height
          GROUP BY r.width, west, south) AS boxes
$$;

-- 'right, best N' if surge.top agrees with the rows, or else the first thing that is wrong.
-- "query" gives the usable rows as (ts, x, y, weight); by default, those columns of the table.
CREATE FUNCTION oracle.verify(monitor text, query text DEFAULT NULL, k int DEFAULT NULL,
                              area box DEFAULT NULL, at timestamptz DEFAULT NULL) RETURNS text
LANGUAGE plpgsql SET jit = off SET timezone = UTC AS $$
DECLARE
    m surge.monitors := (SELECT v FROM surge.monitors AS v WHERE name = monitor);
    -- Through jsonb, since the view lacks these columns until the extension is updated from 0.1.0.
    tolerance numeric := CASE to_jsonb(m) ->> 'score_kind' WHEN 'surprise' THEN to_jsonb(m) ->> 'tolerance' END;
    alpha numeric := m.alpha;
    scale numeric := extract(epoch FROM m.window_size) / extract(epoch FROM m.past_window_size);
    before timestamptz := clock_timestamp();
    regions surge.region[] := ARRAY(SELECT t FROM surge.top(monitor, k, area, at) AS t);
    now timestamptz := at;
    places oracle.place[];
    r surge.region;
    inside record;
    best numeric;
    rank int := 0;
BEGIN
    query := format('SELECT * FROM (%s) AS q (ts, x, y, weight) WHERE $1 IS NULL OR $1 @> point(x, y)',
                    coalesce(query, format('SELECT ts, x, y, weight FROM %s', m.source)));
    IF now IS NULL AND m.clock = 'event' THEN
        EXECUTE format('SELECT max(ts) FROM (%s) AS q WHERE ts <= $2', query)
        INTO now USING m.area, before;
    ELSIF now IS NULL THEN
        now := least(greatest(regions[1].as_of, before), clock_timestamp());
    END IF;

    EXECUTE format($q$
        SELECT array_agg(ROW(x, y, c, p, nc, np)::oracle.place)
        FROM (SELECT x::numeric, y::numeric,
                     coalesce(sum(weight::numeric) FILTER (WHERE ts > $3), 0) AS c,
                     coalesce(sum(weight::numeric) FILTER (WHERE ts <= $3), 0) AS p,
                     count(*) FILTER (WHERE ts > $3) AS nc, count(*) FILTER (WHERE ts <= $3) AS np
              FROM (%s) AS q
              WHERE (ts > $3 AND ts <= $2 OR ts > $5 AND ts <= $4)
                AND ($6 IS NULL OR $6 @> point(x, y))
              GROUP BY 1, 2) AS g $q$, query)
    INTO places
    USING m.area, now, now - m.window_size, now - m.past_offset,
          now - m.past_offset - m.past_window_size, area;

    FOREACH r IN ARRAY regions LOOP
        rank := rank + 1;
        best := oracle.best(places, m.size, alpha, scale, tolerance);
        SELECT coalesce(sum(c), 0) AS c, coalesce(sum(p), 0) AS p,
               coalesce(sum(nc), 0) AS nc, coalesce(sum(np), 0) AS np INTO inside
        FROM unnest(places)
        WHERE x::float8 >= r.west AND x::float8 < r.east
          AND y::float8 >= r.south AND y::float8 < r.north;

        IF r.rank <> rank OR r.as_of <> now THEN
            RETURN format('region %s should have rank %s and time %s', r, rank, now);
        ELSIF NOT EXISTS (SELECT FROM oracle.sizes(m.size)
                          WHERE abs(r.east - r.west - width) <= 1e-8 AND abs(r.north - r.south - height) <= 1e-8) THEN
            RETURN format('region %s has the wrong size', r);
        ELSIF (r.current_count, r.past_count) <> (inside.nc, inside.np)
           OR abs(r.current_weight - inside.c) > 1e-6 OR abs(r.past_weight - inside.p) > 1e-6 THEN
            RETURN format('region %s really holds %s', r, inside);
        ELSIF best = 0 OR abs(r.score - best) > 1e-6
           OR abs(oracle.score(inside.c, inside.p, alpha, scale, tolerance) - best) > 1e-6 THEN
            RETURN format('region %s should score %s', r, best);
        END IF;
        places := ARRAY(SELECT q FROM unnest(places) AS q
                        WHERE NOT (x::float8 >= r.west AND x::float8 < r.east
                                   AND y::float8 >= r.south AND y::float8 < r.north));
    END LOOP;

    IF rank > coalesce(k, m.k) THEN
        RETURN format('%s regions are too many', rank);
    ELSIF rank < coalesce(k, m.k) AND oracle.best(places, m.size, alpha, scale, tolerance) > 0 THEN
        RETURN format('region %s is missing', rank + 1);
    END IF;
    RETURN format('right, best %s', trim_scale(round(coalesce(regions[1].score, 0)::numeric, 6)));
END $$;

-- The answer is right at once, the monitor becomes live, and the answer is right then too.
CREATE FUNCTION oracle.recovers(monitor text, query text DEFAULT NULL) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    verdict text := oracle.verify(monitor, query);
BEGIN
    IF verdict NOT LIKE 'right%' THEN
        RETURN verdict;
    END IF;
    RETURN oracle.await(monitor) || ', ' || oracle.verify(monitor, query);
END $$;

-- The monitor is live with no wait, so its answer came through the trigger; and it is right.
CREATE FUNCTION oracle.follows(monitor text, query text DEFAULT NULL) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    state text := (SELECT state FROM surge.monitors WHERE name = monitor);
BEGIN
    RETURN state || ', ' || oracle.verify(monitor, query);
END $$;
