/*
 * question.c
 *		The arguments that surge.find, surge.replay and surge.significance share.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "api/arguments.h"
#include "api/question.h"
#include "api/values/points.h"
#include "common/settings.h"
#include "definition/catalog.h"
#include "engine/model/area.h"
#include "read/ordered.h"

enum
{
	ARG_SIZE = SURGE_POINTS_ARGUMENT + 1,
	ARG_WINDOW_SIZE
};

enum
{
	OPTION_AREA,
	OPTION_ALPHA,
	OPTION_PAST_WINDOW_SIZE,
	OPTION_PAST_OFFSET,
	OPTION_METHOD,
	OPTION_SCORE,
	OPTION_TOLERANCE
};

#define ST_SORT sort_rows
#define ST_ELEMENT_TYPE SurgeRow
#define ST_COMPARE(a, b) surge_row_compare(a, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

int64
surge_question_time(FunctionCallInfo fcinfo, int n, const char *parameter, int64 fallback)
{
	return PG_ARGISNULL(n) ? fallback : surge_settings_time(PG_GETARG_TIMESTAMPTZ(n), parameter);
}

int
surge_question_k(FunctionCallInfo fcinfo, int n, int fallback)
{
	int k = PG_ARGISNULL(n) ? fallback : PG_GETARG_INT32(n);

	surge_settings_check_k(k);
	return k;
}

SurgeSettings
surge_question_settings(FunctionCallInfo fcinfo, int area, int past_windows, int tolerance)
{
	return (SurgeSettings){
		.size = surge_optional_text(fcinfo, ARG_SIZE),
		.window_size = surge_interval_or(fcinfo, ARG_WINDOW_SIZE, NULL),
		.past_window_size = surge_interval_or(fcinfo, past_windows, NULL),
		.past_offset = surge_interval_or(fcinfo, past_windows + 1, NULL),
		.area = PG_ARGISNULL(area) ? NULL : PG_GETARG_BOX_P(area),
		.alpha = SURGE_USUAL_ALPHA,
		.method = "exact",
		.score = SURGE_USUAL_SCORE,
		.tolerance = surge_number_or(fcinfo, tolerance, SURGE_USUAL_TOLERANCE),
	};
}

SurgeSpec
surge_question_spec(FunctionCallInfo fcinfo, int options)
{
	SurgeSettings settings =
		surge_question_settings(fcinfo, options + OPTION_AREA, options + OPTION_PAST_WINDOW_SIZE,
								options + OPTION_TOLERANCE);

	settings.alpha = surge_number_or(fcinfo, options + OPTION_ALPHA, settings.alpha);
	settings.method = surge_text_or(fcinfo, options + OPTION_METHOD, settings.method);
	settings.score = surge_text_or(fcinfo, options + OPTION_SCORE, settings.score);
	return surge_settings_spec(&settings);
}

void
surge_question_report(const SurgeRows *rows)
{
	StringInfoData reasons;
	int64 skipped = 0;
	bool off_earth =
		rows->skipped[SURGE_SKIP_BAD_LATITUDE] > 0 || rows->skipped[SURGE_SKIP_BAD_LONGITUDE] > 0;

	initStringInfo(&reasons);
	for (int reason = SURGE_SKIP_NULL; reason < SURGE_SKIP_KINDS; reason++)
	{
		if (rows->skipped[reason] == 0)
			continue;
		appendStringInfo(&reasons, "%s%s %lld", skipped > 0 ? ", " : "", surge_skip_name(reason),
						 (long long) rows->skipped[reason]);
		skipped += rows->skipped[reason];
	}
	if (skipped > 0)
		ereport(
			NOTICE,
			errmsg("skipped %lld of %lld rows", (long long) skipped,
				   (long long) (skipped + rows->count)),
			errdetail("By reason: %s.", reasons.data),
			off_earth
				? errhint(
					  "With this size, x is a longitude and y a latitude. For a plane, give the size as a bare number.")
				: 0);
}

SurgeTimedRows
surge_question_rows(FunctionCallInfo fcinfo, const SurgeSpec *spec)
{
	SurgeTimedRows input = {.oldest = PG_INT64_MAX, .newest = PG_INT64_MIN};
	SurgeRow *rows;
	size_t kept = 0;

	if (PG_ARGISNULL(SURGE_POINTS_ARGUMENT))
		return input;
	input.rows = surge_points_rows(PG_GETARG_DATUM(SURGE_POINTS_ARGUMENT), spec->size.unit);
	surge_question_report(&input.rows);

	rows = input.rows.rows;
	for (size_t i = 0; i < input.rows.count; i++)
	{
		if (spec->area.bounded && !surge_area_holds(&spec->area, spec->size.unit, &rows[i]))
			continue;
		input.oldest = Min(input.oldest, rows[i].ts);
		input.newest = Max(input.newest, rows[i].ts);
		if (kept != i)
			rows[kept] = rows[i];
		kept++;
	}
	input.rows.count = kept;
	return input;
}

void
surge_question_sort(SurgeRows *rows)
{
	sort_rows(rows->rows, rows->count);
}
