/*
 * doubt.h
 *		Whether an answer from sums is that of the rows, and if not, which sums to split.
 */
#ifndef SURGE_DOUBT_H
#define SURGE_DOUBT_H

#include "engine/exchange/known.h"

/*
 * "regions" are those of surge_known_solve().  Set doubted[i] to the axes along
 * which spread sum i has to be split before they can be trusted: 1 for x, plus 2 for y.  Returns
 * false if none has to be.  The regions are then exact, and this has set their counts.
 *
 * If some are doubted anyway, so are those that matter to a score that is less by the share
 * "slack".
 */
extern bool surge_doubt(SurgeJob *job, const SurgeKnown *known, int k, SurgeRegion *regions,
						int found, double slack, uint8_t *doubted);

#endif /* SURGE_DOUBT_H */
