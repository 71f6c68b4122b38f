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
surge_variant_in_force(const SurgeView *view, const SurgeCell *cell)
{
	const SurgeHost *host = &view->work.host;
	SurgeVariant *variant = surge_block_address(host, cell->variants);

	while (variant != NULL && variant->round != *view->round && variant->nmask > 0)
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
	*variant = (SurgeVariant){.next = cell->variants, .bound = cell->current, .nmask = nmask};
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
change_candidate(SurgeCandidate *candidate, int64_t height, const SurgeChange *change, int64_t turn)
{
	const SurgeExtent *extent = &candidate->extent;
	int64_t x = change->site.x + turn - candidate->box.west;
	int64_t y = change->site.y - candidate->box.south;

	if (((uint64_t) x >= (uint64_t) candidate->box.width) | ((uint64_t) y >= (uint64_t) height))
		return;
	surge_sums_add(&candidate->sums, &change->site.sums);
	if (candidate->measured)
		candidate->measured =
			x > extent->west && x < extent->east && y > extent->south && y < extent->north;
}

static SURGE_INLINE SurgeStatus
change_variant(SurgeView *view, SurgeVariant *variant, const SurgeChange *change, int64_t turn)
{
	variant->bound += change->gain;
	change_candidate(&variant->candidate, view->space.height, change, turn);
	if (variant->tile == 0)
		return SURGE_OK;
	return surge_tile_change(view, surge_block_address(&view->work.host, variant->tile), change,
							 turn);
}

SurgeStatus
surge_variant_change(SurgeView *view, SurgeVariant *variant, const SurgeChange *change,
					 int64_t turn)
{
	return change_variant(view, variant, change, turn);
}

static inline bool
outstayed(const SurgeView *view, const SurgeCell *cell, SurgeVariant *variant)
{
	size_t in_use = (variant->nmask == 0) | (variant->round == *view->round);

	return ++variant->idle > IDLE_EVENTS + in_use * cell->record.count;
}

SurgeStatus
surge_variants_change(SurgeView *view, SurgeCell *cell, const SurgeChange *change, int64_t turn)
{
	SurgeHandle *link = &cell->variants;

	while (*link != 0)
	{
		SurgeVariant *variant = surge_block_address(&view->work.host, *link);

		if (outstayed(view, cell, variant))
		{
			surge_variant_drop(&view->work.host, link);
			continue;
		}
		if (!surge_boxes_hold(&view->space, variant->mask, variant->nmask, &change->site) &&
			change_variant(view, variant, change, turn) != SURGE_OK)
			return SURGE_NO_MEMORY;
		link = &variant->next;
	}
	return SURGE_OK;
}
