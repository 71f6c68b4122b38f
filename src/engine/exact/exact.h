/*
 * exact.h
 *		The exact method, kept current: the paper's Cell-cSPOT and CCS-kSURGE, with refined cells.
 *
 * An event only moves bounds (exact_events.c).  All searching waits for a question (exact_rank.c).
 */
#ifndef SURGE_EXACT_H
#define SURGE_EXACT_H

#include "engine/state/timeline.h"
#include "engine/state/view.h"

extern SurgeStatus surge_exact_apply(SurgeLayer *layer, const SurgeEntry *rows, size_t nrows,
									 SurgeTransition transition);

/* "passed" rows have just been applied.  Start to fetch what the rows after them will need. */
extern void surge_exact_prefetch(SurgeLayer *layer, size_t passed, const SurgeEntry *rows,
								 size_t nrows);

/* Fill in the view's winners. */
extern SurgeStatus surge_exact_rank(SurgeView *view, int k, bool centred);

/* Free the variants of the cells that are far below a score, and every masked one. */
extern void surge_exact_forget(SurgeLayer *layer, double score);

/* Free what a cell owns. */
extern void surge_exact_clear_cell(const SurgeHost *host, void *record);

#endif /* SURGE_EXACT_H */
