/*
 * simd.c
 *		Portable loops, their AVX2 twins, and the choice between them.
 */
#include "engine/search/simd.h"

bool surge_simd_disabled = false;

static inline uint64_t
inside_portable(const int64_t *x, const int64_t *y, size_t count, const SurgeEnvelope *envelope)
{
	uint64_t bits = 0;

	while (count-- > 0)
		bits = 2 * bits + (((uint64_t) (x[count] - envelope->west) <
							(uint64_t) (envelope->east - envelope->west)) &
						   ((uint64_t) (y[count] - envelope->south) <
							(uint64_t) (envelope->north - envelope->south)));
	return bits;
}

static void
integrate_portable(SurgeBin *rows, size_t stride, int nrows, SurgeBin *peaks)
{
	for (size_t column = 0; column < stride; column++)
		peaks[column] = SURGE_LOWEST_BIN;
	for (SurgeBin *row = rows; row < rows + nrows * stride; row += stride)
	{
		const SurgeBin *before = row - stride;
		SurgeBin running = 0;

		for (size_t column = 0; column < stride; column++)
		{
			running += row[column];
			row[column] = running + before[column];
			peaks[column] = surge_bin_max(peaks[column], row[column]);
		}
	}
}

static SurgePair
add_bins_portable(SurgePair *bounds, int ncolumns, int nrows, const SurgeBin *bins, size_t stride,
				  SurgePair base, double unit)
{
	SurgePair peak = surge_pair_both(SURGE_NOWHERE);

	for (int row = 0; row < nrows; row++, bins += stride, bounds += ncolumns)
		for (int column = 0; column < ncolumns; column++)
		{
			bounds[column] += base + unit * surge_bin_pair(bins[column]);
			peak = surge_pair_max(peak, bounds[column]);
		}
	return peak;
}

static void
add_portable(SurgePair *bounds, size_t stride, int ncolumns, int nrows, SurgePair value)
{
	for (int row = 0; row < nrows; row++, bounds += stride)
		for (int column = 0; column < ncolumns; column++)
			bounds[column] += value;
}

static inline uint64_t
above_portable(const SurgePair *bounds, size_t count, double level, double spread)
{
	uint64_t bits = 0;

	while (count-- > 0)
	{
		double most = surge_pair_higher(bounds[count]);

		bits = 2 * bits +
			   ((most > level) & (most * (most - level) >= -level * spread * bounds[count][1]));
	}
	return bits;
}

static inline SurgePair
peak_portable(const SurgePair *bounds, size_t count)
{
	SurgePair peak = surge_pair_both(SURGE_NOWHERE);

	for (size_t i = 0; i < count; i++)
		peak = surge_pair_max(peak, bounds[i]);
	return peak;
}

#ifdef SURGE_AVX2

static inline SURGE_AVX2 __m256i
load_integers(const void *from)
{
	return _mm256_loadu_si256(from);
}

static inline SURGE_AVX2 __m256d
load_pairs(const SurgePair *from)
{
	return _mm256_loadu_pd((const double *) from);
}

static inline SURGE_AVX2 SurgePair
higher_half(__m256d pairs)
{
	return _mm_max_pd(_mm256_castpd256_pd128(pairs), _mm256_extractf128_pd(pairs, 1));
}

/* AVX2 compares only signed numbers, so the distances and lengths here are offset by 2^63. */
static inline SURGE_AVX2 uint64_t
four_inside(const int64_t *x, const int64_t *y, const __m256i *sides)
{
	__m256i across = _mm256_cmpgt_epi64(sides[2], _mm256_add_epi64(sides[0], load_integers(x)));
	__m256i along = _mm256_cmpgt_epi64(sides[3], _mm256_add_epi64(sides[1], load_integers(y)));

	return (unsigned) _mm256_movemask_pd(_mm256_castsi256_pd(across & along));
}

