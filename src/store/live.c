/*
 * live.c
 *		Taking a turn with a store's engine.
 *
 * Readers and the worker take turns under the engine lock; writers never ask for it.  It is a
 * heavyweight lock, because a search can be long and whoever waits must be able to cancel.  The
 * header's "busy" is set whenever the engine may be half changed, so that after an error or a
 * FATAL the next to come closes the store rather than trusting it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lock.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "store/inbox.h"
#include "store/live.h"

/* Rows applied between two looks for a cancel. */
#define CHUNK 8192

/* Shown in pg_locks as a "userlock" with this classid, and out of reach of pg_advisory_lock(). */
#define ENGINE_LOCK_CLASS 0x73757267

static LOCKTAG
engine_lock(const SurgeStore *store)
{
	LOCKTAG tag;

	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, ENGINE_LOCK_CLASS, (uint32) store->listing.store, 0);
	tag.locktag_type = LOCKTAG_USERLOCK;
	return tag;
}

/* Call only where the engine is whole. */
static void
allow_interrupt(SurgeStore *store)
{
	store->header->busy = false;
	CHECK_FOR_INTERRUPTS();
	if (store->poll != NULL)
		store->poll();
	store->header->busy = true;
}

static bool
succeeded(SurgeStore *store, SurgeStatus status)
{
	if (status != SURGE_OK)
		surge_store_set_state(store,
							  status == SURGE_NO_MEMORY ? store->refusal : SURGE_STORE_STALE);
	return status == SURGE_OK;
}

static bool
advance(SurgeStore *store, int64 now)
{
	SurgeStatus status;

	while ((status = surge_engine_advance(store->engine, now)) == SURGE_INTERRUPTED)
		allow_interrupt(store);
	return succeeded(store, status);
}

/* *done is kept current, so that whoever comes after a cancel carries on from there. */
static bool
add_rows(SurgeStore *store, const SurgeRow *rows, size_t count, size_t *done)
{
	while (*done < count)
	{
		size_t chunk = Min(count - *done, CHUNK);

		if (!succeeded(store, surge_engine_add(store->engine, rows + *done, chunk)))
			return false;
		*done += chunk;
		allow_interrupt(store);
	}
	return true;
}

/* Moving an event clock first spares the engine the rows of a batch that have already expired. */
static bool
advance_to_batch(SurgeStore *store, const SurgeBatch *batch)
{
	int64 now = surge_engine_now(store->engine);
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

	if (store->header->event_clock && !advance_to_batch(store, batch))
		return false;
	if (!add_rows(store, batch->rows, counts->added, &batch->applied))
		return false;
	while (batch->applied < counts->added + counts->removed)
	{
		if (!succeeded(store, surge_engine_remove(store->engine, &batch->rows[batch->applied])))
			return false;
		batch->applied++;
		allow_interrupt(store);
	}
	for (int reason = 0; reason < SURGE_SKIP_KINDS; reason++)
		store->header->skipped[reason] += counts->skipped[reason];
	return true;
}

/* Deleting the newest row turns an event clock back, to rows that only the table still has. */
static bool
settle_event_clock(SurgeStore *store)
{
	int64 now = surge_engine_now(store->engine);
	int64 wall = GetCurrentTimestamp();
	int64 newest;

	if (!surge_engine_newest(store->engine, Max(wall, now), &newest))
		newest = SURGE_NO_TIME;
	if (newest >= now)
		return advance(store, newest);
	surge_store_set_state(store, SURGE_STORE_STALE);
	return false;
}

/* One snapshot judges all the batches, so the engine shows a state that the table has been in. */
static bool
catch_up(SurgeStore *store)
{
	bool event_clock = store->header->event_clock;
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
	return !event_clock || settle_event_clock(store);
}

static bool
open_view(SurgeStore *store)
{
	SurgeHost host;

	if (store->engine != NULL)
		return succeeded(store, surge_engine_sync(store->engine));
	host = surge_store_host(store);
	return succeeded(store, surge_engine_attach(&host, store->header->engine, &store->engine));
}

bool
surge_live_begin(SurgeStore *store)
{
	LOCKTAG tag = engine_lock(store);

	if (surge_store_state(store) != SURGE_STORE_LIVE)
		return false;
	(void) LockAcquire(&tag, ExclusiveLock, false, false);
	if (store->header->busy)
		surge_store_set_state(store, SURGE_STORE_STALE);
	store->header->busy = true;
	if (surge_store_state(store) == SURGE_STORE_LIVE && open_view(store) && catch_up(store))
		return true;
	surge_live_end(store);
	return false;
}

void
surge_live_end(SurgeStore *store)
{
	LOCKTAG tag = engine_lock(store);

	store->header->busy = false;
	(void) LockRelease(&tag, ExclusiveLock, false);
}

int64
surge_live_now(SurgeStore *store)
{
	return surge_engine_now(store->engine);
}

bool
surge_live_top(SurgeStore *store, int k, SurgeAnswer *answer)
{
	SurgeStatus status;

	answer->regions = palloc(k * sizeof(SurgeRegion));
	answer->as_of = surge_engine_now(store->engine);
	while ((status = surge_engine_top(store->engine, k, answer->regions, &answer->count)) ==
		   SURGE_INTERRUPTED)
		allow_interrupt(store);
	return succeeded(store, status);
}

SurgeRows
surge_live_rows(SurgeStore *store, const SurgeArea *area)
{
	SurgeRows rows = {0};

	/* Running out of this process's memory says nothing about the engine. */
	store->header->busy = false;
	rows.rows = MemoryContextAllocHuge(CurrentMemoryContext,
									   surge_engine_rows_held(store->engine) * sizeof(SurgeRow));
	store->header->busy = true;
	rows.count = surge_engine_export(store->engine, area, rows.rows);
	return rows;
}

bool
surge_live_fill(SurgeStore *store, const SurgeSpec *spec, const SurgeRows *rows, int64 now)
{
	SurgeHost host = surge_store_host(store);
	size_t done = 0;

	if (!succeeded(store, surge_engine_create(&host, spec, now, &store->engine)))
		return false;
	store->header->engine = surge_engine_handle(store->engine);
	memcpy(store->header->skipped, rows->skipped, sizeof(rows->skipped));
	return add_rows(store, rows->rows, rows->count, &done);
}
