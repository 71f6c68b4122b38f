/*
 * score.c
 *		The score: as users see it, and in the forms that the searches add up.
 */
#include "engine/model/score.h"

/* Scaled scores stay below 2 to this power, which leaves room for sums and differences of a few. */
#define SCALED_SCORE_BITS 122

static double
past_scale(const SurgeSpec *spec)
{
	return (double) spec->window / (double) spec->past_window;
}

double
surge_score(const SurgeSpec *spec, double current, double past)
{
	double scaled = past * past_scale(spec);

	/* The definition rearranged, so that a box with no past scores exactly its weight. */
	return scaled < current ? current - spec->alpha * scaled : (1 - spec->alpha) * current;
}

/*
 * Scores need not fall with rank.  But no later region has more current weight than this one's
 * score / (1 - alpha), or it would have come first, and none scores more than its current weight.
 * The margin is for rounding.
 */
bool
surge_score_may_follow(const SurgeSpec *spec, double score, double threshold)
{
	return score * 1.001 >= (1 - spec->alpha) * threshold;
}

SurgeRates
surge_rates_make(const SurgeSpec *spec)
{
	return (SurgeRates){{1, 1 - spec->alpha}, {-spec->alpha * past_scale(spec), 0}};
}

SurgeScoring
surge_scoring_make(const SurgeSpec *spec, SurgeSum current, SurgeSum past)
{
	double fall = spec->alpha * past_scale(spec);
	double most_rise = ldexp(1, SCALED_SCORE_BITS) / ((double) current + 1);
	double most_fall = ldexp(1, SCALED_SCORE_BITS) / ((double) past + 1);
	double rise = 0x1p62;

	most_fall = fmin(most_fall, 0x1p62);
	while (rise > most_rise || (rise * fall > most_fall && rise > 0x1p16))
		rise /= 2;
	return (SurgeScoring){(int64_t) rise, (int64_t) fmin(rise * fall, most_fall),
						  (int64_t) ceil(rise * (1 - spec->alpha))};
}
