/*
 * store.c
 *		One monitor's shared memory, from one load until it is given up.
 *
 * A store is a heap of its own that holds a header, the inbox and the engine.  It is never
 * repaired: whoever doubts it closes it, which is one atomic write, and the worker loads another.
 * The heap lasts as long as some process is attached, so a process that is in the middle of a
 * closed store comes to no harm, and nothing leaks however its last user left it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/proc.h"
#include "storage/procsignal.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "compat.h"
#include "common/guard.h"
#include "common/guc.h"
#include "store/heap.h"
#include "store/store.h"

static dlist_head stores = DLIST_STATIC_INIT(stores);

static SurgeStore *
new_hold(void)
{
	MemoryContext memory =
		AllocSetContextCreate(TopMemoryContext, "surge store", ALLOCSET_START_SMALL_SIZES);
	SurgeStore *store = MemoryContextAllocZero(memory, sizeof(SurgeStore));

	store->memory = memory;
	store->segments = MemoryContextAllocZero(memory, sizeof(SurgeSegments));
	dlist_push_head(&stores, &store->node);
	return store;
}

/* The engine's view lives in store->memory, and goes with it. */
static void
release(SurgeStore *store)
{
	dlist_delete(&store->node);
	surge_segments_detach(store->segments);
	MemoryContextDelete(store->memory);
}

static SurgeStoreState
refusal_for(SurgeShortage shortage)
{
	static const SurgeStoreState states[] = {[SURGE_SHORT_OF_LIMIT] = SURGE_STORE_OVER_LIMIT,
											 [SURGE_SHORT_OF_MEMORY] = SURGE_STORE_NO_MEMORY,
											 [SURGE_SHORT_OF_BUDGET] = SURGE_STORE_OVER_BUDGET,
											 [SURGE_SHORT_OF_SLOTS] = SURGE_STORE_NO_SLOTS};

	return states[shortage];
}

typedef struct Request
{
	SurgeSegments *segments;
	size_t size;
	size_t limit;
	SurgeHandle block;
	SurgeShortage shortage;
} Request;

static void
allocate(void *argument)
{
	Request *request = argument;

	request->block =
		surge_heap_allocate(request->segments, request->size, request->limit, &request->shortage);
}

static void
create_and_allocate(void *argument)
{
	Request *request = argument;

	if (surge_heap_create(request->segments, request->limit, &request->shortage))
		allocate(request);
}

static size_t
memory_limit(void)
{
	return (size_t) surge_max_memory * 1024;
}

SurgeStore *
surge_store_create(const char *monitor, uint64 extractor_hash, uint64 fingerprint, bool event_clock,
				   SurgeStoreState *refusal)
{
	SurgeDirectory *directory = surge_directory();
	SurgeStore *store = new_hold();
	Request request = {store->segments, sizeof(SurgeStoreHeader), memory_limit()};
	SurgeStoreHeader *header;

	if (!surge_guard_shared(create_and_allocate, &request) || request.block == 0)
	{
		*refusal = refusal_for(request.shortage);
		release(store);
		return NULL;
	}
	store->listing.segment = dsm_segment_handle(store->segments->mapped[0]);
	store->listing.header = request.block;
	store->header = memset(surge_store_address(store, request.block), 0, sizeof(SurgeStoreHeader));
	store->owned = true;
	store->listing.store = pg_atomic_add_fetch_u64(&directory->stores_made, 1);
	namestrcpy(&store->listing.monitor, monitor);

	header = store->header;
	header->extractor_hash = extractor_hash;
	header->losses = surge_root_losses();
	header->event_clock = event_clock;
	header->worker = MyLatch;
	pg_atomic_init_u32(&header->state, SURGE_STORE_LOADING);
	pg_atomic_init_u32(&header->eager, false);
	pg_atomic_init_u64(&header->marks, fingerprint);
	pg_atomic_init_u32(&header->doubted, false);
	pg_atomic_init_u64(&header->batches, 0);
	pg_atomic_init_u32(&header->worker_waits, false);
	pg_atomic_init_u32(&header->used, false);
	pg_atomic_init_u64(&header->turns, 0);
	pg_atomic_init_u64(&header->long_answer_used, 0);
	pg_atomic_init_u64(&header->bytes, sizeof(SurgeStoreHeader));
	pg_atomic_init_u64(&header->limit, request.limit);
	LWLockInitialize(&header->posted_lock, surge_root_tranche());
	LWLockInitialize(&header->inbox_lock, surge_root_tranche());
	return store;
}

