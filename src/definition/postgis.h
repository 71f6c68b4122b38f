/*
 * postgis.h
 *		All that surge knows of PostGIS, which it needs neither to build nor to run.
 */
#ifndef SURGE_POSTGIS_H
#define SURGE_POSTGIS_H

#include "nodes/nodes.h"

#define SURGE_NO_SRID 0

/* The functions for one of PostGIS's two types. */
typedef struct SurgePostgis SurgePostgis;

typedef enum SurgeShapeKind
{
	SURGE_SHAPE_UNREADABLE,
	SURGE_SHAPE_EMPTY,
	SURGE_SHAPE_POINT,
	SURGE_SHAPE_OTHER /* which may yet have only empty members */
} SurgeShapeKind;

typedef struct SurgeShape
{
	SurgeShapeKind kind;
	int srid;
	bool has_z;
	double x; /* of a point */
	double y;
} SurgeShape;

typedef enum SurgeSystem
{
	SURGE_SYSTEM_UNKNOWN, /* not in spatial_ref_sys */
	SURGE_SYSTEM_GEOGRAPHIC,
	SURGE_SYSTEM_PROJECTED,
	SURGE_SYSTEM_SPATIAL /* three axes, as from the Earth's centre: x and y alone name no place */
} SurgeSystem;

/* NULL unless the type is PostGIS's own geometry or geography, or a domain over one. */
extern SurgePostgis *surge_postgis_open(Oid type);

extern bool surge_postgis_is_geography(const SurgePostgis *postgis);

/* The SRID that a type allows, or SURGE_NO_SRID if it allows any. */
extern int surge_postgis_declared_srid(Oid type, int32 typmod);

/* The same, but also looking into a call such as ST_Transform(geom, 3857). */
extern int surge_postgis_evident_srid(const Node *expression);

/* SQL for the SRID of an expression of this type. */
extern char *surge_postgis_srid_sql(const SurgePostgis *postgis, const char *expression);

/* SQL for the expression with its axes exchanged, to be read under the current search_path. */
extern char *surge_postgis_flip_sql(const SurgePostgis *postgis, const char *expression);

/* Reads spatial_ref_sys as the current user, who must have a safe search_path. */
extern SurgeSystem surge_postgis_system(const SurgePostgis *postgis, int srid);

/* Runs none of PostGIS's code. */
extern SurgeShape surge_postgis_peek(Datum value);

/* These two call PostGIS, which may raise an error.  Each gives a point, or an empty shape. */
extern SurgeShape surge_postgis_centroid(SurgePostgis *postgis, Datum value);
extern SurgeShape surge_postgis_transform(SurgePostgis *postgis, SurgeShape point, int srid);

/* A whole geometry, Z and all, in another SRID.  This too may raise an error. */
extern Datum surge_postgis_transform_whole(SurgePostgis *postgis, Datum value, int srid);

#endif /* SURGE_POSTGIS_H */
