/*
 * advice_time.c
 *		The notices about a new monitor's times: their unit, their grain, and where they lie to now.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "api/advice/case.h"
#include "api/advice/forms.h"
#include "api/advice/grain.h"
#include "api/advice/wording.h"
#include "definition/expression.h"
#include "definition/zone.h"
#include "read/query.h"

#define MAX_SEARCHED (32 * SURGE_PAGES_IN_MB) /* for the newest row, with no index */

/* Writers' clocks may be this far out, and a wrong zone is further. */
#define SKEW (15 * USECS_PER_MINUTE)
#define MAX_ZONE_GAP (26 * USECS_PER_HOUR)

#define FEW_ROWS 5

#define UNIX_EPOCH ((UNIX_EPOCH_JDATE - POSTGRES_EPOCH_JDATE) * USECS_PER_DAY)
#define DECADE (3653 * USECS_PER_DAY)

static const char *
ts_of(const SurgeCase *c)
{
	return c->definition.expression[SURGE_FIELD_TS];
}

static bool
has_no_zone(const SurgeCase *c)
{
	return c->extractor->fields[SURGE_FIELD_TS].type == TIMESTAMPOID;
}

static const char *
instant_text(int64 instant)
{
	return pstrdup(timestamptz_to_str(instant));
}

static const char *
length_text(int64 length)
{
	Interval interval = {.time = length % USECS_PER_DAY, .day = (int32) (length / USECS_PER_DAY)};

	return DatumGetCString(DirectFunctionCall1(interval_out, IntervalPGetDatum(&interval)));
}

/* How many rows are dated as an epoch in the right unit would be. */
static int
count_likely(const SurgeCase *c, SurgeSample sample)
{
	SurgeTimes times = {0};

	surge_times_add(&times, sample);
	return surge_times_after(&times, UNIX_EPOCH + DECADE / 2) -
		   surge_times_after(&times, c->now + 4 * DECADE);
}

/* The column that ts reads, if it reads one and no other. */
static const SurgeValue *
column_of_time(const SurgeCase *c)
{
	SurgeDefinition probe = surge_sample_probe(&c->definition, "0", "0");
	TupleDesc columns;
	ListCell *cell;

	probe.expression[SURGE_FIELD_TS] = ts_of(c);
	probe.expression[SURGE_FIELD_FILTER] = NULL;
	probe.time_zone = c->definition.time_zone;
	columns = surge_extractor_compile(&probe)->columns;
	foreach(cell, surge_form_columns(c->definition.source))
	{
		const SurgeValue *column = lfirst(cell);

		if (columns->natts == 1 &&
			strcmp(column->name, NameStr(TupleDescAttr(columns, 0)->attname)) == 0)
			return column;
	}
	return NULL;
}

/* Milliseconds taken for seconds, and the like. */
bool
surge_advise_on_time_unit(const SurgeCase *c)
{
	SurgeDefinition trial = c->definition;
	const SurgeValue *column;
	SurgeTimes times = {0};

	if (2 * count_likely(c, c->sample) >= c->sample.count || (column = column_of_time(c)) == NULL ||
		!surge_form_is_text_or_number(column))
		return false;
	trial.expression[SURGE_FIELD_TS] = surge_form_time(&c->definition, column).sql;
	trial.time_zone = "UTC";
	if (trial.expression[SURGE_FIELD_TS] == NULL ||
		count_likely(c, surge_sample(&trial, SURGE_SAMPLE_SPREAD)) <=
			2 * count_likely(c, c->sample))
		return false;

	surge_times_add(&times, c->sample);
	ereport(NOTICE,
			errmsg("monitor \"%s\" misreads the times in column \"%s\"", c->definition.name,
				   column->name),
			2 * times.count < c->sample.count
				? errdetail("Its expression gives no time for most rows.")
				: errdetail("It dates rows as far %s as %s.",
							times.at[times.count / 2] > c->now ? "in the future" : "back",
							instant_text(times.at[times.count / 2])),
			errhint("Watch again with %s.",
					surge_word_argument(SURGE_FIELD_TS, trial.expression[SURGE_FIELD_TS])));
	return true;
}

