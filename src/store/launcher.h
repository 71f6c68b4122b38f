/*
 * launcher.h
 *		Seeing to it that a database with monitors has exactly one worker.
 */
#ifndef SURGE_LAUNCHER_H
#define SURGE_LAUNCHER_H

#include "postmaster/bgworker.h"

#include "store/directory.h"

/* How long the postmaster waits before it starts a worker again. */
#define SURGE_RESTART_SECONDS 2

/* Start this database's worker if it has none.  Neither waits nor raises an error. */
extern void surge_launcher_ensure(void);

/* The same, and have the worker look at its monitors now. */
extern void surge_launcher_call(void);

/* Why this database cannot have a worker, or NULL. */
extern const char *surge_launcher_reason(void);

/* The rest are for background processes. */

/* How many workers the server may have. */
extern int surge_launcher_budget(void);

/* A process that is never restarted, for a database or for InvalidOid. */
extern BackgroundWorker surge_launcher_describe(Oid database, const char *type,
												const char *function);

/* Register a worker, whether or not the database has one.  "handle" may be NULL. */
extern bool surge_launcher_register(Oid database, bool restarted, BackgroundWorkerHandle **handle);

/* Start any database's worker if it has none.  Returns whether it is past the budget instead. */
extern bool surge_launcher_launch(Oid database);

/* If this database is past the budget, and the log has yet to say so. */
extern void surge_launcher_log_refusal(void);

/* Register a successor that the postmaster will restart, if this worker is not such a one. */
extern bool surge_launcher_hand_on(Oid database);

/* Take the database's entry.  NULL if another has it, or the budget is spent. */
extern SurgeWorkerEntry *surge_launcher_claim_entry(Oid database);

/* After that: true for one worker, if databases that were past the budget may have been lost. */
extern bool surge_launcher_has_forgotten(void);

/* Give it up; with "calls", only if entry->calls still has that value. */
extern bool surge_launcher_release_entry(SurgeWorkerEntry *entry, const uint64 *calls);

/* Leave it, but keep its place in the budget for a few seconds. */
extern void surge_launcher_step_aside(SurgeWorkerEntry *entry);

/* Try again for a database that was refused.  Returns whether any is still past the budget. */
extern bool surge_launcher_retry_refused(void);

#endif /* SURGE_LAUNCHER_H */
