/*
 * distributed.h
 *		A monitor of a Citus table, on the coordinator.
 *
 * Each function may be given any monitor, and does nothing for one whose table has no shards.  The
 * caller has checked the user's rights.
 */
#ifndef SURGE_DISTRIBUTED_H
#define SURGE_DISTRIBUTED_H

#include "read/read.h"

/* What the worker remembers of a monitor's shards.  It starts as zeroes. */
typedef struct SurgeShardKeeper
{
	uint64 seen; /* a hash of the definition and the placements that it last saw to */
	TimestampTz due;
	char problem[SURGE_REASON_LENGTH];
} SurgeShardKeeper;

/* For surge.watch: refuse what cannot work across shards. */
extern void surge_shards_check(const SurgeDefinition *definition);

/* For surge.unwatch: drop the shards' monitors.  After a rollback, the worker makes them again. */
extern void surge_shards_unwatch(const SurgeDefinition *definition);

/*
 * For the worker: see to it that every shard has a monitor.  False if there are no shards.  If not,
 * keeper->problem says why some have none, or is empty.
 */
extern bool surge_shards_keep(SurgeShardKeeper *keeper, const SurgeMonitor *monitor);

/* Whether this caller's answers come from shards.  If not, the table can be read as any other. */
extern bool surge_shards_serve(const SurgeMonitor *monitor);

/* Only if they do: as surge_read_top().  "weights" is NULL, or gets all the current and past. */
extern SurgeAnswer surge_shards_top(SurgeMonitor *monitor, int k, const SurgeArea *area,
									const int64 *at, double weights[2]);

/* As surge_read_status(), which it falls back on. */
extern bool surge_shards_status(const char *name, SurgeMonitorStatus *status);

/* How a node's status travels. */
extern char *surge_shards_status_text(const SurgeMonitorStatus *status);

#endif /* SURGE_DISTRIBUTED_H */
