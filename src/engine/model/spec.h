/*
 * spec.h
 *		The question that the engine answers, and the form of its answer.
 */
#ifndef SURGE_SPEC_H
#define SURGE_SPEC_H

#include <stdbool.h>
#include <stdint.h>

#include "engine/model/row.h"
#include "engine/model/size.h"

#define SURGE_MAX_K 1000

/* The longest window or offset: a thousand years, in microseconds. */
#define SURGE_MAX_WINDOW (INT64_C(365250) * 86400 * 1000000)

typedef enum SurgeMethod
{
	SURGE_EXACT,
	SURGE_GRID,
	SURGE_MULTIGRID
} SurgeMethod;

typedef enum SurgeScoreKind
{
	SURGE_SCORE_BURST,
	SURGE_SCORE_SURPRISE
} SurgeScoreKind;

/* Edges belong to the area.  On Earth, east > 180 or west < -180 reaches over the antimeridian. */
typedef struct SurgeArea
{
	bool bounded; /* false: everywhere */
	double west;
	double south;
	double east;
	double north;
} SurgeArea;

/*
 * At time t, current is (t - window, t],
 * and past is (t - past_offset - past_window, t - past_offset].
 */
typedef struct SurgeSpec
{
	SurgeSize size;
	int64_t window;
	int64_t past_window;
	int64_t past_offset; /* at least window */
	double alpha;
	SurgeMethod method;
	SurgeArea area;
	SurgeScoreKind score;
	double tolerance;  /* for the surprise score */
	SurgeSize largest; /* of a range of sizes that starts at "size"; zeroes if there is one size */
} SurgeSpec;

typedef struct SurgeRegion
{
	double score;
	double west;
	double south;
	double east;
	double north;
	double current_weight;
	double past_weight; /* a plain sum, not scaled */
	int64_t current_count;
	int64_t past_count;
} SurgeRegion;

/* How far back the past window reaches: a row this old, or older, never counts again. */
static inline int64_t
surge_spec_reach(const SurgeSpec *spec)
{
	return spec->past_offset + spec->past_window;
}

#endif /* SURGE_SPEC_H */
