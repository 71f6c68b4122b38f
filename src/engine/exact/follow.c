/*
 * follow.c
 *		Listing the sites that a box's move changes, once for all the variants that follow it.
 */
#include "engine/exact/follow.h"

/* The sites in just one of two boxes. */
typedef struct Move
{
	SurgeBox from;
	SurgeBox to;
	size_t first; /* of its events */
	size_t count;
	SurgeSums total;
} Move;

static SurgeEnvelope
envelope_of_move(const SurgeSpace *space, const Move *move)
{
	const SurgeBox *from = &move->from;
	const SurgeBox *to = &move->to;
	int64_t west = from->west + surge_box_east_of(space, from, to);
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
	const SurgeEnvelope to = surge_box_envelope(&move->to);

	return surge_envelope_within(surge_box_envelope(&move->from), &to);
}

/* The sites west of this are also seen beyond the antimeridian, by the cells of some size. */
static int64_t
seen_twice_before(const SurgeLayer *layer)
{
	const SurgeSpace *largest = &layer->keeper->space;

	if (!largest->earth)
		return INT64_MIN;
	return (largest->width != 0 ? largest->width : SURGE_CIRCLE) - SURGE_HALF_CIRCLE;
}

/* List the events of those of the reader's sites that lie in just one of the boxes. */
static bool
list_some(SurgeMoves *moves, const SurgeSiteReader *reader, Move *move)
{
	SurgeView *view = reader->layer->view;
	const int64_t limit = seen_twice_before(reader->layer);
	const size_t room = moves->nsites + 2 * SURGE_READER_SITES;
	SurgePlace *places =
		surge_view_scratch(view, SURGE_SCRATCH_MOVED_PLACES, room * sizeof(SurgePlace));
	SurgeWeights *weights =
		surge_view_scratch(view, SURGE_SCRATCH_MOVED_WEIGHTS, room * sizeof(SurgeWeights));
	const uint64_t hidden = surge_reader_held(reader, &move->to);
	uint64_t bits = surge_reader_held(reader, &move->from) ^ hidden;

	if (places == NULL || weights == NULL)
		return false;

	/* A walk across the antimeridian may come to a cell twice. */
	if (reader->sieve.wanted.east > SURGE_HALF_CIRCLE)
		bits &= surge_reader_wanted(reader);
	while (bits != 0)
	{
		const uint64_t sign = (hidden & bits & -bits) != 0 ? -1 : 1;
		const SurgeSite site = surge_reader_take(reader, &bits);

		surge_sums_add(&move->total, &site.sums);
		for (int turn = 0; turn <= (site.x < limit); turn++)
		{
			places[moves->nsites] = (SurgePlace){site.x + turn * SURGE_CIRCLE, site.y};
			weights[moves->nsites++] = (SurgeWeights){(int64_t) (sign * site.sums.current.low),
													  (int64_t) (sign * site.sums.past.low)};
		}
	}
	return true;
}

static bool
list_events(SurgeMoves *moves, SurgeLayer *layer, Move *move)
{
	SurgeSiteReader reader = {.layer = layer,
							  .sieve = {.wanted = envelope_of_move(&layer->space, move),
										.middle = envelope_in_both(move)}};

	if (surge_reader_start(&reader) != SURGE_OK)
		return false;
	move->first = moves->nsites;
	while (surge_reader_next(&reader))
		if (!list_some(moves, &reader, move))
			return false;
	move->count = moves->nsites - move->first;
	return true;
}

/* NULL if memory is refused. */
static const Move *
obtain_move(SurgeMoves *moves, SurgeLayer *layer, const SurgeBox *from, const SurgeBox *to)
{
	Move *list =
		surge_view_scratch(layer->view, SURGE_SCRATCH_MOVES, (moves->count + 1) * sizeof(Move));
	Move *move;

	if (list == NULL)
		return NULL;
	for (size_t i = moves->count; i-- > 0;)
		if (surge_box_same(&list[i].to, to) && surge_box_same(&list[i].from, from))
			return &list[i];
	move = &list[moves->count++];
	*move = (Move){.from = *from, .to = *to};
	return list_events(moves, layer, move) ? move : NULL;
}

