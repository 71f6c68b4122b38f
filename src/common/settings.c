/*
 * settings.c
 *		From the SQL values that describe a question to a checked SurgeSpec.
 *
 * Monitors, surge.find and surge.replay all come through here, so that one mistake gets one
 * message wherever it is made.
 */
#include "postgres.h"

#include <math.h>

#include "common/int.h"
#include "common/string.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/timestamp.h"

#include "common/settings.h"

/* The surprise score's past, in windows, unless one is given.  A long past is better evidence. */
#define SURPRISE_PAST_WINDOWS 12

#define MAX_TOLERANCE 1e6

static const char *const score_names[] = {
	[SURGE_SCORE_BURST] = "burst",
	[SURGE_SCORE_SURPRISE] = "surprise",
};

static const char *const method_names[] = {
	[SURGE_EXACT] = "exact",
	[SURGE_GRID] = "grid",
	[SURGE_MULTIGRID] = "multigrid",
};

static char *
interval_text(const Interval *interval)
{
	return DatumGetCString(DirectFunctionCall1(interval_out, PointerGetDatum(interval)));
}

static char *
box_text(const BOX *box)
{
	return DatumGetCString(DirectFunctionCall1(box_out, PointerGetDatum(box)));
}

/* Servers that have infinite intervals store them with every field at its extreme. */
static bool
interval_is_infinite(const Interval *interval)
{
	return (interval->month == PG_INT32_MAX && interval->time == PG_INT64_MAX) ||
		   (interval->month == PG_INT32_MIN && interval->time == PG_INT64_MIN);
}

void
surge_settings_require(bool present, const char *parameter)
{
	if (!present)
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				errmsg("%s must not be null", parameter),
				errhint("Give a value, or leave the argument out if it has a default."));
}

int64
surge_settings_duration(const Interval *interval, const char *parameter, bool zero_allowed)
{
	int64 duration = 0;
	bool overflow;

	surge_settings_require(interval != NULL, parameter);

	if (interval->month != 0 && !interval_is_infinite(interval))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid %s \"%s\"", parameter, interval_text(interval)),
				errdetail("Months and years have no fixed length."),
				errhint("Use days, as in %s => '30 days'.", parameter));

	overflow = pg_mul_s64_overflow(interval->day, USECS_PER_DAY, &duration) ||
			   pg_add_s64_overflow(duration, interval->time, &duration);
	if (overflow ? interval->day < 0 : duration < (zero_allowed ? 0 : 1))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid %s \"%s\"", parameter, interval_text(interval)),
				zero_allowed ? errdetail("It must not be negative.")
							 : errdetail("It must be longer than zero."),
				errhint("Give a length of time, as in %s => '15 minutes'.", parameter));
	if (overflow || duration > SURGE_MAX_WINDOW)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("%s \"%s\" is too long", parameter, interval_text(interval)),
				errhint("Give at most %d days.", (int) (SURGE_MAX_WINDOW / USECS_PER_DAY)));
	return duration;
}

int64
surge_settings_time(TimestampTz time, const char *parameter)
{
	if (time < -SURGE_MAX_TIME || time > SURGE_MAX_TIME)
		ereport(
			ERROR, errcode(ERRCODE_DATETIME_VALUE_OUT_OF_RANGE),
			errmsg("invalid time \"%s\" for parameter \"%s\"",
				   DatumGetCString(DirectFunctionCall1(timestamptz_out, TimestampTzGetDatum(time))),
				   parameter),
			errdetail("A time must be finite, and within 146,000 years of the year 2000."),
			errhint("Give another time, or leave the argument out."));
	return time;
}

void
surge_settings_check_k(int k)
{
	if (k < 1 || k > SURGE_MAX_K)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("invalid k %d", k),
				errhint("Ask for 1 to %d regions.", SURGE_MAX_K));
}

/* Such an area would match no row, or the wrong ones, and give a quietly empty answer. */
static void
check_area_on_earth(const BOX *area)
{
	if (fabs(area->low.x) > 360 || fabs(area->high.x) > 360)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid area \"%s\"", box_text(area)),
			errdetail("With this size, x is a longitude from -360 to 360."),
			errhint(
				"Give the corners in degrees. To cross the antimeridian, let east pass 180, as in '(170,-20),(190,0)'."));
	if (fabs(area->low.y) > 90 || fabs(area->high.y) > 90)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid area \"%s\"", box_text(area)),
				errdetail("With this size, y is a latitude from -90 to 90."),
				errhint("Put longitude first, as in box(point(west, south), point(east, north))."));
}

SurgeArea
surge_settings_area(const BOX *area, SurgeUnit unit)
{
	if (area == NULL)
		return (SurgeArea){.bounded = false};

	if (isnan(area->low.x) || isnan(area->low.y) || isnan(area->high.x) || isnan(area->high.y))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid area \"%s\"", box_text(area)), errdetail("A corner is NaN."),
				errhint("Give four numbers, as in box(point(west, south), point(east, north))."));
	if (unit != SURGE_PLANE)
		check_area_on_earth(area);

	return (SurgeArea){.bounded = true,
					   .west = area->low.x,
					   .south = area->low.y,
					   .east = area->high.x,
					   .north = area->high.y};
}

