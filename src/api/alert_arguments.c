/*
 * alert_arguments.c
 *		The arguments that surge.alert and surge.backtest share.
 */
#include "postgres.h"

#include <math.h>

#include "utils/float.h"
#include "utils/timestamp.h"

#include "api/alert_arguments.h"
#include "api/arguments.h"

const Interval surge_usual_hold = {.time = USECS_PER_MINUTE};

/* 0 if it is not given. */
static double
read_number(FunctionCallInfo fcinfo, int argument, const char *parameter, bool zero_allowed,
			const char *hint)
{
	double value;

	if (!surge_is_given(fcinfo, argument))
		return 0;
	value = PG_GETARG_FLOAT8(argument);
	if (!isfinite(value) || value < 0 || (value == 0 && !zero_allowed))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid %s %s", parameter, float8out_internal(value)),
				zero_allowed ? errdetail("It must be finite, and not negative.")
							 : errdetail("It must be finite, and above zero."),
				errhint("%s", hint));
	return value;
}

static int64
read_min_count(FunctionCallInfo fcinfo, int argument)
{
	int64 count = surge_is_given(fcinfo, argument) ? PG_GETARG_INT64(argument) : 1;

	if (count < 0)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid min_count %lld", (long long) count),
			errhint("Give the fewest current rows that a burst may have, as in min_count => 20."));
	return count;
}

SurgeAlert
surge_alert_arguments(FunctionCallInfo fcinfo, const SurgeAlertPlaces *places, const char *monitor)
{
	const Interval *every = surge_interval_or(fcinfo, places->every, NULL);
	SurgeAlert alert = {0};

	if (surge_is_given(fcinfo, places->min_score) == (every != NULL))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				every != NULL ? errmsg("min_score and every cannot both be given")
							  : errmsg("either min_score or every must be given"),
				errhint("Give one: every => '1 week' to have a threshold worked out from the "
						"table's history, or min_score => 50 to set it yourself."));

	namestrcpy(&alert.monitor, monitor);
	alert.min_score = read_number(fcinfo, places->min_score, "min_score", true,
								  "Give a score, or have one worked out by every => '1 week'.");
	if (every != NULL)
		alert.every = surge_settings_duration(every, "every", false);
	alert.min_count = read_min_count(fcinfo, places->min_count);
	alert.min_ratio = read_number(fcinfo, places->min_ratio, "min_ratio", true,
								  "Use 2 for twice the past weight, or NULL for any.");
	alert.hold = surge_settings_duration(surge_interval_or(fcinfo, places->hold, &surge_usual_hold),
										 "hold", true);
	alert.max_rise = read_number(
		fcinfo, places->max_rise, "max_rise", false,
		"Use 5 to start no burst while the rest of the monitor has risen fivefold, or NULL.");
	return alert;
}
