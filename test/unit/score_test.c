/*
 * score_test.c
 *		The surprise score's values, and the bounds that the searches rely on.
 */
#include <math.h>

#include "check.h"
#include "engine/model/score.h"

static SurgeSpec
surprise_spec(double tolerance, int64_t windows)
{
	return (SurgeSpec){.window = 1800000000,
					   .past_window = windows * 1800000000,
					   .score = SURGE_SCORE_SURPRISE,
					   .tolerance = tolerance};
}

static void
test_values(void)
{
	SurgeSpec even = surprise_spec(1, 1);
	SurgeSpec usual = surprise_spec(2, 12);

	CHECK(nearly(surge_score(&even, 10, 0), 10 * log(2)));
	CHECK(nearly(surge_score(&even, 3, 1), 3 * log(1.5) + log(0.5)));
	CHECK(nearly(surge_score(&usual, 5, 0), 5 * log(7)));
	CHECK(nearly(surge_score(&usual, 20, 8), 20 * log(5) + 8 * log(1.0 / 3)));
	CHECK(surge_score(&usual, 0, 0) == 0 && surge_score(&usual, 1, 7) == 0);

	/* Here the definition's terms are a billion times their sum, which is d^2 / (2 n). */
	CHECK(nearly(surge_score(&even, 1e9 + 1, 1e9 - 1), 1e-9));
}

static void
test_nothing_at_the_tolerance(void)
{
	int64_t tenths = random_between(10, 1000);
	int64_t windows = random_between(1, 50);
	int64_t amount = random_between(1, 1000000);
	SurgeSpec spec = surprise_spec((double) tenths / 10, windows);
	double current = (double) (amount * tenths) / 1000;
	double past = (double) (amount * windows * 10) / 1000;

	CHECK(surge_score(&spec, current, past) == 0);
	CHECK(surge_score(&spec, current + 0.001, past) > 0);
}

/* A rate from anywhere within the limits on the settings. */
static SurgeSpec
extreme_spec(void)
{
	SurgeSpec spec = surprise_spec(one_in(2) ? 1 : 1e6, 1);

	spec.window = SURGE_MAX_WINDOW >> random_below(55);
	spec.past_window = SURGE_MAX_WINDOW >> random_below(55);
	return spec;
}

static double
some_amount(void)
{
	return one_in(10) ? 0 : exp((double) random_between(-500, 500) / 100);
}

static void
test_bounds(void)
{
	SurgeSpec spec = surprise_spec((double) random_between(10, 1000) / 10, random_between(1, 400));
	SurgeSurprise surprise = surge_surprise_make(&spec);

	for (int i = 0; i < 1000; i++)
	{
		double excess = exp((double) random_between(-1000, 1000) / 100);
		double past = one_in(10) ? 0 : exp((double) random_between(-1000, 1000) / 100);
		double score = surge_surprise_of_excess(&surprise, excess, past);

		CHECK(score > 0);
		CHECK(score <= surge_surprise_ceiling(&surprise, excess, past) * (1 + 1e-13));
		CHECK(surge_surprise_ceiling(&surprise, excess, past) <=
			  surprise.slope * excess * (1 + 1e-13));
		CHECK(score < surge_surprise_of_excess(&surprise, excess * 1.01, past));
		CHECK(score <= surge_surprise_of_excess(&surprise, excess, past * 0.99));
	}
}

/* Boxes under a peak take gains, and whatever the scorer says of them must still hold. */
static void
check_scorer(SurgeSpec spec, double looseness)
{
	SurgeScorer scorer;

	surge_scorer_init(&scorer, &spec);
	for (int i = 0; i < 2000; i++)
	{
		SurgePair sums = {some_amount() - some_amount() / 10, -some_amount()};
		SurgePair gained = {some_amount(), some_amount()};
		SurgePeak peak = {sums +
							  (SurgePair){some_amount(), -sums[1] * (double) random_below(3) / 2},
						  surge_scorer_score(&scorer, sums)};

		CHECK(surge_higher(surge_scorer_ceiling(&scorer, sums), 0) >= peak.score);
		CHECK(surge_scorer_ceiling(&scorer, sums) <= peak.score * looseness);
		CHECK(surge_scorer_bound_after(&scorer, &peak, gained) >=
			  surge_scorer_score(&scorer, sums + gained));
	}
}

static void
test_scorer(void)
{
	check_scorer(surprise_spec((double) random_between(10, 1000) / 10, random_between(1, 400)),
				 1.05);
	check_scorer(extreme_spec(), 4);
}

const Test score_tests[] = {
	{"score: values of surprise", test_values, 1},
	{"score: no surprise at the tolerance", test_nothing_at_the_tolerance, 40},
	{"score: bounds on surprise", test_bounds, 20},
	{"score: the scorer's quick bounds", test_scorer, 40},
	{NULL, NULL, 0},
};
