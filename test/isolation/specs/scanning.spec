# A scan locks a partition only after it has taken its snapshot, to which a rewritten one is empty.

setup
{
    CREATE TABLE days (ts timestamptz, x float8) PARTITION BY RANGE (ts);
    CREATE TABLE old PARTITION OF days FOR VALUES FROM (MINVALUE) TO ('2020-01-01Z');
    CREATE TABLE new PARTITION OF days FOR VALUES FROM ('2020-01-01Z') TO (MAXVALUE);
    INSERT INTO days VALUES ('2019-01-01Z', 0), ('2020-01-02Z', 0), ('2020-01-02Z', 0);
    DO $$ BEGIN PERFORM surge.watch('days', '1', '1 hour', ts => 'ts', x => 'x', y => '0'); END $$;
}
teardown { DROP TABLE days; }

session keeper
step rewrite_old { BEGIN; ALTER TABLE old SET UNLOGGED; }
step rewrite_new { BEGIN; ALTER TABLE new SET UNLOGGED; }
step commit { COMMIT; }

session reader
step read { SELECT current_count FROM surge.top('days', at => '2020-01-02Z'); }

permutation rewrite_old read commit
permutation rewrite_new read commit
