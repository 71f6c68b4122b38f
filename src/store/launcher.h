/*
 * launcher.h
 *		Seeing to it that a database with monitors has exactly one worker.
 */
#ifndef SURGE_LAUNCHER_H
#define SURGE_LAUNCHER_H

#include "store/directory.h"

/* Start this database's worker if it has none.  Neither waits nor raises an error. */
extern void surge_launcher_ensure(void);

/* The same, and have the worker look at its monitors now. */
extern void surge_launcher_call(void);

/* Why this database cannot have a worker, or NULL. */
extern const char *surge_launcher_reason(void);

/* For a worker: take its database's entry.  NULL if another has it. */
extern SurgeWorkerEntry *surge_launcher_claim_entry(Oid database);

/* For a worker, in a transaction: let whoever owns the database now stop this process. */
extern void surge_launcher_yield_to_owner(void);

/* Give up the entry; with "calls", only if entry->calls still has that value. */
extern bool surge_launcher_release_entry(SurgeWorkerEntry *entry, const uint64 *calls);

/* When preloaded: have every database's monitors resumed as the server starts. */
extern void surge_launcher_register(void);

#endif /* SURGE_LAUNCHER_H */
