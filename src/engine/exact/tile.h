/*
 * tile.h
 *		A hot cell, refined: a lasting mesh whose parts each keep the paper's dynamic bound.
 *
 * An event moves the bounds of the parts that its rectangle covers by exactly its value, and
 * loosens only those that an edge crosses.  Events wait in a short list until a search comes.
 */
#ifndef SURGE_TILE_H
#define SURGE_TILE_H

#include "engine/exact/gather.h"

/* What a tile remembers of a binning, besides its arrays. */
typedef struct SurgeBinningHeader
{
	int shift;
	int nslots;
	int nparts;
	bool crowded;
} SurgeBinningHeader;

/* After the waiting events come the bounds, then the lines, heats and slots of the two axes. */
typedef struct SurgeTileBlock
{
	SurgeCorners corners;
	size_t nsites;	  /* when it was made */
	size_t age;		  /* the events that it has taken in */
	size_t spent;	  /* by searches, since all its bounds were last worked out */
	size_t roundings; /* the most that a bound has been through */
	size_t room;	  /* for waiting events */
	SurgeBinningHeader x;
	SurgeBinningHeader y;
	SurgeRect waiting[];
} SurgeTileBlock;

/* The counts lie outside the block, so that an event only writes to that, and need not wait. */
typedef struct SurgeTile
{
	SurgeHandle block; /* 0 if there is no tile */
	uint32_t nwaiting;
	uint32_t room;
} SurgeTile;

/* How often each column, and then each row, has had the highest part in a search. */
static inline float *
surge_tile_heats(const SurgeMesh *mesh)
{
	return (float *) (mesh->y.lines + mesh->y.nparts + 1);
}

static inline SurgeMesh
surge_tile_mesh(SurgeTileBlock *block)
{
	const SurgeBinningHeader *x = &block->x;
	const SurgeBinningHeader *y = &block->y;
	SurgeMesh mesh = {{block->corners.x, x->shift, x->nparts, x->crowded, NULL, NULL},
					  {block->corners.y, y->shift, y->nparts, y->crowded, NULL, NULL},
					  (SurgePair *) (block->waiting + block->room),
					  NULL};

	mesh.x.lines = (int64_t *) surge_mesh_row(&mesh, y->nparts);
	mesh.y.lines = mesh.x.lines + x->nparts + 1;
	mesh.x.first_parts = (uint16_t *) (surge_tile_heats(&mesh) + x->nparts + y->nparts);
	mesh.y.first_parts = mesh.x.first_parts + x->nslots + 1;
	return mesh;
}

/* A tile with lines that suit a set, and bounds that rule nothing out.  None if refused. */
extern SurgeTile surge_tile_make(SurgeLayer *layer, const SurgeRectSet *set);

extern void surge_tile_release(const SurgeHost *host, SurgeTile *tile);

/* Put the waiting events into the bounds, and find the highest. */
extern SurgeStatus surge_tile_catch_up(SurgeLayer *layer, SurgeTile *tile, SurgePair *peak);

/*
 * Note that a part is about to be searched, with a set for a section around it.  If that has come
 * often, move lines there from where it has not.  The section's own sides stay lines.
 */
extern void surge_tile_focus(SurgeTileBlock *block, SurgeSection part, const SurgeRectSet *set,
							 bool curved);

/* The rectangle touches the tile's corners. */
static inline SurgeStatus
surge_tile_change(SurgeLayer *layer, SurgeTile *tile, SurgeRect change)
{
	SurgeTileBlock *block = layer->host->address(layer->host->context, tile->block);
	SurgePair peak;

	block->waiting[tile->nwaiting++] = change;
	return tile->nwaiting < tile->room ? SURGE_OK : surge_tile_catch_up(layer, tile, &peak);
}

#endif /* SURGE_TILE_H */
