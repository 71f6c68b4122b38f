/*
 * space_test.c
 *		The lattice against float8, and boxes in metres against the ellipsoid.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "check.h"
#include "engine/model/area.h"
#include "engine/model/space.h"
#include "scenario.h"

#define RADIANS (M_PI / 180)

/* A decimal of up to fifteen digits is on a line, and the float8 just below it is not. */
static void
test_decimals(void)
{
	int places = (int) random_between(6, 9);
	int64_t limit = (int64_t) pow(10, (double) random_between(1, 15));
	int64_t digits = one_in(4) ? limit - random_below(3) : random_below(limit);
	int64_t position;
	char text[32];
	double value;

	digits *= one_in(2) ? 1 : -1;
	position = digits * (int64_t) pow(10, 9 - places);
	(void) snprintf(text, sizeof(text), "%llde-%d", (long long) digits, places);
	check_note("%s", text);
	value = strtod(text, NULL);
	CHECK(surge_lattice_floor(value) == position);
	CHECK(surge_lattice_value(position) == value);
	CHECK(surge_lattice_floor(nextafter(value, -INFINITY)) < position);
	CHECK(surge_lattice_floor(nextafter(value, INFINITY)) == position);
}

static double
any_float8(void)
{
	return ldexp((double) random_below(INT64_C(1) << 53), (int) random_between(-95, -24));
}

/* Comparing positions agrees with comparing float8, wherever the edge is. */
static void
test_comparisons(void)
{
	double value = one_in(2) ? any_float8() : -any_float8();
	int64_t position = surge_lattice_floor(value);
	int64_t edge = position + (one_in(2) ? random_between(-2, 2) : random_between(-1100, 1100));

	check_note("%a against %lld", value, (long long) edge);
	CHECK((value >= surge_lattice_value(edge)) == (position >= edge));
}

static void
test_unsnap(void)
{
	SurgeRow row = {7, any_float8(), -any_float8(), any_float8()};
	SurgeUnit unit = row.x <= 360 && row.y >= -90 ? SURGE_DEGREES : SURGE_PLANE;
	SurgeSpace space;
	SurgeSpot spot;
	SurgeSpot again;

	surge_space_init(&space, &(SurgeSize){unit, 1, 1});
	row.y = fabs(row.y);
	spot = surge_space_snap(&space, &row);
	CHECK(fabsl(spot.weight - row.weight * 1e9L) <= 0.6L);
	row = surge_space_unsnap(&spot, row.ts);
	again = surge_space_snap(&space, &row);
	CHECK(surge_row_check(&row, unit) == SURGE_USABLE);
	CHECK(again.x == spot.x && again.y == spot.y && again.weight == spot.weight);
}

/* A row on the east edge of a wide box is outside it, although "x + 360" rounds. */
static void
test_wrapped_edge(void)
{
	SurgeSpec spec = make_spec((SurgeSize){SURGE_DEGREES, 300, 1}, 0, SURGE_EXACT);
	int64_t east = random_between(-179 * BILLION, 119 * BILLION);
	SurgeRow on_edge = make_fact(0, east, 1, BILLION).row;
	SurgeRow inside = make_fact(0, east - 1, 1, BILLION).row;
	SurgeSpace space;
	SurgeRegion region;

	surge_space_init(&space, &spec.size);
	surge_space_report(&space, &spec,
					   &(SurgeBox){east + 60 * BILLION, 0, 300 * BILLION, space.height},
					   &(SurgeTotals){0}, &region);
	CHECK(oracle_holds(&region, SURGE_DEGREES, &inside));
	CHECK(!oracle_holds(&region, SURGE_DEGREES, &on_edge));
}

static void
test_area_edges(void)
{
	SurgeArea area = {true, 200.1, -1, 300.1, 1};
	SurgeArea everywhere = {true, -INFINITY, -1e300, INFINITY, 1e300};
	static const double inside[] = {200.1, -159.9, 300.1, -59.9};
	static const double outside[] = {200.099999, -159.900001, 300.100001, -59.899999};

	for (size_t i = 0; i < lengthof(inside); i++)
	{
		CHECK(surge_area_holds(&area, SURGE_DEGREES, &(SurgeRow){0, inside[i], 1, 1}));
		CHECK(!surge_area_holds(&area, SURGE_DEGREES, &(SurgeRow){0, inside[i], 1.000000001, 1}));
		CHECK(!surge_area_holds(&area, SURGE_DEGREES, &(SurgeRow){0, outside[i], 0, 1}));
	}
	CHECK(!surge_area_holds(&area, SURGE_PLANE, &(SurgeRow){0, -100, 0, 1}));
	CHECK(surge_area_holds(&everywhere, SURGE_PLANE, &(SurgeRow){0, -1e9, 1e9, 1}));
}

/* The length of a line that is straight in longitude and latitude, as chords through WGS 84. */
static double
true_length(double x0, double y0, double x1, double y1)
{
	const double major = 6378137;
	const double minor = 6356752.314245;
	const int chords = 32;
	double last[3] = {0, 0, 0};
	double length = 0;

	for (int i = 0; i <= chords; i++)
	{
		double lon = (x0 + (x1 - x0) * i / chords) * RADIANS;
		double lat = (y0 + (y1 - y0) * i / chords) * RADIANS;
		double scale = hypot(major * cos(lat), minor * sin(lat));
		double across = major * major * cos(lat) / scale;
		double here[3] = {across * cos(lon), across * sin(lon), minor * minor * sin(lat) / scale};

		if (i > 0)
			length += hypot(hypot(here[0] - last[0], here[1] - last[1]), here[2] - last[2]);
		for (int axis = 0; axis < 3; axis++)
			last[axis] = here[axis];
	}
	return length;
}

