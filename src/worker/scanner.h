/*
 * scanner.h
 *		Having another process follow an alert whose answers are slow to come by.
 */
#ifndef SURGE_SCANNER_H
#define SURGE_SCANNER_H

#include "alert/alert_follow.h"
#include "worker/helper.h"

/* What the worker remembers of a monitor's scanners.  It starts as zeroes. */
typedef struct SurgeScanner
{
	bool in_charge; /* the alert is theirs, and the worker's follower is empty */
	SurgeHelper helper;
	TimestampTz started;
	TimestampTz next_scan;
	SurgeScanNotes notes;
} SurgeScanner;

/* The worker gives up on an answer from a table or its shards after this long. */
#define SURGE_SLOW_SCAN_MS 300

extern void surge_scanner_take_over(SurgeScanner *scanner, SurgeFollower *follower);

/*
 * While in charge: start the next scanner when it is time.  The alert goes back to the follower
 * once scanners are not wanted, or not needed.  Returns false if that is for want of a slot.
 */
extern bool surge_scanner_run(SurgeScanner *scanner, SurgeFollower *follower, const char *monitor,
							  bool has_shards, bool wanted);

/* Stop the process, if there is one, and wait until it has gone. */
extern void surge_scanner_stop(SurgeScanner *scanner);

/* The order for the next scanner of a monitor, or with "" of a database. */
extern SurgeOrder surge_scanner_order(SurgeScanNotes *notes, const char *monitor);

#endif /* SURGE_SCANNER_H */
