/*
 * backtest.c
 *		The bursts that an alert would have recorded over its table's history.
 *
 * The rows are played in order of time to an engine in this process's own memory, so no shared
 * state is touched.  Its answers go through the code that follows live ones.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/memutils.h"
#include "utils/rls.h"
#include "utils/timestamp.h"

#include "alert/backtest.h"
#include "alert/threshold.h"
#include "common/labels.h"
#include "read/scan.h"

/* A step that gives more is almost surely in the wrong unit. */
#define MAX_ANSWERS 10000000

#define STEPS_PER_WINDOW 3

/* The history that a threshold is taken from, in lengths of "every". */
#define LEAST_HISTORY 2
#define MOST_HISTORY 20

/* The engine cannot be interrupted while it adds rows. */
#define BATCH_ROWS 1024

static char *
time_text(int64 time)
{
	return pstrdup(timestamptz_to_str(time));
}

static char *
duration_text(int64 duration)
{
	Interval interval = {duration % USECS_PER_DAY, (int32) (duration / USECS_PER_DAY)};

	return DatumGetCString(DirectFunctionCall1(interval_out, IntervalPGetDatum(&interval)));
}

static void
check_answer_count(const SurgeBacktest *test)
{
	uint64 answers = ((uint64) test->until - (uint64) test->since) / test->step + 1;

	if (answers > MAX_ANSWERS && !test->each_row)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("step \"%s\" gives too many answers", duration_text(test->step)),
				errdetail("From %s to %s it gives %llu, and the limit is %d.",
						  time_text(test->since), time_text(test->until),
						  (unsigned long long) answers, MAX_ANSWERS),
				test->for_alert
					? errhint("Give a shorter every, or take min_score from surge.backtest() "
							  "with a longer step.")
					: errhint("Give a longer step, or narrow the span with since and until."));
}

static int
explain_history(const SurgeBacktest *test)
{
	if (test->since == SURGE_NO_TIME || test->until == SURGE_NO_TIME)
		return errdetail("The table has no committed row that the monitor can use in that time.");
	if (test->since > test->until)
		return errdetail("There is none: it would start at %s, and end at %s.",
						 time_text(test->since), time_text(test->until));
	return errdetail("There is %s, from %s to %s, and every => '%s' needs %s.",
					 duration_text(test->until - test->since), time_text(test->since),
					 time_text(test->until), duration_text(test->alert.every),
					 duration_text(LEAST_HISTORY * test->alert.every));
}

/* With no history a given threshold has no bursts, but none can be worked out. */
static bool
has_history(const SurgeBacktest *test)
{
	if (test->since != SURGE_NO_TIME &&
		test->since + LEAST_HISTORY * test->alert.every <= test->until)
	{
		check_answer_count(test);
		return true;
	}
	ereport(
		test->alert.every > 0 ? ERROR : NOTICE, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		errmsg("monitor \"%s\" has too little history", NameStr(test->alert.monitor)),
		explain_history(test),
		errhint(
			"By default, history runs from the first moment with a full past window to the newest row.  %s",
			test->alert.every > 0
				? "Load older rows, give a shorter every, or give min_score for now."
				: "Load older rows, or give since and until."));
	return false;
}

/* The longest history to use, or 0 for all. */
static int64
longest_span(const SurgeBacktest *test)
{
	int64 periods = MOST_HISTORY;

	if (!test->for_alert)
		return 0;
	while (periods > LEAST_HISTORY && periods * test->alert.every / test->step >= MAX_ANSWERS)
		periods--;
	return periods * test->alert.every;
}

/*
 * Returns the rows, and settles the times.  A limited history is read with one more "every" before
 * it: a row in there shows that the table reaches back that far.
 */
static SurgeOrdered *
read_history(SurgeMonitor *monitor, SurgeBacktest *test)
{
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	int64 span = longest_span(test);
	SurgeScan scan = {
		.extent = SURGE_SCAN_HISTORY,
		.at = test->until != SURGE_NO_TIME ? &test->until : NULL,
		.as_caller = check_enable_rls(monitor->definition.source, InvalidOid, true) == RLS_ENABLED,
		.since = test->since != SURGE_NO_TIME ? &test->since : NULL,
		.span = span > 0 ? span + test->alert.every : 0,
		.ordered = surge_ordered_create(Min(test->step, extractor->spec.window),
										surge_labelling_is_used(&extractor->labelling))};
	int64 oldest;

	surge_scan_committed(monitor, &scan);
	surge_ordered_finish(scan.ordered);
	oldest = surge_ordered_peek(scan.ordered, scan.after);

	test->until = scan.now;
	if (test->since == SURGE_NO_TIME && oldest != PG_INT64_MAX)
	{
		test->since = oldest + surge_spec_reach(&extractor->spec);
		if (span > 0)
			test->since = Max(test->since, test->until - span);
	}
	return scan.ordered;
}

