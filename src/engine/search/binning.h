/*
 * binning.h
 *		Lines that cut one axis of a mesh into parts.
 *
 * Lines are drawn on edges that exist.  A pile of rows on one point then falls wholly on one side,
 * and where coordinates have few digits every edge gets a line and bounds are exact.
 */
#ifndef SURGE_BINNING_H
#define SURGE_BINNING_H

#include "engine/simd/simd.h"

/* A binning, yet to be drawn, with the most slots that are no more than "nslots". */
extern SurgeBinning surge_binning_plan(SurgeSpan span, int nslots);

/*
 * Draw a planned binning's lines, in the buffer: one in each slot that has an edge, and more at the
 * quantiles of a crowded slot's edges.  Given a coarse binning, it gets that one's lines too.
 * Otherwise it gets at most twice as many lines as it has slots, and heavy edges are preferred.
 * False if memory is refused.
 */
extern bool surge_binning_draw(const SurgeHost *host, SurgeBuffer *buffer, SurgeBinning *binning,
							   SurgeAxis axis, const SurgeRectSet *set, const SurgeBinning *coarse);

/* Fill in the guides from the lines, and say whether that leaves a slot crowded. */
extern bool surge_binning_index(const SurgeBinning *binning);

#endif /* SURGE_BINNING_H */
