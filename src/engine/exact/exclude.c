/*
 * exclude.c
 *		Finding the variant for a mask, or adapting one.
 */
#include "engine/exact/exclude.h"

#include <stdlib.h>

#include "engine/exact/journal.h"
#include "engine/exact/targets.h"

/* A variant follows a box that has moved by no more than one part in this many of its size. */
#define SHORT_MOVE 2

/* Events drop idle variants.  Where none come, variants out of force for this many searches go. */
#define IDLE_SEARCHES 4096

static inline bool
lies_near(const SurgeSpace *space, const SurgeBox *a, const SurgeBox *b)
{
	return a->height == b->height && llabs(a->south - b->south) <= a->height / SHORT_MOVE &&
		   llabs(surge_box_east_of(space, a, b)) <= a->width / SHORT_MOVE;
}

/* Try to put a variant's boxes in the order of a mask's, each at its match or else near it. */
static bool
match(const SurgeSpace *space, SurgeVariant *variant, const SurgeBox *mask, bool exactly)
{
	SurgeBox *boxes = surge_variant_boxes(variant);

	for (int i = 0; i < variant->nmask; i++)
	{
		int found = i;
		SurgeBox box;

		while (found < variant->nmask && !surge_box_same(&boxes[found], &mask[i]) &&
			   (exactly || !lies_near(space, &boxes[found], &mask[i])))
			found++;
		if (found == variant->nmask)
			return false;
		box = boxes[found];
		boxes[found] = boxes[i];
		boxes[i] = box;
	}
	return true;
}

/* Bring a variant that matches to the head of the masked ones.  NULL if there is none. */
static SurgeVariant *
find_variant(const SurgeLayer *layer, SurgeJournal *journal, const SurgeBox *mask, int nmask,
			 bool exactly)
{
	SurgeHandle *link = &journal->bare.next;

	while (*link != 0)
	{
		SurgeHandle handle = *link;
		SurgeVariant *variant = surge_block_address(layer->host, handle);

		if (variant->nmask == nmask && match(&layer->space, variant, mask, exactly))
		{
			*link = variant->next;
			variant->next = journal->bare.next;
			journal->bare.next = handle;
			surge_variant_hear(layer, journal, variant);
			return variant;
		}
		if (variant->serial + IDLE_SEARCHES < *layer->view->serial)
			surge_variant_drop(layer->host, link);
		else
			link = &variant->next;
	}
	return NULL;
}

/* Whether a box holds every row that a cell's boxes can. */
static bool
hides_all(SurgeLayer *layer, const SurgeCell *cell, const SurgeBox *box)
{
	SurgeCorners corners = surge_cell_corners(layer, cell);
	int64_t west = surge_box_east_of(&layer->space, &(SurgeBox){.west = corners.x.low}, box);
	int64_t south = box->south - corners.y.low;

	return west <= 0 && south <= 0 && west + box->width >= 2 * corners.x.length &&
		   south + box->height >= 2 * corners.y.length;
}

/* The variant with just this mask, as the first masked one.  NULL if memory is refused. */
static SurgeVariant *
obtain_variant(SurgeExclusion *exclusion, const SurgeCell *cell, SurgeJournal *journal,
			   const SurgeBox *mask, int nmask)
{
	SurgeLayer *layer = exclusion->layer;
	SurgeVariant *variant = find_variant(layer, journal, mask, nmask, true);
	bool followed = false;

	if (variant != NULL)
		return variant;
	variant = find_variant(layer, journal, mask, nmask, false);
	if (variant != NULL &&
		surge_follow(&exclusion->moves, layer, cell, variant, mask, &followed) != SURGE_OK)
		return NULL;
	return followed ? variant
					: surge_variant_add(layer->host, cell, journal, (SurgeMask){mask, nmask});
}

