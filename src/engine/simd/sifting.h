/*
 * sifting.h
 *		The loops that sort places by the envelopes that they lie in.
 */
#ifndef SURGE_SIFTING_H
#define SURGE_SIFTING_H

#include "engine/simd/lanes.h"

/* A sparse run is looked over this many at a time, before those that are wanted are read. */
#define PER_LOOK 512

/* The first and the second words of some pairs. */
typedef struct Halves
{
	Ints first;
	Ints second;
} Halves;

/* A pair for each lane, or if fewer are left, those and then zeroes. */
LANEWISE Halves
load_halves(const void *pairs, size_t left)
{
	const Ints *words = pairs;
	const bool whole = __builtin_expect(left >= LANES, true);
	const Ints a = whole ? words[0] : load_some(words, 2 * (ptrdiff_t) left);
	const Ints b = whole ? words[1] : load_some(words + 1, 2 * (ptrdiff_t) left - LANES);

	return (Halves){evens(a, b), odds(a, b)};
}

LANEWISE Ints
lie_inside(Ints x, Ints y, const SurgeEnvelope *envelope)
{
	return ~((x - envelope->west) | (y - envelope->south)) & (x - envelope->east) &
		   (y - envelope->north);
}

static TARGET uint64_t
inside(const SurgePlace *places, size_t count, const SurgeEnvelope *envelope)
{
	uint64_t bits = 0;

	for (size_t i = 0; i < count; i += LANES)
	{
		const Halves at = load_halves(places + i, count - i);

		bits |= (uint64_t) bits_of(lie_inside(at.first, at.second, envelope)) << i;
	}
	return count < 64 ? bits & ((UINT64_C(1) << count) - 1) : bits;
}

/* Put some after the first "count", and return the new count. */
LANEWISE size_t
append_rects(const SurgeRects *to, size_t count, Rects rects, unsigned bits)
{
	*(Ints *) (to->x + count) = compress(rects.x, bits);
	*(Ints *) (to->y + count) = compress(rects.y, bits);
	*(Ints *) (to->first + count) = compress((Ints) rects.first, bits);
	*(Ints *) (to->second + count) = compress((Ints) rects.second, bits);
	return count + __builtin_popcount(bits);
}

/* The sums may wrap around. */
LANEWISE void
add_halves(Halves *sums, Ints test, Halves halves)
{
	sums->first = (Ints) ((Naturals) sums->first + (Naturals) only(test, halves.first));
	sums->second = (Ints) ((Naturals) sums->second + (Naturals) only(test, halves.second));
}

/* What the words have beyond the weights is the count. */
LANEWISE SurgePackedSum
packed_sum(Ints weights, Ints words, int count_bits)
{
	const uint64_t weight = sum_of(weights);

	return (SurgePackedSum){weight, (sum_of(words) - (weight << count_bits)) << 32};
}

/* A sieve at work. */
typedef struct Sifting
{
	SurgeSiteRun run;
	SurgeSieve sieve;
	SurgeRates rates;
	SurgeRects to;
	size_t count;
	Reals size;
	Halves weights; /* of those that cover */
	Halves words;
} Sifting;

LANEWISE void
sift_some(Sifting *sifting, size_t first, size_t left, bool middle)
{
	const Halves at = load_halves(sifting->run.places + first, left);
	const Halves words = load_halves(sifting->run.weights + first, left);
	const Halves weights = {(Ints) ((Naturals) words.first >> sifting->run.count_bits),
							(Ints) ((Naturals) words.second >> sifting->run.count_bits)};
	const Reals current = reals_of(weights.first);
	const Reals past = reals_of(weights.second);
	const SurgeRates *rates = &sifting->rates;
	const Rects rects = {at.first + sifting->run.x_offset, at.second,
						 current * rates->current[0] + past * rates->past[0],
						 current * rates->current[1] + past * rates->past[1]};
	Ints passed = lie_inside(rects.x, rects.y, &sifting->sieve.wanted);
	Ints covers;

	if (left < LANES)
		passed &= first_lanes((ptrdiff_t) left);
	for (size_t i = 0; i < sifting->sieve.nholes; i++)
		passed &= ~lie_inside(rects.x, rects.y, &sifting->sieve.holes[i]);
	covers = passed & lie_inside(rects.x, rects.y, &sifting->sieve.middle) & -(int64_t) middle;
	passed ^= covers;
	add_halves(&sifting->weights, covers, weights);
	add_halves(&sifting->words, covers, words);
	sifting->size += only_reals(passed, higher(absolute(rects.first), absolute(rects.second)));
	sifting->count = append_rects(&sifting->to, sifting->count, rects, bits_of(passed));
}