/* The signs for degrees and times are known by their bytes in UTF-8. */
static const char *
in_utf8(const char *text)
{
	int encoding = GetDatabaseEncoding();

	if (pg_is_ascii(text) || encoding == PG_SQL_ASCII)
		return text;

	/* The one server encoding that has no conversion to UTF-8. */
	if (strcmp(GetDatabaseEncodingName(), "MULE_INTERNAL") == 0)
	{
		text = pg_server_to_any(text, (int) strlen(text), PG_LATIN1);
		encoding = PG_LATIN1;
	}
	return (const char *) pg_do_encoding_conversion((unsigned char *) unconstify(char *, text),
													(int) strlen(text), encoding, PG_UTF8);
}

static void
read_size(const char *text, SurgeSpec *spec)
{
	const char *problem;

	surge_settings_require(text != NULL, "size");
	problem = surge_size_parse(in_utf8(text), &spec->size, &spec->largest);
	if (problem != NULL)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("invalid size \"%s\"", text),
			errdetail("%s", problem),
			strstr(problem, "range") != NULL || strstr(text, " to ") != NULL
				? errhint(
					  "Write a range such as '250 m to 2 km', '250 to 500 m' or '2 x 1 to 8 x 4 km'. For a plane, write '10 to 80'.")
				: errhint(
					  "For longitude and latitude, write a size such as '500 m', '2 x 1 km', '0.5 mi', '800 ft' or '0.01 deg'. For a plane, write '10' or '10 x 4'."));
}

static SurgeScoreKind
read_score(const char *name)
{
	if (name == NULL)
		return SURGE_SCORE_BURST;
	for (size_t i = 0; i < lengthof(score_names); i++)
	{
		if (pg_strcasecmp(name, score_names[i]) == 0)
			return (SurgeScoreKind) i;
	}
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("invalid score \"%s\"", name),
			errhint("Use 'burst' or 'surprise'."));
}

static double
read_tolerance(double tolerance)
{
	/* Written so that NaN fails too. */
	if (!(tolerance >= 1 && tolerance <= MAX_TOLERANCE))
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid tolerance %s", float8out_internal(tolerance)),
			errdetail("It must be from 1 to %.0f.", MAX_TOLERANCE),
			errhint("Use 1 to count any rise, or 2 to count only a rate that more than doubled."));
	return tolerance;
}

static double
read_alpha(double alpha)
{
	/* Written so that NaN fails too. */
	if (!(alpha >= 0 && alpha < 1))
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid alpha %s", float8out_internal(alpha)),
			errdetail("It must be at least 0 and less than 1."),
			errhint("Use 0 for the busiest boxes, and 0.9 or so for those that grew the most."));
	return alpha;
}

static SurgeMethod
read_method(const char *name)
{
	surge_settings_require(name != NULL, "method");
	for (size_t i = 0; i < lengthof(method_names); i++)
	{
		if (pg_strcasecmp(name, method_names[i]) == 0)
			return (SurgeMethod) i;
	}
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("invalid method \"%s\"", name),
			errhint("Use 'exact', 'grid' or 'multigrid'."));
}

const Interval *
surge_settings_past_window(const SurgeSettings *settings)
{
	int64 window;
	Interval *past;

	if (settings->past_window_size != NULL)
		return settings->past_window_size;
	if (read_score(settings->score) == SURGE_SCORE_BURST)
		return settings->window_size;

	window = surge_settings_duration(settings->window_size, "window_size", false);
	if (window > SURGE_MAX_WINDOW / SURPRISE_PAST_WINDOWS)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("window_size \"%s\" is too long for the default past_window_size",
					   interval_text(settings->window_size)),
				errdetail("With the surprise score, that is %d windows.", SURPRISE_PAST_WINDOWS),
				errhint("Give a past_window_size of at most %d days.",
						(int) (SURGE_MAX_WINDOW / USECS_PER_DAY)));

	past = palloc0(sizeof(Interval));
	past->day = (int32) (window * SURPRISE_PAST_WINDOWS / USECS_PER_DAY);
	past->time = window * SURPRISE_PAST_WINDOWS % USECS_PER_DAY;
	return past;
}

SurgeSpec
surge_settings_spec(const SurgeSettings *settings)
{
	SurgeSpec spec = {0};

	read_size(settings->size, &spec);
	spec.score = read_score(settings->score);
	if (spec.largest.width > 0 && spec.score != SURGE_SCORE_SURPRISE)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("size \"%s\" is a range, which needs the surprise score", settings->size),
				errdetail("The burst score favours the largest box."),
				errhint("Add score => 'surprise', or give one size."));
	if (settings->score != NULL)
		spec.tolerance = read_tolerance(settings->tolerance);
	spec.window = surge_settings_duration(settings->window_size, "window_size", false);
	spec.past_window =
		surge_settings_duration(surge_settings_past_window(settings), "past_window_size", false);
	spec.past_offset = settings->past_offset == NULL
						   ? spec.window
						   : surge_settings_duration(settings->past_offset, "past_offset", false);
	if (spec.past_offset < spec.window)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("past_offset \"%s\" is shorter than window_size \"%s\"",
					   interval_text(settings->past_offset), interval_text(settings->window_size)),
				errdetail("The past window would overlap the current one."),
				errhint("Give a longer past_offset, or leave it out for two adjacent windows."));
	spec.alpha = read_alpha(settings->alpha);
	spec.method = read_method(settings->method);
	spec.area = surge_settings_area(settings->area, spec.size.unit);
	return spec;
}