void
surge_store_apply_limit(SurgeStore *store)
{
	size_t limit = memory_limit();
	size_t spare = store->header->tray.block != 0 ? SURGE_TRAY_SIZE : 0; /* it is about to go */

	if (pg_atomic_exchange_u64(&store->header->limit, limit) != limit &&
		pg_atomic_read_u64(&store->header->bytes) - spare > limit)
		surge_store_set_state(store, SURGE_STORE_OVER_LIMIT);
}

/*
 * A session lets go of memory when a transaction ends, and an idle one would pin the memory
 * for as long as it idled.  The server's own catch-up signal has it run an empty transaction.
 */
static void
nudge_sessions(void)
{
	for (uint32 i = 0; i < ProcGlobal->allProcCount; i++)
	{
		const volatile PGPROC *process = &ProcGlobal->allProcs[i];
		int pid = process->pid;

		if (pid != 0 && pid != MyProcPid && process->databaseId == MyDatabaseId)
			(void) SendProcSignal(pid, PROCSIG_CATCHUP_INTERRUPT, INVALID_PROC_NUMBER);
	}
}

bool
surge_store_trim(SurgeStore *store)
{
	bool trimmed = surge_heap_trim(store->segments, pg_atomic_read_u64(&store->header->bytes));

	if (trimmed)
		nudge_sessions();
	return trimmed;
}

void
surge_store_discard(SurgeStore *store)
{
	surge_store_set_state(store, SURGE_STORE_STALE);
	nudge_sessions();
	release(store);
}

SurgeStoreState
surge_store_state(SurgeStore *store)
{
	if (store->header->losses != surge_root_losses() || !surge_root_is_usable())
		surge_store_set_state(store, SURGE_STORE_STALE);
	return (SurgeStoreState) pg_atomic_read_u32(&store->header->state);
}

bool
surge_store_is_of(SurgeStore *store, SurgeMonitor *monitor)
{
	return surge_monitor_extractor(monitor)->hash == store->header->extractor_hash &&
		   surge_monitor_source(monitor)->problem == NULL;
}

void
surge_store_set_state(SurgeStore *store, SurgeStoreState state)
{
	uint32 old = pg_atomic_read_u32(&store->header->state);

	while (old < SURGE_STORE_STALE &&
		   !pg_atomic_compare_exchange_u32(&store->header->state, &old, state))
		continue;
}

static bool
is_open(SurgeStore *store)
{
	return store->header != NULL && surge_store_state(store) < SURGE_STORE_STALE;
}

static SurgeStore *
held_store(uint64 number)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &stores)
	{
		SurgeStore *store = dlist_container(SurgeStore, node, iterator.cur);

		if (store->listing.store == number)
			return store;
	}
	return NULL;
}

typedef struct Search
{
	SurgeDirectory *directory;
	const char *monitor;
	bool only_inbox;
	SurgeStore *found;
} Search;

/* The worker stays attached while a store is listed, so the lock keeps it in being. */
static void
attach_listed(void *argument)
{
	Search *search = argument;
	const SurgeListing *listing;

	LWLockAcquire(&search->directory->lock, LW_SHARED);
	listing = surge_directory_find(search->directory, search->monitor);
	if (listing != NULL && listing->store != 0 &&
		(search->found = held_store(listing->store)) == NULL)
	{
		SurgeStore *store = search->found = new_hold();

		surge_segments_attach(store->segments, listing->segment);
		store->header = search->only_inbox ? surge_segments_reach(store->segments, listing->header)
										   : surge_store_address(store, listing->header);
		store->listing = *listing;
	}
	LWLockRelease(&search->directory->lock);
}

