/*
 * geojson.c
 *		A region as a GeoJSON Feature (RFC 7946).
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "common/shortest_dec.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/json.h"
#include "utils/timestamp.h"

#include "api/values/region.h"
#include "engine/model/space.h"

PG_FUNCTION_INFO_V1(surge_geojson);

/* The shortest text that reads back as the value, whatever extra_float_digits says. */
static const char *
number(double value)
{
	return double_to_shortest_decimal(value);
}

/* Rounding to the lattice keeps 180.1 - 360 from coming out as -179.90000000000001. */
static double
wrapped(double longitude, double circles)
{
	if (circles == 0)
		return longitude;
	return rint((longitude - 360 * circles) * SURGE_STEPS) / SURGE_STEPS;
}

/* Bring a box within the globe's coordinates.  One across the antimeridian gets west > east. */
static SurgeRegion
on_globe(SurgeRegion box)
{
	box.south = Max(box.south, -90);
	box.north = Min(box.north, 90);
	if (box.east - box.west >= 360)
	{
		box.west = -180;
		box.east = 180;
	}
	box.west = wrapped(box.west, floor((box.west + 180) / 360));
	box.east = wrapped(box.east, ceil((box.east - 180) / 360));
	return box;
}

/* One ring, counterclockwise as the RFC asks. */
static void
append_polygon(StringInfo json, double west, double east, const SurgeRegion *box)
{
	const char *w = number(west);
	const char *s = number(box->south);
	const char *e = number(east);
	const char *n = number(box->north);

	appendStringInfo(json, "[[[%s,%s],[%s,%s],[%s,%s],[%s,%s],[%s,%s]]]", w, s, e, s, e, n, w, n, w,
					 s);
}

static void
append_geometry(StringInfo json, const SurgeRegion *box)
{
	if (box->west <= box->east)
	{
		appendStringInfoString(json, "{\"type\":\"Polygon\",\"coordinates\":");
		append_polygon(json, box->west, box->east, box);
		appendStringInfoChar(json, '}');
		return;
	}
	appendStringInfoString(json, "{\"type\":\"MultiPolygon\",\"coordinates\":[");
	append_polygon(json, box->west, 180, box);
	appendStringInfoChar(json, ',');
	append_polygon(json, -180, box->east, box);
	appendStringInfoString(json, "]}");
}

static void
append_properties(StringInfo json, const SurgeRankedRegion *ranked)
{
	const SurgeRegion *region = &ranked->region;
	const int utc = 0;

	appendStringInfo(json, "{\"rank\":%d,\"score\":%s,\"srid\":%d,", ranked->rank,
					 number(region->score), ranked->srid);
	appendStringInfo(json, "\"current_weight\":%s,\"past_weight\":%s,",
					 number(region->current_weight), number(region->past_weight));
	appendStringInfo(json, "\"current_count\":%lld,\"past_count\":%lld,",
					 (long long) region->current_count, (long long) region->past_count);
	appendStringInfo(
		json, "\"as_of\":\"%s\"}",
		JsonEncodeDateTime(NULL, TimestampTzGetDatum(ranked->as_of), TIMESTAMPTZOID, &utc));
}

Datum
surge_geojson(PG_FUNCTION_ARGS)
{
	SurgeRankedRegion ranked;
	SurgeRegion box;
	StringInfoData json;

	if (!surge_region_read(PG_GETARG_DATUM(0), &ranked))
		PG_RETURN_NULL();
	box = ranked.srid == SURGE_EARTH_SRID ? on_globe(ranked.region) : ranked.region;

	initStringInfo(&json);
	appendStringInfo(&json,
					 "{\"type\":\"Feature\",\"bbox\":[%s,%s,%s,%s],\"geometry\":", number(box.west),
					 number(box.south), number(box.east), number(box.north));
	append_geometry(&json, &box);
	appendStringInfoString(&json, ",\"properties\":");
	append_properties(&json, &ranked);
	appendStringInfoChar(&json, '}');
	return DirectFunctionCall1(jsonb_in, CStringGetDatum(json.data));
}
