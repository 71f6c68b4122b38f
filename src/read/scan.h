/*
 * scan.h
 *		Gathering a monitor's rows from its table, for a load or for an answer.
 */
#ifndef SURGE_SCAN_H
#define SURGE_SCAN_H

#include "utils/snapshot.h"

#include "definition/monitor.h"
#include "store/live.h"

typedef enum SurgeScanExtent
{
	SURGE_SCAN_WINDOWS, /* at least the rows in the two windows */
	SURGE_SCAN_REACH,	/* those between the windows too */
	SURGE_SCAN_LOAD		/* and those ahead of the clock, with a count of the unusable */
} SurgeScanExtent;

typedef struct SurgeScan
{
	SurgeScanExtent extent;
	const int64 *at;	/* NULL for the monitor's clock */
	bool as_caller;		/* under the current user's row-level security; otherwise every row */
	size_t max_rows;	/* 0 for no limit */
	void (*poll)(void); /* called now and then, if not NULL */

	/* Results. */
	SurgeRows rows;
	int64 now; /* or SURGE_NO_TIME */
	bool too_many;
} SurgeScan;

/* Lock the tables, and make active a snapshot of exactly what is committed now. */
extern Snapshot surge_scan_push_snapshot(SurgeMonitor *monitor);

/* Scan under the active snapshot.  The rows are allocated in the current memory context. */
extern void surge_scan(SurgeMonitor *monitor, SurgeScan *scan);

/* Both of those, for a caller that has no other use for the snapshot. */
extern void surge_scan_committed(SurgeMonitor *monitor, SurgeScan *scan);

#endif /* SURGE_SCAN_H */
