/*
 * grid_cells.h
 *		Where the cells of the approximate methods lie, and which of them make an answer.
 *
 * Grid 0 has its edges at whole multiples of the size.  Grid 1 is shifted east by half a cell,
 * grid 2 north, and grid 3 both.  A cell is named by its grid and its corner: two grids can have a
 * cell in the same place.
 *
 * On Earth every cell has its full width, and wraps like any box.  Unless that width divides the
 * globe evenly, cells of one grid overlap at the antimeridian, and a spot there lies in two.
 */
#ifndef SURGE_GRID_CELLS_H
#define SURGE_GRID_CELLS_H

#include "engine/model/space.h"

#define SURGE_MAX_GRIDS 4

/* The most cells of one grid that hold one spot. */
#define SURGE_MAX_CELLS 2

static inline int
surge_grid_count(SurgeMethod method)
{
	return method == SURGE_MULTIGRID ? SURGE_MAX_GRIDS : 1;
}

/* The width of a grid's cells that start at "south".  In metres this takes a cosine. */
extern int64_t surge_grid_width(const SurgeSpace *space, int64_t south);

/*
 * Find the cells of one grid that hold a spot, and return their number.  "recent" spares the cosine
 * when spots come from the same row of cells: keep one for each grid, and start it as zeroes.
 */
extern int surge_grid_cells(const SurgeSpace *space, int grid, const SurgeSpot *spot,
							SurgeBox *recent, SurgeBox cells[SURGE_MAX_CELLS]);

/*
 * Either method's answer is made by offering all its cells that score above 0, of every size, best
 * first and the smaller on a tie, until k are chosen.  This appends the cell to "chosen" and
 * returns true, unless it overlaps one there.  The space may be that of any of the sizes.
 */
extern bool surge_grid_choose(const SurgeSpace *space, const SurgeBox *cell, SurgeBox *chosen,
							  int *nchosen);

#endif /* SURGE_GRID_CELLS_H */
