/*
 * gather.h
 *		Reading sites to make the set for some corners.
 */
#ifndef SURGE_GATHER_H
#define SURGE_GATHER_H

#include "engine/exact/site_reader.h"

/*
 * Fill in the set for set->corners from the sites outside the mask; it lasts until the next call.
 * "covering" gets the sums behind its base.
 */
extern SurgeStatus surge_gather(SurgeLayer *layer, SurgeMask mask, SurgeRectSet *set,
								SurgeSums *covering);

#endif /* SURGE_GATHER_H */
