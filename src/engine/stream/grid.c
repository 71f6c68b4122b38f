/*
 * grid.c
 *		The cells of all the grids of one size, in one map.
 *
 * A cell's priority in the ranking is at least its score.  It is raised at once when the score
 * rises, but lowered only when the cell comes first.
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

/* A search hides the cells that it has chosen or passed over, by lowering their priorities to 0. */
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
score_of(const SurgeLayer *layer, const GridCell *cell)
{
	return surge_sums_score(&cell->sums, layer->scorer);
}

/* Between them, the four grids have a cell at every half step. */
void
surge_grid_prepare(SurgeLayer *layer, int ngrids)
{
	int64_t per_cell = ngrids > 1 ? 2 : 1;

	layer->cells.x_step = surge_larger(surge_grid_width(&layer->space, 0) / per_cell, 1);
	layer->cells.y_step = record_y(layer->space.height, 0) / per_cell;
}

static SURGE_INLINE SurgeStatus
change_cell(SurgeLayer *layer, const SurgeBox *box, int grid, int64_t weight,
			SurgeTransition transition)
{
	SurgeSums change = surge_sums_of_row(weight, transition);
	uint32_t number;
	GridCell *cell =
		surge_cell_map_obtain(&layer->cells, box->west, record_y(box->south, grid), &number);

	if (cell == NULL)
		return SURGE_NO_MEMORY;
	surge_sums_add(&cell->sums, &change);
	if (surge_transition_gains(transition))
		surge_ranking_raise(
			&layer->cells.ranking, number,
			surge_scorer_ceiling(layer->scorer, surge_sums_value(&cell->sums, layer->scorer)));
	if (surge_ranking_priority(&layer->cells.ranking, number) >= layer->state->floor)
		layer->view->winners.state->valid_to = 0;
	return surge_sums_empty(&cell->sums) ? surge_cell_map_remove(&layer->cells, number) : SURGE_OK;
}

