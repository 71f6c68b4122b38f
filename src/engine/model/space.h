/*
 * space.h
 *		The integer lattice that the algorithms work on, and the way back to float8.
 *
 * A row becomes a spot by flooring each coordinate against the float8 values of the lattice
 * lines, so comparing integers here agrees with comparing float8 in SQL.
 *
 * A box is named by its south-west corner.  It holds the spots with
 *		west <= x < west + width and south <= y < south + height.
 * The height is the same everywhere.  The width is that of the band floor(south / height), and
 * differs from band to band only when the size is in metres.  On Earth, x and west lie in
 * [-SURGE_HALF_CIRCLE, SURGE_HALF_CIRCLE), and a box also holds the spots at x + SURGE_CIRCLE.
 */
#ifndef SURGE_SPACE_H
#define SURGE_SPACE_H

#include <stddef.h>

#include "engine/model/lattice.h"
#include "engine/model/spec.h"

typedef struct SurgeSpot
{
	int64_t x;
	int64_t y;
	int64_t weight; /* to the nearest step */
} SurgeSpot;

/* A row as an engine holds it. */
typedef struct SurgeEntry
{
	int64_t ts;
	SurgeSpot spot;
} SurgeEntry;

/* Takes some held rows.  They last only for the call, which must not use their engine. */
typedef void (*SurgeRunVisitor)(void *argument, const SurgeEntry *run, size_t count);

/* A spot in one of the two windows. */
typedef struct SurgeMember
{
	SurgeSpot spot;
	bool past;
} SurgeMember;

typedef struct SurgeCorner
{
	int64_t west;
	int64_t south;
} SurgeCorner;

/* A corner together with its size. */
typedef struct SurgeBox
{
	int64_t west;
	int64_t south;
	int64_t width;
	int64_t height;
} SurgeBox;

/* What a box holds. */
typedef struct SurgeTotals
{
	SurgeSum current_weight;
	SurgeSum past_weight;
	int64_t current_count;
	int64_t past_count;
} SurgeTotals;

/* Holds no pointer, so it may be copied into shared state. */
typedef struct SurgeSpace
{
	SurgeSize size;
	bool earth;
	int64_t height;
	int64_t width; /* of every band; 0 when the size is in metres */
} SurgeSpace;

extern void surge_space_init(SurgeSpace *space, const SurgeSize *size);

/* On Earth, at most SURGE_CIRCLE.  In metres this takes a cosine: cache it on a hot path. */
extern int64_t surge_space_width(const SurgeSpace *space, int64_t band);

/* The row must be usable. */
static inline SurgeSpot
surge_space_snap(const SurgeSpace *space, const SurgeRow *row)
{
	double x = space->earth && row->x >= 180 ? row->x - 360 : row->x;

	return (SurgeSpot){surge_lattice_floor(x), surge_lattice_floor(row->y),
					   surge_lattice_round(row->weight)};
}

/* A row that snaps to this very spot. */
extern SurgeRow surge_space_unsnap(const SurgeSpot *spot, int64_t ts);

/* How far east of "west" a position lies.  On Earth both are wrapped, and this is >= 0. */
static inline int64_t
surge_space_east_of(const SurgeSpace *space, int64_t west, int64_t x)
{
	return x - west + (SURGE_CIRCLE & -(int64_t) space->earth & (x - west) >> 63);
}

static inline bool
surge_box_holds(const SurgeSpace *space, const SurgeBox *box, const SurgeSpot *spot)
{
	return ((uint64_t) surge_space_east_of(space, box->west, spot->x) < (uint64_t) box->width) &
		   ((uint64_t) (spot->y - box->south) < (uint64_t) box->height);
}

/* With no branch, since current and past rows come mixed. */
static inline void
surge_totals_add(SurgeTotals *totals, int64_t weight, bool past)
{
	totals->current_weight += weight & ((int64_t) past - 1);
	totals->past_weight += weight & -(int64_t) past;
	totals->current_count += !past;
	totals->past_count += past;
}

/* Fill in a region for a box that stays where it is. */
extern void surge_space_report(const SurgeSpace *space, const SurgeSpec *spec, const SurgeBox *box,
							   const SurgeTotals *totals, SurgeRegion *region);

/*
 * Move a box to centre on its rows, as far as it can go while holding exactly the same members.
 * "near" has every member that still counts at this rank and lies in the box or within one box of
 * it; others do no harm.  In metres the box may change its band, and so its width.
 */
extern SurgeBox surge_space_centre(const SurgeSpace *space, SurgeBox box, const SurgeMember *near,
								   size_t nnear);

#endif /* SURGE_SPACE_H */
