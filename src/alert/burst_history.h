/*
 * burst_history.h
 *		The table surge.burst_history, and the notification that goes with each start and end.
 *
 * Whoever starts, changes or ends a burst holds the lock on its alert's row.
 */
#ifndef SURGE_BURST_HISTORY_H
#define SURGE_BURST_HISTORY_H

#include "alert/burst.h"

/* A monitor's open bursts, oldest first, in the current memory context. */
extern List *surge_history_open_bursts(const char *monitor);

/* Bring a burst's row up to date, and announce its start or its end if they are new. */
extern void surge_history_write(const SurgeAlert *alert, const SurgeBurst *burst);

/* End a monitor's open bursts as they stand, and announce that. */
extern void surge_history_end_all(const char *monitor, bool event_clock);

/* By the wall clock: when the oldest end was recorded, or DT_NOEND; and deleting up to a time. */
extern TimestampTz surge_history_oldest_end(const char *monitor);
extern void surge_history_trim(const char *monitor, TimestampTz until);

#endif /* SURGE_BURST_HISTORY_H */
