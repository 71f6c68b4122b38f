/*
 * exact_events.c
 *		What an event does: it changes one site, and the bounds of the cells that the site touches.
 */
#include "engine/exact/exact.h"

#include "engine/exact/journal.h"
#include "engine/exact/targets.h"

/* Putting changes off pays once the sites outgrow the cache, but not for cells about to go. */
#define CACHED_ROWS 16384
#define PENDING_FROM 4

/* With more cells than this, finding one waits for memory, so fetch them first. */
#define CACHED_CELLS 32768
#define LOOK_AHEAD 2

#define GROUP_ROWS 32

/* A cell with a journal, and the row whose event has touched it. */
typedef struct Touch
{
	SurgeCell *cell;
	uint32_t number;
	uint16_t row;
	uint16_t beyond;
} Touch;

/* A few rows with one transition.  The cells with journals are listed, and told at the end. */
typedef struct Group
{
	SurgeLayer *layer;
	const SurgeEntry *rows;
	Touch *next;
	double gain; /* the most that a step of weight adds to a score */
	SurgeHandle
		curved;	 /* all ones, if a cell's variant has the tighter bound and sets its priority */
	bool cached; /* whether the sites fit in the cache */
} Group;

void
surge_exact_clear_cell(const SurgeHost *host, void *record)
{
	SurgeCell *cell = record;

	surge_site_tree_release(host, cell->sites);
	surge_journal_release(host, cell);
}

