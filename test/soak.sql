-- The soak's table, its monitors, the changes that it makes to them, and a recount in plain SQL.

CREATE SCHEMA soak;

CREATE TABLE rides (id serial, ts timestamptz, x int, y int, weight int, device int, tags text[])
    PARTITION BY RANGE (x);
CREATE TABLE rides_west PARTITION OF rides FOR VALUES FROM (0) TO (6);
CREATE TABLE rides_east PARTITION OF rides FOR VALUES FROM (6) TO (12);
CREATE TABLE rides_old PARTITION OF rides FOR VALUES FROM (100) TO (101);
CREATE INDEX ON rides (id);
CREATE INDEX ON rides (ts);

SELECT surge.watch('rides', '3', '10 s', 'wall', 'ts', NULL, 'x', 'y', 'weight', k => 4);
SELECT surge.watch('rides', '2 x 4', '5 s', 'event', 'ts', NULL, 'x', 'y', 'weight + 0', k => 4,
                   past_offset => '12 s', alpha => 0.9, clock => 'event');
SELECT surge.watch('rides', '2 to 4', '4 s', 'surprise', 'ts', NULL, 'x', 'y', 'weight', k => 3,
                   past_window_size => '16 s', score => 'surprise', tolerance => 1);
SELECT surge.watch('rides', '3', '6 s', 'entity', 'ts', NULL, 'x', 'y', 'weight', k => 3,
                   entity => 'device');
SELECT surge.watch('rides', '3', '5 s', 'all', 'ts', NULL, 'x', 'y', 'weight', k => 2, clock => 'event',
                   past_window_size => '10 s', score => 'surprise', tolerance => 1,
                   entity => 'device', per => 'tags');

-- Whole numbers on a small field, so that ties and piles abound and brute force stays quick.  Rows
-- come late and early, at equal times, and with a tag twice or one that is NULL.
CREATE FUNCTION soak.rows(count int)
RETURNS TABLE (id int, ts timestamptz, x int, y int, weight int, device int, tags text[])
LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY
    SELECT nextval('rides_id_seq')::int,
           date_bin('0.1 s', now() - random() ^ 2 * interval '25 s' + interval '0.5 s', 'epoch'),
           floor(random() * 12)::int, floor(random() * 12)::int, floor(random() * 8)::int,
           nullif(floor(random() * 100)::int, 0),
           ARRAY[('{a,b}'::text[])[1 + random() * 2], ('{a,b}'::text[])[1 + random()]]
    FROM generate_series(1, count);
END $$;

CREATE FUNCTION soak.read(k int) RETURNS int8 LANGUAGE sql AS $$
    SELECT (SELECT count(*) FROM surge.top(('{wall,event,surprise,entity}'::text[])[1 + random() * 3], k))
         + (SELECT count(*) FROM surge.top_per('all', k, 'a'))
$$;

