/*
 * histogram.c
 *		Entering rectangles in a table of differences.
 *
 * Covering what is before a line is covering everything, less what is after the line.  So a
 * rectangle goes in at its corner, and also at the table's sides if it reaches them.
 */
#include "engine/search/histogram.h"

#include <float.h>
#include <string.h>

/* Leaves room in 31 bits for sums of either sign, and for the rounding of every rectangle. */
#define UNITS_PER_SET 0x1p28

/* Added to the first sum, so that it is never negative. */
#define FIRST_BIAS (INT64_C(1) << 29)

/* In units.  Taking the bias off the base rounds it, by far less than this. */
#define BIAS_ALLOWANCE 0x1p-20

/* Rectangles are placed this many at a time, and then entered. */
#define BLOCK 64

/* Where some rectangles go, and what each adds at its corner and at the table's sides. */
typedef struct Entries
{
	int64_t columns[BLOCK];
	int64_t row_starts[BLOCK];
	SurgeBin at_corner[BLOCK];
	SurgeBin at_west[BLOCK];
	SurgeBin at_south[BLOCK];
	SurgeBin everywhere;
} Entries;

/*
 * Gains and losses are rounded to different lines.  So where one sum gains and the other loses,
 * only the first is placed, and the rectangle's bit is set in the result.
 */
static uint64_t
place_portable(const SurgeHistogram *histogram, const SurgeMesh *mesh, const SurgeRect *rects,
			   size_t count, Entries *entries)
{
	const double scale = 1 / histogram->unit;
	uint64_t split = 0;

	entries->everywhere = 0;
	for (size_t i = 0; i < count; i++)
	{
		const SurgeRect *rect = &rects[i];
		int64_t first = (int64_t) ceil(rect->value[0] * scale);
		int64_t second = (int64_t) ceil(rect->value[1] * scale);
		bool opposed = first * second < 0;
		SurgeBin bin = first + second * !opposed * SURGE_BIN_SECOND;
		int64_t x_ends = surge_span_ends(&mesh->x.span, rect->x);
		int64_t y_ends = surge_span_ends(&mesh->y.span, rect->y);

		entries->columns[i] = surge_binning_round(&mesh->x, rect->x, x_ends, bin < 0);
		entries->row_starts[i] =
			surge_binning_round(&mesh->y, rect->y, y_ends, bin < 0) * histogram->stride;
		entries->at_corner[i] = bin * (1 - 2 * x_ends) * (1 - 2 * y_ends);
		entries->at_west[i] = bin * x_ends * (1 - 2 * y_ends);
		entries->at_south[i] = bin * y_ends * (1 - 2 * x_ends);
		entries->everywhere += bin * x_ends * y_ends;
		split |= (uint64_t) opposed << i;
	}
	return split;
}

#ifdef SURGE_AVX2

/* surge_binning_part() for four.  Here and below, a comparison gives -1 where it holds. */
static SURGE_INLINE SURGE_AVX2 __m256i
four_parts(const SurgeBinning *binning, __m256i at)
{
	const uint16_t *first = binning->first_parts;
	const int64_t *next = binning->lines + 1;
	__m256i slots = _mm256_srl_epi64(at - binning->span.low, _mm_cvtsi32_si128(binning->shift));
	size_t a = first[slots[0]];
	size_t b = first[slots[1]];
	size_t c = first[slots[2]];
	size_t d = first[slots[3]];

	if (binning->crowded)
		return (__m256i){surge_binning_part(binning, at[0]), surge_binning_part(binning, at[1]),
						 surge_binning_part(binning, at[2]), surge_binning_part(binning, at[3])};
	return (__m256i){a, b, c, d} + 1 + ((__m256i){next[a], next[b], next[c], next[d]} > at);
}

/* surge_binning_round() for four rectangles. */
static SURGE_INLINE SURGE_AVX2 __m256i
four_lines(const SurgeBinning *binning, __m256i at, __m256i ends, __m256i loss)
{
	__m256i edge = at + 1 - (~ends & binning->span.length) - binning->span.low;
	__m256i crosses = edge > 0;
	__m256i upward = (ends ^ loss) & crosses;

	return four_parts(binning, (edge & crosses) + upward + binning->span.low) - upward;
}

/* Round up to units.  Adding 1.5 * 2^52 to a small whole number puts it in the low bits. */
static inline SURGE_AVX2 __m256i
four_units(__m256d values, double scale)
{
	const __m256d bias = _mm256_set1_pd(0x1.8p52);

	return (__m256i) (_mm256_ceil_pd(values * scale) + bias) - (__m256i) bias;
}

static inline SURGE_AVX2 __m256i
negate_where(__m256i bins, __m256i where)
{
	return (bins ^ where) - where;
}

static inline SURGE_AVX2 void
store_four(int64_t *to, __m256i values)
{
	_mm256_storeu_si256((void *) to, values);
}

