/*
 * row.c
 *		Decides which rows can be used.
 */
#include "engine/model/row.h"

#include <math.h>

#include "engine/model/lattice.h"

static const char *const skip_names[SURGE_SKIP_KINDS] = {
	[SURGE_USABLE] = "usable",
	[SURGE_SKIP_NULL] = "null",
	[SURGE_SKIP_NOT_FINITE] = "not_finite",
	[SURGE_SKIP_NEGATIVE_WEIGHT] = "negative_weight",
	[SURGE_SKIP_PAST_LIMIT] = "past_limit",
	[SURGE_SKIP_BAD_LATITUDE] = "bad_latitude",
	[SURGE_SKIP_BAD_LONGITUDE] = "bad_longitude",
	[SURGE_SKIP_ZERO_ZERO] = "zero_zero",
	[SURGE_SKIP_EMPTY_GEOMETRY] = "empty_geometry",
	[SURGE_SKIP_WRONG_SRID] = "wrong_srid",
	[SURGE_SKIP_EXPRESSION_ERROR] = "expression_error",
};

static SurgeSkip
check_place(double x, double y, SurgeUnit unit)
{
	if (unit == SURGE_PLANE)
	{
		if (fabs(x) > SURGE_MAX_COORDINATE || fabs(y) > SURGE_MAX_COORDINATE)
			return SURGE_SKIP_PAST_LIMIT;
		return SURGE_USABLE;
	}
	if (fabs(y) > 90)
		return SURGE_SKIP_BAD_LATITUDE;
	if (x < -180 || x > 360)
		return SURGE_SKIP_BAD_LONGITUDE;

	/* Devices with no fix report this point, and would make it the busiest place on Earth. */
	if (x == 0 && y == 0)
		return SURGE_SKIP_ZERO_ZERO;
	return SURGE_USABLE;
}

SurgeSkip
surge_row_check(const SurgeRow *row, SurgeUnit unit)
{
	if (row->ts == INT64_MIN || row->ts == INT64_MAX || !isfinite(row->x) || !isfinite(row->y) ||
		!isfinite(row->weight))
		return SURGE_SKIP_NOT_FINITE;
	if (row->weight < 0)
		return SURGE_SKIP_NEGATIVE_WEIGHT;
	if (row->weight > SURGE_MAX_WEIGHT || row->ts > SURGE_MAX_TIME || row->ts < -SURGE_MAX_TIME)
		return SURGE_SKIP_PAST_LIMIT;
	return check_place(row->x, row->y, unit);
}

const char *
surge_skip_name(SurgeSkip reason)
{
	return skip_names[reason];
}
