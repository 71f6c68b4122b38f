/*
 * inbox.h
 *		Where transactions leave their changes for the engine.
 */
#ifndef SURGE_INBOX_H
#define SURGE_INBOX_H

#include "nodes/pg_list.h"
#include "utils/snapshot.h"

#include "store/roster.h"

/* How much one transaction did to one monitor. */
typedef struct SurgeChangeCounts
{
	size_t added;
	size_t removed;
	int64 skipped[SURGE_SKIP_KINDS];
} SurgeChangeCounts;

/* Rows that a transaction added, or those that it removed. */
typedef struct SurgeChangedRows
{
	const SurgeRow *rows;
	const uint32 *places; /* of each row's origin, as in SurgeOriginRows */
	const char *labels;
	size_t label_bytes;
} SurgeChangedRows;

typedef struct SurgeChanges
{
	SurgeChangeCounts counts;
	SurgeChangedRows added;
	SurgeChangedRows removed;
	const SurgeOrigin *origins;
	size_t norigins;
	bool ran_ddl;
} SurgeChanges;

/* After the rows stand the origins and each row's place among them, if any; then the labels. */
typedef struct SurgeBatch
{
	SurgeHandle next;
	TransactionId xid;
	bool ran_ddl;
	SurgeChangeCounts counts;
	size_t norigins;
	size_t label_bytes;
	size_t applied;						  /* how many rows the engine has had */
	size_t labels_applied;				  /* and how many bytes of labels */
	SurgeRow rows[FLEXIBLE_ARRAY_MEMBER]; /* those added, then those removed */
} SurgeBatch;

/* The labels of each row in turn, or NULL if they have none. */
extern const char *surge_batch_labels(const SurgeBatch *batch);

/* Leave the current transaction's changes.  Raises no error: false if there is no room. */
extern bool surge_inbox_push(SurgeStore *store, const SurgeChanges *changes);

/*
 * For the loader, whose scan sees what the snapshot does.  "writers" are the transactions that
 * were writing when the store was listed.  False if there is no room to remember them.
 */
extern bool surge_inbox_start(SurgeStore *store, Snapshot snapshot, List *writers);

/* The rest are for the holder of the engine lock. */

/* Take over the batches left so far, and say whether there is anything to deliver or judge. */
extern bool surge_inbox_collect(SurgeStore *store);

/* Whether a transaction that left no batch, and may have had rows, is committed in the snapshot. */
extern bool surge_inbox_missed_commit(SurgeStore *store, Snapshot snapshot);

/*
 * Pass each collected batch that is committed in the snapshot to "apply", oldest first, and free
 * it and those that aborted; then review the roster, if that is in doubt.  Stops, returning false,
 * when "apply" does or the store has to be closed.
 */
extern bool surge_inbox_deliver(SurgeStore *store, Snapshot snapshot,
								bool (*apply)(SurgeStore *store, SurgeBatch *batch));

#endif /* SURGE_INBOX_H */
