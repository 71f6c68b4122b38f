/*
 * row_trigger.h
 *		A monitor's trigger on one table, as pg_trigger has it.
 */
#ifndef SURGE_ROW_TRIGGER_H
#define SURGE_ROW_TRIGGER_H

#include "nodes/pg_list.h"
#include "utils/snapshot.h"

typedef struct SurgeRowTrigger
{
	Oid oid; /* InvalidOid if there is no trigger of that name */
	TransactionId xmin;
	char enabled;
	bool ours;	 /* it calls surge.feed() */
	bool intact; /* it is just as surge_source_add_trigger() makes it */
} SurgeRowTrigger;

extern char *surge_source_trigger_name(const char *monitor);

/* With no snapshot, as of now. */
extern SurgeRowTrigger surge_row_trigger_find(Oid table, const char *monitor, Snapshot snapshot);

/* Every table in the database that has the monitor's trigger, other than as a partition's copy. */
extern List *surge_row_trigger_tables(const char *monitor);

/*
 * ENABLE TRIGGER, like TimescaleDB on a new chunk, leaves a trigger blind to the replica role; make
 * ours fire always.  The caller has locked the table against writers.
 */
extern void surge_source_widen_triggers(Oid oid);

/* The monitors whose triggers the current transaction has put on a table, by name. */
extern List *surge_source_new_triggers(Oid table);

#endif /* SURGE_ROW_TRIGGER_H */
