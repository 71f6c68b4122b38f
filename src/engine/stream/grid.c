/*
 * grid.c
 *		The cells of all the grids, in one table.
 *
 * A cell's key in the ranking is at least its score.  It is raised at once when the score rises,
 * but lowered only when the cell comes first.
 */
#include "engine/stream/grid.h"

#include <stdlib.h>

/* The record's x is the cell's west, and its y has both the south and the grid. */
typedef struct GridCell
{
	SurgeRecord record;
	SurgeSums sums;
} GridCell;

_Static_assert(sizeof(GridCell) <= SURGE_RECORD_SIZE, "a cell must fit in a record");

/* A search hides the cells that it has chosen or passed over, by lowering their keys to 0. */
typedef struct Search
{
	SurgeView *view;
	SurgeBox *chosen;
	int nchosen;
	size_t nhidden;
} Search;

static inline int64_t
record_y(int64_t south, int grid)
{
	return south * SURGE_MAX_GRIDS + grid;
}

static inline double
score_of(const SurgeView *view, const GridCell *cell)
{
	return surge_sums_score(&cell->sums, &view->rates);
}

/* Between them, the four grids have a cell at every half step. */
void
surge_grid_prepare(SurgeView *view, int ngrids)
{
	int64_t per_cell = ngrids > 1 ? 2 : 1;

	view->cells.x_step = surge_larger(surge_grid_width(&view->space, 0) / per_cell, 1);
	view->cells.y_step = record_y(view->space.height, 0) / per_cell;
}

static SURGE_INLINE SurgeStatus
change_cell(SurgeView *view, const SurgeBox *box, int grid, int64_t weight,
			SurgeTransition transition)
{
	SurgeSums change = surge_sums_of_row(weight, transition);
	uint32_t number;
	GridCell *cell =
		surge_cell_map_obtain(&view->cells, box->west, record_y(box->south, grid), &number);

	if (cell == NULL)
		return SURGE_NO_MEMORY;
	surge_sums_add(&cell->sums, &change);
	if (transition.current > 0 || transition.past < 0)
		surge_ranking_raise(&view->cells.ranking, number, score_of(view, cell));
	if (surge_ranking_key(&view->cells.ranking, number) >= view->winners.state->floor)
		view->winners.state->settled = 0;
	return surge_sums_empty(&cell->sums) ? surge_cell_map_remove(&view->cells, number) : SURGE_OK;
}

static SURGE_APART SurgeStatus
change_anywhere(SurgeView *view, int ngrids, const SurgeSpot *spot, SurgeTransition transition)
{
	for (int grid = 0; grid < ngrids; grid++)
	{
		SurgeBox boxes[SURGE_MAX_CELLS];
		int count = surge_grid_cells(&view->space, grid, spot, &view->recent[grid], boxes);

		for (int i = 0; i < count; i++)
			if (change_cell(view, &boxes[i], grid, spot->weight, transition) != SURGE_OK)
				return SURGE_NO_MEMORY;
	}
	return SURGE_OK;
}

/* The edge of a shifted grid that is at or before a position, given that of the unshifted. */
static inline int64_t
shifted_edge(int64_t position, int64_t edge, int64_t length)
{
	edge += length / 2;
	return edge - (position < edge ? length : 0);
}

/* With one width everywhere, and away from the antimeridian, two divisions serve all the grids. */
static SURGE_INLINE SurgeStatus
change_inland(SurgeView *view, int ngrids, const SurgeSpot *spot, SurgeTransition transition)
{
	int64_t width = view->space.width;
	int64_t height = view->space.height;
	SurgeBox plain = {surge_floor_div(spot->x, width) * width,
					  surge_floor_div(spot->y, height) * height, width};

	if (change_cell(view, &plain, 0, spot->weight, transition) != SURGE_OK)
		return SURGE_NO_MEMORY;
	for (int grid = 1; grid < ngrids; grid++)
	{
		SurgeBox box = {grid & 1 ? shifted_edge(spot->x, plain.west, width) : plain.west,
						grid & 2 ? shifted_edge(spot->y, plain.south, height) : plain.south, width};

		if (change_cell(view, &box, grid, spot->weight, transition) != SURGE_OK)
			return SURGE_NO_MEMORY;
	}
	return SURGE_OK;
}

static SURGE_INLINE SurgeStatus
change_rows(SurgeView *view, int ngrids, const SurgeEntry *rows, size_t nrows,
			SurgeTransition transition)
{
	const SurgeSpace *space = &view->space;
	SurgeStatus status = SURGE_OK;

	for (const SurgeEntry *row = rows; row < rows + nrows && status == SURGE_OK; row++)
		if (space->width != 0 &&
			(!space->earth || llabs(row->spot.x) < SURGE_HALF_TURN - space->width))
			status = change_inland(view, ngrids, &row->spot, transition);
		else
			status = change_anywhere(view, ngrids, &row->spot, transition);
	return status;
}