/* Of the whole vectors from "first" to "end", list where each starts that has a wanted place. */
LANEWISE size_t
look_over(const Sifting *sifting, size_t first, size_t end, size_t *starts)
{
	const SurgeEnvelope wanted =
		surge_envelope_shift(sifting->sieve.wanted, -sifting->run.x_offset);
	size_t count = 0;

	for (size_t i = first; i < end; i += LANES)
	{
		const Halves at = load_halves(sifting->run.places + i, LANES);

		starts[count] = i;
		count += bits_of(lie_inside(at.first, at.second, &wanted)) != 0;
	}
	return count;
}

static TARGET SurgeSums
sift(const SurgeSiteRun *run, const SurgeSieve *sieve, const SurgeRates *rates, SurgeRectSet *set)
{
	Sifting sifting = {
		.run = *run, .sieve = *sieve, .rates = *rates, .to = set->rects, .count = set->nrects};
	const bool middle = sieve->middle.east > sieve->middle.west;
	const size_t rest = run->count % LANES;
	const size_t whole = run->count - rest;

	for (size_t i = 0; !sifting.run.sparse && !middle && i < whole; i += LANES)
		sift_some(&sifting, i, LANES, false);
	for (size_t i = 0; !sifting.run.sparse && middle && i < whole; i += LANES)
		sift_some(&sifting, i, LANES, true);
	for (size_t first = 0; sifting.run.sparse && first < whole; first += PER_LOOK)
	{
		size_t starts[PER_LOOK / LANES];
		size_t count = look_over(&sifting, first, surge_smaller(first + PER_LOOK, whole), starts);

		for (size_t i = 0; i < count; i++)
			sift_some(&sifting, starts[i], LANES, true);
	}
	if (rest > 0)
		sift_some(&sifting, whole, rest, true);
	set->nrects = sifting.count;
	set->size += sum_of_reals(sifting.size);
	return (SurgeSums){packed_sum(sifting.weights.first, sifting.words.first, run->count_bits),
					   packed_sum(sifting.weights.second, sifting.words.second, run->count_bits)};
}

static TARGET void
narrow(const SurgeRectSet *whole, SurgeRectSet *part)
{
	const SurgeEnvelope touching = surge_corners_touching(&part->corners);
	const SurgeEnvelope covering = surge_corners_covering(&part->corners);
	const SurgeRects from = whole->rects;
	const SurgeRects to = part->rects;
	const size_t end = whole->nrects;
	Reals first = {0};
	Reals second = {0};
	size_t count = 0;

	for (size_t i = 0; i < end; i += LANES)
	{
		const Rects rects = load_rects(&from, i, end);
		const Ints there = first_lanes((ptrdiff_t) (end - i));
		const Ints covers = there & lie_inside(rects.x, rects.y, &covering);
		const unsigned bits = bits_of((there & lie_inside(rects.x, rects.y, &touching)) ^ covers);

		first += only_reals(covers, rects.first);
		second += only_reals(covers, rects.second);
		if (bits != 0)
			count = append_rects(&to, count, rects, bits);
	}
	part->nrects = count;
	part->base = whole->base + (SurgePair){sum_of_reals(first), sum_of_reals(second)};
}

#endif /* SURGE_SIFTING_H */
