/*
 * range_refine.h
 *		The best box among those whose corners lie in a range.
 */
#ifndef SURGE_RANGE_REFINE_H
#define SURGE_RANGE_REFINE_H

#include "engine/solve/corner_range.h"

/* A scaled score that no box of the range exceeds, from one pass over its items. */
extern SurgeSum surge_refine_bound(SurgeRefiner *refiner, const SurgeCornerRange *range);

/* The best box.  If that is below the bar, only some scaled score that is below it too. */
extern SurgeBestCorner surge_refine_search(SurgeRefiner *refiner, const SurgeCornerRange *range,
										   SurgeSum bar);

extern void surge_refiner_release(SurgeRefiner *refiner);

#endif /* SURGE_RANGE_REFINE_H */
