/*
 * advice_place.c
 *		The notices about a new monitor's places: swapped axes, other units, and too large a box.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "utils/float.h"

#include "api/advice/case.h"
#include "api/advice/choose.h"
#include "api/advice/wording.h"
#include "common/local.h"
#include "definition/expression.h"
#include "definition/postgis.h"
#include "engine/model/lattice.h"

/* Powers of ten by which degrees are kept as integers. */
#define FEWEST_DECIMALS 2
#define USUAL_DECIMALS 7
#define MOST_DECIMALS 9

/* No projection of the Earth in metres goes further. */
#define MAX_METRES 2.1e7

/* From the Earth's centre to its surface, with room for mines and aircraft. */
#define LEAST_RADIUS 6.34e6
#define GREATEST_RADIUS 6.40e6

/* A z below this is a height: the projected places of Scotland are as far from their origin. */
#define MAX_HEIGHT 2e4

static const char *
swapped_arguments(const SurgeCase *c)
{
	const char *const *expression = c->definition.expression;
	const char *location = expression[SURGE_FIELD_LOCATION];
	Oid type = c->extractor->fields[SURGE_FIELD_LOCATION].type;

	if (location == NULL)
		return surge_word_axes(expression[SURGE_FIELD_Y], expression[SURGE_FIELD_X]);
	return surge_word_argument(SURGE_FIELD_LOCATION,
							   type == POINTOID
								   ? psprintf("point((%s)[1], (%s)[0])", location, location)
								   : surge_postgis_flip_sql(surge_postgis_open(type), location));
}

static int
hint_at_swap(const char *arguments)
{
	return errhint("The axes look swapped: the longitude comes first.  Watch again with %s.",
				   arguments);
}

static bool
has_place(const SurgeExtract *row)
{
	return row->skip == SURGE_USABLE || row->skip == SURGE_SKIP_BAD_LATITUDE ||
		   row->skip == SURGE_SKIP_BAD_LONGITUDE || row->skip == SURGE_SKIP_PAST_LIMIT;
}

/* How many of the sampled places are on Earth, once divided or swapped. */
static int
count_on_earth(const SurgeCase *c, int decimals, bool swapped)
{
	double scale = pow(10, decimals);
	int count = 0;

	for (const SurgeExtract *each = c->sample.rows; each < c->sample.rows + c->sample.count; each++)
	{
		double x = (swapped ? each->row.y : each->row.x) / scale;
		double y = (swapped ? each->row.x : each->row.y) / scale;

		count += has_place(each) && fabs(x) <= (decimals == 0 ? 360 : 180) && fabs(y) <= 90;
	}
	return count;
}

/* SQL for the monitor's x or y, or NULL if its location is no point. */
static const char *
axis_of(const SurgeCase *c, SurgeField axis)
{
	const char *location = c->definition.expression[SURGE_FIELD_LOCATION];

	if (location == NULL)
		return c->definition.expression[axis];
	if (c->extractor->fields[SURGE_FIELD_LOCATION].type != POINTOID)
		return NULL;
	return psprintf("(%s)[%d]", location, axis == SURGE_FIELD_X ? 0 : 1);
}

/* The arguments that divide both axes by "scale", which "sql" spells. */
static const char *
divided_by(const SurgeCase *c, const char *sql, double scale, const SurgeRow *example)
{
	return psprintf("%s, which puts one at (%.4f, %.4f)",
					surge_word_axes(psprintf("%s / %s", axis_of(c, SURGE_FIELD_X), sql),
									psprintf("%s / %s", axis_of(c, SURGE_FIELD_Y), sql)),
					example->x / scale, example->y / scale);
}

static const char *
divided(const SurgeCase *c, int decimals, const SurgeRow *example)
{
	return divided_by(c, psprintf("1e%d", decimals), pow(10, decimals), example);
}

