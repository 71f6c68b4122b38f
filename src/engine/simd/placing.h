/*
 * placing.h
 *		The loops that draw lines on rectangles' edges, and enter the rectangles between them.
 */
#ifndef SURGE_PLACING_H
#define SURGE_PLACING_H

#include "engine/simd/lanes.h"

/* Rectangles are made ready for a histogram this many at a time, and then entered. */
#define ENTRIES 64

/* surge_span_ends(), and how far surge_span_edge() lies from the span's low. */
LANEWISE Ints
end_in(const SurgeSpan *span, Ints at)
{
	return at - (span->high - 1);
}

LANEWISE Ints
edges_in(const SurgeSpan *span, Ints at)
{
	const Ints before = span->low - 1 - at + only(~end_in(span, at), repeat(span->length));

	return only(before, -before);
}

static TARGET size_t
sample_edges(const SurgeRectSet *set, SurgeAxis axis, size_t step, const SurgeBinning *binning,
			 int64_t *edges, int64_t *choices)
{
	const SurgeSpan span = binning->span;
	const int shift = binning->shift;
	const int64_t *spots = surge_set_spots(set, axis);
	const size_t nrects = set->nrects;
	size_t count = 0;

	for (int slot = 0, nslots = surge_binning_slots(binning); slot < nslots; slot += LANES)
		*(Ints *) (choices + slot) = repeat(span.low);
	for (size_t i = 0; i < nrects; i += step * LANES)
	{
		*(Ints *) (edges + count) =
			span.low + edges_in(&span, only(first_lanes((ptrdiff_t) (nrects - i)),
											*(const Ints *) (spots + i)));
		count += surge_smaller(nrects - i, LANES);
	}
	for (size_t i = 0; i < count; i++)
		choices[(size_t) (edges[i] - span.low) >> shift] = edges[i];
	return count;
}

static TARGET void
close_up(const int64_t *choices, SurgeBinning *binning)
{
	const int64_t low = binning->span.low;
	const int shift = binning->shift;
	const int64_t width = INT64_C(1) << shift;
	const int nslots = surge_binning_slots(binning);
	int64_t *guides = binning->guides;
	int64_t *next = binning->lines + 1;
	Ints before = {0}; /* how many slots so far have no line */

	for (int slot = 0; slot < nslots; slot += LANES)
	{
		const Ints lines = *(const Ints *) (choices + slot);
		const Ints chosen = low - lines;
		const Ints empty = before + prefix_sums(only(~chosen, repeat(1)));
		const Ints to_end = width - only(chosen, (lines - low) & (width - 1));

		*(Naturals *) (guides + slot) = (Naturals) to_end - ((Naturals) empty << shift);
		before = repeat_last(empty);
		*(Ints *) next = compress(lines, bits_of(chosen));
		next += __builtin_popcount(bits_of(chosen));
	}
	binning->nparts = (int) (next - binning->lines);
}

/* Along one axis, an entry's line is (key + guides[slot]) >> shift. */
typedef struct Keys
{
	uint64_t keys[ENTRIES];
	uint64_t slots[ENTRIES];
} Keys;

/*
 * Covering what is before a line is covering everything, less what is after the line.  So a
 * rectangle goes in at its corner, and also at the table's sides if it reaches them.
 */
typedef struct __attribute__((aligned(8 * LANES))) Entries
{
	Keys x;
	Keys y;
	SurgeBin at_corner[ENTRIES];
	SurgeBin at_west[ENTRIES];
	SurgeBin at_south[ENTRIES];
} Entries;

/* surge_binning_round(), but for the guides.  If those are crowded, the slot is the distance. */
LANEWISE void
make_keys(const SurgeBinning *binning, Ints at, Ints loss, Keys *keys, size_t first)
{
	const SurgeSpan *span = &binning->span;
	const int shift = binning->crowded ? 0 : binning->shift;
	const Ints edges = edges_in(span, at);
	const Ints upward = ones_of((end_in(span, at) ^ loss) & -edges);
	const Ints distances = edges + upward;

	*(Ints *) (keys->keys + first) = distances + (upward & INT64_C(1) << shift);
	*(Naturals *) (keys->slots + first) = (Naturals) distances >> shift;
}

