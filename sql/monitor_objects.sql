-- Each kind of object that an expression can use: renamed, moved, dropped, and left alone.
\pset tuples_only on
\pset format unaligned
SET client_min_messages = warning;

CREATE SCHEMA things;
CREATE SCHEMA elsewhere;
SET search_path = things;
CREATE FUNCTION w(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN $1;
CREATE FUNCTION w(float8) RETURNS float8 LANGUAGE sql IMMUTABLE RETURN $1 * 1000;
CREATE OPERATOR ## (RIGHTARG = int, FUNCTION = int4abs);
CREATE TYPE mood AS ENUM ('sad', 'fine');
CREATE TYPE moods AS RANGE (SUBTYPE = mood);
CREATE TYPE face AS (mood mood, n int);
CREATE TYPE place AS (lon int, lat int);
CREATE TYPE boxed AS (n int);
CREATE FUNCTION unbox(boxed) RETURNS int LANGUAGE sql IMMUTABLE RETURN 1;
CREATE CAST (boxed AS int) WITH FUNCTION unbox;
CREATE DOMAIN small AS int;
CREATE COLLATION bytes FROM "C";
CREATE TEXT SEARCH DICTIONARY plain (TEMPLATE = simple);
CREATE TEXT SEARCH CONFIGURATION words (COPY = simple);
ALTER TEXT SEARCH CONFIGURATION words ALTER MAPPING FOR asciiword WITH plain;
CREATE SEQUENCE tickets;
CREATE VIEW pairs AS SELECT 1 AS one, 2 AS two;
CREATE TABLE public.rides (ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, n int DEFAULT 1,
                           note text DEFAULT 'the', p place DEFAULT '(1,1)');
INSERT INTO public.rides DEFAULT VALUES;
CREATE FUNCTION count_of(anyelement) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN 1; END';
CREATE FUNCTION after(int, anyelement) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1; END';

CREATE TABLE cases (name text, weight text);
INSERT INTO cases VALUES
    ('function', 'w(n)'), ('operator', '## n'), ('enum', $$after(n, 'sad'::mood)$$),
    ('array', $$after(n, '{sad}'::mood[])$$), ('range', $$after(n, '[sad,fine]'::moods)$$),
    ('constant', $$after(n, '(sad,1)'::face)$$), ('attribute', '(p).lon'), ('cast', 'ROW(n)::boxed::int'),
    ('domain', 'n::small'), ('collation', $$(note COLLATE bytes > 'a')::int$$),
    ('configuration', $$length(to_tsvector('words', note))$$),
    ('dictionary', $$cardinality(ts_lexize('plain', note))$$), ('regclass', $$after(n, 'tickets'::regclass)$$),
    ('regclasses', $$after(n, '{tickets,NULL}'::regclass[])$$), ('self', $$after(n, 'public.rides'::regclass)$$),
    ('view', '(ROW(n, 2)::pairs).one'), ('column', 'n'), ('whole', '(p IS NOT NULL)::int');
SELECT count(surge.watch('public.rides', '3', '1 hour', name, x => 'x', y => 'y', weight => weight)) FROM cases;
RESET search_path;

-- What a statement does to the monitors; it is then undone.  Each of them scores 1.
CREATE FUNCTION try(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    before jsonb := (SELECT jsonb_object_agg(name, version) FROM surge.monitor_catalog);
    outcome text;
BEGIN
    EXECUTE statement;
    SELECT string_agg(format(E'\n    %s: %s', b.key, CASE WHEN c.name IS NULL THEN 'dropped' ELSE
               format('%s scores %s', c.weight, coalesce((SELECT score FROM surge.top(c.name)), 0)) END), '' ORDER BY b.key)
    INTO outcome
    FROM jsonb_each_text(before) AS b LEFT JOIN surge.monitor_catalog AS c ON c.name = b.key
    WHERE c.version::text IS DISTINCT FROM b.value;
    RAISE SQLSTATE 'UNDO1';
EXCEPTION
    WHEN SQLSTATE 'UNDO1' THEN RETURN statement || coalesce(outcome, ': no change');
    WHEN dependent_objects_still_exist THEN RETURN statement || ': refused';
END $$;
SELECT count(*) FROM surge.monitors, surge.top(name) WHERE score = 1;

-- Renames, moves, and changes that alter what the same text gives.
SELECT try(btrim(s, E' \n')) FROM string_to_table($$
    ALTER FUNCTION things.w(int) RENAME TO v; ALTER ROUTINE things.w(int) SET SCHEMA elsewhere;
    ALTER OPERATOR things.## (NONE, int) SET SCHEMA elsewhere; ALTER TYPE things.mood RENAME TO temper;
    ALTER TYPE things.mood RENAME VALUE 'sad' TO 'blue'; ALTER TYPE things.face ADD ATTRIBUTE extra int;
    ALTER TYPE things.face DROP ATTRIBUTE n; ALTER TYPE things.boxed ADD ATTRIBUTE extra int;
    ALTER TYPE things.place ADD ATTRIBUTE height int;
    ALTER TYPE things.place RENAME ATTRIBUTE lon TO east; ALTER DOMAIN things.small SET SCHEMA elsewhere;
    ALTER DOMAIN things.small ADD CHECK (VALUE > 5); ALTER COLLATION things.bytes RENAME TO octets;
    ALTER TEXT SEARCH CONFIGURATION things.words RENAME TO terms;
    ALTER TEXT SEARCH CONFIGURATION things.words DROP MAPPING FOR asciiword;
    ALTER TEXT SEARCH DICTIONARY things.plain SET SCHEMA elsewhere;
    ALTER TEXT SEARCH DICTIONARY things.plain (STOPWORDS = english); ALTER SEQUENCE things.tickets RENAME TO seats;
    ALTER VIEW things.pairs RENAME TO couples; ALTER VIEW things.pairs RENAME one TO first;
    CREATE OR REPLACE VIEW things.pairs AS SELECT 1 AS one, 2 AS two, 3 AS three; ALTER TABLE rides RENAME TO trips;
    ALTER TYPE things.face ALTER ATTRIBUTE n TYPE text; ALTER TYPE things.face ALTER ATTRIBUTE n TYPE date;
    ALTER TABLE things.pairs SET SCHEMA elsewhere; ALTER SCHEMA things RENAME TO stuff$$, ';') AS s;

-- Drops are refused, and with CASCADE take just the monitors that use the object.
CREATE TEMP TABLE drops AS SELECT btrim(s, E' \n') AS statement FROM string_to_table($$
    DROP FUNCTION things.w(int); DROP OPERATOR things.## (NONE, int); DROP TYPE things.moods;
    DROP CAST (things.boxed AS int); DROP FUNCTION things.unbox; DROP DOMAIN things.small; DROP COLLATION things.bytes;
    DROP TEXT SEARCH CONFIGURATION things.words; DROP TEXT SEARCH DICTIONARY things.plain;
    DROP SEQUENCE things.tickets; DROP VIEW things.pairs; ALTER TYPE things.place DROP ATTRIBUTE lon;
    DROP TYPE things.place; ALTER TABLE rides DROP note$$, ';') AS s;
SELECT try(statement), try(statement || ' CASCADE') FROM drops;
SELECT try('ALTER TABLE rides DROP note RESTRICT, DROP p CASCADE');

-- The same after a restore or pg_upgrade, which bring the triggers back with no dependencies.
BEGIN;
DO $$
DECLARE
    definition text;
BEGIN
    FOR definition IN SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = 'rides'::regclass LOOP
        EXECUTE regexp_replace(definition, '^CREATE', 'CREATE OR REPLACE');
    END LOOP;
END $$;
SELECT count(*) FROM pg_depend WHERE classid = 'pg_trigger'::regclass AND refobjid = 'things.w(int)'::regprocedure;
SELECT count(*) FROM drops WHERE try(statement) NOT LIKE '%: refused';
ROLLBACK;

-- DROP INDEX CONCURRENTLY must be its transaction's first write, so nothing is recorded before it.
CREATE INDEX spare ON things.cases (name);
CREATE OR REPLACE TRIGGER surge_function AFTER INSERT OR UPDATE OR DELETE ON rides FOR EACH ROW
    WHEN (surge.has_room()) EXECUTE FUNCTION surge.feed('function');
DROP INDEX CONCURRENTLY things.spare;
SELECT surge.refresh('function');

-- An object moves with its extension, also one that it has only just joined.
BEGIN;
CREATE EXTENSION citext SCHEMA things;
ALTER EXTENSION citext ADD FUNCTION things.w(int);
SELECT try('ALTER EXTENSION citext SET SCHEMA elsewhere');
SELECT try('DROP EXTENSION citext'), try('DROP EXTENSION citext CASCADE');
ROLLBACK;

-- With its trigger renamed or dropped, a monitor still follows a rename.
BEGIN;
ALTER TRIGGER surge_function ON rides RENAME TO other;
SELECT try('ALTER FUNCTION things.w(int) RENAME TO v');
DROP TRIGGER other ON rides;
SELECT try('ALTER FUNCTION things.w(int) RENAME TO v');
ROLLBACK;

-- One whose owner is shut out of the schema cannot, and says so.
BEGIN;
ALTER TABLE rides OWNER TO pg_monitor;
ALTER FUNCTION things.w(int) RENAME TO v;
ROLLBACK;

-- What no monitor uses, however it is named, changes none and locks no watched table.
CREATE SCHEMA theirs;
CREATE FUNCTION theirs.w(int) RETURNS int LANGUAGE sql RETURN 1;
CREATE TYPE theirs.mood AS ENUM ('sad');
CREATE TYPE theirs.place AS (lon int, lat int);
CREATE TABLE theirs.rides (n int, note text);
SELECT md5(string_agg(version::text, '' ORDER BY name)) AS versions FROM surge.monitor_catalog \gset
\c
SET client_min_messages = warning;
BEGIN;
ALTER FUNCTION things.w(float8) RENAME TO u;
DROP FUNCTION things.u;
ALTER FUNCTION theirs.w RENAME TO v;
ALTER TYPE theirs.mood RENAME VALUE 'sad' TO 'blue';
ALTER TYPE theirs.place RENAME ATTRIBUTE lon TO east;
ALTER TYPE theirs.place DROP ATTRIBUTE lat CASCADE;
ALTER TABLE theirs.rides RENAME n TO m;
ALTER TABLE theirs.rides DROP note CASCADE, ALTER m TYPE text;
ALTER SCHEMA theirs RENAME TO others;
DROP SCHEMA others CASCADE;
SELECT count(*) FROM pg_locks WHERE relation = 'rides'::regclass AND pid = pg_backend_pid();
SELECT md5(string_agg(version::text, '' ORDER BY name)) = :'versions' FROM surge.monitor_catalog;
COMMIT;

-- Nor does much of it pile up memory.
CREATE FUNCTION things.memory() RETURNS numeric LANGUAGE sql
RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts);
BEGIN;
SELECT things.memory() AS before \gset
DO $$ BEGIN FOR i IN 1 .. 200 LOOP
    ALTER FUNCTION things.count_of RENAME TO tally;
    ALTER FUNCTION things.tally RENAME TO count_of;
    INSERT INTO rides (n) VALUES (0);
END LOOP; END $$;
SELECT things.memory() - :before < 8e6;
ROLLBACK;

-- A trigger that someone has tied to a function of theirs does not take the monitor with it.
BEGIN;
CREATE FUNCTION things.bait() RETURNS bool LANGUAGE sql RETURN true;
CREATE OR REPLACE TRIGGER surge_column AFTER INSERT ON rides FOR EACH ROW WHEN (things.bait())
    EXECUTE FUNCTION surge.feed('column');
DROP FUNCTION things.bait CASCADE;
SELECT count(*) FROM surge.monitors WHERE name = 'column';
ROLLBACK;

-- An overload is refused if it would change a call.  Where nothing could refuse it, it is not called
-- until the owner accepts it.
SELECT try('CREATE FUNCTION things.w(int2) RETURNS int LANGUAGE sql RETURN 5');
SELECT try('CREATE FUNCTION things.w(int, int DEFAULT 0) RETURNS int LANGUAGE sql RETURN 5');
CREATE FUNCTION things.after(int, things.mood) RETURNS int LANGUAGE sql IMMUTABLE RETURN 1000 * $1;
ALTER EVENT TRIGGER surge_after_overload DISABLE;
CREATE FUNCTION things.after(int, things.mood) RETURNS int LANGUAGE sql IMMUTABLE RETURN 1000 * $1;
ALTER EVENT TRIGGER surge_after_overload ENABLE ALWAYS;
SELECT score FROM surge.top('enum');
SELECT surge.refresh('enum');
SELECT score FROM surge.top('enum');

-- Nor does a domain take over the call of a function of its name.
BEGIN;
SELECT surge.watch('rides', '3', '1 hour', 'lone', x => 'x', y => 'y', weight => 'things.count_of(n)');
CREATE DOMAIN things.count_of AS int;
CREATE FUNCTION things.any_change() RETURNS int LANGUAGE sql RETURN 1;
SELECT score FROM surge.top('lone');
ROLLBACK;

-- After a change of type it is the new function that counts.
CREATE FUNCTION things.w(int8) RETURNS int8 LANGUAGE sql IMMUTABLE RETURN $1;
CREATE TABLE trips (id int, ts timestamptz, x int, y int, n int);
SELECT surge.watch('trips', '3', '1 hour', x => 'x', y => 'y', weight => 'things.w(n)');
SELECT surge.unwatch('function');
ALTER TABLE trips ALTER n TYPE int8;
DROP FUNCTION things.w(int);
DROP FUNCTION things.w(int8);

-- A monitor that is broken has no say in a column that it does not read.
ALTER FUNCTION things.w STABLE;
ALTER TABLE trips ALTER id TYPE int8;
ALTER TABLE trips DROP id;
DROP TABLE trips;

-- A table made of a type, and one that inherits.
CREATE TYPE things.trip AS (ts timestamptz, x int, y int);
CREATE TABLE trips OF things.trip;
CREATE TABLE night_trips () INHERITS (trips);
SELECT surge.watch('night_trips', '3', '1 hour', x => 'x', y => 'y');
ALTER TYPE things.trip ALTER ATTRIBUTE x TYPE text CASCADE;
ALTER TYPE things.trip RENAME ATTRIBUTE x TO east CASCADE;
SELECT x FROM surge.monitors WHERE name = 'night_trips';
ALTER TYPE things.trip DROP ATTRIBUTE y CASCADE;
SELECT count(*) FROM surge.monitor_catalog WHERE name = 'night_trips';

-- A key is held as bytes, so its monitor reloads when a composite type within it changes.
CREATE TYPE things.part AS (n int);
CREATE TYPE things.parts AS RANGE (SUBTYPE = things.part, MULTIRANGE_TYPE_NAME = things.many_parts);
CREATE DOMAIN things.part_list AS things.part[];
CREATE TABLE nested (ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, span things.parts DEFAULT '["(1)",]',
                     spans things.many_parts DEFAULT '{["(1)",]}', lists things.part_list[] DEFAULT '{"{(1)}"}');
INSERT INTO nested DEFAULT VALUES;
SELECT surge.watch('nested', '3', '1 hour', name, x => 'x', y => 'y', per => name) FROM unnest('{span, spans, lists}'::text[]) AS name;
CREATE TEMP TABLE versions AS SELECT name, version FROM surge.monitor_catalog;
ALTER TYPE things.part ADD ATTRIBUTE extra int;
SELECT name, key, score FROM (SELECT name, version FROM surge.monitor_catalog EXCEPT TABLE versions) AS changed, surge.top_per(name)
ORDER BY name;
DROP TABLE nested, versions;

-- What a monitor uses can come to use more, in a session that has listed all of that already.
CREATE TABLE things.tied (id int PRIMARY KEY, other int REFERENCES things.tied);
CREATE TABLE things.parent (a int);
CREATE TABLE things.child (a int);
CREATE FUNCTION things.outer_w(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN 1;
CREATE TEXT SEARCH DICTIONARY things.later (TEMPLATE = simple);
SELECT surge.watch('rides', '3', '1 hour', 'child', x => 'x', y => 'y', weight => '(ROW(n)::things.child).a');
SELECT surge.watch('rides', '3', '1 hour', 'body', x => 'x', y => 'y', weight => 'things.outer_w(n)');
SELECT try('ALTER TABLE things.tied ADD more int; ALTER TABLE things.child INHERIT things.parent; '
           'ALTER TABLE things.parent RENAME a TO b');
SELECT try('ALTER TABLE things.tied ADD more int; CREATE OR REPLACE FUNCTION things.outer_w(int) RETURNS int '
           'LANGUAGE sql IMMUTABLE RETURN cardinality(ts_lexize(''things.later'', ''the'')); '
           'ALTER TEXT SEARCH DICTIONARY things.later (STOPWORDS = english)');

-- A generated column, which from 18 on can be virtual, in a partition with other column numbers.
SELECT CASE WHEN current_setting('server_version_num')::int >= 180000 THEN 'VIRTUAL' ELSE 'STORED' END AS kept \gset
CREATE TABLE fares (gone int, ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, n int DEFAULT 4,
                    twice int GENERATED ALWAYS AS (2 * n) :kept, tag text COLLATE "C" GENERATED ALWAYS AS ('k' || n::text) :kept)
    PARTITION BY LIST (x);
ALTER TABLE fares DROP gone;
CREATE TABLE all_fares PARTITION OF fares DEFAULT;
INSERT INTO fares DEFAULT VALUES;
SELECT surge.watch('fares', '3', '1 hour', x => 'x', y => 'y', weight => 'twice', filter => $$tag > 'a'$$);
DO $$ BEGIN
    FOR i IN 1 .. 6000 LOOP
        EXIT WHEN (SELECT state FROM surge.monitors WHERE name = 'fares') = 'live';
        PERFORM pg_sleep(0.01);
    END LOOP;
END $$;
INSERT INTO all_fares (n) VALUES (1);
SELECT state, score FROM surge.monitors, surge.top(name) WHERE name = 'fares';
DROP TABLE fares;

-- Nothing temporary will do.
CREATE DOMAIN pg_temp.brief AS int;
DO $$ BEGIN
    PERFORM surge.watch('rides', '3', '1 hour', 'brief', x => 'x', y => 'y', weight => 'n::pg_temp.brief');
EXCEPTION WHEN invalid_object_definition THEN
    RAISE WARNING '%', regexp_replace(SQLERRM, 'pg_temp\w*\.', '');
END $$;

DROP FUNCTION try;
DROP TABLE rides;
DROP SCHEMA things, elsewhere CASCADE;
