/*
 * map_points.c
 *		surge.map of collected rows and regions, whose windows are not known.
 */
#include "postgres.h"

#include "utils/array.h"
#include "utils/builtins.h"

#include "api/map/map.h"
#include "api/values/points.h"

PG_FUNCTION_INFO_V1(surge_map_points);

static SurgeRankedRegion *
read_regions(ArrayType *array, SurgeMap *map)
{
	int count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
	ArrayIterator iterator = array_create_iterator(array, 0, NULL);
	SurgeRankedRegion *regions;
	Datum value;
	bool isnull;

	if (count > SURGE_MAX_K)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("cannot draw %d regions on one map", count),
				errhint("Pass at most %d, such as those with the highest scores.", SURGE_MAX_K));

	map->regions = regions = palloc(count * sizeof(SurgeRankedRegion));
	while (array_iterate(iterator, &value, &isnull))
	{
		SurgeRankedRegion *region = &regions[map->nregions];

		if (isnull || !surge_region_read(value, region))
			continue;
		if (region->srid != regions[0].srid)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("cannot draw regions with SRIDs %d and %d on one map", regions[0].srid,
						   region->srid),
					errhint("Pass only regions that were found among these rows."));
		map->earth = region->srid == SURGE_EARTH_SRID;
		map->one_moment &= region->as_of == regions[0].as_of;
		map->nregions++;
	}
	return regions;
}

/* The regions of one answer: later rows had no part in it, and are left out. */
static void
split_at_one_moment(SurgeMap *map, SurgeRows *rows, int64 window)
{
	int64 as_of = map->regions[0].as_of;
	SurgeMapLayer *current = &map->layers[SURGE_LAYER_CURRENT];
	SurgeMapLayer *past = &map->layers[SURGE_LAYER_PAST];

	*current = surge_map_take(rows, as_of - window, as_of);
	current->caption = psprintf("the last %s", surge_map_period(window));
	*past = surge_map_take(rows, PG_INT64_MIN, as_of);
	past->caption = "earlier";
}

/* Regions from all through a history: a row is current if it was so for any of them. */
static void
split_at_many_moments(SurgeMap *map, SurgeRows *rows, int64 window)
{
	SurgeMapLayer *current = &map->layers[SURGE_LAYER_CURRENT];

	current->rows = rows->rows;
	for (int i = 0; i < map->nregions; i++)
		current->count +=
			surge_map_take(rows, map->regions[i].as_of - window, map->regions[i].as_of).count;
	current->caption = psprintf("the %s up to a region", surge_map_period(window));
	map->layers[SURGE_LAYER_PAST] = (SurgeMapLayer){rows->rows, rows->count, "other times"};
}

Datum
surge_map_points(PG_FUNCTION_ARGS)
{
	SurgeMap map = {.title = "Bursty regions", .subtitle = "", .one_moment = true};
	SurgeRows rows = {0};
	SurgeRankedRegion *regions = NULL;
	int64 window = 0;

	if (!PG_ARGISNULL(1))
		regions = read_regions(PG_GETARG_ARRAYTYPE_P(1), &map);
	if (!PG_ARGISNULL(0))
		rows = surge_points_rows(PG_GETARG_DATUM(0), map.earth ? SURGE_DEGREES : SURGE_PLANE);
	if (map.nregions > 0)
	{
		map.subtitle =
			map.one_moment ? surge_map_time(map.regions[0].as_of) : "each at its own time";
		window = surge_map_infer_window(&rows, map.regions, map.nregions);
	}

	/* Ranks from different moments would repeat, and tell no label from another. */
	for (int i = 0; i < map.nregions && !map.one_moment; i++)
		regions[i].rank = i + 1;

	if (window == 0)
		map.layers[SURGE_LAYER_PAST] = (SurgeMapLayer){rows.rows, rows.count, "all rows"};
	else if (map.one_moment)
		split_at_one_moment(&map, &rows, window);
	else
		split_at_many_moments(&map, &rows, window);
	PG_RETURN_TEXT_P(cstring_to_text(surge_map_svg(&map)));
}
