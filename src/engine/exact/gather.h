/*
 * gather.h
 *		Reading sites to make the set for some corners.
 */
#ifndef SURGE_GATHER_H
#define SURGE_GATHER_H

#include "engine/exact/site_reader.h"

/*
 * Fill in an empty set from the sites outside the mask; it lasts until another is made.  "covering"
 * gets the sums behind its base.
 */
extern SurgeStatus surge_gather(SurgeLayer *layer, SurgeMask mask, SurgeRectSet *set,
								SurgeSums *covering);

/* Add to a set the sites of a reader that is yet to start, at some rates. */
extern SurgeStatus surge_gather_read(SurgeSiteReader *reader, const SurgeRates *rates,
									 SurgeRectSet *set, SurgeSums *covering);

/* Add to a set those of a run that touch its corners and lie outside the mask. */
extern SurgeStatus surge_gather_run(SurgeLayer *layer, SurgeMask mask, const SurgeSiteRun *run,
									SurgeRectSet *set);

#endif /* SURGE_GATHER_H */
