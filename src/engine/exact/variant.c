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
	const SurgeVariant *variant = surge_block_address(host, handle);

	*link = variant->next;
	surge_tile_release(host, variant->tile);
	surge_block_release(host, handle, variant_size(variant->nmask));
}

static inline void
change_candidate(SurgeCandidate *candidate, int64_t height, const SurgeChange *change,
				 int64_t x_offset)
{
	const SurgeSpotExtent *extent = &candidate->extent;
	int64_t x = change->site.x + x_offset - candidate->box.west;
	int64_t y = change->site.y - candidate->box.south;

	if (((uint64_t) x >= (uint64_t) candidate->box.width) | ((uint64_t) y >= (uint64_t) height))
		return;
	surge_sums_add(&candidate->sums, &change->site.sums);
	candidate->score = -1;
	if (candidate->measured)
		candidate->measured =
			x > extent->west && x < extent->east && y > extent->south && y < extent->north;
}

static SURGE_INLINE SurgeStatus
change_variant(SurgeLayer *layer, SurgeVariant *variant, const SurgeChange *change,
			   int64_t x_offset, bool curved)
{
	variant->bound += change->gain;
	if (curved)
		variant->gained += surge_pair_max(change->value, surge_pair_both(0));
	change_candidate(&variant->candidate, layer->space.height, change, x_offset);
	if (variant->tile == 0)
		return SURGE_OK;
	return surge_tile_change(layer, surge_block_address(layer->host, variant->tile), change,
							 x_offset);
}

SurgeStatus
surge_variant_change(SurgeLayer *layer, SurgeVariant *variant, const SurgeChange *change,
					 int64_t x_offset)
{
	return change_variant(layer, variant, change, x_offset, layer->scorer->curved);
}

/* Count an event against a variant, and say whether that is one too many. */
static inline bool
count_idle_event(const SurgeLayer *layer, const SurgeCell *cell, SurgeVariant *variant)
{
	return ++variant->idle > IDLE_EVENTS &&
		   (variant->idle > IDLE_EVENTS + (size_t) cell->record.count ||
			(variant->nmask > 0 && variant->serial != *layer->view->serial));
}

static SURGE_INLINE SurgeStatus
change_cell(SurgeLayer *layer, const SurgeTarget *target, const SurgeChange *change, bool curved)
{
	SurgeCell *cell = target->cell;
	SurgeHandle *link = &cell->variants;
	SurgeVariant *bare = NULL;

	do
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
		else if (surge_boxes_hold(&layer->space, variant->mask, variant->nmask, &change->site))
			continue;
		if (change_variant(layer, variant, change, target->beyond * SURGE_CIRCLE, curved) !=
			SURGE_OK)
			return SURGE_NO_MEMORY;
	} while (*link != 0);

	if (curved && change->gain > 0)
		surge_ranking_raise(&layer->cells.ranking, target->number,
							cell->bound > layer->state->floor
								? surge_variant_bound(layer->scorer, cell, bare)
								: cell->bound);
	return SURGE_OK;
}

static SURGE_INLINE SurgeStatus
change_cells(SurgeLayer *layer, const SurgeTarget *target, const SurgeTarget *end,
			 const SurgeChange *change, bool curved)
{
	for (; target < end; target++)
		if (target->cell->variants != 0 && change_cell(layer, target, change, curved) != SURGE_OK)
			return SURGE_NO_MEMORY;
	return SURGE_OK;
}

SurgeStatus
surge_variants_change(SurgeLayer *layer, const SurgeTarget *target, const SurgeTarget *end,
					  const SurgeChange *change)
{
	return layer->scorer->curved ? change_cells(layer, target, end, change, true)
								 : change_cells(layer, target, end, change, false);
}
