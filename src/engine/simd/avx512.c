/*
 * avx512.c
 *		The loops with eight lanes.
 */
#include "engine/simd/simd.h"

#ifdef __x86_64__

#include <immintrin.h>

#define LOOPS surge_avx512_loops
#define LANES 8
#define TARGET __attribute__((target("avx512f,avx512dq,bmi,bmi2,popcnt")))

#include "engine/simd/loops.h"

LANEWISE Ints
ones_of(Ints test)
{
	return test >> 63;
}

LANEWISE unsigned
bits_of(Ints test)
{
	return _mm512_movepi64_mask((__m512i) test);
}

LANEWISE unsigned
bits_below(Reals a, Reals b)
{
	return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
}

LANEWISE Ints
compress(Ints words, unsigned bits)
{
	return (Ints) _mm512_mask_compress_epi64((__m512i) words, bits, (__m512i) words);
}

LANEWISE Ints
load_some(const void *from, ptrdiff_t count)
{
	return (Ints) _mm512_maskz_loadu_epi64((1U << surge_smaller(surge_larger(count, 0), LANES)) - 1,
										   from);
}

LANEWISE void
store_pairs(SurgePair *to, Reals pairs, size_t count)
{
	_mm512_mask_storeu_pd(to, (1U << 2 * count) - 1, pairs);
}

LANEWISE Ints
shuffle(Ints a, Ints b, Ints places)
{
	return (Ints) _mm512_permutex2var_epi64((__m512i) a, (__m512i) places, (__m512i) b);
}

LANEWISE Ints
evens(Ints a, Ints b)
{
	return shuffle(a, b, (Ints){0, 2, 4, 6, 8, 10, 12, 14});
}

LANEWISE Ints
odds(Ints a, Ints b)
{
	return shuffle(a, b, (Ints){1, 3, 5, 7, 9, 11, 13, 15});
}

LANEWISE Reals
lower(Reals a, Reals b)
{
	return _mm512_min_pd(a, b);
}

LANEWISE Reals
higher(Reals a, Reals b)
{
	return _mm512_max_pd(a, b);
}

LANEWISE Reals
reals_of(Ints words)
{
	return _mm512_cvtepi64_pd((__m512i) words);
}

LANEWISE Ints
round_up(Reals numbers)
{
	return (Ints) _mm512_cvt_roundpd_epi64(numbers, _MM_FROUND_TO_POS_INF | _MM_FROUND_NO_EXC);
}

LANEWISE Reals
repeat_pair(SurgePair pair)
{
	return _mm512_broadcast_f64x2(pair);
}

LANEWISE Reals
load_bins(const SurgeBin *bins)
{
	return _mm512_cvtepi32_pd(_mm256_loadu_si256((const void *) bins));
}

LANEWISE Ints
higher_bins(Ints a, Ints b)
{
	return (Ints) _mm512_max_epi32((__m512i) a, (__m512i) b);
}

LANEWISE Ints
prefix_sums(Ints words)
{
	const __m512i zeroes = _mm512_setzero_si512();

	words += (Ints) _mm512_alignr_epi64((__m512i) words, zeroes, 7);
	words += (Ints) _mm512_alignr_epi64((__m512i) words, zeroes, 6);
	return words + (Ints) _mm512_alignr_epi64((__m512i) words, zeroes, 4);
}

LANEWISE Ints
repeat_last(Ints words)
{
	return shuffle(words, words, repeat(LANES - 1));
}

LANEWISE int64_t
sum_of(Ints words)
{
	Naturals sums = (Naturals) words + (Naturals) shuffle(words, words, (Ints){4, 5, 6, 7});

	sums += (Naturals) _mm512_permutex_epi64((__m512i) sums, 0x0e);
	return (int64_t) (sums[0] + sums[1]);
}

LANEWISE double
sum_of_reals(Reals numbers)
{
	return _mm512_reduce_add_pd(numbers);
}

LANEWISE SurgePair
highest_pair(Reals pairs)
{
	__m256d half = _mm256_max_pd(_mm512_castpd512_pd256(pairs), _mm512_extractf64x4_pd(pairs, 1));

	return _mm_max_pd(_mm256_castpd256_pd128(half), _mm256_extractf128_pd(half, 1));
}

#endif
