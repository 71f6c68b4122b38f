/*
 * score.h
 *		What a box is worth.  No other file has the formula.
 *
 * Let c and p be the plain sums of a box's weights in the two windows, whose lengths are W and P.
 *
 * The burst score is the larger of c - alpha * p * W / P and (1 - alpha) * c.
 *
 * The surprise score is a log-likelihood ratio.  With r = tolerance * W / P, q = r / (1 + r) and
 * n = c + p, it is c ln(c / (n q)) + p ln(p / (n (1 - q))) where c > r p, and 0 elsewhere.
 *
 * Both scores are convex, rise with c, fall with p, and scale with (c, p), so weights may be given
 * in any unit.
 */
#ifndef SURGE_SCORE_H
#define SURGE_SCORE_H

#include "engine/model/lattice.h"
#include "engine/model/pair.h"
#include "engine/model/spec.h"

/* The score of a box that holds these plain sums of weights. */
extern double surge_score(const SurgeSpec *spec, double current, double past);

/* Whether any region that ranks after one with this score can reach "threshold". */
extern bool surge_score_may_follow(const SurgeSpec *spec, double score, double threshold);

/* The constants of the surprise score. */
typedef struct SurgeSurprise
{
	double rate;  /* r */
	double share; /* q: the chance that a row is current, at the most that is tolerated */
	double
		slope; /* ln(1 / q).  No box scores more than slope * (c - r p), as one with p = 0 does */
} SurgeSurprise;

extern SurgeSurprise surge_surprise_make(const SurgeSpec *spec);

/* surge_score() for many boxes.  Given at least c and at most p, it is an upper bound. */
extern double surge_surprise(const SurgeSurprise *surprise, double current, double past);

/*
 * The same from the excess, c - r p.  At a given excess the score still falls with p, so at least
 * the excess and at most p give an upper bound too, and a far tighter one in a busy place.
 */
extern double surge_surprise_of_excess(const SurgeSurprise *surprise, double excess, double past);

/* No lower than surge_surprise_of_excess() but for rounding, and takes no logarithm. */
static inline double
surge_surprise_ceiling(const SurgeSurprise *surprise, double excess, double past)
{
	double r = surprise->rate;
	double linear = surprise->slope * excess;
	double spread = 2 * r * (1 + r) * past;

	/* Along the excess the score starts flat, and its curvature only falls. */
	if (excess <= 0)
		return 0;
	return excess * excess < linear * spread ? excess * excess / spread : linear;
}

/* What one step of weight adds to the two sums. */
typedef struct SurgeRates
{
	SurgePair current;
	SurgePair past;
} SurgeRates;

extern SurgeRates surge_rates_make(const SurgeSpec *spec);

/*
 * A score is the larger of two linear functions of the current and past weights, c and p.  Times a
 * power of two, that is its scaled score: max(rise * c - fall * p, level * c), exact in integers,
 * so that the order of the rows cannot change it.
 */
typedef struct SurgeScoring
{
	int64_t rise;
	int64_t fall;
	int64_t level;
} SurgeScoring;

/* The largest multipliers with which no sum of rows that weigh this much overflows. */
extern SurgeScoring surge_scoring_make(const SurgeSpec *spec, SurgeSum current, SurgeSum past);

#endif /* SURGE_SCORE_H */
