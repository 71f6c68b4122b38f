/*
 * replay.c
 *		surge.replay: the answer for collected rows at many moments.
 *
 * The rows are fed in order of time to the engine that monitors use, so each answer costs only
 * what has changed since the last.
 */
#include "postgres.h"

#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "api/arguments.h"
#include "api/question.h"
#include "api/values/region.h"
#include "common/settings.h"
#include "engine/stream/engine.h"

/* A step that gives more is almost surely in the wrong unit, and would fill the disk. */
#define MAX_ANSWERS 10000000

/* The engine cannot be interrupted while it adds rows. */
#define BATCH_ROWS 4096

enum
{
	REPLAY_STEP = SURGE_FIRST_OWN_ARGUMENT,
	REPLAY_SINCE,
	REPLAY_UNTIL,
	REPLAY_K,
	REPLAY_OPTIONS
};

/* The moments at which a replay answers. */
typedef struct Schedule
{
	int64 since;
	int64 until;
	int64 step; /* 0: the time of each row */
} Schedule;

PG_FUNCTION_INFO_V1(surge_replay);
PG_FUNCTION_INFO_V1(surge_replay_0_2);

static char *
time_text(int64 time)
{
	return pstrdup(timestamptz_to_str(time));
}

static void
check_answer_count(const Schedule *schedule, Datum step)
{
	uint64 answers = ((uint64) schedule->until - (uint64) schedule->since) / schedule->step + 1;

	if (answers > MAX_ANSWERS)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("step \"%s\" gives too many answers",
					   DatumGetCString(DirectFunctionCall1(interval_out, step))),
				errdetail("From %s to %s it gives %llu, and the limit is %d.",
						  time_text(schedule->since), time_text(schedule->until),
						  (unsigned long long) answers, MAX_ANSWERS),
				errhint("Give a longer step, or narrow the span with since and until."));
}

static Schedule
schedule_arguments(FunctionCallInfo fcinfo, const SurgeTimedRows *input)
{
	Schedule schedule = {.since = surge_question_time(fcinfo, REPLAY_SINCE, "since", input->oldest),
						 .until =
							 surge_question_time(fcinfo, REPLAY_UNTIL, "until", input->newest)};

	/* A default on the wrong side of the other bound is no mistake: no row lies in that span. */
	if (schedule.since > schedule.until && !PG_ARGISNULL(REPLAY_SINCE) &&
		!PG_ARGISNULL(REPLAY_UNTIL))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("since \"%s\" is later than until \"%s\"", time_text(schedule.since),
					   time_text(schedule.until)),
				errhint("Give the earlier time as since."));

	if (!PG_ARGISNULL(REPLAY_STEP))
	{
		schedule.step = surge_settings_duration(PG_GETARG_INTERVAL_P(REPLAY_STEP), "step", false);
		if (schedule.since <= schedule.until)
			check_answer_count(&schedule, PG_GETARG_DATUM(REPLAY_STEP));
	}
	return schedule;
}

/* Keep the rows that count at some moment of the schedule, oldest first. */
static void
order_rows(SurgeRows *rows, const SurgeSpec *spec, const Schedule *schedule)
{
	size_t kept = 0;

	for (size_t i = 0; i < rows->count; i++)
	{
		int64 ts = rows->rows[i].ts;

		if (ts > schedule->since - surge_spec_reach(spec) && ts <= schedule->until)
			rows->rows[kept++] = rows->rows[i];
	}
	rows->count = kept;
	surge_question_sort(rows);
}

/* The time of the first row at or after "time", looking from "next" on. */
static int64
next_row_time(const SurgeRows *rows, size_t next, int64 time)
{
	while (next < rows->count && rows->rows[next].ts < time)
		next++;
	return next < rows->count ? rows->rows[next].ts : PG_INT64_MAX;
}

/* Add the rows from "next" on whose time has come, and return the first that is left. */
static size_t
feed_engine(SurgeEngine *engine, const SurgeRows *rows, size_t next, int64 now)
{
	size_t batch;

	do
	{
		CHECK_FOR_INTERRUPTS();
		batch = 0;
		while (batch < BATCH_ROWS && next + batch < rows->count &&
			   rows->rows[next + batch].ts <= now)
			batch++;
		surge_local_check(surge_engine_add(engine, rows->rows + next, batch));
		next += batch;
	} while (batch == BATCH_ROWS);
	return next;
}

static void
play(FunctionCallInfo fcinfo, const SurgeSpec *spec, const SurgeRows *rows,
	 const Schedule *schedule, int k)
{
	SurgeHost host = surge_local_host(CurrentMemoryContext);
	SurgeAnswer answer = {.regions = palloc(k * sizeof(SurgeRegion)),
						  .srid = surge_local_srid(spec)};
	SurgeEngine *engine;
	size_t next = 0;
	int64 now = schedule->step > 0 ? schedule->since : next_row_time(rows, 0, schedule->since);

	surge_local_check(surge_engine_create(&host, spec, schedule->since, &engine));
	while (now <= schedule->until)
	{
		surge_local_check(surge_engine_advance(engine, now));
		next = feed_engine(engine, rows, next, now);
		surge_local_check(surge_engine_top(engine, k, answer.regions, &answer.count));
		answer.as_of = now;
		surge_region_emit(fcinfo, &answer);

		now = schedule->step > 0 ? now + schedule->step : next_row_time(rows, next, now);
	}
	surge_engine_destroy(engine);
}

Datum
surge_replay(PG_FUNCTION_ARGS)
{
	SurgeSpec spec = surge_question_spec(fcinfo, REPLAY_OPTIONS);
	int k = surge_question_k(fcinfo, REPLAY_K, 1);
	SurgeTimedRows input = surge_question_rows(fcinfo, &spec);
	Schedule schedule = schedule_arguments(fcinfo, &input);

	InitMaterializedSRF(fcinfo, 0);
	if (input.rows.count > 0 && schedule.since <= schedule.until)
	{
		order_rows(&input.rows, &spec, &schedule);
		play(fcinfo, &spec, &input.rows, &schedule, k);
	}
	return (Datum) 0;
}

/* The overload with score and tolerance. */
Datum
surge_replay_0_2(PG_FUNCTION_ARGS)
{
	surge_require_twin(fcinfo);
	return surge_replay(fcinfo);
}
