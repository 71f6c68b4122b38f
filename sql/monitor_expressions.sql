-- Whatever text is given for an expression, a monitor computes that very expression or refuses it.
\pset tuples_only on
\pset format unaligned
SET client_min_messages = warning;

-- A type with operators of its own, outside pg_catalog, as citext has.
CREATE SCHEMA words;
SET search_path = words;
CREATE DOMAIN caseless AS text;
CREATE FUNCTION same(caseless, caseless) RETURNS bool LANGUAGE sql IMMUTABLE RETURN lower($1) = lower($2);
CREATE OPERATOR = (LEFTARG = caseless, RIGHTARG = caseless, FUNCTION = same);
CREATE FUNCTION twice(n int, extra int DEFAULT 0) RETURNS int LANGUAGE plpgsql IMMUTABLE
    AS 'BEGIN RETURN 2 * n + extra; END';
CREATE FUNCTION tally(VARIADIC int[]) RETURNS int LANGUAGE sql IMMUTABLE RETURN cardinality($1);
CREATE OPERATOR ## (RIGHTARG = int, FUNCTION = int4abs);
CREATE FUNCTION abs(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN 77;
CREATE FUNCTION near(point, int) RETURNS bool LANGUAGE sql IMMUTABLE RETURN $1[0] < $2;
CREATE OPERATOR = (LEFTARG = point, RIGHTARG = int, FUNCTION = near);
CREATE TYPE mood AS ENUM ('sad', 'fine');
CREATE TYPE pair AS (a int, b text);
CREATE DOMAIN small AS int CHECK (VALUE < 3);
CREATE COLLATION bytes FROM "C";

CREATE TABLE t (id int, at timestamptz DEFAULT '2020-01-01Z', i int, s text, v varchar(9), b bool,
                c caseless, m mood, p pair, a int[], j jsonb, f float8, "select" int DEFAULT 4);
INSERT INTO t (id, i, s, v, b, c, m, p, a, j, f) VALUES
    (10, 1, 'a', 'Taxi', true, 'TAXI', 'sad', (1, 'x'), '{1,2}', '{"k": 1}', 0.1),
    (20, 0, 'it''s \', 'a', false, 'taxi', 'fine', (2, NULL), '{3}', '{"k": "a"}', 1e-7),
    (30, 7, '', '12', true, 'bus', 'fine', NULL, '{}', '[]', 2.5),
    (40, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);

-- Each form has a kind: integer, string or boolean.  A hole such as {i} takes a form of that kind.
CREATE TABLE forms (n serial, kind text, form text);
INSERT INTO forms (kind, form)
SELECT kind, btrim(form) FROM (VALUES
    ('i', $$i; t.i; words.t.i; "select"; 3; -1; (-2147483648) / -65536; NULL::int; ({i}); + {i}; - {i};
            {i} + {i}; {i} - ({i} - {i}); {i} * {i} % 5; 6 / {i}; ({i} ^ 2)::int; {i} << 1; ~ {i}; ## {i};
            {i} OPERATOR(pg_catalog.+) 1; CAST({b} AS int); (f * 1e7)::int; 1.5::numeric(2, 0)::int;
            twice({i}); twice(extra => {i}, n => 1); twice(n := 2); words.abs({i}); abs({i}); (i).twice;
            tally({i}, 2); tally(VARIADIC a); CASE WHEN {b} THEN {i} END; CASE {i} WHEN 1 THEN 5 ELSE {i} END;
            CASE v WHEN 'a' THEN 1 END; CASE c WHEN 'taxi' THEN 10 ELSE 0 END; CASE m WHEN 'sad' THEN 1 END;
            CASE point(f, f) WHEN 1 THEN 1 END;
            COALESCE({i}, {i}); NULLIF({i}, 1); GREATEST({i}, 2); LEAST({i}, {i}); (p).a;
            (ROW({i}, 'x')::pair).a; ('(4,y)'::pair).a; a[1]; (a[1:{i}])[1]; (ARRAY[[1, {i}], [3, 4]])[1][2];
            ({i})::small; length({s}); POSITION('a' IN {s}); (j['k'])::int; int4 '5';
            EXTRACT(year FROM at AT TIME ZONE 'Asia/Tokyo')::int; date '2020-02-03' - date '2020-01-01';
            EXTRACT(epoch FROM interval '1 2' day to hour)::int; B'101'::int; X'1F'::int;
            length(bytea '\x00ff'::text); (point(f, 1) <-> '(0,0)')::int; 1 /* note */ + 1$$),
    ('s', $$s; v; 'a'::text; E'\\\n'::text; U&'\0041'::text; $q$it's$q$::text; N'x'::text; ({i})::text; f::text;
            {s} || {s}; {s} || ({i})::text; ({s})::varchar(2); ({s})::char(3); ({s}) COLLATE bytes;
            ({s}) COLLATE "C"; lower({s}); SUBSTRING({s} FROM 2 FOR 1); SUBSTRING({s} SIMILAR '%#"a#"%' ESCAPE '#');
            OVERLAY({s} PLACING 'z' FROM 1); TRIM(BOTH 'a' FROM {s}); TRIM(LEADING FROM {s}); j ->> 'k'; (p).b;
            NULLIF(c, 'taxi')::text; NULLIF(v, 'a'); COALESCE(v, {s}); quote_ident({s}); NORMALIZE({s}, NFKC);
            to_tsvector('simple', {s})::text$$),
    ('b', $$b; true; NOT {b}; {b} AND {b}; {b} OR {b} AND {b}; {i} < {i}; {i} != 1; {s} = {s}; c = 'taxi'; m > 'sad';
            {i} IS NULL; {s} NOTNULL; p IS NOT NULL; ({b}) IS TRUE; ({b}) IS NOT UNKNOWN; {i} IS DISTINCT FROM {i};
            c IS DISTINCT FROM 'taxi'; c IS NOT DISTINCT FROM 'taxi'; {i} BETWEEN 0 AND {i} AND {b};
            {i} NOT BETWEEN SYMMETRIC 5 AND 1; {i} IN (1, 7); {i} NOT IN ({i}, 2); v IN ('a', '12'); c IN ('taxi', 'x');
            m IN ('sad', 'fine'); {i} = ANY (a); {i} > ALL ('{1,2}'); s = ANY (ARRAY[v, v]); {s} LIKE 'a%';
            {s} NOT ILIKE 'T!_' ESCAPE '!'; {s} SIMILAR TO '(a|b)%'; {s} ~ '^\w'; {s} LIKE ANY (ARRAY['a%']);
            ({i}, {s}) < (2, 'b'); ROW({i}, v) = ROW(1, 'Taxi'); (i, c) IS DISTINCT FROM (1, 'taxi'); p = (1, 'x')::pair;
            (at, at) OVERLAPS ('2019-01-01Z', '2021-01-01Z'); at > '2019-12-31 23:00-02'; {s} IS NFC NORMALIZED;
            j @> '{"k": 1}'; j @? '$.k'; int4range(0, 5) @> {i}; a && ARRAY[{i}]; f > 0.1; f < 'Infinity'$$),
    -- These are given whole.  Most are no expression over one row; some need a newer server.
    ('-', $$*; t.*; words.t.*; (t).i; t; (p).*; ROW(t.*); count(*); twice(*); DEFAULT; $1; ; NULL; 'a'; ctid; t.xmin;
            tableoid; other.i; public.t.i; a.b.c.d.e; nothing; i, i; i AS n; i n; ALL i; DISTINCT i; i FROM t; i WHERE b;
            i) + (1; (SELECT 1); (SELECT i); (SELECT * FROM t); EXISTS (SELECT); i IN (SELECT 1); ARRAY(SELECT 1);
            (VALUES (1)); sum(i); sum(i) OVER (); rank() OVER w; GROUPING(i); unnest(a); mode() WITHIN GROUP (ORDER BY i);
            generate_series(1, 2); now(); CURRENT_DATE; CURRENT_USER; LOCALTIME(1); random(); at::date; ROW(i, s); ARRAY[];
            a; j; m; at; point(id, f); COLLATION FOR (s); TREAT(i AS int4); UNIQUE (SELECT 1); CURRENT OF x; i -- note
            ; 1 / 0; 'x'::int; s COLLATE "C" < s COLLATE "POSIX"; xmlelement(name a, i)::text; s::xml IS DOCUMENT;
            xmlexists('//a' PASSING '<a/>'); xmlserialize(content xmlconcat('<a/>', '<b/>') AS text); at AT LOCAL;
            s IS JSON; JSON_OBJECT('k': i RETURNING text); JSON_ARRAY(i, s RETURNING jsonb); JSON_ARRAYAGG(i);
            JSON_VALUE(j, '$.k' RETURNING int DEFAULT 0 ON ERROR); JSON_EXISTS(j, '$.k'); JSON_QUERY(j, '$');
            JSON_SCALAR(i)::text; JSON_SERIALIZE(JSON(s)); MERGE_ACTION(); SYSTEM_USER; 0x1F; 1_000$$)
) AS v (kind, list), string_to_table(list, ';') AS form;
UPDATE forms SET form = btrim(form, E' \n');

-- The same numbers on every server, unlike random().
CREATE SEQUENCE draws;
CREATE FUNCTION draw(below int8) RETURNS int8 LANGUAGE sql RETURN hashint8(nextval('draws'))::oid::int8 % below;

CREATE FUNCTION fill(form text, depth int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    hole text;
    choices text[];
BEGIN
    LOOP
        hole := substring(form FROM '\{([isb])\}');
        EXIT WHEN hole IS NULL;
        choices := ARRAY(SELECT f.form FROM forms AS f WHERE kind = hole ORDER BY n);
        form := overlay(form PLACING CASE WHEN depth = 0 THEN hole
                            ELSE '(' || fill(choices[1 + draw(cardinality(choices))], depth - 1) || ')' END
                        FROM strpos(form, '{' || hole || '}') FOR 3);
    END LOOP;
    RETURN form;
END $$;

-- An expression's value for each row, by plain SQL.
CREATE FUNCTION values_of(expression text, path text) RETURNS text[] LANGUAGE plpgsql
SET search_path = words AS $$
DECLARE
    answers text[];
    answer text;
BEGIN
    PERFORM set_config('search_path', path, true);
    FOR row_id IN 10 .. 40 BY 10 LOOP
        BEGIN
            EXECUTE format(E'SELECT (%s\n)::text FROM words.t WHERE id = %s', expression, row_id) INTO answer;
        EXCEPTION WHEN OTHERS THEN
            answer := 'error';
        END;
        answers := answers || answer;
    END LOOP;
    RETURN answers;
END $$;

-- 'right', the error that refuses the expression, or what is wrong.
CREATE FUNCTION judge(argument text, expression text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    given jsonb := CASE argument WHEN 'location' THEN '{"ts": "at"}'::jsonb
                                 ELSE '{"ts": "at", "x": "id", "y": "id"}' END
                   || jsonb_build_object(argument, expression);
    wanted text[];
    stored text;
    verdict text;
BEGIN
    PERFORM surge.watch('t', '1', '1 hour', ts => given ->> 'ts', location => given ->> 'location',
                        x => given ->> 'x', y => given ->> 'y', weight => given ->> 'weight',
                        filter => given ->> 'filter', entity => given ->> 'entity', per => given ->> 'per');
    stored := (SELECT to_jsonb(c) ->> argument FROM surge.monitor_catalog AS c);
    wanted := values_of(regexp_replace(expression, '^ALL ', ''), 'words');
    verdict := CASE WHEN values_of(stored, '') = wanted THEN 'right' ELSE 'WRONG text ' || stored END;
    IF argument = 'filter' AND (SELECT count(*) FROM surge.top('t', at => '2020-01-01Z'))
                               <> cardinality(array_positions(wanted, 'true')) THEN
        verdict := 'WRONG rows';
    ELSIF argument = 'weight' AND (SELECT coalesce(sum(current_weight), 0) FROM surge.top('t', at => '2020-01-01Z'))
                                  <> (SELECT coalesce(sum(w::float8), 0) FROM unnest(wanted) AS w WHERE w ~ '^\d{1,9}$') THEN
        verdict := 'WRONG weight';
    END IF;
    RAISE SQLSTATE 'UNDO1';
EXCEPTION
    WHEN SQLSTATE 'UNDO1' THEN RETURN verdict;
    WHEN internal_error THEN RETURN 'WRONG error ' || SQLERRM;
    WHEN OTHERS THEN RETURN CASE WHEN stored IS NULL THEN SQLSTATE ELSE 'WRONG later ' || SQLERRM END;
END $$;

CREATE TABLE arguments (argument text, wrapper text);
INSERT INTO arguments VALUES ('ts', 'to_timestamp(%s)'), ('location', 'point(%s, id)'), ('x', '%s'), ('y', '%s'),
    ('weight', '%s'), ('filter', '(%s) %% 2 = 1'), ('entity', '%s'), ('per', '%s');

-- Every form as it stands, in every argument.
CREATE TABLE verdicts AS
SELECT n, kind, argument, expression, judge(argument, expression) AS verdict
FROM (SELECT n, kind, fill(form, 0) AS expression FROM forms OFFSET 0) AS f, arguments;
SELECT argument, expression, verdict FROM verdicts WHERE verdict LIKE 'WRONG%' ORDER BY n, argument;

-- Of the true expressions, only those that would lose an operator's schema are refused everywhere.
SELECT expression, min(verdict) FROM verdicts WHERE kind <> '-'
GROUP BY n, expression HAVING NOT bool_or(verdict = 'right') ORDER BY n;
SELECT expression, array_agg(DISTINCT verdict) FROM verdicts WHERE expression ~ '\*' AND kind = '-'
GROUP BY n, expression ORDER BY n;

-- Forms within forms, each in one argument.
CREATE TABLE nested AS
SELECT argument, expression, judge(argument, expression) AS verdict
FROM (SELECT argument, format(wrapper, fill(CASE kind WHEN 'i' THEN form WHEN 's' THEN format('length(%s)', form)
                                                 ELSE format('(%s)::int', form) END, 2)) AS expression
      FROM forms, (SELECT *, row_number() OVER () AS place FROM arguments) AS a
      WHERE kind <> '-' AND form ~ '\{[isb]\}' AND (n + place) % 2 = 0 ORDER BY n, place OFFSET 0) AS e;
SELECT * FROM nested WHERE verdict LIKE 'WRONG%';
SELECT count(*) > 250, avg((verdict = 'right')::int) > 0.6 FROM nested;

-- The way out of a refusal, which the hint gives.
SELECT surge.watch('t', '1', '1 hour', x => 'id', y => 'id', filter => $$c IS DISTINCT FROM 'taxi'$$);
SELECT judge('filter', $$(c = 'taxi') IS NOT TRUE$$), judge('weight', $$CASE WHEN c = 'taxi' THEN 10 ELSE 0 END$$);

-- Errors that do not depend on the values still fail no write.
\set ECHO none
RESET search_path;
\i test/oracle.sql
SET search_path = words;
\set ECHO all
CREATE TABLE trips (ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, f float8 DEFAULT 0.1::float8 + 0.2,
                    raw bytea DEFAULT 'a', src text COLLATE "C" DEFAULT 'a', dst text COLLATE "POSIX" DEFAULT 'b',
                    short int[] DEFAULT '{1}', long int[] DEFAULT '{1,2}');
SELECT surge.watch('trips', '3', '1 hour', name, x => 'x', y => 'y', filter => filter)
FROM (VALUES ('collations', 'src <> dst'), ('arrays', 'ARRAY[short, long] IS NOT NULL'),
             ('settings', $$length(f::text) > 5 AND raw::text = '\x61' AND quote_ident(src) = 'a'$$)) AS v (name, filter);
SELECT oracle.await(name) FROM surge.monitors;

-- Nor do the writer's settings sway a verdict.
SET extra_float_digits = 0;
SET bytea_output = escape;
SET quote_all_identifiers = on;
INSERT INTO trips DEFAULT VALUES;
RESET extra_float_digits;
RESET bytea_output;
RESET quote_all_identifiers;
SELECT name, state, rows_held, skipped FROM surge.monitors ORDER BY name;
DELETE FROM trips;

-- A row that fails holds no memory.
CREATE FUNCTION memory() RETURNS numeric LANGUAGE sql RETURN (SELECT sum(used_bytes) FROM pg_backend_memory_contexts);
CREATE TABLE marks (ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, n int, used numeric);
SELECT surge.watch('marks', '3', '1 hour', x => 'x', y => 'y', weight => '1 / (n - n)');
CREATE FUNCTION mark() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN PERFORM set_config('test.at_' || NEW.n, words.memory()::text, false); RETURN NULL; END $$;
CREATE TRIGGER z AFTER INSERT ON marks FOR EACH ROW WHEN (NEW.n % 5000 = 0) EXECUTE FUNCTION mark();
INSERT INTO marks (n) SELECT generate_series(1, 15000);
SELECT (current_setting('test.at_15000')::numeric - current_setting('test.at_10000')::numeric) / 5000 < 60;

RESET search_path;
DROP SCHEMA words, oracle CASCADE;
