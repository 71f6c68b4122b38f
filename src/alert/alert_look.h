/*
 * alert_look.h
 *		Bringing an alert's bursts up to date with its monitor's answer, wherever that comes from.
 */
#ifndef SURGE_ALERT_LOOK_H
#define SURGE_ALERT_LOOK_H

#include "alert/tracks.h"

/* What is kept from one look to the next.  It starts as zeroes, but for its memory. */
typedef struct SurgeLookout
{
	MemoryContext memory; /* of all this */
	List *bursts; /* oldest first: the open ones, and those whose end has yet to be committed */

	SurgeTracks *tracks;   /* of the open ones; NULL if they have to be sorted by key afresh */
	uint64 extractor_hash; /* that they were made under */
	uint64 enum_changes;   /* the count when their keys' text was last checked */
	bool knows_all_keys;   /* it is enough to ask the store for those that have changed */
} SurgeLookout;

/* With no store it asks the table or its shards, and calls "poll" now and then. */
extern void surge_look(SurgeLookout *lookout, const SurgeAlert *alert, SurgeMonitor *monitor,
					   SurgeStore *store, void (*poll)(void));

/* Call this on adding or freeing an open burst, on changing the alert, and after an error. */
extern void surge_look_afresh(SurgeLookout *lookout);

#endif /* SURGE_ALERT_LOOK_H */
