/*
 * location.c
 *		Reading a place from a single value: a point, a geometry or a geography.
 *
 * For boxes on Earth every place becomes a longitude and a latitude on WGS 84.  For boxes on a
 * plane the coordinates stay as they are.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/float.h"
#include "utils/geo_decls.h"
#include "utils/lsyscache.h"

#include "common/guard.h"
#include "common/local.h"
#include "definition/location.h"
#include "definition/postgis.h"
#include "engine/model/lattice.h"

#define WEB_MERCATOR_SRID 3857
#define WEB_MERCATOR_RADIUS 6378137.0

/* In lattice steps: about a micrometre, and several hundred times a transform's rounding error. */
#define TRANSFORM_TOLERANCE 0.01

typedef enum Conversion
{
	CONVERT_NOTHING,
	CONVERT_WEB_MERCATOR,
	CONVERT_BY_POSTGIS,
	CONVERT_WHOLE_SHAPE /* before its centroid is taken, which would lose Z */
} Conversion;

struct SurgeLocator
{
	SurgePostgis *postgis; /* NULL for the built-in point */
	int srid;
	int other_srid; /* that rows may have as well */
	Conversion conversion;
	Oid owner;
};

typedef struct Centroid
{
	const SurgeLocator *locator;
	Datum value;
	SurgeShape point;
} Centroid;

bool
surge_type_is_location(Oid type)
{
	return getBaseType(type) == POINTOID || surge_postgis_open(type) != NULL;
}

static SurgeSystem
system_of(const SurgeLocator *locator)
{
	if (locator->srid == SURGE_EARTH_SRID || surge_postgis_is_geography(locator->postgis))
		return SURGE_SYSTEM_GEOGRAPHIC;
	if (locator->srid == SURGE_NO_SRID)
		return SURGE_SYSTEM_UNKNOWN;
	return surge_postgis_system(locator->postgis, locator->srid);
}

/* Whoever writes '500' for such a column means metres, and would get 500 degrees. */
static void
prepare_for_plane(const SurgeLocator *locator)
{
	SurgeSystem system = system_of(locator);

	if (system == SURGE_SYSTEM_SPATIAL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("a size with no unit cannot measure geocentric coordinates"),
				errdetail("The location has SRID %d, whose x and y are not on the ground.",
						  locator->srid),
				errhint("Give the size a unit, as in '500 m'."));
	if (system == SURGE_SYSTEM_GEOGRAPHIC)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("a size with no unit cannot measure longitude and latitude"),
				surge_postgis_is_geography(locator->postgis)
					? errdetail("The location is a geography.")
					: errdetail("The location has SRID %d, which is not projected.", locator->srid),
				errhint("Give the size a unit, as in '500 m' or '0.01 deg'."));
}

static void
prepare_for_earth(SurgeLocator *locator)
{
	SurgeSystem system;

	/* As in PostGIS's cast to geography, coordinates with no SRID are taken to be on WGS 84. */
	if (locator->srid == SURGE_NO_SRID || locator->srid == SURGE_EARTH_SRID)
		locator->other_srid = SURGE_EARTH_SRID;
	else if (locator->srid == WEB_MERCATOR_SRID)
		locator->conversion = CONVERT_WEB_MERCATOR;
	else if ((system = system_of(locator)) != SURGE_SYSTEM_UNKNOWN)
		locator->conversion =
			system == SURGE_SYSTEM_SPATIAL ? CONVERT_WHOLE_SHAPE : CONVERT_BY_POSTGIS;
	else
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("cannot find SRID %d on Earth", locator->srid),
				errdetail("It is not in the table spatial_ref_sys."),
				errhint("Add it there, or give a size with no unit, in the coordinates' own."));
}

SurgeLocator *
surge_locator_create(Oid type, int32 typmod, int srid, SurgeUnit unit)
{
	SurgeLocator *locator = palloc0(sizeof(SurgeLocator));

	locator->postgis = surge_postgis_open(type);
	if (locator->postgis == NULL)
		return locator;

	locator->owner = GetUserId();
	locator->srid = surge_postgis_declared_srid(type, typmod);
	if (locator->srid == SURGE_NO_SRID)
		locator->srid = srid;
	locator->other_srid = locator->srid;
	if (unit == SURGE_PLANE)
		prepare_for_plane(locator);
	else
		prepare_for_earth(locator);
	return locator;
}

