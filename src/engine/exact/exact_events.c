/*
 * exact_events.c
 *		What an event does: it changes one site, and the bounds of the cells that the site touches.
 */
#include "engine/exact/exact.h"

#include "engine/exact/targets.h"
#include "engine/exact/variant.h"

/* Putting changes off pays once the sites outgrow the cache, but not for cells about to go. */
#define CACHED_ROWS 16384
#define PENDING_FROM 4

/* With more cells than this, finding one waits for memory, so fetch them first. */
#define CACHED_CELLS 32768
#define LOOK_AHEAD 2

#define GROUP_ROWS 32

/* Some rows' cells, which are all found before any is changed, so that waits for memory overlap. */
typedef struct Group
{
	SurgeTarget *starts[GROUP_ROWS + 1]; /* of each row's targets, the cell that it lies in first */
	SurgeTarget targets[GROUP_ROWS * SURGE_MAX_TARGETS];
} Group;

void
surge_exact_clear_cell(const SurgeHost *host, void *record)
{
	SurgeCell *cell = record;

	surge_sites_release(host, cell->sites);
	while (cell->variants != 0)
		surge_variant_drop(host, &cell->variants);
}

void
surge_exact_forget(SurgeLayer *layer, double score)
{
	for (uint32_t number = 0; number < layer->cells.state->count; number++)
	{
		SurgeCell *cell = surge_cell_map_record(&layer->cells, number);
		bool far_below = surge_ranking_priority(&layer->cells.ranking, number) < score / 2;

		for (SurgeHandle *link = &cell->variants; *link != 0;)
		{
			SurgeVariant *variant = surge_block_address(layer->host, *link);

			if (far_below || variant->nmask > 0)
				surge_variant_drop(layer->host, link);
			else
				link = &variant->next;
		}
	}
}

/* Start to fetch a row's buckets, or later, when those have come, the first cell in each. */
static SURGE_INLINE void
look_ahead(SurgeLayer *layer, const SurgeSpot *spot, bool buckets_have_come)
{
	const SurgeCellMap *cells = &layer->cells;
	int64_t band = surge_floor_div(spot->y, layer->space.height);

	for (int64_t y = band - 1; y <= band; y++)
	{
		int64_t column = surge_cell_column(&layer->space, spot->x, surge_band_width(layer, y));

		for (int64_t x = column - 1; x <= column; x++)
		{
			const uint32_t *bucket = surge_cell_map_bucket(cells, x, y);

			if (buckets_have_come)
				surge_cell_map_prefetch(cells, *bucket != SURGE_NO_RECORD ? *bucket : 0);
			else
				__builtin_prefetch(bucket);
		}
	}
}

/* In a thin stream each move of the clock passes a row or two, so the fetching spans the moves. */
void
surge_exact_prefetch(SurgeLayer *layer, size_t passed, const SurgeEntry *rows, size_t nrows)
{
	if (layer->cells.state->count <= CACHED_CELLS || nrows < 2 * LOOK_AHEAD)
		return;
	for (size_t i = 1; i <= passed && i <= LOOK_AHEAD; i++)
	{
		look_ahead(layer, &rows[2 * LOOK_AHEAD - i].spot, false);
		look_ahead(layer, &rows[LOOK_AHEAD - i].spot, true);
	}
}

static SURGE_INLINE bool
find_group(SurgeLayer *layer, Group *group, const SurgeEntry *rows, size_t nrows,
		   SurgeTransition transition)
{
	if (nrows > LOOK_AHEAD && layer->cells.state->count > CACHED_CELLS)
	{
		for (size_t i = 0; i < nrows; i++)
			look_ahead(layer, &rows[i].spot, false);
		for (size_t i = 0; i < nrows; i++)
			look_ahead(layer, &rows[i].spot, true);
	}
	group->starts[0] = group->targets;
	for (size_t i = 0; i < nrows; i++)
		if ((group->starts[i + 1] =
				 surge_targets_find(layer, group->starts[i], &rows[i].spot, transition)) == NULL)
			return false;
	return true;
}

static SURGE_INLINE bool
change_sites(SurgeLayer *layer, const Group *group, const SurgeEntry *rows, size_t nrows,
			 SurgeTransition transition)
{
	for (size_t i = 0; i < nrows; i++)
	{
		const SurgeSpot *spot = &rows[i].spot;
		SurgeCell *home;
		SurgeSite own;
		SurgeSite *site;
		bool at_once;

		if (group->starts[i] == group->starts[i + 1])
			continue;
		home = group->starts[i]->cell;
		at_once = *layer->view->nrows <= CACHED_ROWS || home->record.count < PENDING_FROM;
		site = at_once ? &own : surge_pending_add(&layer->state->pending, &home->record);
		*site = (SurgeSite){spot->x, spot->y, surge_sums_of_row(spot->weight, transition)};
		if (at_once && surge_sites_change(layer->host, &home->sites, site) != SURGE_OK)
			return false;
		if (layer->state->pending.count == SURGE_PENDING_ROOM &&
			surge_pending_apply(layer) != SURGE_OK)
			return false;
	}
	return true;
}

