/*
 * region.h
 *		Answers as surge.region rows, and back.
 */
#ifndef SURGE_REGION_H
#define SURGE_REGION_H

#include "fmgr.h"

#include "common/local.h"

#define SURGE_REGION_FIELDS 12

/* A surge.region with its fields as C values. */
typedef struct SurgeRankedRegion
{
	int rank;
	SurgeRegion region;
	int srid;
	int64 as_of;
} SurgeRankedRegion;

/* Append an answer's regions to the result that InitMaterializedSRF() has set up. */
extern void surge_region_emit(FunctionCallInfo fcinfo, const SurgeAnswer *answer);

/* The same with a key, which may be NULL, in a column before the others. */
extern void surge_region_emit_keyed(FunctionCallInfo fcinfo, const char *key,
									const SurgeAnswer *answer);

/* For a result with other columns: one region's values, and appending a whole row. */
extern void surge_region_values(const SurgeAnswer *answer, int index,
								Datum values[SURGE_REGION_FIELDS]);
extern void surge_region_put(FunctionCallInfo fcinfo, Datum *values, bool *nulls, int ncolumns);

/*
 * Read a surge.region that a caller passed.  False if every field is null, as after an outer join.
 * Refuses one that no search could have given.
 */
extern bool surge_region_read(Datum value, SurgeRankedRegion *ranked);

#endif /* SURGE_REGION_H */
