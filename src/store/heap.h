/*
 * heap.h
 *		Allocating blocks from a set of segments.
 *
 * Each of these may have to make or map a segment, which can raise an error.
 */
#ifndef SURGE_HEAP_H
#define SURGE_HEAP_H

#include "store/segments.h"

/* "limit" bounds the sum of the segments' sizes. */
extern bool surge_heap_create(SurgeSegments *set, size_t limit, SurgeShortage *shortage);

/* Returns 0 if it cannot. */
extern SurgeHandle surge_heap_allocate(SurgeSegments *set, size_t size, size_t limit,
									   SurgeShortage *shortage);
extern void surge_heap_free(SurgeSegments *set, SurgeHandle block);

/* Give back segments that hold nothing, while "needed" bytes leave much to spare.  True if any. */
extern bool surge_heap_trim(SurgeSegments *set, size_t needed);

#endif /* SURGE_HEAP_H */
