/*
 * postgis.c
 *		All that surge knows of PostGIS, which it needs neither to build nor to run.
 *
 * PostGIS may be in any schema, and anyone can name a type "geometry".  So a type or a function is
 * trusted only if it is a member of the extension.
 *
 * Points and type modifiers are read straight from their stored form, which PostGIS has to keep
 * readable for pg_upgrade.  That takes no call that could fail, and so no subtransaction.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "executor/spi.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "compat.h"
#include "definition/postgis.h"

/* A value starts with three bytes of SRID and one of these flags. */
#define HEADER_SIZE 4
#define HAS_Z 0x01
#define HAS_M 0x02
#define HAS_BOX 0x04
#define IS_GEODETIC 0x08
#define HAS_MORE_FLAGS 0x10 /* only in the second version */
#define IS_SECOND_VERSION 0x40
#define IS_LATER_VERSION 0x80

/* After any further flags and any bounding box come these, and then the coordinates. */
typedef struct Body
{
	uint32 type;
	uint32 count; /* of points, rings or members */
} Body;

#define TYPE_POINT 1
#define TYPE_POLYGON 3
#define TYPE_MULTIPOLYGON 6

#define MAX_ARGUMENTS 3

typedef enum Function
{
	MAKE_POINT,
	TRANSFORM,
	PLANAR_CENTROID,
	GEODETIC_CENTROID,
	MAIN_PARTS,
	TO_GEOMETRY,
	TO_GEOGRAPHY,
	FUNCTIONS
} Function;

struct SurgePostgis
{
	Oid schema;
	Oid geometry;
	Oid type; /* that, or geography */
	MemoryContext memory;

	/* Each is found at its first call, so that a session which only reads never loads PostGIS. */
	FmgrInfo functions[FUNCTIONS];
};

static bool
is_member(Oid catalog, Oid object)
{
	Oid extension = getExtensionOfObject(catalog, object);

	return OidIsValid(extension) && extension == get_extension_oid("postgis", true);
}

SurgePostgis *
surge_postgis_open(Oid type)
{
	HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(getBaseType(type)));
	Form_pg_type base = (Form_pg_type) GETSTRUCT(tuple);
	SurgePostgis *postgis = NULL;

	if ((strcmp(NameStr(base->typname), "geometry") == 0 ||
		 strcmp(NameStr(base->typname), "geography") == 0) &&
		is_member(TypeRelationId, base->oid))
	{
		postgis = palloc0(sizeof(SurgePostgis));
		postgis->schema = base->typnamespace;
		postgis->geometry =
			GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum("geometry"),
							ObjectIdGetDatum(base->typnamespace));
		postgis->type = base->oid;
		postgis->memory = CurrentMemoryContext;
	}
	ReleaseSysCache(tuple);
	return postgis;
}

bool
surge_postgis_is_geography(const SurgePostgis *postgis)
{
	return postgis->type != postgis->geometry;
}

/* An SRID has 21 bits and a sign, and all the negative ones mean that there is none. */
static int
unpack_srid(uint32 bits)
{
	return (bits & 0x100000) != 0 ? SURGE_NO_SRID : (int) (bits & 0xFFFFF);
}

int
surge_postgis_declared_srid(Oid type, int32 typmod)
{
	(void) getBaseTypeAndTypmod(type, &typmod);
	return unpack_srid((uint32) typmod >> 8);
}

static bool
takes_srid_last(Oid function)
{
	const char *name = get_func_name(function);

	return (strcmp(name, "st_setsrid") == 0 || strcmp(name, "st_transform") == 0 ||
			strcmp(name, "st_point") == 0 || strcmp(name, "st_geomfromtext") == 0) &&
		   is_member(ProcedureRelationId, function);
}

int
surge_postgis_evident_srid(const Node *expression)
{
	const FuncExpr *call = (const FuncExpr *) expression;

	if (IsA(expression, FuncExpr) && takes_srid_last(call->funcid))
	{
		const Const *last = llast(call->args);

		if (IsA(last, Const) && last->consttype == INT4OID && !last->constisnull)
			return Max(DatumGetInt32(last->constvalue), SURGE_NO_SRID);
	}
	return surge_postgis_declared_srid(exprType(expression), exprTypmod(expression));
}