static SURGE_INLINE bool
change_bounds(SurgeLayer *layer, const Group *group, const SurgeEntry *rows, size_t nrows,
			  SurgeTransition transition)
{
	const SurgePair rate = layer->scorer->current * (double) transition.current +
						   layer->scorer->past * (double) transition.past;
	const bool gains = transition.current > 0 || transition.past < 0;

	/* A curved score has a tighter bound in the cell's variant, which then raises the priority. */
	const SurgeHandle curved = -(SurgeHandle) layer->scorer->curved;

	for (size_t i = 0; i < nrows; i++)
	{
		const SurgeSpot *spot = &rows[i].spot;
		const SurgeTarget *end = group->starts[i + 1];
		double weight = (double) spot->weight;
		double gain = gains ? surge_pair_gain(rate) * weight : 0;
		SurgeHandle variants = 0;

		for (const SurgeTarget *target = group->starts[i]; target < end; target++)
		{
			SurgeCell *cell = target->cell;
			double current = cell->current;
			double bound = cell->bound + gain;

			if (transition.current != 0)
				cell->current = current =
					surge_cell_current_after(cell, transition.current * weight);
			cell->bound = bound = bound < current ? bound : current;
			cell->record.count += transition.current + transition.past;
			variants |= cell->variants;
			if (gains && (cell->variants & curved) == 0)
				surge_ranking_raise(&layer->cells.ranking, target->number, bound);
		}
		if (variants != 0)
		{
			SurgeChange change = {{spot->x, spot->y, surge_sums_of_row(spot->weight, transition)},
								  rate * weight,
								  surge_pair_size(rate) * weight,
								  gain};

			if (surge_variants_change(layer, group->starts[i], end, &change) != SURGE_OK)
				return false;
		}
	}
	return true;
}

/* A cell that comes twice is a gap the second time, and its count is then not 0. */
static bool
remove_untouched(SurgeLayer *layer, const SurgeTarget *target, const SurgeTarget *end)
{
	for (; target < end; target++)
		if (target->cell->record.count == 0)
		{
			if (target->cell->sites != 0 && surge_pending_apply(layer) != SURGE_OK)
				return false;
			surge_exact_clear_cell(layer->host, target->cell);
			surge_cell_map_vacate(&layer->cells, target->number);
		}
	return surge_cell_map_tidy(&layer->cells) == SURGE_OK;
}

/* An answer of one box outlasts events that miss it, unless they lift a bound above its score. */
static inline bool
answer_stands(const SurgeLayer *layer, const SurgeEntry *rows, size_t nrows)
{
	const SurgeWinnersState *winners = layer->view->winners.state;
	const SurgeWinner *winner = layer->view->winners.list;

	if (winners->valid_to != 1 || winner->blocked ||
		surge_ranking_highest(&layer->cells.ranking) > layer->state->floor)
		return false;
	for (size_t i = 0; i < nrows; i++)
		if (surge_box_holds(&layer->space, &winner->box, &rows[i].spot))
			return false;
	return true;
}

static SURGE_INLINE bool
apply_group(SurgeLayer *layer, const SurgeEntry *rows, size_t nrows, SurgeTransition transition)
{
	Group group;

	return find_group(layer, &group, rows, nrows, transition) &&
		   change_sites(layer, &group, rows, nrows, transition) &&
		   change_bounds(layer, &group, rows, nrows, transition) &&
		   (transition.current + transition.past >= 0 ||
			remove_untouched(layer, group.targets, group.starts[nrows]));
}

SurgeStatus
surge_exact_apply(SurgeLayer *layer, const SurgeEntry *rows, size_t nrows,
				  SurgeTransition transition)
{
	for (size_t done = 0; done < nrows; done += GROUP_ROWS)
		if (!SURGE_FOR_TRANSITION(transition, apply_group, layer, rows + done,
								  surge_smaller(nrows - done, GROUP_ROWS)))
			return SURGE_NO_MEMORY;
	if (!answer_stands(layer, rows, nrows))
		layer->view->winners.state->valid_to = 0;
	return SURGE_OK;
}
