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
extern bool surge_process_found_no_database(void);

/* Become the one process that follows all of the database's alerts, until it exits. */
extern bool surge_process_take_charge(bool wait);

/* Start a transaction.  The second changes the patience of the one in progress. */
extern void surge_process_begin(SurgePatience patience);
extern void surge_process_set_patience(SurgePatience patience);

/* Whether an error with this code is only for somebody else's lock. */
extern bool surge_process_met_a_lock(int code);

/* In a transaction: let whoever owns the database now stop this process. */
extern void surge_process_yield_to_owner(void);

/* Cancel the work in progress after so long.  The second returns whether the time was up. */
extern void surge_process_limit_time(int milliseconds);
extern bool surge_process_lift_limit(void);

/* Call often.  Exits with status 1 if a command wants the database, or the library is outdated. */
extern void surge_process_poll(void);

#endif /* SURGE_PROCESS_H */
