/*
 * bounding.h
 *		The loops that sum a histogram, and that change or look through a mesh's bounds.
 */
#ifndef SURGE_BOUNDING_H
#define SURGE_BOUNDING_H

#include "engine/simd/lanes.h"

/* A vector of bounds, or if fewer are left, those and then the lowest. */
LANEWISE Reals
load_pairs(const SurgePair *from, size_t left)
{
	if (__builtin_expect(left >= PAIRS, true))
		return *(const Reals *) from;
	return (Reals) (load_some(from, 2 * (ptrdiff_t) left) |
					only(~first_lanes(2 * (ptrdiff_t) left), (Ints) repeat_real(SURGE_NOWHERE)));
}

/* Turn some differences into sums, given the sum of those before them in their row. */
LANEWISE Ints
sum_bins(SurgeBin *bins, size_t stride, Ints *running)
{
	const Ints own = prefix_sums(*(Ints *) bins);
	const Ints sums = own + *running + *(const Ints *) (bins - stride);

	*running += repeat_last(own);
	return *(Ints *) bins = sums;
}

/* The highest bins in each of LANES stretches of a row, none of them longer than "longest". */
LANEWISE Ints
highest_bins(const SurgeBin *row, const int *starts, int longest)
{
	Ints highest[LANES];

#pragma GCC unroll 9
	for (int lane = 0; lane < LANES; lane++)
		highest[lane] = load_some(row + starts[lane], starts[lane + 1] - starts[lane]);
	for (int done = LANES; done < longest; done += LANES)
	{
#pragma GCC unroll 9
		for (int lane = 0; lane < LANES; lane++)
			highest[lane] =
				higher_bins(highest[lane], load_some(row + starts[lane] + done,
													 starts[lane + 1] - starts[lane] - done));
	}
#pragma GCC unroll 9
	for (int count = LANES / 2; count > 0; count /= 2)
	{
#pragma GCC unroll 9
		for (int i = 0; i < count; i++)
			highest[i] = higher_bins(evens(highest[2 * i], highest[2 * i + 1]),
									 odds(highest[2 * i], highest[2 * i + 1]));
	}
	return highest[0];
}

/* Store a vector of bounds, or as many as are left. */
LANEWISE void
store_bounds(SurgePair *to, Reals bounds, size_t left)
{
	if (left >= PAIRS)
		*(Reals *) to = bounds;
	else
		store_pairs(to, bounds, left);
}

static TARGET void
lower_bounds(const SurgeHistogram *histogram, const SurgeBlocks *given)
{
	const SurgeBlocks blocks = *given;
	const Reals base = repeat_pair(histogram->base);
	const double unit = histogram->unit;
	const size_t stride = histogram->stride;
	SurgeBin *peaks = histogram->spare;
	SurgeBin *bins = histogram->bins;

	for (size_t row = 0, block = 0; block < blocks.nrows;
		 block += (int) ++row == blocks.rows[block + 1])
	{
		Ints running = {0};

		for (size_t i = 0; i < stride; i += LANES)
			*(Ints *) (peaks + block * stride + i) =
				higher_bins(sum_bins(bins + row * stride + i, stride, &running),
							*(Ints *) (peaks + block * stride + i));
	}
	for (size_t first = 0; first < blocks.ncolumns; first += LANES)
	{
		const size_t left = blocks.ncolumns - first;
		int starts[LANES + 1];
		int longest = 0;

#pragma GCC unroll 9
		for (int lane = 0; lane <= LANES; lane++)
			starts[lane] = blocks.columns[first + lane];
#pragma GCC unroll 9
		for (int lane = 0; lane < LANES; lane++)
			longest = (int) surge_larger(longest, starts[lane + 1] - starts[lane]);
		for (size_t row = 0; row < blocks.nrows; row++)
		{
			const Ints highest = highest_bins(peaks + row * stride, starts, longest);
			SurgePair *bounds = blocks.bounds + row * blocks.stride + first;

#pragma GCC unroll 9
			for (size_t i = 0; i < LANES; i += PAIRS)
				if (i < left)
					store_bounds(bounds + i,
								 lower(load_pairs(bounds + i, left - i),
									   base + unit * load_bins((const SurgeBin *) &highest + i)),
								 left - i);
		}
	}
}

static TARGET SurgePair
add_bounds(const SurgeHistogram *histogram, SurgePair *bounds, size_t ncolumns, size_t nrows)
{
	const Reals base = repeat_pair(histogram->base);
	const double unit = histogram->unit;
	const size_t stride = histogram->stride;
	const size_t rest = ncolumns % PAIRS;
	const size_t whole = ncolumns - rest;
	SurgeBin *bins = histogram->bins;
	Reals peaks = repeat_real(SURGE_NOWHERE);

	for (size_t row = 0; row < nrows; row++)
	{
		Ints running = {0};

		for (size_t i = 0; i < ncolumns; i += LANES)
			sum_bins(bins + row * stride + i, stride, &running);
		for (size_t i = 0; i < whole; i += PAIRS)
			peaks = higher(peaks, *(Reals *) (bounds + row * ncolumns + i) +=
								  base + unit * load_bins(bins + row * stride + i));
	}
	for (size_t row = 0; rest > 0 && row < nrows; row++)
	{
		SurgePair *last = bounds + row * ncolumns + whole;
		Reals sums =
			load_pairs(last, rest) + (base + unit * load_bins(bins + row * stride + whole));

		store_pairs(last, sums, rest);
		peaks = higher(peaks, sums);
	}
	return highest_pair(peaks);
}

static TARGET void
add(SurgePair *bounds, size_t stride, int ncolumns, int nrows, SurgePair value)
{
	const Reals values = repeat_pair(value);
	const size_t end = nrows * stride;

	for (; ncolumns >= PAIRS; ncolumns -= PAIRS, bounds += PAIRS)
		for (size_t i = 0; i < end; i += stride)
			*(Reals *) (bounds + i) += values;
	for (size_t i = 0; ncolumns > 0 && i < end; i += stride)
		store_pairs(bounds + i, (Reals) load_some(bounds + i, 2 * ncolumns) + values, ncolumns);
}

static TARGET uint64_t
above(const SurgePair *bounds, size_t count, double level, double spread)
{
	uint64_t bits = 0;

	for (size_t i = 0; i < count; i += LANES)
	{
		const Ints some = (Ints) load_pairs(bounds + i, count - i);
		const Ints more = (Ints) load_pairs(bounds + i + PAIRS, surge_larger(count - i - PAIRS, 0));
		const Reals second = (Reals) odds(some, more);
		const Reals most = higher(higher((Reals) evens(some, more), second), repeat_real(level));

		bits |= (uint64_t) (bits_below(repeat_real(level), most) &
							~bits_below(most * (most - level), -level * spread * second))
				<< i;
	}
	return bits;
}

static TARGET SurgePair
peak(const SurgePair *bounds, size_t count)
{
	Reals peaks = repeat_real(SURGE_NOWHERE);
	size_t i = 0;

	for (; i + 4 * PAIRS <= count; i += 4 * PAIRS)
	{
		const Reals *some = (const Reals *) (bounds + i);

		peaks = higher(peaks, higher(higher(some[0], some[1]), higher(some[2], some[3])));
	}
	for (; i < count; i += PAIRS)
		peaks = higher(peaks, load_pairs(bounds + i, count - i));
	return highest_pair(peaks);
}

#endif /* SURGE_BOUNDING_H */
