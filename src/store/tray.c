/*
 * tray.c
 *		Places for small batches, side by side, while a store gets many of them.
 *
 * The free places form a stack, so the same few are used again.  inbox_lock guards it.  Only the
 * worker makes or frees a tray.
 */
#include "postgres.h"

#include "store/tray.h"

/* A tray is made once this many batches have come between two looks, and goes when none has. */
#define MANY_BATCHES 1000

/* A store has one only while it is a small share of the limit, and half of that is free. */
#define SHARE_OF_LIMIT 32

SurgeHandle
surge_tray_take(const SurgeStore *store)
{
	SurgeTray *tray = &store->header->tray;
	SurgeHandle place = tray->top;

	if (place != 0)
	{
		tray->top = *(SurgeHandle *) surge_segments_reach(store->segments, place);
		tray->taken++;
	}
	return place;
}

bool
surge_tray_give_back(const SurgeStore *store, SurgeHandle block)
{
	SurgeTray *tray = &store->header->tray;
	SurgeHandle *link = surge_store_address(store, block);
	bool own;

	LWLockAcquire(&store->header->inbox_lock, LW_EXCLUSIVE);
	own = tray->block != 0 && block >= tray->block && block < tray->block + SURGE_TRAY_SIZE;
	if (own)
	{
		*link = tray->top;
		tray->top = block;
		tray->taken--;
	}
	LWLockRelease(&store->header->inbox_lock);
	return own;
}

static void
make_tray(SurgeStore *store)
{
	SurgeHandle block = surge_store_allocate(store, SURGE_TRAY_SIZE);
	char *places = surge_store_address(store, block);

	if (block == 0)
		return;
	for (size_t next = SURGE_TRAY_PLACE; next <= SURGE_TRAY_SIZE; next += SURGE_TRAY_PLACE)
		*(SurgeHandle *) (places + next - SURGE_TRAY_PLACE) =
			next < SURGE_TRAY_SIZE ? block + next : 0;
	LWLockAcquire(&store->header->inbox_lock, LW_EXCLUSIVE);
	store->header->tray = (SurgeTray){.block = block, .top = block};
	LWLockRelease(&store->header->inbox_lock);
}

/* A tray with batches in it stays until a later look. */
static void
free_tray(SurgeStore *store)
{
	SurgeTray *tray = &store->header->tray;
	SurgeHandle block = tray->block;
	bool empty;

	LWLockAcquire(&store->header->inbox_lock, LW_EXCLUSIVE);
	empty = tray->taken == 0;
	if (empty)
		*tray = (SurgeTray){0};
	LWLockRelease(&store->header->inbox_lock);
	if (empty)
		surge_store_free(store, block, SURGE_TRAY_SIZE);
}

void
surge_tray_tend(SurgeStore *store, uint64 batches)
{
	uint64 limit = pg_atomic_read_u64(&store->header->limit);
	bool room = SURGE_TRAY_SIZE <= limit / SHARE_OF_LIMIT &&
				pg_atomic_read_u64(&store->header->bytes) <= limit / 2;

	if (store->header->tray.block == 0 && room && batches >= MANY_BATCHES)
		make_tray(store);
	else if (store->header->tray.block != 0 && (!room || batches == 0))
		free_tray(store);
}
