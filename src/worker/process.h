/*
 * process.h
 *		What surge's background processes have in common: their session, and keeping out of the way.
 */
#ifndef SURGE_PROCESS_H
#define SURGE_PROCESS_H

/* How long a transaction waits for somebody else's lock. */
typedef enum SurgePatience
{
	SURGE_WAIT_HARDLY,	/* other monitors are waiting for us */
	SURGE_WAIT_BRIEFLY, /* far less than deadlock_timeout, so no user's command fails for us */
	SURGE_WAIT_FOR_EVER
} SurgePatience;

extern void surge_process_start(void);
extern void surge_process_connect(Oid database);
extern bool surge_process_is_connected(void);

/* Start a transaction.  The second changes the patience of the one in progress. */
extern void surge_process_begin(SurgePatience patience);
extern void surge_process_set_patience(SurgePatience patience);

/* In a transaction: let whoever owns the database now stop this process. */
extern void surge_process_yield_to_owner(void);

/* Call often.  Exits with status 1 if a command wants the database, or the library is outdated. */
extern void surge_process_poll(void);

#endif /* SURGE_PROCESS_H */
