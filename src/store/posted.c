/*
 * posted.c
 *		The last answer of a monitor that has no keys, for readers who need no turn with its engine.
 *
 * An answer is posted only when the engine has had every batch that was ever left.  It holds until
 * another is left, which comes before that transaction's commit, or until the wall clock reaches
 *the next row that it would move.  Readers take the lock in shared mode, so none waits for another.
 */
#include "postgres.h"

#include "utils/timestamp.h"

#include "store/posted.h"

typedef struct Posted
{
	LWLock lock;
	uint64 batches; /* the header's count */
	int64 as_of;
	TimestampTz until;
	int k;
	int count;
	SurgeRegion regions[FLEXIBLE_ARRAY_MEMBER];
} Posted;

static Posted *
find_or_make(SurgeStore *store, int most)
{
	SurgeHandle block = pg_atomic_read_u64(&store->header->posted);
	Posted *posted;

	if (block != 0)
		return surge_store_address(store, block);
	block = surge_store_allocate(store, offsetof(Posted, regions) + most * sizeof(SurgeRegion));
	posted = surge_store_address(store, block);
	if (posted != NULL)
	{
		LWLockInitialize(&posted->lock, surge_root_tranche());
		posted->batches = SURGE_BATCHES_AWAITED;
		(void) pg_atomic_exchange_u64(&store->header->posted, block);
	}
	return posted;
}

void
surge_posted_write(SurgeStore *store, const SurgeAnswer *answer, int k, int most)
{
	Posted *posted =
		store->batches_applied == SURGE_BATCHES_AWAITED ? NULL : find_or_make(store, most);

	if (posted == NULL)
		return;
	LWLockAcquire(&posted->lock, LW_EXCLUSIVE);
	posted->batches = store->batches_applied;
	posted->as_of = answer->as_of;
	posted->until = store->header->event_clock ? surge_keyed_next_arrival(store->keyed)
											   : surge_keyed_next_event(store->keyed);
	posted->k = k;
	posted->count = answer->count;
	memcpy(posted->regions, answer->regions, answer->count * sizeof(SurgeRegion));
	LWLockRelease(&posted->lock);
}

bool
surge_posted_read(SurgeStore *store, uint64 fingerprint, int k, SurgeAnswer *answer)
{
	SurgeStoreHeader *header = store->header;
	Posted *posted = surge_store_address(store, pg_atomic_read_u64(&header->posted));
	TimestampTz now = GetCurrentTimestamp();
	bool holds;

	if (posted == NULL)
		return false;
	answer->regions = palloc(k * sizeof(SurgeRegion));
	LWLockAcquire(&posted->lock, LW_SHARED);
	holds = posted->batches == pg_atomic_read_u64(&header->batches) && now < posted->until &&
			(k <= posted->k || posted->count < posted->k) &&
			!pg_atomic_read_u32(&header->doubted) &&
			fingerprint == pg_atomic_read_u64(&header->marks) &&
			surge_store_state(store) == SURGE_STORE_LIVE;
	if (holds)
	{
		answer->as_of = header->event_clock ? posted->as_of : Max(posted->as_of, now);
		answer->count = Min(k, posted->count);
		memcpy(answer->regions, posted->regions, answer->count * sizeof(SurgeRegion));
	}
	LWLockRelease(&posted->lock);
	return holds;
}
