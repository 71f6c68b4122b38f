/*
 * choose_time.c
 *		Choosing the time that a call of surge.watch leaves out.
 *
 * Only a column of a type for times is ever chosen.  Numbers and text that hold times are its
 * rivals, and are offered in hints.  A call that works today must not fail tomorrow for the sake of
 * a rival such as expires_at, so it takes both names and values to refuse; less gives a notice.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "pgtime.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/timestamp.h"

#include "api/advice/choose.h"
#include "api/advice/parts.h"
#include "api/advice/wording.h"
#include "definition/expression.h"
#include "definition/sample.h"

#define MAX_RIVALS 12 /* each costs a sample, while writers wait */

/* In days.  Without a zone, or a time of day, two times that agree can be this far apart. */
#define ZONE_SLACK 2

/* How a rival's times lie to the chosen column's, in the rows that have both. */
typedef struct Comparison
{
	int rows;
	int apart;
	int older;		 /* by days, which neither a zone nor a booking for later explains */
	bool is_bunched; /* the column's are all later and far closer together, as a load's are */
} Comparison;

static const char *
argument_of(const char *sql)
{
	return surge_word_argument(SURGE_FIELD_TS, sql);
}

static List *
typed_times(const SurgeDefinition *definition)
{
	List *times = NIL;
	ListCell *cell;

	foreach(cell, surge_form_columns(definition->source))
	{
		if (surge_type_is_time(((SurgeValue *) lfirst(cell))->type))
			times = lappend(times, lfirst(cell));
	}
	return times;
}

/* The columns of text or numbers that are named like times. */
static List *
named_times(const SurgeDefinition *definition)
{
	List *named = NIL;
	ListCell *cell;

	foreach(cell, surge_form_columns(definition->source))
	{
		SurgeValue *column = lfirst(cell);

		if (surge_form_is_text_or_number(column) &&
			surge_name_as_time(column->name) != SURGE_NAME_NO_TIME)
			named = lappend(named, column);
	}
	return list_truncate(named, MAX_RIVALS);
}

/* Those of them that hold times, as SQL that reads these. */
static List *
readable_times(const SurgeDefinition *definition)
{
	List *times = NIL;
	ListCell *cell;

	foreach(cell, named_times(definition))
	{
		SurgeValue *time = palloc(sizeof(SurgeValue));

		*time = surge_form_time(definition, lfirst(cell));
		if (time->sql != NULL)
			times = lappend(times, time);
	}
	return times;
}

/* The first of the best named.  With "filled", only one that has values will do. */
static const SurgeValue *
likeliest(const SurgeDefinition *definition, List *times, bool filled)
{
	const SurgeValue *best = NULL;
	ListCell *cell;

	foreach(cell, times)
	{
		const SurgeValue *time = lfirst(cell);

		if ((best == NULL || surge_name_as_time(time->name) > surge_name_as_time(best->name)) &&
			(!filled || surge_form_share_filled(definition, time->sql) > 0))
			best = time;
	}
	return best;
}

/* The argument that reads all of a time. */
static const char *
offer(const SurgeDefinition *definition, const SurgeValue *time)
{
	const char *whole = surge_parts_with_clock(definition, time).sql;

	if (whole == NULL)
		whole = surge_parts_with_zone(definition, time);
	return argument_of(whole != NULL ? whole : time->sql);
}

const char *
surge_choose_offer_time(const SurgeDefinition *definition)
{
	const SurgeValue *best = likeliest(
		definition, list_concat(typed_times(definition), readable_times(definition)), true);

	return best == NULL ? NULL : offer(definition, best);
}

const char *
surge_choose_time_hint(const SurgeDefinition *definition, const SurgeValue *value)
{
	SurgeValue time = surge_form_time(definition, value);

	if (time.sql != NULL)
		return psprintf("To read the times that it holds, write %s.", offer(definition, &time));
	if (surge_form_share_filled(definition, value->sql) <= 0)
		return NULL;
	return "Its values cannot be read without a guess.  Convert them into a column of type "
		   "timestamptz, as with to_timestamp().";
}

static void
refuse(const SurgeDefinition *definition, bool rivals, const char *detail, const char *hint)
{
	surge_word_refusal(definition, "a time column", rivals, detail, hint);
}

static void
refuse_without_time(const SurgeDefinition *definition)
{
	const char *detail = "No column has type timestamptz, timestamp or date.";
	const SurgeValue *readable = likeliest(definition, readable_times(definition), false);
	const SurgeValue *named = likeliest(definition, named_times(definition), false);
	const SurgeValue *parts = surge_parts_date(definition);
	const char *hint;

	if (parts != NULL &&
		(readable == NULL || surge_name_as_time(readable->name) < SURGE_NAME_NO_TIME))
		hint = psprintf("To join the parts of the date, write %s.", offer(definition, parts));
	else if (readable != NULL)
	{
		detail = psprintf("%s  Column \"%s\" holds times in another type.", detail, readable->name);
		hint = psprintf("To read them, write %s.", offer(definition, readable));
	}
	else if (named != NULL)
	{
		detail = psprintf("%s  Column \"%s\" has type %s.", detail, named->name,
						  format_type_be(named->type));
		hint = surge_choose_time_hint(definition, named);
		if (hint == NULL)
			hint = surge_expression_time_hint(named->sql, named->type);
	}
	else
		hint = "Give an expression, as in ts => 'to_timestamp(seconds)', or add a column of type "
			   "timestamptz with DEFAULT now().";
	refuse(definition, false, detail, hint);
}

