/*
 * known.h
 *		What the coordinator knows of the shards' rows, and the top k if that were all.
 *
 * A sum whose rows share one point tells all there is to know of them, and on a plateau there may
 * be millions.  So those are only listed, as piles, and for bounds they count in small groups.
 */
#ifndef SURGE_KNOWN_H
#define SURGE_KNOWN_H

#include "engine/exchange/cell_tree.h"

/* Rows at one point and in one window.  It weighs no more than one row may. */
typedef struct SurgePile
{
	SurgeSpot spot;
	int64_t count;
	uint32_t group;
	bool past;
} SurgePile;

typedef struct SurgeKnown
{
	SurgeIndex sums;   /* of SurgeCellSum: those whose rows are spread */
	SurgeIndex groups; /* the same for piles.  Some may be empty */
	SurgeBuffer piles;
	size_t npiles;
} SurgeKnown;

static inline SurgeKnown
surge_known_make(void)
{
	return (SurgeKnown){.sums = surge_cell_sums_make(), .groups = surge_cell_sums_make()};
}

static inline bool
surge_group_is_empty(const SurgeCellSum *group)
{
	return group->extent.first[0] > group->extent.last[0];
}

/* False if the tree does not want that sum, or it lies in no one cell. */
extern bool surge_known_add(SurgeJob *job, SurgeKnown *known, const SurgeCellTree *tree,
							SurgeCellSum *sum);

/* Keep only what the replies to this tree will not bring. */
extern void surge_known_drop_wanted(SurgeJob *job, SurgeKnown *known, const SurgeCellTree *tree);

/* The top k with each spread sum's rows at its middle.  Returns how many, whose counts are wrong.
 */
extern int surge_known_solve(SurgeJob *job, SurgeKnown *known, int k, SurgeRegion *regions);

extern SurgeTotals surge_known_totals(const SurgeKnown *known);
extern void surge_known_release(SurgeJob *job, SurgeKnown *known);

#endif /* SURGE_KNOWN_H */