-- A gentle change touches none of the monitors' rows.
CREATE TABLE soak.changes (name text, gentle bool, commands text);
INSERT INTO soak.changes VALUES
    ('renaming a column', false, $$
        DO $do$
        DECLARE
            old text := (SELECT attname FROM pg_attribute WHERE attrelid = 'rides'::regclass AND attnum = 6);
        BEGIN
            EXECUTE format('ALTER TABLE rides RENAME %I TO %I', old, CASE old WHEN 'unit' THEN 'device' ELSE 'unit' END);
        END $do$ $$),
    ('swapping a partition for part of its rows', false, $$
        LOCK rides;
        CREATE TABLE incoming (LIKE rides INCLUDING DEFAULTS);
        INSERT INTO incoming SELECT * FROM rides_west WHERE id % 3 > 0;
        ALTER TABLE rides DETACH PARTITION rides_west;
        ALTER TABLE rides ATTACH PARTITION incoming FOR VALUES FROM (0) TO (6);
        DROP TABLE rides_west;
        ALTER TABLE incoming RENAME TO rides_west $$),
    ('renaming the table', false, $$
        ALTER TABLE rides RENAME TO trips;
        ALTER TABLE trips RENAME TO rides $$),
    ('rewriting the values', false, $$
        ALTER TABLE rides ALTER weight TYPE int USING (weight + 3) % 8 $$),
    ('rewriting a partition', false, $$
        CLUSTER rides_east USING rides_east_ts_idx $$),
    ('truncating and refilling a partition', false, $$
        TRUNCATE rides_west;
        INSERT INTO rides_west SELECT * FROM soak.rows(100) WHERE x < 6 $$),
    ('swapping a partition for an empty one', false, $$
        LOCK rides;
        DROP TABLE rides_west;
        CREATE TABLE rides_west PARTITION OF rides FOR VALUES FROM (0) TO (6) $$),
    ('feeding a partition that comes and goes', false, $$
        CREATE TABLE brief PARTITION OF rides FOR VALUES FROM (12) TO (13);
        INSERT INTO rides (ts, x, y, weight, tags) VALUES (now(), 12, 0, 1000, '{a}');
        DROP TABLE brief $$),
    ('swapping an old partition', true, $$
        LOCK rides;
        DROP TABLE rides_old;
        CREATE TABLE rides_old (LIKE rides INCLUDING DEFAULTS);
        ALTER TABLE rides ATTACH PARTITION rides_old FOR VALUES FROM (100) TO (101) $$),
    ('truncating an old partition', true, $$
        TRUNCATE rides_old $$),
    ('rewriting an old partition', true, $$
        ALTER TABLE rides_old SET UNLOGGED;
        ALTER TABLE rides_old SET LOGGED $$);

-- Gives up rather than hold up the writers, or wait for a prepared transaction.
CREATE FUNCTION soak.attempt(change text) RETURNS bool LANGUAGE plpgsql SET lock_timeout = '50ms' AS $$
BEGIN
    EXECUTE (SELECT commands FROM soak.changes WHERE name = change);
    RETURN true;
EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
    RETURN false;
END $$;

CREATE PROCEDURE soak.await(condition text) LANGUAGE plpgsql AS $$
DECLARE
    deadline timestamptz := clock_timestamp() + interval '3 minutes';
    met bool;
BEGIN
    LOOP
        EXECUTE 'SELECT ' || condition INTO met;
        COMMIT;
        EXIT WHEN met;
        IF clock_timestamp() > deadline THEN
            RAISE 'timed out waiting for %', condition;
        END IF;
        PERFORM pg_sleep(0.02);
    END LOOP;
END $$;

CREATE PROCEDURE soak.insist(change text) LANGUAGE plpgsql AS $$
BEGIN
    CALL soak.await(format('soak.attempt(%L)', change));
END $$;

CREATE PROCEDURE soak.await_rows(count int) LANGUAGE plpgsql AS $$
DECLARE
    goal int8 := (SELECT last_value + count FROM rides_id_seq);
BEGIN
    CALL soak.await(format('last_value >= %s FROM rides_id_seq', goal));
END $$;

CREATE PROCEDURE soak.await_live() LANGUAGE plpgsql AS $$
BEGIN
    CALL soak.await($q$ bool_and(state = 'live') FROM surge.monitors $q$);
END $$;

-- The recount.  The oracle has the burst score; entities are a matter of the rows that it is given.

CREATE FUNCTION soak.weighed(window_size interval) RETURNS text LANGUAGE sql RETURN format($$
    SELECT ts, x, y, weight * CASE WHEN device IS NULL THEN 1 ELSE coalesce(least(1,
               extract(epoch FROM ts - lag(ts) OVER (PARTITION BY device ORDER BY ts, x, y, weight)) / %s), 1) END
    FROM rides AS r (id, ts, x, y, weight, device, tags) %%s $$, extract(epoch FROM window_size));

CREATE FUNCTION soak.surprise(c float8, p float8, r float8) RETURNS float8 LANGUAGE sql IMMUTABLE RETURN
    CASE WHEN c <= r * p THEN 0
         ELSE c * ln(c * (1 + r) / ((c + p) * r)) + CASE WHEN p = 0 THEN 0 ELSE p * ln(p * (1 + r) / (c + p)) END END;

