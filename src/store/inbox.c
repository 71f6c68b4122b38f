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
 * inbox_lock guards the list's two ends and the suspects, and is all that a writer ever takes.
 * Batches that have been collected belong to the holder of the engine lock.
 */
#include "postgres.h"

#include "access/transam.h"
#include "access/xact.h"
#include "utils/snapmgr.h"

#include "common/guard.h"
#include "store/inbox.h"

typedef struct Push
{
	SurgeStore *store;
	dsa_pointer block;
	const SurgeChangeCounts *counts;
	const SurgeRow *added;
	const SurgeRow *removed;
} Push;

static size_t
batch_size(const SurgeChangeCounts *counts)
{
	return offsetof(SurgeBatch, rows) + (counts->added + counts->removed) * sizeof(SurgeRow);
}

static SurgeBatch *
batch_at(const SurgeStore *store, dsa_pointer block)
{
	return dsa_get_address(store->area, block);
}

/* The caller holds inbox_lock. */
static void
clear_suspect(const SurgeStore *store, TransactionId xid)
{
	SurgeStoreHeader *header = store->header;
	TransactionId *suspects;

	if (header->nsuspects == 0)
		return;
	suspects = dsa_get_address(store->area, header->suspects);
	for (int i = 0; i < header->nsuspects; i++)
	{
		if (suspects[i] == xid)
		{
			suspects[i] = suspects[--header->nsuspects];
			return;
		}
	}
}

/* Guarded, because following a dsa_pointer may have to map a segment. */
static void
fill_and_link(void *argument)
{
	const Push *push = argument;
	SurgeStoreHeader *header = push->store->header;
	SurgeBatch *batch = batch_at(push->store, push->block);

	batch->next = InvalidDsaPointer;
	batch->xid = GetTopTransactionId();
	batch->counts = *push->counts;
	batch->applied = 0;
	if (push->counts->added > 0)
		memcpy(batch->rows, push->added, push->counts->added * sizeof(SurgeRow));
	if (push->counts->removed > 0)
		memcpy(batch->rows + push->counts->added, push->removed,
			   push->counts->removed * sizeof(SurgeRow));

	LWLockAcquire(&header->inbox_lock, LW_EXCLUSIVE);
	if (DsaPointerIsValid(header->last_batch))
		batch_at(push->store, header->last_batch)->next = push->block;
	else
		header->first_batch = push->block;
	header->last_batch = push->block;
	clear_suspect(push->store, batch->xid);
	LWLockRelease(&header->inbox_lock);
}

bool
surge_inbox_push(SurgeStore *store, const SurgeChangeCounts *counts, const SurgeRow *added,
				 const SurgeRow *removed)
{
	Push push = {store, surge_store_allocate(store, batch_size(counts)), counts, added, removed};

	return DsaPointerIsValid(push.block) && surge_guard_shared(fill_and_link, &push);
}

bool
surge_inbox_collect(SurgeStore *store)
{
	SurgeStoreHeader *header = store->header;
	dsa_pointer *end = &header->held_batches;
	bool has_suspects;

	while (DsaPointerIsValid(*end))
		end = &batch_at(store, *end)->next;

	LWLockAcquire(&header->inbox_lock, LW_EXCLUSIVE);
	*end = header->first_batch;
	header->first_batch = InvalidDsaPointer;
	header->last_batch = InvalidDsaPointer;
	has_suspects = header->nsuspects > 0;
	LWLockRelease(&header->inbox_lock);
	return has_suspects || DsaPointerIsValid(header->held_batches);
}

bool
surge_inbox_deliver(SurgeStore *store, Snapshot snapshot,
					bool (*apply)(SurgeStore *store, SurgeBatch *batch))
{
	dsa_pointer *link = &store->header->held_batches;

	while (DsaPointerIsValid(*link))
	{
		dsa_pointer block = *link;
		SurgeBatch *batch = batch_at(store, block);

		if (XidInMVCCSnapshot(batch->xid, snapshot))
		{
			link = &batch->next;
			continue;
		}
		if (TransactionIdDidCommit(batch->xid) && !apply(store, batch))
			return false;
		*link = batch->next;
		surge_store_free(store, block, batch_size(&batch->counts));
	}
	return true;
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
	const TransactionId *suspects = dsa_get_address(store->area, header->suspects);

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
	dsa_pointer block = surge_store_allocate(store, list_length(writers) * sizeof(TransactionId));
	TransactionId *suspects;
	int count = 0;
	ListCell *cell;

	if (!DsaPointerIsValid(block))
		return false;
	suspects = dsa_get_address(store->area, block);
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

static bool
ignore_batch(SurgeStore *store, SurgeBatch *batch)
{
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
	(void) surge_inbox_deliver(store, snapshot, ignore_batch);

	for (dsa_pointer block = header->held_batches; DsaPointerIsValid(block);
		 block = batch_at(store, block)->next)
	{
		LWLockAcquire(&header->inbox_lock, LW_EXCLUSIVE);
		clear_suspect(store, batch_at(store, block)->xid);
		LWLockRelease(&header->inbox_lock);
	}
	return true;
}
