/*
 * scaler.h
 *		Either score as an integer that depends only on a box's exact sums: its scaled score.
 *
 * Burst is scaled as score.h says.  Surprise is worked out in float8, counted in steps, and
 * scaled by taking its bits.  Bounds are float8: for burst they are scaled too, for surprise not.
 */
#ifndef SURGE_SCALER_H
#define SURGE_SCALER_H

#include <string.h>

#include "engine/model/score.h"

/* Far more than the share by which a surprise score can be rounded. */
#define SURGE_SURPRISE_MARGIN 1e-12

typedef struct SurgeScaler
{
	SurgeScoreKind kind;
	SurgeScoring linear;
	SurgeSurprise surprise;
} SurgeScaler;

/* For boxes that hold no more than these weights. */
static inline SurgeScaler
surge_scaler_make(const SurgeSpec *spec, SurgeSum current, SurgeSum past)
{
	SurgeScaler scaler = {.kind = spec->score, .linear = surge_scoring_make(spec, current, past)};

	if (spec->score == SURGE_SCORE_SURPRISE)
		scaler.surprise = surge_surprise_make(spec);
	return scaler;
}

/* Positive float8 values are in the same order as their bits. */
static inline int64_t
surge_bits_of(double value)
{
	int64_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return bits;
}

/* Drop the last bits, so that scores which differ only by rounding seldom decide a tie. */
static inline SurgeSum
surge_scale_surprise(double score)
{
	return surge_bits_of(SURGE_STEPS * score) & ~INT64_C(0xff);
}

/* The same as a cast, which for 128 bits is a slow call. */
static inline double
surge_sum_value(SurgeSum sum)
{
	return sum == (int64_t) sum ? (double) (int64_t) sum : (double) sum;
}

/* The least scaled score that is no lower than a bound. */
static inline SurgeSum
surge_scaler_above(const SurgeScaler *scaler, double bound)
{
	return scaler->kind == SURGE_SCORE_BURST ? (SurgeSum) ceil(bound) : surge_bits_of(bound);
}

/* A float8 at or just below a scaled score, to compare with bounds. */
static inline double
surge_scaler_below(const SurgeScaler *scaler, SurgeSum scaled_score)
{
	int64_t bits = (int64_t) scaled_score;
	double score;

	if (scaler->kind == SURGE_SCORE_BURST)
		return (double) scaled_score * (1 - 1e-15);
	memcpy(&score, &bits, sizeof(score));
	return score;
}

/* A positive scaled score that any box has whose reported score is at least this. */
static inline SurgeSum
surge_scaler_least(const SurgeScaler *scaler, double score)
{
	if (scaler->kind == SURGE_SCORE_BURST || score <= 0)
		return 1;
	return surge_scale_surprise(score);
}

/* The scaled score of this much current weight with no past.  No such box has a higher one. */
static inline SurgeSum
surge_scaler_most(const SurgeScaler *scaler, SurgeSum current)
{
	if (scaler->kind == SURGE_SCORE_BURST)
		return current * scaler->linear.rise;
	return surge_scale_surprise(scaler->surprise.slope * surge_lattice_amount(current));
}

/*
 * A bound on the surprise of boxes with at most this excess and at least this past weight.  It is
 * tight only if it reaches "level", which spares most logarithms.
 */
static inline double
surge_scaler_bound(const SurgeScaler *scaler, double excess, double past, double level)
{
	double bound;

	if (excess <= 0)
		return 0;
	bound = surge_surprise_ceiling(&scaler->surprise, excess, past) * (1 + SURGE_SURPRISE_MARGIN);
	if (bound < level)
		return bound;
	return surge_surprise_of_excess(&scaler->surprise, excess, past) * (1 + SURGE_SURPRISE_MARGIN);
}

/* A mask, as compilers would branch on a comparison this wide, and it cannot be predicted. */
static inline SurgeSum
surge_positive_part(SurgeSum value)
{
	return value & ~(value >> 127);
}

/* A box's scaled score.  One that is below "level", a float8 as for bounds, may come out as 0. */
static inline SurgeSum
surge_scaler_score(const SurgeScaler *scaler, SurgeSum current, SurgeSum past, double level)
{
	const SurgeScoring *linear = &scaler->linear;
	double excess;
	SurgeSum score;
	SurgeSum most;

	if (scaler->kind == SURGE_SCORE_BURST)
		return linear->level * current +
			   surge_positive_part((linear->rise - linear->level) * current - linear->fall * past);

	/* The rate is lowered by more than rounding can add to the excess below. */
	excess =
		surge_sum_value(current) - scaler->surprise.rate * (1 - 0x1p-49) * surge_sum_value(past);
	if (surge_scaler_bound(scaler, excess, surge_sum_value(past), INFINITY) < level)
		return 0;

	/* From the weights as they are reported, so that what a user sees as a tie is one. */
	score = surge_scale_surprise(surge_surprise(&scaler->surprise, surge_lattice_amount(current),
												surge_lattice_amount(past)));
	most = surge_scaler_most(scaler, current);
	return score < most ? score : most;
}

#endif /* SURGE_SCALER_H */
