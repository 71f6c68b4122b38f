/*
 * shards.h
 *		What a coordinator may ask of a shard is what it could have had from the usual functions.
 */
#ifndef SURGE_SHARDS_H
#define SURGE_SHARDS_H

#define SURGE_TOP_FUNCTION                                                                         \
	"surge.top(pg_catalog.text, integer, pg_catalog.box, timestamp with time zone)"

/* Require EXECUTE on the function with this signature, so that one set of grants governs both. */
extern void surge_shards_require(const char *function);

#endif /* SURGE_SHARDS_H */
