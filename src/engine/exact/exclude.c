/*
 * exclude.c
 *		Finding the variant for a mask, or adapting one.
 *
 * From one answer to the next a winner mostly stays, or moves a little.  A variant follows such a
 *move by taking the few sites that it uncovers or hides as events, and so keeps its bounds.
 */
#include "engine/exact/exclude.h"

#include <stdlib.h>

/* A variant follows a box that has moved by no more than one part in this many of its size. */
#define SHORT_MOVE 2

/* Hiding up to this share of a box's sites one by one costs less than a new search. */
#define HIDES_LITTLE 0.4

/* Events drop idle variants.  Where none come, variants out of force for this many searches go. */
#define IDLE_ROUNDS 4096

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
	return llabs(a->south - b->south) <= space->height / SHORT_MOVE &&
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
find_variant(const SurgeView *view, SurgeCell *cell, const SurgeBox *mask, int nmask, bool exactly)
{
	SurgeHandle *link = &cell->variants;

	while (*link != 0)
	{
		SurgeHandle handle = *link;
		SurgeVariant *variant = surge_block_address(&view->work.host, handle);

		if (variant->nmask == nmask && match(&view->space, variant, mask, exactly))
		{
			*link = variant->next;
			variant->next = cell->variants;
			cell->variants = handle;
			return variant;
		}
		if (variant->nmask > 0 && variant->round + IDLE_ROUNDS < *view->round)
			surge_variant_drop(&view->work.host, link);
		else
			link = &variant->next;
	}
	return NULL;
}

static SurgeZone
zone_of_move(const SurgeSpace *space, const Move *move)
{
	const SurgeBox *from = &move->from;
	const SurgeBox *to = &move->to;
	int64_t west = from->west + distance_east(space, from, to);
	int64_t east = west + to->width;
	SurgeZone zone = {west < from->west ? west : from->west,
					  to->south < from->south ? to->south : from->south,
					  east > from->west + from->width ? east : from->west + from->width,
					  (to->south > from->south ? to->south : from->south) + space->height};

	return surge_zone_wrap(space, zone);
}

static SurgeStatus
list_moved_sites(SurgeExclusion *exclusion, Move *move)
{
	SurgeView *view = exclusion->view;
	SurgeSiteReader reader;

	if (surge_reader_cells(&reader, view, zone_of_move(&view->space, move)) != SURGE_OK)
		return SURGE_NO_MEMORY;
	move->first = exclusion->nmoved_sites;
	while (surge_reader_next(&reader))
	{
		uint64_t bits =
			surge_reader_held(&reader, &move->from) ^ surge_reader_held(&reader, &move->to);
		SurgeSite *moved =
			surge_view_scratch(view, SURGE_SCRATCH_MOVED_SITES,
							   (exclusion->nmoved_sites + SURGE_READER_SITES) * sizeof(SurgeSite));

		if (moved == NULL)
			return SURGE_NO_MEMORY;

		/* A walk across the antimeridian may come to a cell twice. */
		if (reader.walk.zone.east > SURGE_HALF_TURN)
			bits &= surge_reader_inside(&reader, reader.walk.zone);
		while (bits != 0)
			moved[exclusion->nmoved_sites++] =
				surge_sites_get(reader.sites, surge_reader_take(&reader, &bits));
	}
	move->count = exclusion->nmoved_sites - move->first;
	return SURGE_OK;
}

