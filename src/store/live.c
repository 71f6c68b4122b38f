/*
 * live.c
 *		Taking a turn with a store's engine.
 *
 * Readers and the worker take turns under the engine lock; writers never ask for it.  It is a
 * heavyweight lock, because a search can be long and whoever waits must be able to cancel.  The
 * header's "busy" is set whenever the engine may be half changed, so that after an error or a
 * FATAL the next to come closes the store rather than trusting it.
 *
 * The lock's queue is fair, which is not enough.  The worker goes ahead of readers, since an alert
 * waits for it.  Those who want a long turn first queue for a second lock, so that there is at most
 * one of them in anybody's way, and they pause between turns while others are reading.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lock.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/timestamp.h"

#include "common/guard.h"
#include "common/labels.h"
#include "store/apply.h"
#include "store/live.h"
#include "store/roster.h"

/* The classid in pg_locks.  The locks are out of reach of pg_advisory_lock(). */
#define ENGINE_LOCK_CLASS 0x73757267

/* The worker has other monitors to see to: how long it waits for the engine, and catches up. */
#define WORKER_PATIENCE "500ms"
#define WORKER_CATCH_UP_MS 100

/* With others' turns so recent, a long one is followed by a pause this many times as long. */
#define OTHERS_READ_MS 1000
#define LONG_TURN_PAUSE 4
#define LONGEST_PAUSE (2 * USECS_PER_SEC)
#define PAUSE_STEP (USECS_PER_SEC / 100)

/* A store's locks.  The numbers after these are the k of a question; see surge_live_queue(). */
#define ENGINE_LOCK (-1)
#define LONG_TURN_LOCK 0

static LOCKTAG
lock_tag(const SurgeStore *store, int lock)
{
	LOCKTAG tag;

	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, ENGINE_LOCK_CLASS, (uint32) store->listing.store,
						 Max(lock, 0));
	tag.locktag_type = lock == ENGINE_LOCK ? LOCKTAG_USERLOCK : LOCKTAG_OBJECT;
	return tag;
}

static bool
acquire(const SurgeStore *store, int lock, bool wait)
{
	LOCKTAG tag = lock_tag(store, lock);

	return LockAcquire(&tag, ExclusiveLock, false, !wait) != LOCKACQUIRE_NOT_AVAIL;
}

static void
release(const SurgeStore *store, int lock)
{
	LOCKTAG tag = lock_tag(store, lock);

	(void) LockRelease(&tag, ExclusiveLock, false);
}

static void
wait_as_worker(SurgeStore *store)
{
	int level = NewGUCNestLevel();

	surge_identity_set("lock_timeout", WORKER_PATIENCE);
	pg_atomic_write_u32(&store->header->worker_waits, true);
	(void) acquire(store, ENGINE_LOCK, true);
	pg_atomic_write_u32(&store->header->worker_waits, false);
	AtEOXact_GUC(false, level);
}

static void
lock_engine(SurgeStore *store)
{
	if (store->owned)
	{
		if (!acquire(store, ENGINE_LOCK, false))
			wait_as_worker(store);
		return;
	}
	(void) acquire(store, ENGINE_LOCK, true);

	/* Once is enough to get behind it, and it may have given up. */
	if (pg_atomic_read_u32(&store->header->worker_waits))
	{
		release(store, ENGINE_LOCK);
		(void) acquire(store, ENGINE_LOCK, true);
	}
}

static bool
open_view(SurgeStore *store)
{
	SurgeHost host;

	/* Only we can give the engine another block now, and that maps the block's segment. */
	surge_segments_map_all(store->segments);
	if (store->keyed != NULL)
		return surge_apply_succeeded(store, surge_keyed_sync(store->keyed));
	host = surge_store_host(store);
	return surge_apply_succeeded(
		store, surge_keyed_attach(&host, surge_labels_equal, store->header->engine, &store->keyed));
}

/*
 * This comes after the batches, since it is a wait for the engine that gives a transaction the time
 * to truncate a partition, fill it again and commit.
 */
