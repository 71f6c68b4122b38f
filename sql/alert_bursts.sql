-- What counts as one burst, and when it ends.  Boxes are 1 wide, and piles are {x, weight}.
\set ECHO none
\i test/stage.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned
SET search_path = stage;

-- A surge that drifts over seven boxes, and is under the threshold every other minute.
CALL watch('drift');
SELECT surge.alert('drift', 10, hold => '5 minutes');
DO $$ BEGIN
    FOR i IN 0..12 LOOP
        CALL play('drift', i, ARRAY[[0.6 * i, CASE WHEN i = 6 THEN 30 WHEN i % 2 = 0 THEN 10 ELSE 9 END]]);
    END LOOP;
END $$;
CALL play('drift', 13);
CALL play('drift', 17.9);
SELECT started, ended FROM bursts WHERE monitor = 'drift';
CALL play('drift', 18);
SELECT started, peaked, ended, score, abs(x - 3.6) <= 0.5 FROM bursts WHERE monitor = 'drift';

-- With no hold, it flaps.
CALL watch('flap');
SELECT surge.alert('flap', 10, hold => '0');
CALL play('flap', 0, '{{0, 10}}');
CALL play('flap', 1, '{{0, 10}}');
CALL play('flap', 2, '{{0, 9}}');
CALL play('flap', 3, '{{0, 10}}');
SELECT story('flap');

-- An empty table has no clock to wait by, and only with no hold does that end a burst.
TRUNCATE flap;
SELECT await($$SELECT bool_and(ended IS NOT NULL) FROM bursts WHERE monitor = 'flap'$$);

-- Regions that touch through others are one burst, though the two ends rank first.
CALL watch('chain');
SELECT surge.alert('chain', 10, hold => '5 minutes');
CALL play('chain', 0, '{{0, 50}, {3.6, 40}, {1.2, 30}, {2.4, 20}, {20, 15}, {22, 12}}');
SELECT story('chain');

-- An outlying part that drops out, and comes back within the hold, is still a part.
CALL play('chain', 1, '{{0, 50}}');
CALL play('chain', 2, '{{0, 50}, {3.6, 40}}');
SELECT story('chain');

-- Later than that, it is a burst of its own.
DO $$ BEGIN FOR i IN 3..7 LOOP CALL play('chain', i, '{{0, 50}}'); END LOOP; END $$;
CALL play('chain', 8, '{{0, 50}, {3.6, 40}}');
SELECT story('chain');

-- Longitude wraps, and a plane does not.
CALL watch('earth', '1 deg');
CALL watch('metres', '110 km');
CALL watch('plane');
SELECT count(surge.alert(m, 10)) FROM unnest('{earth, metres, plane}'::text[]) AS m;
CALL play('earth', 0, '{{179.4, 20}, {-179.4, 10}}');
CALL play('plane', 0, '{{179.4, 20}, {-179.4, 10}}');
SELECT add('metres', 0, '{{179.4, 20}, {-179.4, 10}}') IS NOT NULL;
SELECT await($$SELECT story('metres') <> 'none'$$);
CALL play('earth', 1, '{{-179.9, 30}}');
SELECT await($$SELECT score = 30 FROM bursts WHERE monitor = 'earth'$$);
SELECT monitor, count(*) FROM bursts WHERE monitor IN ('earth', 'metres', 'plane') GROUP BY 1 ORDER BY 1;

-- Two bursts that meet and part again both go on.  When they stay together, the younger ends.
CALL watch('pair');
SELECT surge.alert('pair', 10, hold => '2 minutes');
CALL play('pair', 0, '{{0, 20}}');
CALL play('pair', 1, '{{0, 20}, {2.4, 15}}');
CALL play('pair', 2, '{{0, 20}, {1.2, 10}, {2.4, 15}}');
CALL play('pair', 3, '{{0, 20}, {2.4, 15}}');
CALL play('pair', 4, '{{0, 20}, {2.4, 15}}');
SELECT story('pair');
CALL play('pair', 5, '{{0, 20}, {1.2, 10}, {2.4, 15}}');
CALL play('pair', 6, '{{0, 20}, {1.2, 10}, {2.4, 15}}');
CALL play('pair', 7, '{{0, 20}, {1.2, 10}, {2.4, 15}}');
SELECT story('pair');

-- Each threshold is met at equality.  The past window is twice as long, so its weight is halved.
CALL watch('limits', past_window_size => '2 minutes');
SELECT surge.alert('limits', 10, min_count => 2, min_ratio => 3);
CALL play('limits', 0, '{{10, 8}, {20, 8}}');
CALL play('limits', 1, '{{10, 6}, {10, 6}, {20, 6}, {20, 5.9}, {30, 100}, {40, 5}, {40, 5}, {50, 5}, {50, 4.9}}');
SELECT floor(x / 10 + 0.5) * 10, score FROM bursts WHERE monitor = 'limits' ORDER BY id;

