/*
 * methods.h
 *		The methods of surge_solve().
 *
 * Each goes on from the regions that are found already, and returns the number of all.
 */
#ifndef SURGE_METHODS_H
#define SURGE_METHODS_H

#include "engine/solve/job.h"

extern int surge_solve_exact(SurgeJob *job, int k, SurgeRegion *regions, int found);
extern int surge_solve_grids(SurgeJob *job, int k, SurgeRegion *regions, int found);

#endif /* SURGE_METHODS_H */