static inline SURGE_AVX2 __m256i
offset(int64_t value)
{
	return _mm256_set1_epi64x(value ^ INT64_MIN);
}

static SURGE_AVX2 uint64_t
inside_avx2(const int64_t *x, const int64_t *y, size_t count, const SurgeEnvelope *envelope)
{
	const __m256i sides[4] = {offset(-envelope->west), offset(-envelope->south),
							  offset(envelope->east - envelope->west),
							  offset(envelope->north - envelope->south)};
	uint64_t bits = 0;
	size_t done = 0;

	if (count < 4)
		return inside_portable(x, y, count, envelope);
	for (; done + 8 <= count; done += 8)
		bits |= (four_inside(x + done, y + done, sides) |
				 four_inside(x + done + 4, y + done + 4, sides) << 4)
				<< done;
	if (done + 4 < count)
		bits |= four_inside(x + done, y + done, sides) << done;

	/* The last four may overlap those before, and then set the same bits. */
	return bits | four_inside(x + count - 4, y + count - 4, sides) << (count - 4);
}

static SURGE_AVX2 void
integrate_avx2(SurgeBin *rows, size_t stride, int nrows, SurgeBin *peaks)
{
	for (size_t column = 0; column < stride; column += SURGE_BIN_GROUP)
		_mm256_storeu_si256((void *) (peaks + column), _mm256_set1_epi64x(SURGE_LOWEST_BIN));
	for (SurgeBin *row = rows; row < rows + nrows * stride; row += stride)
	{
		const SurgeBin *before = row - stride;
		__m256i running = _mm256_setzero_si256();

		for (size_t column = 0; column < stride; column += SURGE_BIN_GROUP)
		{
			__m256i sums = load_integers(row + column);
			__m256i total;

			/* a b c d, then a a+b c c+d, then a a+b a+b+c a+b+c+d */
			sums = _mm256_add_epi64(sums, _mm256_slli_si256(sums, 8));
			sums = _mm256_add_epi64(sums, _mm256_blend_epi32(_mm256_permute4x64_epi64(sums, 0x55),
															 _mm256_setzero_si256(), 0x0f));
			total = _mm256_permute4x64_epi64(sums, 0xff);
			sums =
				_mm256_add_epi64(_mm256_add_epi64(sums, running), load_integers(before + column));
			running = _mm256_add_epi64(running, total);
			_mm256_storeu_si256((void *) (row + column), sums);
			_mm256_storeu_si256((void *) (peaks + column),
								_mm256_max_epi32(sums, load_integers(peaks + column)));
		}
	}
}

static inline SURGE_AVX2 __m256d
add_two(SurgePair *bounds, __m256d values)
{
	values += load_pairs(bounds);
	_mm256_storeu_pd((double *) bounds, values);
	return values;
}

static inline SURGE_AVX2 __m256d
load_bins(const SurgeBin *bins)
{
	return _mm256_cvtepi32_pd(_mm_loadu_si128((const void *) bins));
}

static SURGE_AVX2 SurgePair
add_bins_avx2(SurgePair *bounds, int ncolumns, int nrows, const SurgeBin *bins, size_t stride,
			  SurgePair base, double unit)
{
	const __m256d bases = _mm256_set_m128d(base, base);
	const size_t grouped = (size_t) ncolumns / 4 * 4;
	__m256d peaks = _mm256_set1_pd(SURGE_NOWHERE);
	SurgePair peak = surge_pair_both(SURGE_NOWHERE);

	for (int row = 0; row < nrows; row++, bins += stride, bounds += ncolumns)
	{
		for (size_t i = 0; i < grouped; i += 4)
			peaks = _mm256_max_pd(
				peaks,
				_mm256_max_pd(add_two(bounds + i, bases + unit * load_bins(bins + i)),
							  add_two(bounds + i + 2, bases + unit * load_bins(bins + i + 2))));
		for (size_t i = grouped; i < (size_t) ncolumns; i++)
		{
			bounds[i] += base + unit * _mm_cvtepi32_pd(_mm_cvtsi64_si128(bins[i]));
			peak = surge_pair_max(peak, bounds[i]);
		}
	}
	return surge_pair_max(peak, higher_half(peaks));
}

