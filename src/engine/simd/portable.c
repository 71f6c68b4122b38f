/*
 * portable.c
 *		The loops with two lanes, which every 64-bit processor has.
 */
#include <string.h>

#include "engine/simd/simd.h"

#define LOOPS surge_portable_loops
#define LANES 2
#define TARGET

#include "engine/simd/loops.h"

LANEWISE Ints
ones_of(Ints test)
{
	return test >> 63;
}

LANEWISE unsigned
bits_of(Ints test)
{
	return (test[0] < 0) | (test[1] < 0) << 1;
}

LANEWISE unsigned
bits_below(Reals a, Reals b)
{
	return bits_of((Ints) (a < b));
}

LANEWISE Ints
compress(Ints words, unsigned bits)
{
	return (Ints){words[~bits & 1], words[1]};
}

LANEWISE Ints
load_some(const void *from, ptrdiff_t count)
{
	Ints words = {0};

	if (count > 0)
		memcpy(&words, from, count > 1 ? sizeof(words) : sizeof(int64_t));
	return words;
}

LANEWISE void
store_pairs(SurgePair *to, Reals pairs, size_t count)
{
	if (count > 0)
		*to = pairs;
}

LANEWISE Ints
evens(Ints a, Ints b)
{
	return (Ints){a[0], b[0]};
}

LANEWISE Ints
odds(Ints a, Ints b)
{
	return (Ints){a[1], b[1]};
}

LANEWISE Reals
lower(Reals a, Reals b)
{
	return surge_pair_min(a, b);
}

LANEWISE Reals
higher(Reals a, Reals b)
{
	return surge_pair_max(a, b);
}

LANEWISE Reals
reals_of(Ints words)
{
	return (Reals){(double) words[0], (double) words[1]};
}

LANEWISE Ints
round_up(Reals numbers)
{
	return (Ints){(int64_t) ceil(numbers[0]), (int64_t) ceil(numbers[1])};
}

LANEWISE Reals
repeat_pair(SurgePair pair)
{
	return pair;
}

LANEWISE Reals
load_bins(const SurgeBin *bins)
{
	return surge_bin_pair(*bins);
}

LANEWISE Ints
higher_bins(Ints a, Ints b)
{
	typedef int32_t Sums __attribute__((vector_size(8 * LANES)));

	return ((a ^ b) & (Ints) ((Sums) a > (Sums) b)) ^ b;
}

LANEWISE Ints
prefix_sums(Ints words)
{
	return words + (Ints){0, words[0]};
}

LANEWISE Ints
repeat_last(Ints words)
{
	return repeat(words[1]);
}

LANEWISE int64_t
sum_of(Ints words)
{
	return (int64_t) ((uint64_t) words[0] + words[1]);
}

LANEWISE double
sum_of_reals(Reals numbers)
{
	return numbers[0] + numbers[1];
}

LANEWISE SurgePair
highest_pair(Reals pairs)
{
	return pairs;
}
