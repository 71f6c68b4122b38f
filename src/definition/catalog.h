/*
 * catalog.h
 *		The table surge.monitor_catalog, which holds each monitor's definition.
 */
#ifndef SURGE_CATALOG_H
#define SURGE_CATALOG_H

#include "executor/spi.h"
#include "nodes/pg_list.h"

#include "common/settings.h"

#define SURGE_MAX_MONITORS 100 /* in one database */

/* The defaults in the SQL declarations, for which a NULL also stands. */
#define SURGE_USUAL_ALPHA 0.5
#define SURGE_USUAL_SCORE "burst"
#define SURGE_USUAL_TOLERANCE 2.0

/* Locks of our own are on objects whose class is the catalog's OID, and whose part is one of these.
 */
#define SURGE_LOCK_MONITOR 1 /* a definition, by a hash of its name */
#define SURGE_LOCK_NAME 2	 /* the name of something that a definition uses, by its OID */

/* The things that a monitor reads from a row. */
typedef enum SurgeField
{
	SURGE_FIELD_TS,
	SURGE_FIELD_LOCATION,
	SURGE_FIELD_X,
	SURGE_FIELD_Y,
	SURGE_FIELD_WEIGHT,
	SURGE_FIELD_FILTER,
	SURGE_FIELD_ENTITY,
	SURGE_FIELD_PER,
	SURGE_FIELDS
} SurgeField;

typedef struct SurgeDefinition
{
	const char *name;
	int64 version; /* drawn afresh at each change, so that state built before it is disowned */
	Oid source;
	const char *expression[SURGE_FIELDS]; /* NULL where there is none */
	SurgeSettings settings;
	int k;
	bool event_clock;
	const char *time_zone;			/* NULL unless the time has no zone of its own */
	const char *function_time_zone; /* the TimeZone under which users' functions run, or NULL */
	int srid;						/* that rows must have, unless the location's type names one */

	/* Never stored.  For a definition that is not the table owner's own, who is to run it. */
	Oid runs_as;
} SurgeDefinition;

/* A table in the schema surge, or InvalidOid when the extension is not installed. */
extern Oid surge_catalog_table(const char *name);

/* Every definition as of now, whatever the transaction's snapshot. */
extern List *surge_catalog_read(Oid catalog);

/* In the current memory context. */
extern SurgeDefinition surge_catalog_copy(const SurgeDefinition *definition);

/* Whether the two would be stored alike, but for their versions. */
extern bool surge_catalog_same(const SurgeDefinition *a, const SurgeDefinition *b);

/* The callers of these have checked the user's rights. */
extern void surge_catalog_insert(const SurgeDefinition *definition);
extern void surge_catalog_update(const SurgeDefinition *definition);
extern void surge_catalog_delete(const SurgeDefinition *definition);

/* Run one statement on surge's tables as their owner, and return how many rows it touched. */
extern uint64 surge_catalog_execute(const char *sql, int nargs, Oid *types, Datum *values,
									const char *nulls);

#endif /* SURGE_CATALOG_H */
