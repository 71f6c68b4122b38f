/*
 * cells.h
 *		The cells of the exact method, and where they lie.
 *
 * A cell is one box wide and one band high.  It has two jobs: it stores the sites that lie in it,
 * and it bounds the score of the boxes whose corners do.  So a site is stored once, but touches the
 * four cells, or up to six at the antimeridian, whose boxes can hold it.  A cell exists while a row
 * touches it, unless that row is lone (targets.h).  On Earth, columns start at the antimeridian,
 * and the last may be narrow.
 *
 * With several sizes, the largest keeps the sites for all.  Other cells store only a lone row.
 */
#ifndef SURGE_CELLS_H
#define SURGE_CELLS_H

#include <float.h>

#include "engine/state/site_tree.h"
#include "engine/state/view.h"

typedef struct SurgeCell
{
	SurgeRecord record; /* x is the column, y the band, and count the rows that touch it */
	double current;		/* the paper's static bound: all the current weight that touches it */
	double bound;		/* its dynamic bound, which is a linear one (score.h) */
	SurgeHandle sites;
	SurgeHandle journal; /* variant.h */
} SurgeCell;

_Static_assert(sizeof(SurgeCell) <= SURGE_RECORD_SIZE, "a cell must fit in a record");

/* Visits the cells that overlap an envelope. */
typedef struct SurgeWalk
{
	SurgeLayer *layer;
	SurgeEnvelope envelope;
	int64_t band;
	int64_t last_band;
	int64_t column;
	int64_t last_column;
	int64_t x_offset; /* to add to the x of the cell's sites: 0, or SURGE_CIRCLE */
	uint32_t number;  /* the cell's */
} SurgeWalk;

/* Rounded up, so that it stays a bound however large a weight has come and gone. */
static inline double
surge_cell_current_after(const SurgeCell *cell, double change)
{
	return (cell->current + change) * (1 + 2 * DBL_EPSILON);
}

static inline int64_t
surge_band_width(SurgeLayer *layer, int64_t band)
{
	size_t slot = (size_t) band % SURGE_KNOWN_WIDTHS;

	if (layer->space.width != 0)
		return layer->space.width;
	if (layer->widths[slot].width == 0 || layer->widths[slot].band != band)
	{
		layer->widths[slot].band = band;
		layer->widths[slot].width = surge_space_width(&layer->space, band);
	}
	return layer->widths[slot].width;
}

static inline int64_t
surge_cell_column(const SurgeSpace *space, int64_t x, int64_t width)
{
	return surge_floor_div(space->earth ? x + SURGE_HALF_CIRCLE : x, width);
}

static inline int64_t
surge_cell_west(const SurgeSpace *space, int64_t column, int64_t width)
{
	return column * width - (space->earth ? SURGE_HALF_CIRCLE : 0);
}

static inline SurgeBox
surge_box_at(SurgeLayer *layer, SurgeCorner corner)
{
	int64_t band = surge_floor_div(corner.south, layer->space.height);

	return (SurgeBox){corner.west, corner.south, surge_band_width(layer, band),
					  layer->space.height};
}

static inline SurgeEnvelope
surge_box_envelope(const SurgeBox *box)
{
	return (SurgeEnvelope){box->west, box->south, box->west + box->width, box->south + box->height};
}

static inline bool
surge_box_same(const SurgeBox *a, const SurgeBox *b)
{
	return a->west == b->west && a->south == b->south && a->width == b->width &&
		   a->height == b->height;
}

/* How far east one box lies of another, by the shorter way. */
static inline int64_t
surge_box_east_of(const SurgeSpace *space, const SurgeBox *from, const SurgeBox *to)
{
	return space->earth ? surge_lattice_wrap(to->west - from->west) : to->west - from->west;
}

/* Whether any of some boxes holds a site. */
static inline bool
surge_boxes_hold(const SurgeSpace *space, const SurgeBox *boxes, int nboxes, const SurgeSite *site)
{
	SurgeSpot spot = {site->x, site->y, 0};
	bool held = false;

	for (int i = 0; i < nboxes; i++)
		held |= surge_box_holds(space, &boxes[i], &spot);
	return held;
}

/* The cell with a box's corner, or NULL, in which case the box is empty or holds a lone row. */
extern SurgeCell *surge_cell_of(SurgeLayer *layer, const SurgeBox *box, uint32_t *number);

/* The corners in a cell. */
extern SurgeCorners surge_cell_corners(SurgeLayer *layer, const SurgeCell *cell);

/* Where its sites lie, which is the same. */
static inline SurgeEnvelope
surge_cell_place(SurgeLayer *layer, const SurgeCell *cell)
{
	SurgeCorners corners = surge_cell_corners(layer, cell);

	return (SurgeEnvelope){corners.x.low, corners.y.low, corners.x.high, corners.y.high};
}

/* surge_cell_change() where there is a fork, or may soon be. */
extern SurgeStatus surge_cell_change_tree(SurgeLayer *layer, SurgeCell *cell,
										  const SurgeSite *change);

/* Add to the sums of one of a cell's sites, at once. */
static inline SurgeStatus
surge_cell_change(SurgeLayer *layer, SurgeCell *cell, const SurgeSite *change)
{
	SurgeSites *list = surge_block_address(layer->host, cell->sites);

	if (list != NULL && (surge_as_fork(list) != NULL || list->count >= SURGE_LONGEST_LIST))
		return surge_cell_change_tree(layer, cell, change);
	return surge_sites_change(layer->host, &cell->sites, list, change);
}

/* The same envelope with its west wrapped, and no more than once around the Earth. */
extern SurgeEnvelope surge_envelope_wrap(const SurgeSpace *space, SurgeEnvelope envelope);

/*
 * On Earth the envelope's west is wrapped, and its east may lie beyond the antimeridian.  A cell on
 * both sides of that is visited twice, with different offsets.
 */
extern SurgeWalk surge_walk_start(SurgeLayer *layer, SurgeEnvelope envelope);
extern SurgeCell *surge_walk_next(SurgeWalk *walk);

/* Make the changes to sites that were put off. */
extern SurgeStatus surge_pending_apply(SurgeLayer *layer);

#endif /* SURGE_CELLS_H */