/* No window reaches them, but a backtest begins with the oldest row. */
static void
advise_on_unset_clocks(const SurgeCase *c)
{
	SurgeTimes times = {0};
	int later;
	int unset;

	surge_times_add(&times, c->sample);
	later = surge_times_after(&times, UNIX_EPOCH + USECS_PER_DAY);
	unset = surge_times_after(&times, UNIX_EPOCH - USECS_PER_DAY) - later;
	if (unset == 0 || later == 0 || later != surge_times_after(&times, UNIX_EPOCH + DECADE))
		return;
	ereport(
		NOTICE,
		errmsg("rows of table \"%s\" are dated 1970-01-01, as an unset clock dates them", c->table),
		errdetail(
			"Of %d rows sampled, %d are.  A backtest would take them for the start of history.",
			times.count, unset),
		errhint("Watch again with %s.",
				surge_word_argument(
					SURGE_FIELD_FILTER,
					psprintf(
						"%s > '1970-01-03'%s", ts_of(c),
						c->definition.expression[SURGE_FIELD_FILTER] == NULL
							? ""
							: psprintf(" AND %s", c->definition.expression[SURGE_FIELD_FILTER])))));
}

/* Unless a window holds as many steps as the one before it, a steady place rises and falls. */
static void
advise_on_grain(const SurgeCase *c, const SurgeTimes *times)
{
	int64 window = c->extractor->spec.window;
	int64 grain = surge_times_grain(times, c->extractor->zone != NULL ? c->extractor->zone
																	  : session_timezone);
	const char *steps;

	if (c->extractor->fields[SURGE_FIELD_TS].type == DATEOID)
		grain = Max(grain, USECS_PER_DAY);
	if (window % grain == 0 || window >= (grain == SURGE_MONTH_GRAIN ? 2 : 4) * grain)
		return;
	steps = grain == SURGE_MONTH_GRAIN ? "whole months"
			: grain == USECS_PER_DAY   ? "whole days"
									   : psprintf("in steps of %s", length_text(grain));
	ereport(
		NOTICE,
		errmsg("the times in table \"%s\" are %s, which a window of %s does not fit", c->table,
			   steps, length_text(window)),
		errdetail("A window then holds more rows than the one before it, and a steady place looks "
				  "like a burst."),
		errhint("Watch again with window_size => '%s', or with a finer time.",
				length_text(Max(window / grain, 1) * grain)));
}

static void
suggest_utc(const SurgeCase *c, const char *where)
{
	ereport(
		NOTICE, errmsg("the times in table \"%s\" look like UTC", c->table),
		errdetail("Read in %s, the newest are %s the clock.  Read in UTC, they reach up to now.",
				  c->definition.time_zone, where),
		errhint("Watch again with %s.  To go on using an index on the column, instead run "
				"surge.unwatch(), SET TimeZone = 'UTC' and watch again.",
				surge_word_argument(SURGE_FIELD_TS, psprintf("%s AT TIME ZONE 'UTC'", ts_of(c)))));
}

/* What reading the times in UTC would add to each. */
static int64
shift_to_utc(const SurgeCase *c)
{
	return has_no_zone(c) ? surge_zone_offset(c->now, c->extractor->zone) : 0;
}

/* A monitor that is only replaced keeps its zone. */
static const char *
zone_hint(const SurgeCase *c)
{
	return psprintf("If they are the local times of another zone than %s, run surge.unwatch(), SET "
					"TimeZone to that zone and watch again.",
					c->definition.time_zone);
}

/* Returns whether it had anything to say.  Neither clock takes a row before its time. */
static bool
advise_on_future(const SurgeCase *c, const SurgeTimes *times)
{
	int ahead = surge_times_after(times, c->now + SKEW);
	int64 in_utc = c->now - shift_to_utc(c); /* how a row of this moment would be read */
	int64 typical;

	if (ahead == 0)
		return false;
	if (10 * surge_times_after(times, in_utc + SKEW) < ahead &&
		(ahead >= 3 || 2 * ahead >= times->count || surge_times_after(times, in_utc - SKEW) > 0))
	{
		suggest_utc(c, "ahead of");
		return true;
	}

	/* A few are strays, unless they are all that is new. */
	if (ahead < SURGE_ENOUGH_ROWS && 2 * ahead <= times->count &&
		(ahead < FEW_ROWS || surge_times_after(times, c->now - c->extractor->spec.window) > ahead))
		return false;

	typical = times->at[times->count - 1 - ahead / 10];
	ereport(
		NOTICE,
		errmsg("%s of table \"%s\" %s dated in the future",
			   ahead == times->count && c->sample.whole ? "every row" : "many rows", c->table,
			   ahead == times->count && c->sample.whole ? "is" : "are"),
		errdetail("They reach to %s, and a row counts only once its time has come.",
				  instant_text(typical)),
		typical > c->now + MAX_ZONE_GAP
			? errhint("See that ts is the time at which a row happened, in the right unit.")
		: has_no_zone(c)
			? errhint("%s", zone_hint(c))
			: errhint("If local times are being stored as if they were UTC, mend the writer, or "
					  "watch again with %s and their true zone.",
					  surge_word_argument(
						  SURGE_FIELD_TS,
						  psprintf("%s AT TIME ZONE 'UTC' AT TIME ZONE '...'", ts_of(c)))));
	return true;
}

