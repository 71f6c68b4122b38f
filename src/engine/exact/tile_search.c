/*
 * tile_search.c
 *		Choosing which parts of a tile to search, and which to give tiles of their own.
 *
 * The search of an inner tile recurses, to no more than MAX_DEPTH.
 */
#include "engine/exact/tile_search.h"

#include <string.h>

/* A cell that fewer rows touch is searched whole each time. */
#define TILED_FROM 40

/* A tile's lines suit the sites it was made for.  Draw them again after this many events a site. */
#define LIFETIME 16

/* A large tile searches up to this many parts one at a time.  Otherwise they go together. */
#define FEW_PARTS 2
#define LARGE_FROM 1000

/*
 * A search of many parts takes in those that would soon need one: those short of the best by no
 * more than this many times the spread that chance gives to a score.
 */
#define NEARLY 3.5

/* With fewer sites, reading them all for each search costs less than keeping a subset. */
#define INNER_FROM 40000
#define MAX_INNER 12
#define MAX_DEPTH 4

/* A cell's highest curved score is worked out only if it is above this share of the best. */
#define SEEN_FROM 0.7

typedef struct Search
{
	SurgeLayer *layer;
	SurgeBest *best;
	int depth;
} Search;

static SurgeStatus search_tile(Search search, SurgeTile *tile, const SurgeSiteSource *source,
							   SurgePair *peak);

static inline SurgeSection
whole_of(const SurgeTile *tile)
{
	return (SurgeSection){0, 0, tile->x.nparts, tile->y.nparts};
}

/* A tile's mesh, with no part settled. */
static inline SurgeMesh
open_mesh(SurgeTile *tile, uint64_t settled[SURGE_SETTLED_WORDS])
{
	SurgeMesh mesh = surge_tile_mesh(tile);

	mesh.settled = memset(settled, 0, (mesh.x.nparts * mesh.y.nparts + 63) / 64 * sizeof(uint64_t));
	return mesh;
}

/* Make a tile for some corners and search them all.  With "has_subset", it keeps its own sites. */
static SurgeStatus
open_tile(Search search, const SurgeSiteSource *source, SurgeCorners corners, bool has_subset,
		  SurgeHandle *link, SurgePair *peak)
{
	const SurgeHost *host = search.layer->host;
	SurgeRectSet set = {.corners = corners};
	SurgeSubset subset = {0};
	SurgeHandle handle = 0;
	SurgeStatus status;
	uint64_t settled[SURGE_SETTLED_WORDS];
	SurgeMesh mesh;
	SurgeTile *tile;

	if (surge_gather(search.layer, source, &set, &subset.base, has_subset ? &subset.sites : NULL) ==
		SURGE_OK)
		handle = surge_tile_make(search.layer, &set);
	tile = surge_block_address(host, handle);
	if (tile == NULL)
	{
		surge_sites_release(host, subset.sites);
		return SURGE_NO_MEMORY;
	}
	tile->has_subset = has_subset;
	tile->subset = subset;
	tile->next = *link;
	*link = handle;

	mesh = open_mesh(tile, settled);
	status = surge_corner_search_section(&search.layer->view->searcher, &set, search.best, &mesh,
										 whole_of(tile));
	if (status == SURGE_OK)
		*peak = surge_mesh_close(&mesh, search.best);
	return status;
}

/* Drop the idlest inner tiles until there is room for another, in number and in memory. */
static void
make_inner_room(const SurgeHost *host, SurgeTile *outer)
{
	while (outer->inner != 0)
	{
		SurgeHandle *idlest = &outer->inner;
		size_t longest = 0;
		size_t nsites = 0;
		int count = 0;

		for (SurgeHandle *link = &outer->inner; *link != 0; count++)
		{
			SurgeTile *tile = surge_block_address(host, *link);

			if (tile->age - tile->searched >= longest)
			{
				longest = tile->age - tile->searched;
				idlest = link;
			}
			nsites += tile->nsites;
			link = &tile->next;
		}
		if (count < MAX_INNER && nsites < outer->nsites)
			return;
		surge_tile_drop(host, idlest);
	}
}

static SurgeStatus
search_section(Search search, SurgeTile *tile, const SurgeMesh *mesh, const SurgeSiteSource *source,
			   SurgeSection section)
{
	SurgeRectSet set = {.corners = surge_mesh_corners(mesh, section)};
	SurgeSums covering;

	if (surge_gather(search.layer, source, &set, &covering, NULL) != SURGE_OK)
		return SURGE_NO_MEMORY;
	tile->roundings = set.nrects > tile->roundings ? set.nrects : tile->roundings;
	return surge_corner_search_section(&search.layer->view->searcher, &set, search.best, mesh,
									   section);
}

static SurgeStatus
search_part(Search search, SurgeTile *tile, const SurgeMesh *mesh, const SurgeSiteSource *source,
			SurgeSection part)
{
	SurgePair peak;
	SurgeStatus status;

	if (tile->nsites < INNER_FROM || search.depth == MAX_DEPTH)
		return search_section(search, tile, mesh, source, part);
	make_inner_room(search.layer->host, tile);
	status = open_tile(search, source, surge_mesh_corners(mesh, part), true, &tile->inner, &peak);
	if (status == SURGE_OK)
		surge_mesh_lower(mesh, part, peak, true);
	return status;
}

