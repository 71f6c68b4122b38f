/*
 * solve.c
 *		One answer for one set of rows: sets up the job, and hands it to a method.
 *
 * The exact method is in solve_exact.c, which groups rows (buckets.c), searches the most
 * promising ranges of corners (range_refine.c, with range_bounds.c and range_sweep.c), and takes
 * out each winner's rows (take_region.c).  Both grid methods are in solve_grids.c.
 *
 * The continuous engine's search is not used here.  It adds in float8, so the order of the rows
 * could decide a tie, and sorting them first costs more than it saves: see docs/engine.md.
 */
#include "engine/solve/solve.h"

#include "engine/model/area.h"
#include "engine/solve/methods.h"

/* Rows and cells are numbered in 32 bits, and a row can be in two cells.  This is 32 GB of rows. */
#define MAX_ROWS ((size_t) 1 << 30)

/* An array as a source. */
typedef struct Array
{
	const SurgeJob *job;
	const SurgeRow *rows;
	size_t count;
	size_t next;
} Array;

static void
start_array(void *state)
{
	((Array *) state)->next = 0;
}

static bool
read_array(void *state, SurgeBatch *batch)
{
	Array *array = state;
	const SurgeJob *job = array->job;
	size_t count = (size_t) surge_smaller(SURGE_BATCH_ROWS, (int64_t) (array->count - array->next));

	surge_batch_fill(batch, job->spaces, array->rows + array->next, count,
					 job->at - surge_spec_reach(job->spec), job->at);
	array->next += count;
	return count > 0;
}

/* Fill in the rest of a job, and add to the regions that are found already. */
static SurgeStatus
run(SurgeJob *job, int k, SurgeRegion *regions, int *found)
{
	const SurgeSpec *spec = job->spec;
	SurgeSize sizes[SURGE_MAX_SIZES];
	SurgeBatch batch;
	int count;

	if (job->source->most >= MAX_ROWS)
		return SURGE_NO_MEMORY;
	if (job->source->most == 0 || k <= *found)
		return SURGE_OK;

	job->batch = &batch;
	job->nsizes = surge_size_list(&spec->size, &spec->largest, sizes);
	for (int size = 0; size < job->nsizes; size++)
		surge_space_init(&job->spaces[size], &sizes[size]);
	job->lattice_area = surge_lattice_area_make(&spec->area, spec->size.unit);
	if (spec->method == SURGE_EXACT)
		count = surge_solve_exact(job, k, regions, *found);
	else
		count = surge_solve_grids(job, k, regions, *found);
	job->batch = NULL;
	if (job->status == SURGE_OK)
		*found = count;
	return job->status;
}

static SurgeStatus
run_on_array(SurgeJob job, const SurgeRow *rows, size_t nrows, int k, SurgeRegion *regions,
			 int *found)
{
	Array array = {&job, rows, nrows, 0};
	SurgeRowSource source = {&array, nrows, start_array, read_array};

	job.source = &source;
	return run(&job, k, regions, found);
}

SurgeStatus
surge_solve(const SurgeHost *host, const SurgeSpec *spec, const SurgeRow *rows, size_t nrows,
			int64_t at, int k, SurgeRegion *regions, int *found)
{
	*found = 0;
	return surge_solve_rest(host, spec, rows, nrows, at, k, regions, found);
}

SurgeStatus
surge_solve_rest(const SurgeHost *host, const SurgeSpec *spec, const SurgeRow *rows, size_t nrows,
				 int64_t at, int k, SurgeRegion *regions, int *found)
{
	SurgeJob job = {.work.host = *host, .spec = spec, .at = at};

	return run_on_array(job, rows, nrows, k, regions, found);
}

SurgeStatus
surge_solve_source(const SurgeHost *host, const SurgeSpec *spec, const SurgeRowSource *source,
				   int64_t at, int k, SurgeRegion *regions, int *found)
{
	SurgeJob job = {.work.host = *host, .spec = spec, .source = source, .at = at};

	*found = 0;
	return run(&job, k, regions, found);
}

SurgeStatus
surge_solve_score(const SurgeHost *host, const SurgeSpec *spec, const SurgeRow *rows, size_t nrows,
				  int64_t at, double least, double *score)
{
	SurgeJob job = {.work.host = *host, .spec = spec, .at = at, .least = least};
	SurgeRegion best;
	int found = 0;
	SurgeStatus status = run_on_array(job, rows, nrows, 1, &best, &found);

	*score = found > 0 ? best.score : 0;
	return status;
}
