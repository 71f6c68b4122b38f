/*
 * take_region.h
 *		Turning a winning box into a region.
 */
#ifndef SURGE_TAKE_REGION_H
#define SURGE_TAKE_REGION_H

#include "engine/solve/buckets.h"

/* The buckets that have just lost items.  Starts as zeroes. */
typedef struct SurgeTouched
{
	SurgeBuffer numbers; /* uint32_t */
	size_t count;
} SurgeTouched;

/* Take out the items in a box of any size.  The buckets that lose some get this new version. */
extern void surge_take_rows(SurgeBuckets *buckets, SurgeBox box, int version,
							SurgeTouched *touched);

/* The same for a box of the buckets' own size, which is reported, centred on those items. */
extern void surge_take_region(SurgeBuckets *buckets, SurgeBox box, int version,
							  SurgeTouched *touched, SurgeRegion *region);

#endif /* SURGE_TAKE_REGION_H */