/* Settle the parts that can win and have tiles of their own. */
static SurgeStatus
search_inner_tiles(Search search, const SurgeTile *outer, const SurgeMesh *mesh)
{
	SurgeTile *tile;

	search.depth++;
	for (SurgeHandle handle = outer->inner; handle != 0; handle = tile->next)
	{
		SurgeSiteSource source = {0};
		SurgeSection part = SURGE_NO_SECTION;
		SurgePair peak;
		SurgeStatus status;

		tile = surge_block_address(search.layer->host, handle);
		surge_section_include(&part, (int) surge_binning_part(&mesh->x, tile->corners.x.low),
							  (int) surge_binning_part(&mesh->y, tile->corners.y.low));
		if (surge_best_pass_over(search.best, surge_mesh_row(mesh, part.south)[part.west]))
			continue;
		source.subset = &tile->subset;
		tile->searched = tile->age;
		status = search_tile(search, tile, &source, &peak);
		if (status != SURGE_OK)
			return status;
		surge_mesh_lower(mesh, part, peak, true);
	}
	return SURGE_OK;
}

/* Settle all the other parts that can win. */
static SurgeStatus
search_parts(Search search, SurgeTile *tile, const SurgeMesh *mesh, const SurgeSiteSource *source)
{
	const SurgeBest *best = search.best;
	int few = tile->nsites >= LARGE_FROM ? FEW_PARTS : 1;
	SurgeSection around = whole_of(tile);
	SurgeSection highest;
	double nearly;
	int count;

	while ((count = surge_mesh_find(mesh, best->scorer, around, best->to_beat, &highest,
									&around)) <= few)
	{
		SurgeStatus status =
			count > 0 ? search_part(search, tile, mesh, source, highest) : SURGE_OK;

		if (status != SURGE_OK || count <= 1)
			return status;
	}
	nearly = best->score * surge_higher(1 - NEARLY / sqrt((double) tile->nsites + 1), 0);
	surge_mesh_find(mesh, best->scorer, whole_of(tile), nearly, &highest, &around);
	return search_section(search, tile, mesh, source, around);
}

static SurgeStatus
search_tile(Search search, SurgeTile *tile, const SurgeSiteSource *source, SurgePair *peak)
{
	uint64_t settled[SURGE_SETTLED_WORDS];
	SurgeMesh mesh = surge_tile_mesh(tile);
	SurgeStatus status = surge_tile_catch_up(search.layer, tile, &mesh, peak);

	if (status != SURGE_OK || surge_best_pass_over(search.best, *peak))
		return status;

	/* A curved score of the peak can be far above that of any one part. */
	mesh = open_mesh(tile, settled);
	if (search.best->scorer->curved && surge_mesh_pass_over(&mesh, search.best))
		return SURGE_OK;
	status = search_inner_tiles(search, tile, &mesh);
	if (status == SURGE_OK)
		status = search_parts(search, tile, &mesh, source);
	if (status == SURGE_OK)
		*peak = surge_mesh_close(&mesh, search.best);
	return status;
}

static SurgeStatus
search_cell(Search search, SurgeHandle *handle, const SurgeSiteSource *source,
			const SurgeCorners *corners, size_t nrows, SurgePair *peak)
{
	SurgeLayer *layer = search.layer;
	SurgeTile *tile = surge_block_address(layer->host, *handle);
	SurgeRectSet set = {.corners = *corners};
	SurgeSums covering;

	if (tile != NULL && tile->age <= LIFETIME * (tile->nsites + TILED_FROM))
		return search_tile(search, tile, source, peak);

	surge_tile_release(layer->host, *handle);
	*handle = 0;
	if (nrows >= TILED_FROM)
		return open_tile(search, source, *corners, false, handle, peak);
	if (surge_gather(layer, source, &set, &covering, NULL) != SURGE_OK)
		return SURGE_NO_MEMORY;
	return surge_corner_search(&layer->view->searcher, &set, search.best, peak);
}

SurgeStatus
surge_tile_search(SurgeLayer *layer, SurgeHandle *handle, const SurgeSiteSource *source,
				  const SurgeCorners *corners, size_t nrows, SurgeBest *best, SurgePeak *peak)
{
	SurgeStatus status;

	best->seen = best->to_beat * (best->scorer->curved ? SEEN_FROM : 1);
	status = search_cell((Search){layer, best, 0}, handle, source, corners, nrows, &peak->sums);
	if (status == SURGE_OK)
		peak->score =
			fmin(best->seen, surge_higher(surge_scorer_ceiling(best->scorer, peak->sums), 0));
	return status;
}

void
surge_tile_narrow_source(const SurgeHost *host, SurgeHandle handle, SurgeCorner corner,
						 SurgeSiteSource *source)
{
	const SurgeTile *tile = surge_block_address(host, handle);

	for (handle = tile != NULL ? tile->inner : 0; handle != 0;)
	{
		const SurgeCorners *corners;

		tile = surge_block_address(host, handle);
		corners = &tile->corners;
		handle = tile->next;
		if (corner.west >= corners->x.low && corner.west < corners->x.high &&
			corner.south >= corners->y.low && corner.south < corners->y.high)
		{
			*source = (SurgeSiteSource){.subset = &tile->subset};
			handle = tile->inner;
		}
	}
}
