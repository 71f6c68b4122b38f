/*
 * source.h
 *		A monitor's table: its trigger, its partitions, and who is writing to them.
 */
#ifndef SURGE_SOURCE_H
#define SURGE_SOURCE_H

#include "nodes/pg_list.h"

typedef struct SurgeSource
{
	List *tables; /* the table and every partition or child, as OIDs */

	/* Changes whenever rows may have come or gone without firing the trigger. */
	uint64 fingerprint;

	/* Why some changes would not reach the trigger from now on, or NULL. */
	const char *problem;
	bool needs_trigger; /* it is missing, altered or disabled somewhere */
} SurgeSource;

/* Look the tables over.  "note" hears of each before it is looked at, to watch for changes. */
extern SurgeSource *surge_source_inspect(Oid root, const char *monitor, void (*note)(Oid table));

/* For the trigger: have the current transaction counted among the table's writers. */
extern void surge_source_mark_writer(Oid table);

/* The transactions, prepared ones too, that may have fired the trigger and have not yet ended. */
extern List *surge_source_writers(const SurgeSource *source);

extern Oid surge_source_owner(Oid table);
extern char *surge_source_qualified_name(Oid table);

/* The name of a monitor's trigger. */
extern char *surge_source_trigger_name(const char *monitor);

/* The callers of these have checked the user's rights. */
extern void surge_source_add_trigger(Oid root, const char *monitor);
extern void surge_source_drop_trigger(Oid root, const char *monitor);

/* ENABLE TRIGGER leaves a trigger blind to logical replication; make ours fire always again. */
extern void surge_source_widen_triggers(Oid oid);

#endif /* SURGE_SOURCE_H */