/*
 * Integers named like degrees, or too large for metres.  The least scale that brings them in range
 * is right for most of the Earth, but near (0, 0) a greater one may be.
 */
static const char *
scale_hint(const SurgeCase *c)
{
	const char *x = axis_of(c, SURGE_FIELD_X);
	const SurgeRow *example = NULL;
	int placed = 0;
	int whole = 0;
	int vast = 0;
	int decimals;
	const char *hint;

	if (x == NULL)
		return NULL;
	for (const SurgeExtract *each = c->sample.rows; each < c->sample.rows + c->sample.count; each++)
	{
		if (!has_place(each))
			continue;
		placed++;
		whole += each->row.x == rint(each->row.x) && each->row.y == rint(each->row.y);
		vast += Max(fabs(each->row.x), fabs(each->row.y)) > MAX_METRES;
		example = each->skip != SURGE_USABLE ? &each->row : example;
	}
	if (example == NULL || whole < placed ||
		(2 * vast < placed && !surge_names_are_lon_lat(x, axis_of(c, SURGE_FIELD_Y))))
		return NULL;
	if (surge_name_says_semicircles(x))
		return psprintf("They look like semicircles.  Watch again with %s.",
						divided_by(c, "(2 ^ 31 / 180)", pow(2, 31) / 180, example));

	decimals = Max(surge_name_decimals(x), FEWEST_DECIMALS);
	while (decimals <= MOST_DECIMALS && count_on_earth(c, decimals, false) < 0.95 * placed)
		decimals++;
	if (decimals > MOST_DECIMALS || count_on_earth(c, FEWEST_DECIMALS - 1, false) > placed / 2)
		return NULL;
	hint = psprintf("They look like degrees times 1e%d.  Watch again with %s%s.", decimals,
					c->extractor->spec.size.unit == SURGE_PLANE ? "a unit in the size and " : "",
					divided(c, decimals, example));
	if (decimals >= USUAL_DECIMALS || surge_name_decimals(x) != 0)
		return hint;
	return psprintf("%s  If that is not where it is, try %s.", hint,
					divided(c, decimals + 1, example));
}

static double
share_where(const SurgeCase *c, const char *condition)
{
	return surge_form_share_filled(&c->definition, psprintf("nullif(%s, false)", condition));
}

/* SQL for the third coordinate, if with it the rows lie on a globe of the Earth's size. */
static const char *
geocentric_z(const SurgeCase *c)
{
	const char *x = c->definition.expression[SURGE_FIELD_X];
	const char *y = c->definition.expression[SURGE_FIELD_Y];
	ListCell *cell;

	if (x == NULL)
		return NULL;
	foreach(cell, surge_form_columns(c->definition.source))
	{
		const SurgeValue *z = lfirst(cell);
		const char *radius =
			psprintf("sqrt(%s::float8 ^ 2 + %s::float8 ^ 2 + %s::float8 ^ 2)", x, y, z->sql);

		if (surge_type_is_number(z->type) && surge_name_is_z(z->name) &&
			share_where(c, psprintf("abs(%s) > %g AND %s BETWEEN %g AND %g", z->sql, MAX_HEIGHT,
									radius, LEAST_RADIUS, GREATEST_RADIUS)) > 0.5)
			return z->sql;
	}
	return NULL;
}

/* The factor is 1 - e^2 of WGS 84, which makes the latitude exact on the ellipsoid. */
static const char *
geocentric_hint(const SurgeCase *c)
{
	const char *x = c->definition.expression[SURGE_FIELD_X];
	const char *y = c->definition.expression[SURGE_FIELD_Y];
	const char *z = geocentric_z(c);

	if (z == NULL)
		return NULL;
	return psprintf(
		"With %s they look geocentric.  Watch again with %s%s.", z,
		c->extractor->spec.size.unit == SURGE_PLANE ? "a unit in the size and " : "",
		surge_word_axes(psprintf("atan2d(%s, %s)", y, x),
						psprintf("atan2d(%s, 0.99330562001 * sqrt(%s ^ 2 + %s ^ 2))", z, x, y)));
}

