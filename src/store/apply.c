/*
 * apply.c
 *		Giving a store's engine the rows of a load, the commits in its inbox, and the time.
 *
 * The caller has the turn, and has set the header's "busy"; see live.c.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "common/guard.h"
#include "store/apply.h"
#include "store/inbox.h"

/* Rows applied between two looks for a cancel.  One with labels may have hundreds of keys. */
#define CHUNK 8192
#define LABELLED_CHUNK 1024

void
surge_apply_allow_interrupt(SurgeStore *store)
{
	store->header->busy = false;
	CHECK_FOR_INTERRUPTS();
	if (store->poll != NULL)
		store->poll();
	if (store->catch_up_until != 0 && GetCurrentTimestamp() > store->catch_up_until)
		ereport(ERROR, errcode(SURGE_ERRCODE_TIME_UP), errmsg("the inbox needs another turn"));
	store->header->busy = true;
}

bool
surge_apply_succeeded(SurgeStore *store, SurgeStatus status)
{
	if (status == SURGE_NO_MEMORY)
		surge_store_set_state(store, store->refusal);
	else if (status != SURGE_OK)
		surge_store_set_state(store,
							  status == SURGE_NOT_HELD ? SURGE_STORE_MISMATCH : SURGE_STORE_STALE);
	return status == SURGE_OK;
}

static bool
advance(SurgeStore *store, int64 now)
{
	SurgeStatus status;

	while ((status = surge_keyed_advance(store->keyed, now)) == SURGE_INTERRUPTED)
		surge_apply_allow_interrupt(store);
	return surge_apply_succeeded(store, status);
}

/* Rows and their labels, and how far the engine has got: whoever comes after a cancel goes on. */
typedef struct Changes
{
	const SurgeRow *rows;
	const char *labels;
	size_t *rows_done;
	size_t *labels_done;
} Changes;

static bool
apply_changes(SurgeStore *store, const Changes *changes, size_t until, bool adding)
{
	while (*changes->rows_done < until)
	{
		const SurgeRow *rows = changes->rows + *changes->rows_done;
		const char *labels =
			changes->labels == NULL ? NULL : changes->labels + *changes->labels_done;
		size_t most = labels != NULL ? LABELLED_CHUNK : CHUNK;
		size_t count = adding ? Min(until - *changes->rows_done, most) : 1;

		if (!surge_apply_succeeded(store, adding
											  ? surge_keyed_add(store->keyed, rows, count, &labels)
											  : surge_keyed_remove(store->keyed, rows, &labels)))
			return false;
		*changes->rows_done += count;
		if (labels != NULL)
			*changes->labels_done = labels - changes->labels;
		surge_apply_allow_interrupt(store);
	}
	return true;
}

bool
surge_apply_rows(SurgeStore *store, const SurgeRows *rows)
{
	size_t rows_done = 0;
	size_t labels_done = 0;
	Changes changes = {rows->rows, rows->labels, &rows_done, &labels_done};

	return apply_changes(store, &changes, rows->count, true);
}

/* Moving an event clock first spares the engine the rows of a batch that have already expired. */
static bool
advance_to_batch(SurgeStore *store, const SurgeBatch *batch)
{
	int64 now = surge_keyed_now(store->keyed);
	int64 newest = now;
	int64 wall = 0;

	for (size_t i = 0; i < batch->counts.added; i++)
	{
		int64 ts = batch->rows[i].ts;

		if (ts > newest && wall == 0)
			wall = GetCurrentTimestamp();
		if (ts > newest && ts <= wall)
			newest = ts;
	}
	return newest == now || advance(store, newest);
}

/* Additions go first: a transaction may remove what it added, in whatever order triggers fired. */
static bool
apply_batch(SurgeStore *store, SurgeBatch *batch)
{
	const SurgeChangeCounts *counts = &batch->counts;
	Changes changes = {batch->rows, surge_batch_labels(batch), &batch->applied,
					   &batch->labels_applied};

	if (store->header->event_clock && !advance_to_batch(store, batch))
		return false;
	if (!apply_changes(store, &changes, counts->added, true) ||
		!apply_changes(store, &changes, counts->added + counts->removed, false))
		return false;
	for (int reason = 0; reason < SURGE_SKIP_KINDS; reason++)
		store->header->skipped[reason] += counts->skipped[reason];
	return true;
}

/* Deleting the newest row turns an event clock back, to rows that only the table still has. */
static bool
settle_event_clock(SurgeStore *store)
{
	int64 now = surge_keyed_now(store->keyed);
	int64 wall = GetCurrentTimestamp();
	int64 newest;

	if (!surge_keyed_newest(store->keyed, Max(wall, now), &newest))
		newest = SURGE_NO_TIME;
	if (newest >= now)
		return advance(store, newest);
	surge_store_set_state(store, SURGE_STORE_STALE);
	return false;
}

/* One snapshot judges all the batches, so the engine shows a state that the table has been in. */
bool
surge_apply_commits(SurgeStore *store)
{
	bool event_clock = store->header->event_clock;
	uint64 batches = pg_atomic_read_u64(&store->header->batches);
	Snapshot snapshot = surge_inbox_collect(store) ? GetLatestSnapshot() : NULL;

	/* A transaction that the snapshot sees may have left its batch since that first look. */
	if (snapshot != NULL)
		(void) surge_inbox_collect(store);

	if (!event_clock && !advance(store, GetCurrentTimestamp()))
		return false;
	if (snapshot != NULL)
	{
		if (surge_inbox_missed_commit(store, snapshot))
			surge_store_set_state(store, SURGE_STORE_STALE);
		if (surge_store_state(store) != SURGE_STORE_LIVE ||
			!surge_inbox_deliver(store, snapshot, apply_batch))
			return false;
	}
	store->batches_applied =
		snapshot == NULL || !surge_inbox_collect(store) ? batches : SURGE_BATCHES_AWAITED;
	return !event_clock || settle_event_clock(store);
}
