# DDL on what a monitor uses, at the same time as other DDL and as surge.watch.

setup
{
	CREATE TYPE kind AS ENUM ('taxi', 'bus');
	CREATE FUNCTION w(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN $1;
	CREATE FUNCTION unused() RETURNS int LANGUAGE sql RETURN 1;
	CREATE TABLE rides (ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, n int DEFAULT 2,
						k kind DEFAULT 'taxi');
	INSERT INTO rides DEFAULT VALUES;
	CREATE PROCEDURE watch(size text DEFAULT '3') LANGUAGE plpgsql AS $$
	BEGIN
		PERFORM surge.watch('rides', size, '1 hour', ts => 'ts', x => 'x', y => 'y', weight => 'w(n)',
							filter => 'k = ''taxi''', replace => true);
	END $$;
}

teardown
{
	DROP TABLE rides;
	DROP PROCEDURE watch;
	DROP TYPE kind;
	SET client_min_messages = warning;
	DROP FUNCTION IF EXISTS w, seats, unused, spare;
}

session a
step a_begin { BEGIN; }
step a_watch { CALL watch(); }
step a_resize { CALL watch('5'); }
step a_function { ALTER FUNCTION w RENAME TO seats; }
step a_lock { LOCK rides; }
step a_commit { COMMIT; }

session b
step b_watch { CALL watch(); }
step b_label { ALTER TYPE kind RENAME VALUE 'taxi' TO 'cab'; }
step b_column { ALTER TABLE rides RENAME n TO m; }
step b_drop { DROP FUNCTION w; }
step b_refresh { SELECT surge.refresh('rides'); }
step b_unrelated { ALTER FUNCTION unused RENAME TO spare; DROP FUNCTION spare; }
step b_show { SELECT size, weight, filter, score FROM surge.monitors, surge.top(name); }

# The second change builds on the first.
permutation a_watch a_begin a_function b_label a_commit b_show
permutation a_watch a_begin a_function b_column a_commit b_show
permutation a_watch a_begin a_function b_refresh a_commit b_show
permutation a_watch a_begin a_resize b_label a_commit b_show

# A monitor that cannot be seen yet is waited for.
permutation a_begin a_watch b_label a_commit b_show
permutation a_begin a_watch b_drop a_commit b_show
permutation a_begin a_watch b_watch a_commit b_show

# Other things wait for neither a monitor nor its table.
permutation a_begin a_watch b_unrelated a_commit
permutation a_watch a_begin a_lock b_unrelated a_commit