static bool
is_degrees_and_minutes(double value, double limit)
{
	return fabs(value) <= 100 * limit && fmod(fabs(value), 100) < 60;
}

static const char *
from_degrees_and_minutes(const char *sql)
{
	return psprintf("%s / 60.0 - trunc(%s / 100.0) * 2 / 3", sql, sql);
}

/* GPS receivers write 40 degrees and 45.5 minutes as 4045.5. */
static const char *
nmea_hint(const SurgeCase *c)
{
	const char *x = c->definition.expression[SURGE_FIELD_X];
	const char *y = c->definition.expression[SURGE_FIELD_Y];
	bool has_fraction = false;

	if (x == NULL || !surge_names_are_lon_lat(x, y))
		return NULL;
	for (const SurgeExtract *each = c->sample.rows; each < c->sample.rows + c->sample.count; each++)
	{
		if (!has_place(each))
			continue;
		if (!is_degrees_and_minutes(each->row.x, 180) || !is_degrees_and_minutes(each->row.y, 90))
			return NULL;
		has_fraction |= each->row.x != rint(each->row.x) && fabs(each->row.y) > 100;
	}
	if (!has_fraction)
		return NULL;
	return psprintf("If they are degrees and minutes, as in NMEA, watch again with %s.",
					surge_word_axes(from_degrees_and_minutes(x), from_degrees_and_minutes(y)));
}

const char *
surge_advise_range_hint(const SurgeCase *c)
{
	const char *hint;

	if ((hint = geocentric_hint(c)) != NULL || (hint = scale_hint(c)) != NULL ||
		(hint = nmea_hint(c)) != NULL)
		return hint;
	if (c->extractor->spec.size.unit == SURGE_PLANE ||
		count_on_earth(c, 0, false) == c->sample.count)
		return psprintf("Coordinates and weights go up to %g.  Divide them in an expression.",
						SURGE_MAX_COORDINATE);
	if (c->extractor->fields[SURGE_FIELD_LOCATION].type != POINTOID &&
		c->definition.expression[SURGE_FIELD_LOCATION] != NULL)
		return "The SRID says longitude and latitude, or nothing.  If the coordinates are projected, "
			   "give location as a call of ST_SetSRID() with their true SRID.";
	return "A size with a unit needs longitude and latitude.  For other coordinates, give a size with "
		   "no unit, such as '500'.";
}

/* Returns whether it had anything to say. */
static bool
advise_on_latitudes(const SurgeCase *c)
{
	int placed = 0;
	int bad = 0;
	int swapped = 0;

	for (int i = 0; i < c->sample.count; i++)
	{
		const SurgeExtract *each = &c->sample.rows[i];
		SurgeRow mirror = {each->row.ts, each->row.y, each->row.x, each->row.weight};

		placed += each->skip == SURGE_USABLE || each->skip == SURGE_SKIP_BAD_LATITUDE;
		if (each->skip != SURGE_SKIP_BAD_LATITUDE)
			continue;
		bad++;
		swapped += surge_row_check(&mirror, SURGE_DEGREES) == SURGE_USABLE;
	}

	/* One stray row is not many, unless it is the only one. */
	if (bad == 0 || bad * 10 < placed || (bad == 1 && placed > 1))
		return false;
	ereport(
		NOTICE, errmsg("many latitudes in table \"%s\" are out of range", c->table),
		errdetail("Of %d rows sampled, %d lie beyond 90 degrees and will be skipped.", placed, bad),
		swapped * 2 > bad ? hint_at_swap(swapped_arguments(c))
						  : errhint("%s", surge_advise_range_hint(c)));
	return true;
}

