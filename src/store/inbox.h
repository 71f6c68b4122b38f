/*
 * inbox.h
 *		Where transactions leave their changes for the engine.
 */
#ifndef SURGE_INBOX_H
#define SURGE_INBOX_H

#include "nodes/pg_list.h"
#include "utils/snapshot.h"

#include "store/store.h"

/* How much one transaction did to one monitor. */
typedef struct SurgeChangeCounts
{
	size_t added;
	size_t removed;
	int64 skipped[SURGE_SKIP_KINDS];
} SurgeChangeCounts;

typedef struct SurgeBatch
{
	dsa_pointer next;
	TransactionId xid;
	SurgeChangeCounts counts;
	size_t applied;						  /* how many rows the engine has had */
	SurgeRow rows[FLEXIBLE_ARRAY_MEMBER]; /* those added, then those removed */
} SurgeBatch;

/* Leave the current transaction's changes.  Raises no error: false if there is no room. */
extern bool surge_inbox_push(SurgeStore *store, const SurgeChangeCounts *counts,
							 const SurgeRow *added, const SurgeRow *removed);

/*
 * For the loader, whose scan sees what the snapshot does.  "writers" are the transactions that
 * were writing when the store was listed.  False if there is no room to remember them.
 */
extern bool surge_inbox_start(SurgeStore *store, Snapshot snapshot, List *writers);

/* The rest are for the holder of the engine lock. */

/* Take over the batches left so far, and say whether any batch or suspect awaits its fate. */
extern bool surge_inbox_collect(SurgeStore *store);

/* Whether a transaction that left no batch, and may have had rows, is committed in the snapshot. */
extern bool surge_inbox_missed_commit(SurgeStore *store, Snapshot snapshot);

/*
 * Pass each collected batch that is committed in the snapshot to "apply", oldest first, and free
 * it and those that aborted.  Stops, returning false, when "apply" does.
 */
extern bool surge_inbox_deliver(SurgeStore *store, Snapshot snapshot,
								bool (*apply)(SurgeStore *store, SurgeBatch *batch));

#endif /* SURGE_INBOX_H */
