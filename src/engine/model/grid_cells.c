/*
 * grid_cells.c
 *		The geometry of the four grids.
 *
 * The paper's guarantee, (1 - alpha) / 4 of the best score, rests on four cells of grid 0 covering
 * any box.  So no cell is narrower than a box that reaches it, at any latitude or longitude.
 */
#include "engine/model/grid_cells.h"

int64_t
surge_grid_width(const SurgeSpace *space, int64_t south)
{
	int64_t band;

	if (space->width != 0)
		return space->width;

	/* Boxes of two bands reach into an unshifted row.  South of the equator the lower is wider. */
	band = surge_floor_div(south, space->height);
	if (south < 0 && south == band * space->height)
		band--;
	return surge_space_width(space, band);
}

/* The last edge at or before a position. */
static inline int64_t
edge_before(int64_t position, int64_t length, bool shifted)
{
	int64_t shift = shifted ? length / 2 : 0;

	return surge_floor_div(position - shift, length) * length + shift;
}

/*
 * Cells start at each edge from "first" to "last", the two nearest the antimeridian.  Where the
 * last cell does not reach the first, the cell before the first closes the gap.
 */
static int
cells_at_antimeridian(const SurgeSpace *space, const SurgeSpot *spot, bool shifted,
					  SurgeBox cells[SURGE_MAX_CELLS])
{
	SurgeBox own = cells[0];
	int64_t first = edge_before(own.width - SURGE_HALF_CIRCLE - 1, own.width, shifted);
	int64_t last = edge_before(SURGE_HALF_CIRCLE - 1, own.width, shifted);
	SurgeBox closing = {first - own.width + SURGE_CIRCLE, own.south, own.width, own.height};
	SurgeBox last_cell = {last, own.south, own.width, own.height};
	int ncells = own.west >= first ? 1 : 0;

	if (own.west != last && surge_box_holds(space, &last_cell, spot))
		cells[ncells++] = last_cell;
	if (closing.west > last && surge_box_holds(space, &closing, spot))
		cells[ncells++] = closing;
	return ncells;
}

int
surge_grid_cells(const SurgeSpace *space, int grid, const SurgeSpot *spot, SurgeBox *recent,
				 SurgeBox cells[SURGE_MAX_CELLS])
{
	bool shifted_east = (grid & 1) != 0;
	int64_t south = edge_before(spot->y, space->height, (grid & 2) != 0);
	int64_t width = recent->width;

	if (width == 0 || recent->south != south)
	{
		width = surge_grid_width(space, south);
		*recent = (SurgeBox){0, south, width, space->height};
	}
	cells[0] = (SurgeBox){edge_before(spot->x, width, shifted_east), south, width, space->height};
	if (space->earth &&
		(spot->x < width - SURGE_HALF_CIRCLE || spot->x >= SURGE_HALF_CIRCLE - width))
		return cells_at_antimeridian(space, spot, shifted_east, cells);
	return 1;
}

static bool
overlap(const SurgeSpace *space, const SurgeBox *a, const SurgeBox *b)
{
	if (a->south >= b->south + b->height || b->south >= a->south + a->height)
		return false;
	return (uint64_t) surge_space_east_of(space, a->west, b->west) < (uint64_t) a->width ||
		   (uint64_t) surge_space_east_of(space, b->west, a->west) < (uint64_t) b->width;
}

bool
surge_grid_choose(const SurgeSpace *space, const SurgeBox *cell, SurgeBox *chosen, int *nchosen)
{
	for (int i = 0; i < *nchosen; i++)
		if (overlap(space, cell, &chosen[i]))
			return false;
	chosen[(*nchosen)++] = *cell;
	return true;
}
