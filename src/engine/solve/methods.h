/*
 * methods.h
 *		The methods of surge_solve().  Each returns the number of regions.
 */
#ifndef SURGE_METHODS_H
#define SURGE_METHODS_H

#include "engine/solve/job.h"

extern int surge_solve_exact(SurgeJob *job, int k, SurgeRegion *regions);
extern int surge_solve_grids(SurgeJob *job, int k, SurgeRegion *regions);

#endif /* SURGE_METHODS_H */