static SurgeStatus
mask_cell(SurgeExclusion *exclusion, SurgeCell *cell, uint32_t number, const SurgeBox *box)
{
	SurgeLayer *layer = exclusion->layer;
	SurgeJournal *journal = surge_journal_obtain(layer, cell);
	SurgeVariant *variant =
		journal != NULL ? surge_block_address(layer->host, journal->bare.next) : NULL;
	int nmask = variant != NULL && variant->serial == *layer->view->serial ? variant->nmask : 0;
	SurgeBox *mask =
		surge_view_scratch(layer->view, SURGE_SCRATCH_BOXES, (nmask + 1) * sizeof(SurgeBox));
	SurgeChangedCell *masked = surge_view_scratch(
		layer->view, SURGE_SCRATCH_CHANGED, (exclusion->ncells + 1) * sizeof(SurgeChangedCell));

	if (journal == NULL || mask == NULL || masked == NULL)
		return SURGE_NO_MEMORY;

	/* A box that spans the Earth comes to a cell from both sides. */
	if (nmask > 0 && surge_box_same(&surge_variant_boxes(variant)[nmask - 1], box))
		return SURGE_OK;
	if (nmask == 0)
		masked[exclusion->ncells++] = (SurgeChangedCell){
			layer, number, surge_ranking_priority(&layer->cells.ranking, number)};
	for (int i = 0; i < nmask; i++)
		mask[i] = surge_variant_boxes(variant)[i];
	mask[nmask] = *box;

	variant = obtain_variant(exclusion, cell, journal, mask, nmask + 1);
	if (variant == NULL)
		return SURGE_NO_MEMORY;
	variant->serial = *layer->view->serial;
	variant->bound = variant->bound < cell->current ? variant->bound : cell->current;
	if (box->height > layer->space.height && hides_all(layer, cell, box))
		variant->bound = 0;
	surge_ranking_set(&layer->cells.ranking, number,
					  surge_variant_bound(layer->scorer, cell, variant));
	layer->view->work.steps += 8 * ((size_t) nmask + 1);
	return SURGE_OK;
}

/* A lone cell cannot stand for the cells around it once its row is hidden. */
static SurgeStatus
surround_lone_rows(SurgeLayer *layer, const SurgeBox *box)
{
	SurgeWalk walk = surge_walk_start(layer, surge_box_envelope(box));
	SurgeCell *cell;

	while ((cell = surge_walk_next(&walk)) != NULL)
		if (surge_cell_is_lone(cell) && surge_cell_surround(layer, cell) != SURGE_OK)
			return SURGE_NO_MEMORY;
	return SURGE_OK;
}

static SurgeStatus
mask_layer(SurgeExclusion *exclusion, const SurgeBox *box)
{
	SurgeLayer *layer = exclusion->layer;
	int64_t height = layer->space.height;
	int64_t last = surge_floor_div(box->south + box->height - 1, height);

	for (int64_t band = surge_floor_div(box->south - height + 1, height); band <= last; band++)
	{
		SurgeEnvelope reaching = {box->west - surge_band_width(layer, band) + 1, band * height,
								  box->west + box->width, band * height + 1};
		SurgeWalk walk = surge_walk_start(layer, surge_envelope_wrap(&layer->space, reaching));
		SurgeCell *cell;

		while ((cell = surge_walk_next(&walk)) != NULL)
			if (!surge_cell_is_lone(cell) &&
				mask_cell(exclusion, cell, walk.number, box) != SURGE_OK)
				return SURGE_NO_MEMORY;
	}
	return SURGE_OK;
}

SurgeStatus
surge_exclude(SurgeExclusion *exclusion, const SurgeWinner *winner)
{
	SurgeView *view = exclusion->view;
	SurgeStatus status = SURGE_OK;

	for (int i = 0; i < view->nlayers && status == SURGE_OK; i++)
	{
		exclusion->layer = &view->layers[i];
		if (i != winner->layer)
			status = surround_lone_rows(exclusion->layer, &winner->box);
		if (status == SURGE_OK)
			status = mask_layer(exclusion, &winner->box);
	}
	return status;
}

void
surge_exclusion_end(const SurgeExclusion *exclusion)
{
	const SurgeChangedCell *masked = exclusion->view->scratch[SURGE_SCRATCH_CHANGED].data;

	for (size_t i = 0; i < exclusion->ncells; i++)
	{
		SurgeCellMap *cells = &masked[i].layer->cells;
		const SurgeCell *cell = surge_cell_map_record(cells, masked[i].number);

		surge_ranking_set(&cells->ranking, masked[i].number,
						  fmin(masked[i].priority, surge_higher(cell->bound, 0)));
	}
}
