/*
 * doubt.h
 *		Whether an answer from sums is that of the rows, and if not, which sums to split.
 */
#ifndef SURGE_DOUBT_H
#define SURGE_DOUBT_H

#include "engine/exchange/cell_tree.h"

/* Where a sum's rows are taken to lie, until more is known. */
static inline int64_t
surge_extent_middle(const SurgeExtent *extent, int axis)
{
	return extent->first[axis] + surge_extent_length(extent, axis) / 2;
}

/*
 * "regions" are the top k with each sum's rows at its middle.  Set doubted[i] to the axes along
 * which sum i has to be split before they can be trusted: 1 for x, plus 2 for y.  Returns false if
 * none has to be.  The regions are then exact, and this has set their counts.
 *
 * If some are doubted anyway, so are those that matter to a score that is less by the share
 * "slack".
 */
extern bool surge_doubt(SurgeJob *job, const SurgeIndex *sums, int k, SurgeRegion *regions,
						int found, double slack, uint8_t *doubted);

#endif /* SURGE_DOUBT_H */