static void
advance_engine(SurgeKeyed *keyed, SurgeOrdered *history, int64 now, int64 reach)
{
	SurgeRows rows = surge_ordered_take(history, now - reach, now);
	const char *labels = rows.labels;

	surge_local_check(surge_keyed_advance(keyed, now));
	for (size_t done = 0; done < rows.count; done += BATCH_ROWS)
	{
		CHECK_FOR_INTERRUPTS();
		surge_local_check(
			surge_keyed_add(keyed, rows.rows + done, Min(rows.count - done, BATCH_ROWS), &labels));
	}
}

/* The time of the next answer, once the rows up to "now" have been taken. */
static int64
next_time(const SurgeBacktest *test, SurgeOrdered *history, int64 now)
{
	if (test->each_row)
		return surge_ordered_peek(history, now);
	return now < test->since ? test->since : now + test->step;
}

static void
play(SurgeMonitor *monitor, SurgeBacktest *test, SurgeOrdered *history)
{
	const SurgeLabelling *labelling = &surge_monitor_extractor(monitor)->labelling;
	SurgeBurstRules rules = surge_rules_make(monitor, &test->alert);
	int64 reach = surge_keyed_reach(rules.spec, labelling);
	SurgeStep step = {.now = test->since - 1};
	SurgeAnswerer answerer = {surge_labels_load(rules.spec, labelling, NULL, step.now)};
	MemoryContext lasting = CurrentMemoryContext;
	MemoryContext passing = AllocSetContextCreate(lasting, "surge step", ALLOCSET_DEFAULT_SIZES);
	SurgeTracks *tracks = surge_tracks_create(lasting, &rules.key_type);
	SurgeThreshold threshold = {tracks, &rules, &test->alert.min_score};

	/* On the wall clock a gap between answers is an outage, which bursts outlast.  Not so here. */
	rules.event_clock = true;
	if (test->alert.every > 0)
		threshold.allowed = (test->until - test->since) / test->alert.every;
	MemoryContextSwitchTo(passing);
	advance_engine(answerer.keyed, history, step.now, reach);
	step.after = next_time(test, history, step.now);
	while (step.after <= test->until)
	{
		CHECK_FOR_INTERRUPTS();
		advance_engine(answerer.keyed, history, step.after, reach);
		step = (SurgeStep){step.now, step.after, next_time(test, history, step.after)};
		(void) surge_tracks_ask(tracks, &rules, &answerer, false);
		if (test->alert.every > 0)
			surge_threshold_note(&threshold, &step);
		else
			surge_tracks_follow(tracks, &rules, step.now, &test->bursts, lasting);
		MemoryContextReset(passing);
	}
	MemoryContextSwitchTo(lasting);
	if (test->alert.every > 0)
		test->bursts = surge_threshold_finish(&threshold, step.now);
	surge_keyed_destroy(answerer.keyed);
	MemoryContextDelete(tracks->memory);
	MemoryContextDelete(passing);
}

void
surge_backtest_run(SurgeMonitor *monitor, SurgeBacktest *test)
{
	const SurgeSpec *spec = &surge_monitor_extractor(monitor)->spec;
	SurgeOrdered *history;

	if (test->step == 0)
		test->step = Max(spec->window / STEPS_PER_WINDOW, 1);

	/* A mistake that shows already need not wait for the scan. */
	if (test->since != SURGE_NO_TIME && test->until != SURGE_NO_TIME)
		(void) has_history(test);
	history = read_history(monitor, test);
	if (has_history(test))
		play(monitor, test, history);
	surge_ordered_destroy(history);
}

static int
advise(const SurgeBacktest *test)
{
	if (test->alert.min_score == 0)
		return errhint("No threshold gives more bursts than you asked for, so every region "
					   "qualifies.  Give a longer every or a shorter hold to have fewer do.");
	if (test->for_alert && test->alert.hold < test->step)
		return errhint(
			"A live alert looks more often than this trial did.  With so short a hold, one event may "
			"give several bursts; hold => '%s' would join them.",
			duration_text(STEPS_PER_WINDOW * test->step));
	return 0;
}

void
surge_backtest_report(const SurgeBacktest *test)
{
	ereport(NOTICE,
			errmsg("monitor \"%s\" gets min_score %s", NameStr(test->alert.monitor),
				   float8out_internal(test->alert.min_score)),
			errdetail_plural("That gives %d burst in the history from %s to %s.",
							 "That gives %d bursts in the history from %s to %s.",
							 list_length(test->bursts), list_length(test->bursts),
							 time_text(test->since), time_text(test->until)),
			advise(test));
}
