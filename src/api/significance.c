/*
 * significance.c
 *		surge.significance: the most surprising regions, and how often chance would match each.
 *
 * One replication keeps every row's place and weight, and draws anew which window it is in.  Its
 * best score over all places and sizes is what chance made of the same search.
 */
#include "postgres.h"

#include "common/pg_prng.h"
#include "funcapi.h"
#include "miscadmin.h"

#include "api/question.h"
#include "api/values/region.h"
#include "engine/model/score.h"
#include "engine/solve/solve.h"

#define DEFAULT_REPLICATIONS 999

/* Enough for a p-value of 0.00001. */
#define MAX_REPLICATIONS 100000

/* A score this close below another differs only by rounding, and reaches it. */
#define REACHES (1 - 1e-11)

enum
{
	ARG_K = SURGE_FIRST_OWN_ARGUMENT,
	ARG_AT,
	ARG_AREA,
	ARG_PAST_WINDOW_SIZE,
	ARG_PAST_OFFSET,
	ARG_TOLERANCE,
	ARG_REPLICATIONS,
	ARG_SEED
};

PG_FUNCTION_INFO_V1(surge_significance);

static SurgeSpec
spec_argument(FunctionCallInfo fcinfo)
{
	SurgeSettings settings =
		surge_question_settings(fcinfo, ARG_AREA, ARG_PAST_WINDOW_SIZE, ARG_TOLERANCE);

	settings.score = "surprise";
	return surge_settings_spec(&settings);
}

static int
replications_argument(FunctionCallInfo fcinfo)
{
	int replications =
		PG_ARGISNULL(ARG_REPLICATIONS) ? DEFAULT_REPLICATIONS : PG_GETARG_INT32(ARG_REPLICATIONS);

	if (replications < 1 || replications > MAX_REPLICATIONS)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid replications %d", replications),
				errdetail("It must be from 1 to %d, and each costs a search of all the rows.",
						  MAX_REPLICATIONS),
				errhint("Use 999, which tells p-values down to 0.001."));
	return replications;
}

static void
keep_windows(SurgeRows *rows, const SurgeSpec *spec, int64 at)
{
	size_t kept = 0;

	for (size_t i = 0; i < rows->count; i++)
	{
		int64 ts = rows->rows[i].ts;

		if ((ts > at - spec->window && ts <= at) ||
			(ts > at - surge_spec_reach(spec) && ts <= at - spec->past_offset))
			rows->rows[kept++] = rows->rows[i];
	}
	rows->count = kept;
}

/* For each region, count the replications that reach its score.  Overwrites the rows' times. */
static int *
replicate(const SurgeSpec *spec, SurgeRows *rows, const SurgeAnswer *answer, int replications,
		  int64 seed)
{
	SurgeHost host = surge_local_host(CurrentMemoryContext);
	double share = surge_surprise_make(spec).share;
	double least = answer->regions[0].score;
	int *reached = palloc0(answer->count * sizeof(int));
	pg_prng_state random;

	/* Scores need not fall with rank. */
	for (int i = 1; i < answer->count; i++)
		least = Min(least, answer->regions[i].score);

	pg_prng_seed(&random, (uint64) seed);
	for (int replication = 0; replication < replications; replication++)
	{
		double best;

		CHECK_FOR_INTERRUPTS();
		for (size_t i = 0; i < rows->count; i++)
			rows->rows[i].ts = pg_prng_double(&random) < share ? 0 : -spec->past_offset;
		surge_local_check(
			surge_solve_score(&host, spec, rows->rows, rows->count, 0, least * REACHES, &best));
		for (int i = 0; i < answer->count; i++)
			reached[i] += best >= answer->regions[i].score * REACHES;
	}
	return reached;
}

Datum
surge_significance(PG_FUNCTION_ARGS)
{
	SurgeSpec spec = spec_argument(fcinfo);
	int k = surge_question_k(fcinfo, ARG_K, SURGE_DEFAULT_K);
	int replications = replications_argument(fcinfo);
	int64 seed = PG_ARGISNULL(ARG_SEED) ? 0 : PG_GETARG_INT64(ARG_SEED);
	SurgeTimedRows input = surge_question_rows(fcinfo, &spec);
	int64 at = surge_question_time(fcinfo, ARG_AT, "at", input.newest);
	SurgeAnswer answer;
	int *reached;

	InitMaterializedSRF(fcinfo, 0);
	keep_windows(&input.rows, &spec, at);
	answer = surge_local_solve(&spec, &input.rows, at, k);
	if (answer.count == 0)
		return (Datum) 0;

	surge_question_sort(&input.rows);
	reached = replicate(&spec, &input.rows, &answer, replications, seed);
	for (int i = 0; i < answer.count; i++)
	{
		Datum values[SURGE_REGION_FIELDS + 1];
		bool nulls[SURGE_REGION_FIELDS + 1] = {0};

		surge_region_values(&answer, i, values);
		values[SURGE_REGION_FIELDS] = Float8GetDatum((1.0 + reached[i]) / (1.0 + replications));
		surge_region_put(fcinfo, values, nulls, lengthof(values));
	}
	return (Datum) 0;
}
