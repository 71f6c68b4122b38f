/*
 * launcher.h
 *		Seeing to it that a database with monitors has exactly one worker.
 */
#ifndef SURGE_LAUNCHER_H
#define SURGE_LAUNCHER_H

#include "postmaster/bgworker.h"

#include "store/directory.h"

/* What a loader is told, in bgw_extra. */
typedef struct SurgeLoadOrder
{
	NameData monitor;
	uint64 store;
} SurgeLoadOrder;

/* Start this database's worker if it has none.  Neither waits nor raises an error. */
extern void surge_launcher_ensure(void);

/* The same, and have the worker look at its monitors now. */
extern void surge_launcher_call(void);

/* Why this database cannot have a worker, or NULL. */
extern const char *surge_launcher_reason(void);

/* When preloaded: have every database's monitors resumed as the server starts. */
extern void surge_launcher_register(void);

/* The rest are for workers. */

/* Register a successor that the postmaster will restart, if this worker is not such a one. */
extern bool surge_launcher_hand_on(Oid database);

/* Take the database's entry.  NULL if another has it, or the budget is spent. */
extern SurgeWorkerEntry *surge_launcher_claim_entry(Oid database);

/* Give it up; with "calls", only if entry->calls still has that value. */
extern bool surge_launcher_release_entry(SurgeWorkerEntry *entry, const uint64 *calls);

/* Leave it, but keep its place in the budget for a few seconds. */
extern void surge_launcher_step_aside(SurgeWorkerEntry *entry);

/* Whether some database has been refused a worker because others have them all. */
extern bool surge_launcher_is_crowded(void);

/* Start a process to load a listed store, and say later that it is no longer needed. */
extern SurgeRefusal surge_launcher_start_loader(const SurgeLoadOrder *order,
												BackgroundWorkerHandle **handle);
extern void surge_launcher_end_loader(void);

#endif /* SURGE_LAUNCHER_H */
