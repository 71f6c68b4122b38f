/*
 * grid.h
 *		The approximate methods, kept current: the paper's GAP-SURGE and mGAP-SURGE, with top-k.
 */
#ifndef SURGE_GRID_H
#define SURGE_GRID_H

#include "engine/state/timeline.h"
#include "engine/state/view.h"

extern void surge_grid_prepare(SurgeLayer *layer, int ngrids);

extern SurgeStatus surge_grid_apply(SurgeLayer *layer, int ngrids, const SurgeEntry *rows,
									size_t nrows, SurgeTransition transition);

/* Fill in the view's winners. */
extern SurgeStatus surge_grid_rank(SurgeView *view, int k);

#endif /* SURGE_GRID_H */
