/*
 * cell_tree.h
 *		The cells by which shards add up their rows, and the sums in them.
 *
 * A cell is a rectangle of the lattice whose sides are powers of two, and whose edges are multiples
 * of its sides.  All start at one size, and a split cuts one into smaller cells.  The coordinator
 * chooses the splits, and every shard uses the same, so that their sums can be added.
 */
#ifndef SURGE_CELL_TREE_H
#define SURGE_CELL_TREE_H

#include "engine/solve/job.h"

#define SURGE_MAX_POSITION ((int64_t) SURGE_MAX_COORDINATE * SURGE_STEPS)
#define SURGE_MAX_ROW_WEIGHT ((int64_t) SURGE_MAX_WEIGHT * SURGE_STEPS)

/* No side is longer than 2 to this power, which is more than any position. */
#define SURGE_MAX_GRAIN 60

/* A cell's width and height, as powers of two.  Zeroes make each point a cell. */
typedef struct SurgeGrain
{
	uint8_t bits[2];
} SurgeGrain;

/* A rectangle, x first, with its ends included. */
typedef struct SurgeExtent
{
	int64_t first[2];
	int64_t last[2];
} SurgeExtent;

#define SURGE_NO_EXTENT ((SurgeExtent){{INT64_MAX, INT64_MAX}, {INT64_MIN, INT64_MIN}})

typedef struct SurgeSplit
{
	SurgeKey cell;
	SurgeGrain parts;
} SurgeSplit;

/* Some rows of one cell. */
typedef struct SurgeCellSum
{
	SurgeKey cell;
	SurgeExtent extent; /* of the rows, which may be much less than the cell */
	SurgeTotals totals;
} SurgeCellSum;

typedef struct SurgeCellTree
{
	SurgeGrain root;
	SurgeIndex splits; /* each after the one that made its cell */
	uint32_t settled; /* the sums are known already, but for the cells of the splits from here on */
	bool whole;		  /* or none are known */
} SurgeCellTree;

/* The cell that a point lies in. */
typedef struct SurgeLeaf
{
	SurgeKey cell;
	SurgeGrain grain;
	SurgeGrain parent; /* of the cell that was split to make it, or its own */
	bool wanted;	   /* its sums are not known already */
} SurgeLeaf;

static inline bool
surge_grain_is_point(SurgeGrain grain)
{
	return (grain.bits[0] | grain.bits[1]) == 0;
}

/* Twice the cell's middle: the lowest bit that is set gives the side, so no two cells share it. */
static inline SurgeKey
surge_cell_key(const int64_t point[2], SurgeGrain grain)
{
	return (SurgeKey){((point[1] >> grain.bits[1]) * 2 + 1) * (INT64_C(1) << grain.bits[1]),
					  ((point[0] >> grain.bits[0]) * 2 + 1) * (INT64_C(1) << grain.bits[0])};
}

static inline int64_t
surge_extent_length(const SurgeExtent *extent, int axis)
{
	return extent->last[axis] - extent->first[axis];
}

static inline int64_t
surge_extent_middle(const SurgeExtent *extent, int axis)
{
	return extent->first[axis] + surge_extent_length(extent, axis) / 2;
}

/* Far from the origin, not every position is one that a row can have.  This rounds up to one. */
static inline int64_t
surge_nearest_row_position(int64_t position)
{
	return surge_lattice_floor(surge_lattice_value(position));
}

static inline bool
surge_extent_is_point(const SurgeExtent *extent)
{
	return extent->first[0] == extent->last[0] && extent->first[1] == extent->last[1];
}

static inline void
surge_extent_include(SurgeExtent *extent, const SurgeExtent *other)
{
	for (int axis = 0; axis < 2; axis++)
	{
		extent->first[axis] = surge_smaller(extent->first[axis], other->first[axis]);
		extent->last[axis] = surge_larger(extent->last[axis], other->last[axis]);
	}
}

static inline void
surge_cell_sum_include(SurgeCellSum *sum, const SurgeCellSum *more)
{
	surge_extent_include(&sum->extent, &more->extent);
	sum->totals.current_weight += more->totals.current_weight;
	sum->totals.past_weight += more->totals.past_weight;
	sum->totals.current_count += more->totals.current_count;
	sum->totals.past_count += more->totals.past_count;
}

static SURGE_INLINE SurgeLeaf
surge_tree_leaf(const SurgeCellTree *tree, const int64_t point[2])
{
	SurgeLeaf leaf = {surge_cell_key(point, tree->root), tree->root, tree->root, tree->whole};
	uint32_t number;

	while (!surge_grain_is_point(leaf.grain) &&
		   (number = surge_index_find(&tree->splits, leaf.cell)) != SURGE_NO_RECORD)
	{
		leaf.parent = leaf.grain;
		leaf.grain = ((const SurgeSplit *) surge_index_record(&tree->splits, number))->parts;
		leaf.cell = surge_cell_key(point, leaf.grain);
		leaf.wanted |= number >= tree->settled;
	}
	return leaf;
}

/* With no splits, and with all sums wanted. */
extern SurgeCellTree surge_tree_make(SurgeGrain root);

/* The parts must be smaller than the cell. */
extern void surge_tree_split(SurgeJob *job, SurgeCellTree *tree, SurgeKey cell, SurgeGrain parts);

/* An index of SurgeCellSum. */
static inline SurgeIndex
surge_cell_sums_make(void)
{
	return (SurgeIndex){.record_size = sizeof(SurgeCellSum)};
}

extern uint32_t surge_cell_sums_start(SurgeJob *job, SurgeIndex *sums, SurgeKey cell);

/* The number of a cell's sum, which starts with no rows.  SURGE_NO_RECORD if the work must stop. */
static inline uint32_t
surge_cell_sums_enter(SurgeJob *job, SurgeIndex *sums, SurgeKey cell)
{
	uint32_t number = surge_index_find(sums, cell);

	return number != SURGE_NO_RECORD ? number : surge_cell_sums_start(job, sums, cell);
}

/* Add to the sum of the same cell, and return the same. */
extern uint32_t surge_cell_sums_add(SurgeJob *job, SurgeIndex *sums, const SurgeCellSum *more);

#endif /* SURGE_CELL_TREE_H */
