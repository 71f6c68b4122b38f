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

		check_note("'%s'", cases[i].text);
		CHECK(surge_size_parse(cases[i].text, &size) == NULL);
		CHECK(size.unit == cases[i].size.unit);
		CHECK(nearly(size.width, cases[i].size.width) && nearly(size.height, cases[i].size.height));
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
	};

	for (size_t i = 0; i < lengthof(cases); i++)
	{
		SurgeSize size;
		const char *reason = surge_size_parse(cases[i][0], &size);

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
	{"size: refusals give their reason", test_refusals, 0},
	{"row: unusable ones give their reason", test_unusable_rows, 0},
	{NULL, NULL, 0},
};
