/*
 * size.c
 *		Any text is either a size or a range within the limits, or refused with a sentence.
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
	SurgeSize last;
	const char *problem;

	(void) snprintf(text, sizeof(text), "%.17g x %.17g %s", size->width, size->height,
					units[size->unit]);
	problem = surge_size_parse(text, &again, &last);
	assert(problem == NULL && last.width == 0);
	assert(again.unit == size->unit && again.width == size->width && again.height == size->height);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = fuzz_string(data, size);
	SurgeSize first;
	SurgeSize last;
	const char *problem = surge_size_parse(text, &first, &last);

	if (problem != NULL)
		assert(problem[strlen(problem) - 1] == '.');
	else
	{
		SurgeSize sizes[SURGE_MAX_SIZES];
		int count = surge_size_list(&first, &last, sizes);

		assert(count <= SURGE_MAX_SIZES);
		for (int i = 0; i < count; i++)
		{
			assert(sizes[i].unit == first.unit);
			assert(i == 0 || sizes[i].width > sizes[i - 1].width);
			check_side(sizes[i].width);
			check_side(sizes[i].height);
		}
		check_round_trip(&sizes[0]);
		check_round_trip(&sizes[count - 1]);
	}
	free(text);
	return 0;
}
