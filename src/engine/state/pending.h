/*
 * pending.h
 *		Changes to cells' sites, put off so that their waits for memory overlap.
 *
 * Bounds do not need the sites, and most answers do not either.  Changes are sums, so their order
 * does not matter.  Whoever reads sites, or removes or renumbers a cell that has some pending,
 * applies them first.
 */
#ifndef SURGE_PENDING_H
#define SURGE_PENDING_H

#include "engine/state/sites.h"

#define SURGE_PENDING_ROOM SURGE_MAX_CHANGES

/* Part of the lasting state.  Starts as zeroes. */
typedef struct SurgePending
{
	size_t count;
	uint32_t cells[SURGE_PENDING_ROOM]; /* by number */
	SurgeSite changes[SURGE_PENDING_ROOM];
} SurgePending;

/* The place for one more change to a cell's sites.  Apply them once the list is full. */
static inline SurgeSite *
surge_pending_add(SurgePending *pending, uint32_t cell)
{
	pending->cells[pending->count] = cell;
	return &pending->changes[pending->count++];
}

static inline bool
surge_pending_has(const SurgePending *pending, uint32_t cell)
{
	bool found = false;

	for (size_t i = 0; i < pending->count; i++)
		found |= pending->cells[i] == cell;
	return found;
}

#endif /* SURGE_PENDING_H */
