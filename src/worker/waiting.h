/*
 * waiting.h
 *		Following the alerts of databases that are past the budget of workers.
 */
#ifndef SURGE_WAITING_H
#define SURGE_WAITING_H

/* For a worker, in each round: start a process for a database that waits.  True if any does. */
extern bool surge_waiting_serve(void);

/* For a scanner, before and after it looks at all of its database's monitors. */
extern void surge_waiting_begin_scan(Oid database);
extern void surge_waiting_end_scan(bool has_monitors, bool has_alerts);

#endif /* SURGE_WAITING_H */
