/*
 * scorer.h
 *		Either score as an integer that depends only on a box's exact sums: its scaled score.
 *
 * Burst is scaled as score.h says.  Surprise is worked out in float8, with weights in steps, and
 * scaled by taking its bits.  Bounds are float8: for burst they are scaled too, for surprise not.
 */
#ifndef SURGE_SCORER_H
#define SURGE_SCORER_H

#include <string.h>

#include "engine/model/score.h"

/* Far more than the share by which a surprise score can be rounded. */
#define SURGE_SURPRISE_MARGIN 1e-12

typedef struct SurgeScorer
{
	SurgeScoreKind kind;
	SurgeScoring linear;
	SurgeSurprise surprise;
} SurgeScorer;

/* For boxes that hold no more than these weights. */
static inline SurgeScorer
surge_scorer_make(const SurgeSpec *spec, SurgeSum current, SurgeSum past)
{
	SurgeScorer scorer = {.kind = spec->score, .linear = surge_scoring_make(spec, current, past)};

	if (spec->score == SURGE_SCORE_SURPRISE)
		scorer.surprise = surge_surprise_make(spec);
	return scorer;
}

/* Positive float8 values are in the same order as their bits. */
static inline int64_t
surge_bits_of(double value)
{
	int64_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return bits;
}

/* The same as a cast, which for 128 bits is a slow call. */
static inline double
surge_sum_value(SurgeSum sum)
{
	return sum == (int64_t) sum ? (double) (int64_t) sum : (double) sum;
}

/* The least scaled score that is no lower than a bound. */
static inline SurgeSum
surge_scorer_above(const SurgeScorer *scorer, double bound)
{
	return scorer->kind == SURGE_SCORE_BURST ? (SurgeSum) ceil(bound) : surge_bits_of(bound);
}

/* A float8 at or just below a scaled score, to compare with bounds. */
static inline double
surge_scorer_below(const SurgeScorer *scorer, SurgeSum scaled_score)
{
	int64_t bits = (int64_t) scaled_score;
	double score;

	if (scorer->kind == SURGE_SCORE_BURST)
		return (double) scaled_score * (1 - 1e-15);
	memcpy(&score, &bits, sizeof(score));
	return score;
}

/* A positive scaled score that any box has whose reported score is at least this. */
static inline SurgeSum
surge_scorer_least(const SurgeScorer *scorer, double score)
{
	if (scorer->kind == SURGE_SCORE_BURST || score <= 0)
		return 1;
	return surge_bits_of(score * SURGE_STEPS * (1 - 1e-6));
}

/* No box with this much current weight has a higher scaled score. */
static inline SurgeSum
surge_scorer_most(const SurgeScorer *scorer, SurgeSum current)
{
	if (scorer->kind == SURGE_SCORE_BURST)
		return current * scorer->linear.rise;
	return surge_bits_of(scorer->surprise.slope * surge_sum_value(current) *
						 (1 + SURGE_SURPRISE_MARGIN));
}

/*
 * A bound on the surprise of boxes with at most this excess and at least this past weight.  It is
 * tight only if it reaches "level", which spares most logarithms.
 */
static inline double
surge_scorer_bound(const SurgeScorer *scorer, double excess, double past, double level)
{
	double bound;

	if (excess <= 0)
		return 0;
	bound = surge_surprise_ceiling(&scorer->surprise, excess, past) * (1 + SURGE_SURPRISE_MARGIN);
	if (bound < level)
		return bound;
	return surge_surprise_of_excess(&scorer->surprise, excess, past) * (1 + SURGE_SURPRISE_MARGIN);
}

/* A mask, as compilers would branch on a comparison this wide, and it cannot be predicted. */
static inline SurgeSum
surge_positive_part(SurgeSum value)
{
	return value & ~(value >> 127);
}

/* A box's scaled score.  One that is below "level", a float8 as for bounds, may come out as 0. */
static inline SurgeSum
surge_scorer_score(const SurgeScorer *scorer, SurgeSum current, SurgeSum past, double level)
{
	const SurgeScoring *linear = &scorer->linear;
	double excess;

	if (scorer->kind == SURGE_SCORE_BURST)
		return linear->level * current +
			   surge_positive_part((linear->rise - linear->level) * current - linear->fall * past);

	excess = surge_sum_value(current) - scorer->surprise.rate * surge_sum_value(past);
	if (surge_scorer_bound(scorer, excess, surge_sum_value(past), INFINITY) < level)
		return 0;
	return surge_bits_of(
		surge_surprise_of_excess(&scorer->surprise, excess, surge_sum_value(past)));
}

#endif /* SURGE_SCORER_H */