static bool
is_of_table(SurgeStore *store)
{
	SurgeMonitor *monitor;
	const SurgeSource *source = NULL;

	store->header->busy = false;
	AcceptInvalidationMessages();
	monitor = surge_monitor_find(NameStr(store->listing.monitor));
	if (monitor != NULL && surge_store_is_of(store, monitor))
		source = surge_monitor_source(monitor);
	store->header->busy = true;
	if (source == NULL || source->fingerprint == pg_atomic_read_u64(&store->header->marks))
		return source != NULL;
	surge_roster_doubt(store);
	return surge_apply_commits(store) && surge_roster_serves(store, source);
}

static void
end_turn(SurgeStore *store)
{
	store->header->busy = false;
	release(store, ENGINE_LOCK);
}

/* The caller has just got the engine lock. */
static bool
start_turn(SurgeStore *store, bool checked)
{
	bool ready;

	store->turn = pg_atomic_add_fetch_u64(&store->header->turns, 1);
	store->long_turn_began = 0;
	store->catch_up_until =
		store->owned ? TimestampTzPlusMilliseconds(GetCurrentTimestamp(), WORKER_CATCH_UP_MS) : 0;
	if (store->header->busy)
		surge_store_set_state(store, SURGE_STORE_STALE);
	store->header->busy = true;
	ready = surge_store_state(store) == SURGE_STORE_LIVE && open_view(store) &&
			surge_apply_commits(store) && (!checked || is_of_table(store));
	store->catch_up_until = 0;
	if (!ready)
		end_turn(store);
	return ready;
}

static bool
begin(SurgeStore *store, bool checked)
{
	if (surge_store_state(store) != SURGE_STORE_LIVE)
		return false;
	lock_engine(store);
	return start_turn(store, checked);
}

bool
surge_live_begin(SurgeStore *store)
{
	return begin(store, true);
}

bool
surge_live_begin_unchecked(SurgeStore *store)
{
	return begin(store, false);
}

/* The second condition is for a clock that has been set back. */
static void
pause_until(TimestampTz until)
{
	int64 left;

	while ((left = until - GetCurrentTimestamp()) > 0 && left <= LONGEST_PAUSE)
	{
		pg_usleep(Min(left, PAUSE_STEP));
		CHECK_FOR_INTERRUPTS();
	}
}

bool
surge_live_begin_long(SurgeStore *store)
{
	if (store->owned)
		return begin(store, true);
	(void) acquire(store, LONG_TURN_LOCK, true);
	pause_until(store->header->next_long_turn);
	if (!begin(store, true))
	{
		release(store, LONG_TURN_LOCK);
		return false;
	}
	store->long_turn_began = GetCurrentTimestamp();
	return true;
}

static bool
others_read(const SurgeStore *store, TimestampTz now)
{
	LOCKTAG tag = lock_tag(store, ENGINE_LOCK);

	return (store->header->short_turn_pid != MyProcPid &&
			!TimestampDifferenceExceeds(store->header->short_turn_at, now, OTHERS_READ_MS)) ||
		   LockHasWaiters(&tag, ExclusiveLock, false);
}

void
surge_live_end(SurgeStore *store)
{
	SurgeStoreHeader *header = store->header;
	TimestampTz began = store->long_turn_began;
	TimestampTz now = GetCurrentTimestamp();

	if (began == 0)
	{
		header->short_turn_at = now;
		header->short_turn_pid = MyProcPid;
	}
	else if (others_read(store, now))
		header->next_long_turn = now + Min(LONG_TURN_PAUSE * (now - began), LONGEST_PAUSE);
	end_turn(store);
	if (began != 0)
		release(store, LONG_TURN_LOCK);
}

void
surge_live_queue(SurgeStore *store, int k)
{
	(void) acquire(store, k, true);
}

void
surge_live_leave_queue(SurgeStore *store, int k)
{
	release(store, k);
}

bool
surge_live_catch_up(SurgeStore *store)
{
	uint64 bytes = pg_atomic_read_u64(&store->header->bytes);
	bool moving;

	if (!acquire(store, ENGINE_LOCK, false) || !start_turn(store, false))
		return true;
	moving = store->header->held_batches != 0 || pg_atomic_read_u64(&store->header->bytes) != bytes;
	end_turn(store);
	return moving;
}

