/*
 * score.c
 *		The score: as users see it, and in the forms that the searches add up.
 */
#include "engine/model/score.h"

/* Scaled scores stay below 2 to this power, which leaves room for sums and differences of a few. */
#define SCALED_SCORE_BITS 122

/* An excess below this share of the current weight is rounding: c = r p must score 0. */
#define LEAST_EXCESS 0x1p-48

/* Where large sums may cancel, this share of one allows for the small weights lost in it. */
#define CANCELLED 0x1p-20

static double
past_scale(const SurgeSpec *spec)
{
	return (double) spec->window / (double) spec->past_window;
}

SurgeSurprise
surge_surprise_make(const SurgeSpec *spec)
{
	double rate = spec->tolerance * past_scale(spec);

	return (SurgeSurprise){rate, rate / (1 + rate), log1p(1 / rate)};
}

/*
 * x ln(x / mean) - (x - mean), which is never negative.  The caller knows x - mean more exactly
 * than a subtraction would give it.  Near the mean the two terms cancel, so a series is summed
 * there.
 */
static double
deviance(double x, double mean, double difference)
{
	double v = difference / (x + mean);
	double w = v * v;
	double series;

	if (w > 0x1p-8)
		return x > 0 ? x * log(x / mean) - difference : mean;

	/* ln(x / mean) = 2 (v + v^3 / 3 + v^5 / 5 + ...) */
	series = 1.0 / 9 + w * (1.0 / 11 + w * (1.0 / 13 + w * (1.0 / 15)));
	series = 1.0 / 3 + w * (1.0 / 5 + w * (1.0 / 7 + w * series));
	return v * (difference + 2 * x * w * series);
}

double
surge_surprise_of_excess(const SurgeSurprise *surprise, double excess, double past)
{
	double current = excess + surprise->rate * past;
	double rest = 1 / (1 + surprise->rate);
	double all = current + past;

	if (excess <= LEAST_EXCESS * current)
		return 0;
	if (past <= 0)
		return surprise->slope * excess;

	/* The definition, with terms that add up to 0 put in so that neither half is negative. */
	return deviance(current, all * surprise->share, excess * rest) +
		   deviance(past, all * rest, -excess * rest);
}

double
surge_surprise(const SurgeSurprise *surprise, double current, double past)
{
	return surge_surprise_of_excess(surprise, current - surprise->rate * past, past);
}

double
surge_score(const SurgeSpec *spec, double current, double past)
{
	double scaled = past * past_scale(spec);

	if (spec->score == SURGE_SCORE_SURPRISE)
	{
		SurgeSurprise surprise = surge_surprise_make(spec);

		return surge_surprise(&surprise, current, past);
	}

	/* The definition rearranged, so that a box with no past scores exactly its weight. */
	return scaled < current ? current - spec->alpha * scaled : (1 - spec->alpha) * current;
}

/*
 * Scores need not fall with rank.  But no later region has more current weight than this one's
 * score / (1 - alpha), or it would have come first, and none scores more than its current weight.
 * The margin is for rounding.
 *
 * Surprise has no such limit: a box of little surprise can hold a large past, and removing that can
 * lift its neighbour to any score.  Only the grids, which remove no rows, give falling scores.
 */
bool
surge_score_may_follow(const SurgeSpec *spec, double score, double threshold)
{
	if (spec->score == SURGE_SCORE_SURPRISE)
		return spec->method == SURGE_EXACT || score * 1.001 >= threshold;
	return score * 1.001 >= (1 - spec->alpha) * threshold;
}

void
surge_scorer_init(SurgeScorer *scorer, const SurgeSpec *spec)
{
	SurgeSurprise surprise;

	*scorer = (SurgeScorer){.current = {1, 1 - spec->alpha},
							.past = {-spec->alpha * past_scale(spec), 0}};
	if (spec->score == SURGE_SCORE_BURST)
		return;
	surprise = surge_surprise_make(spec);
	*scorer = (SurgeScorer){.current = {1, 0},
							.past = surge_pair_both(-surprise.rate),
							.curved = true,
							.surprise = surprise,
							.spread = 2 * (1 + surprise.rate) * surprise.slope};
	for (int step = 1; step < SURGE_CHORDS + 2; step++)
	{
		double share = (double) step / SURGE_CHORDS;

		scorer->curve[step] =
			surge_scorer_curve(scorer, (SurgePair){share, (share - 1) / scorer->spread});
	}
}

double
surge_scorer_curve(const SurgeScorer *scorer, SurgePair sums)
{
	const SurgeSurprise *surprise = &scorer->surprise;

	if (sums[1] >= 0)
		return surge_higher(sums[0], 0);
	return surge_surprise_of_excess(surprise, sums[0], -sums[1] / surprise->rate) / surprise->slope;
}

/* An excess below 0 is kept, since a busy place can then take many rows before it needs a look. */
double
surge_scorer_linear_bound(const SurgeScorer *scorer, const SurgePeak *peak)
{
	if (!scorer->curved)
		return peak->score;
	return peak->sums[0] > 0 ? peak->sums[0] : peak->sums[0] * (1 - CANCELLED);
}

/* At most a curved score, and quick: beyond its ends, a chord lies below the curve. */
static inline double
floor_of(const SurgeScorer *scorer, SurgePair sums)
{
	double scale = sums[0] - scorer->spread * sums[1];
	double steps;
	int step;

	if (sums[1] >= 0 || sums[0] <= 0)
		return surge_higher(sums[0], 0);
	steps = sums[0] / scale * SURGE_CHORDS;
	step = (int) steps;
	if (step == 0)
		return 0;
	return scale *
		   (scorer->curve[step] + (steps - step) * (scorer->curve[step] - scorer->curve[step - 1]));
}

/*
 * The score is convex, and the steeper the higher either sum is.  So no box has gained more than
 * one would have that had the peak's sums, or had just the past weight that has gone.
 */
double
surge_scorer_bound_after(const SurgeScorer *scorer, const SurgePeak *peak, SurgePair gained)
{
	SurgePair before = surge_pair_min(peak->sums, (SurgePair){peak->sums[0], -gained[1]});

	if (surge_pair_higher(gained) == 0)
		return peak->score;
	return surge_higher(surge_scorer_ceiling(scorer, peak->sums + gained * (1 + CANCELLED)), 0) -
		   surge_higher(floor_of(scorer, before) * (1 - CANCELLED) - peak->score, 0);
}

SurgeScoring
surge_scoring_make(const SurgeSpec *spec, SurgeSum current, SurgeSum past)
{
	bool surprise = spec->score == SURGE_SCORE_SURPRISE;

	/* A little low, so that the excess is no less than the score's own rounding makes it. */
	double fall =
		surprise ? surge_surprise_make(spec).rate * (1 - 0x1p-50) : spec->alpha * past_scale(spec);
	double most_rise = ldexp(1, SCALED_SCORE_BITS) / ((double) current + 1);
	double most_fall = ldexp(1, SCALED_SCORE_BITS) / ((double) past + 1);
	double rise = 0x1p62;

	most_fall = fmin(most_fall, 0x1p62);
	while (rise > most_rise || (rise * fall > most_fall && rise > 0x1p16))
		rise /= 2;
	return (SurgeScoring){(int64_t) rise, (int64_t) fmin(rise * fall, most_fall),
						  surprise ? 0 : (int64_t) ceil(rise * (1 - spec->alpha))};
}
