/*
 * pending.h
 *		Changes to cells' sites, put off so that their waits for memory overlap.
 *
 * Bounds do not need the sites, and most answers do not either.  Changes are sums, so their order
 * does not matter.  Whoever reads sites applies the pending changes first.
 */
#ifndef SURGE_PENDING_H
#define SURGE_PENDING_H

#include "engine/state/cell_map.h"
#include "engine/state/sites.h"

#define SURGE_PENDING_ROOM SURGE_MAX_PREFETCHED

/* Part of the lasting state.  Starts as zeroes. */
typedef struct SurgePending
{
	size_t count;
	SurgeRecord cells[SURGE_PENDING_ROOM]; /* for their places, since their numbers may change */
	SurgeSite changes[SURGE_PENDING_ROOM];
} SurgePending;

/* The place for one more change to a cell's sites.  Apply them once the list is full. */
static inline SurgeSite *
surge_pending_add(SurgePending *pending, const SurgeRecord *cell)
{
	pending->cells[pending->count].x = cell->x;
	pending->cells[pending->count].y = cell->y;
	return &pending->changes[pending->count++];
}

#endif /* SURGE_PENDING_H */
