/*
 * map_monitor.c
 *		surge.map of a monitor, whose windows are known.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "utils/timestamp.h"

#include "api/arguments.h"
#include "api/map/map.h"
#include "read/read.h"
#include "read/read_keys.h"

/* How the text form of every surge.points value begins. */
#define POINTS_TEXT_START "U1JHU"

PG_FUNCTION_INFO_V1(surge_map_monitor);
PG_FUNCTION_INFO_V1(surge_map_of_key);

static const char *
past_caption(const SurgeSpec *spec)
{
	if (spec->past_offset == spec->window)
		return psprintf("past: the %s before", surge_map_period(spec->past_window));
	return psprintf("past: %s, %s ago", surge_map_duration(spec->past_window),
					surge_map_duration(spec->past_offset));
}

static text *
draw(const char *title, const SurgeSpec *spec, SurgeRows rows, const SurgeAnswer *answer)
{
	SurgeRankedRegion *regions = palloc(answer->count * sizeof(SurgeRankedRegion));
	SurgeMap map = {.title = title,
					.subtitle = surge_map_time(answer->as_of),
					.earth = spec->size.unit != SURGE_PLANE,
					.one_moment = true,
					.regions = regions,
					.nregions = answer->count};
	SurgeMapLayer *current = &map.layers[SURGE_LAYER_CURRENT];
	SurgeMapLayer *past = &map.layers[SURGE_LAYER_PAST];

	for (int i = 0; i < answer->count; i++)
		regions[i] = (SurgeRankedRegion){i + 1, answer->regions[i], answer->srid, answer->as_of};

	*current = surge_map_take(&rows, answer->as_of - spec->window, answer->as_of);
	*past = surge_map_take(&rows, answer->as_of - surge_spec_reach(spec),
						   answer->as_of - spec->past_offset);
	current->caption = psprintf("current: the last %s", surge_map_period(spec->window));
	past->caption = past_caption(spec);
	return cstring_to_text(surge_map_svg(&map));
}

Datum
surge_map_monitor(PG_FUNCTION_ARGS)
{
	SurgeMonitor *monitor = surge_read_open(surge_required_text(fcinfo, 0, "monitor"));
	const char *name = monitor->definition.name;
	const char *text = surge_optional_text(fcinfo, 1);
	const SurgeLabel *key;
	SurgeAnswer answer;
	SurgeRows rows;

	if (PG_NARGS() == 1)
		surge_read_refuse_keys(monitor, "surge.map(monitor, key)");
	key = surge_read_key(monitor, text);
	rows = surge_read_rows(monitor, key, NULL, &answer);
	if (answer.as_of == SURGE_NO_TIME)
		answer.as_of = GetCurrentTimestamp();
	if (key != NULL)
		name = psprintf("%s: %s", name, text != NULL ? text : "no key");
	PG_RETURN_TEXT_P(draw(name, &surge_monitor_extractor(monitor)->spec, rows, &answer));
}

static bool
is_points_text(const char *text)
{
	return text == NULL || (strncmp(text, POINTS_TEXT_START, strlen(POINTS_TEXT_START)) == 0 &&
							surge_monitor_find(text) == NULL);
}

static Datum
map_points_from_text(FunctionCallInfo fcinfo)
{
	Oid types[] = {TEXTOID, TEXTOID};
	Datum values[] = {PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)};
	char nulls[] = {PG_ARGISNULL(0) ? 'n' : ' ', PG_ARGISNULL(1) ? 'n' : ' '};
	Datum picture;
	bool isnull;

	SPI_connect();
	if (SPI_execute_with_args("SELECT surge.map($1::surge.points, $2::surge.region[])", 2, types,
							  values, nulls, true, 1) != SPI_OK_SELECT)
		elog(ERROR, "could not draw the points");
	picture = SPI_datumTransfer(
		SPI_getbinval(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1, &isnull), false, -1);
	SPI_finish();
	return picture;
}

/*
 * Under a name that 0.1.0's library lacks, since that would ignore the key.  Two untyped arguments
 * resolve to this function, even where they are a driver's text for points and regions.
 */
Datum
surge_map_of_key(PG_FUNCTION_ARGS)
{
	if (is_points_text(surge_optional_text(fcinfo, 0)))
		return map_points_from_text(fcinfo);
	surge_require_twin(fcinfo);
	return surge_map_monitor(fcinfo);
}
