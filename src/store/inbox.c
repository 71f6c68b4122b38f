/*
 * inbox.c
 *		Where transactions leave their changes for the engine.
 *
 * A writer leaves one batch just before it commits or prepares, tagged with its transaction id,
 * and the batch is applied only once that id is seen to have committed.  So nothing can fail after
 * the commit, and a row's deletion always stands behind its insertion.
 *
 * A transaction that passed that point before the store existed, or was prepared before a restart,
 * has left no batch.  The loader cannot tell it from one that has yet to get there, so it notes
 * every writer that is still running as a suspect.  Leaving a batch clears a suspect; committing
 * without one closes the store.
 *
 * inbox_lock guards the list's two ends, the suspects and the tray.
 * Batches that have been collected belong to the holder of the engine lock.
 */
#include "postgres.h"

#include "access/transam.h"
#include "access/xact.h"
#include "utils/snapmgr.h"

#include "common/guard.h"
#include "store/inbox.h"
#include "store/tray.h"

typedef struct Push
{
	SurgeStore *store;
	SurgeHandle block;
	const SurgeBatch *head;
	const SurgeChanges *changes;
} Push;

static size_t
origins_offset(const SurgeBatch *batch)
{
	return offsetof(SurgeBatch, rows) +
		   (batch->counts.added + batch->counts.removed) * sizeof(SurgeRow);
}

static size_t
places_offset(const SurgeBatch *batch)
{
	return origins_offset(batch) + batch->norigins * sizeof(SurgeOrigin);
}

static size_t
labels_offset(const SurgeBatch *batch)
{
	size_t places = batch->norigins > 0 ? batch->counts.added + batch->counts.removed : 0;

	return places_offset(batch) + places * sizeof(uint32);
}

static size_t
batch_size(const SurgeBatch *batch)
{
	return labels_offset(batch) + batch->label_bytes;
}

const char *
surge_batch_labels(const SurgeBatch *batch)
{
	return batch->label_bytes > 0 ? (const char *) batch + labels_offset(batch) : NULL;
}

static SurgeBatch *
batch_at(const SurgeStore *store, SurgeHandle block)
{
	return surge_segments_reach(store->segments, block);
}

/* The caller holds inbox_lock. */
static void
clear_suspect(const SurgeStore *store, TransactionId xid)
{
	SurgeStoreHeader *header = store->header;
	TransactionId *suspects;

	if (header->nsuspects == 0)
		return;
	suspects = surge_store_address(store, header->suspects);
	for (int i = 0; i < header->nsuspects; i++)
	{
		if (suspects[i] == xid)
		{
			suspects[i] = suspects[--header->nsuspects];
			return;
		}
	}
}

static char *
put(char *out, const void *bytes, size_t size)
{
	if (size > 0)
		memcpy(out, bytes, size);
	return out + size;
}

static void
fill(SurgeBatch *batch, const SurgeBatch *head, const SurgeChanges *changes)
{
	const SurgeChangeCounts *counts = &changes->counts;
	char *out = put((char *) batch, head, offsetof(SurgeBatch, rows));

	out = put(out, changes->added.rows, counts->added * sizeof(SurgeRow));
	out = put(out, changes->removed.rows, counts->removed * sizeof(SurgeRow));
	if (changes->norigins > 0)
	{
		out = put(out, changes->origins, changes->norigins * sizeof(SurgeOrigin));
		out = put(out, changes->added.places, counts->added * sizeof(uint32));
		out = put(out, changes->removed.places, counts->removed * sizeof(uint32));
	}
	out = put(out, changes->added.labels, changes->added.label_bytes);
	(void) put(out, changes->removed.labels, changes->removed.label_bytes);
}

/* The caller holds inbox_lock. */
static void
link_batch(const Push *push)
{
	SurgeStoreHeader *header = push->store->header;

	if (header->last_batch != 0)
		batch_at(push->store, header->last_batch)->next = push->block;
	else
		header->first_batch = push->block;
	header->last_batch = push->block;
	clear_suspect(push->store, push->head->xid);
}

/* These two are guarded, because following a handle may have to map a segment. */
static void
push_to_tray(void *argument)
{
	Push *push = argument;

	LWLockAcquire(&push->store->header->inbox_lock, LW_EXCLUSIVE);
	push->block = surge_tray_take(push->store);
	if (push->block != 0)
	{
		fill(batch_at(push->store, push->block), push->head, push->changes);
		link_batch(push);
	}
	LWLockRelease(&push->store->header->inbox_lock);
}

static void
push_to_block(void *argument)
{
	const Push *push = argument;

	fill(batch_at(push->store, push->block), push->head, push->changes);
	LWLockAcquire(&push->store->header->inbox_lock, LW_EXCLUSIVE);
	link_batch(push);
	LWLockRelease(&push->store->header->inbox_lock);
}

bool
surge_inbox_push(SurgeStore *store, const SurgeChanges *changes)
{
	SurgeBatch head = {.xid = GetTopTransactionId(),
					   .ran_ddl = changes->ran_ddl,
					   .counts = changes->counts,
					   .norigins = changes->norigins,
					   .label_bytes = changes->added.label_bytes + changes->removed.label_bytes};
	Push push = {store, 0, &head, changes};

	if (batch_size(&head) <= SURGE_TRAY_PLACE && !surge_guard_shared(push_to_tray, &push))
		return false;
	if (push.block == 0)
	{
		push.block = surge_store_allocate(store, batch_size(&head));
		if (push.block == 0 || !surge_guard_shared(push_to_block, &push))
			return false;
	}
	(void) pg_atomic_fetch_add_u64(&store->header->batches, 1);
	return true;
}

