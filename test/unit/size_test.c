/*
 * size_test.c
 *		Sizes as people write them, and rows that cannot be used.
 */
#include <math.h>
#include <string.h>

#include "check.h"
#include "engine/model/row.h"

static void
test_spellings(void)
{
	static const struct
	{
		const char *text;
		SurgeSize size;
	} cases[] = {
		{"500 m", {SURGE_METRES, 500, 500}},
		{"500m", {SURGE_METRES, 500, 500}},
		{" \t500\xc2\xa0Metres\n", {SURGE_METRES, 500, 500}},
		{"2 km x 1 km", {SURGE_METRES, 2000, 1000}},
		{"2 x 1 km", {SURGE_METRES, 2000, 1000}},
		{"2KMX500M", {SURGE_METRES, 2000, 500}},
		{"2 \xc3\x97 1 kilometers", {SURGE_METRES, 2000, 1000}},
		{"3 miles by 100 yd", {SURGE_METRES, 4828.032, 91.44}},
		{"0.5 mi", {SURGE_METRES, 804.672, 804.672}},
		{"800 ft", {SURGE_METRES, 243.84, 243.84}},
		{"1 nautical mile", {SURGE_METRES, 1852, 1852}},
		{"1 cm", {SURGE_METRES, 0.01, 0.01}},
		{"0.01 deg", {SURGE_DEGREES, 0.01, 0.01}},
		{".5\xc2\xb0x2.\xc2\xb0", {SURGE_DEGREES, 0.5, 2}},
		{"360 x 180 DEGREES", {SURGE_DEGREES, 360, 180}},
		{"10", {SURGE_PLANE, 10, 10}},
		{"10 x 4", {SURGE_PLANE, 10, 4}},
		{"+1e9*1E-9", {SURGE_PLANE, 1e9, 1e-9}},
		{"00000000000000000000000000000000000000000000000012.5", {SURGE_PLANE, 12.5, 12.5}},
		{"1000000000000000000000000000000000000000000000000e-48", {SURGE_PLANE, 1, 1}},
		{"0.33333333333333333333333333333333333333333333333333", {SURGE_PLANE, 1.0 / 3, 1.0 / 3}},
	};

	for (size_t i = 0; i < lengthof(cases); i++)
	{
		SurgeSize size;
		SurgeSize last;

		check_note("'%s'", cases[i].text);
		CHECK(surge_size_parse(cases[i].text, &size, &last) == NULL);
		CHECK(last.width == 0 && last.height == 0);
		CHECK(size.unit == cases[i].size.unit);
		CHECK(nearly(size.width, cases[i].size.width) && nearly(size.height, cases[i].size.height));
	}
}

static void
test_ranges(void)
{
	static const struct
	{
		const char *text;
		SurgeUnit unit;
		double shape;
		double widths[SURGE_MAX_SIZES + 1];
	} cases[] = {
		{"250 m to 2 km", SURGE_METRES, 1, {250, 500, 1000, 2000}},
		{"250 to 500 m", SURGE_METRES, 1, {250, 500}},
		{"300mTO1km", SURGE_METRES, 1, {300, 600, 1000}},
		{"100 m to 3.2 km", SURGE_METRES, 1, {100, 200, 400, 800, 1600, 3200}},
		{"660 ft to 0.5 mi", SURGE_METRES, 1, {201.168, 402.336, 804.672}},
		{"2 x 1 to 6 x 3 km", SURGE_METRES, 0.5, {2000, 4000, 6000}},
		{"1000 m to 1 km", SURGE_METRES, 1, {1000}},
		{"0.1 to 0.3\xc2\xb0", SURGE_DEGREES, 1, {0.1, 0.2, 0.3}},
		{"10 to 11", SURGE_PLANE, 1, {10, 11}},
		{"1 x 3 to 4 x 12", SURGE_PLANE, 3, {1, 2, 4}},
	};

	for (size_t i = 0; i < lengthof(cases); i++)
	{
		SurgeSize first;
		SurgeSize last;
		SurgeSize sizes[SURGE_MAX_SIZES];
		int count;

		check_note("'%s'", cases[i].text);
		CHECK(surge_size_parse(cases[i].text, &first, &last) == NULL);
		count = surge_size_list(&first, &last, sizes);
		CHECK(count <= SURGE_MAX_SIZES && cases[i].widths[count] == 0);
		for (int j = 0; j < count; j++)
			CHECK(sizes[j].unit == cases[i].unit && nearly(sizes[j].width, cases[i].widths[j]) &&
				  nearly(sizes[j].height, cases[i].widths[j] * cases[i].shape));
	}
}

