/*
 * exclude.c
 *		Finding the variant for a mask, or adapting one.
 *
 * From one answer to the next a winner mostly stays, or moves a little.  A variant follows such
 * a move by taking the few sites that it uncovers or hides as events, and so keeps its bounds.
 */
#include "engine/exact/exclude.h"

#include <stdlib.h>

#include "engine/exact/targets.h"

/* A variant follows a box that has moved by no more than one part in this many of its size. */
#define SHORT_MOVE 2

/* Events drop idle variants.  Where none come, variants out of force for this many searches go. */
#define IDLE_SEARCHES 4096

/* The sites in just one of two boxes, found once for all the variants that need them. */
typedef struct Move
{
	SurgeBox from;
	SurgeBox to;
	size_t first;
	size_t count;
} Move;

/* How far east one box lies of another, by the shorter way. */
static inline int64_t
distance_east(const SurgeSpace *space, const SurgeBox *from, const SurgeBox *to)
{
	return space->earth ? surge_lattice_wrap(to->west - from->west) : to->west - from->west;
}

static inline bool
lies_near(const SurgeSpace *space, const SurgeBox *a, const SurgeBox *b)
{
	return a->height == b->height && llabs(a->south - b->south) <= a->height / SHORT_MOVE &&
		   llabs(distance_east(space, a, b)) <= a->width / SHORT_MOVE;
}

/* Try to put a variant's boxes in the order of a mask's, each at its match or else near it. */
static bool
match(const SurgeSpace *space, SurgeVariant *variant, const SurgeBox *mask, bool exactly)
{
	for (int i = 0; i < variant->nmask; i++)
	{
		int found = i;
		SurgeBox box;

		while (found < variant->nmask && !surge_box_same(&variant->mask[found], &mask[i]) &&
			   (exactly || !lies_near(space, &variant->mask[found], &mask[i])))
			found++;
		if (found == variant->nmask)
			return false;
		box = variant->mask[found];
		variant->mask[found] = variant->mask[i];
		variant->mask[i] = box;
	}
	return true;
}

/* Bring a variant that matches to the head of the cell's list.  NULL if there is none. */
static SurgeVariant *
find_variant(const SurgeLayer *layer, SurgeCell *cell, const SurgeBox *mask, int nmask,
			 bool exactly)
{
	SurgeHandle *link = &cell->variants;

	while (*link != 0)
	{
		SurgeHandle handle = *link;
		SurgeVariant *variant = surge_block_address(layer->host, handle);

		if (variant->nmask == nmask && match(&layer->space, variant, mask, exactly))
		{
			*link = variant->next;
			variant->next = cell->variants;
			cell->variants = handle;
			return variant;
		}
		if (variant->nmask > 0 && variant->serial + IDLE_SEARCHES < *layer->view->serial)
			surge_variant_drop(layer->host, link);
		else
			link = &variant->next;
	}
	return NULL;
}

static SurgeEnvelope
envelope_of_move(const SurgeSpace *space, const Move *move)
{
	const SurgeBox *from = &move->from;
	const SurgeBox *to = &move->to;
	int64_t west = from->west + distance_east(space, from, to);
	int64_t east = west + to->width;
	SurgeEnvelope envelope = {west < from->west ? west : from->west,
							  to->south < from->south ? to->south : from->south,
							  east > from->west + from->width ? east : from->west + from->width,
							  (to->south > from->south ? to->south : from->south) + to->height};

	return surge_envelope_wrap(space, envelope);
}

/* Where both boxes lie.  It is empty if their corners are on either side of the antimeridian. */
static SurgeEnvelope
envelope_in_both(const Move *move)
{
	SurgeEnvelope from = surge_box_envelope(&move->from);
	SurgeEnvelope to = surge_box_envelope(&move->to);

	return (SurgeEnvelope){surge_larger(from.west, to.west), surge_larger(from.south, to.south),
						   surge_smaller(from.east, to.east), surge_smaller(from.north, to.north)};
}

static SurgeStatus
list_moved_sites(SurgeExclusion *exclusion, Move *move)
{
	SurgeLayer *layer = exclusion->layer;
	SurgeSiteReader reader = {.layer = layer,
							  .wanted = envelope_of_move(&layer->space, move),
							  .middle = envelope_in_both(move)};

	if (surge_reader_start(&reader) != SURGE_OK)
		return SURGE_NO_MEMORY;
	move->first = exclusion->nmoved_sites;
	while (surge_reader_next(&reader))
	{
		uint64_t bits =
			surge_reader_held(&reader, &move->from) ^ surge_reader_held(&reader, &move->to);
		SurgeSite *moved =
			surge_view_scratch(layer->view, SURGE_SCRATCH_MOVED_SITES,
							   (exclusion->nmoved_sites + SURGE_READER_SITES) * sizeof(SurgeSite));

		if (moved == NULL)
			return SURGE_NO_MEMORY;

		/* A walk across the antimeridian may come to a cell twice. */
		if (reader.wanted.east > SURGE_HALF_CIRCLE)
			bits &= surge_reader_wanted(&reader);
		while (bits != 0)
			moved[exclusion->nmoved_sites++] = surge_reader_take(&reader, &bits);
	}
	move->count = exclusion->nmoved_sites - move->first;
	return SURGE_OK;
}

/* NULL if memory is refused. */
static const Move *
find_move(SurgeExclusion *exclusion, const SurgeBox *from, const SurgeBox *to)
{
	Move *moves = surge_view_scratch(exclusion->layer->view, SURGE_SCRATCH_MOVES,
									 (exclusion->nmoves + 1) * sizeof(Move));
	Move *move;

	if (moves == NULL)
		return NULL;
	for (size_t i = exclusion->nmoves; i-- > 0;)
		if (surge_box_same(&moves[i].to, to) && surge_box_same(&moves[i].from, from))
			return &moves[i];
	move = &moves[exclusion->nmoves++];
	*move = (Move){.from = *from, .to = *to};
	return list_moved_sites(exclusion, move) == SURGE_OK ? move : NULL;
}

