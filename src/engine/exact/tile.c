/*
 * tile.c
 *		Making tiles, and keeping their bounds as events come.
 *
 * The functions that follow inner tiles recurse, but tile_search.c nests only a few deep.
 */
#include "engine/exact/tile.h"

#include <float.h>
#include <string.h>

#define SITES_PER_PART 3
#define MAX_SLOTS 48
#define WAITING_PER_SLOT 3

/*
 * A few waiting events go into the bounds one by one, and exactly.  More go through a histogram,
 * which has a cost of its own for each part.
 */
#define FEW_EVENTS 4
#define PARTS_PER_EVENT 48

/* An event costs an inner tile about as much as this many sites cost in making it. */
#define INNER_UPKEEP 8

_Static_assert(2 * MAX_SLOTS <= SURGE_MAX_COARSE_PARTS, "a search must be able to take a tile");

static size_t
tile_size(const SurgeTile *tile)
{
	return sizeof(SurgeTile) + tile->room * sizeof(SurgeRect) +
		   (size_t) tile->x.nparts * tile->y.nparts * sizeof(SurgePair) +
		   (tile->x.nparts + tile->y.nparts + 2) * sizeof(int64_t) +
		   (tile->x.nslots + tile->y.nslots + 2) * sizeof(uint16_t);
}

static SurgeBinningHeader
header_of(const SurgeBinning *binning)
{
	return (SurgeBinningHeader){binning->shift, surge_binning_slots(binning), binning->nparts,
								binning->crowded};
}

static void
copy_binning(const SurgeBinning *to, const SurgeBinning *from)
{
	memcpy(to->lines, from->lines, (from->nparts + 1) * sizeof(int64_t));
	memcpy(to->first_parts, from->first_parts, (surge_binning_slots(from) + 1) * sizeof(uint16_t));
}

SurgeHandle
surge_tile_make(SurgeLayer *layer, const SurgeRectSet *set)
{
	const SurgeHost *host = layer->host;
	int nslots = (int) fmin(sqrt((double) set->nrects / SITES_PER_PART) + 2, MAX_SLOTS);
	SurgeMesh drawn = {.x = surge_binning_plan(set->corners.x, nslots),
					   .y = surge_binning_plan(set->corners.y, nslots)};
	SurgeTile header = {
		.corners = set->corners, .nsites = set->nrects, .roundings = set->nrects + 64};
	SurgeHandle handle;
	SurgeMesh mesh;
	SurgeTile *tile;

	if (!surge_binning_draw(host, &layer->view->searcher.binnings[SURGE_X], &drawn.x, SURGE_X, set,
							NULL) ||
		!surge_binning_draw(host, &layer->view->searcher.binnings[SURGE_Y], &drawn.y, SURGE_Y, set,
							NULL))
		return 0;
	header.x = header_of(&drawn.x);
	header.y = header_of(&drawn.y);
	header.room = WAITING_PER_SLOT * nslots;
	handle = surge_block_allocate(host, tile_size(&header));
	tile = surge_block_address(host, handle);
	if (tile == NULL)
		return 0;

	*tile = header;
	mesh = surge_tile_mesh(tile);
	copy_binning(&mesh.x, &drawn.x);
	copy_binning(&mesh.y, &drawn.y);
	for (int part = 0; part < mesh.x.nparts * mesh.y.nparts; part++)
		mesh.bounds[part] = surge_pair_both(-SURGE_NOWHERE);
	return handle;
}

SurgeHandle
surge_tile_copy(const SurgeHost *host, SurgeHandle handle)
{
	const SurgeTile *tile = surge_block_address(host, handle);
	SurgeHandle copy = surge_block_allocate(host, tile_size(tile));

	if (copy != 0)
		((SurgeTile *) memcpy(surge_block_address(host, copy), tile, tile_size(tile)))->inner = 0;
	return copy;
}

void
surge_tile_release(const SurgeHost *host, SurgeHandle handle)
{
	while (handle != 0)
	{
		SurgeTile *tile = surge_block_address(host, handle);
		SurgeHandle next = tile->next;

		surge_tile_release(host, tile->inner);
		surge_sites_release(host, tile->subset.sites);
		surge_block_release(host, handle, tile_size(tile));
		handle = next;
	}
}

