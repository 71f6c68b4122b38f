/*
 * pair.h
 *		Two sums, as the two lanes of a vector.  score.h says what they are.
 *
 * Every 64-bit processor has such vectors, and compilers supply them elsewhere.
 */
#ifndef SURGE_PAIR_H
#define SURGE_PAIR_H

#ifdef __SSE2__
#include <emmintrin.h>
#endif

typedef double SurgePair __attribute__((vector_size(16), aligned(8)));

/* Below any sum, yet safe to add to. */
#define SURGE_NOWHERE (-1e300)

static inline SurgePair
surge_pair_both(double value)
{
	return (SurgePair){value, value};
}

static inline SurgePair
surge_pair_max(SurgePair a, SurgePair b)
{
#ifdef __SSE2__
	return _mm_max_pd(a, b);
#else
	return (SurgePair){a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]};
#endif
}

static inline SurgePair
surge_pair_min(SurgePair a, SurgePair b)
{
#ifdef __SSE2__
	return _mm_min_pd(a, b);
#else
	return -surge_pair_max(-a, -b);
#endif
}

static inline SurgePair
surge_pair_abs(SurgePair pair)
{
	return surge_pair_max(pair, -pair);
}

/* A bit for each sum that is no lower than the level. */
static inline unsigned
surge_pair_reaching(SurgePair pair, double level)
{
#ifdef __SSE2__
	return _mm_movemask_pd(_mm_cmpge_pd(pair, surge_pair_both(level)));
#else
	return (pair[0] >= level) + 2 * (pair[1] >= level);
#endif
}

static inline double
surge_pair_higher(SurgePair pair)
{
	return pair[0] > pair[1] ? pair[0] : pair[1];
}

/* The most that adding this can add to a score. */
static inline double
surge_pair_gain(SurgePair pair)
{
	return surge_pair_higher(surge_pair_max(pair, surge_pair_both(0)));
}

static inline double
surge_pair_size(SurgePair pair)
{
	return surge_pair_higher(surge_pair_abs(pair));
}

#endif /* SURGE_PAIR_H */
