/*
 * tile.h
 *		A hot cell, refined: a lasting mesh whose parts each keep the paper's dynamic bound.
 *
 * An event moves the bounds of the parts that its rectangle covers by exactly its value, and
 * loosens only those that an edge crosses.  Events wait in a short list until a search comes.
 *
 * Where a tile of very many sites needs one part searched, that part gets an inner tile, with a
 * subset of the sites that cross it.  A tile that searches stop coming to is dropped.
 */
#ifndef SURGE_TILE_H
#define SURGE_TILE_H

#include "engine/exact/gather.h"

/* A change in the sums of one site. */
typedef struct SurgeChange
{
	SurgeSite site;	 /* with the sums to add, which may be negative */
	SurgePair value; /* what that adds to the two sums */
	double size;	 /* surge_pair_size() of that */
	double gain;	 /* the most that it adds to any score */
} SurgeChange;

/* What a tile remembers of a binning, besides its arrays. */
typedef struct SurgeBinningHeader
{
	int shift;
	int nslots;
	int nparts;
	bool crowded;
} SurgeBinningHeader;

/* One block.  After this come the waiting events, the bounds, and the binnings' arrays. */
typedef struct SurgeTile
{
	uint16_t nwaiting;
	uint16_t room;	 /* for waiting events */
	bool has_subset; /* whether it is an inner tile */
	size_t age;		 /* events since it was made */
	double moved;	 /* the sizes of all waiting events, added up */
	SurgeHandle inner;
	SurgeCorners corners;
	size_t nsites;	  /* when it was made */
	size_t roundings; /* the most that a bound has been through */

	/* For an inner tile. */
	SurgeHandle next;
	size_t searched;	/* its age at the last search */
	SurgePair covering; /* the waiting events that cover all the corners */
	SurgeSubset subset;

	SurgeBinningHeader x;
	SurgeBinningHeader y;
	SurgeRect waiting[];
} SurgeTile;

static inline SurgeMesh
surge_tile_mesh(SurgeTile *tile)
{
	SurgePair *bounds = (SurgePair *) (tile->waiting + tile->room);
	int64_t *columns = (int64_t *) (bounds + (size_t) tile->x.nparts * tile->y.nparts);
	int64_t *rows = columns + tile->x.nparts + 1;
	uint16_t *slots = (uint16_t *) (rows + tile->y.nparts + 1);
	const SurgeCorners *corners = &tile->corners;

	return (SurgeMesh){{corners->x, tile->x.shift, tile->x.nparts, tile->x.crowded, columns, slots},
					   {corners->y, tile->y.shift, tile->y.nparts, tile->y.crowded, rows,
						slots + tile->x.nslots + 1},
					   bounds,
					   NULL};
}

/* A tile with lines that suit a set, and bounds that rule nothing out.  0 if refused. */
extern SurgeHandle surge_tile_make(SurgeLayer *layer, const SurgeRectSet *set);

/* A copy of an outer tile, without its inner ones.  0 if refused. */
extern SurgeHandle surge_tile_copy(const SurgeHost *host, SurgeHandle handle);

/* Free a tile and those after it in its list. */
extern void surge_tile_release(const SurgeHost *host, SurgeHandle handle);

/* Free the inner tile that a link leads to, and close the list. */
extern void surge_tile_drop(const SurgeHost *host, SurgeHandle *link);

/* Put the waiting events into the bounds, and find the highest. */
extern SurgeStatus surge_tile_catch_up(SurgeLayer *layer, SurgeTile *tile, const SurgeMesh *mesh,
									   SurgePair *peak);

/* The part of surge_tile_change() that few events need. */
extern SurgeStatus surge_tile_finish_change(SurgeLayer *layer, SurgeTile *tile,
											const SurgeChange *change, int64_t x_offset);

/* Once "x_offset" is added to its x, the site touches the tile's corners. */
static inline SurgeStatus
surge_tile_change(SurgeLayer *layer, SurgeTile *tile, const SurgeChange *change, int64_t x_offset)
{
	SurgeRect rect = {change->site.x + x_offset, change->site.y, change->value};

	tile->age++;
	tile->moved += change->size;
	if (tile->has_subset && surge_corners_covered(&tile->corners, rect.x, rect.y))
		tile->covering += rect.value;
	else
		tile->waiting[tile->nwaiting++] = rect;
	if (tile->nwaiting == tile->room || tile->inner != 0)
		return surge_tile_finish_change(layer, tile, change, x_offset);
	return SURGE_OK;
}

#endif /* SURGE_TILE_H */