/* How many days a time may lie from the same one cut to its day or month, as for a partition. */
static double
rounding_of(double days)
{
	int year;
	int month;
	int day;

	if (days != floor(days) || fabs(days) > POSTGRES_EPOCH_JDATE)
		return 0;
	j2date((int) days + POSTGRES_EPOCH_JDATE, &year, &month, &day);
	return ZONE_SLACK + (day == 1 ? 31 : 0);
}

static Comparison
compare(const SurgeDefinition *definition, const SurgeValue *column, const SurgeValue *rival)
{
	bool zoned = rival->type == TIMESTAMPTZOID;
	double window = (double) surge_settings_spec(&definition->settings).window / USECS_PER_DAY;
	double slack =
		Max(window, zoned && column->type == TIMESTAMPTZOID ? 1.0 / HOURS_PER_DAY : ZONE_SLACK);
	SurgeSample sample =
		surge_parts_sample(definition, column,
						   psprintf("extract(epoch FROM (%s)%s - timestamp '2000-01-01') / 86400",
									rival->sql, zoned ? " AT TIME ZONE 'UTC'" : "::timestamp"));
	Comparison found = {0};
	double first[2] = {INFINITY, INFINITY};
	double last[2] = {-INFINITY, -INFINITY};

	for (int i = 0; i < sample.count; i++)
	{
		double days[2] = {(double) sample.rows[i].row.ts / USECS_PER_DAY, sample.rows[i].row.x};

		if (sample.rows[i].skip != SURGE_USABLE)
			continue;
		found.rows++;
		if (fabs(days[0] - days[1]) > Max(slack, rounding_of(days[1])))
		{
			found.apart++;
			found.older += days[0] - days[1] > ZONE_SLACK;
		}
		for (int side = 0; side < 2; side++)
		{
			first[side] = Min(first[side], days[side]);
			last[side] = Max(last[side], days[side]);
		}
	}
	found.is_bunched = found.rows >= SURGE_ENOUGH_ROWS && last[1] <= last[0] + slack &&
					   10 * (last[0] - first[0]) < last[1] - first[1];
	return found;
}

static bool
agree(Comparison found)
{
	return found.rows > 0 && 20 * found.apart < found.rows;
}

static void
refuse_among(const SurgeDefinition *definition, List *typed)
{
	List *times = list_concat_copy(typed, readable_times(definition));
	const SurgeValue *best = likeliest(definition, times, true);
	List *labels = NIL;
	ListCell *cell;

	foreach(cell, times)
	{
		const SurgeValue *time = lfirst(cell);

		labels = lappend(labels, psprintf("\"%s\"", time->name));

		/* A date often only repeats part of a full time. */
		if (best != NULL && best->type == DATEOID && time->type != DATEOID &&
			surge_name_as_time(time->name) != SURGE_NAME_OTHER_TIME &&
			surge_parts_with_clock(definition, best).sql == NULL &&
			agree(compare(definition, time, best)))
			best = time;
	}
	refuse(definition, true,
		   psprintf("Columns %s %s hold timestamps.", surge_word_list(labels),
					surge_word_both_or_all(labels)),
		   psprintf("Name one, as in %s.",
					offer(definition, best != NULL ? best : likeliest(definition, times, false))));
}

/* Refuse, or go on with the column and say what else there was. */
static void
raise_doubt(const SurgeDefinition *definition, bool refusing, const SurgeValue *column,
			const char *detail, const char *hint)
{
	if (refusing)
		refuse(definition, true, detail, hint);
	ereport(NOTICE,
			errmsg("column \"%s\" may not be the time that monitor \"%s\" needs", column->name,
				   definition->name),
			errdetail("%s", detail), errhint("%s", hint));
}

/* A date alone puts every row at midnight, which only a window of days can bear. */
static void
doubt_date(const SurgeDefinition *definition, const SurgeValue *column, const SurgeValue *finer)
{
	bool beside_time =
		column->type == DATEOID && (finer->type == TIMEOID || finer->type == TIMETZOID);
	bool is_short = surge_settings_spec(&definition->settings).window < USECS_PER_DAY;

	/* A few rows at midnight may be a test's. */
	bool is_sure = column->type == DATEOID ||
				   surge_parts_sample(definition, column, "0").count >= SURGE_ENOUGH_ROWS;

	raise_doubt(definition, beside_time || (is_short && is_sure), column,
				psprintf("Column \"%s\" holds dates, and \"%s\" holds times of day.", column->name,
						 finer->name),
				psprintf("For both, write %s; for the date alone, %s.", argument_of(finer->sql),
						 argument_of(column->sql)));
}

