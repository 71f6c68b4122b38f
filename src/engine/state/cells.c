/*
 * cells.c
 *		Finding cells by place, across bands of different widths and across the antimeridian.
 */
#include "engine/state/cells.h"

SurgeCell *
surge_cell_of(SurgeLayer *layer, const SurgeBox *box, uint32_t *number)
{
	return surge_cell_map_find(&layer->cells,
							   surge_cell_column(&layer->space, box->west, box->width),
							   surge_floor_div(box->south, layer->space.height), number);
}

SurgeCorners
surge_cell_corners(SurgeLayer *layer, const SurgeCell *cell)
{
	int64_t width = surge_band_width(layer, cell->record.y);
	int64_t height = layer->space.height;
	int64_t west = surge_cell_west(&layer->space, cell->record.x, width);
	int64_t south = cell->record.y * height;
	SurgeCorners corners = {{west, west + width, width}, {south, south + height, height}};

	if (layer->space.earth && corners.x.high > SURGE_HALF_CIRCLE)
		corners.x.high = SURGE_HALF_CIRCLE;
	return corners;
}

SurgeEnvelope
surge_envelope_wrap(const SurgeSpace *space, SurgeEnvelope envelope)
{
	int64_t width = envelope.east - envelope.west;

	if (space->earth)
	{
		envelope.west = surge_lattice_wrap(envelope.west);
		envelope.east = envelope.west + (width < SURGE_CIRCLE ? width : SURGE_CIRCLE);
	}
	return envelope;
}

/* Go to the first column of the walk's band, on one side of the antimeridian. */
static void
start_columns(SurgeWalk *walk, int64_t x_offset)
{
	const SurgeSpace *space = &walk->layer->space;
	int64_t width = surge_band_width(walk->layer, walk->band);
	int64_t last = walk->envelope.east - 1 - x_offset;

	if (space->earth && last >= SURGE_HALF_CIRCLE)
		last = SURGE_HALF_CIRCLE - 1;
	walk->x_offset = x_offset;
	walk->column = x_offset == 0 ? surge_cell_column(space, walk->envelope.west, width) : 0;
	walk->last_column = surge_cell_column(space, last, width);
}

SurgeWalk
surge_walk_start(SurgeLayer *layer, SurgeEnvelope envelope)
{
	SurgeWalk walk = {.layer = layer,
					  .envelope = envelope,
					  .band = surge_floor_div(envelope.south, layer->space.height),
					  .last_band = surge_floor_div(envelope.north - 1, layer->space.height)};

	start_columns(&walk, 0);
	return walk;
}

SurgeCell *
surge_walk_next(SurgeWalk *walk)
{
	for (;;)
	{
		while (walk->column <= walk->last_column)
		{
			SurgeCell *cell =
				surge_cell_map_find(&walk->layer->cells, walk->column++, walk->band, &walk->number);

			if (cell != NULL)
				return cell;
		}
		if (walk->layer->space.earth && walk->x_offset == 0 &&
			walk->envelope.east > SURGE_HALF_CIRCLE)
			start_columns(walk, SURGE_CIRCLE);
		else if (walk->band < walk->last_band)
		{
			walk->band++;
			start_columns(walk, 0);
		}
		else
			return NULL;
	}
}

static SURGE_APART SurgeStatus
tidy_sites(SurgeLayer *layer, SurgeCell *cell, const SurgeSite *site)
{
	return surge_site_tree_tidy(layer->host, &cell->sites, surge_cell_place(layer, cell), site);
}

SurgeStatus
surge_cell_change_tree(SurgeLayer *layer, SurgeCell *cell, const SurgeSite *change)
{
	SurgeHandle *link = &cell->sites;
	SurgeSites *list = surge_site_tree_list(layer->host, &link, change);
	SurgeHandle before = *link;

	if (surge_sites_change(layer->host, link, list, change) != SURGE_OK)
		return SURGE_NO_MEMORY;
	return *link == before ? SURGE_OK : tidy_sites(layer, cell, change);
}

/* Forks are made and undone last, since the links may lie in them. */
SurgeStatus
surge_pending_apply(SurgeLayer *layer)
{
	SurgePending *pending = &layer->state->pending;
	const size_t count = pending->count;
	SurgeCell *cells[SURGE_PENDING_ROOM];
	SurgeHandle *links[SURGE_PENDING_ROOM];
	SurgeSites *lists[SURGE_PENDING_ROOM];
	uint64_t refitted = 0;
	SurgeStatus status;

	if (count == 0)
		return SURGE_OK;
	pending->count = 0;
	for (size_t i = 0; i < count; i++)
	{
		cells[i] = surge_cell_map_record(&layer->cells, pending->cells[i]);
		links[i] = &cells[i]->sites;
		__builtin_prefetch(lists[i] = surge_block_address(layer->host, *links[i]));
	}
	surge_site_tree_lists(layer->host, links, lists, pending->changes, count);
	status = surge_sites_change_all(layer->host, links, lists, pending->changes, count, &refitted);
	for (; refitted != 0 && status == SURGE_OK; refitted &= refitted - 1)
		status = tidy_sites(layer, cells[__builtin_ctzll(refitted)],
							&pending->changes[__builtin_ctzll(refitted)]);
	return status;
}
