/*
 * tile.h
 *		A hot cell, refined: a lasting mesh whose parts each keep the paper's dynamic bound.
 *
 * An event moves the bounds of the parts that its rectangle covers by exactly its value, and
 * loosens only those that an edge crosses.
 */
#ifndef SURGE_TILE_H
#define SURGE_TILE_H

#include "engine/exact/gather.h"

/* With fewer sites, searches cost too little for lines to be worth moving. */
#define SURGE_FOCUS_FROM 250

/* What a tile remembers of a binning, besides its arrays. */
typedef struct SurgeBinningHeader
{
	int shift;
	int nslots;
	int nparts;
	bool crowded;
} SurgeBinningHeader;

/* After this come the bounds, then the lines, guides and heats of the two axes. */
typedef struct SurgeTile
{
	SurgeCorners corners;
	size_t nsites;	  /* when it was made */
	size_t age;		  /* the events that it has taken in */
	size_t spent;	  /* by searches, since all its bounds were last worked out */
	size_t roundings; /* the most that a bound has been through */
	SurgeBinningHeader x;
	SurgeBinningHeader y;
} SurgeTile;

/* How often each column, and then each row, has had the highest part in a search. */
static inline float *
surge_tile_heats(const SurgeMesh *mesh)
{
	return (float *) (mesh->y.guides + surge_binning_slots(&mesh->y) + 1);
}

static inline SurgeMesh
surge_tile_mesh(SurgeTile *tile)
{
	const SurgeBinningHeader *x = &tile->x;
	const SurgeBinningHeader *y = &tile->y;
	SurgeMesh mesh = {{tile->corners.x, x->shift, x->nparts, x->crowded, NULL, NULL},
					  {tile->corners.y, y->shift, y->nparts, y->crowded, NULL, NULL},
					  (SurgePair *) (tile + 1),
					  NULL};

	mesh.x.lines = (int64_t *) surge_mesh_row(&mesh, y->nparts);
	mesh.y.lines = mesh.x.lines + x->nparts + 1;
	mesh.x.guides = mesh.y.lines + y->nparts + 1;
	mesh.y.guides = mesh.x.guides + x->nslots + 1;
	return mesh;
}

/* A tile with lines that suit a set, and bounds that rule nothing out.  0 if refused. */
extern SurgeHandle surge_tile_make(SurgeLayer *layer, const SurgeRectSet *set);

/* 0 if refused. */
extern SurgeHandle surge_tile_copy(const SurgeHost *host, SurgeHandle handle);

extern void surge_tile_release(const SurgeHost *host, SurgeHandle *handle);

/* Put events that touch its corners into the bounds, and find the highest. */
extern SurgeStatus surge_tile_add(SurgeLayer *layer, SurgeTile *tile, SurgeRectSet *events,
								  SurgePair *peak);

/*
 * Note that a part is about to be searched, with a set for a section around it.  If that has come
 * often, move lines there from where it has not.  The section's own sides stay lines.
 */
extern void surge_tile_focus(SurgeTile *tile, SurgeSection part, const SurgeRectSet *set,
							 bool curved);

#endif /* SURGE_TILE_H */
