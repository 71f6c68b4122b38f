/*
 * backtest_call.c
 *		surge.backtest and surge.backtest_each_row.
 */
#include "postgres.h"

#include "funcapi.h"
#include "utils/timestamp.h"

#include "alert/backtest.h"
#include "api/alert_arguments.h"
#include "api/arguments.h"
#include "api/question.h"

PG_FUNCTION_INFO_V1(surge_backtest);
PG_FUNCTION_INFO_V1(surge_backtest_each_row);

/* The second has no step, and those after it move up. */
enum
{
	ARG_MONITOR,
	ARG_MIN_SCORE,
	ARG_EVERY,
	ARG_SINCE,
	ARG_UNTIL,
	ARG_STEP,
	ARG_MIN_COUNT,
	ARG_MIN_RATIO,
	ARG_HOLD,
	ARG_MAX_RISE
};

/* Those of the result that can be NULL. */
enum
{
	COLUMN_ENDED_AT = 4,
	COLUMN_KEY = 11
};

static SurgeBacktest
read_arguments(FunctionCallInfo fcinfo, const char *monitor, bool each_row)
{
	SurgeAlertPlaces places = {.min_score = ARG_MIN_SCORE,
							   .every = ARG_EVERY,
							   .min_count = ARG_MIN_COUNT - each_row,
							   .min_ratio = ARG_MIN_RATIO - each_row,
							   .hold = ARG_HOLD - each_row,
							   .max_rise = ARG_MAX_RISE - each_row};
	SurgeBacktest test = {surge_alert_arguments(fcinfo, &places, monitor), .each_row = each_row};

	test.since = surge_question_time(fcinfo, ARG_SINCE, "since", SURGE_NO_TIME);
	test.until = surge_question_time(fcinfo, ARG_UNTIL, "until", SURGE_NO_TIME);
	if (test.until != SURGE_NO_TIME && test.since > test.until)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("since \"%s\" is later than until \"%s\"",
					   pstrdup(timestamptz_to_str(test.since)),
					   pstrdup(timestamptz_to_str(test.until))),
				errhint("Give the earlier time as since."));
	if (!each_row && !PG_ARGISNULL(ARG_STEP))
		test.step = surge_settings_duration(PG_GETARG_INTERVAL_P(ARG_STEP), "step", false);
	return test;
}

static void
emit(ReturnSetInfo *result, const SurgeBacktest *test, Datum monitor, int index)
{
	const SurgeBurst *burst = list_nth(test->bursts, index);
	Datum values[] = {Int64GetDatum(index + 1),
					  monitor,
					  TimestampTzGetDatum(burst->started_at),
					  TimestampTzGetDatum(burst->peak_at),
					  TimestampTzGetDatum(burst->ended_at),
					  Float8GetDatum(burst->peak_score),
					  Float8GetDatum(burst->peak_box.low.x),
					  Float8GetDatum(burst->peak_box.low.y),
					  Float8GetDatum(burst->peak_box.high.x),
					  Float8GetDatum(burst->peak_box.high.y),
					  Int32GetDatum(burst->srid),
					  burst->key != NULL ? CStringGetTextDatum(burst->key) : 0,
					  Float8GetDatum(test->alert.min_score)};
	bool nulls[lengthof(values)] = {
		[COLUMN_ENDED_AT] = surge_burst_is_open(burst), [COLUMN_KEY] = burst->key == NULL};

	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

static Datum
backtest(FunctionCallInfo fcinfo, bool each_row)
{
	SurgeMonitor *monitor =
		surge_monitor_open_to_read(surge_required_text(fcinfo, ARG_MONITOR, "monitor"));
	SurgeBacktest test = read_arguments(fcinfo, monitor->definition.name, each_row);
	Datum name = CStringGetTextDatum(monitor->definition.name);

	InitMaterializedSRF(fcinfo, 0);
	surge_backtest_run(monitor, &test);

	/* No row would show it. */
	if (test.alert.every > 0 && test.bursts == NIL)
		surge_backtest_report(&test);
	for (int i = 0; i < list_length(test.bursts); i++)
		emit((ReturnSetInfo *) fcinfo->resultinfo, &test, name, i);
	return (Datum) 0;
}

Datum
surge_backtest(PG_FUNCTION_ARGS)
{
	return backtest(fcinfo, false);
}

Datum
surge_backtest_each_row(PG_FUNCTION_ARGS)
{
	return backtest(fcinfo, true);
}
