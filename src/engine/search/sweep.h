/*
 * sweep.h
 *		The best corner within a range of corners: the paper's SL-cSPOT, in O(n log n).
 *
 * The corners of the boxes that hold a spot form a rectangle, and the best box has the corner that
 * the most valuable set of rectangles covers.  A range is never larger than a box, so at most one
 * vertical and one horizontal edge of a rectangle cross it.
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

typedef struct SurgeRange
{
	SurgeSpan x;
	SurgeSpan y;
} SurgeRange;

/* Named by its spot.  Nothing wraps here: past the antimeridian, x has SURGE_TURN added. */
typedef struct SurgeRect
{
	int64_t x;
	int64_t y;
	SurgePair value;
} SurgeRect;

/* All that decides the scores in a range. */
typedef struct SurgeRectSet
{
	SurgeRange range;
	SurgePair base;	  /* the rectangles that cover it, added up */
	SurgeRect *rects; /* those with an edge across it */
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
	double bound = surge_scorer_max(best->scorer, bounds, best->seen);

	if (bound > best->to_beat)
		return false;
	best->seen = bound;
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
surge_range_touched(const SurgeRange *range, int64_t x, int64_t y)
{
	return (int) surge_span_touched(&range->x, x) & (int) surge_span_touched(&range->y, y);
}

static inline bool
surge_range_covered(const SurgeRange *range, int64_t x, int64_t y)
{
	return (int) surge_span_covered(&range->x, x) & (int) surge_span_covered(&range->y, y);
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

/* Cut a set down to part->range.  part->rects has room for all of the whole's rectangles. */
extern void surge_rect_set_narrow(const SurgeRectSet *whole, SurgeRectSet *part);

/*
 * Find the peak of each sum in the set, and take its best corner if that beats "best".  The two
 * peaks may lie at different corners, so a curved score of them can still be above the best.
 */
extern SurgeStatus surge_sweep(SurgeWork *work, SurgeBuffer *buffer, const SurgeRectSet *set,
							   SurgeBest *best, SurgePair *peak);

#endif /* SURGE_SWEEP_H */
