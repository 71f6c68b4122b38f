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
	double slope; /* ln(1 / q).  No box scores more than slope * (c - r p) */
} SurgeSurprise;

extern SurgeSurprise surge_surprise_make(const SurgeSpec *spec);

/* surge_score() for many boxes.  Given at least c and at most p, it is an upper bound. */
extern double surge_surprise(const SurgeSurprise *surprise, double current, double past);

/*
 * The same from the excess, c - r p.  At a given excess the score still falls with p, so at least
 * the excess and at most p give an upper bound too, and a far tighter one in a busy place.
 */
extern double surge_surprise_of_excess(const SurgeSurprise *surprise, double excess, double past);

/*
 * No lower than surge_surprise_of_excess() but for rounding, and takes no logarithm.  The score is
 * quadratic in a small excess and linear in a large one, and its inverse is at least the sum of
 * those two's inverses.
 */
static inline double
surge_surprise_ceiling(const SurgeSurprise *surprise, double excess, double past)
{
	double spread = 2 * surprise->rate * (1 + surprise->rate) * past;

	return excess > 0 ? excess * excess / (excess / surprise->slope + spread) : 0;
}

#define SURGE_CHORDS 64

/*
 * The continuous engine carries two plain sums over a box's rows, as a pair, and a score rises with
 * both.  So the score of upper bounds on the two is an upper bound.  For burst they are its two
 * terms.  For surprise they are c - r p and -r p, and scores are divided by the slope.  Either way
 * no score is above the larger sum, nor above c.
 */
typedef struct SurgeScorer
{
	SurgePair current; /* what one step of weight adds to the sums */
	SurgePair past;
	bool curved; /* false if the score is just the larger sum */
	SurgeSurprise surprise;

	/*
	 * With s = first - spread * second, a curved score is s times a convex function of first / s,
	 * which runs from 0 to 1 and stays below the square.  "curve" has its values at even steps.
	 */
	double spread;
	double curve[SURGE_CHORDS + 2];
} SurgeScorer;

/* Upper bounds on the two sums in some boxes, and one on their scores, which may be tighter. */
typedef struct SurgePeak
{
	SurgePair sums;
	double score;
} SurgePeak;

extern void surge_scorer_init(SurgeScorer *scorer, const SurgeSpec *spec);

/* surge_scorer_score() where the scorer is curved. */
extern double surge_scorer_curve(const SurgeScorer *scorer, SurgePair sums);

static inline double
surge_scorer_score(const SurgeScorer *scorer, SurgePair sums)
{
	return scorer->curved ? surge_scorer_curve(scorer, sums) : surge_pair_higher(sums);
}

/* At least the score, within a few percent, and quick: a chord of the curve lies above it. */
static inline double
surge_scorer_ceiling(const SurgeScorer *scorer, SurgePair sums)
{
	double scale;
	double share;
	double chord;
	int step;

	if (!scorer->curved || sums[1] >= 0 || sums[0] <= 0)
		return surge_pair_higher(sums);
	scale = sums[0] - scorer->spread * sums[1];
	share = sums[0] / scale;
	step = (int) (share * SURGE_CHORDS);
	chord = scorer->curve[step] +
			(share * SURGE_CHORDS - step) * (scorer->curve[step + 1] - scorer->curve[step]);
	return (chord < share * share ? chord : share * share) * scale * (1 + 0x1p-44);
}

/* The ceiling, or the score if that may be above a level.  A plateau can lie between them. */
static inline double
surge_scorer_against(const SurgeScorer *scorer, SurgePair sums, double level)
{
	double ceiling = surge_scorer_ceiling(scorer, sums);

	return ceiling > level && scorer->curved ? surge_scorer_curve(scorer, sums) : ceiling;
}

/* A bound on the scores under a peak that stays one if each event adds its highest gain to it. */
extern double surge_scorer_linear_bound(const SurgeScorer *scorer, const SurgePeak *peak);

/* A bound on the curved scores under a peak, once its sums have risen by at most "gained". */
extern double surge_scorer_bound_after(const SurgeScorer *scorer, const SurgePeak *peak,
									   SurgePair gained);

/*
 * The burst score is the larger of two linear functions of the current and past weights, c and p.
 * Times a power of two, that is its scaled score: max(rise * c - fall * p, level * c), exact in
 * integers, so that the order of the rows cannot change it.  For surprise, rise * c - fall * p is
 * rise times the excess, or a little more, and level is 0.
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