bool
surge_inbox_collect(SurgeStore *store)
{
	SurgeStoreHeader *header = store->header;
	SurgeHandle *end = &header->held_batches;
	bool has_suspects;

	while (*end != 0)
		end = &batch_at(store, *end)->next;

	LWLockAcquire(&header->inbox_lock, LW_EXCLUSIVE);
	*end = header->first_batch;
	header->first_batch = 0;
	header->last_batch = 0;
	has_suspects = header->nsuspects > 0;
	LWLockRelease(&header->inbox_lock);
	return has_suspects || header->held_batches != 0 || pg_atomic_read_u32(&header->doubted);
}

/*
 * A commit is visible a moment before other sessions hear of its DDL.  Without a review, one that
 * truncated a table and refilled it could be seen half done.
 */
static bool
count_batch(SurgeStore *store, const SurgeBatch *batch)
{
	SurgeOriginRows rows = {(const SurgeOrigin *) ((const char *) batch + origins_offset(batch)),
							batch->norigins,
							batch->rows,
							(const uint32 *) ((const char *) batch + places_offset(batch)),
							batch->counts.added,
							batch->counts.removed};

	if (batch->ran_ddl)
		surge_roster_doubt(store);
	return batch->norigins == 0 || surge_roster_count(store, &rows);
}

/* With no "apply", the committed batches are dropped too. */
static bool
settle_batches(SurgeStore *store, Snapshot snapshot,
			   bool (*apply)(SurgeStore *store, SurgeBatch *batch))
{
	SurgeHandle *link = &store->header->held_batches;

	while (*link != 0)
	{
		SurgeHandle block = *link;
		SurgeBatch *batch = batch_at(store, block);

		if (XidInMVCCSnapshot(batch->xid, snapshot))
		{
			link = &batch->next;
			continue;
		}
		if (apply != NULL && TransactionIdDidCommit(batch->xid) &&
			!(apply(store, batch) && count_batch(store, batch)))
			return false;
		*link = batch->next;
		if (batch_size(batch) > SURGE_TRAY_PLACE || !surge_tray_give_back(store, block))
			surge_store_free(store, block, batch_size(batch));
	}
	return true;
}

bool
surge_inbox_deliver(SurgeStore *store, Snapshot snapshot,
					bool (*apply)(SurgeStore *store, SurgeBatch *batch))
{
	bool delivered;

	/* Comparing labels can run code that takes snapshots, and so changes the caller's. */
	PushCopiedSnapshot(snapshot);
	snapshot = GetActiveSnapshot();
	delivered =
		settle_batches(store, snapshot, apply) &&
		(!pg_atomic_read_u32(&store->header->doubted) || surge_roster_review(store, snapshot));
	PopActiveSnapshot();
	return delivered;
}

/*
 * An ended suspect, which is then no longer one; or InvalidTransactionId.  The caller's own
 * transaction may pass for ended, to no harm: it has yet to commit, so it will leave a batch.
 */
static TransactionId
take_ended_suspect(const SurgeStore *store, Snapshot snapshot)
{
	SurgeStoreHeader *header = store->header;
	TransactionId ended = InvalidTransactionId;
	const TransactionId *suspects = surge_store_address(store, header->suspects);

	LWLockAcquire(&header->inbox_lock, LW_EXCLUSIVE);
	for (int i = 0; i < header->nsuspects && !TransactionIdIsValid(ended); i++)
	{
		if (!XidInMVCCSnapshot(suspects[i], snapshot))
			ended = suspects[i];
	}
	clear_suspect(store, ended);
	LWLockRelease(&header->inbox_lock);
	return ended;
}

bool
surge_inbox_missed_commit(SurgeStore *store, Snapshot snapshot)
{
	TransactionId xid;

	while (TransactionIdIsValid(xid = take_ended_suspect(store, snapshot)))
	{
		if (TransactionIdDidCommit(xid))
			return true;
	}
	return false;
}

static bool
note_suspects(SurgeStore *store, Snapshot snapshot, List *writers)
{
	SurgeStoreHeader *header = store->header;
	SurgeHandle block = surge_store_allocate(store, list_length(writers) * sizeof(TransactionId));
	TransactionId *suspects;
	int count = 0;
	ListCell *cell;

	if (block == 0)
		return false;
	suspects = surge_store_address(store, block);
	foreach(cell, writers)
	{
		if (XidInMVCCSnapshot(lfirst_oid(cell), snapshot))
			suspects[count++] = lfirst_oid(cell);
	}
	LWLockAcquire(&header->inbox_lock, LW_EXCLUSIVE);
	header->suspects = block;
	header->nsuspects = count;
	LWLockRelease(&header->inbox_lock);
	return true;
}

bool
surge_inbox_start(SurgeStore *store, Snapshot snapshot, List *writers)
{
	SurgeStoreHeader *header = store->header;

	if (!note_suspects(store, snapshot, writers))
		return false;

	/* Whatever the snapshot sees as committed left its batch before now, if it left one at all. */
	(void) surge_inbox_collect(store);
	(void) settle_batches(store, snapshot, NULL);

	for (SurgeHandle block = header->held_batches; block != 0; block = batch_at(store, block)->next)
	{
		LWLockAcquire(&header->inbox_lock, LW_EXCLUSIVE);
		clear_suspect(store, batch_at(store, block)->xid);
		LWLockRelease(&header->inbox_lock);
	}
	return true;
}