/* NULL if memory is refused. */
static const Move *
find_move(SurgeExclusion *exclusion, const SurgeBox *from, const SurgeBox *to)
{
	Move *moves = surge_view_scratch(exclusion->view, SURGE_SCRATCH_MOVES,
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
toggle_site(SurgeView *view, SurgeVariant *variant, const SurgeRange *range, const SurgeSite *site,
			bool hide)
{
	SurgeChange change = {.site = *site, .value = surge_sums_value(&site->sums, &view->rates)};

	if (hide)
	{
		change.site.sums = (SurgeSums){surge_packed_negate(site->sums.current),
									   surge_packed_negate(site->sums.past)};
		change.value = -change.value;
	}
	change.size = surge_pair_size(change.value);
	change.gain = surge_pair_score(surge_pair_max(change.value, surge_pair_both(0)));
	for (int64_t turn = 0; turn <= (view->space.earth ? SURGE_TURN : 0); turn += SURGE_TURN)
		if (surge_range_touched(range, site->x + turn, site->y) &&
			surge_variant_change(view, variant, &change, turn) != SURGE_OK)
			return SURGE_NO_MEMORY;
	return SURGE_OK;
}

/* On a plane this may also say yes to a site that is a whole turn away. */
static inline bool
feeds(const SurgeRange *range, const SurgeSite *site)
{
	return (int) surge_range_touched(range, site->x, site->y) |
		   (int) surge_range_touched(range, site->x + SURGE_TURN, site->y);
}

/* Move one box of a variant's mask. */
static SurgeStatus
follow(SurgeExclusion *exclusion, const SurgeCell *cell, SurgeVariant *variant, int which,
	   const SurgeBox *to)
{
	SurgeView *view = exclusion->view;
	SurgeRange range = surge_cell_range(view, cell);
	const Move *move = find_move(exclusion, &variant->mask[which], to);
	const SurgeSite *moved = view->scratch[SURGE_SCRATCH_MOVED_SITES].data;

	if (move == NULL)
		return SURGE_NO_MEMORY;

	/* With this box emptied, the mask says which sites stay hidden either way. */
	variant->mask[which].width = 0;
	for (size_t i = move->first; i < move->first + move->count; i++)
		if (feeds(&range, &moved[i]) &&
			!surge_boxes_hold(&view->space, variant->mask, variant->nmask, &moved[i]) &&
			toggle_site(view, variant, &range, &moved[i],
						surge_boxes_hold(&view->space, to, 1, &moved[i])) != SURGE_OK)
			return SURGE_NO_MEMORY;
	variant->mask[which] = *to;
	return SURGE_OK;
}

/* The share of a box that lies where a cell's rows come from. */
static double
share_feeding(SurgeView *view, const SurgeCell *cell, const SurgeBox *box)
{
	SurgeRange range = surge_cell_range(view, cell);
	SurgeBox middle = {range.x.low + range.x.length / 2, range.y.low + range.y.length / 2, 0};
	double across = (double) llabs(distance_east(&view->space, &middle, box)) / range.x.length;
	double along = (double) llabs(box->south - middle.south) / range.y.length;

	return fmin(1.5 - across, 1) * fmin(1.5 - along, 1);
}

/*
 * Add a variant for a mask that has one box more than its parent's.  If that box hides little, the
 * variant starts as a copy, with the box empty, and follows it to its full size.  NULL if refused.
 */
static SurgeVariant *
derive_variant(SurgeExclusion *exclusion, SurgeCell *cell, SurgeVariant *parent,
			   const SurgeBox *mask, int nmask)
{
	SurgeView *view = exclusion->view;
	SurgeVariant *variant = surge_variant_add(&view->work.host, cell, mask, nmask);
	const SurgeBox *box = &mask[nmask - 1];

	if (variant == NULL || parent == NULL || parent->tile == 0 ||
		share_feeding(view, cell, box) > HIDES_LITTLE)
		return variant;
	variant->tile = surge_tile_copy(&view->work.host, parent->tile);
	variant->bound = *surge_variant_bound(cell, parent);
	variant->candidate = parent->candidate;
	variant->mask[nmask - 1].width = 0;
	if (variant->tile == 0 || follow(exclusion, cell, variant, nmask - 1, box) != SURGE_OK)
		return NULL;
	return variant;
}

/* The variant with just this mask, at the head of the cell's list.  NULL if memory is refused. */
static SurgeVariant *
obtain_variant(SurgeExclusion *exclusion, SurgeCell *cell, const SurgeBox *mask, int nmask)
{
	SurgeVariant *variant = find_variant(exclusion->view, cell, mask, nmask, true);

	if (variant != NULL)
		return variant;
	variant = find_variant(exclusion->view, cell, mask, nmask, false);
	if (variant == NULL)
		return derive_variant(exclusion, cell, surge_variant_in_force(exclusion->view, cell), mask,
							  nmask);
	for (int i = 0; i < nmask; i++)
		if (!surge_box_same(&variant->mask[i], &mask[i]) &&
			follow(exclusion, cell, variant, i, &mask[i]) != SURGE_OK)
			return NULL;
	return variant;
}

static SurgeStatus
mask_cell(SurgeExclusion *exclusion, SurgeCell *cell, uint32_t number, const SurgeBox *box)
{
	SurgeView *view = exclusion->view;
	SurgeVariant *variant = surge_block_address(&view->work.host, cell->variants);
	int nmask = variant != NULL && variant->round == *view->round ? variant->nmask : 0;
	SurgeBox *mask = surge_view_scratch(view, SURGE_SCRATCH_BOXES, (nmask + 1) * sizeof(SurgeBox));
	uint32_t *masked =
		surge_view_scratch(view, SURGE_SCRATCH_CHANGED, (exclusion->ncells + 1) * sizeof(uint32_t));

	if (mask == NULL || masked == NULL)
		return SURGE_NO_MEMORY;

	/* A box that spans the Earth comes to a cell from both sides. */
	if (nmask > 0 && surge_box_same(&variant->mask[nmask - 1], box))
		return SURGE_OK;
	if (nmask == 0)
		masked[exclusion->ncells++] = number;
	for (int i = 0; i < nmask; i++)
		mask[i] = variant->mask[i];
	mask[nmask] = *box;

	variant = obtain_variant(exclusion, cell, mask, nmask + 1);
	if (variant == NULL)
		return SURGE_NO_MEMORY;
	variant->round = *view->round;
	variant->bound = variant->bound < cell->current ? variant->bound : cell->current;
	surge_ranking_set(&view->cells.ranking, number, variant->bound);
	view->work.steps += 8 * ((size_t) nmask + 1);
	return SURGE_OK;
}

SurgeStatus
surge_exclude(SurgeExclusion *exclusion, const SurgeBox *box)
{
	SurgeView *view = exclusion->view;
	int64_t height = view->space.height;
	int64_t last = surge_floor_div(box->south + height - 1, height);

	for (int64_t band = surge_floor_div(box->south - height + 1, height); band <= last; band++)
	{
		SurgeZone corners = {box->west - surge_band_width(view, band) + 1, band * height,
							 box->west + box->width, band * height + 1};
		SurgeWalk walk = surge_walk_start(view, surge_zone_wrap(&view->space, corners));
		SurgeCell *cell;

		while ((cell = surge_walk_next(&walk)) != NULL)
			if (mask_cell(exclusion, cell, walk.number, box) != SURGE_OK)
				return SURGE_NO_MEMORY;
	}
	return SURGE_OK;
}

void
surge_exclusion_end(const SurgeExclusion *exclusion)
{
	SurgeCellMap *cells = &exclusion->view->cells;
	const uint32_t *masked = exclusion->view->scratch[SURGE_SCRATCH_CHANGED].data;

	for (size_t i = 0; i < exclusion->ncells; i++)
	{
		const SurgeCell *cell = surge_cell_map_record(cells, masked[i]);

		surge_ranking_set(&cells->ranking, masked[i], cell->bound);
	}
}
