/*
 * corner_search.h
 *		Searching a set in close to linear time: bound it on a fine mesh, and sweep only the parts
 *		that can win.
 */
#ifndef SURGE_CORNER_SEARCH_H
#define SURGE_CORNER_SEARCH_H

#include "engine/search/histogram.h"

/* Along each axis of a mesh that is given to a search. */
#define SURGE_MAX_COARSE_PARTS 193
#define SURGE_SETTLED_WORDS ((SURGE_MAX_COARSE_PARTS * SURGE_MAX_COARSE_PARTS + 63) / 64)

/* Working space, kept from one search to the next.  Starts as zeroes, but for "work". */
typedef struct SurgeSearcher
{
	SurgeWork *work;
	SurgeBuffer binnings[2]; /* by axis */
	SurgeBuffer bins;
	SurgeBuffer rects;
	SurgeBuffer sweep;
	uint64_t searched; /* sets */
	uint64_t swept;	   /* rectangles */
} SurgeSearcher;

/* Free each buffer that is larger than "keep" bytes. */
extern void surge_searcher_trim(SurgeSearcher *searcher, size_t keep);

/*
 * Take the set's best corner if it beats "best".  "peak" is then an upper bound on each sum in
 * the set, and best->seen is one on its scores.
 */
extern SurgeStatus surge_corner_search(SurgeSearcher *searcher, const SurgeRectSet *set,
									   SurgeBest *best, SurgePair *peak);

/*
 * Take the best corner of a set that spans a section of a mesh, and leave each part there settled
 * or too low to win.  Bounds only go down, and they hold even after an interrupt.
 */
extern SurgeStatus surge_corner_search_section(SurgeSearcher *searcher, const SurgeRectSet *set,
											   SurgeBest *best, const SurgeMesh *mesh,
											   SurgeSection section);

#endif /* SURGE_CORNER_SEARCH_H */
