-- Only committed rows count, and a caller who has others is told so.
\pset tuples_only on
\pset format unaligned

CREATE TABLE rides (ts timestamptz DEFAULT now(), lon float8 DEFAULT 1, lat float8 DEFAULT 1);
CREATE TABLE others (LIKE rides INCLUDING DEFAULTS);
SELECT surge.watch('rides', '1 km', '1 hour', ts => 'ts', x => 'lon', y => 'lat');

BEGIN;
INSERT INTO others DEFAULT VALUES;
SELECT 'another table', count(*) FROM surge.top('rides');
SAVEPOINT before;
INSERT INTO rides DEFAULT VALUES;
SELECT 'own row', count(*) FROM surge.top('rides');
ROLLBACK TO before;
SELECT 'rolled back', count(*) FROM surge.top('rides');
INSERT INTO rides DEFAULT VALUES;
COMMIT;
SELECT 'committed', count(*) FROM surge.top('rides');

-- Rows that came before the monitor.
BEGIN;
INSERT INTO others DEFAULT VALUES;
SELECT surge.watch('others', '1 km', '1 hour', ts => 'ts', x => 'lon', y => 'lat');
SELECT current_count FROM surge.top('others');
CREATE TABLE copied AS TABLE rides;
SELECT surge.watch('copied', '1 km', '1 hour', ts => 'ts', x => 'lon', y => 'lat');
SELECT count(*) FROM surge.top('copied');
ROLLBACK;

-- A new monitor alone is no reason.
BEGIN;
SELECT surge.watch('others', '1 km', '1 hour', ts => 'ts', x => 'lon', y => 'lat');
SELECT current_count FROM surge.top('others');
ROLLBACK;

DROP TABLE rides, others;
