/*
 * lanes.h
 *		Vectors of LANES numbers, and what each kind of processor must supply for them.
 *
 * Define LANES and TARGET first.  A test picks lanes by giving them a number below 0.  Tests are
 * then subtractions that combine by & and |, which takes fewer cycles than comparisons do.
 */
#ifndef SURGE_LANES_H
#define SURGE_LANES_H

#include "engine/model/work.h"
#include "engine/simd/simd.h"

#define VECTOR_OF(type) type __attribute__((vector_size(8 * LANES), aligned(8), may_alias))
#define LANEWISE static SURGE_INLINE TARGET
#define PAIRS (LANES / 2)

typedef VECTOR_OF(int64_t) Ints;
typedef VECTOR_OF(uint64_t) Naturals;
typedef VECTOR_OF(double) Reals;

/* All ones, or a bit, for each lane that is picked. */
LANEWISE Ints ones_of(Ints test);
LANEWISE unsigned bits_of(Ints test);

/* A bit for each lane where "a" is lower. */
LANEWISE unsigned bits_below(Reals a, Reals b);

/* Move the lanes that have a bit to the front. */
LANEWISE Ints compress(Ints words, unsigned bits);

/* No more than "count" words, which may be below 0, and then zeroes. */
LANEWISE Ints load_some(const void *from, ptrdiff_t count);

/* Store just "count" pairs, which are fewer than a vector holds. */
LANEWISE void store_pairs(SurgePair *to, Reals pairs, size_t count);

/* Of the words of two vectors, those at even places or at odd ones. */
LANEWISE Ints evens(Ints a, Ints b);
LANEWISE Ints odds(Ints a, Ints b);

LANEWISE Reals higher(Reals a, Reals b);
LANEWISE Reals lower(Reals a, Reals b);
LANEWISE Reals reals_of(Ints words);

/* The numbers fit 32 bits. */
LANEWISE Ints round_up(Reals numbers);

/* The pair over and over. */
LANEWISE Reals repeat_pair(SurgePair pair);

/* As many bins as a vector holds pairs. */
LANEWISE Reals load_bins(const SurgeBin *bins);

/* Of each sum by itself. */
LANEWISE Ints higher_bins(Ints a, Ints b);

/* Each word plus those before it, and the last word in every lane. */
LANEWISE Ints prefix_sums(Ints words);
LANEWISE Ints repeat_last(Ints words);

LANEWISE int64_t sum_of(Ints words);
LANEWISE double sum_of_reals(Reals numbers);
LANEWISE SurgePair highest_pair(Reals pairs);

/* The rest is made from those. */

LANEWISE Ints
repeat(int64_t word)
{
	return (Ints){0} + word;
}

LANEWISE Reals
repeat_real(double number)
{
	return number - (Reals){0};
}

LANEWISE Ints
first_lanes(ptrdiff_t count)
{
	static const int64_t numbers[SURGE_MOST_LANES] = {0, 1, 2, 3, 4, 5, 6, 7};

	return *(const Ints *) numbers - count;
}

LANEWISE Ints
only(Ints test, Ints words)
{
	return ones_of(test) & words;
}

LANEWISE Reals
only_reals(Ints test, Reals numbers)
{
	return (Reals) only(test, (Ints) numbers);
}

LANEWISE Reals
absolute(Reals numbers)
{
	return (Reals) ((Ints) numbers & INT64_MAX);
}

/* A rectangle in each lane. */
typedef struct Rects
{
	Ints x;
	Ints y;
	Reals first;
	Reals second;
} Rects;

/* Lanes beyond the last get zeroes. */
LANEWISE Rects
load_rects(const SurgeRects *rects, size_t first, size_t end)
{
	const Ints there = first_lanes((ptrdiff_t) (end - first));

	return (Rects){only(there, *(const Ints *) (rects->x + first)),
				   only(there, *(const Ints *) (rects->y + first)),
				   only_reals(there, *(const Reals *) (rects->first + first)),
				   only_reals(there, *(const Reals *) (rects->second + first))};
}

#endif /* SURGE_LANES_H */
