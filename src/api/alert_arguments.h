/*
 * alert_arguments.h
 *		The arguments that surge.alert and surge.backtest share.
 */
#ifndef SURGE_ALERT_ARGUMENTS_H
#define SURGE_ALERT_ARGUMENTS_H

#include "fmgr.h"

#include "alert/alert_catalog.h"

/* Where a function has them. */
typedef struct SurgeAlertPlaces
{
	int min_score;
	int every;
	int min_count;
	int min_ratio;
	int hold;
	int max_rise;
} SurgeAlertPlaces;

extern const Interval surge_usual_hold;

/* An alert with these settings, checked, and no others. */
extern SurgeAlert surge_alert_arguments(FunctionCallInfo fcinfo, const SurgeAlertPlaces *places,
										const char *monitor);

#endif /* SURGE_ALERT_ARGUMENTS_H */
