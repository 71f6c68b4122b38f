/*
 * nodes.h
 *		The Citus nodes that have a table's shards, and calling surge's functions on them.
 */
#ifndef SURGE_NODES_H
#define SURGE_NODES_H

#include "nodes/pg_list.h"

/* As of now, whatever the transaction's snapshot.  Equal text means equal placements. */
extern char *surge_nodes_of(Oid table);

/*
 * Run "SELECT surge.function(the node's shards, arguments)" on all those nodes at once, as the
 * current user and under its lock_timeout, but outside the current transaction.  Returns the
 * results, as C strings.  If a node fails, it returns NIL, and in *failure what surge_nodes_raise()
 * takes.
 *
 * Of a shard with several copies, one is named.  "to_all" also calls nodes that then have none.
 */
extern List *surge_nodes_call(const char *nodes, bool to_all, const char *function,
							  const char *arguments, const char **failure);
extern void surge_nodes_raise(const char *monitor, const char *failure, const char *hint);

/* The column that a table is distributed by, as in an expression, or NULL if there is none. */
extern const char *surge_nodes_column(Oid table);
extern bool surge_nodes_is_coordinator(void);

#endif /* SURGE_NODES_H */
