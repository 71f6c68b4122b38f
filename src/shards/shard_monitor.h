/*
 * shard_monitor.h
 *		The monitor that each shard of a Citus table gets, on the node where it lies.
 *
 * The coordinator sends its own monitor's "recipe" with every call, and names the node's shards.
 */
#ifndef SURGE_SHARD_MONITOR_H
#define SURGE_SHARD_MONITOR_H

#include "utils/array.h"

#include "read/read.h"

/* For the coordinator: the recipe, as an SQL literal. */
extern char *surge_shard_recipe(const SurgeDefinition *definition);

/* For a node.  "shards" is a list of OIDs, and each function checks the user's rights. */

/* Their monitors, locked to be read.  A shard that has none gets one that reads its table. */
extern List *surge_shard_monitors(const List *shards, ArrayType *recipe);

/* The status of their monitors together, but for "state" and "has_time". */
extern SurgeMonitorStatus surge_shard_status(const List *shards, ArrayType *recipe);
extern void surge_shard_add_status(SurgeMonitorStatus *total, const SurgeMonitorStatus *part);

/*
 * Give each shard the recipe's monitor, and drop all others that were made for a recipe of that
 * name.  Waits for one lock at most, so it returns false if some of that is left to do.
 */
extern bool surge_shard_watch(const List *shards, ArrayType *recipe);

#endif /* SURGE_SHARD_MONITOR_H */
