/*
 * find.c
 *		surge.find: the answer for collected rows at one moment.
 *
 * The solver reads the value a block at a time.  Unpacking each block twice within the cache costs
 * less than unpacking them all once into memory.
 */
#include "postgres.h"

#include "funcapi.h"
#include "miscadmin.h"

#include "api/arguments.h"
#include "api/question.h"
#include "api/values/points.h"
#include "api/values/region.h"
#include "engine/model/area.h"
#include "engine/solve/solve.h"

enum
{
	FIND_K = SURGE_FIRST_OWN_ARGUMENT,
	FIND_AT,
	FIND_OPTIONS
};

/* A pass over the usable rows of a value. */
typedef struct Pass
{
	SurgePointsReader first;
	SurgePointsReader reader;
	SurgeSpace space;
	SurgeRows seen; /* counts all rows so far, and has room for a block's */
} Pass;

PG_FUNCTION_INFO_V1(surge_find);
PG_FUNCTION_INFO_V1(surge_find_0_2);

static void
start_pass(void *state)
{
	Pass *pass = state;

	pass->reader = pass->first;
	pass->seen.count = 0;
	memcpy(pass->seen.skipped, pass->first.header.skipped, sizeof(pass->seen.skipped));
}

static bool
read_block(void *state, SurgeBatch *batch)
{
	Pass *pass = state;
	SurgePointsBlock block;

	CHECK_FOR_INTERRUPTS();
	if (!surge_points_next(&pass->reader, &block))
		return false;
	if (!surge_points_snap(&block, pass->space.earth, batch))
	{
		size_t count =
			surge_points_usable(&block, pass->space.size.unit, pass->seen.rows, pass->seen.skipped);

		surge_batch_fill(batch, &pass->space, pass->seen.rows, count, PG_INT64_MIN, PG_INT64_MAX);
	}
	pass->seen.count += batch->count;
	return true;
}

/* The time of the newest row in the area.  If there is none, any time gives the empty answer. */
static int64
newest_time(Pass *pass, const SurgeSpec *spec)
{
	SurgeLatticeArea area = surge_lattice_area_make(&spec->area, spec->size.unit);
	SurgeBatch *batch = palloc0(sizeof(SurgeBatch));
	int64 newest = -SURGE_MAX_TIME;

	start_pass(pass);
	while (read_block(pass, batch))
	{
		for (size_t i = 0; i < batch->count; i++)
		{
			SurgeSpot spot = surge_batch_spot(batch, i);

			if (batch->ts[i] > newest &&
				(!spec->area.bounded || surge_lattice_area_holds(&area, &spot)))
				newest = batch->ts[i];
		}
	}
	pfree(batch);
	return newest;
}

/* Fill in the answer, at its own time or else at that of the newest row. */
static void
solve(Datum points, const SurgeSpec *spec, int k, bool at_newest, SurgeAnswer *answer)
{
	SurgeHost host = surge_local_host(CurrentMemoryContext);
	Pass pass = {.first = surge_points_reader(points)};
	SurgeRowSource source = {&pass, pass.first.header.nrows, start_pass, read_block};

	surge_space_init(&pass.space, &spec->size);
	pass.seen.rows = palloc(Min(source.most, SURGE_BLOCK_ROWS) * sizeof(SurgeRow));
	start_pass(&pass);
	if (at_newest)
		answer->as_of = newest_time(&pass, spec);
	answer->regions = palloc(k * sizeof(SurgeRegion));
	surge_local_check(surge_solve_source(&host, spec, &source, answer->as_of, k, answer->regions,
										 &answer->count));
	surge_question_report(&pass.seen);
}

Datum
surge_find(PG_FUNCTION_ARGS)
{
	SurgeSpec spec = surge_question_spec(fcinfo, FIND_OPTIONS);
	int k = surge_question_k(fcinfo, FIND_K, SURGE_DEFAULT_K);
	SurgeAnswer answer = {.as_of = surge_question_time(fcinfo, FIND_AT, "at", 0),
						  .srid = surge_local_srid(&spec)};

	InitMaterializedSRF(fcinfo, 0);
	if (!PG_ARGISNULL(SURGE_POINTS_ARGUMENT))
	{
		solve(PG_GETARG_DATUM(SURGE_POINTS_ARGUMENT), &spec, k, PG_ARGISNULL(FIND_AT), &answer);
		surge_region_emit(fcinfo, &answer);
	}
	return (Datum) 0;
}

/* The overload with score and tolerance. */
Datum
surge_find_0_2(PG_FUNCTION_ARGS)
{
	surge_require_twin(fcinfo);
	return surge_find(fcinfo);
}
