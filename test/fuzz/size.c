/*
 * size.c
 *		Any text is either a size within the limits, or refused with a sentence.
 */
#include "fuzz.h"

#include <stdio.h>

#include "engine/model/size.h"
#include "engine/model/space.h"

static void
check_side(double side)
{
	assert(side >= 1.0 / SURGE_STEPS && side <= SURGE_MAX_COORDINATE);
}

/* Written out in full, a size reads back as itself. */
static void
check_round_trip(const SurgeSize *size)
{
	static const char *const units[] = {
		[SURGE_PLANE] = "", [SURGE_DEGREES] = "deg", [SURGE_METRES] = "m"};
	char text[80];
	SurgeSize again;
	const char *problem;

	(void) snprintf(text, sizeof(text), "%.17g x %.17g %s", size->width, size->height,
					units[size->unit]);
	problem = surge_size_parse(text, &again);
	assert(problem == NULL);
	assert(again.unit == size->unit && again.width == size->width && again.height == size->height);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = fuzz_string(data, size);
	SurgeSize parsed;
	const char *problem = surge_size_parse(text, &parsed);

	if (problem != NULL)
		assert(problem[strlen(problem) - 1] == '.');
	else
	{
		check_side(parsed.width);
		check_side(parsed.height);
		check_round_trip(&parsed);
	}
	free(text);
	return 0;
}
