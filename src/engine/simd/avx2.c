/*
 * avx2.c
 *		The loops with four lanes.
 */
#include "engine/simd/simd.h"

#ifdef __x86_64__

#include <immintrin.h>

#define LOOPS surge_avx2_loops
#define LANES 4
#define TARGET __attribute__((target("avx2,bmi2")))

#include "engine/simd/loops.h"

/* For each set of bits, the halves of the lanes that have one. */
#define HALVES(a, b, c, d)                                                                         \
	{                                                                                              \
		2 * (a), 2 * (a) + 1, 2 * (b), 2 * (b) + 1, 2 * (c), 2 * (c) + 1, 2 * (d), 2 * (d) + 1     \
	}
static const int32_t picked[1 << LANES][2 * LANES] __attribute__((aligned(32))) = {
	HALVES(0, 0, 0, 0), HALVES(0, 0, 0, 0), HALVES(1, 0, 0, 0), HALVES(0, 1, 0, 0),
	HALVES(2, 0, 0, 0), HALVES(0, 2, 0, 0), HALVES(1, 2, 0, 0), HALVES(0, 1, 2, 0),
	HALVES(3, 0, 0, 0), HALVES(0, 3, 0, 0), HALVES(1, 3, 0, 0), HALVES(0, 1, 3, 0),
	HALVES(2, 3, 0, 0), HALVES(0, 2, 3, 0), HALVES(1, 2, 3, 0), HALVES(0, 1, 2, 3)};

LANEWISE Ints
ones_of(Ints test)
{
	return (Ints) (test < 0);
}

LANEWISE unsigned
bits_of(Ints test)
{
	return _mm256_movemask_pd((__m256d) test);
}

LANEWISE unsigned
bits_below(Reals a, Reals b)
{
	return bits_of((Ints) (a < b));
}

LANEWISE Ints
compress(Ints words, unsigned bits)
{
	return (Ints) _mm256_permutevar8x32_epi32((__m256i) words,
											  _mm256_load_si256((const void *) picked[bits]));
}

LANEWISE Ints
load_some(const void *from, ptrdiff_t count)
{
	return (Ints) _mm256_maskload_epi64(from, (__m256i) first_lanes(count));
}

LANEWISE void
store_pairs(SurgePair *to, Reals pairs, size_t count)
{
	if (count > 0)
		*to = _mm256_castpd256_pd128(pairs);
}

LANEWISE Ints
evens(Ints a, Ints b)
{
	return (Ints) _mm256_permute4x64_epi64(_mm256_unpacklo_epi64((__m256i) a, (__m256i) b), 0xd8);
}

LANEWISE Ints
odds(Ints a, Ints b)
{
	return (Ints) _mm256_permute4x64_epi64(_mm256_unpackhi_epi64((__m256i) a, (__m256i) b), 0xd8);
}

LANEWISE Reals
lower(Reals a, Reals b)
{
	return _mm256_min_pd(a, b);
}

LANEWISE Reals
higher(Reals a, Reals b)
{
	return _mm256_max_pd(a, b);
}

/* Each half goes into the low bits of a large power of two, and those are then taken off. */
LANEWISE Reals
reals_of(Ints words)
{
	Ints upper = (Ints) ((Naturals) words >> 32) ^ (Ints) repeat_real(0x1p84 + 0x1p63);
	__m256i lower = _mm256_blend_epi32((__m256i) words, (__m256i) repeat_real(0x1p52), 0xaa);

	return (Reals) upper - (0x1p84 + 0x1p63 + 0x1p52) + (Reals) lower;
}

/* Adding 1.5 * 2^52 to a small whole number puts it in the low bits. */
LANEWISE Ints
round_up(Reals numbers)
{
	return (Ints) (_mm256_ceil_pd(numbers) + 0x1.8p52) - (Ints) repeat_real(0x1.8p52);
}

LANEWISE Reals
repeat_pair(SurgePair pair)
{
	return _mm256_set_m128d(pair, pair);
}

LANEWISE Reals
load_bins(const SurgeBin *bins)
{
	return _mm256_cvtepi32_pd(_mm_loadu_si128((const void *) bins));
}

LANEWISE Ints
higher_bins(Ints a, Ints b)
{
	return (Ints) _mm256_max_epi32((__m256i) a, (__m256i) b);
}

/* a b c d, then a a+b c c+d, then a a+b a+b+c a+b+c+d */
LANEWISE Ints
prefix_sums(Ints words)
{
	words += (Ints) _mm256_slli_si256((__m256i) words, 8);
	return words + ((Ints) _mm256_permute4x64_epi64((__m256i) words, 0x55) & (Ints){0, 0, -1, -1});
}

LANEWISE Ints
repeat_last(Ints words)
{
	return (Ints) _mm256_permute4x64_epi64((__m256i) words, 0xff);
}

LANEWISE int64_t
sum_of(Ints words)
{
	return (int64_t) ((uint64_t) words[0] + words[1] + words[2] + words[3]);
}

LANEWISE double
sum_of_reals(Reals numbers)
{
	return (numbers[0] + numbers[2]) + (numbers[1] + numbers[3]);
}

LANEWISE SurgePair
highest_pair(Reals pairs)
{
	return _mm_max_pd(_mm256_castpd256_pd128(pairs), _mm256_extractf128_pd(pairs, 1));
}

#endif