static void
test_true_metres(void)
{
	static const double sides[] = {0.01, 1, 500, 10000, 50000, 50000};
	SurgeSize size = {SURGE_METRES, ONE_OF(sides), ONE_OF(sides)};
	SurgeSpec spec = make_spec(size, 0.5, (SurgeMethod) random_below(3));
	int64_t y = random_between(one_in(2) ? 0 : 59 * BILLION, 60 * BILLION) * (one_in(2) ? 1 : -1);
	Fact fact = make_fact(0, random_between(-180 * BILLION, 180 * BILLION - 1), y, BILLION);
	SurgeRegion box;
	double x_middle;
	double y_middle;

	CHECK(solve_facts(&spec, &fact, 1, 0, 1, &box) == 1);
	x_middle = (box.west + box.east) / 2;
	y_middle = (box.south + box.north) / 2;
	CHECK(fabs(true_length(box.west, y_middle, box.east, y_middle) / size.width - 1) < 0.01);
	CHECK(fabs(true_length(x_middle, box.south, x_middle, box.north) / size.height - 1) < 0.01);
	if (spec.method == SURGE_EXACT)
		CHECK(fabs(y_middle - fact.row.y) < 2e-9 &&
			  fabs(remainder(x_middle - fact.row.x, 360)) < 2e-9);
}

/* The table in docs/coordinates.md: no width errs by more, and some errs by nearly as much. */
static void
test_documented_errors(void)
{
	static const double latitudes[] = {40, 60, 70, 80, 85, 89};
	static const struct
	{
		double side;
		double percent[lengthof(latitudes)];
	} table[] = {
		{500, {0.01, 0.01, 0.02, 0.03, 0.05, 0.3}},
		{50e3, {0.4, 0.7, 1.1, 2.3, 4.7, 28}},
		{200e3, {1.3, 2.7, 4.4, 8.3, 17, 53}},
		{1000e3, {5.4, 16, 24, 50, 50, NAN}},
	};

	for (size_t i = 0; i < lengthof(table) * lengthof(latitudes); i++)
	{
		double side = table[i / lengthof(latitudes)].side;
		double limit = table[i / lengthof(latitudes)].percent[i % lengthof(latitudes)];
		double worst = 0;
		SurgeSpace space;

		if (isnan(limit))
			continue;
		surge_space_init(&space, &(SurgeSize){SURGE_METRES, side, side});
		for (int64_t step = 0; step < 4000; step++)
		{
			int64_t middle =
				(int64_t) (latitudes[i % lengthof(latitudes)] * 1e9) - step * space.height / 2000;
			int64_t band = surge_floor_div(middle - space.height / 2, space.height);
			double width = (double) surge_space_width(&space, band) / 1e9;
			double y = (double) middle / 1e9;

			/* A thousandth of the width, so that the chords hug the parallel. */
			worst = fmax(worst, 100 * fabs(1000 * true_length(0, y, width / 1000, y) / side - 1));
		}
		CHECK_THAT(worst <= limit && worst > 0.7 * limit - 0.01, "%g m errs by %g%%, not %g%%",
				   side, worst, limit);
	}
}

/* The searches size their arrays by this. */
static void
test_polar_bands(void)
{
	SurgeSize size = {SURGE_METRES, 0.01 * pow(4e9, (double) random_below(1001) / 1000),
					  0.01 * pow(2e9, (double) random_below(1001) / 1000)};
	SurgeSpace space;
	int64_t pole;

	surge_space_init(&space, &size);
	pole = 90 * BILLION / space.height * (one_in(2) ? 1 : -1);
	for (int64_t band = pole - 4; band <= pole + 4; band++)
	{
		int64_t width = surge_space_width(&space, band);
		int64_t next = surge_space_width(&space, band + 1);

		CHECK(width > 0 && width <= SURGE_CIRCLE);
		CHECK(width <= 3 * next + 3 && next <= 3 * width + 3);
	}
}

/* A row in the way stops a box just short of it, and along that axis alone. */
static void
test_blocked_centring(void)
{
	const SurgeMember near[] = {{{50, 50, 1}, false}, {{60, 54, 1}, false}, {{20, 50, 0}, true}};
	SurgeSpace space;
	SurgeBox box;

	surge_space_init(&space, &(SurgeSize){SURGE_PLANE, 100e-9, 100e-9});
	box = surge_space_centre(&space, (SurgeBox){50, 50, 100, 100}, near, 2);
	CHECK(box.west == 5 && box.south == 2);
	box = surge_space_centre(&space, (SurgeBox){50, 50, 100, 100}, near, 3);
	CHECK(box.west == 21 && box.south == 2);
}

const Test space_tests[] = {
	{"lattice: decimals lie on lines", test_decimals, 50000},
	{"lattice: integers compare as float8 does", test_comparisons, 200000},
	{"lattice: a spot's row snaps back to it", test_unsnap, 100000},
	{"lattice: rows on an edge across the antimeridian", test_wrapped_edge, 1000},
	{"area: edges are inside, however written", test_area_edges, 0},
	{"metres: within 1% to 50 km and 60 degrees", test_true_metres, 5000},
	{"metres: the documented errors further out", test_documented_errors, 0},
	{"metres: bands at the poles", test_polar_bands, 5000},
	{"centring: stops short of a row in the way", test_blocked_centring, 0},
	{NULL, NULL, 0},
};
