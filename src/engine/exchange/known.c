/*
 * known.c
 *		Keeping the sums of the shards' replies, and solving from them.
 */
#include "engine/exchange/known.h"

#include "engine/solve/solve.h"

/* A group's cell is smaller than that of the sum which it replaces, by 2 to this power a side. */
#define GROUP_BITS 2

/* A few bytes can claim the weight of billions of rows.  No sum is cut up beyond so many piles. */
#define MAX_PILES ((size_t) 1 << 24)

typedef struct Piles
{
	const SurgeKnown *known;
	int64_t past_ts;
	size_t next;
} Piles;

static inline void
add_pile(SurgeJob *job, SurgeKnown *known, SurgePile pile, SurgeSum weight)
{
	if (weight > SURGE_MAX_ROW_WEIGHT && known->npiles + weight / SURGE_MAX_ROW_WEIGHT > MAX_PILES)
		job->status = SURGE_NO_MEMORY;
	if (job->status != SURGE_OK)
		return;
	do
	{
		size_t size = (known->npiles + 1) * sizeof(SurgePile);

		if (size >= known->piles.size && surge_job_reserve(job, &known->piles, size) == NULL)
			return;
		pile.spot.weight = weight < SURGE_MAX_ROW_WEIGHT ? (int64_t) weight : SURGE_MAX_ROW_WEIGHT;
		((SurgePile *) known->piles.data)[known->npiles++] = pile;
		weight -= pile.spot.weight;
		pile.count = 0;
	} while (weight > 0);
}

static inline void
add_piles(SurgeJob *job, SurgeKnown *known, SurgeSpot spot, const SurgeTotals *totals,
		  uint32_t group)
{
	if (totals->current_count > 0)
		add_pile(job, known, (SurgePile){spot, totals->current_count, group, false},
				 totals->current_weight);
	if (totals->past_count > 0)
		add_pile(job, known, (SurgePile){spot, totals->past_count, group, true},
				 totals->past_weight);
}

bool
surge_known_add(SurgeJob *job, SurgeKnown *known, const SurgeCellTree *tree, SurgeCellSum *sum)
{
	const int64_t *first = sum->extent.first;
	SurgeLeaf leaf = surge_tree_leaf(tree, first);
	SurgeKey last = surge_cell_key(sum->extent.last, leaf.grain);
	SurgeGrain grain = surge_grain_is_point(leaf.grain) ? leaf.parent : leaf.grain;
	uint32_t group;

	if (!leaf.wanted || last.x != leaf.cell.x || last.y != leaf.cell.y)
		return false;
	if (!surge_extent_is_point(&sum->extent))
	{
		sum->cell = leaf.cell;
		(void) surge_cell_sums_add(job, &known->sums, sum);
		return true;
	}
	for (int axis = 0; axis < 2; axis++)
		grain.bits[axis] = (uint8_t) surge_larger(grain.bits[axis] - GROUP_BITS, 0);
	sum->cell = surge_cell_key(first, grain);
	group = surge_cell_sums_add(job, &known->groups, sum);
	if (group != SURGE_NO_RECORD)
		add_piles(job, known, (SurgeSpot){first[0], first[1], 0}, &sum->totals, group);
	return true;
}

void
surge_known_drop_wanted(SurgeJob *job, SurgeKnown *known, const SurgeCellTree *tree)
{
	SurgeIndex old = known->sums;
	SurgePile *piles = known->piles.data;
	size_t kept = 0;

	known->sums = surge_cell_sums_make();
	for (uint32_t number = 0; number < old.count && surge_job_tick(job, 32); number++)
	{
		const SurgeCellSum *sum = surge_index_record(&old, number);

		if (!surge_tree_leaf(tree, sum->extent.first).wanted)
			(void) surge_cell_sums_add(job, &known->sums, sum);
	}
	surge_index_release(job, &old);

	/* A group lies in one cell of any tree that could split it, so it goes or stays whole. */
	for (uint32_t number = 0; number < known->groups.count && surge_job_tick(job, 16); number++)
	{
		SurgeCellSum *group = surge_index_record(&known->groups, number);

		if (!surge_group_is_empty(group) && surge_tree_leaf(tree, group->extent.first).wanted)
			*group = (SurgeCellSum){.cell = group->cell, .extent = SURGE_NO_EXTENT};
	}
	for (size_t i = 0; i < known->npiles && surge_job_tick(job, 2); i++)
		if (!surge_group_is_empty(surge_index_record(&known->groups, piles[i].group)))
			piles[kept++] = piles[i];
	known->npiles = kept;
}

static void
start_piles(void *state)
{
	((Piles *) state)->next = 0;
}

static bool
read_piles(void *state, SurgeBatch *batch)
{
	Piles *piles = state;
	size_t count =
		(size_t) surge_smaller(SURGE_BATCH_ROWS, (int64_t) (piles->known->npiles - piles->next));

	for (size_t i = 0; i < count; i++)
	{
		const SurgePile *pile = (const SurgePile *) piles->known->piles.data + piles->next + i;

		surge_fetch_ahead(pile);
		batch->ts[i] = pile->past * piles->past_ts;
		batch->x[i] = pile->spot.x;
		batch->y[i] = pile->spot.y;
		batch->weight[i] = pile->spot.weight;
	}
	batch->count = count;
	piles->next += count;
	return count > 0;
}

/* A sum's corners weigh nothing, but have boxes centred rightly. */
static void
stand_in(SurgeJob *job, SurgeKnown *known, const SurgeCellSum *sum)
{
	const SurgeExtent *extent = &sum->extent;
	SurgeSpot middle = {surge_nearest_row_position(surge_extent_middle(extent, 0)),
						surge_nearest_row_position(surge_extent_middle(extent, 1)), 0};

	add_piles(job, known, middle, &sum->totals, 0);
	add_pile(job, known, (SurgePile){.spot = {extent->first[0], extent->first[1], 0}}, 0);
	add_pile(job, known, (SurgePile){.spot = {extent->last[0], extent->last[1], 0}}, 0);
}

int
surge_known_solve(SurgeJob *job, SurgeKnown *known, int k, SurgeRegion *regions)
{
	SurgeSpec spec = *job->spec;
	Piles piles = {known, -spec.past_offset, 0};
	size_t npiles = known->npiles;
	int found = 0;

	for (uint32_t number = 0; number < known->sums.count && surge_job_tick(job, 32); number++)
		stand_in(job, known, surge_index_record(&known->sums, number));

	/* The shards have seen to the area, and a middle may lie outside it. */
	spec.area.bounded = false;
	if (job->status == SURGE_OK)
		job->status =
			surge_solve_source(&job->work.host, &spec,
							   &(SurgeRowSource){&piles, known->npiles, start_piles, read_piles}, 0,
							   k, regions, &found);
	known->npiles = npiles;
	return found;
}

SurgeTotals
surge_known_totals(const SurgeKnown *known)
{
	const SurgeIndex *lists[] = {&known->sums, &known->groups};
	SurgeCellSum all = {.extent = SURGE_NO_EXTENT};

	for (int i = 0; i < 2; i++)
		for (uint32_t number = 0; number < lists[i]->count; number++)
			surge_cell_sum_include(&all, surge_index_record(lists[i], number));
	return all.totals;
}

void
surge_known_release(SurgeJob *job, SurgeKnown *known)
{
	surge_index_release(job, &known->sums);
	surge_index_release(job, &known->groups);
	surge_job_release(job, &known->piles);
}