/*
 * Move one box of a variant's mask, and add the events that this makes to a set.  A site's two
 * windows may cancel, and the bounds need not hold this rounding of them, so the base allows for
 * it.
 */
static SurgeStatus
move_box(SurgeLayer *layer, SurgeVariant *variant, SurgeBox *box, const Move *move,
		 SurgeRectSet *events)
{
	const SurgePlace *places = layer->view->scratch[SURGE_SCRATCH_MOVED_PLACES].data;
	const SurgeWeights *weights = layer->view->scratch[SURGE_SCRATCH_MOVED_WEIGHTS].data;
	const SurgePair gross =
		surge_sums_at_rates(&move->total, layer->scorer->current, -layer->scorer->past);
	SurgeStatus status = SURGE_OK;

	/* With this box emptied, the mask says which sites stay hidden either way. */
	box->width = 0;
	if (move->count > 0)
		status = surge_gather_run(layer, surge_variant_mask(variant),
								  &(SurgeSiteRun){.places = places + move->first,
												  .weights = weights + move->first,
												  .count = move->count},
								  events);
	events->base[0] += 4 * DBL_EPSILON * gross[0];
	*box = move->to;
	return status;
}

/* Give a variant a set of events, of which those from "first" on come from moves. */
static SurgeStatus
take_events(SurgeLayer *layer, SurgeVariant *variant, SurgeRectSet *events, size_t first)
{
	SurgePair peak;
	bool changed = false;

	for (size_t i = first; variant->candidate.box.width != 0 && i < events->nrects; i++)
		changed |=
			surge_candidate_holds(&variant->candidate, events->rects.x[i], events->rects.y[i]);
	if (changed)
		variant->candidate = (SurgeCandidate){0};
	variant->gained += events->size + events->base[0];
	variant->bound += events->size + events->base[0];
	if (variant->tile == 0)
		return SURGE_OK;
	if (surge_tile_add(layer, surge_block_at(layer->host, variant->tile), events, &peak) !=
		SURGE_OK)
		return SURGE_NO_MEMORY;
	variant->bound = fmin(variant->bound, surge_pair_gain(peak));
	return SURGE_OK;
}

SurgeStatus
surge_follow(SurgeMoves *moves, SurgeLayer *layer, const SurgeCell *cell, SurgeVariant *variant,
			 const SurgeBox *mask, bool *followed)
{
	SurgeBox *boxes = surge_variant_boxes(variant);
	SurgeRectSet events = {.corners = surge_cell_corners(layer, cell)};
	const Move *move;
	size_t nunread;

	*followed = false;
	for (int i = 0; i < variant->nmask; i++)
		if (!surge_box_same(&boxes[i], &mask[i]) &&
			((move = obtain_move(moves, layer, &boxes[i], &mask[i])) == NULL ||
			 surge_sums_heavy(&move->total)))
			return move != NULL ? SURGE_OK : SURGE_NO_MEMORY;

	/* The tile takes the journal's events under the old mask. */
	*followed = true;
	if (variant->tile != 0 &&
		surge_variant_take(layer, surge_cell_journal(layer, cell), variant, &events) != SURGE_OK)
		return SURGE_NO_MEMORY;
	nunread = events.nrects;
	for (int i = 0; i < variant->nmask; i++)
		if (!surge_box_same(&boxes[i], &mask[i]) &&
			((move = obtain_move(moves, layer, &boxes[i], &mask[i])) == NULL ||
			 move_box(layer, variant, &boxes[i], move, &events) != SURGE_OK))
			return SURGE_NO_MEMORY;
	return events.nrects > 0 ? take_events(layer, variant, &events, nunread) : SURGE_OK;
}
