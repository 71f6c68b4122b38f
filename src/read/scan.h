/*
 * scan.h
 *		Gathering a monitor's rows from its table, for a load, an answer or a backtest.
 */
#ifndef SURGE_SCAN_H
#define SURGE_SCAN_H

#include "utils/snapshot.h"

#include "definition/monitor.h"
#include "read/ordered.h"
#include "store/live.h"

typedef enum SurgeScanExtent
{
	SURGE_SCAN_WINDOWS, /* at least the rows in the two windows */
	SURGE_SCAN_REACH,	/* those between the windows too */
	SURGE_SCAN_LOAD,	/* and those ahead of the clock, with a count of the unusable */
	SURGE_SCAN_HISTORY	/* at least those in reach of some moment of a history */
} SurgeScanExtent;

typedef struct SurgeScan
{
	SurgeScanExtent extent;
	const int64 *at;	/* NULL for the monitor's clock */
	bool as_caller;		/* under the current user's row-level security; otherwise every row */
	size_t max_rows;	/* 0 for no limit */
	void (*poll)(void); /* called now and then, if not NULL */

	/* A history ends "at", or else at the newest row, whatever the monitor's clock. */
	const int64 *since;	   /* NULL for no set start */
	int64 span;			   /* its length at most, or 0 for any */
	SurgeOrdered *ordered; /* takes the place of "rows" */

	/* Results. */
	SurgeRows rows; /* with an entity, those that only weigh later ones are among them */
	int64 now;		/* or SURGE_NO_TIME */
	bool too_many;
	bool overtaken; /* a partition was replaced after the snapshot, so rows are missing */

	/* For a load: each row's table, and the time after which the rows are all that are usable. */
	Oid *tables;
	int64 after;
} SurgeScan;

/* For a transaction that writes no rows: make active a snapshot of what is committed now. */
extern Snapshot surge_scan_push_snapshot(SurgeMonitor *monitor);

/* Scan under the active snapshot.  The rows are allocated in the current memory context. */
extern void surge_scan(SurgeMonitor *monitor, SurgeScan *scan);

/* The same in any transaction, under a snapshot of its own.  It is never overtaken. */
extern void surge_scan_committed(SurgeMonitor *monitor, SurgeScan *scan);

#endif /* SURGE_SCAN_H */
