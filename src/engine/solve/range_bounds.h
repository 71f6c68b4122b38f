/*
 * range_bounds.h
 *		Bounds on the scaled score in each part of a range, from a histogram with prefix sums.
 *
 * They are float8, widened by more than its rounding can amount to.
 */
#ifndef SURGE_RANGE_BOUNDS_H
#define SURGE_RANGE_BOUNDS_H

#include "engine/solve/corner_range.h"

typedef struct SurgeBounds
{
	int shift[2];		 /* a part is 2^shift positions long */
	int nparts[2];		 /* the last may overhang the range */
	const double *parts; /* row by row from the south; good until the next call */
	double rising;		 /* the highest bound on rise * c - fall * p, or on surprise */
	double level;		 /* and on level * c */
	double reached;		 /* raised to a score that some box is sure to have */
} SurgeBounds;

/* Make about "nparts" parts.  Set bounds->reached first: bounds below it may be loose. */
extern bool surge_bounds_compute(SurgeRefiner *refiner, const SurgeCornerRange *range,
								 size_t nparts, SurgeBounds *bounds);

/* Just the highest of those bounds, which takes less time. */
extern double surge_bounds_highest(SurgeRefiner *refiner, const SurgeCornerRange *range,
								   size_t nparts);

#endif /* SURGE_RANGE_BOUNDS_H */