static SurgeStore *
find(const char *monitor, bool only_inbox, bool *unknown)
{
	Search search = {.monitor = monitor, .only_inbox = only_inbox};
	dlist_iter iterator;

	/* A store is closed before the next is listed, so one that is open is the current one. */
	*unknown = false;
	dlist_foreach(iterator, &stores)
	{
		SurgeStore *store = dlist_container(SurgeStore, node, iterator.cur);

		if (strcmp(NameStr(store->listing.monitor), monitor) == 0 && is_open(store))
			return store;
	}

	search.directory = surge_directory();
	*unknown = search.directory == NULL || !surge_root_is_usable() ||
			   !surge_guard_shared(attach_listed, &search);
	if (search.found == NULL || is_open(search.found))
		return search.found;
	if (search.found->header == NULL)
		release(search.found);
	return NULL;
}

static SurgeStore *
note_use(SurgeStore *store)
{
	if (store != NULL && !store->owned && !pg_atomic_read_u32(&store->header->used))
		pg_atomic_write_u32(&store->header->used, true);
	return store;
}

SurgeStore *
surge_store_find(const char *monitor, bool *unknown)
{
	return note_use(find(monitor, false, unknown));
}

SurgeStore *
surge_store_find_inbox(const char *monitor, bool *unknown)
{
	return note_use(find(monitor, true, unknown));
}

void
surge_store_release_closed(void)
{
	dlist_mutable_iter iterator;

	dlist_foreach_modify(iterator, &stores)
	{
		SurgeStore *store = dlist_container(SurgeStore, node, iterator.cur);

		if (!store->owned && !is_open(store))
			release(store);
		else
			surge_segments_unmap_removed(store->segments);
	}
}

void
surge_store_close_owned(void)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &stores)
	{
		SurgeStore *store = dlist_container(SurgeStore, node, iterator.cur);

		if (store->owned)
			surge_store_set_state(store, SURGE_STORE_STALE);
	}
	if (!dlist_is_empty(&stores))
		nudge_sessions();
}

SurgeHandle
surge_store_allocate(SurgeStore *store, size_t size)
{
	Request request = {store->segments, size, pg_atomic_read_u64(&store->header->limit)};

	if (!surge_guard_shared(allocate, &request) || request.block == 0)
		store->refusal = refusal_for(request.shortage);
	else
		(void) pg_atomic_fetch_add_u64(&store->header->bytes, (int64) size);
	return request.block;
}

void
surge_store_free(SurgeStore *store, SurgeHandle block, size_t size)
{
	surge_heap_free(store->segments, block);
	(void) pg_atomic_fetch_sub_u64(&store->header->bytes, (int64) size);
}

void
surge_store_reserve(SurgeStore *store, size_t size)
{
	SurgeHandle block = surge_store_allocate(store, size);

	if (block != 0)
		surge_store_free(store, block, size);
}

void *
surge_store_address(const SurgeStore *store, SurgeHandle block)
{
	return block == 0 ? NULL : surge_segments_address(store->segments, block);
}

static SurgeHandle
host_allocate(void *store, size_t size)
{
	return surge_store_allocate(store, size);
}

static void
host_release(void *store, SurgeHandle block, size_t size)
{
	surge_store_free(store, block, size);
}

static void *
host_allocate_local(void *store, size_t size)
{
	return MemoryContextAllocHuge(((SurgeStore *) store)->memory, size);
}

static void
host_release_local(void *store, void *block)
{
	if (block != NULL)
		pfree(block);
}

/* Raising the error from in here would cost a reload; the engine stops cleanly instead. */
static bool
host_interrupted(void *argument)
{
	const SurgeStore *store = argument;

	if (store->poll != NULL)
		store->poll();
	return INTERRUPTS_PENDING_CONDITION() && INTERRUPTS_CAN_BE_PROCESSED();
}

SurgeHost
surge_store_host(SurgeStore *store)
{
	return (SurgeHost){.context = store,
					   .allocate = host_allocate,
					   .release = host_release,
					   .origins = store->segments->origins,
					   .region_shift = SURGE_OFFSET_BITS,
					   .allocate_local = host_allocate_local,
					   .release_local = host_release_local,
					   .interrupted = host_interrupted};
}
