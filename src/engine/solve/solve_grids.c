/*
 * solve_grids.c
 *		The grid and multigrid answers for one set of rows: add up each cell, and take the best.
 */
#include "engine/model/grid_cells.h"
#include "engine/solve/methods.h"
#include "engine/solve/scaler.h"

typedef struct Cell
{
	SurgeKey corner;
	SurgeTotals totals;
} Cell;

/* The grids of one size. */
typedef struct Grids
{
	const SurgeSpace *space;
	int count;
	SurgeIndex cells[SURGE_MAX_GRIDS];
	SurgeBox recent[SURGE_MAX_GRIDS];
} Grids;

static bool
add_to_cell(SurgeJob *job, SurgeIndex *cells, const SurgeBox *box, int64_t weight, bool past)
{
	uint32_t number = surge_index_enter(job, cells, (SurgeKey){box->south, box->west});
	Cell *cell;

	if (number == SURGE_NO_RECORD)
		return false;
	cell = surge_index_record(cells, number);
	surge_totals_add(&cell->totals, weight, past);
	return true;
}

static bool
add_spot(SurgeJob *job, Grids *grids, const SurgeSpot *spot, bool past)
{
	for (int grid = 0; grid < grids->count; grid++)
	{
		SurgeBox boxes[SURGE_MAX_CELLS];
		int nboxes = surge_grid_cells(grids->space, grid, spot, &grids->recent[grid], boxes);

		for (int i = 0; i < nboxes; i++)
			if (!add_to_cell(job, &grids->cells[grid], &boxes[i], spot->weight, past))
				return false;
	}
	return true;
}

static bool
fill_cells(SurgeJob *job, Grids *sizes)
{
	const SurgeBatch *batch;

	surge_job_rewind(job, true);
	while ((batch = surge_job_read(job)) != NULL)
	{
		for (size_t i = 0; i < batch->count; i++)
		{
			SurgeSpot spot = surge_batch_spot(batch, i);

			for (int size = 0; size < job->nsizes; size++)
				if (!add_spot(job, &sizes[size], &spot, surge_job_is_past(job, batch->ts[i])))
					return false;
		}
	}
	return job->status == SURGE_OK;
}

static void
queue_cells(SurgeJob *job, const SurgeIndex *cells, int size, int grid, SurgeTasks *tasks)
{
	for (uint32_t number = 0; number < cells->count && surge_job_tick(job, 1); number++)
	{
		const Cell *cell = surge_index_record(cells, number);
		double score = surge_score(job->spec, surge_lattice_amount(cell->totals.current_weight),
								   surge_lattice_amount(cell->totals.past_weight));
		SurgeTask task = {surge_bits_of(score), cell->corner,	number,
						  (uint8_t) size,		(uint8_t) grid, 0};

		if (score > 0 && score >= job->least)
			surge_tasks_push(job, tasks, &task);
	}
}

static int
choose_cells(SurgeJob *job, const Grids *sizes, SurgeTasks *tasks, int k, SurgeRegion *regions,
			 int found)
{
	SurgeBuffer buffer = {0};
	SurgeBox *chosen = surge_job_scratch(job, &buffer, (size_t) k * sizeof(SurgeBox));
	bool continuing = found > 0;
	SurgeTask task;

	if (chosen == NULL)
		return found;
	for (int rank = 0; rank < found; rank++)
		chosen[rank] = surge_job_box_of(job, &regions[rank]);
	while (found < k && surge_tasks_pop(job, tasks, &task))
	{
		const SurgeSpace *space = sizes[task.size].space;
		const Cell *cell = surge_index_record(&sizes[task.size].cells[task.stage], task.record);
		SurgeBox box = {task.place.x, task.place.y, surge_grid_width(space, task.place.y),
						space->height};
		SurgeRegion region;

		surge_space_report(space, job->spec, &box, &cell->totals, &region);

		/* Far out on a plane reported edges are rounded, and neighbours must still just meet. */
		if (continuing)
			box = surge_job_box_of(job, &region);
		if (surge_grid_choose(space, &box, chosen, &found))
			regions[found - 1] = region;
	}
	surge_job_release(job, &buffer);
	return found;
}

int
surge_solve_grids(SurgeJob *job, int k, SurgeRegion *regions, int found)
{
	int ngrids = surge_grid_count(job->spec->method);
	Grids sizes[SURGE_MAX_SIZES];
	SurgeTasks tasks = {0};

	for (int size = 0; size < SURGE_MAX_SIZES; size++)
	{
		sizes[size] = (Grids){.space = &job->spaces[size], .count = ngrids};
		for (int grid = 0; grid < ngrids; grid++)
			sizes[size].cells[grid].record_size = sizeof(Cell);
	}
	if (fill_cells(job, sizes))
	{
		for (int size = 0; size < job->nsizes; size++)
			for (int grid = 0; grid < ngrids; grid++)
				queue_cells(job, &sizes[size].cells[grid], size, grid, &tasks);
		found = choose_cells(job, sizes, &tasks, k, regions, found);
	}

	surge_job_release(job, &tasks.buffer);
	for (int size = 0; size < job->nsizes; size++)
		for (int grid = 0; grid < ngrids; grid++)
			surge_index_release(job, &sizes[size].cells[grid]);
	return found;
}