/* Make the keys of a crowded binning into lines, and return a binning that leaves them so. */
static TARGET SurgeBinning
search_for_lines(const SurgeBinning *binning, Keys *keys, size_t count)
{
	static const int64_t guide = 0;
	const SurgeBinning crowded = *binning;

	for (size_t i = 0; i < count; i++)
	{
		keys->keys[i] += surge_binning_part(&crowded, crowded.span.low + (int64_t) keys->slots[i]) -
						 keys->slots[i];
		keys->slots[i] = 0;
	}
	return (SurgeBinning){.guides = (int64_t *) &guide};
}

LANEWISE void
add_entries(Entries *entries, size_t count, const SurgeBinning *across, const SurgeBinning *along,
			SurgeBin *bins, size_t stride)
{
	const SurgeBinning x = across->crowded ? search_for_lines(across, &entries->x, count) : *across;
	const SurgeBinning y = along->crowded ? search_for_lines(along, &entries->y, count) : *along;

	for (size_t i = 0; i < count; i++)
	{
		size_t column = (entries->x.keys[i] + x.guides[entries->x.slots[i]]) >> x.shift;
		SurgeBin *row =
			bins + ((entries->y.keys[i] + y.guides[entries->y.slots[i]]) >> y.shift) * stride;

		row[column] += entries->at_corner[i];
		row[0] += entries->at_west[i];
		bins[column] += entries->at_south[i];
	}
}

/* A histogram that is being filled. */
typedef struct Table
{
	const SurgeBinning *x;
	const SurgeBinning *y;
	double scale;
	SurgeBin *bins;
	size_t stride;
} Table;

/*
 * Gains and losses are rounded to different lines.  So where one sum gains and the other loses,
 * only the first is entered, and the rectangle's bit is set in the result.
 */
static TARGET uint64_t
enter_some(const Table *table, const SurgeRects *from, size_t start, size_t count)
{
	const SurgeBinning x = *table->x;
	const SurgeBinning y = *table->y;
	const SurgeRects rects = *from;
	const double scale = table->scale;
	Ints everywhere = {0};
	uint64_t split = 0;
	Entries entries;

	for (size_t i = 0; i < count; i += LANES)
	{
		const Rects some = load_rects(&rects, start + i, start + count);
		const Ints first = round_up(some.first * scale);
		const Ints second = round_up(some.second * scale);
		const Ints opposed = (first & -second) | (-first & second);
		const Ints bins = first + only(~opposed, (Ints) ((Naturals) second << 32));
		const Ints x_ends = ones_of(end_in(&x.span, some.x));
		const Ints y_ends = ones_of(end_in(&y.span, some.y));
		const Ints along_x = (bins ^ x_ends) - x_ends;
		const Ints along_y = (bins ^ y_ends) - y_ends;

		make_keys(&x, some.x, bins, &entries.x, i);
		make_keys(&y, some.y, bins, &entries.y, i);
		*(Ints *) (entries.at_corner + i) = (along_x ^ y_ends) - y_ends;
		*(Ints *) (entries.at_west + i) = along_y & x_ends;
		*(Ints *) (entries.at_south + i) = along_x & y_ends;
		everywhere += bins & x_ends & y_ends;
		split |= (uint64_t) bits_of(opposed) << i;
	}
	table->bins[0] += sum_of(everywhere);
	add_entries(&entries, count, table->x, table->y, table->bins, table->stride);
	return split;
}

static TARGET void
enter(const SurgeRectSet *set, const SurgeBinning *x, const SurgeBinning *y,
	  const SurgeHistogram *histogram)
{
	static const double nothing[ENTRIES];
	const Table table = {x, y, 1 / histogram->unit, histogram->bins, histogram->stride};
	int64_t rest_x[ENTRIES];
	int64_t rest_y[ENTRIES];
	double seconds[ENTRIES];
	const SurgeRects rest = {rest_x, rest_y, (double *) nothing, seconds};
	size_t nrest = 0;

	for (size_t done = 0; done < set->nrects; done += ENTRIES)
		for (uint64_t split =
				 enter_some(&table, &set->rects, done, surge_smaller(set->nrects - done, ENTRIES));
			 split != 0; split &= split - 1)
		{
			const size_t i = done + __builtin_ctzll(split);

			rest_x[nrest] = set->rects.x[i];
			rest_y[nrest] = set->rects.y[i];
			seconds[nrest] = set->rects.second[i];
			if (++nrest == ENTRIES)
			{
				enter_some(&table, &rest, 0, nrest);
				nrest = 0;
			}
		}
	if (nrest > 0)
		enter_some(&table, &rest, 0, nrest);
}

#endif /* SURGE_PLACING_H */