static SURGE_AVX2 uint64_t
place_avx2(const SurgeHistogram *histogram, const SurgeMesh *mesh, const SurgeRect *rects,
		   size_t count, Entries *entries)
{
	const SurgeBinning across = mesh->x;
	const SurgeBinning along = mesh->y;
	const double scale = 1 / histogram->unit;
	const __m256i stride = _mm256_set1_epi64x((int64_t) histogram->stride);
	const SurgeRect nothing = {across.span.low, along.span.low, {0, 0}};
	__m256i everywhere = {0};
	uint64_t split = 0;

	for (size_t i = 0; i < count; i += 4)
	{
		const SurgeRect *a = &rects[i];
		const SurgeRect *b = i + 1 < count ? a + 1 : &nothing;
		const SurgeRect *c = i + 2 < count ? a + 2 : &nothing;
		const SurgeRect *d = i + 3 < count ? a + 3 : &nothing;
		__m256i even = _mm256_loadu2_m128i((const void *) c, (const void *) a);
		__m256i odd = _mm256_loadu2_m128i((const void *) d, (const void *) b);
		__m256d even_values = _mm256_set_m128d(c->value, a->value);
		__m256d odd_values = _mm256_set_m128d(d->value, b->value);
		__m256i x = _mm256_unpacklo_epi64(even, odd);
		__m256i y = _mm256_unpackhi_epi64(even, odd);
		__m256i first = four_units(_mm256_unpacklo_pd(even_values, odd_values), scale);
		__m256i second = four_units(_mm256_unpackhi_pd(even_values, odd_values), scale);
		__m256i opposed = _mm256_mul_epi32(first, second) < 0;
		__m256i bins = first + _mm256_slli_epi64(second & ~opposed, 32);
		__m256i x_ends = x < across.span.high - 1;
		__m256i y_ends = y < along.span.high - 1;

		store_four(entries->columns + i, four_lines(&across, x, x_ends, bins < 0));
		store_four(entries->row_starts + i,
				   _mm256_mul_epi32(four_lines(&along, y, y_ends, bins < 0), stride));
		store_four(entries->at_corner + i, negate_where(bins, x_ends ^ y_ends));
		store_four(entries->at_west + i, negate_where(bins, y_ends) & x_ends);
		store_four(entries->at_south + i, negate_where(bins, x_ends) & y_ends);
		everywhere += bins & x_ends & y_ends;
		split |= (uint64_t) _mm256_movemask_pd((__m256d) opposed) << i;
	}
	entries->everywhere = everywhere[0] + everywhere[1] + everywhere[2] + everywhere[3];
	return split;
}

#endif

/* Returns a bit for each rectangle whose second sum is still to be entered. */
static uint64_t
enter_block(const SurgeHistogram *histogram, const SurgeMesh *mesh, const SurgeRect *rects,
			size_t count)
{
	SurgeBin *bins = histogram->bins;
	Entries entries;
	uint64_t split = SURGE_CHOOSE(place)(histogram, mesh, rects, count, &entries);

	bins[0] += entries.everywhere;
	for (size_t i = 0; i < count; i++)
	{
		SurgeBin *row = bins + entries.row_starts[i];
		int64_t column = entries.columns[i];

		row[column] += entries.at_corner[i];
		row[0] += entries.at_west[i];
		bins[column] += entries.at_south[i];
	}
	return split;
}

static void
enter_set(const SurgeHistogram *histogram, const SurgeMesh *mesh, const SurgeRectSet *set)
{
	SurgeRect rest[BLOCK];
	size_t nrest = 0;

	for (size_t done = 0; done < set->nrects; done += BLOCK)
	{
		const SurgeRect *rects = set->rects + done;
		uint64_t split =
			enter_block(histogram, mesh, rects, surge_smaller(set->nrects - done, BLOCK));

		for (; split != 0; split &= split - 1)
		{
			const SurgeRect *rect = &rects[__builtin_ctzll(split)];

			rest[nrest++] = (SurgeRect){rect->x, rect->y, {0, rect->value[1]}};
			if (nrest == BLOCK)
			{
				enter_block(histogram, mesh, rest, nrest);
				nrest = 0;
			}
		}
	}
	if (nrest > 0)
		enter_block(histogram, mesh, rest, nrest);
}

/* Around the bins lie a spare column and row for edges at the far sides, and a row of zeroes. */
bool
surge_histogram_fill(const SurgeHost *host, SurgeBuffer *buffer, const SurgeMesh *mesh,
					 const SurgeRectSet *set, SurgeHistogram *histogram)
{
	size_t stride = ((size_t) mesh->x.nparts / SURGE_BIN_GROUP + 1) * SURGE_BIN_GROUP;
	size_t size = stride * (mesh->y.nparts + 3) * sizeof(SurgeBin);
	double unit = set->size / UNITS_PER_SET + DBL_MIN; /* never too small to divide by */
	SurgeBin *space;

	if (!surge_buffer_reserve(host, buffer, size))
		return false;
	space = memset(buffer->data, 0, size);
	*histogram = (SurgeHistogram){set->base - (SurgePair){unit * (FIRST_BIAS - BIAS_ALLOWANCE), 0},
								  unit, space + 2 * stride, stride, space};
	histogram->bins[0] = FIRST_BIAS;
	enter_set(histogram, mesh, set);
	return true;
}
