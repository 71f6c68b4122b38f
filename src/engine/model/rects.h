/*
 * rects.h
 *		Corners, and the rectangles that cross them.
 *
 * The corners of the boxes that hold a spot form a rectangle, and the best box has the corner that
 * the most valuable set of rectangles covers.  The corners searched together span no more than a
 * box, so at most one vertical and one horizontal edge of a rectangle cross them.
 */
#ifndef SURGE_RECTS_H
#define SURGE_RECTS_H

#include "engine/model/lattice.h"
#include "engine/model/pair.h"
#include "engine/model/work.h"

/* The most numbers that a loop takes at a time. */
#define SURGE_MOST_LANES 8

/* Positions from west and south, up to but not including east and north. */
typedef struct SurgeEnvelope
{
	int64_t west;
	int64_t south;
	int64_t east;
	int64_t north;
} SurgeEnvelope;

static inline SurgeEnvelope
surge_envelope_shift(SurgeEnvelope envelope, int64_t east)
{
	return (SurgeEnvelope){envelope.west + east, envelope.south, envelope.east + east,
						   envelope.north};
}

/* What two envelopes share.  If they do not meet, a length of it is not above 0. */
static inline SurgeEnvelope
surge_envelope_within(SurgeEnvelope envelope, const SurgeEnvelope *other)
{
	return (SurgeEnvelope){
		surge_larger(envelope.west, other->west), surge_larger(envelope.south, other->south),
		surge_smaller(envelope.east, other->east), surge_smaller(envelope.north, other->north)};
}

static inline bool
surge_envelopes_meet(const SurgeEnvelope *a, const SurgeEnvelope *b)
{
	return (a->west < b->east) & (b->west < a->east) & (a->south < b->north) &
		   (b->south < a->north);
}

static inline bool
surge_envelope_holds(const SurgeEnvelope *outer, const SurgeEnvelope *inner)
{
	return (outer->west <= inner->west) & (inner->east <= outer->east) &
		   (outer->south <= inner->south) & (inner->north <= outer->north);
}

typedef enum SurgeAxis
{
	SURGE_X,
	SURGE_Y
} SurgeAxis;

/* Along one axis: the corners from low up to but not including high, of boxes this long. */
typedef struct SurgeSpan
{
	int64_t low;
	int64_t high;
	int64_t length;
} SurgeSpan;

/* The corners that are searched together. */
typedef struct SurgeCorners
{
	SurgeSpan x;
	SurgeSpan y;
} SurgeCorners;

/* Named by its spot.  Nothing wraps here: past the antimeridian, x has SURGE_CIRCLE added. */
typedef struct SurgeRect
{
	int64_t x;
	int64_t y;
	SurgePair value;
} SurgeRect;

/* The same, with an array for each member.  Each has room for SURGE_MOST_LANES more than it holds.
 */
typedef struct SurgeRects
{
	int64_t *x;
	int64_t *y;
	double *first;
	double *second;
} SurgeRects;

/* All that decides the scores at some corners. */
typedef struct SurgeRectSet
{
	SurgeCorners corners;
	SurgePair base;	  /* the rectangles that cover them, added up */
	SurgeRects rects; /* those with an edge across them */
	size_t nrects;
	double size; /* no set of those adds or takes away more; a sweep does not need it */
} SurgeRectSet;

/* Make room for more rectangles, in the buffer that has any so far.  False if it is refused. */
extern bool surge_set_reserve(const SurgeHost *host, SurgeBuffer *buffer, SurgeRectSet *set,
							  size_t more);

static inline SurgePair
surge_set_value(const SurgeRectSet *set, size_t number)
{
	return (SurgePair){set->rects.first[number], set->rects.second[number]};
}

static inline const int64_t *
surge_set_spots(const SurgeRectSet *set, SurgeAxis axis)
{
	return axis == SURGE_X ? set->rects.x : set->rects.y;
}

static inline void
surge_set_add(SurgeRectSet *set, SurgeRect rect)
{
	set->rects.x[set->nrects] = rect.x;
	set->rects.y[set->nrects] = rect.y;
	set->rects.first[set->nrects] = rect.value[0];
	set->rects.second[set->nrects++] = rect.value[1];
	set->size += surge_pair_size(rect.value);
}

/* Where the spots lie that a box at any of the corners holds. */
static inline SurgeEnvelope
surge_corners_touching(const SurgeCorners *corners)
{
	return (SurgeEnvelope){corners->x.low, corners->y.low, corners->x.high - 1 + corners->x.length,
						   corners->y.high - 1 + corners->y.length};
}

/* And those that all of them do. */
static inline SurgeEnvelope
surge_corners_covering(const SurgeCorners *corners)
{
	return (SurgeEnvelope){corners->x.high - 1, corners->y.high - 1,
						   corners->x.low + corners->x.length, corners->y.low + corners->y.length};
}

/* Of a rectangle that touches the span: whether it covers the corners before its edge... */
static inline bool
surge_span_ends(const SurgeSpan *span, int64_t at)
{
	return at + 1 < span->high;
}

/* ...or those from its edge on.  The edge of one that covers them all is "low". */
static inline int64_t
surge_span_edge(const SurgeSpan *span, int64_t at)
{
	int64_t start = at - span->length + 1;

	start = start > span->low ? start : span->low;
	return surge_span_ends(span, at) ? at + 1 : start;
}

#endif /* SURGE_RECTS_H */
