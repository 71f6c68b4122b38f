/*
 * backtest.h
 *		The bursts that an alert would have recorded over its table's history.
 */
#ifndef SURGE_BACKTEST_H
#define SURGE_BACKTEST_H

#include "alert/burst.h"

/* For their defaults, which a run fills in, the times are SURGE_NO_TIME and "step" is 0. */
typedef struct SurgeBacktest
{
	SurgeAlert alert; /* with "every", its min_score is a result */
	int64 since;
	int64 until;
	int64 step;
	bool each_row;	/* answer at each row's time, and not at each step */
	bool for_alert; /* use only the newest history */

	List *bursts; /* oldest first */
} SurgeBacktest;

/* The caller may read the monitor, and has locked its table.  Row-level security applies. */
extern void surge_backtest_run(SurgeMonitor *monitor, SurgeBacktest *test);

/* Give notice of the threshold that a run with "every" has found. */
extern void surge_backtest_report(const SurgeBacktest *test);

#endif /* SURGE_BACKTEST_H */
