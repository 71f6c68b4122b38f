/*
 * posted.c
 *		The last answers of a monitor that has no keys, for readers to take without a turn.
 *
 * An answer from a turn that had every batch ever left holds until another is left, which comes
 * before that transaction's commit, or until the wall clock reaches the next row that it would
 * move.  And any answer will do for a reader who came before its turn began.
 *
 * The header's posted_lock guards them.  Readers take it in shared mode, so none waits for another.
 */
#include "postgres.h"

#include "utils/timestamp.h"

#include "store/posted.h"

#define LONG_ANSWER_KEPT_MS 1500

typedef struct Posted
{
	SurgeStamp stamp;
	int64 as_of;
	int capacity;
	int k;
	int count;
	SurgeRegion regions[FLEXIBLE_ARRAY_MEMBER];
} Posted;

static size_t
posted_size(int capacity)
{
	return offsetof(Posted, regions) + capacity * sizeof(SurgeRegion);
}

SurgeStamp
surge_posted_stamp(SurgeStore *store)
{
	return (SurgeStamp){store->turn, store->batches_applied,
						pg_atomic_read_u64(&store->header->marks),
						store->header->event_clock ? surge_keyed_next_arrival(store->keyed)
												   : surge_keyed_next_event(store->keyed)};
}

/* Put a block, or 0, in an answer's place.  The caller holds the lock. */
static void
replace(SurgeStore *store, SurgePostKind kind, SurgeHandle block)
{
	SurgeHandle old = store->header->posted[kind];
	const Posted *posted = surge_store_address(store, old);

	store->header->posted[kind] = block;
	if (posted != NULL)
		surge_store_free(store, old, posted_size(posted->capacity));
}

/* Take the lock, and return a place with room for so many regions, or NULL. */
static Posted *
lock_place(SurgeStore *store, SurgePostKind kind, int count)
{
	SurgeStoreHeader *header = store->header;
	Posted *posted;
	SurgeHandle block;

	LWLockAcquire(&header->posted_lock, LW_EXCLUSIVE);
	posted = surge_store_address(store, header->posted[kind]);
	if (posted != NULL && posted->capacity >= count)
		return posted;
	LWLockRelease(&header->posted_lock);

	block = surge_store_allocate(store, posted_size(count));
	posted = surge_store_address(store, block);
	LWLockAcquire(&header->posted_lock, LW_EXCLUSIVE);
	if (posted != NULL)
	{
		*posted = (Posted){.capacity = count};
		replace(store, kind, block);
	}
	return posted;
}

static void
note_use(SurgeStore *store, const SurgePostedQuery *query)
{
	if (query->kind == SURGE_POST_LONG)
		pg_atomic_write_u64(&store->header->long_answer_used, (uint64) GetCurrentTimestamp());
}

void
surge_posted_write(SurgeStore *store, const SurgePostedQuery *query, const SurgeStamp *stamp,
				   const SurgeAnswer *answer)
{
	Posted *posted = lock_place(store, query->kind, answer->count);

	if (posted != NULL)
	{
		*posted = (Posted){*stamp, answer->as_of, posted->capacity, query->k, answer->count};
		memcpy(posted->regions, answer->regions, answer->count * sizeof(SurgeRegion));
		note_use(store, query);
	}
	LWLockRelease(&store->header->posted_lock);
}

static bool
answers(const Posted *posted, const SurgePostedQuery *query)
{
	return posted != NULL && (query->k <= posted->k || posted->count < posted->k) &&
		   posted->stamp.marks == query->fingerprint;
}

static bool
still_holds(SurgeStoreHeader *header, const SurgeStamp *stamp, TimestampTz now)
{
	return stamp->batches == pg_atomic_read_u64(&header->batches) && now < stamp->until &&
		   !pg_atomic_read_u32(&header->doubted);
}

bool
surge_posted_read(SurgeStore *store, const SurgePostedQuery *query, SurgeAnswer *answer)
{
	SurgeStoreHeader *header = store->header;
	TimestampTz now = GetCurrentTimestamp();
	const Posted *posted;
	bool found = false;

	answer->regions = palloc(query->k * sizeof(SurgeRegion));
	LWLockAcquire(&header->posted_lock, LW_SHARED);
	posted = surge_store_address(store, header->posted[query->kind]);
	if (answers(posted, query) && surge_store_state(store) == SURGE_STORE_LIVE)
	{
		bool holds = still_holds(header, &posted->stamp, now);

		found = holds || posted->stamp.turn > query->turns;
		answer->as_of = holds && !header->event_clock ? Max(posted->as_of, now) : posted->as_of;
	}
	if (found)
	{
		answer->count = Min(query->k, posted->count);
		memcpy(answer->regions, posted->regions, answer->count * sizeof(SurgeRegion));
		note_use(store, query);
	}
	LWLockRelease(&header->posted_lock);
	return found;
}

void
surge_posted_expire(SurgeStore *store)
{
	SurgeStoreHeader *header = store->header;
	TimestampTz used = (TimestampTz) pg_atomic_read_u64(&header->long_answer_used);

	if (used == 0 || !TimestampDifferenceExceeds(used, GetCurrentTimestamp(), LONG_ANSWER_KEPT_MS))
		return;
	LWLockAcquire(&header->posted_lock, LW_EXCLUSIVE);
	pg_atomic_write_u64(&header->long_answer_used, 0);
	replace(store, SURGE_POST_LONG, 0);
	LWLockRelease(&header->posted_lock);
}
