/*
 * sweep.h
 *		The best of some corners: the paper's SL-cSPOT, in O(n log n).
 *
 * The corners of the boxes that hold a spot form a rectangle, and the best box has the corner that
 * the most valuable set of rectangles covers.  The corners searched together span no more than a
 * box, so at most one vertical and one horizontal edge of a rectangle cross them.
 */
#ifndef SURGE_SWEEP_H
#define SURGE_SWEEP_H

#include "engine/model/score.h"
#include "engine/model/space.h"
#include "engine/model/work.h"

/* Scores nearer to each other than this share are a tie.  It is far above any rounding error. */
#define SURGE_TIE 1e-12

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

/* All that decides the scores at some corners. */
typedef struct SurgeRectSet
{
	SurgeCorners corners;
	SurgePair base;	  /* the rectangles that cover them, added up */
	SurgeRect *rects; /* those with an edge across them */
	size_t nrects;
	double size; /* no set of those adds or takes away more; a sweep does not need it */
} SurgeRectSet;

/* The best corner so far, in the search of one size. */
typedef struct SurgeBest
{
	const SurgeScorer *scorer;
	double score;
	double to_beat; /* just above the score */
	SurgeCorner corner;
	double seen; /* no corner that a search has settled scores more; at most to_beat */
} SurgeBest;

static inline void
surge_best_take(SurgeBest *best, double score, SurgeCorner corner)
{
	best->score = score;
	best->to_beat = score * (1 + SURGE_TIE);
	best->corner = corner;
}

/* Whether boxes with these bounds need no search.  If so, they count as seen. */
static inline bool
surge_best_pass_over(SurgeBest *best, SurgePair bounds)
{
	double bound;

	if (surge_pair_higher(bounds) <= best->seen)
		return true;
	bound = surge_scorer_against(best->scorer, bounds, best->to_beat);
	if (bound > best->to_beat)
		return false;
	best->seen = surge_higher(best->seen, bound);
	return true;
}

/* Whether some box of the span holds this coordinate. */
static inline bool
surge_span_touched(const SurgeSpan *span, int64_t at)
{
	return (uint64_t) (at - span->low) < (uint64_t) (span->high - 1 - span->low + span->length);
}

/* Whether all of them do. */
static inline bool
surge_span_covered(const SurgeSpan *span, int64_t at)
{
	return (uint64_t) (at - (span->high - 1)) <
		   (uint64_t) (span->low + span->length - (span->high - 1));
}

static inline bool
surge_corners_touched(const SurgeCorners *corners, int64_t x, int64_t y)
{
	return (int) surge_span_touched(&corners->x, x) & (int) surge_span_touched(&corners->y, y);
}

static inline bool
surge_corners_covered(const SurgeCorners *corners, int64_t x, int64_t y)
{
	return (int) surge_span_covered(&corners->x, x) & (int) surge_span_covered(&corners->y, y);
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

/* Cut a set down to part->corners.  part->rects has room for all of the whole's rectangles. */
extern void surge_rect_set_narrow(const SurgeRectSet *whole, SurgeRectSet *part);

/*
 * Find the peak of each sum in the set, and take its best corner if that beats "best".  The two
 * peaks may lie at different corners, so a curved score of them can still be above the best.
 */
extern SurgeStatus surge_sweep(SurgeWork *work, SurgeBuffer *buffer, const SurgeRectSet *set,
							   SurgeBest *best, SurgePair *peak);

#endif /* SURGE_SWEEP_H */