static const char *
qualified(const SurgePostgis *postgis, const char *name)
{
	return quote_qualified_identifier(get_namespace_name(postgis->schema), name);
}

/* With the cast the match is exact, so no other function of that name can be preferred. */
char *
surge_postgis_srid_sql(const SurgePostgis *postgis, const char *expression)
{
	return psprintf("%s((%s)::%s)", qualified(postgis, "st_srid"), expression,
					format_type_be_qualified(postgis->type));
}

char *
surge_postgis_flip_sql(const SurgePostgis *postgis, const char *expression)
{
	const char *schema =
		TypeIsVisible(postgis->geometry)
			? ""
			: psprintf("%s.", quote_identifier(get_namespace_name(postgis->schema)));

	if (surge_postgis_is_geography(postgis))
		expression = psprintf("(%s)::%sgeometry", expression, schema);
	return psprintf("%sST_FlipCoordinates(%s)", schema, expression);
}

SurgeSystem
surge_postgis_system(const SurgePostgis *postgis, int srid)
{
	const char *sql = psprintf(
		"SELECT CASE WHEN proj4text ~ 'proj=(geocent|cart|topocentric)' "
		"OR srtext ~ '^ *GEOCCS' OR srtext ~ '^ *GEODCRS.*Cartesian' THEN %d "
		"WHEN proj4text ~ 'proj=(longlat|latlong|lonlat|latlon)' OR srtext ~ '^ *GEO[GD]' THEN %d "
		"ELSE %d END FROM %s WHERE srid = %d",
		SURGE_SYSTEM_SPATIAL, SURGE_SYSTEM_GEOGRAPHIC, SURGE_SYSTEM_PROJECTED,
		qualified(postgis, "spatial_ref_sys"), srid);
	SurgeSystem system = SURGE_SYSTEM_UNKNOWN;
	bool isnull;

	SPI_connect();
	if (SPI_execute(sql, true, 1) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\"", sql);
	if (SPI_processed > 0)
		system =
			DatumGetInt32(SPI_getbinval(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1, &isnull));
	SPI_finish();
	return system;
}

static int
count_dimensions(uint8 flags)
{
	return 2 + ((flags & HAS_Z) != 0) + ((flags & HAS_M) != 0);
}

static size_t
body_offset(uint8 flags)
{
	size_t offset = HEADER_SIZE;
	int dimensions = (flags & IS_GEODETIC) ? 3 : count_dimensions(flags);

	if ((flags & IS_SECOND_VERSION) && (flags & HAS_MORE_FLAGS))
		offset += sizeof(uint64);
	if (flags & HAS_BOX)
		offset += sizeof(float) * 2 * dimensions;
	return offset;
}

/* A short value is not aligned, hence the copying. */
SurgeShape
surge_postgis_peek(Datum value)
{
	const struct varlena *stored = PG_DETOAST_DATUM_PACKED(value);
	const uint8 *bytes = (const uint8 *) VARDATA_ANY(stored);
	size_t size = VARSIZE_ANY_EXHDR(stored);
	SurgeShape shape = {SURGE_SHAPE_UNREADABLE};
	size_t offset;
	Body body;

	if (size < HEADER_SIZE || (bytes[3] & IS_LATER_VERSION))
		return shape;
	offset = body_offset(bytes[3]);
	if (size < offset + sizeof(Body))
		return shape;
	memcpy(&body, bytes + offset, sizeof(Body));
	offset += sizeof(Body);

	shape.srid = unpack_srid((uint32) bytes[0] << 16 | (uint32) bytes[1] << 8 | bytes[2]);
	shape.has_z = (bytes[3] & HAS_Z) != 0;
	if (body.count == 0)
		shape.kind = SURGE_SHAPE_EMPTY;
	else if (body.type != TYPE_POINT)
		shape.kind = SURGE_SHAPE_OTHER;
	else if (size >= offset + 2 * sizeof(double))
	{
		shape.kind = SURGE_SHAPE_POINT;
		memcpy(&shape.x, bytes + offset, sizeof(double));
		memcpy(&shape.y, bytes + offset + sizeof(double), sizeof(double));
	}
	return shape;
}

