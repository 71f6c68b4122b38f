/*
 * simd.h
 *		The inner loops that gain from wide vectors.
 *
 * Each has a portable form and one for AVX2, with the same results.  The processor is asked at run
 * time, so one build runs anywhere.
 */
#ifndef SURGE_SIMD_H
#define SURGE_SIMD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "engine/model/pair.h"

/* Positions from west and south, up to but not including east and north. */
typedef struct SurgeEnvelope
{
	int64_t west;
	int64_t south;
	int64_t east;
	int64_t north;
} SurgeEnvelope;

static inline SurgeEnvelope
surge_envelope_shift(SurgeEnvelope envelope, int64_t east)
{
	return (SurgeEnvelope){envelope.west + east, envelope.south, envelope.east + east,
						   envelope.north};
}

static inline bool
surge_envelopes_meet(const SurgeEnvelope *a, const SurgeEnvelope *b)
{
	return (a->west < b->east) & (b->west < a->east) & (a->south < b->north) &
		   (b->south < a->north);
}

static inline bool
surge_envelope_holds(const SurgeEnvelope *outer, const SurgeEnvelope *inner)
{
	return (outer->west <= inner->west) & (inner->east <= outer->east) &
		   (outer->south <= inner->south) & (inner->north <= outer->north);
}

/*
 * The two sums in whole units, as first + second * 2^32, so that one addition adds both.  They can
 * be told apart again when the first is from 0 to 2^31 - 1.
 */
typedef int64_t SurgeBin;

/* Rows of bins are padded to a multiple of this. */
#define SURGE_BIN_GROUP 4

/* Tests set this to run the portable forms on any processor. */
extern bool surge_simd_disabled;

/* SURGE_CHOOSE(loop) is loop_avx2, which is marked SURGE_AVX2, or else loop_portable. */
#ifdef __x86_64__
#include <immintrin.h>
#define SURGE_AVX2 __attribute__((target("avx2")))
#define SURGE_CHOOSE(loop)                                                                         \
	(__builtin_cpu_supports("avx2") && !surge_simd_disabled ? loop##_avx2 : loop##_portable)
#else
#define SURGE_CHOOSE(loop) loop##_portable
#endif

/* A bit for each of up to 64 points, set if the point lies in the envelope. */
extern uint64_t surge_simd_inside(const int64_t *x, const int64_t *y, size_t count,
								  const SurgeEnvelope *envelope);

/*
 * Turn rows of differences into prefix sums, along the rows and across them.  The row before the
 * first has been summed already.  "peaks" gets the highest sums in each column.
 */
extern void surge_simd_integrate(SurgeBin *rows, size_t stride, int nrows, SurgeBin *peaks);

/* Add base + unit * bin to each bound, and return the highest. */
extern SurgePair surge_simd_add_bins(SurgePair *bounds, int ncolumns, int nrows,
									 const SurgeBin *bins, size_t stride, SurgePair base,
									 double unit);

/* Add a value to some columns in some rows of bounds. */
extern void surge_simd_add(SurgePair *bounds, size_t stride, int ncolumns, int nrows,
						   SurgePair value);

/* A bit for each of up to 64 bounds, set if its score (score.h) may be above the level. */
extern uint64_t surge_simd_above(const SurgePair *bounds, size_t count, double level,
								 double spread);

extern SurgePair surge_simd_peak(const SurgePair *bounds, size_t count);

#define SURGE_BIN_SECOND (INT64_C(1) << 32)
#define SURGE_LOWEST_BIN INT64_MIN

/* Of each sum by itself. */
static inline SurgeBin
surge_bin_max(SurgeBin a, SurgeBin b)
{
	uint32_t first = (uint32_t) a > (uint32_t) b ? (uint32_t) a : (uint32_t) b;

	return ((a > b ? a : b) & -SURGE_BIN_SECOND) | first;
}

static inline SurgePair
surge_bin_pair(SurgeBin bin)
{
	return (SurgePair){(int32_t) bin, (int32_t) (bin >> 32)};
}

#endif /* SURGE_SIMD_H */