void
surge_exact_forget(SurgeLayer *layer, double score)
{
	for (uint32_t number = 0; number < layer->cells.state->count; number++)
	{
		SurgeCell *cell = surge_cell_map_record(&layer->cells, number);
		SurgeJournal *journal = surge_cell_journal(layer, cell);

		while (journal != NULL && journal->bare.next != 0)
			surge_variant_drop(layer->host, &journal->bare.next);
		if (surge_ranking_priority(&layer->cells.ranking, number) < score / 2)
			surge_journal_release(layer->host, cell);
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
change_site(const Group *group, const SurgeTarget *home, const SurgeSpot *spot,
			SurgeTransition transition)
{
	SurgeLayer *layer = group->layer;
	SurgePending *pending = &layer->state->pending;
	bool at_once = group->cached || home->cell->record.count < PENDING_FROM;
	SurgeSite own;
	SurgeSite *site;

	if (layer != layer->keeper && home->cell->sites == 0)
		return true;
	site = at_once ? &own : surge_pending_add(pending, home->number);
	*site = (SurgeSite){spot->x, spot->y, surge_sums_of_row(spot->weight, transition)};
	if (at_once)
		return surge_cell_change(layer, home->cell, site) == SURGE_OK;
	return pending->count < SURGE_PENDING_ROOM || surge_pending_apply(layer) == SURGE_OK;
}

static SURGE_APART bool
remove_cell(SurgeLayer *layer, SurgeCell *cell, uint32_t number)
{
	if (surge_pending_has(&layer->state->pending, number) && surge_pending_apply(layer) != SURGE_OK)
		return false;
	surge_exact_clear_cell(layer->host, cell);
	surge_cell_map_vacate(&layer->cells, number);
	return true;
}

static SURGE_INLINE bool
change_bounds(Group *group, SurgeTarget target, size_t row, double weight,
			  SurgeTransition transition)
{
	SurgeCell *cell = target.cell;
	const bool gains = surge_transition_gains(transition);
	const SurgeHandle journal = cell->journal;
	double current = cell->current;
	double bound = gains ? cell->bound + group->gain * weight : cell->bound;

	if (transition.current != 0)
		cell->current = current = surge_cell_current_after(cell, transition.current * weight);
	cell->bound = bound = bound < current ? bound : current;
	if (gains && (journal & group->curved) == 0)
		surge_ranking_raise(&group->layer->cells.ranking, target.number, bound);
	*group->next = (Touch){cell, target.number, row, target.beyond};
	group->next += journal != 0;
	cell->record.count += transition.current + transition.past;
	return transition.current + transition.past >= 0 || cell->record.count > 0 ||
		   remove_cell(group->layer, cell, target.number);
}

static SURGE_APART Touch *
apply_anywhere(Group group, size_t row, SurgeTransition transition)
{
	const SurgeSpot *spot = &group.rows[row].spot;
	SurgeTarget targets[SURGE_MAX_TARGETS];
	const SurgeTarget *end = surge_targets_obtain(group.layer, targets, spot, transition);
	bool done = end == targets || (end != NULL && change_site(&group, targets, spot, transition));

	for (const SurgeTarget *target = targets; done && target < end; target++)
		done = change_bounds(&group, *target, row, (double) spot->weight, transition);
	return done ? group.next : NULL;
}

static SURGE_INLINE bool
apply_row(Group *group, size_t row, SurgeTransition transition)
{
	const SurgeSpot *spot = &group->rows[row].spot;
	const double weight = (double) spot->weight;
	SurgeTarget targets[4];

	if (!surge_targets_find(group->layer, targets, spot))
		return (group->next = apply_anywhere(*group, row, transition)) != NULL;
	return change_site(group, &targets[0], spot, transition) &&
		   change_bounds(group, targets[0], row, weight, transition) &&
		   change_bounds(group, targets[1], row, weight, transition) &&
		   change_bounds(group, targets[2], row, weight, transition) &&
		   change_bounds(group, targets[3], row, weight, transition);
}

static SURGE_APART void
raise_priority(SurgeLayer *layer, const Touch *touch)
{
	SurgeCell *cell = touch->cell;
	double priority = cell->bound;

	if (cell->journal != 0 && priority > layer->state->floor)
	{
		SurgeJournal *journal = surge_cell_journal(layer, cell);

		surge_variant_hear(layer, journal, &journal->bare);
		priority = surge_variant_bound(layer->scorer, cell, &journal->bare);
	}
	if (!surge_record_is_gap(&cell->record))
		surge_ranking_raise(&layer->cells.ranking, touch->number, priority);
}

/* A later row of the group may have removed a cell, or an earlier one its journal. */
static SURGE_INLINE bool
write_journals(const Group *group, const Touch *first, SurgePair rate, SurgeTransition transition)
{
	const SurgePair gain = surge_pair_max(rate, surge_pair_both(0));

	for (const Touch *touch = first; touch < group->next; touch++)
	{
		SurgeSpot spot = group->rows[touch->row].spot;

		spot.x += touch->beyond * SURGE_CIRCLE;
		if (touch->cell->journal != 0 &&
			surge_journal_write(group->layer, touch->cell, spot, gain * (double) spot.weight,
								transition) != SURGE_OK)
			return false;
	}
	if (surge_transition_gains(transition) && group->curved != 0)
		for (const Touch *touch = first; touch < group->next; touch++)
			raise_priority(group->layer, touch);
	return true;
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
	const SurgePair rate = surge_transition_rate(transition, layer->scorer);
	Touch touches[GROUP_ROWS * SURGE_MAX_TARGETS];
	Group group = {layer,
				   rows,
				   touches,
				   surge_pair_gain(rate),
				   -(SurgeHandle) layer->scorer->curved,
				   *layer->view->nrows <= CACHED_ROWS};

	if (nrows > LOOK_AHEAD && layer->cells.state->count > CACHED_CELLS)
	{
		for (size_t i = 0; i < nrows; i++)
			look_ahead(layer, &rows[i].spot, false);
		for (size_t i = 0; i < nrows; i++)
			look_ahead(layer, &rows[i].spot, true);
	}
	for (size_t i = 0; i < nrows; i++)
		if (!apply_row(&group, i, transition))
			return false;
	if (!write_journals(&group, touches, rate, transition))
		return false;
	if (transition.current + transition.past >= 0 || !surge_cell_map_untidy(&layer->cells))
		return true;
	return surge_pending_apply(layer) == SURGE_OK && surge_cell_map_tidy(&layer->cells) == SURGE_OK;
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