static FmgrInfo *
find_function(SurgePostgis *postgis, Function which)
{
	const struct
	{
		const char *name;
		int count;
		Oid types[MAX_ARGUMENTS];
	} signatures[FUNCTIONS] = {[MAKE_POINT] = {"st_point", 3, {FLOAT8OID, FLOAT8OID, INT4OID}},
							   [TRANSFORM] = {"st_transform", 2, {postgis->geometry, INT4OID}},
							   [PLANAR_CENTROID] = {"st_centroid", 1, {postgis->geometry}},
							   [GEODETIC_CENTROID] = {"st_centroid", 2, {postgis->type, BOOLOID}},
							   [MAIN_PARTS] = {"st_collectionextract", 1, {postgis->geometry}},
							   [TO_GEOMETRY] = {"geometry", 1, {postgis->type}},
							   [TO_GEOGRAPHY] = {"geography", 1, {postgis->geometry}}};
	Oid function;

	if (OidIsValid(postgis->functions[which].fn_oid))
		return &postgis->functions[which];
	function = GetSysCacheOid3(
		PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(signatures[which].name),
		PointerGetDatum(buildoidvector(signatures[which].types, signatures[which].count)),
		ObjectIdGetDatum(postgis->schema));
	if (!is_member(ProcedureRelationId, function))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("PostGIS lacks the function %s that surge needs", signatures[which].name),
				errhint("Use PostGIS 3.2 or later, and run ALTER EXTENSION postgis UPDATE."));
	fmgr_info_cxt(function, &postgis->functions[which], postgis->memory);
	return &postgis->functions[which];
}

static Datum
apply(SurgePostgis *postgis, Function function, Datum value)
{
	return FunctionCall1(find_function(postgis, function), value);
}

/* A polygon's body is followed by its rings' lengths, padded to eight bytes, and their points. */
static bool
has_short_ring(Datum value)
{
	const uint8 *bytes = (const uint8 *) VARDATA(PG_DETOAST_DATUM(value));
	const Body *body = (const Body *) (bytes + body_offset(bytes[3]));
	uint32 polygons = body->type == TYPE_POLYGON;

	if (body->type == TYPE_MULTIPOLYGON)
		polygons = (body++)->count;
	for (; polygons > 0; polygons--)
	{
		const uint32 *lengths = (const uint32 *) (body + 1);
		const double *end = (const double *) (lengths + TYPEALIGN(2, body->count));

		for (uint32 ring = 0; ring < body->count; ring++)
		{
			if (lengths[ring] < 4)
				return true;
			end += (size_t) lengths[ring] * count_dimensions(bytes[3]);
		}
		body = (const Body *) end;
	}
	return false;
}

/*
 * PostGIS's centroid of a geography refuses a mixed collection, and can crash on an empty member
 * or ring.  So it gets only the members of the highest dimension, which are all that count on the
 * plane too.  A malformed shape, or one with no length or area, is left to the plane.
 */
static SurgeShape
geodetic_centroid(SurgePostgis *postgis, Datum value)
{
	Datum planar = apply(postgis, TO_GEOMETRY, value);
	Datum parts = apply(postgis, MAIN_PARTS, planar);

	if (!has_short_ring(parts))
	{
		SurgeShape centroid = surge_postgis_peek(
			FunctionCall2(find_function(postgis, GEODETIC_CENTROID),
						  apply(postgis, TO_GEOGRAPHY, parts), BoolGetDatum(true)));

		if (centroid.kind == SURGE_SHAPE_POINT && !isnan(centroid.x) && !isnan(centroid.y))
			return centroid;
	}
	return surge_postgis_peek(apply(postgis, PLANAR_CENTROID, planar));
}

SurgeShape
surge_postgis_centroid(SurgePostgis *postgis, Datum value)
{
	if (surge_postgis_is_geography(postgis))
		return geodetic_centroid(postgis, value);
	return surge_postgis_peek(apply(postgis, PLANAR_CENTROID, value));
}

SurgeShape
surge_postgis_transform(SurgePostgis *postgis, SurgeShape point, int srid)
{
	Datum value = FunctionCall3(find_function(postgis, MAKE_POINT), Float8GetDatum(point.x),
								Float8GetDatum(point.y), Int32GetDatum(point.srid));

	return surge_postgis_peek(surge_postgis_transform_whole(postgis, value, srid));
}

Datum
surge_postgis_transform_whole(SurgePostgis *postgis, Datum value, int srid)
{
	return FunctionCall2(find_function(postgis, TRANSFORM), value, Int32GetDatum(srid));
}
