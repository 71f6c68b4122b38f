/*
 * tile.c
 *		Making tiles, and keeping their bounds as events come.
 */
#include "engine/exact/tile.h"

#include <float.h>
#include <string.h>

#define SITES_PER_PART 3
#define MAX_SLOTS 96
#define WAITING_PER_SLOT 6

/* Lines that may move get this many times the slots to be found by, as a power of two. */
#define FINER_SLOTS 2

/*
 * A few waiting events go into the bounds one by one, and exactly.  More go through a histogram,
 * which has a cost of its own for each part.
 */
#define FEW_EVENTS 4
#define PARTS_PER_EVENT 100

/* Two lines for each slot make one part more than that. */
_Static_assert(2 * MAX_SLOTS + 1 <= SURGE_MAX_COARSE_PARTS, "a search must be able to take a tile");

static size_t
block_size(const SurgeTileBlock *block)
{
	size_t nlines = (size_t) block->x.nparts + block->y.nparts;

	return sizeof(SurgeTileBlock) + block->room * sizeof(SurgeRect) +
		   (size_t) block->x.nparts * block->y.nparts * sizeof(SurgePair) +
		   (nlines + 2) * sizeof(int64_t) + nlines * sizeof(float) +
		   (block->x.nslots + block->y.nslots + 2) * sizeof(uint16_t);
}

static SurgeBinningHeader
header_of(SurgeBinning binning)
{
	binning.shift = (int) surge_larger(binning.shift - FINER_SLOTS, 0);
	return (SurgeBinningHeader){binning.shift, surge_binning_slots(&binning), binning.nparts,
								false};
}

SurgeTile
surge_tile_make(SurgeLayer *layer, const SurgeRectSet *set)
{
	const SurgeHost *host = layer->host;
	SurgeBuffer *buffers = layer->view->searcher.binnings;
	int nslots = (int) fmin(sqrt((double) set->nrects / SITES_PER_PART) + 2, MAX_SLOTS);
	SurgeBinning x = surge_binning_plan(set->corners.x, nslots);
	SurgeBinning y = surge_binning_plan(set->corners.y, nslots);
	SurgeTile tile = {.room = WAITING_PER_SLOT * nslots};
	SurgeTileBlock header = {.corners = set->corners,
							 .nsites = set->nrects,
							 .roundings = set->nrects + 64,
							 .room = tile.room};
	SurgeTileBlock *block;
	SurgeMesh mesh;

	if (!surge_binning_draw(host, &buffers[SURGE_X], &x, SURGE_X, set, NULL) ||
		!surge_binning_draw(host, &buffers[SURGE_Y], &y, SURGE_Y, set, NULL))
		return tile;
	header.x = header_of(x);
	header.y = header_of(y);
	tile.block = surge_block_allocate(host, block_size(&header));
	block = surge_block_address(host, tile.block);
	if (block == NULL)
		return tile;

	*block = header;
	mesh = surge_tile_mesh(block);
	memcpy(mesh.x.lines, x.lines, (x.nparts + 1) * sizeof(int64_t));
	memcpy(mesh.y.lines, y.lines, (y.nparts + 1) * sizeof(int64_t));
	block->x.crowded = surge_binning_index(&mesh.x);
	block->y.crowded = surge_binning_index(&mesh.y);
	for (int i = 0; i < x.nparts + y.nparts; i++)
		surge_tile_heats(&mesh)[i] = 1;
	for (int part = 0; part < x.nparts * y.nparts; part++)
		mesh.bounds[part] = surge_pair_both(-SURGE_NOWHERE);
	return tile;
}

void
surge_tile_release(const SurgeHost *host, SurgeTile *tile)
{
	if (tile->block != 0)
		surge_block_release(host, tile->block, block_size(surge_block_address(host, tile->block)));
	tile->block = 0;
}

static double
size_of(const SurgeRect *rects, size_t count)
{
	SurgePair size = {0, 0};

	for (const SurgeRect *rect = rects; rect < rects + count; rect++)
		size += surge_pair_abs(rect->value);
	return surge_pair_higher(size);
}

/*
 * While a huge weight is in a bound, rounding can lose small ones.  That matters only once the huge
 * one leaves, so each event brings an allowance for all the roundings that it can have been
 * through.
 */
SurgeStatus
surge_tile_catch_up(SurgeLayer *layer, SurgeTile *tile, SurgePair *peak)
{
	SurgeTileBlock *block = surge_block_address(layer->host, tile->block);
	const SurgeMesh mesh = surge_tile_mesh(block);
	double allowance = DBL_EPSILON * (double) (block->roundings += 4);
	SurgeRectSet events = {
		.corners = block->corners, .rects = block->waiting, .nrects = tile->nwaiting};
	SurgeHistogram histogram;

	tile->nwaiting = 0;
	block->age += events.nrects;
	if (events.nrects <= FEW_EVENTS + (size_t) mesh.x.nparts * mesh.y.nparts / PARTS_PER_EVENT)
	{
		block->roundings += events.nrects;
		for (SurgeRect *rect = events.rects; rect < events.rects + events.nrects; rect++)
		{
			rect->value += surge_pair_abs(rect->value) * allowance;
			surge_mesh_add(&mesh, rect);
		}
		*peak = surge_mesh_peak(&mesh);
		return SURGE_OK;
	}

	events.size = size_of(events.rects, events.nrects);
	events.base = surge_pair_both(events.size * allowance);
	if (!surge_histogram_fill(layer->host, &layer->view->searcher.bins, &mesh, &events, &histogram))
		return SURGE_NO_MEMORY;
	surge_simd_integrate(histogram.bins, histogram.stride, mesh.y.nparts, histogram.peaks);
	*peak = surge_simd_add_bins(mesh.bounds, mesh.x.nparts, mesh.y.nparts, histogram.bins,
								histogram.stride, histogram.base, histogram.unit);
	return SURGE_OK;
}
