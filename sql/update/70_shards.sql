
-- Shards behind postgres_fdw

CREATE FUNCTION surge.exchange_handler() RETURNS fdw_handler
    AS 'MODULE_PATHNAME', 'surge_exchange_handler' LANGUAGE C STRICT;
COMMENT ON FUNCTION surge.exchange_handler IS 'internal: makes the row of surge.exchange';

CREATE FOREIGN DATA WRAPPER surge_exchange HANDLER surge.exchange_handler;
COMMENT ON FOREIGN DATA WRAPPER surge_exchange IS 'internal: lets surge.exchange see the conditions on it';
CREATE SERVER surge_exchange FOREIGN DATA WRAPPER surge_exchange;
COMMENT ON SERVER surge_exchange IS 'internal: stands for this server, and connects to nothing';

CREATE FOREIGN TABLE surge.exchange (monitor text, request text, reply text) SERVER surge_exchange;
COMMENT ON FOREIGN TABLE surge.exchange IS 'a monitor''s reply to a request of surge.find_across';
GRANT SELECT ON surge.exchange TO PUBLIC;

CREATE FUNCTION surge.find_across(
    shards regclass,
    size text,
    window_size interval,
    k int DEFAULT 10,
    at timestamptz DEFAULT NULL,
    area box DEFAULT NULL,
    alpha float8 DEFAULT 0.5,
    past_window_size interval DEFAULT NULL,
    past_offset interval DEFAULT NULL,
    method text DEFAULT 'exact',
    score text DEFAULT 'burst',
    tolerance float8 DEFAULT 2
) RETURNS SETOF surge.region
    AS 'MODULE_PATHNAME', 'surge_find_across' LANGUAGE C VOLATILE COST 1000 ROWS 10;
COMMENT ON FUNCTION surge.find_across IS 'the top k regions among the rows of several servers'' monitors';

-- What a Citus coordinator calls on its nodes

CREATE FUNCTION surge.shard_reply(shards regclass[], recipe text[], request text) RETURNS text
    AS 'MODULE_PATHNAME', 'surge_shard_reply' LANGUAGE C VOLATILE STRICT;
COMMENT ON FUNCTION surge.shard_reply IS 'internal: adds up the rows of a node''s shards by cell';

CREATE FUNCTION surge.shard_clock(shards regclass[], recipe text[]) RETURNS int8
    AS 'MODULE_PATHNAME', 'surge_shard_clock' LANGUAGE C VOLATILE STRICT;
COMMENT ON FUNCTION surge.shard_clock IS 'internal: the latest event clock of a node''s shards';

CREATE FUNCTION surge.shard_standing(shards regclass[], recipe text[]) RETURNS text
    AS 'MODULE_PATHNAME', 'surge_shard_standing' LANGUAGE C VOLATILE STRICT;
COMMENT ON FUNCTION surge.shard_standing IS 'internal: the state of the monitors of a node''s shards';

CREATE FUNCTION surge.shard_watch(shards regclass[], recipe text[], wanted boolean) RETURNS boolean
    AS 'MODULE_PATHNAME', 'surge_shard_set_watch' LANGUAGE C VOLATILE STRICT;
COMMENT ON FUNCTION surge.shard_watch IS 'internal: makes or drops the monitors of a node''s shards';

-- Each checks the right to call surge.top or surge.unwatch instead, or shows what surge.monitors does.
GRANT EXECUTE ON FUNCTION surge.shard_reply, surge.shard_clock, surge.shard_standing, surge.shard_watch
    TO PUBLIC;
