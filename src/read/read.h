/*
 * read.h
 *		Reading a monitor: from shared memory when that is allowed and ready, else from the table.
 *
 * Each function checks the caller's rights.
 */
#ifndef SURGE_READ_H
#define SURGE_READ_H

#include "utils/geo_decls.h"

#include "common/local.h"

/* A monitor's rows and its answer, both at one moment. */
typedef struct SurgeRowsAndAnswer
{
	SurgeSpec spec;
	SurgeRows rows; /* none is later than answer.as_of; those between the windows are included */
	SurgeAnswer answer;
} SurgeRowsAndAnswer;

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

/* k = 0 asks for the monitor's own k.  area and at may be NULL. */
extern SurgeAnswer surge_read_top(const char *name, int k, const BOX *area, const int64 *at);
extern SurgeRows surge_read_rows(const char *name);
extern SurgeRowsAndAnswer surge_read_rows_and_answer(const char *name);

#endif /* SURGE_READ_H */