static bool
can_search_for_newest(const SurgeCase *c)
{
	bool is_column = c->extractor->fields[SURGE_FIELD_TS].state == NULL;
	double budget = is_column ? MAX_SEARCHED : SURGE_LARGE_TABLE;

	if (check_enable_rls(c->definition.source, InvalidOid, true) == RLS_ENABLED)
		return false;

	/* A user's own function may take any time. */
	return c->unordered_pages <= (!is_column && c->extractor->runs_user_code ? 0 : budget);
}

/* The caller has read a sample, and is exempt from row-level security.  The owner may not be. */
static bool
search_for_newest(const SurgeCase *c, int64 *newest)
{
	SurgeQuery query = {&c->definition, c->extractor, true};
	Relation table = table_open(c->definition.source, NoLock);
	SurgeIdentity saved = surge_expression_assume_owner(table);
	bool found;

	SetUserIdAndSecContext(c->extractor->owner, SECURITY_LOCAL_USERID_CHANGE |
													SECURITY_RESTRICTED_OPERATION |
													SECURITY_NOFORCE_RLS);
	PushActiveSnapshot(GetLatestSnapshot());
	found = surge_query_latest(&query, SURGE_MAX_TIME, newest);
	PopActiveSnapshot();
	surge_identity_restore(&saved);
	table_close(table, NoLock);
	return found;
}

/*
 * New rows are a tiny part of a large table.  They lie at its end, unless they fill the space of
 * old ones that were deleted, and then the sample's newest row is not far behind them.
 */
static bool
looks_abandoned(const SurgeCase *c, const SurgeTimes *times, int64 expiry)
{
	int64 newest = times->at[times->count - 1];

	return !c->has_children && c->tail.count > 0 && c->tail.left_out + c->sample.left_out == 0 &&
		   newest <= expiry - (newest / 4 - times->at[0] / 4);
}

static int
hint_at_lag(const SurgeCase *c, int64 lag)
{
	const char *event =
		"To look back from the newest row, watch again with clock => 'event', replace => true.";

	if (!has_no_zone(c) || lag > MAX_ZONE_GAP)
		return errhint("%s", event);
	return errhint("%s  %s", zone_hint(c), event);
}

static void
advise_on_lag(const SurgeCase *c, const SurgeTimes *times)
{
	const SurgeSpec *spec = &c->extractor->spec;
	int64 expiry = c->now - surge_spec_reach(spec);
	int64 newest = times->at[times->count - 1];
	bool certain = c->sample.whole && c->sample.left_out == 0;
	int64 shift = shift_to_utc(c);
	int64 lag;

	if (newest > c->now - Min(spec->window, shift > SKEW ? shift - SKEW : spec->window))
		return;
	if (!certain && can_search_for_newest(c))
		certain = search_for_newest(c, &newest);
	lag = c->now - newest;

	if (shift > SKEW && lag >= shift - SKEW / 3 &&
		lag - shift < (newest <= expiry ? Max(SKEW, c->now - expiry) : SKEW))
		suggest_utc(c, "behind");
	else if (certain ? newest <= expiry : looks_abandoned(c, times, expiry))
		ereport(NOTICE,
				errmsg("every row %s table \"%s\" is older than the monitor's windows",
					   certain ? "of" : "sampled from", c->table),
				errdetail("The newest is from %s, and the wall clock looks back from now.",
						  instant_text(newest)),
				hint_at_lag(c, lag));

	/* The past window may be long, but rows came too often for this pause to be chance. */
	else if (certain && lag >= Max(spec->window, USECS_PER_HOUR - SKEW) &&
			 surge_times_after(times, newest - lag) >= SURGE_ENOUGH_ROWS)
		ereport(NOTICE,
				errmsg("every row of table \"%s\" is older than the current window", c->table),
				errdetail("The newest is from %s, and the wall clock looks back from now.",
						  instant_text(newest)),
				hint_at_lag(c, lag));
}

void
surge_advise_on_times(const SurgeCase *c)
{
	SurgeTimes times = {0};

	surge_times_add(&times, c->sample);
	surge_times_add(&times, c->tail);
	advise_on_unset_clocks(c);
	advise_on_grain(c, &times);
	if (times.count > 0 && !advise_on_future(c, &times) && !c->definition.event_clock)
		advise_on_lag(c, &times);
}
