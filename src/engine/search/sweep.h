/*
 * sweep.h
 *		The best of some corners: the paper's SL-cSPOT, in O(n log n).
 */
#ifndef SURGE_SWEEP_H
#define SURGE_SWEEP_H

#include "engine/model/rects.h"
#include "engine/model/score.h"
#include "engine/model/space.h"
#include "engine/model/work.h"

/* Scores nearer to each other than this share are a tie.  It is far above any rounding error. */
#define SURGE_TIE 1e-12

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

/*
 * Find the peak of each sum in the set, and take its best corner if that beats "best".  The two
 * peaks may lie at different corners, so a curved score of them can still be above the best.
 */
extern SurgeStatus surge_sweep(SurgeWork *work, SurgeBuffer *buffer, const SurgeRectSet *set,
							   SurgeBest *best, SurgePair *peak);

#endif /* SURGE_SWEEP_H */
