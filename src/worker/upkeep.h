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

	bool has_shards;
	SurgeShardKeeper shards;
	SurgeFollower follower;
	SurgeScanner scanner;
	TimestampTz due; /* when to visit it, if nothing happens before */
} SurgeUpkeep;

/* DROP DATABASE waits five seconds for the worker, so even an idle round must come well within. */
#define SURGE_IDLE_MS 1000

/*
 * Do what the monitor and its alert need, each in a transaction of its own, and set upkeep->due.
 * Raises no error.  Returns whether it spent time on a load, or on as much work, which it does only
 * if it may.  "shared" says that the alert of another monitor waits meanwhile.
 */
extern bool surge_upkeep_run(SurgeUpkeep *upkeep, bool may_load, bool shared);

/* For a scanner: see to the monitor's shards and its alert, once.  Returns the same as the next. */
extern bool surge_upkeep_scan(const char *monitor, const SurgeOrder *order);

/* True also while that is not known. */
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
