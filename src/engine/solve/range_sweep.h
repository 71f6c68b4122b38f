/*
 * range_sweep.h
 *		Sweeping a range of corners in integers.
 */
#ifndef SURGE_RANGE_SWEEP_H
#define SURGE_RANGE_SWEEP_H

#include "engine/solve/corner_range.h"

/*
 * Improve on "best", given bounds on burst's rising and level functions.  The range has one
 * run, of just the items with an edge in it, and "origin" is where it lies in the terms of "best".
 */
extern void surge_corner_range_sweep(SurgeRefiner *refiner, const SurgeCornerRange *range,
									 const int64_t origin[2], const double bounds[2],
									 SurgeBestCorner *best);

#endif /* SURGE_RANGE_SWEEP_H */
