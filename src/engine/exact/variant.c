/*
 * variant.c
 *		Making variants, and bringing them up to date from the journal.
 */
#include "engine/exact/variant.h"

#include <stdlib.h>

/* A candidate that has stopped winning is given up, rather than told of more events than this. */
#define CANDIDATE_EVENTS 16

static size_t
variant_size(int nmask)
{
	return sizeof(SurgeVariant) + nmask * sizeof(SurgeBox);
}

void
surge_variant_start(SurgeVariant *variant, const SurgeCell *cell, const SurgeJournal *journal)
{
	*variant = (SurgeVariant){.next = journal->bare.next,
							  .nheard = journal->count,
							  .bound = cell->current,
							  .heard = journal->gains,
							  .peak = {{cell->current, 0}, cell->current}};
}

SurgeVariant *
surge_variant_add(const SurgeHost *host, const SurgeCell *cell, SurgeJournal *journal,
				  SurgeMask mask)
{
	SurgeHandle handle = surge_block_allocate(host, variant_size(mask.count));
	SurgeVariant *variant = surge_block_address(host, handle);

	if (variant == NULL)
		return NULL;
	surge_variant_start(variant, cell, journal);
	variant->nmask = mask.count;
	for (int i = 0; i < mask.count; i++)
		surge_variant_boxes(variant)[i] = mask.boxes[i];
	journal->bare.next = handle;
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

inline void
surge_variant_count(const SurgeSpace *space, SurgeVariant *variant, SurgePlace place,
					const SurgeSums *change)
{
	SurgeCandidate *candidate = &variant->candidate;
	const SurgeSpotExtent *extent = &candidate->extent;
	const bool beyond = space->earth && place.x >= SURGE_HALF_CIRCLE;
	const SurgeSite site = {.x = place.x - beyond * SURGE_CIRCLE, .y = place.y};
	const int64_t x = place.x - candidate->box.west;
	const int64_t y = place.y - candidate->box.south;

	if (surge_boxes_hold(space, surge_variant_boxes(variant), variant->nmask, &site))
		return;
	surge_sums_add(&candidate->sums, change);
	candidate->score = -1;
	if (candidate->measured)
		candidate->measured =
			x > extent->west && x < extent->east && y > extent->south && y < extent->north;
}

/* An event's row has some weight, so the sign of the change is that of the count's. */
static inline SurgePackedSum
change_of(int64_t weight)
{
	return surge_packed_of_row(llabs(weight), (weight > 0) - (weight < 0));
}

/* The bounds take the gains that the mask hides too, and so need not read the events. */
void
surge_variant_hear(const SurgeLayer *layer, const SurgeJournal *journal, SurgeVariant *variant)
{
	const SurgePair news = journal->gains - variant->heard;

	if (journal->count - variant->nheard > CANDIDATE_EVENTS &&
		variant->candidate.won + 1 < *layer->view->serial)
		variant->candidate = (SurgeCandidate){0};
	variant->heard = journal->gains;
	variant->gained += news;
	variant->bound += surge_pair_higher(news);
	for (size_t first = variant->nheard;
		 variant->candidate.box.width != 0 && first < journal->count; first += 64)
	{
		const SurgeEnvelope box = surge_box_envelope(&variant->candidate.box);
		const SurgeSiteRun run = surge_journal_run(journal, first);

		for (uint64_t held = surge_loops->inside(run.places, surge_smaller(run.count, 64), &box);
			 held != 0; held &= held - 1)
		{
			const SurgeWeights weights = run.weights[__builtin_ctzll(held)];

			surge_variant_count(&layer->space, variant, run.places[__builtin_ctzll(held)],
								&(SurgeSums){change_of(weights.current), change_of(weights.past)});
		}
	}
	variant->nheard = journal->count;
}

SurgeStatus
surge_variant_take(SurgeLayer *layer, const SurgeJournal *journal, SurgeVariant *variant,
				   SurgeRectSet *events)
{
	const SurgeSiteRun run = surge_journal_run(journal, variant->ntaken);

	variant->ntaken = journal->count;
	return surge_gather_run(layer, surge_variant_mask(variant), &run, events);
}

SurgeStatus
surge_variant_catch_up(SurgeLayer *layer, const SurgeJournal *journal, SurgeVariant *variant,
					   SurgePair *peak)
{
	SurgeTile *tile = surge_block_at(layer->host, variant->tile);
	SurgeRectSet events = {.corners = tile->corners};

	if (surge_variant_take(layer, journal, variant, &events) != SURGE_OK)
		return SURGE_NO_MEMORY;
	return surge_tile_add(layer, tile, &events, peak);
}

/* Of those that the search put in force before this one, the last that has a tile, or the bare. */
static const SurgeVariant *
find_parent(const SurgeHost *host, const SurgeJournal *journal, const SurgeVariant *variant)
{
	const SurgeVariant *parent = surge_block_address(host, variant->next);

	while (parent != NULL && (parent->serial != variant->serial || parent->tile == 0))
		parent = surge_block_address(host, parent->next);
	return parent != NULL ? parent : &journal->bare;
}

static bool
cross_antimeridian(const SurgeSpace *space, const SurgeEnvelope *reach, SurgeMask mask)
{
	bool cross = reach->east > SURGE_HALF_CIRCLE;

	for (int i = 0; i < mask.count; i++)
		cross |= mask.boxes[i].west + mask.boxes[i].width > SURGE_HALF_CIRCLE;
	return space->earth && cross;
}

/*
 * The parent's mask is the start of the variant's.  A site's two windows may cancel, and the bounds
 * need not hold this rounding of them, so the base allows for it.
 */
SurgeStatus
surge_variant_inherit(SurgeLayer *layer, const SurgeCell *cell, const SurgeJournal *journal,
					  SurgeVariant *variant, SurgePair *peak)
{
	const SurgeVariant *parent = find_parent(layer->host, journal, variant);
	const SurgeRates leaving = {-layer->scorer->current, -layer->scorer->past};
	const SurgeMask mask = surge_variant_mask(variant);
	const SurgeSiteRun unread = surge_journal_run(journal, parent->ntaken);
	SurgeRectSet events = {.corners = surge_cell_corners(layer, cell)};
	const SurgeEnvelope reach = surge_corners_touching(&events.corners);

	if (parent->tile == 0 || cross_antimeridian(&layer->space, &reach, mask))
		return SURGE_OK;
	if (surge_gather_run(layer, surge_variant_mask(parent), &unread, &events) != SURGE_OK)
		return SURGE_NO_MEMORY;
	for (int i = parent->nmask; i < mask.count; i++)
	{
		SurgeSiteReader reader = {
			.layer = layer,
			.mask = {mask.boxes, i},
			.sieve.wanted = surge_envelope_within(surge_box_envelope(&mask.boxes[i]), &reach)};

		if (surge_gather_read(&reader, &leaving, &events, &(SurgeSums){0}) != SURGE_OK)
			return SURGE_NO_MEMORY;
	}
	events.base[0] += 4 * DBL_EPSILON * (2 * cell->current + events.size);

	variant->ntaken = journal->count;
	variant->tile = surge_tile_copy(layer->host, parent->tile);
	if (variant->tile == 0)
		return SURGE_NO_MEMORY;
	return surge_tile_add(layer, surge_block_at(layer->host, variant->tile), &events, peak);
}
