/*
 * monitor.h
 *		This process's cache of the database's monitors.
 *
 * Whatever these functions return stays readable until the transaction ends.
 */
#ifndef SURGE_MONITOR_H
#define SURGE_MONITOR_H

#include "utils/hsearch.h"

#include "definition/dependency.h"
#include "definition/extractor.h"
#include "source/source.h"

typedef struct SurgeMonitor
{
	SurgeDefinition definition;
	MemoryContext memory;

	/* Filled in when first asked for, and cleared by a look at the cache after a change. */
	SurgeExtractor *extractor;
	SurgeSource *source;
	HTAB *bindings; /* the trigger's, by table, in surge_monitor_binding_memory() */

	SurgeExtractor *last_extractor; /* serves again if compiling comes to the same */
	MemoryContext binding_memory;

	/* As users.c last found it, so after a DROP as it was before.  Keeps uses if it is missing. */
	SurgeRecording recording;
} SurgeMonitor;

extern void surge_monitor_init(void);

extern List *surge_monitor_list(void);

/* NULL if there is no such monitor. */
extern SurgeMonitor *surge_monitor_find(const char *name);

/* The same without a look at any catalog, so also NULL if the cache has to be checked first. */
extern SurgeMonitor *surge_monitor_cached(const char *name);

/* Whether the catalog has another definition by now, even if word of that has yet to arrive. */
extern bool surge_monitor_is_outdated(const SurgeMonitor *monitor);

/*
 * Find a monitor, check the current user's right to read it or to change it, and lock its table.
 * The right is checked first, so that strangers cannot hold up a table.  The name may also be that
 * of the monitor's table, so go on with the one in the definition.
 */
extern SurgeMonitor *surge_monitor_open_to_read(const char *name);
extern SurgeMonitor *surge_monitor_open_to_change(const char *name, LOCKMODE mode);

/* Whether the current user could SELECT from the table.  Row-level security is a further matter. */
extern bool surge_monitor_may_read_table(Oid table);
extern bool surge_monitor_may_read(const SurgeMonitor *monitor);
extern void surge_monitor_require_owner(Oid table);

/* Whether the current user's SELECT would reach a foreign table by another mapping than the
 * owner's. */
extern bool surge_monitor_needs_own_mapping(SurgeMonitor *monitor);

/* The first raises an error if the definition no longer fits; the second returns NULL, and why. */
extern SurgeExtractor *surge_monitor_extractor(SurgeMonitor *monitor);
extern SurgeExtractor *surge_monitor_try_extractor(SurgeMonitor *monitor, const char **why);

extern const SurgeSource *surge_monitor_source(SurgeMonitor *monitor);

/*
 * Keep others from changing the definition, or dropping its table, until the transaction ends.
 * Returns the monitor as it is after the wait, or NULL if it has gone.
 */
extern SurgeMonitor *surge_monitor_lock(const SurgeMonitor *monitor);

/* Emptied as soon as the bindings are cleared. */
extern MemoryContext surge_monitor_binding_memory(SurgeMonitor *monitor);

/* Clear what was filled in when this table next changes. */
extern void surge_monitor_depend_on(Oid table);

#endif /* SURGE_MONITOR_H */