/* Whether the monitor's x values are those of this SQL, as when a point was made of (lat, lon). */
static bool
has_for_x(const SurgeCase *c, const char *sql)
{
	SurgeDefinition weighed = c->definition;
	SurgeSample sample;
	int same = 0;
	int usable = 0;

	weighed.expression[SURGE_FIELD_WEIGHT] = psprintf("abs(%s)", sql);
	sample = surge_sample(&weighed, SURGE_SAMPLE_SPREAD);
	for (const SurgeExtract *each = sample.rows; each < sample.rows + sample.count; each++)
	{
		if (each->skip != SURGE_USABLE || fabs(each->row.x) == fabs(each->row.y))
			continue;
		usable++;
		same += fabs(fabs(each->row.x) - each->row.weight) < 1e-4;
	}
	return 2 * same > usable;
}

/* As degrees they are in range, but all in the Gulf of Guinea. */
static void
advise_on_radians(const SurgeCase *c)
{
	const char *x = c->definition.expression[SURGE_FIELD_X];
	const SurgeRow *example = NULL;

	if (x == NULL || !surge_name_says_radians(x))
		return;
	for (const SurgeExtract *each = c->sample.rows; each < c->sample.rows + c->sample.count; each++)
	{
		if (each->skip != SURGE_USABLE)
			continue;
		if (fabs(each->row.y) > M_PI / 2)
			return;
		example = &each->row;
	}
	if (example != NULL)
		ereport(NOTICE, errmsg("monitor \"%s\" takes radians for degrees", c->definition.name),
				errhint("Watch again with %s.",
						divided_by(c, "radians(1)", RADIANS_PER_DEGREE, example)));
}

/* The coordinate with the sign that a column of letters gives it, if that changes any; or NULL. */
static const char *
with_hemisphere(const SurgeCase *c, SurgeField axis, const char *letters, char negative)
{
	const char *sql = c->definition.expression[axis];
	ListCell *cell;

	foreach(cell, surge_form_columns(c->definition.source))
	{
		const SurgeValue *column = lfirst(cell);
		const char *is_negative = psprintf("%s ILIKE '%c%%'", column->sql, negative);

		if (surge_form_is_text(column) && surge_name_is_hemisphere(column->name, sql) &&
			surge_form_matches(&c->definition, column, letters) &&
			share_where(c, psprintf("%s AND %s > 0", is_negative, sql)) > 0)
			return psprintf("CASE WHEN %s THEN -abs(%s) ELSE %s END", is_negative, sql, sql);
	}
	return NULL;
}

/* As EXIF and NMEA have it. */
static void
advise_on_hemispheres(const SurgeCase *c)
{
	const char *const *expression = c->definition.expression;
	const char *x;
	const char *y;

	if (expression[SURGE_FIELD_X] == NULL)
		return;
	x = with_hemisphere(c, SURGE_FIELD_X, "e|w|east|west", 'W');
	y = with_hemisphere(c, SURGE_FIELD_Y, "n|s|north|south", 'S');
	if (x != NULL || y != NULL)
		ereport(NOTICE,
				errmsg("monitor \"%s\" puts rows in the wrong hemisphere", c->definition.name),
				errdetail("Their coordinates have no sign, and another column says west or south."),
				errhint("Watch again with %s.",
						surge_word_axes(x != NULL ? x : expression[SURGE_FIELD_X],
										y != NULL ? y : expression[SURGE_FIELD_Y])));
}

/* Seen along the Earth's axis, the south lies on the north, and no box is square on the ground. */
static void
advise_on_geocentric(const SurgeCase *c)
{
	const char *hint = geocentric_hint(c);

	if (hint != NULL)
		ereport(NOTICE, errmsg("the places in table \"%s\" are not on a plane", c->table),
				errhint("%s", hint));
}

