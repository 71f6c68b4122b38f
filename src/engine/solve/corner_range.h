/*
 * corner_range.h
 *		A range of corners no larger than one box, and the items that its boxes reach.
 *
 * Positions count from the range's own south-west corner, and come in pairs, x first.
 */
#ifndef SURGE_CORNER_RANGE_H
#define SURGE_CORNER_RANGE_H

#include "engine/solve/buckets.h"
#include "engine/solve/scaler.h"

/* A range is narrowed down at most this many times before the rest is swept. */
#define SURGE_MAX_NARROWINGS 24

/* Items, and where the range's corner lies in their terms. */
typedef struct SurgeRun
{
	const SurgeItem *items;
	size_t count;
	int64_t origin[2];
	bool cornered; /* all lie in the range, or in its copy one box east, north or both */
} SurgeRun;

typedef struct SurgeCornerRange
{
	int64_t box[2];	   /* the size of a box */
	int64_t extent[2]; /* corners lie in [0, extent) */
	const SurgeRun *runs;
	int nruns;
	size_t count; /* of all runs */

	/* Weight that every box holds, and the runs leave out. */
	SurgeSum current_weight;
	SurgeSum past_weight;
} SurgeCornerRange;

/* Among equal scaled scores, the best corner is the southern one, then the western one. */
typedef struct SurgeBestCorner
{
	SurgeSum scaled_score;
	int64_t corner[2];
} SurgeBestCorner;

/* Memory that one range after another can use.  Set the first two, and start the rest as zeroes. */
typedef struct SurgeRefiner
{
	SurgeJob *job;
	SurgeScaler scaler;
	size_t swept; /* how many items the last search had to sweep */
	SurgeBuffer bins;
	SurgeBuffer parts;
	SurgeBuffer items[SURGE_MAX_NARROWINGS];
	SurgeBuffer edges;
	SurgeBuffer tree;
} SurgeRefiner;

/*
 * Along one axis, the position at which boxes start or stop holding an item within their reach.
 * It is the range's extent or more if they all hold it.
 */
static inline int64_t
surge_corner_range_edge(const SurgeCornerRange *range, int axis, int64_t position)
{
	return position + 1 - (position >= range->box[axis] ? range->box[axis] : 0);
}

/* Whether the corners lie in one row or one column. */
static inline bool
surge_corner_range_is_flat(const SurgeCornerRange *range)
{
	return range->extent[0] == 1 || range->extent[1] == 1;
}

/* Whether there is only one corner, whose box is quicker to add up than to bound. */
static inline bool
surge_corner_range_is_single(const SurgeCornerRange *range)
{
	return range->extent[0] == 1 && range->extent[1] == 1;
}

#endif /* SURGE_CORNER_RANGE_H */
