/*
 * cells.h
 *		The cells of the exact method, and where they lie.
 *
 * A cell is one box wide and one band high.  It has two jobs: it stores the sites that lie in it,
 * and it bounds the score of the boxes whose corners do.  So a site is stored once, but "feeds" the
 * four cells, or up to six at the antimeridian, whose boxes can hold it.  A cell exists while a
 * row feeds it.  On Earth, columns start at the antimeridian, and the last may be narrow.
 */
#ifndef SURGE_CELLS_H
#define SURGE_CELLS_H

#include "engine/state/sites.h"
#include "engine/state/view.h"

typedef struct SurgeCell
{
	SurgeRecord record; /* x is the column, y the band, and count the rows that feed it */
	double current;		/* the paper's static bound: all the current weight that feeds it */
	double bound;		/* its dynamic bound, which is a linear one (score.h) */
	SurgeHandle sites;
	SurgeHandle variants;
} SurgeCell;

_Static_assert(sizeof(SurgeCell) <= SURGE_RECORD_SIZE, "a cell must fit in a record");

/* Visits the cells that overlap a zone. */
typedef struct SurgeWalk
{
	SurgeLayer *layer;
	SurgeZone zone;
	int64_t band;
	int64_t last_band;
	int64_t column;
	int64_t last_column;
	int64_t turn;	 /* to add to the x of the cell's sites: 0, or SURGE_TURN */
	uint32_t number; /* the cell's */
} SurgeWalk;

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
	return surge_floor_div(space->earth ? x + SURGE_HALF_TURN : x, width);
}

static inline int64_t
surge_cell_west(const SurgeSpace *space, int64_t column, int64_t width)
{
	return column * width - (space->earth ? SURGE_HALF_TURN : 0);
}

static inline SurgeBox
surge_box_at(SurgeLayer *layer, SurgeCorner corner)
{
	int64_t band = surge_floor_div(corner.south, layer->space.height);

	return (SurgeBox){corner.west, corner.south, surge_band_width(layer, band),
					  layer->space.height};
}

static inline bool
surge_box_same(const SurgeBox *a, const SurgeBox *b)
{
	return a->west == b->west && a->south == b->south && a->width == b->width &&
		   a->height == b->height;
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

/* The cell with a box's corner, or NULL, in which case the box is empty. */
extern SurgeCell *surge_cell_of(SurgeLayer *layer, const SurgeBox *box, uint32_t *number);

/* The corners in a cell. */
extern SurgeRange surge_cell_range(SurgeLayer *layer, const SurgeCell *cell);

/* The same zone with its west wrapped, and no more than once around the Earth. */
extern SurgeZone surge_zone_wrap(const SurgeSpace *space, SurgeZone zone);

/*
 * On Earth the zone's west is wrapped, and its east may lie beyond the antimeridian.  A cell on
 * both sides of that is visited twice, with different turns.
 */
extern SurgeWalk surge_walk_start(SurgeLayer *layer, SurgeZone zone);
extern SurgeCell *surge_walk_next(SurgeWalk *walk);

/* Make the changes to sites that were put off. */
extern SurgeStatus surge_pending_apply(SurgeLayer *layer);

#endif /* SURGE_CELLS_H */
