-- Which old partitions a monitor still needs, with an entity, an offset past and the event clock.
\set ECHO none
\i test/oracle.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned

CREATE TABLE rides (ts timestamptz, site int, x int DEFAULT 1, y int DEFAULT 1, weight int DEFAULT 1, car int)
    PARTITION BY LIST (site);
CREATE TABLE others PARTITION OF rides DEFAULT;
CREATE TABLE site_1 PARTITION OF rides FOR VALUES IN (1);
CREATE TABLE site_2 PARTITION OF rides FOR VALUES IN (2);
CREATE TABLE site_3 PARTITION OF rides FOR VALUES IN (3);
CREATE TABLE site_4 PARTITION OF rides FOR VALUES IN (4);
INSERT INTO rides (ts, site, weight, car)
SELECT '2020-06-01Z'::timestamptz - minutes * interval '1 minute', site, weight, car
FROM (VALUES (10, 0, 100, 1), (110, 0, 12, 2),
             (9000, 1, 1, 3),       -- out of every monitor's reach
             (1470, 2, 20, 4),      -- in the past of a day ago
             (140, 3, 1, 2),        -- in no window, but it halves the weight of car 2's next row
             (0, 4, 50, 5))         -- sets the clock
     AS r (minutes, site, weight, car);

SELECT surge.watch('rides', '3', '1 hour', 'plain', ts => 'ts', x => 'x', y => 'y', weight => 'weight', clock => 'event'),
       surge.watch('rides', '3', '1 hour', 'daily', ts => 'ts', x => 'x', y => 'y', weight => 'weight', clock => 'event',
                   past_offset => '1 day'),
       surge.watch('rides', '3', '1 hour', 'cars', ts => 'ts', x => 'x', y => 'y', weight => 'weight', clock => 'event',
                   entity => 'car', per => 'y');

-- A row that was skipped and then deleted stays in "skipped" until the next load.
CREATE PROCEDURE oracle.judge(INOUT verdict text DEFAULT NULL) LANGUAGE plpgsql AS $$
BEGIN
    PERFORM oracle.await(name) FROM surge.monitors;
    SELECT string_agg(format('%s: %s, %s against %s', name, CASE skipped WHEN '{}' THEN 'loaded' ELSE 'kept' END,
                             current_weight, past_weight), E'\n' ORDER BY name) INTO verdict
    FROM surge.monitors JOIN (SELECT 'plain' AS name, current_weight, past_weight FROM surge.top('plain')
                              UNION SELECT 'daily', current_weight, past_weight FROM surge.top('daily')
                              UNION SELECT 'cars', current_weight, past_weight FROM surge.top_per('cars')) AS t USING (name);
    INSERT INTO rides (ts, weight) VALUES ('2020-06-01Z', -1);
    DELETE FROM rides WHERE weight = -1;
END $$;
CALL oracle.judge();

DROP TABLE site_1;
CALL oracle.judge();
TRUNCATE site_2;
CALL oracle.judge();
ALTER TABLE rides DETACH PARTITION site_3;
CALL oracle.judge();
DROP TABLE site_4;
CALL oracle.judge();

-- A partition can be made in a schema that its maker may not look into.
CREATE ROLE regress_surge_keeper;
CREATE SCHEMA vault;
GRANT CREATE ON SCHEMA vault, public TO regress_surge_keeper;
SET ROLE regress_surge_keeper;
CREATE TABLE trips (ts timestamptz) PARTITION BY RANGE (ts);
CREATE TABLE vault.trips_all PARTITION OF trips DEFAULT;
RESET ROLE;

SET client_min_messages = warning;
DROP OWNED BY regress_surge_keeper;
DROP ROLE regress_surge_keeper;
DROP TABLE rides, site_3;
DROP SCHEMA oracle, vault CASCADE;