static void
test_refusals(void)
{
	static const char *const cases[][2] = {
		{" ", "empty"},
		{"m", "number"},
		{"nan", "number"},
		{"inf km", "number"},
		{"10 x", "number"},
		{".", "number"},
		{"0 m", "greater than zero"},
		{"0x10", "greater than zero"},
		{"5 x -1", "greater than zero"},
		{"1,5 km", "comma"},
		{"5 parsecs", "unit is not"},
		{"5 mm", "unit is not"},
		{"5 minutes", "unit is not"},
		{"1e", "unit is not"},
		{"2 km x 1", "needs one too"},
		{"2 km x 1 deg", "both"},
		{"1 x 2 x 3", "one number"},
		{"1 000 m", "one number"},
		{"1.2.3", "one number"},
		{"0.009 m", "1 cm"},
		{"40001 x 1 km", "40000 km"},
		{"1 x 20001 km", "20000 km"},
		{"361 x 1 deg", "360"},
		{"181 deg", "180"},
		{"1e-10", "1e-9"},
		{"1.1e9", "1e9"},
		{"1e99999999999999999999", "1e9"},
		{"2 km to 250 m", "backwards"},
		{"250 to 2 km", "backwards"},
		{"250 m to 2 x 1 km", "same shape"},
		{"250 m to 1 deg", "both"},
		{"250 m to 500", "needs one too"},
		{"100 m to 3201 m", "more than 6"},
		{"1e-9 to 1e9", "more than 6"},
		{"100 to 200 deg", "180"},
		{"1 to", "number"},
		{"to 1", "number"},
		{"1 to 2 to 4", "two sizes"},
		{"250-500 m", "two sizes"},
		{"250 m \xe2\x80\x93 2 km", "two sizes"},
		{"5 tons", "unit is not"},
	};

	for (size_t i = 0; i < lengthof(cases); i++)
	{
		SurgeSize size;
		SurgeSize last;
		const char *reason = surge_size_parse(cases[i][0], &size, &last);

		check_note("'%s'", cases[i][0]);
		CHECK(reason != NULL);
		CHECK_THAT(strstr(reason, cases[i][1]) != NULL, "%s", reason);
	}
}

static void
test_unusable_rows(void)
{
	static const struct
	{
		SurgeRow row;
		const char *on_earth;
		const char *on_plane;
	} cases[] = {
		{{0, -180, 90, 0}, "usable", "usable"},
		{{SURGE_MAX_TIME, 360, -90, 1e9}, "usable", "usable"},
		{{0, 0, 1e-300, -0.0}, "usable", "usable"},
		{{0, 0, -0.0, 1}, "zero_zero", "usable"},
		{{0, 1, 90.000001, 1}, "bad_latitude", "usable"},
		{{0, -180.000001, 1, 1}, "bad_longitude", "usable"},
		{{0, 1e9, 1, 1}, "bad_longitude", "usable"},
		{{0, 1, -1.1e9, 1}, "bad_latitude", "past_limit"},
		{{0, 1, 1, 1.1e9}, "past_limit", "past_limit"},
		{{-SURGE_MAX_TIME - 1, 1, 1, 1}, "past_limit", "past_limit"},
		{{0, 1, 1, -1e-300}, "negative_weight", "negative_weight"},
		{{0, NAN, 1, 1}, "not_finite", "not_finite"},
		{{0, 1, INFINITY, 1}, "not_finite", "not_finite"},
		{{0, 1, 1, -INFINITY}, "not_finite", "not_finite"},
		{{INT64_MAX, 1, 1, 1}, "not_finite", "not_finite"},
		{{INT64_MIN, 1, 1, 1}, "not_finite", "not_finite"},
	};

	for (size_t i = 0; i < lengthof(cases); i++)
	{
		check_note("case %zu", i);
		for (SurgeUnit unit = SURGE_PLANE; unit <= SURGE_METRES; unit++)
			CHECK(strcmp(surge_skip_name(surge_row_check(&cases[i].row, unit)),
						 unit == SURGE_PLANE ? cases[i].on_plane : cases[i].on_earth) == 0);
	}
	for (SurgeSkip reason = SURGE_USABLE; reason < SURGE_SKIP_KINDS; reason++)
		CHECK(surge_skip_name(reason) != NULL);
}

const Test size_tests[] = {
	{"size: spellings", test_spellings, 0},
	{"size: ranges", test_ranges, 0},
	{"size: refusals give their reason", test_refusals, 0},
	{"row: unusable ones give their reason", test_unusable_rows, 0},
	{NULL, NULL, 0},
};
