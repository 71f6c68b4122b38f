/*
 * targets.c
 *		The cells of a row that is lone, has new cells, or lies at the antimeridian.
 *
 * The functions that fill in targets return the next to fill, or NULL if memory is refused.
 */
#include "engine/exact/targets.h"

static inline SurgeTarget *
obtain_cell(SurgeLayer *layer, SurgeTarget *target, int64_t column, int64_t band, bool beyond)
{
	uint32_t number;
	SurgeCell *cell;

	if (target == NULL ||
		(cell = surge_cell_map_obtain(&layer->cells, column, band, &number)) == NULL)
		return NULL;
	*target = (SurgeTarget){cell, number, beyond};
	return target + 1;
}

/* A band's cells, from the first whose boxes reach a spot, up to but not including "end". */
static inline SurgeTarget *
obtain_columns(SurgeLayer *layer, SurgeTarget *target, const SurgeSpot *spot, int64_t band,
			   bool beyond, int64_t end)
{
	const SurgeSpace *space = &layer->space;
	int64_t width = surge_band_width(layer, band);
	int64_t west = spot->x + beyond * SURGE_CIRCLE - width + 1;

	if (space->earth && west < -SURGE_HALF_CIRCLE)
		west = -SURGE_HALF_CIRCLE;
	for (int64_t column = surge_cell_column(space, west, width); column < end; column++)
		target = obtain_cell(layer, target, column, band, beyond);
	return target;
}

static inline SurgeTarget *
obtain_own_cell(SurgeLayer *layer, SurgeTarget *target, const SurgeSpot *spot)
{
	int64_t band = surge_floor_div(spot->y, layer->space.height);

	return obtain_cell(layer, target,
					   surge_cell_column(&layer->space, spot->x, surge_band_width(layer, band)),
					   band, false);
}

/* The cells that a spot touches, after its own, which is the target before. */
static SurgeTarget *
obtain_other_cells(SurgeLayer *layer, SurgeTarget *target, const SurgeSpot *spot)
{
	const SurgeSpace *space = &layer->space;
	int64_t own_band = target[-1].cell->record.y;

	for (int64_t band = own_band; (band + 2) * space->height - 1 > spot->y; band--)
	{
		int64_t width = surge_band_width(layer, band);
		int64_t column = surge_cell_column(space, spot->x, width);

		target = obtain_columns(layer, target, spot, band, false, column + (band != own_band));
		if (space->earth && spot->x - width + 1 < -SURGE_HALF_CIRCLE)
			target = obtain_columns(layer, target, spot, band, true,
									surge_cell_column(space, SURGE_HALF_CIRCLE - 1, width) + 1);
	}
	return target;
}

/* Give a cell that only one row touches its bounds. */
static void
bound_by_row(SurgeLayer *layer, const SurgeTarget *target, double current)
{
	SurgeCell *cell = target->cell;

	cell->bound = cell->current = surge_cell_current_after(cell, current);
	surge_ranking_raise(&layer->cells.ranking, target->number, cell->bound);
}

SurgeStatus
surge_cell_surround(SurgeLayer *layer, SurgeCell *cell)
{
	SurgeSite site = surge_sites_get(surge_block_address(layer->host, cell->sites), 0);
	SurgeSpot spot = {site.x, site.y, (int64_t) surge_packed_weight(site.sums.current)};
	SurgeTarget targets[SURGE_MAX_TARGETS];
	const SurgeTarget *end = obtain_own_cell(layer, targets, &spot);

	if (end == NULL || (end = obtain_other_cells(layer, targets + 1, &spot)) == NULL)
		return SURGE_NO_MEMORY;
	if (layer != layer->keeper)
	{
		surge_sites_release(layer->host, cell->sites);
		cell->sites = 0;
	}
	cell->current = 0;
	for (const SurgeTarget *target = targets; target < end; target++)
	{
		target->cell->record.count++;
		bound_by_row(layer, target, (double) spot.weight);
	}
	return SURGE_OK;
}

/* Where the rows lie that touch some cell that a spot does. */
static SurgeEnvelope
envelope_around(SurgeLayer *layer, const SurgeSpot *spot)
{
	const SurgeSpace *space = &layer->space;
	int64_t own_band = surge_floor_div(spot->y, space->height);
	SurgeEnvelope envelope = {INT64_MAX, (own_band - 1) * space->height, INT64_MIN,
							  (own_band + 2) * space->height};

	for (int64_t band = own_band - (space->width == 0); band <= own_band; band++)
	{
		int64_t width = surge_band_width(layer, band);
		int64_t column = surge_cell_column(space, spot->x, width);

		/* The last column before the antimeridian may be narrow. */
		int64_t first = column - 1 - (space->earth && column == 0);

		envelope.west = surge_smaller(envelope.west, surge_cell_west(space, first, width));
		envelope.east = surge_larger(envelope.east, surge_cell_west(space, column + 2, width));
	}
	return surge_envelope_wrap(space, envelope);
}

/* Surround the lone rows near a new one, and say whether any cell is near it. */
static SurgeStatus
meet_neighbours(SurgeLayer *layer, const SurgeSpot *spot, bool *any)
{
	SurgeWalk walk = surge_walk_start(layer, envelope_around(layer, spot));
	SurgeCell *cell;

	*any = false;
	while ((cell = surge_walk_next(&walk)) != NULL)
	{
		*any = true;
		if (surge_cell_is_lone(cell) && surge_cell_surround(layer, cell) != SURGE_OK)
			return SURGE_NO_MEMORY;
	}
	return SURGE_OK;
}

SurgeTarget *
surge_targets_obtain(SurgeLayer *layer, SurgeTarget *target, const SurgeSpot *spot,
					 SurgeTransition transition)
{
	int arriving = transition.current + transition.past;
	bool neighbours = true;

	if ((arriving > 0 && meet_neighbours(layer, spot, &neighbours) != SURGE_OK) ||
		obtain_own_cell(layer, target, spot) == NULL)
		return NULL;
	if (!neighbours)
	{
		SurgeSite site = {spot->x, spot->y, surge_sums_of_row(spot->weight, transition)};

		bound_by_row(layer, target, transition.current * (double) spot->weight);
		return surge_sites_change(layer->host, &target->cell->sites, NULL, &site) == SURGE_OK
				   ? target
				   : NULL;
	}
	if (!surge_cell_is_lone(target->cell))
		return obtain_other_cells(layer, target + 1, spot);

	/* A lone row that leaves is counted first, so that it can be taken off like any other. */
	target->cell->record.count = -arriving;
	return target + 1;
}