void
surge_tile_drop(const SurgeHost *host, SurgeHandle *link)
{
	SurgeHandle handle = *link;
	SurgeTile *tile = surge_block_address(host, handle);

	*link = tile->next;
	tile->next = 0;
	surge_tile_release(host, handle);
}

/*
 * While a huge weight is in a bound, rounding can lose small ones.  That matters only once the huge
 * one leaves, so each event brings an allowance for all the roundings that it can have been
 * through.
 */
SurgeStatus
surge_tile_catch_up(SurgeLayer *layer, SurgeTile *tile, const SurgeMesh *mesh, SurgePair *peak)
{
	double allowance = DBL_EPSILON * (double) (tile->roundings += 4);
	SurgeRectSet events = {tile->corners, tile->covering + tile->moved * allowance, tile->waiting,
						   tile->nwaiting, tile->moved};
	int nparts = mesh->x.nparts * mesh->y.nparts;
	SurgeHistogram histogram;

	tile->nwaiting = 0;
	tile->covering = surge_pair_both(0);
	tile->moved = 0;
	if (events.nrects <= FEW_EVENTS + (size_t) nparts / PARTS_PER_EVENT)
	{
		tile->roundings += events.nrects;
		for (SurgeRect *rect = tile->waiting; rect < tile->waiting + events.nrects; rect++)
		{
			rect->value += surge_pair_abs(rect->value) * allowance;
			surge_mesh_add(mesh, rect);
		}
		for (int part = 0; tile->has_subset && part < nparts; part++)
			mesh->bounds[part] += events.base;
		*peak = surge_mesh_peak(mesh);
		return SURGE_OK;
	}

	if (!surge_histogram_fill(layer->host, &layer->view->searcher.bins, mesh, &events, &histogram))
		return SURGE_NO_MEMORY;
	surge_simd_integrate(histogram.bins, histogram.stride, mesh->y.nparts, histogram.peaks);
	*peak = surge_simd_add_bins(mesh->bounds, mesh->x.nparts, mesh->y.nparts, histogram.bins,
								histogram.stride, histogram.base, histogram.unit);
	return SURGE_OK;
}

static SurgeStatus
change_subset(const SurgeHost *host, SurgeTile *tile, SurgeSite site, int64_t x_offset)
{
	site.x += x_offset;
	if (!surge_corners_covered(&tile->corners, site.x, site.y))
		return surge_sites_change(host, &tile->subset.sites, &site);
	surge_sums_add(&tile->subset.base, &site.sums);
	return SURGE_OK;
}

/* An inner tile is dropped once its upkeep since the last search has cost as much as making it. */
static SurgeStatus
change_inner_tiles(SurgeLayer *layer, SurgeTile *outer, const SurgeChange *change, int64_t x_offset)
{
	const SurgeHost *host = layer->host;
	SurgeHandle *link = &outer->inner;

	while (*link != 0)
	{
		SurgeTile *tile = surge_block_address(host, *link);

		if (tile->age - tile->searched > outer->nsites / INNER_UPKEEP)
		{
			surge_tile_drop(host, link);
			continue;
		}
		if (surge_corners_touched(&tile->corners, change->site.x + x_offset, change->site.y) &&
			(change_subset(host, tile, change->site, x_offset) != SURGE_OK ||
			 surge_tile_change(layer, tile, change, x_offset) != SURGE_OK))
			return SURGE_NO_MEMORY;
		link = &tile->next;
	}
	return SURGE_OK;
}

SurgeStatus
surge_tile_finish_change(SurgeLayer *layer, SurgeTile *tile, const SurgeChange *change,
						 int64_t x_offset)
{
	SurgeMesh mesh = surge_tile_mesh(tile);
	SurgePair peak;

	if (tile->nwaiting == tile->room && surge_tile_catch_up(layer, tile, &mesh, &peak) != SURGE_OK)
		return SURGE_NO_MEMORY;
	return change_inner_tiles(layer, tile, change, x_offset);
}
