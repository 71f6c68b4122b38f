-- What a user's function gives can change, and memory must not then depart from the table.
\set ECHO none
\i test/oracle.sql
\set ECHO all
\pset tuples_only on
\pset format unaligned
SET client_min_messages = warning;

CREATE SCHEMA code;
CREATE TABLE code.rides (ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, n int DEFAULT 3,
                         day timestamptz DEFAULT '2024-01-01 12:00+00');
INSERT INTO code.rides DEFAULT VALUES;

-- A function that is reached only through another, and leaves no trace when both are inlined.
CREATE FUNCTION code.rate(n int) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT n + n';
CREATE FUNCTION code.fare(n int) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT code.rate(n)';
SELECT surge.watch('code.rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'code.fare(n)', replace => true);
SELECT oracle.await('rides'), score FROM surge.top('rides');
CREATE OR REPLACE FUNCTION code.rate(n int) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT n * n';
SELECT score FROM surge.top('rides');

-- The same when neither can be inlined, and the server knows of the call.
CREATE OR REPLACE FUNCTION code.rate(n int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN 4 * n; END';
CREATE OR REPLACE FUNCTION code.fare(n int) RETURNS int LANGUAGE sql IMMUTABLE SECURITY DEFINER RETURN code.rate(n);
SELECT oracle.await('rides');
CREATE OR REPLACE FUNCTION code.rate(n int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN 5 * n; END';
SELECT score FROM surge.top('rides');

-- A domain's check.
CREATE FUNCTION code.fits(n int) RETURNS bool LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN n < 9; END';
CREATE DOMAIN code.seats AS int CHECK (code.fits(VALUE));
SELECT surge.watch('code.rides', '3', '1 hour', weight => 'n::code.seats', replace => true);
SELECT oracle.await('rides'), score FROM surge.top('rides');
CREATE OR REPLACE FUNCTION code.fits(n int) RETURNS bool LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN n < 2; END';
SELECT count(*) FROM surge.top('rides');
SELECT oracle.await('rides');
DROP FUNCTION code.fits CASCADE;
SELECT score FROM surge.top('rides');

-- A function that heeds TimeZone gets that of surge.watch, whoever writes, loads or reads.
CREATE FUNCTION code.hour(t timestamptz) RETURNS int LANGUAGE sql IMMUTABLE RETURN extract(hour FROM t);
SELECT surge.unwatch('rides');
SET timezone = 'Asia/Tokyo';
SELECT surge.watch('code.rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'code.hour(day)',
                   filter => 'code.hour(day) > 20');
SET timezone = 'Europe/Paris';
SELECT oracle.await('rides'), function_time_zone FROM surge.monitors;
INSERT INTO code.rides (n) VALUES (1), (2);
SET timezone = 'UTC';
DELETE FROM code.rides WHERE n = 1;
SELECT state, (SELECT score FROM surge.top(name)), (SELECT score FROM surge.top(name, at => now())) FROM surge.monitors;

-- Where nothing could foresee the change, the removal of a row that is not held shows it.
CREATE TABLE code.rates AS SELECT 1 AS rate;
CREATE OR REPLACE FUNCTION code.rate(n int) RETURNS int LANGUAGE plpgsql IMMUTABLE
    AS 'BEGIN RETURN n * (SELECT rate FROM code.rates); END';
SELECT surge.watch('code.rides', '3', '1 hour', weight => 'code.rate(n)', replace => true);
SELECT oracle.await('rides'), score FROM surge.top('rides');
UPDATE code.rates SET rate = 10;
DELETE FROM code.rides WHERE n = 2;
SELECT score FROM surge.top('rides');

DROP SCHEMA code, oracle CASCADE;