int64
surge_live_now(SurgeStore *store)
{
	return surge_keyed_now(store->keyed);
}

/* Running out of this process's memory says nothing about the engine. */
static void *
allocate_local(SurgeStore *store, size_t size)
{
	void *block;

	store->header->busy = false;
	block = surge_local_allocate(CurrentMemoryContext, size);
	store->header->busy = true;
	return block;
}

static void
collect_key_or_stop(void *argument, const SurgeLabel *key)
{
	CHECK_FOR_INTERRUPTS();
	surge_label_collect(argument, key);
}

List *
surge_live_keys(SurgeStore *store)
{
	List *keys = NIL;

	store->header->busy = false;
	surge_keyed_list(store->keyed, collect_key_or_stop, &keys);
	store->header->busy = true;
	return keys;
}

/* This changes the engine, which an error would leave half done. */
List *
surge_live_changed_keys(SurgeStore *store)
{
	List *keys = NIL;

	surge_keyed_list_changed(store->keyed, surge_label_collect, &keys);
	return keys;
}

bool
surge_live_weights(SurgeStore *store, const SurgeLabel *key, double *current, double *past)
{
	SurgeStatus status;

	while ((status = surge_keyed_weights(store->keyed, key, current, past)) == SURGE_INTERRUPTED)
		surge_apply_allow_interrupt(store);
	return surge_apply_succeeded(store, status);
}

bool
surge_live_regions(SurgeStore *store, const SurgeLabel *key, int k, SurgeAnswer *answer)
{
	SurgeStatus status;

	/* There may be a great many keys, most with a few rows, and each region holds one. */
	if (key != NULL)
		k = (int) Min((size_t) k, surge_keyed_rows_of(store->keyed, key));
	surge_apply_allow_interrupt(store);
	answer->regions = allocate_local(store, k * sizeof(SurgeRegion));
	answer->as_of = surge_live_now(store);
	while ((status = surge_keyed_top(store->keyed, key, k, answer->regions, &answer->count)) ==
		   SURGE_INTERRUPTED)
		surge_apply_allow_interrupt(store);
	return surge_apply_succeeded(store, status);
}

SurgeRow *
surge_live_copy(SurgeStore *store, const SurgeLabel *key, const SurgeArea *area, size_t *count)
{
	SurgeRow *rows;

	surge_apply_allow_interrupt(store);
	rows = allocate_local(store, surge_keyed_rows_of(store->keyed, key) * sizeof(SurgeRow));
	*count = surge_keyed_export(store->keyed, key, area, rows);
	return rows;
}

void
surge_live_visit(SurgeStore *store, int64 after, int64 until, SurgeRunVisitor visit, void *argument)
{
	store->header->busy = false;
	surge_keyed_visit(store->keyed, after, until, visit, argument);
	store->header->busy = true;
}

/* The first search is the dearest, in memory too, so it is not left to a reader. */
static bool
search_large_keys(SurgeStore *store, int k)
{
	ListCell *cell;

	foreach(cell, surge_live_keys(store))
	{
		SurgeAnswer answer;

		if (!surge_keyed_is_large(store->keyed, lfirst(cell)))
			continue;
		if (!surge_live_regions(store, lfirst(cell), k, &answer))
			return false;
		pfree(answer.regions);
	}
	return true;
}

void
surge_live_start(SurgeStore *store, SurgeMonitor *monitor, const SurgeRows *rows, int64 now)
{
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	SurgeHost host = surge_store_host(store);

	surge_store_reserve(store, rows->count * SURGE_LEAST_ROW_BYTES);
	if (!surge_apply_succeeded(store,
							   surge_keyed_create(&host, surge_labels_equal, &extractor->spec,
												  &extractor->labelling, now, &store->keyed)))
		return;
	store->header->engine = surge_keyed_handle(store->keyed);
	memcpy(store->header->skipped, rows->skipped, sizeof(rows->skipped));
	if (surge_apply_rows(store, rows) && search_large_keys(store, monitor->definition.k))
	{
		store->header->busy = false;
		surge_store_set_state(store, SURGE_STORE_LIVE);
	}
}
