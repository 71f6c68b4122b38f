/*
 * read.h
 *		Reading a monitor: from shared memory when that is allowed and ready, else from the table.
 *
 * A key is NULL for a monitor that has none.  "area" and "at" are NULL for the monitor's own.
 */
#ifndef SURGE_READ_H
#define SURGE_READ_H

#include "store/answer.h"

/* How a monitor would be read just now. */
typedef struct SurgeMonitorStatus
{
	const char *state;	/* "live", "loading" or "table" */
	const char *reason; /* for "table" */

	/* The rest are known only when it is live. */
	bool live;
	bool has_time;
	int64 as_of;
	int64 rows_held;
	int64 memory_bytes;
	int64 skipped[SURGE_SKIP_KINDS];
} SurgeMonitorStatus;

/* False if there is no such monitor, or the caller may not read it.  Waits for no table lock. */
extern bool surge_read_status(const char *name, SurgeMonitorStatus *status);

/* Check the caller's rights and lock the table, ahead of any of the rest. */
extern SurgeMonitor *surge_read_open(const char *name);

/* Why shared memory is not for this caller, or NULL. */
extern const char *surge_read_obstacle(const SurgeMonitor *monitor);

extern SurgeAnswer surge_read_top(SurgeMonitor *monitor, const SurgeLabel *key, int k,
								  const SurgeArea *area, const int64 *at);

/* The same for every key that has rows, as SurgeKeyAnswers in no set order. */
extern List *surge_read_each(SurgeMonitor *monitor, int k, const SurgeArea *area, const int64 *at);

/* The rows in the windows and between them, and unless it is NULL, the answer for them. */
extern SurgeRows surge_read_rows(SurgeMonitor *monitor, const SurgeLabel *key, const int64 *at,
								 SurgeAnswer *answer);

/* The rows that the table has for the windows, with entities weighed.  *now is their clock. */
extern SurgeRows surge_read_table(SurgeMonitor *monitor, const SurgeLabel *key, const int64 *at,
								  int64 *now);

#endif /* SURGE_READ_H */