/* An event is so little work that it pays to have code for each of the paper's three kinds. */
SurgeStatus
surge_grid_apply(SurgeView *view, int ngrids, const SurgeEntry *rows, size_t nrows,
				 SurgeTransition transition)
{
	if (transition.current == 1)
		return change_rows(view, ngrids, rows, nrows, (SurgeTransition){1, 0});
	if (transition.current == -1 && transition.past == 1)
		return change_rows(view, ngrids, rows, nrows, (SurgeTransition){-1, 1});
	if (transition.current == 0 && transition.past == -1)
		return change_rows(view, ngrids, rows, nrows, (SurgeTransition){0, -1});
	return change_rows(view, ngrids, rows, nrows, transition);
}

static SurgeStatus
hide(Search *search, uint32_t number)
{
	uint32_t *hidden = surge_view_scratch(search->view, SURGE_SCRATCH_CHANGED,
										  (search->nhidden + 1) * sizeof(uint32_t));

	if (hidden == NULL)
		return SURGE_NO_MEMORY;
	hidden[search->nhidden++] = number;
	surge_ranking_lower(&search->view->cells.ranking, number, 0);
	return SURGE_OK;
}

/* Choose again the first old winner before "end" that ties with the highest key, if it is free. */
static bool
keep_old_winner(Search *search, int end, uint32_t *number)
{
	SurgeView *view = search->view;
	double highest = surge_ranking_highest(&view->cells.ranking);

	for (int place = search->nchosen; place < end; place++)
	{
		const SurgeWinner *old = &view->winners.list[place];
		const GridCell *cell = surge_cell_map_find(&view->cells, old->box.west,
												   record_y(old->box.south, old->grid), number);

		if (cell != NULL && score_of(view, cell) * (1 + SURGE_TIE) >= highest &&
			surge_grid_choose(&view->space, &old->box, search->chosen, &search->nchosen))
		{
			surge_winner_set_sums(surge_winners_keep(&view->winners, place), &cell->sums);
			return true;
		}
	}
	return false;
}

/* Choose a cell, unless it overlaps an earlier winner. */
static void
offer_cell(Search *search, const GridCell *cell)
{
	SurgeView *view = search->view;
	int64_t south = surge_floor_div(cell->record.y, SURGE_MAX_GRIDS);
	SurgeBox box = {cell->record.x, south, surge_grid_width(&view->space, south)};

	if (surge_grid_choose(&view->space, &box, search->chosen, &search->nchosen))
	{
		SurgeWinner *winner = surge_winners_insert(&view->winners, &box);

		winner->grid = (int) (cell->record.y - record_y(south, 0));
		winner->sums = cell->sums;
	}
}

/* Deal with a cell that has the highest key.  True if it should now be hidden. */
static bool
take_step(Search *search, uint32_t *number)
{
	SurgeView *view = search->view;
	SurgeRanking *ranking = &view->cells.ranking;
	int nold = view->winners.state->count;
	const GridCell *cell;
	uint32_t first;
	double score;

	/* Most often the rank's old winner still leads. */
	if (search->nchosen < nold && keep_old_winner(search, search->nchosen + 1, number))
		return true;

	first = surge_ranking_first(ranking);
	cell = surge_cell_map_record(&view->cells, first);
	score = score_of(view, cell);
	if (score < surge_ranking_highest(ranking))
	{
		surge_ranking_lower(ranking, first, score);
		return false;
	}
	if (!keep_old_winner(search, nold, number))
	{
		offer_cell(search, cell);
		*number = first;
	}
	return true;
}

SurgeStatus
surge_grid_rank(SurgeView *view, int k)
{
	Search search = {.view = view,
					 .chosen = surge_view_scratch(view, SURGE_SCRATCH_BOXES, k * sizeof(SurgeBox))};
	SurgeRanking *ranking = &view->cells.ranking;
	SurgeStatus status = search.chosen != NULL ? SURGE_OK : SURGE_NO_MEMORY;
	const uint32_t *hidden;

	while (status == SURGE_OK && search.nchosen < k && surge_ranking_highest(ranking) > 0)
	{
		uint32_t number;

		if (surge_work_interrupted(&view->work, 16 + search.nchosen))
			status = SURGE_INTERRUPTED;
		else if (take_step(&search, &number) && search.nchosen < k)
			status = hide(&search, number);
	}

	view->winners.state->floor =
		search.nchosen < k
			? 0
			: surge_sums_score(&view->winners.list[k - 1].sums, &view->rates) * (1 - 2 * SURGE_TIE);
	hidden = view->scratch[SURGE_SCRATCH_CHANGED].data;
	for (size_t i = 0; i < search.nhidden; i++)
		surge_ranking_raise(ranking, hidden[i],
							score_of(view, surge_cell_map_record(&view->cells, hidden[i])));
	return status;
}