static SURGE_AVX2 void
add_avx2(SurgePair *bounds, size_t stride, int ncolumns, int nrows, SurgePair value)
{
	const __m256d values = _mm256_set_m128d(value, value);
	const size_t end = nrows * stride;

	for (; ncolumns >= 4; ncolumns -= 4, bounds += 4)
		for (size_t i = 0; i < end; i += stride)
		{
			add_two(bounds + i, values);
			add_two(bounds + i + 2, values);
		}
	for (; ncolumns > 0; ncolumns--, bounds++)
		for (size_t i = 0; i < end; i += stride)
			bounds[i] += value;
}

static inline SURGE_AVX2 uint64_t
four_above(const SurgePair *bounds, __m256d level, __m256d scale)
{
	__m256d even = _mm256_set_m128d(bounds[2], bounds[0]);
	__m256d odd = _mm256_set_m128d(bounds[3], bounds[1]);
	__m256d second = _mm256_unpackhi_pd(even, odd);
	__m256d most = _mm256_max_pd(_mm256_unpacklo_pd(even, odd), second);

	return (unsigned) _mm256_movemask_pd(
		(__m256d) ((most > level) & (most * (most - level) >= scale * second)));
}

static SURGE_AVX2 uint64_t
above_avx2(const SurgePair *bounds, size_t count, double level, double spread)
{
	const __m256d levels = _mm256_set1_pd(level);
	const __m256d scales = _mm256_set1_pd(-level * spread);
	uint64_t bits = 0;

	if (count < 4)
		return above_portable(bounds, count, level, spread);
	for (size_t done = 0; done + 4 < count; done += 4)
		bits |= four_above(bounds + done, levels, scales) << done;
	return bits | four_above(bounds + count - 4, levels, scales) << (count - 4);
}

static SURGE_AVX2 SurgePair
peak_avx2(const SurgePair *bounds, size_t count)
{
	__m256d peaks = _mm256_set1_pd(SURGE_NOWHERE);

	for (; count >= 8; count -= 8, bounds += 8)
		peaks = _mm256_max_pd(
			peaks, _mm256_max_pd(_mm256_max_pd(load_pairs(bounds), load_pairs(bounds + 2)),
								 _mm256_max_pd(load_pairs(bounds + 4), load_pairs(bounds + 6))));
	return surge_pair_max(peak_portable(bounds, count), higher_half(peaks));
}

#endif

uint64_t
surge_simd_inside(const int64_t *x, const int64_t *y, size_t count, const SurgeEnvelope *envelope)
{
	return SURGE_CHOOSE(inside)(x, y, count, envelope);
}

void
surge_simd_integrate(SurgeBin *rows, size_t stride, int nrows, SurgeBin *peaks)
{
	SURGE_CHOOSE(integrate)(rows, stride, nrows, peaks);
}

SurgePair
surge_simd_add_bins(SurgePair *bounds, int ncolumns, int nrows, const SurgeBin *bins, size_t stride,
					SurgePair base, double unit)
{
	return SURGE_CHOOSE(add_bins)(bounds, ncolumns, nrows, bins, stride, base, unit);
}

void
surge_simd_add(SurgePair *bounds, size_t stride, int ncolumns, int nrows, SurgePair value)
{
	SURGE_CHOOSE(add)(bounds, stride, ncolumns, nrows, value);
}

uint64_t
surge_simd_above(const SurgePair *bounds, size_t count, double level, double spread)
{
	return SURGE_CHOOSE(above)(bounds, count, level, spread);
}

SurgePair
surge_simd_peak(const SurgePair *bounds, size_t count)
{
	return SURGE_CHOOSE(peak)(bounds, count);
}
