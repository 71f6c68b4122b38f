/*
 * alert_catalog.h
 *		The table surge.alert_catalog, which holds each alert's settings.
 */
#ifndef SURGE_ALERT_CATALOG_H
#define SURGE_ALERT_CATALOG_H

#include "datatype/timestamp.h"

typedef struct SurgeAlert
{
	NameData monitor;
	int64 version; /* drawn afresh at each change; 0 if the monitor has never had an alert */
	bool active;   /* false after surge.unalert */

	double min_score;
	int64 min_count;
	double min_ratio; /* 0 for none */
	double max_rise;  /* 0 for none */
	int64 every;	  /* that min_score was worked out from, or 0.  It is not read back. */
	int64 hold;
	int64 keep;
	NameData channel;

	int open_bursts;
} SurgeAlert;

/* The callers of these have checked the user's rights.  The intervals are stored as given. */
extern void surge_alert_set(const SurgeAlert *alert, const Interval *hold, const Interval *keep,
							const Interval *every);

/* False if the monitor has no active alert. */
extern bool surge_alert_deactivate(const char *monitor);
extern void surge_alert_delete(const char *monitor);

extern SurgeAlert surge_alert_read(const char *monitor);

/* The rest are for the worker.  This count moves whenever any alert may have changed. */
extern uint64 surge_alert_changes(void);

/* An id that no burst has had. */
extern int64 surge_alert_draw_id(void);

/*
 * Lock an alert's row, ahead of any change to its history, and note how many bursts that leaves
 * open.  False, with no wait, if the alert has changed or somebody is changing it.
 */
extern bool surge_alert_claim(const SurgeAlert *alert, int open_bursts);

#endif /* SURGE_ALERT_CATALOG_H */
