# A change of a composite type's attributes, at the same time as surge.watch of an expression that uses it.

setup
{
	CREATE TYPE pair AS (a int, b int);
	CREATE VIEW lone AS SELECT 1 AS a;
	CREATE TABLE rides AS SELECT now() AS ts, 1 AS x, 1 AS y, 2 AS n;
}

teardown
{
	DROP TABLE rides;
	DROP TYPE pair;
	DROP VIEW lone;
}

session a
step a_begin { BEGIN; }
step a_cache { SELECT ROW(1, 2)::pair; }
step a_watch { SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', per => 'ROW(n, n)::pair'); }
step a_watch_view { SELECT surge.watch('rides', '3', '1 hour', ts => 'ts', x => 'x', y => 'y', per => 'ROW(n)::lone'); }
step a_commit { COMMIT; }

session b
step b_begin { BEGIN; }
step b_add { ALTER TYPE pair ADD ATTRIBUTE c int; }
step b_retype { ALTER TYPE pair ALTER ATTRIBUTE b TYPE date; }
step b_view { CREATE OR REPLACE VIEW lone AS SELECT 1 AS a, 2 AS b; }
step b_commit { COMMIT; }
step b_show { SELECT per, key, score FROM surge.monitors, surge.top_per(name); }

# Whichever comes second waits, and is refused rather than leave a monitor that does not work.
permutation a_begin a_watch b_retype a_commit b_show
permutation a_cache b_begin b_add a_watch b_commit b_show

# A monitor that could not be seen yet follows the change.
permutation a_begin a_watch b_add a_commit b_show
permutation a_begin a_watch_view b_view a_commit b_show
