/*
 * tile.c
 *		Making tiles, and keeping their bounds as events come.
 */
#include "engine/exact/tile.h"

#include <float.h>
#include <string.h>

#define SITES_PER_PART 3
#define MAX_SLOTS 96

/* Lines that may move get this many times the slots to be found by, as a power of two. */
#define FINER_SLOTS 2

/*
 * A few events go into the bounds one by one, and exactly.  More go through a histogram,
 * which has a cost of its own for each part.
 */
#define FEW_EVENTS 4
#define PARTS_PER_EVENT 100

/* Two lines for each slot make one part more than that. */
_Static_assert(2 * MAX_SLOTS + 1 <= SURGE_MAX_COARSE_PARTS, "a search must be able to take a tile");

static size_t
tile_size(const SurgeTile *tile)
{
	size_t nlines = (size_t) tile->x.nparts + tile->y.nparts;

	return sizeof(SurgeTile) + (size_t) tile->x.nparts * tile->y.nparts * sizeof(SurgePair) +
		   (nlines + 2) * sizeof(int64_t) + nlines * sizeof(float) +
		   (tile->x.nslots + tile->y.nslots + 2) * sizeof(int64_t);
}

static SurgeBinningHeader
header_of(SurgeBinning binning, size_t nsites)
{
	binning.shift =
		(int) surge_larger(binning.shift - (nsites >= SURGE_FOCUS_FROM ? FINER_SLOTS : 0), 0);
	return (SurgeBinningHeader){binning.shift, surge_binning_slots(&binning), binning.nparts,
								false};
}

SurgeHandle
surge_tile_make(SurgeLayer *layer, const SurgeRectSet *set)
{
	const SurgeHost *host = layer->host;
	SurgeBuffer *buffers = layer->view->searcher.binnings;
	int nslots = (int) fmin(sqrt((double) set->nrects / SITES_PER_PART) + 2, MAX_SLOTS);
	SurgeBinning x = surge_binning_plan(set->corners.x, nslots);
	SurgeBinning y = surge_binning_plan(set->corners.y, nslots);
	SurgeTile header = {
		.corners = set->corners, .nsites = set->nrects, .roundings = set->nrects + 64};
	SurgeHandle handle;
	SurgeTile *tile;
	SurgeMesh mesh;

	if (!surge_binning_draw(host, &buffers[SURGE_X], &x, SURGE_X, set, NULL) ||
		!surge_binning_draw(host, &buffers[SURGE_Y], &y, SURGE_Y, set, NULL))
		return 0;
	header.x = header_of(x, set->nrects);
	header.y = header_of(y, set->nrects);
	handle = surge_block_allocate(host, tile_size(&header));
	tile = surge_block_address(host, handle);
	if (tile == NULL)
		return 0;

	*tile = header;
	mesh = surge_tile_mesh(tile);
	memcpy(mesh.x.lines, x.lines, (x.nparts + 1) * sizeof(int64_t));
	memcpy(mesh.y.lines, y.lines, (y.nparts + 1) * sizeof(int64_t));
	tile->x.crowded = surge_binning_index(&mesh.x);
	tile->y.crowded = surge_binning_index(&mesh.y);
	for (int i = 0; i < x.nparts + y.nparts; i++)
		surge_tile_heats(&mesh)[i] = 1;
	for (int part = 0; part < x.nparts * y.nparts; part++)
		mesh.bounds[part] = surge_pair_both(-SURGE_NOWHERE);
	return handle;
}

SurgeHandle
surge_tile_copy(const SurgeHost *host, SurgeHandle handle)
{
	const size_t size = tile_size(surge_block_address(host, handle));
	const SurgeHandle copy = surge_block_allocate(host, size);

	if (copy != 0)
		memcpy(surge_block_address(host, copy), surge_block_address(host, handle), size);
	return copy;
}

void
surge_tile_release(const SurgeHost *host, SurgeHandle *handle)
{
	if (*handle != 0)
		surge_block_release(host, *handle, tile_size(surge_block_address(host, *handle)));
	*handle = 0;
}

/*
 * While a huge weight is in a bound, rounding can lose small ones.  That matters only once the huge
 * one leaves, so each event brings an allowance for all the roundings that it can have been
 * through.
 */
SurgeStatus
surge_tile_add(SurgeLayer *layer, SurgeTile *tile, SurgeRectSet *events, SurgePair *peak)
{
	const SurgeMesh mesh = surge_tile_mesh(tile);
	const double allowance = DBL_EPSILON * (double) (tile->roundings += 4);
	SurgeHistogram histogram;

	tile->age += events->nrects;
	if (events->base[0] == 0 &&
		events->nrects <= FEW_EVENTS + (size_t) mesh.x.nparts * mesh.y.nparts / PARTS_PER_EVENT)
	{
		tile->roundings += events->nrects;
		for (size_t i = 0; i < events->nrects; i++)
		{
			const SurgePair value = surge_set_value(events, i);

			surge_mesh_add(&mesh, &(SurgeRect){events->rects.x[i], events->rects.y[i],
											   value + surge_pair_abs(value) * allowance});
		}
		*peak = surge_mesh_peak(&mesh);
		return SURGE_OK;
	}

	events->base += events->size * allowance;
	if (!surge_histogram_fill(layer->host, &layer->view->searcher.bins, &mesh, events, 0,
							  &histogram))
		return SURGE_NO_MEMORY;
	*peak = surge_loops->add_bounds(&histogram, mesh.bounds, mesh.x.nparts, mesh.y.nparts);
	return SURGE_OK;
}