-- The first region scores 10.1.  It takes past rows with it, which lifts the second to 50.
CALL watch('lifted', alpha => 0.9);
INSERT INTO lifted SELECT '2020-01-01 00:00Z', x, 1.5, w FROM (VALUES (-0.4, 100), (0.4, 100), (1.2, 200)) AS v (x, w);
SELECT add('lifted', 1, '{{0, 50}, {0.4, 1}, {1.2, 100}}') IS NOT NULL;
SELECT surge.alert('lifted', 20);
SELECT await($$SELECT count(*) > 0 FROM surge.bursts WHERE monitor = 'lifted'$$);
SELECT score FROM bursts WHERE monitor = 'lifted';

-- An event clock that stands still ends nothing, even when the rows are taken away.
CALL watch('clock', window_size => '10 minutes');
SELECT surge.alert('clock', 10, hold => '5 minutes');
CALL play('clock', 100, '{{0, 20}}');
DELETE FROM clock WHERE y < 70;
CALL play('clock', 100);
SELECT story('clock');

-- When it goes back, the hold counts from there, and no burst ends before its peak.
TRUNCATE clock;
CALL play('clock', 50);
SELECT story('clock');
CALL play('clock', 55);
SELECT story('clock');

-- A step that its rows could have lasted through, with the hold, continues a burst.
CALL play('clock', 200, '{{0, 20}}');
CALL play('clock', 215, '{{0, 20}}');

-- After a longer leap, what is in the same place is another burst.
CALL play('clock', 100000, '{{0, 20}}');
CALL play('clock', 200000);
SELECT story('clock');

-- Calling surge.alert again keeps the open bursts, and judges them by the new settings.
CALL watch('again');
SELECT surge.alert('again', 10, hold => '1 hour');
CALL play('again', 0, '{{0, 20}, {10, 50}, {20, 5}}');
SELECT surge.alert('again', 30, hold => '0');
CALL play('again', 0);
SELECT story('again');

-- surge.unalert ends them and keeps the history.  A new alert starts anew.
CALL play('again', 0.5);
SELECT await($$SELECT minute(seen_at) = 0.5 FROM surge.burst_history WHERE monitor = 'again' AND west = 9.5$$);
BEGIN;
SELECT surge.unalert('again');
ROLLBACK;
SELECT story('again');
SELECT surge.unalert('again');
SELECT story('again');
SELECT surge.alert('again', 30);
CALL play('again', 0.5);
SELECT story('again');

-- A reload changes nothing, and a monitor that is answered from its table still alerts.
SELECT surge.refresh('again');
CALL play('again', 0.6);
ALTER TABLE again DISABLE TRIGGER ALL;
CALL play('again', 1, '{{10, 40}, {30, 40}}');
SELECT state FROM surge.monitors WHERE name = 'again';
ALTER TABLE again ENABLE TRIGGER ALL;
CALL play('again', 3);
SELECT story('again');

-- A monitor that is replaced keeps its open bursts, unless their coordinates now mean another thing.
CALL watch('replaced');
SELECT surge.alert('replaced', 10, hold => '1 hour');
CALL play('replaced', 0, '{{0, 20}}');
CREATE FUNCTION resize(size text) RETURNS text LANGUAGE sql
RETURN surge.watch('replaced', size, '1 minute', ts => 'ts', x => 'x', y => 'y', weight => 'weight',
                   alpha => 0, clock => 'event', replace => true);
SET client_min_messages = warning;
SELECT resize('0.5');
CALL play('replaced', 1, '{{0, 20}}');
SELECT story('replaced');
SELECT resize('0.5 deg');
CALL play('replaced', 2, '{{0, 20}}');
SELECT count(*), count(ended) FROM bursts WHERE monitor = 'replaced';

-- Against the same time last week, the weekly rush at x = 0.5 is no burst, by any method.
DO $$
DECLARE
    method text;
BEGIN
    FOREACH method IN ARRAY '{exact, grid, multigrid}'::text[] LOOP
        CALL watch(method, alpha => 0.9, past_offset => '7 days', method => method);
        PERFORM add(method, 0, '{{0.5, 100}}');
        PERFORM add(method, 7 * 1440 - 1, '{{10.5, 100}}');
        PERFORM add(method, 7 * 1440, '{{0.5, 110}, {10.5, 60}}');
        PERFORM surge.alert(method, 50);
        CALL play(method, 7 * 1440);
    END LOOP;
END $$;
SELECT monitor, started, score, abs(x - 10.5) <= 0.5 FROM bursts
WHERE monitor IN ('exact', 'grid', 'multigrid') ORDER BY id;

RESET search_path;
SET client_min_messages = warning;
DROP SCHEMA stage CASCADE;
SELECT count(*) FROM surge.burst_history;
SELECT count(*) FROM surge.alert_catalog;
