/*
 * cell_tree.c
 *		Splitting cells, and adding to their sums.
 */
#include "engine/exchange/cell_tree.h"

SurgeCellTree
surge_tree_make(SurgeGrain root)
{
	return (SurgeCellTree){.root = root, .splits.record_size = sizeof(SurgeSplit), .whole = true};
}

void
surge_tree_split(SurgeJob *job, SurgeCellTree *tree, SurgeKey cell, SurgeGrain parts)
{
	uint32_t number = surge_index_enter(job, &tree->splits, cell);

	if (number != SURGE_NO_RECORD)
		((SurgeSplit *) surge_index_record(&tree->splits, number))->parts = parts;
}

uint32_t
surge_cell_sums_start(SurgeJob *job, SurgeIndex *sums, SurgeKey cell)
{
	uint32_t number = surge_index_add(job, sums, cell);

	if (number != SURGE_NO_RECORD)
		((SurgeCellSum *) surge_index_record(sums, number))->extent = SURGE_NO_EXTENT;
	return number;
}

uint32_t
surge_cell_sums_add(SurgeJob *job, SurgeIndex *sums, const SurgeCellSum *more)
{
	uint32_t number = surge_cell_sums_enter(job, sums, more->cell);

	if (number != SURGE_NO_RECORD)
		surge_cell_sum_include(surge_index_record(sums, number), more);
	return number;
}