-- As oracle.verify, for the surprise score and square boxes.  "query" gives (ts, x, y, weight).
CREATE FUNCTION soak.verify(m surge.monitors, regions surge.region[], sizes int[], query text, now timestamptz)
RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    ratio float8 := m.tolerance * extract(epoch FROM m.window_size) / extract(epoch FROM m.past_window_size);
    places oracle.place[];
    r surge.region;
    inside record;
    best float8;
BEGIN
    EXECUTE format($q$
        SELECT array_agg(ROW(x, y, c, p, nc, np)::oracle.place)
        FROM (SELECT x, y, coalesce(sum(weight) FILTER (WHERE ts > $2), 0) AS c,
                     coalesce(sum(weight) FILTER (WHERE ts <= $2), 0) AS p,
                     count(*) FILTER (WHERE ts > $2) AS nc, count(*) FILTER (WHERE ts <= $2) AS np
              FROM (%s) AS q (ts, x, y, weight) WHERE ts <= $1 AND ts > $3 GROUP BY x, y) AS g $q$, query)
    INTO places USING now, now - m.window_size, now - m.window_size - m.past_window_size;

    FOR rank IN 1..m.k LOOP
        r := regions[rank];
        SELECT coalesce(max(score), 0) INTO best
        FROM (SELECT soak.surprise(sum(c::float8), sum(p::float8), ratio) AS score
              FROM unnest(places), unnest(sizes) AS size,
                   generate_series(0, size - 1) AS i, generate_series(0, size - 1) AS j
              GROUP BY size, x::int - i, y::int - j) AS boxes;
        IF r IS NULL THEN
            EXIT WHEN best < 1e-6;
            RETURN format('region %s is missing', rank);
        END IF;

        SELECT sum(c) AS c, sum(p) AS p, sum(nc) AS nc, sum(np) AS np INTO inside FROM unnest(places)
        WHERE x >= r.west AND x < r.east AND y >= r.south AND y < r.north;
        IF r.as_of <> now OR round(r.east - r.west) <> ALL (sizes)
           OR (r.current_count, r.past_count) IS DISTINCT FROM (inside.nc, inside.np)
           OR abs(r.current_weight - inside.c) > 1e-6 OR abs(r.past_weight - inside.p) > 1e-6 THEN
            RETURN format('region %s really holds %s at %s', r, inside, now);
        ELSIF abs(r.score - best) > 1e-5 OR abs(soak.surprise(inside.c, inside.p, ratio) - best) > 1e-5 THEN
            RETURN format('region %s should score %s', r, best);
        END IF;
        places := ARRAY(SELECT q FROM unnest(places) AS q
                        WHERE NOT (x >= r.west AND x < r.east AND y >= r.south AND y < r.north));
    END LOOP;
    RETURN format('right, best %s', coalesce(regions[1].score, 0));
END $$;

CREATE VIEW soak.verdicts (name, verdict) AS
WITH surprise AS MATERIALIZED (SELECT ARRAY(SELECT t FROM surge.top('surprise') AS t) AS regions),
     verdicts AS MATERIALIZED (
    SELECT name, oracle.verify(name) FROM unnest('{wall,event}'::text[]) AS name
    UNION ALL
    SELECT 'entity', oracle.verify('entity', format(soak.weighed('6 s'), ''))
    UNION ALL
    SELECT name, soak.verify(m, regions, '{2,4}', 'SELECT ts, x, y, weight FROM rides', regions[1].as_of)
    FROM surge.monitors AS m, surprise WHERE name = 'surprise'
    UNION ALL
    SELECT format('key %L', tag),
           soak.verify(m, ARRAY(SELECT ROW(rank, score, west, south, east, north, srid, current_weight, past_weight,
                                           current_count, past_count, as_of)::surge.region
                                FROM surge.top_per('all') AS t WHERE key IS NOT DISTINCT FROM tag ORDER BY rank),
                       '{3}', format(soak.weighed('5 s'), format('WHERE array_position(tags, %L) > 0', tag)),
                       (SELECT max(ts) FROM rides))
    FROM surge.monitors AS m, unnest('{a,b,NULL}'::text[]) AS tag WHERE name = 'all')
TABLE verdicts;