static SURGE_APART SurgeStatus
change_anywhere(SurgeLayer *layer, int ngrids, const SurgeSpot *spot, SurgeTransition transition)
{
	for (int grid = 0; grid < ngrids; grid++)
	{
		SurgeBox boxes[SURGE_MAX_CELLS];
		int count = surge_grid_cells(&layer->space, grid, spot, &layer->recent[grid], boxes);

		for (int i = 0; i < count; i++)
			if (change_cell(layer, &boxes[i], grid, spot->weight, transition) != SURGE_OK)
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
change_inland(SurgeLayer *layer, int ngrids, const SurgeSpot *spot, SurgeTransition transition)
{
	int64_t width = layer->space.width;
	int64_t height = layer->space.height;
	SurgeBox plain = {surge_floor_div(spot->x, width) * width,
					  surge_floor_div(spot->y, height) * height, width, height};

	if (change_cell(layer, &plain, 0, spot->weight, transition) != SURGE_OK)
		return SURGE_NO_MEMORY;
	for (int grid = 1; grid < ngrids; grid++)
	{
		SurgeBox box = {grid & 1 ? shifted_edge(spot->x, plain.west, width) : plain.west,
						grid & 2 ? shifted_edge(spot->y, plain.south, height) : plain.south, width,
						height};

		if (change_cell(layer, &box, grid, spot->weight, transition) != SURGE_OK)
			return SURGE_NO_MEMORY;
	}
	return SURGE_OK;
}

static SURGE_INLINE SurgeStatus
change_rows(SurgeLayer *layer, int ngrids, const SurgeEntry *rows, size_t nrows,
			SurgeTransition transition)
{
	const SurgeSpace *space = &layer->space;
	SurgeStatus status = SURGE_OK;

	for (const SurgeEntry *row = rows; row < rows + nrows && status == SURGE_OK; row++)
		if (space->width != 0 &&
			(!space->earth || llabs(row->spot.x) < SURGE_HALF_CIRCLE - space->width))
			status = change_inland(layer, ngrids, &row->spot, transition);
		else
			status = change_anywhere(layer, ngrids, &row->spot, transition);
	return status;
}

SurgeStatus
surge_grid_apply(SurgeLayer *layer, int ngrids, const SurgeEntry *rows, size_t nrows,
				 SurgeTransition transition)
{
	return SURGE_FOR_TRANSITION(transition, change_rows, layer, ngrids, rows, nrows);
}

static SurgeStatus
hide(Search *search, SurgeChangedCell cell)
{
	SurgeChangedCell *hidden = surge_view_scratch(search->view, SURGE_SCRATCH_CHANGED,
												  (search->nhidden + 1) * sizeof(SurgeChangedCell));

	if (hidden == NULL)
		return SURGE_NO_MEMORY;
	hidden[search->nhidden++] = cell;
	surge_ranking_lower(&cell.layer->cells.ranking, cell.number, 0);
	return SURGE_OK;
}

/* Choose again a layer's first old winner before "end" that ties and is free. */
static bool
keep_old_winner(Search *search, SurgeLayer *layer, int end, uint32_t *number)
{
	SurgeWinners *winners = &search->view->winners;
	double highest = surge_ranking_highest(&layer->cells.ranking);

	for (int place = search->nchosen; place < end; place++)
	{
		const SurgeWinner *old = &winners->list[place];
		const GridCell *cell;

		if (&search->view->layers[old->layer] != layer)
			continue;
		cell = surge_cell_map_find(&layer->cells, old->box.west,
								   record_y(old->box.south, old->grid), number);
		if (cell != NULL && score_of(layer, cell) * (1 + SURGE_TIE) >= highest &&
			surge_grid_choose(&layer->space, &old->box, search->chosen, &search->nchosen))
		{
			surge_winner_set_sums(surge_winners_keep(winners, place), &cell->sums);
			return true;
		}
	}
	return false;
}

/* Choose a cell, unless it overlaps an earlier winner. */
static void
offer_cell(Search *search, const SurgeLayer *layer, const GridCell *cell)
{
	SurgeView *view = search->view;
	int64_t south = surge_floor_div(cell->record.y, SURGE_MAX_GRIDS);
	SurgeBox box = {cell->record.x, south, surge_grid_width(&layer->space, south),
					layer->space.height};

	if (surge_grid_choose(&layer->space, &box, search->chosen, &search->nchosen))
	{
		SurgeWinner *winner =
			surge_winners_insert(&view->winners, (int) (layer - view->layers), &box);

		winner->grid = (int) (cell->record.y - record_y(south, 0));
		winner->sums = cell->sums;
	}
}

/* Deal with a cell that has the highest priority of all.  True if it should now be hidden. */
static bool
take_step(Search *search, SurgeLayer *layer, uint32_t *number)
{
	SurgeRanking *ranking = &layer->cells.ranking;
	int nold = search->view->winners.state->count;
	const GridCell *cell;
	uint32_t first;
	double score;

	/* Most often the rank's old winner still leads. */
	if (search->nchosen < nold && keep_old_winner(search, layer, search->nchosen + 1, number))
		return true;

	first = surge_ranking_first(ranking);
	cell = surge_cell_map_record(&layer->cells, first);
	score = score_of(layer, cell);
	if (score < surge_ranking_highest(ranking))
	{
		surge_ranking_lower(ranking, first, score);
		return false;
	}
	if (!keep_old_winner(search, layer, nold, number))
	{
		offer_cell(search, layer, cell);
		*number = first;
	}
	return true;
}

/* Restore the hidden cells, and note how low a priority can change the answer. */
static void
end_search(const Search *search, int k)
{
	SurgeView *view = search->view;
	const SurgeChangedCell *hidden = view->scratch[SURGE_SCRATCH_CHANGED].data;
	double last =
		search->nchosen < k ? 0 : surge_sums_score(&view->winners.list[k - 1].sums, &view->scorer);

	for (int i = 0; i < view->nlayers; i++)
		view->layers[i].state->floor = last * (1 - 2 * SURGE_TIE);
	for (size_t i = 0; i < search->nhidden; i++)
	{
		SurgeLayer *layer = hidden[i].layer;

		surge_ranking_raise(
			&layer->cells.ranking, hidden[i].number,
			score_of(layer, surge_cell_map_record(&layer->cells, hidden[i].number)));
	}
}

SurgeStatus
surge_grid_rank(SurgeView *view, int k)
{
	Search search = {.view = view,
					 .chosen = surge_view_scratch(view, SURGE_SCRATCH_BOXES, k * sizeof(SurgeBox))};
	SurgeStatus status = search.chosen != NULL ? SURGE_OK : SURGE_NO_MEMORY;

	while (status == SURGE_OK && search.nchosen < k)
	{
		SurgeChangedCell cell = {.layer = surge_view_first_layer(view)};

		if (surge_ranking_highest(&cell.layer->cells.ranking) == 0)
			break;
		if (surge_work_interrupted(&view->work, 16 + search.nchosen))
			status = SURGE_INTERRUPTED;
		else if (take_step(&search, cell.layer, &cell.number) && search.nchosen < k)
			status = hide(&search, cell);
	}
	end_search(&search, k);
	return status;
}
