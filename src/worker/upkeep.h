/*
 * upkeep.h
 *		The worker's care of one monitor: load it, keep it current, and say why when it cannot.
 */
#ifndef SURGE_UPKEEP_H
#define SURGE_UPKEEP_H

#include "alert/alert_follow.h"
#include "shards/distributed.h"
#include "worker/loader.h"
#include "worker/scanner.h"

/* What the worker remembers of a monitor from one round to the next. */
typedef struct SurgeUpkeep
{
	NameData name;
	SurgeStore *store;

	/* What the last load, or the last failure, was of. */
	uint64 extractor_hash;
	uint64 fingerprint;

	SurgeLoader loader;
	TimestampTz next_load;
	int loads_overtaken;			  /* in a row: closed before they could end */
	int failures;					  /* in a row */
	char reason[SURGE_REASON_LENGTH]; /* of the last one */

	TimestampTz mismatch_at;
	TimestampTz trimmed_at;
	uint64 batches_seen;
	TimestampTz tended_at; /* the tray */
	uint64 batches_tended;

	bool has_shards;
	SurgeShardKeeper shards;
	SurgeFollower follower;
	SurgeScanner scanner;
	TimestampTz due; /* when to visit it, if nothing happens before */
} SurgeUpkeep;

/* DROP DATABASE waits five seconds for the worker, so even an idle round must come well within. */
#define SURGE_IDLE_MS 1000

/* Before a visit: follow a change of surge.max_memory, and see whether a loader has finished. */
extern void surge_upkeep_prepare(SurgeUpkeep *upkeep);

/* In a transaction that has locked the table.  Returns whether anything is going on. */
extern bool surge_upkeep_keep_store(SurgeUpkeep *upkeep, SurgeMonitor *monitor, bool may_load,
									bool *loaded);

/* Deal with an error that ended that. */
extern void surge_upkeep_suffer(SurgeUpkeep *upkeep, int code, const char *message,
								TimestampTz started);

/* Whether there is a store, and it is in this state. */
extern bool surge_upkeep_is_in(const SurgeUpkeep *upkeep, SurgeStoreState state);

/* Send readers to the table, for a reason that is logged once, however long it lasts. */
extern void surge_upkeep_report(SurgeUpkeep *upkeep, const char *reason);

/* True also while it is not known whether it has one. */
extern bool surge_upkeep_has_alert(const SurgeUpkeep *upkeep);

/* Whether the monitor has an alert, or a load, or has been read or written since the last call. */
extern bool surge_upkeep_is_needed(SurgeUpkeep *upkeep);

/* Whether a writer that has woken the worker may have done so for this monitor. */
extern bool surge_upkeep_may_have_news(SurgeUpkeep *upkeep);

/* Forget past failures, after a change that may have mended them. */
extern void surge_upkeep_retry(SurgeUpkeep *upkeep);

/* The worker is leaving. */
extern void surge_upkeep_stop_helpers(SurgeUpkeep *upkeep);

/* The monitor is gone. */
extern void surge_upkeep_drop(SurgeUpkeep *upkeep);

#endif /* SURGE_UPKEEP_H */
