/*
 * take_region.h
 *		Turning a winning box into a region.
 */
#ifndef SURGE_TAKE_REGION_H
#define SURGE_TAKE_REGION_H

#include "engine/solve/buckets.h"

/*
 * Report a box, centred on its items, and take those out.  The buckets that lose any get this
 * version, and are among the visits, whose number is returned.
 */
extern int surge_take_region(SurgeBuckets *buckets, SurgeBox box, int version,
							 SurgeBucketRef visits[SURGE_MAX_VISITS], SurgeRegion *region);

#endif /* SURGE_TAKE_REGION_H */
