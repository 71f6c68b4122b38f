/*
 * loops.h
 *		The loops of simd.h, for any number of lanes.  Define LOOPS, and what lanes.h asks for.
 */
#ifndef SURGE_LOOPS_H
#define SURGE_LOOPS_H

#include "engine/simd/bounding.h"
#include "engine/simd/placing.h"
#include "engine/simd/sifting.h"

const SurgeLoops LOOPS = {.inside = inside,
						  .sift = sift,
						  .narrow = narrow,
						  .sample_edges = sample_edges,
						  .close_up = close_up,
						  .enter = enter,
						  .lower_bounds = lower_bounds,
						  .add_bounds = add_bounds,
						  .add = add,
						  .above = above,
						  .peak = peak};

#endif /* SURGE_LOOPS_H */
