/*
 * gather.h
 *		Reading sites to make the set for some corners.
 */
#ifndef SURGE_GATHER_H
#define SURGE_GATHER_H

#include "engine/exact/site_reader.h"

/* The sites that cross some corners, unwrapped and masked, and the sums of those covering all. */
typedef struct SurgeSubset
{
	SurgeHandle sites;
	SurgeSums base;
} SurgeSubset;

/* Either a subset, or the cells' own sites less those in the mask's boxes. */
typedef struct SurgeSiteSource
{
	const SurgeSubset *subset;
	const SurgeBox *mask;
	int nmask;
} SurgeSiteSource;

/*
 * Fill in the set for set->corners; it lasts until the next call.  "covering" gets the sums
 * behind its base.  Unless it is NULL, "crossing" gets a copy of the sites behind its rectangles.
 */
extern SurgeStatus surge_gather(SurgeLayer *layer, const SurgeSiteSource *source, SurgeRectSet *set,
								SurgeSums *covering, SurgeHandle *crossing);

#endif /* SURGE_GATHER_H */
