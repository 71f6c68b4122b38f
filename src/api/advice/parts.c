/*
 * parts.c
 *		A time that is spread over several columns, and the SQL that joins them.
 *
 * That SQL goes into hints, so it has to take in every part: one that left out the minutes, or
 * AM and PM, would give a wrong answer to someone who did as they were told.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "pgtime.h"
#include "utils/builtins.h"

#include "api/advice/grain.h"
#include "api/advice/parts.h"

static const char *
session_zone(void)
{
	return pg_get_timezone_name(session_timezone);
}

SurgeSample
surge_parts_sample(const SurgeDefinition *definition, const SurgeValue *time, const char *x)
{
	SurgeDefinition probe = surge_sample_probe(definition, x, "0");

	probe.expression[SURGE_FIELD_TS] = time->sql;
	probe.time_zone = session_zone();
	return surge_sample(&probe, SURGE_SAMPLE_SPREAD);
}

bool
surge_parts_is_day(const SurgeDefinition *definition, const SurgeValue *time, const char **day)
{
	SurgeTimes times = {0};

	*day = time->sql;
	if (time->type == DATEOID)
		return true;
	surge_times_add(&times, surge_parts_sample(definition, time, "0"));
	if (times.count == 0)
		return false;

	if (surge_times_are_midnights(&times, session_timezone))
		*day = time->type == TIMESTAMPOID ? psprintf("%s::date", time->sql)
										  : psprintf("((%s) AT TIME ZONE %s)::date", time->sql,
													 quote_literal_cstr(session_zone()));
	else if (time->type == TIMESTAMPTZOID && surge_times_are_midnights(&times, pg_tzset("UTC")))
		*day = psprintf("((%s) AT TIME ZONE 'UTC')::date", time->sql);
	else if (time->type == TIMESTAMPTZOID &&
			 surge_times_grain(&times, session_timezone) >= USECS_PER_DAY)
		*day = NULL; /* the midnights of a zone that has no name here */
	else
		return false;
	return true;
}

/* The column that is named for this part as "like" is for its own, or else just for the part. */
static const SurgeValue *
find_part(const SurgeDefinition *definition, SurgeDatePart part, const SurgeValue *like,
		  SurgeDatePart own)
{
	const SurgeValue *plain = NULL;
	ListCell *cell;

	foreach(cell, surge_form_columns(definition->source))
	{
		const SurgeValue *column = lfirst(cell);

		if (!surge_form_is_text_or_number(column))
			continue;
		if (surge_names_are_parts(like->name, own, column->name, part))
			return column;
		if (surge_name_is_date_part(column->name, part))
			plain = column;
	}
	return plain;
}

const SurgeValue *
surge_parts_date(const SurgeDefinition *definition)
{
	ListCell *cell;

	foreach(cell, surge_form_columns(definition->source))
	{
		const SurgeValue *year = lfirst(cell);
		const SurgeValue *month;
		const SurgeValue *day;
		SurgeValue *date;

		if (!surge_name_has_date_part(year->name, SURGE_YEAR) ||
			surge_name_as_time(year->name) < SURGE_NAME_NO_TIME ||
			(month = find_part(definition, SURGE_MONTH, year, SURGE_YEAR)) == NULL ||
			(day = find_part(definition, SURGE_DAY, year, SURGE_YEAR)) == NULL ||
			!surge_names_are_parts(year->name, SURGE_YEAR, month->name, SURGE_MONTH))
			continue;
		date = palloc(sizeof(SurgeValue));
		*date = (SurgeValue){
			day->name,
			psprintf("make_date(%s::int, %s::int, %s::int)", year->sql, month->sql, day->sql),
			DATEOID};
		if (surge_form_share_filled(definition, date->sql) != 0)
			return date;
	}
	return NULL;
}

/* The first column of text that is so named, and most of whose values match the pattern. */
static const SurgeValue *
find_text(const SurgeDefinition *definition, bool (*is_named)(const char *), const char *pattern)
{
	ListCell *cell;

	foreach(cell, surge_form_columns(definition->source))
	{
		const SurgeValue *column = lfirst(cell);

		if (is_named(column->name) && surge_form_is_text(column) &&
			surge_form_matches(definition, column, pattern))
			return column;
	}
	return NULL;
}

/* Add the minutes, the seconds, and AM or PM, where they have columns of their own. */
static const char *
completed(const SurgeDefinition *definition, const SurgeValue *clock, const char *sql)
{
	const SurgeValue *minute = find_part(definition, SURGE_MINUTE, clock, SURGE_HOUR);
	const SurgeValue *second = find_part(definition, SURGE_SECOND, clock, SURGE_HOUR);
	const SurgeValue *half = find_text(definition, surge_name_is_half, "[ap][.]?m[.]?");

	if (minute != NULL && surge_name_has_date_part(clock->name, SURGE_HOUR) &&
		surge_form_matches(definition, clock, "[0-9]{1,2}"))
		sql = psprintf("%s + make_interval(mins => %s::int%s)", sql, minute->sql,
					   second == NULL ? "" : psprintf(", secs => %s::float8", second->sql));

	/* An hour from 12 on is in the afternoon already. */
	if (half != NULL)
		sql = psprintf(
			"%s + make_interval(hours => 12 * ((%s ILIKE 'p%%')::int - (extract(hour FROM %s) >= 12)::int))",
			sql, half->sql, sql);
	return sql;
}

/* The time of day that goes with a date, by its name or else by its type. */
static SurgeValue
find_clock(const SurgeDefinition *definition, const SurgeValue *date)
{
	SurgeValue typed = {NULL};
	ListCell *cell;

	foreach(cell, surge_form_columns(definition->source))
	{
		const SurgeValue *clock = lfirst(cell);
		const char *sql;

		if (strcmp(clock->name, date->name) != 0 && surge_name_is_clock(clock->name, date->name) &&
			(sql = surge_form_clock(definition, clock)) != NULL)
			return (SurgeValue){clock->name, completed(definition, clock, sql), clock->type};
		if ((clock->type == TIMEOID || clock->type == TIMETZOID) &&
			!surge_name_is_duration(clock->name) &&
			(typed.sql == NULL ||
			 surge_name_as_time(clock->name) > surge_name_as_time(typed.name) ||
			 surge_name_is_end(typed.name)))
			typed = *clock;
	}
	return typed;
}

SurgeValue
surge_parts_with_clock(const SurgeDefinition *definition, const SurgeValue *time)
{
	SurgeValue clock = find_clock(definition, time);
	const char *day;

	if (clock.sql == NULL || !surge_parts_is_day(definition, time, &day))
		return (SurgeValue){NULL};
	clock.sql =
		day != NULL
			? psprintf("%s + %s", day, clock.sql)
			: psprintf("(((%s) AT TIME ZONE 'UTC') + (%s)::time::interval) AT TIME ZONE 'UTC'",
					   time->sql, clock.sql);
	return clock;
}

/* A zone beside created_at is that of a user.  It takes a name such as local_time to tie the two.
 */
const char *
surge_parts_with_zone(const SurgeDefinition *definition, const SurgeValue *time)
{
	const SurgeValue *zone;

	if (time->type != TIMESTAMPOID)
		return NULL;
	if (surge_name_says_utc(time->name))
		return psprintf("%s AT TIME ZONE 'UTC'", time->sql);
	if (!surge_name_says_local(time->name) ||
		(zone = find_text(definition, surge_name_is_zone, "[a-z]+/[-a-z_/]+")) == NULL)
		return NULL;
	return psprintf("%s AT TIME ZONE %s", time->sql, zone->sql);
}
