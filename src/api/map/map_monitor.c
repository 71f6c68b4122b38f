/*
 * map_monitor.c
 *		surge.map of a monitor, whose windows are known.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "api/map/map.h"
#include "read/read.h"

PG_FUNCTION_INFO_V1(surge_map_monitor);

static const char *
past_caption(const SurgeSpec *spec)
{
	if (spec->past_offset == spec->window)
		return psprintf("past: the %s before", surge_map_period(spec->past_window));
	return psprintf("past: %s, %s ago", surge_map_duration(spec->past_window),
					surge_map_duration(spec->past_offset));
}

Datum
surge_map_monitor(PG_FUNCTION_ARGS)
{
	const char *name = text_to_cstring(PG_GETARG_TEXT_PP(0));
	SurgeRowsAndAnswer both = surge_read_rows_and_answer(name);
	const SurgeSpec *spec = &both.spec;
	const SurgeAnswer *answer = &both.answer;
	SurgeRankedRegion *regions = palloc(answer->count * sizeof(SurgeRankedRegion));
	SurgeMap map = {.title = name,
					.subtitle = surge_map_time(answer->as_of),
					.earth = spec->size.unit != SURGE_PLANE,
					.one_moment = true,
					.regions = regions,
					.nregions = answer->count};
	SurgeMapLayer *current = &map.layers[SURGE_LAYER_CURRENT];
	SurgeMapLayer *past = &map.layers[SURGE_LAYER_PAST];

	for (int i = 0; i < answer->count; i++)
		regions[i] = (SurgeRankedRegion){i + 1, answer->regions[i], answer->srid, answer->as_of};

	*current = surge_map_take(&both.rows, answer->as_of - spec->window, answer->as_of);
	*past = surge_map_take(&both.rows, answer->as_of - surge_spec_reach(spec),
						   answer->as_of - spec->past_offset);
	current->caption = psprintf("current: the last %s", surge_map_period(spec->window));
	past->caption = past_caption(spec);
	PG_RETURN_TEXT_P(cstring_to_text(surge_map_svg(&map)));
}