/*
 * Whether the column holds the time of storing, and its rival the time that is wanted.  A rival
 * such as last_service_time is older in any row, so it counts only if the rows came in one load.
 */
static bool
is_outdone(Comparison found, SurgeTimeName own, SurgeTimeName other)
{
	bool is_later = own < SURGE_NAME_NO_TIME && 2 * found.older > found.rows;

	if (other == SURGE_NAME_OWN_TIME)
		return found.is_bunched ? 2 * found.apart > found.rows : is_later;
	return other == SURGE_NAME_SOME_TIME && found.is_bunched && is_later;
}

/* Returns whether it had anything to say. */
static bool
doubt_rival(const SurgeDefinition *definition, const SurgeValue *column, const SurgeValue *rival)
{
	Comparison found = compare(definition, column, rival);
	SurgeTimeName own = surge_name_as_time(column->name);
	SurgeTimeName other = surge_name_as_time(rival->name);
	const char *day;

	if (agree(found))
	{
		if (!surge_parts_is_day(definition, column, &day) ||
			surge_parts_is_day(definition, rival, &day))
			return false;
		doubt_date(definition, column, rival);
		return true;
	}
	if (other < own && !found.is_bunched)
		return false;
	raise_doubt(
		definition, is_outdone(found, own, other), column,
		found.rows == 0
			? psprintf("Column \"%s\" holds times in rows where \"%s\" has none.", rival->name,
					   column->name)
			: psprintf("Column \"%s\" holds times too, far from those of \"%s\" in %d of "
					   "%d rows sampled.",
					   rival->name, column->name, found.apart, found.rows),
		psprintf("Name one, as in %s, or %s.", offer(definition, rival), argument_of(column->sql)));
	return true;
}

/* The best named of the times in text and numbers, or else a date in parts. */
static List *
rivals_of(const SurgeDefinition *definition)
{
	List *times = readable_times(definition);
	const SurgeValue *best = likeliest(definition, times, false);
	List *rivals = NIL;
	ListCell *cell;

	if (best == NULL || surge_name_as_time(best->name) < SURGE_NAME_NO_TIME)
	{
		best = surge_parts_date(definition);
		return best == NULL ? NIL : list_make1(unconstify(SurgeValue *, best));
	}
	foreach(cell, times)
	{
		SurgeValue *time = lfirst(cell);

		if (surge_name_as_time(time->name) == surge_name_as_time(best->name) &&
			surge_form_share_filled(definition, time->sql) > 0)
			rivals = lappend(rivals, time);
	}
	return rivals;
}

static void
doubt(const SurgeDefinition *definition, const SurgeValue *column)
{
	SurgeValue whole = surge_parts_with_clock(definition, column);
	const SurgeValue *named = likeliest(definition, named_times(definition), false);
	List *rivals = rivals_of(definition);
	ListCell *cell;

	if (whole.sql != NULL)
		doubt_date(definition, column, &whole);
	else if (rivals != NIL)
	{
		foreach(cell, rivals)
		{
			if (doubt_rival(definition, column, lfirst(cell)))
				break;
		}
	}

	/* Its values are in no form that we know, or there are none yet. */
	else if (named != NULL && surge_name_as_time(named->name) == SURGE_NAME_OWN_TIME &&
			 surge_name_as_time(column->name) < SURGE_NAME_NO_TIME)
		raise_doubt(definition, false, column,
					psprintf("Its name is that of the time of storing.  Column \"%s\" has type %s.",
							 named->name, format_type_be(named->type)),
					surge_form_share_filled(definition, named->sql) > 0
						? psprintf("If \"%s\" is the right one, say so with %s.", column->name,
								   argument_of(column->sql))
						: surge_expression_time_hint(named->sql, named->type));
}

static void
doubt_zone(const SurgeDefinition *definition, const SurgeValue *column)
{
	const char *zoned = surge_parts_with_zone(definition, column);
	long offset;
	bool in_utc = pg_get_timezone_offset(session_timezone, &offset) && offset == 0;

	if (zoned != NULL && !(in_utc && surge_name_says_utc(column->name)))
		raise_doubt(definition, false, column,
					"By its name, it is in another zone than the session's.",
					psprintf("To read it in its own, watch again with %s.", argument_of(zoned)));
}

const SurgeValue *
surge_choose_time(const SurgeDefinition *definition)
{
	List *typed = typed_times(definition);

	if (typed == NIL)
		refuse_without_time(definition);
	if (list_length(typed) > 1)
		refuse_among(definition, typed);
	doubt(definition, linitial(typed));
	doubt_zone(definition, linitial(typed));
	return linitial(typed);
}