/* Show a variant a site that it did not see, or hide one that it did. */
static SurgeStatus
toggle_site(SurgeLayer *layer, SurgeVariant *variant, const SurgeCorners *corners,
			const SurgeSite *site, bool hide)
{
	SurgeSums sums = site->sums;
	SurgeRect change = {site->x, site->y, surge_sums_value(&sums, layer->scorer)};

	if (hide)
	{
		sums = (SurgeSums){surge_packed_negate(sums.current), surge_packed_negate(sums.past)};
		change.value = -change.value;
	}

	/* A site's two windows may cancel, and the bounds need not hold this rounding of them. */
	change.value[0] +=
		4 * DBL_EPSILON *
		surge_sums_at_rates(&site->sums, layer->scorer->current, -layer->scorer->past)[0];
	for (; change.x <= site->x + (layer->space.earth ? SURGE_CIRCLE : 0); change.x += SURGE_CIRCLE)
		if (surge_corners_touched(corners, change.x, change.y) &&
			surge_variant_change(layer, variant, change, &sums) != SURGE_OK)
			return SURGE_NO_MEMORY;
	return SURGE_OK;
}

/* On a plane this may also say yes to a site that is 360 units away. */
static inline bool
touches(const SurgeCorners *corners, const SurgeSite *site)
{
	return (int) surge_corners_touched(corners, site->x, site->y) |
		   (int) surge_corners_touched(corners, site->x + SURGE_CIRCLE, site->y);
}

/* Move one box of a variant's mask. */
static SurgeStatus
follow(SurgeExclusion *exclusion, const SurgeCell *cell, SurgeVariant *variant, int which,
	   const SurgeBox *to)
{
	SurgeLayer *layer = exclusion->layer;
	SurgeCorners corners = surge_cell_corners(layer, cell);
	const Move *move = find_move(exclusion, &variant->mask[which], to);
	const SurgeSite *moved = layer->view->scratch[SURGE_SCRATCH_MOVED_SITES].data;

	if (move == NULL)
		return SURGE_NO_MEMORY;

	/* With this box emptied, the mask says which sites stay hidden either way. */
	variant->mask[which].width = 0;
	for (size_t i = move->first; i < move->first + move->count; i++)
		if (touches(&corners, &moved[i]) &&
			!surge_boxes_hold(&layer->space, variant->mask, variant->nmask, &moved[i]) &&
			toggle_site(layer, variant, &corners, &moved[i],
						surge_boxes_hold(&layer->space, to, 1, &moved[i])) != SURGE_OK)
			return SURGE_NO_MEMORY;
	variant->mask[which] = *to;
	return SURGE_OK;
}

/* Whether a box holds every row that a cell's boxes can. */
static bool
hides_all(SurgeLayer *layer, const SurgeCell *cell, const SurgeBox *box)
{
	SurgeCorners corners = surge_cell_corners(layer, cell);
	int64_t west = distance_east(&layer->space, &(SurgeBox){.west = corners.x.low}, box);
	int64_t south = box->south - corners.y.low;

	return west <= 0 && south <= 0 && west + box->width >= 2 * corners.x.length &&
		   south + box->height >= 2 * corners.y.length;
}

/* The variant with just this mask, at the head of the cell's list.  NULL if memory is refused. */
static SurgeVariant *
obtain_variant(SurgeExclusion *exclusion, SurgeCell *cell, const SurgeBox *mask, int nmask)
{
	SurgeVariant *variant = find_variant(exclusion->layer, cell, mask, nmask, true);

	if (variant != NULL)
		return variant;
	variant = find_variant(exclusion->layer, cell, mask, nmask, false);
	if (variant == NULL)
		return surge_variant_add(exclusion->layer->host, cell, mask, nmask);
	for (int i = 0; i < nmask; i++)
		if (!surge_box_same(&variant->mask[i], &mask[i]) &&
			follow(exclusion, cell, variant, i, &mask[i]) != SURGE_OK)
			return NULL;
	return variant;
}

static SurgeStatus
mask_cell(SurgeExclusion *exclusion, SurgeCell *cell, uint32_t number, const SurgeBox *box)
{
	SurgeLayer *layer = exclusion->layer;
	SurgeVariant *variant = surge_block_address(layer->host, cell->variants);
	int nmask = variant != NULL && variant->serial == *layer->view->serial ? variant->nmask : 0;
	SurgeBox *mask =
		surge_view_scratch(layer->view, SURGE_SCRATCH_BOXES, (nmask + 1) * sizeof(SurgeBox));
	SurgeChangedCell *masked = surge_view_scratch(
		layer->view, SURGE_SCRATCH_CHANGED, (exclusion->ncells + 1) * sizeof(SurgeChangedCell));

	if (mask == NULL || masked == NULL)
		return SURGE_NO_MEMORY;

	/* A box that spans the Earth comes to a cell from both sides. */
	if (nmask > 0 && surge_box_same(&variant->mask[nmask - 1], box))
		return SURGE_OK;
	if (nmask == 0)
		masked[exclusion->ncells++] = (SurgeChangedCell){
			layer, number, surge_ranking_priority(&layer->cells.ranking, number)};
	for (int i = 0; i < nmask; i++)
		mask[i] = variant->mask[i];
	mask[nmask] = *box;

	variant = obtain_variant(exclusion, cell, mask, nmask + 1);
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
