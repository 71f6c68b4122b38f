/*
 * solve.h
 *		One answer for one set of rows, with no state kept.
 */
#ifndef SURGE_SOLVE_H
#define SURGE_SOLVE_H

#include "engine/model/host.h"
#include "engine/model/row_source.h"
#include "engine/model/spec.h"

/*
 * Find the top k regions at time "at", by the spec's method.  The rows are usable, and may lie
 * outside the windows or the area.  The answer does not depend on their order.  Takes only local
 * memory from the host.
 */
extern SurgeStatus surge_solve(const SurgeHost *host, const SurgeSpec *spec, const SurgeRow *rows,
							   size_t nrows, int64_t at, int k, SurgeRegion *regions, int *found);

/* The same for the rows of a source, which is read once or twice. */
extern SurgeStatus surge_solve_source(const SurgeHost *host, const SurgeSpec *spec,
									  const SurgeRowSource *source, int64_t at, int k,
									  SurgeRegion *regions, int *found);

/* Go on from the first *found regions of an answer, which may have broken ties in another way. */
extern SurgeStatus surge_solve_rest(const SurgeHost *host, const SurgeSpec *spec,
									const SurgeRow *rows, size_t nrows, int64_t at, int k,
									SurgeRegion *regions, int *found);

/* The best score.  One that is below "least" is quicker to rule out, and may be given as 0. */
extern SurgeStatus surge_solve_score(const SurgeHost *host, const SurgeSpec *spec,
									 const SurgeRow *rows, size_t nrows, int64_t at, double least,
									 double *score);

#endif /* SURGE_SOLVE_H */
