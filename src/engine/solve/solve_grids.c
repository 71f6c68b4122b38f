/*
 * solve_grids.c
 *		The grid and multigrid answers for one set of rows: add up each cell, and take the best.
 */
#include <string.h>

#include "engine/model/grid_cells.h"
#include "engine/solve/methods.h"

typedef struct Cell
{
	SurgeKey corner;
	SurgeTotals totals;
} Cell;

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
add_row(SurgeJob *job, SurgeIndex *grids, int ngrids, SurgeBox *recent, const SurgeRow *row)
{
	SurgeSpot spot;

	if (!surge_job_admit(job, row, &spot))
		return true;
	for (int grid = 0; grid < ngrids; grid++)
	{
		SurgeBox boxes[SURGE_MAX_CELLS];
		int nboxes = surge_grid_cells(&job->space, grid, &spot, &recent[grid], boxes);

		for (int i = 0; i < nboxes; i++)
			if (!add_to_cell(job, &grids[grid], &boxes[i], spot.weight,
							 surge_job_is_past(job, row)))
				return false;
	}
	return true;
}

static bool
fill_cells(SurgeJob *job, SurgeIndex *grids, int ngrids)
{
	SurgeBox recent[SURGE_MAX_GRIDS] = {{0}};
	const SurgeRow *rows;
	size_t nrows;

	surge_job_rewind(job);
	while ((nrows = surge_job_read(job, &rows)) > 0)
		for (size_t i = 0; i < nrows; i++)
			if (!add_row(job, grids, ngrids, recent, &rows[i]))
				return false;
	return job->status == SURGE_OK;
}

/* The bits of positive float8 values are in the same order as the values. */
static SurgeSum
scaled_score_of(const SurgeSpec *spec, const SurgeTotals *totals)
{
	double score = surge_score(spec, surge_lattice_amount(totals->current_weight),
							   surge_lattice_amount(totals->past_weight));
	int64_t bits;

	memcpy(&bits, &score, sizeof(bits));
	return bits;
}

static bool
queue_cells(SurgeJob *job, const SurgeIndex *grids, int ngrids, SurgeTasks *tasks)
{
	for (int grid = 0; grid < ngrids; grid++)
	{
		for (uint32_t number = 0; number < grids[grid].count; number++)
		{
			const Cell *cell = surge_index_record(&grids[grid], number);
			SurgeTask task = {scaled_score_of(job->spec, &cell->totals), cell->corner, number,
							  (uint16_t) grid, 0};

			if (!surge_job_tick(job, 1) ||
				(task.scaled_score > 0 && !surge_tasks_push(job, tasks, &task)))
				return false;
		}
	}
	return true;
}

static int
choose_cells(SurgeJob *job, const SurgeIndex *grids, SurgeTasks *tasks, int k, SurgeRegion *regions)
{
	SurgeBuffer buffer = {NULL, 0};
	SurgeBox *chosen = surge_job_scratch(job, &buffer, (size_t) k * sizeof(SurgeBox));
	int found = 0;
	SurgeTask task;

	while (chosen != NULL && found < k && surge_tasks_pop(job, tasks, &task))
	{
		const Cell *cell = surge_index_record(&grids[task.stage], task.record);
		SurgeBox box = {task.place.x, task.place.y, surge_grid_width(&job->space, task.place.y)};

		if (surge_grid_choose(&job->space, &box, chosen, &found))
			surge_space_report(&job->space, job->spec, &box, &cell->totals, &regions[found - 1]);
	}
	surge_job_release(job, &buffer);
	return found;
}

int
surge_solve_grids(SurgeJob *job, int k, SurgeRegion *regions)
{
	int ngrids = surge_grid_count(job->spec->method);
	SurgeIndex grids[SURGE_MAX_GRIDS];
	SurgeTasks tasks = {0};
	int found = 0;

	for (int grid = 0; grid < SURGE_MAX_GRIDS; grid++)
		grids[grid] = (SurgeIndex){.record_size = sizeof(Cell)};
	if (fill_cells(job, grids, ngrids) && queue_cells(job, grids, ngrids, &tasks))
		found = choose_cells(job, grids, &tasks, k, regions);

	surge_job_release(job, &tasks.buffer);
	for (int grid = 0; grid < SURGE_MAX_GRIDS; grid++)
		surge_index_release(job, &grids[grid]);
	return found;
}