bool
surge_locator_calls_out(const SurgeLocator *locator)
{
	return locator->conversion == CONVERT_BY_POSTGIS || locator->conversion == CONVERT_WHOLE_SHAPE;
}

int
surge_locator_srid(const SurgeLocator *locator)
{
	return locator->srid;
}

/* The centroid of a geography may read spatial_ref_sys, which a mere writer need not be able to. */
static void
centroid_as_owner(void *argument)
{
	Centroid *centroid = argument;
	SurgeIdentity saved = surge_identity_assume(centroid->locator->owner);

	centroid->point = surge_postgis_centroid(centroid->locator->postgis, centroid->value);
	surge_identity_restore(&saved);
}

/* Guarded here, so that only the rows which are not points pay for it. */
static SurgeShape
find_centroid(const SurgeLocator *locator, Datum value)
{
	Centroid centroid = {locator, value, {SURGE_SHAPE_UNREADABLE}};

	(void) surge_guard(centroid_as_owner, &centroid);
	return centroid.point;
}

/* The commonest projection by far is also the simplest, and this spares its rows any guard. */
static SurgeShape
from_web_mercator(SurgeShape point)
{
	point.x = point.x / WEB_MERCATOR_RADIUS / RADIANS_PER_DEGREE;
	point.y = atan(sinh(point.y / WEB_MERCATOR_RADIUS)) / RADIANS_PER_DEGREE;
	return point;
}

/*
 * A place that began as a short decimal lies exactly on a lattice line.  After a projection and
 * its inverse it may lie a hair below, and would fall on the other side of a box's edge.
 */
static double
settle(double degrees)
{
	double steps = degrees * SURGE_STEPS;

	return fabs(steps - rint(steps)) < TRANSFORM_TOLERANCE ? rint(steps) / SURGE_STEPS : degrees;
}

static SurgeShape
convert(const SurgeLocator *locator, SurgeShape point)
{
	if (locator->conversion == CONVERT_NOTHING || !isfinite(point.x) || !isfinite(point.y))
		return point;
	if (locator->conversion == CONVERT_WEB_MERCATOR)
		point = from_web_mercator(point);
	else if (locator->conversion == CONVERT_BY_POSTGIS)
		point = surge_postgis_transform(locator->postgis, point, SURGE_EARTH_SRID);
	point.x = settle(point.x);
	point.y = settle(point.y);
	return point;
}

static SurgeSkip
read_shape(const SurgeLocator *locator, Datum value, SurgeRow *row)
{
	SurgeShape shape = surge_postgis_peek(value);

	if (shape.kind != SURGE_SHAPE_EMPTY && shape.kind != SURGE_SHAPE_UNREADABLE)
	{
		if (shape.srid != locator->srid && shape.srid != locator->other_srid)
			return SURGE_SKIP_WRONG_SRID;
		if (locator->conversion == CONVERT_WHOLE_SHAPE)
		{
			/* PostGIS would take a missing Z for 0, which is on the equator. */
			if (!shape.has_z)
				return SURGE_SKIP_EXPRESSION_ERROR;
			value = surge_postgis_transform_whole(locator->postgis, value, SURGE_EARTH_SRID);
			shape = surge_postgis_peek(value);
		}
		if (shape.kind != SURGE_SHAPE_POINT)
			shape = find_centroid(locator, value);
	}
	if (shape.kind == SURGE_SHAPE_POINT)
		shape = convert(locator, shape);
	if (shape.kind != SURGE_SHAPE_POINT)
		return shape.kind == SURGE_SHAPE_EMPTY ? SURGE_SKIP_EMPTY_GEOMETRY
											   : SURGE_SKIP_EXPRESSION_ERROR;
	row->x = shape.x;
	row->y = shape.y;
	return SURGE_USABLE;
}

SurgeSkip
surge_locator_read(SurgeLocator *locator, Datum value, SurgeRow *row)
{
	if (locator->postgis != NULL)
		return read_shape(locator, value, row);
	row->x = DatumGetPointP(value)->x;
	row->y = DatumGetPointP(value)->y;
	return SURGE_USABLE;
}
