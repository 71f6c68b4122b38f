/*
 * region.c
 *		Answers as surge.region rows, and back.
 */
#include "postgres.h"

#include <math.h>

#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/expandedrecord.h"
#include "utils/timestamp.h"
#include "utils/tuplestore.h"

#include "api/values/region.h"
#include "engine/model/space.h"

/* The fields of surge.region, in its order. */
enum
{
	FIELD_RANK,
	FIELD_SCORE,
	FIELD_WEST,
	FIELD_SOUTH,
	FIELD_EAST,
	FIELD_NORTH,
	FIELD_SRID,
	FIELD_CURRENT_WEIGHT,
	FIELD_PAST_WEIGHT,
	FIELD_CURRENT_COUNT,
	FIELD_PAST_COUNT,
	FIELD_AS_OF,
	FIELDS
};

StaticAssertDecl(FIELDS == SURGE_REGION_FIELDS, "region.h has another number of fields");

void
surge_region_values(const SurgeAnswer *answer, int index, Datum values[SURGE_REGION_FIELDS])
{
	const SurgeRegion *region = &answer->regions[index];

	values[FIELD_RANK] = Int32GetDatum(index + 1);
	values[FIELD_SCORE] = Float8GetDatum(region->score);
	values[FIELD_WEST] = Float8GetDatum(region->west);
	values[FIELD_SOUTH] = Float8GetDatum(region->south);
	values[FIELD_EAST] = Float8GetDatum(region->east);
	values[FIELD_NORTH] = Float8GetDatum(region->north);
	values[FIELD_SRID] = Int32GetDatum(answer->srid);
	values[FIELD_CURRENT_WEIGHT] = Float8GetDatum(region->current_weight);
	values[FIELD_PAST_WEIGHT] = Float8GetDatum(region->past_weight);
	values[FIELD_CURRENT_COUNT] = Int64GetDatum(region->current_count);
	values[FIELD_PAST_COUNT] = Int64GetDatum(region->past_count);
	values[FIELD_AS_OF] = TimestampTzGetDatum(answer->as_of);
}

void
surge_region_put(FunctionCallInfo fcinfo, Datum *values, bool *nulls, int ncolumns)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	if (result->setDesc->natts != ncolumns)
		elog(ERROR, "type surge.region does not match the loaded library");
	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

void
surge_region_emit(FunctionCallInfo fcinfo, const SurgeAnswer *answer)
{
	Datum values[FIELDS];
	bool nulls[FIELDS] = {0};

	for (int i = 0; i < answer->count; i++)
	{
		surge_region_values(answer, i, values);
		surge_region_put(fcinfo, values, nulls, FIELDS);
	}
}

void
surge_region_emit_keyed(FunctionCallInfo fcinfo, const char *key, const SurgeAnswer *answer)
{
	Datum values[1 + FIELDS] = {key != NULL ? CStringGetTextDatum(key) : 0};
	bool nulls[1 + FIELDS] = {key == NULL};

	for (int i = 0; i < answer->count; i++)
	{
		surge_region_values(answer, i, values + 1);
		surge_region_put(fcinfo, values, nulls, 1 + FIELDS);
	}
}

/* Each comparison is written so that NaN fails it. */
static const char *
region_problem(const SurgeRankedRegion *ranked)
{
	const SurgeRegion *region = &ranked->region;
	bool earth = ranked->srid == SURGE_EARTH_SRID;
	double limit = earth ? 720 : 4 * SURGE_MAX_COORDINATE;

	if (!(region->west <= region->east && region->south <= region->north))
		return "Its box needs west <= east and south <= north.";
	if (!(region->west >= -limit && region->east <= limit && region->south >= -limit &&
		  region->north <= limit) ||
		(earth && (region->south > 90 || region->north < -90)))
		return "Its box is out of range.";
	if (!isfinite(region->score) || !isfinite(region->current_weight) ||
		!isfinite(region->past_weight))
		return "Its score and weights must be finite.";
	if (!(ranked->as_of >= -SURGE_MAX_TIME && ranked->as_of <= SURGE_MAX_TIME))
		return "Its time is out of range.";
	return NULL;
}

static void
refuse_region(const char *problem)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("invalid region"),
			errdetail("%s", problem),
			errhint("Pass a whole row of surge.top(), surge.find() or surge.replay()."));
}

bool
surge_region_read(Datum value, SurgeRankedRegion *ranked)
{
	Datum expanded = make_expanded_record_from_datum(value, CurrentMemoryContext);
	ExpandedRecordHeader *record = DatumGetExpandedRecord(expanded);
	Datum values[FIELDS];
	int nnulls = 0;
	const char *problem;

	for (int i = 0; i < FIELDS; i++)
	{
		bool isnull;

		values[i] = expanded_record_fetch_field(record, i + 1, &isnull);
		nnulls += isnull;
	}
	if (nnulls == FIELDS)
		return false;
	if (nnulls > 0)
		refuse_region("One of its fields is null.");

	*ranked = (SurgeRankedRegion){
		.rank = DatumGetInt32(values[FIELD_RANK]),
		.region.score = DatumGetFloat8(values[FIELD_SCORE]),
		.region.west = DatumGetFloat8(values[FIELD_WEST]),
		.region.south = DatumGetFloat8(values[FIELD_SOUTH]),
		.region.east = DatumGetFloat8(values[FIELD_EAST]),
		.region.north = DatumGetFloat8(values[FIELD_NORTH]),
		.srid = DatumGetInt32(values[FIELD_SRID]),
		.region.current_weight = DatumGetFloat8(values[FIELD_CURRENT_WEIGHT]),
		.region.past_weight = DatumGetFloat8(values[FIELD_PAST_WEIGHT]),
		.region.current_count = DatumGetInt64(values[FIELD_CURRENT_COUNT]),
		.region.past_count = DatumGetInt64(values[FIELD_PAST_COUNT]),
		.as_of = DatumGetTimestampTz(values[FIELD_AS_OF]),
	};
	problem = region_problem(ranked);
	if (problem != NULL)
		refuse_region(problem);
	return true;
}
