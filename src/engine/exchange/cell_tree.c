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

SurgeCellSum *
surge_cell_sums_start(SurgeJob *job, SurgeIndex *sums, SurgeKey cell)
{
	uint32_t number = surge_index_add(job, sums, cell);
	SurgeCellSum *sum;

	if (number == SURGE_NO_RECORD)
		return NULL;
	sum = surge_index_record(sums, number);
	sum->extent = SURGE_NO_EXTENT;
	return sum;
}

void
surge_cell_sums_add(SurgeJob *job, SurgeIndex *sums, const SurgeCellSum *more)
{
	SurgeCellSum *sum = surge_cell_sums_enter(job, sums, more->cell);

	if (sum == NULL)
		return;
	surge_extent_include(&sum->extent, &more->extent);
	sum->totals.current_weight += more->totals.current_weight;
	sum->totals.past_weight += more->totals.past_weight;
	sum->totals.current_count += more->totals.current_count;
	sum->totals.past_count += more->totals.past_count;
}
