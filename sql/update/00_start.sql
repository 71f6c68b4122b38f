-- Complain if the script is sourced in psql rather than through ALTER EXTENSION.
\echo Use "ALTER EXTENSION surge UPDATE" to load this file. \quit
