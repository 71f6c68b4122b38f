/*
 * targets.h
 *		Finding the cells that a row touches, and making those that it needs.
 *
 * A row with no cell around it is lone: only the cell that it lies in is made.  That cell's bound
 * stands for the missing ones, whose boxes can hold nothing else.  They are made when another row
 * comes near, or when a search comes to the row.
 */
#ifndef SURGE_TARGETS_H
#define SURGE_TARGETS_H

#include "engine/state/cells.h"

/* Two columns in each of two bands, on each side of the antimeridian. */
#define SURGE_MAX_TARGETS 8

/* A cell that a row touches. */
typedef struct SurgeTarget
{
	SurgeCell *cell;
	uint32_t number;
	bool beyond; /* whether it sees the row past the antimeridian */
} SurgeTarget;

/* A lone row is not counted in its cell. */
static inline bool
surge_cell_is_lone(const SurgeCell *cell)
{
	return cell->record.count == 0 && cell->sites != 0;
}

/* Make the other cells that a lone cell's row touches.  No cell moves. */
extern SurgeStatus surge_cell_surround(SurgeLayer *layer, SurgeCell *cell);

/*
 * List the cells that an event must change, first the one that its row lies in.  Returns the end of
 * the list, or NULL if memory is refused.  A row that arrives lone is stored at once, and gets
 * none.
 */
extern SurgeTarget *surge_targets_obtain(SurgeLayer *layer, SurgeTarget *target,
										 const SurgeSpot *spot, SurgeTransition transition);

static SURGE_INLINE bool
surge_target_find(const SurgeCellMap *cells, SurgeTarget *target, int64_t column, int64_t band)
{
	uint32_t number;
	SurgeCell *cell = surge_cell_map_find(cells, column, band, &number);

	*target = (SurgeTarget){cell, number, false};
	return cell != NULL && cell->record.count != 0;
}

/*
 * The same for the usual row.  Away from the antimeridian and from a cell's last line it touches
 * just four cells.  False if it does not, or if one is missing or lone.
 */
static SURGE_INLINE bool
surge_targets_find(SurgeLayer *layer, SurgeTarget targets[4], const SurgeSpot *spot)
{
	const SurgeSpace space = layer->space;
	const int64_t x = spot->x;
	const int64_t y = spot->y;
	int64_t band = surge_floor_div(y, space.height);
	int64_t width = surge_band_width(layer, band);
	int64_t column = surge_cell_column(&space, x, width);
	int64_t column_below = column;
	bool usual = (y + 1 != (band + 1) * space.height) &
				 (x + 1 != surge_cell_west(&space, column + 1, width));

	if (space.width == 0)
	{
		width = surge_band_width(layer, band - 1);
		column_below = surge_cell_column(&space, x, width);
		usual &= x + 1 != surge_cell_west(&space, column_below + 1, width);
	}
	return usual && (!space.earth || (column > 0 && column_below > 0)) &&
		   surge_target_find(&layer->cells, targets, column, band) &&
		   surge_target_find(&layer->cells, targets + 1, column - 1, band) &&
		   surge_target_find(&layer->cells, targets + 2, column_below, band - 1) &&
		   surge_target_find(&layer->cells, targets + 3, column_below - 1, band - 1);
}

#endif /* SURGE_TARGETS_H */
