/*
 * simd.h
 *		The inner loops, which work on several rectangles or parts at a time.
 *
 * They are written once, in loops.h, and compiled for each kind of vector.  The processor is asked
 * at run time, so one build runs anywhere.
 */
#ifndef SURGE_SIMD_H
#define SURGE_SIMD_H

#include "engine/model/lines.h"
#include "engine/model/sums.h"

/* Sorts spots.  Those in "wanted" and in no hole count, and of them those in "middle" cover. */
typedef struct SurgeSieve
{
	SurgeEnvelope wanted;
	SurgeEnvelope middle;
	const SurgeEnvelope *holes;
	size_t nholes;
} SurgeSieve;

typedef struct SurgePlace
{
	int64_t x;
	int64_t y;
} SurgePlace;

/* In steps. */
typedef struct SurgeWeights
{
	int64_t current;
	int64_t past;
} SurgeWeights;

/* What one step of weight adds to the two sums. */
typedef struct SurgeRates
{
	SurgePair current;
	SurgePair past;
} SurgeRates;

/* Sites or events that lie side by side. */
typedef struct SurgeSiteRun
{
	const SurgePlace *places;
	const SurgeWeights *weights;
	size_t count;
	int64_t x_offset; /* to add to each x: 0, or SURGE_CIRCLE beyond the antimeridian */
	int count_bits;	  /* below each weight */
	bool sparse;	  /* whether few of them are likely to be wanted */
} SurgeSiteRun;

/*
 * The two sums in whole units, as first + second * 2^32, so that one addition adds both.  Added
 * up over a histogram, each is from 0 to 2^31 - 1, so they can be told apart again.
 */
typedef int64_t SurgeBin;

typedef struct SurgeHistogram
{
	SurgePair base; /* a part's bound is base + unit * bin */
	double unit;
	SurgeBin *bins;	 /* differences, until they are summed.  A row of zeroes comes before them. */
	size_t stride;	 /* a multiple of SURGE_MOST_LANES */
	SurgeBin *spare; /* more rows of zeroes, which come before that */
} SurgeHistogram;

/* Bounds for blocks of a histogram's parts. */
typedef struct SurgeBlocks
{
	SurgePair *bounds;
	size_t stride;
	size_t ncolumns;
	size_t nrows;
	const int *columns; /* where each starts, and then the end, SURGE_MOST_LANES times */
	const int *rows;	/* where each starts, and then the end */
} SurgeBlocks;

typedef struct SurgeLoops
{
	/* A bit for each of up to 64 places, set if it lies in the envelope. */
	uint64_t (*inside)(const SurgePlace *places, size_t count, const SurgeEnvelope *envelope);

	/* Add up those that cover, whose weights must fit 63 bits, and put the others in the set. */
	SurgeSums (*sift)(const SurgeSiteRun *run, const SurgeSieve *sieve, const SurgeRates *rates,
					  SurgeRectSet *set);

	/* Cut a set down to part->corners.  The part is empty, and has room for all of the whole. */
	void (*narrow)(const SurgeRectSet *whole, SurgeRectSet *part);

	/*
	 * List the edges of about one in "step" of a set's rectangles, and count them.  Choose one for
	 * each of a planned binning's slots, or else the span's low.
	 */
	size_t (*sample_edges)(const SurgeRectSet *set, SurgeAxis axis, size_t step,
						   const SurgeBinning *binning, int64_t *edges, int64_t *choices);

	/* Make a binning's guides and all but the last of its lines from such choices. */
	void (*close_up)(const int64_t *choices, SurgeBinning *binning);

	/* Add a set's rectangles to the differences. */
	void (*enter)(const SurgeRectSet *set, const SurgeBinning *x, const SurgeBinning *y,
				  const SurgeHistogram *histogram);

	/* Sum them, and make no block's bound higher than all of its parts'.  Each row uses a spare. */
	void (*lower_bounds)(const SurgeHistogram *histogram, const SurgeBlocks *blocks);

	/* Sum them, add each part's bound to one of these, and return the highest. */
	SurgePair (*add_bounds)(const SurgeHistogram *histogram, SurgePair *bounds, size_t ncolumns,
							size_t nrows);

	/* Add a value to some columns in some rows of bounds. */
	void (*add)(SurgePair *bounds, size_t stride, int ncolumns, int nrows, SurgePair value);

	/* A bit for each of up to 64 bounds, set if its score (score.h) may be above the level. */
	uint64_t (*above)(const SurgePair *bounds, size_t count, double level, double spread);

	SurgePair (*peak)(const SurgePair *bounds, size_t count);
} SurgeLoops;

/* The widest that the processor can run, unless a test has chosen others. */
extern const SurgeLoops *surge_loops;

/* Use the widest loops that the processor can run, of those with no more lanes than this. */
extern void surge_loops_choose(int most_lanes);

extern const SurgeLoops surge_portable_loops;
extern const SurgeLoops surge_avx2_loops;
extern const SurgeLoops surge_avx512_loops;

static inline SurgePair
surge_bin_pair(SurgeBin bin)
{
	return (SurgePair){(int32_t) bin, (int32_t) (bin >> 32)};
}

#endif /* SURGE_SIMD_H */