/* Within 90 degrees of Greenwich a swap leaves every value in range, and only names show it. */
static void
advise_on_names(const SurgeCase *c)
{
	const char *x = c->definition.expression[SURGE_FIELD_X];
	const char *y = c->definition.expression[SURGE_FIELD_Y];
	const char *location = c->definition.expression[SURGE_FIELD_LOCATION];
	ListCell *cell;
	int srid;

	if (count_on_earth(c, 0, true) < 0.9 * count_on_earth(c, 0, false))
		return;
	if (location == NULL)
	{
		if (surge_names_are_lon_lat(y, x))
			ereport(NOTICE,
					errmsg("monitor \"%s\" takes %s for the longitude and %s for the latitude",
						   c->definition.name, x, y),
					hint_at_swap(swapped_arguments(c)));
		return;
	}

	/* Where the table has the place twice, the values tell more than the location's name. */
	foreach(cell, surge_choose_list_places(c->definition.source))
	{
		const SurgePlace *pair = lfirst(cell);

		x = pair->sql[SURGE_FIELD_X];
		y = pair->sql[SURGE_FIELD_Y];
		if (x == NULL || !surge_names_are_lon_lat(x, y))
			continue;
		if (has_for_x(c, x))
			return;
		if (!has_for_x(c, y))
			continue;
		ereport(NOTICE, errmsg("monitor \"%s\" takes %s for the longitude", c->definition.name, y),
				errdetail("Its values are the first coordinate of %s.", location),
				hint_at_swap(pair->arguments));
		return;
	}
	srid = surge_locator_srid(c->extractor->locator);
	if (c->extractor->fields[SURGE_FIELD_LOCATION].state == NULL &&
		(srid == SURGE_NO_SRID || srid == SURGE_EARTH_SRID) &&
		surge_name_axis_order(location) == SURGE_LATITUDE_FIRST)
		ereport(NOTICE,
				errmsg("monitor \"%s\" takes the first coordinate of %s for the longitude",
					   c->definition.name, location),
				errdetail("The column's name says that the latitude comes first."),
				errhint("If it does, the axes are swapped.  Watch again with %s.",
						swapped_arguments(c)));
}

static void
advise_on_size(const SurgeCase *c)
{
	const SurgeSize *size = &c->extractor->spec.size;
	double far = get_float8_infinity();
	SurgeArea data = {true, far, far, -far, -far};
	int count = 0;
	double share;

	for (int i = 0; i < c->sample.count; i++)
	{
		const SurgeRow *row = &c->sample.rows[i].row;

		if (c->sample.rows[i].skip != SURGE_USABLE)
			continue;
		data = (SurgeArea){true, Min(data.west, row->x), Min(data.south, row->y),
						   Max(data.east, row->x), Max(data.north, row->y)};
		count++;
	}

	/* The less that we have seen, the smaller a part of one box it has to fill. */
	share = Max((data.east - data.west) / size->width, (data.north - data.south) / size->height);
	if (share <= 0 || share >= (count < SURGE_ENOUGH_ROWS ? 0.01 : c->sample.whole ? 1 : 0.5))
		return;
	ereport(
		NOTICE,
		errmsg("size \"%s\" is wider than all the data %s table \"%s\"",
			   c->definition.settings.size, c->sample.whole ? "in" : "sampled from", c->table),
		errdetail("The rows span %g by %g, and a size with no unit is in the coordinates' own.",
				  data.east - data.west, data.north - data.south),
		c->extractor->srid == 0 && data.west >= -180 && data.east <= 360 && data.south >= -90 &&
				data.north <= 90
			? errhint("If they are longitude and latitude, give the size a unit, as in '500 m'.")
			: errhint("Give a smaller size."));
}

bool
surge_advise_on_places(const SurgeCase *c)
{
	if (c->extractor->spec.size.unit == SURGE_PLANE)
	{
		advise_on_geocentric(c);
		advise_on_size(c);
	}
	else if (advise_on_latitudes(c))
		return true;
	else
	{
		advise_on_radians(c);
		advise_on_hemispheres(c);
		advise_on_names(c);
	}
	return false;
}
