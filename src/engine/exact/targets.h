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

/* Quicker than dividing, and wrong only a hair from a multiple of the length. */
static inline int64_t
surge_guess_quotient(int64_t at, int64_t per_length)
{
	return (int64_t) ((SurgeSum) (2 * at + 1) * per_length >> 64);
}

/* Whether a position lies in this column or band, and not on its last line. */
static inline bool
surge_lies_within(int64_t at, int64_t number, int64_t length)
{
	return (uint64_t) (at - number * length) < (uint64_t) (length - 1);
}

/* A cell and the one to its west.  False if one is missing or lone. */
static SURGE_INLINE bool
surge_targets_find_two(const SurgeCellMap *cells, SurgeTarget *targets, int64_t column,
					   int64_t band)
{
	const uint64_t hash = surge_cell_map_hash(cells, column, band);
	uint32_t east = cells->buckets[hash >> cells->shift];
	uint32_t west = cells->buckets[(hash - cells->x_factor) >> cells->shift];

	targets[0].cell = surge_cell_map_follow(cells, column, band, &east);
	if (targets[0].cell == NULL || targets[0].cell->record.count == 0)
		return false;
	targets[1].cell = surge_cell_map_follow(cells, column - 1, band, &west);
	if (targets[1].cell == NULL || targets[1].cell->record.count == 0)
		return false;
	targets[0].number = east;
	targets[1].number = west;
	targets[0].beyond = targets[1].beyond = false;
	return true;
}

/*
 * The same for the usual row.  Away from the antimeridian and from a cell's last line it touches
 * just four cells.  False if it may not, or if one is missing or lone.
 */
static SURGE_INLINE bool
surge_targets_find(SurgeLayer *layer, SurgeTarget targets[4], const SurgeSpot *spot)
{
	const SurgeSpace *space = &layer->space;
	const int64_t x = spot->x + (space->earth ? SURGE_HALF_CIRCLE : 0);
	int64_t band = surge_guess_quotient(spot->y, layer->per_height);
	int64_t column = surge_guess_quotient(x, layer->per_width);
	int64_t column_below = column;

	if (!surge_lies_within(spot->y, band, space->height))
		return false;
	if (space->width == 0)
	{
		const int64_t width = surge_band_width(layer, band);
		const int64_t width_below = surge_band_width(layer, band - 1);

		column = x / width;
		column_below = x / width_below;
		if (!surge_lies_within(x, column, width) ||
			!surge_lies_within(x, column_below, width_below))
			return false;
	}
	else if (!surge_lies_within(x, column, space->width))
		return false;
	return (!space->earth || (column > 0 && column_below > 0)) &&
		   surge_targets_find_two(&layer->cells, targets, column, band) &&
		   surge_targets_find_two(&layer->cells, targets + 2, column_below, band - 1);
}

#endif /* SURGE_TARGETS_H */
