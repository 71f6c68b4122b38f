/*
 * tile_search.c
 *		Choosing how much of a tile to search.
 *
 * Events loosen all of a tile's bounds, so one that has long gone without a search of its whole
 * cell needs ever more looks and small searches.  Their costs are added up, and once they have
 * come to that of the whole search, it is done instead.
 */
#include "engine/exact/tile_search.h"

#include <string.h>

/* A cell that fewer rows touch is searched whole each time. */
#define TILED_FROM 40

/* A tile's lines suit the sites it was made for.  Draw them again after this many events a site. */
#define LIFETIME 16

/* Costs are in rectangles searched.  A look at the bounds, and a search, each have a fixed one. */
#define LOOK_COST 24
#define PARTS_PER_COST 20
#define SEARCH_COST 50
#define SITES_READ_PER_COST 8

/* How many whole searches' worth may be spent between two.  One that outgrows the cache costs more.
 */
#define PATIENCE 1.2
#define CACHED_SITES 16000

/* A cell's highest curved score is worked out only if it is above this share of the best. */
#define SEEN_FROM 0.6

typedef struct Search
{
	SurgeLayer *layer;
	SurgeBest *best;
	SurgeMask mask;
	SurgeTile *tile;
	SurgeMesh mesh;
	uint64_t settled[SURGE_SETTLED_WORDS];
} Search;

static inline SurgeSection
whole_of(const SurgeTile *tile)
{
	return (SurgeSection){0, 0, tile->x.nparts, tile->y.nparts};
}

/* Half of a cell's rectangles have an edge across each axis. */
static inline size_t
cost_of(const SurgeTile *tile, SurgeSection section)
{
	return SEARCH_COST + tile->nsites / SITES_READ_PER_COST +
		   tile->nsites * (section.east - section.west) / tile->x.nparts / 2 +
		   tile->nsites * (section.north - section.south) / tile->y.nparts / 2;
}

/* Take up the tile's mesh, with no part settled. */
static inline void
open_mesh(Search *search)
{
	size_t nwords = (search->tile->x.nparts * search->tile->y.nparts + 63) / 64;

	search->mesh = surge_tile_mesh(search->tile);
	search->mesh.settled = memset(search->settled, 0, nwords * sizeof(uint64_t));
}

/* Lines may move to a part in the section, if one is given.  No part may be settled yet then. */
static SurgeStatus
search_section(Search *search, SurgeSection section, const SurgeSection *focus)
{
	SurgeTile *tile = search->tile;
	SurgeRectSet set = {.corners = surge_mesh_corners(&search->mesh, section)};
	SurgeSums covering;

	if (surge_gather(search->layer, search->mask, &set, &covering) != SURGE_OK)
		return SURGE_NO_MEMORY;
	tile->roundings = set.nrects > tile->roundings ? set.nrects : tile->roundings;
	if (focus != NULL)
	{
		surge_tile_focus(tile, *focus, &set, search->best->scorer->curved);
		open_mesh(search);
		section = surge_mesh_section(&search->mesh, &set.corners);
	}
	return surge_corner_search_section(&search->layer->view->searcher, &set, search->best,
									   &search->mesh, section);
}

/* A masked variant seldom lasts long enough for moved lines to pay, unless the score is curved. */
static inline bool
moves_lines(const Search *search)
{
	return search->tile->nsites >= SURGE_FOCUS_FROM &&
		   (search->mask.count == 0 || search->best->scorer->curved);
}

/* Settle all the parts that can win: one at a time, together, or with all the others. */
static SurgeStatus
search_parts(Search *search)
{
	const SurgeBest *best = search->best;
	SurgeTile *tile = search->tile;
	const SurgeSection whole = whole_of(tile);
	const double patience = PATIENCE * (1 + (double) tile->nsites / CACHED_SITES);
	SurgeSection highest;
	SurgeSection around;
	const SurgeSection *focus = moves_lines(search) ? &highest : NULL;
	SurgeStatus status = SURGE_OK;
	int count;

	while (status == SURGE_OK && (count = surge_mesh_find(&search->mesh, best->scorer, whole,
														  best->to_beat, &highest, &around)) > 0)
	{
		size_t singly = cost_of(tile, highest);
		size_t together = cost_of(tile, around);

		if ((double) (tile->spent + surge_smaller(count * singly, together)) >
			patience * (double) cost_of(tile, whole))
		{
			tile->spent = 0;
			return search_section(search, whole, focus);
		}
		if (together <= count * singly)
		{
			tile->spent += together;
			return search_section(search, around, focus);
		}
		tile->spent += singly;
		status = search_section(search, highest, focus);
		focus = NULL;
	}
	return status;
}

static SurgeStatus
search_tile(Search *search, SurgePair *peak)
{
	SurgeTile *tile = search->tile;
	SurgeStatus status;

	tile->spent += LOOK_COST + tile->x.nparts * tile->y.nparts / PARTS_PER_COST;
	if (surge_best_pass_over(search->best, *peak))
		return SURGE_OK;

	/* A curved score of the peak can be far above that of any one part. */
	open_mesh(search);
	if (search->best->scorer->curved && surge_mesh_pass_over(&search->mesh, search->best))
		return SURGE_OK;
	status = search_parts(search);
	if (status == SURGE_OK)
		*peak = surge_mesh_close(&search->mesh, search->best);
	return status;
}

/* Search all of a cell's corners from its sites, and leave a tile there if it has enough rows. */
static SurgeStatus
search_afresh(Search *search, const SurgeCell *cell, SurgeHandle *handle, SurgePair *peak)
{
	SurgeLayer *layer = search->layer;
	SurgeSearcher *searcher = &layer->view->searcher;
	SurgeRectSet set = {.corners = surge_cell_corners(layer, cell)};
	SurgeSums covering;
	SurgeStatus status;

	surge_tile_release(layer->host, handle);
	if (surge_gather(layer, search->mask, &set, &covering) != SURGE_OK)
		return SURGE_NO_MEMORY;
	if (cell->record.count < TILED_FROM)
		return surge_corner_search(searcher, &set, search->best, peak);

	*handle = surge_tile_make(layer, &set);
	search->tile = surge_block_address(layer->host, *handle);
	if (search->tile == NULL)
		return SURGE_NO_MEMORY;
	open_mesh(search);
	status = surge_corner_search_section(searcher, &set, search->best, &search->mesh,
										 whole_of(search->tile));
	if (status == SURGE_OK)
		*peak = surge_mesh_close(&search->mesh, search->best);
	return status;
}

SurgeStatus
surge_tile_search(SurgeLayer *layer, const SurgeCell *cell, SurgeHandle *handle, SurgeMask mask,
				  SurgeBest *best, SurgePeak *peak)
{
	SurgeTile *tile = surge_block_address(layer->host, *handle);
	SurgeStatus status;
	Search search; /* an initialiser would clear all of "settled" */

	search.layer = layer;
	search.best = best;
	search.mask = mask;
	search.tile = tile;
	best->seen = best->to_beat * (best->scorer->curved ? SEEN_FROM : 1);
	if (tile != NULL && tile->age <= LIFETIME * (tile->nsites + TILED_FROM))
		status = search_tile(&search, &peak->sums);
	else
		status = search_afresh(&search, cell, handle, &peak->sums);
	if (status == SURGE_OK)
		peak->score =
			fmin(best->seen, surge_higher(surge_scorer_ceiling(best->scorer, peak->sums), 0));
	return status;
}
