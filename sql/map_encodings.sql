-- A map is drawn whatever the database's encoding, and whatever bytes that lets into a key.
\pset tuples_only on
\pset format unaligned
\set home :DBNAME
CREATE DATABASE regress_surge_bytes ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0;
CREATE DATABASE regress_surge_latin ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0;
SELECT $$
    SET client_min_messages = warning;
    CREATE EXTENSION surge;
    CREATE TABLE calls AS SELECT now() AS ts, 1 AS x, 1 AS y, unnest(ARRAY[E'caf\xe9 <b>', E'caf\xc3\xa9', E'caf\xc3']) AS kind;
    SELECT surge.watch('calls', '1', '1 hour', x => 'x', y => 'y', per => 'kind');
$$ AS setup, $$SELECT substring(surge.map('calls', kind) FROM '<title>([^<]*)<') FROM calls$$ AS titles \gset

\c regress_surge_bytes
:setup
:titles;
\c regress_surge_latin
:setup
:titles;

\c :home
DROP DATABASE regress_surge_bytes WITH (FORCE);
DROP DATABASE regress_surge_latin WITH (FORCE);
