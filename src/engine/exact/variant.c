/*
 * variant.c
 *		A cell's list of variants, and what an event does to each.
 */
#include "engine/exact/variant.h"

/*
 * An event costs a variant about what a row costs to search.  So a variant is dropped once it has
 * been idle for as many events as the cell has rows, and this many more.  A large batch thus pays
 * for little upkeep, and the next search starts afresh.  A mask that the last search had no use for
 * gets only this many, in case two ranks swap back.
 */
#define IDLE_EVENTS 32

static size_t
variant_size(int nmask)
{
	return sizeof(SurgeVariant) + nmask * sizeof(SurgeBox);
}

SurgeVariant *
surge_variant_in_force(const SurgeLayer *layer, const SurgeCell *cell)
{
	const SurgeHost *host = layer->host;
	SurgeVariant *variant = surge_block_address(host, cell->variants);

	while (variant != NULL && variant->serial != *layer->view->serial && variant->nmask > 0)
		variant = surge_block_address(host, variant->next);
	return variant;
}

SurgeVariant *
surge_variant_add(const SurgeHost *host, SurgeCell *cell, const SurgeBox *mask, int nmask)
{
	SurgeHandle handle = surge_block_allocate(host, variant_size(nmask));
	SurgeVariant *variant = surge_block_address(host, handle);

	if (variant == NULL)
		return NULL;
	*variant = (SurgeVariant){.next = cell->variants,
							  .bound = cell->current,
							  .peak = {{cell->current, 0}, cell->current},
							  .nmask = nmask};
	for (int i = 0; i < nmask; i++)
		variant->mask[i] = mask[i];
	cell->variants = handle;
	return variant;
}

void
surge_variant_drop(const SurgeHost *host, SurgeHandle *link)
{
	SurgeHandle handle = *link;
	SurgeVariant *variant = surge_block_address(host, handle);

	*link = variant->next;
	surge_tile_release(host, &variant->tile);
	surge_block_release(host, handle, variant_size(variant->nmask));
}

/* With one branch, since either test by itself holds for half of all events. */
static inline bool
holds_change(const SurgeCandidate *candidate, const SurgeRect *change)
{
	int64_t x = change->x - candidate->box.west;
	int64_t y = change->y - candidate->box.south;

	return (~(x | y) & (x - candidate->box.width) & (y - candidate->box.height)) < 0;
}

static inline void
change_candidate(SurgeCandidate *candidate, const SurgeRect *change, SurgeSums sums)
{
	const SurgeSpotExtent *extent = &candidate->extent;
	int64_t x = change->x - candidate->box.west;
	int64_t y = change->y - candidate->box.south;

	surge_sums_add(&candidate->sums, &sums);
	candidate->score = -1;
	if (candidate->measured)
		candidate->measured =
			x > extent->west && x < extent->east && y > extent->south && y < extent->north;
}

/* The bare variant's bound is the cell's, so it needs the gains only for a curved score. */
static SURGE_INLINE SurgeStatus
change_bounds(SurgeLayer *layer, SurgeVariant *variant, SurgeRect change, bool gains)
{
	if (gains)
	{
		variant->gained += surge_pair_max(change.value, surge_pair_both(0));
		variant->bound += surge_pair_gain(change.value);
	}
	return variant->tile.block != 0 ? surge_tile_change(layer, &variant->tile, change) : SURGE_OK;
}

SurgeStatus
surge_variant_change(SurgeLayer *layer, SurgeVariant *variant, SurgeRect change,
					 const SurgeSums *sums)
{
	if (holds_change(&variant->candidate, &change))
		change_candidate(&variant->candidate, &change, *sums);
	return change_bounds(layer, variant, change, true);
}

/* Count an event against a variant, and say whether that is one too many. */
static inline bool
count_idle_event(const SurgeLayer *layer, const SurgeCell *cell, SurgeVariant *variant)
{
	size_t allowed =
		variant->nmask > 0 && variant->serial != *layer->view->serial ? 0 : cell->record.count;

	return ++variant->idle > IDLE_EVENTS + allowed;
}

/* A later row of the group may have removed the cell. */
static SURGE_INLINE SurgeStatus
change_cell(SurgeLayer *layer, const SurgeTouch *touch, SurgeTransition transition, SurgePair rate,
			bool raises)
{
	const SurgeSpot *spot = touch->spot;
	const SurgeRect change = {spot->x + (touch->target.beyond ? SURGE_CIRCLE : 0), spot->y,
							  rate * (double) spot->weight};
	SurgeCell *cell = touch->target.cell;
	SurgeVariant *bare = NULL;

	for (SurgeHandle *link = &cell->variants; *link != 0;)
	{
		SurgeVariant *variant = layer->host->address(layer->host->context, *link);

		if (count_idle_event(layer, cell, variant))
		{
			surge_variant_drop(layer->host, link);
			continue;
		}
		link = &variant->next;
		if (variant->nmask == 0)
			bare = variant;
		else if (surge_boxes_hold(&layer->space, variant->mask, variant->nmask,
								  &(SurgeSite){.x = spot->x, .y = spot->y}))
			continue;
		if (holds_change(&variant->candidate, &change))
			change_candidate(&variant->candidate, &change,
							 surge_sums_of_row(spot->weight, transition));
		if (change_bounds(layer, variant, change, raises || variant->nmask > 0) != SURGE_OK)
			return SURGE_NO_MEMORY;
	}

	if (raises && !surge_record_is_gap(&cell->record))
		surge_ranking_raise(&layer->cells.ranking, touch->target.number,
							cell->bound > layer->state->floor
								? surge_variant_bound(layer->scorer, cell, bare)
								: cell->bound);
	return SURGE_OK;
}

SurgeStatus
surge_variants_change(SurgeLayer *layer, const SurgeTouch *touch, const SurgeTouch *end,
					  SurgeTransition transition)
{
	const SurgePair rate = surge_transition_rate(transition, layer->scorer);
	const bool raises = layer->scorer->curved && surge_pair_gain(rate) > 0;
	SurgeStatus status = SURGE_OK;

	/* The waits for memory overlap. */
	for (const SurgeTouch *ahead = touch; ahead < end; ahead++)
		__builtin_prefetch(surge_block_address(layer->host, ahead->target.cell->variants));
	for (; touch < end && status == SURGE_OK && raises; touch++)
		status = change_cell(layer, touch, transition, rate, true);
	for (; touch < end && status == SURGE_OK; touch++)
		status = change_cell(layer, touch, transition, rate, false);
	return status;
}
