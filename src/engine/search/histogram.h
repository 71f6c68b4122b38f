/*
 * histogram.h
 *		Bounding what a set's rectangles add to each part of a mesh, with prefix sums.
 *
 * A gain counts in every part that its rectangle touches, and a loss in those that it covers.
 * Values are rounded up to whole units, some hundred million to the set, so the sums are exact.
 */
#ifndef SURGE_HISTOGRAM_H
#define SURGE_HISTOGRAM_H

#include "engine/search/mesh.h"

/* Enter a set, using the buffer, and leave some rows spare.  False if memory is refused. */
extern bool surge_histogram_fill(const SurgeHost *host, SurgeBuffer *buffer, const SurgeMesh *mesh,
								 const SurgeRectSet *set, size_t nspare, SurgeHistogram *histogram);

static inline SurgePair
surge_histogram_bound(const SurgeHistogram *histogram, SurgeBin bin)
{
	return histogram->base + histogram->unit * surge_bin_pair(bin);
}

#endif /* SURGE_HISTOGRAM_H */
