/*
 * centre.c
 *		Only two things decide where a box is centred: the extent of its rows, and the rows outside
 *		it that a box around that extent could reach.
 *
 * A winner moves when that extent changes, or when a row that held it off the middle goes, and
 * at no other time.
 */
#include "engine/exact/centre.h"

#include <string.h>

static SurgeStatus
measure(SurgeLayer *layer, SurgeVariant *variant)
{
	const SurgeBox box = variant->candidate.box;
	SurgeSpotExtent extent = {INT64_MAX, INT64_MAX, -1, -1};
	SurgeSiteReader reader = {.layer = layer,
							  .sieve.wanted = surge_box_envelope(&box),
							  .mask = surge_variant_mask(variant)};

	if (surge_reader_start(&reader) != SURGE_OK)
		return SURGE_NO_MEMORY;
	while (surge_reader_next(&reader))
	{
		uint64_t bits = surge_reader_wanted(&reader);

		while (bits != 0)
		{
			SurgeSite site = surge_reader_take(&reader, &bits);
			int64_t x = site.x + reader.list->run.x_offset - box.west;
			int64_t y = site.y - box.south;

			extent =
				(SurgeSpotExtent){surge_smaller(extent.west, x), surge_smaller(extent.south, y),
								  surge_larger(extent.east, x), surge_larger(extent.north, y)};
		}
	}
	variant->candidate.extent = extent;
	variant->candidate.measured = true;
	return SURGE_OK;
}

/* All that some box around the candidate's extent can hold.  It may start in either next band. */
static SurgeEnvelope
reach_of(SurgeLayer *layer, const SurgeCandidate *candidate)
{
	const SurgeBox *box = &candidate->box;
	const SurgeSpotExtent *extent = &candidate->extent;
	int64_t height = layer->space.height;
	int64_t band = surge_floor_div(box->south, height);
	int64_t width = surge_larger(box->width, surge_larger(surge_band_width(layer, band - 1),
														  surge_band_width(layer, band + 1)));
	SurgeEnvelope envelope = {
		box->west + extent->east - width + 1, box->south + extent->north - height + 1,
		box->west + extent->west + width, box->south + extent->south + height};

	return surge_envelope_wrap(&layer->space, envelope);
}

/* Whether a site belongs to a rank before this winner. */
static bool
taken(const SurgeLayer *layer, const SurgeWinner *winner, const SurgeSite *site)
{
	for (const SurgeWinner *earlier = layer->view->winners.list; earlier < winner; earlier++)
		if (surge_boxes_hold(&layer->space, &earlier->box, 1, site))
			return true;
	return false;
}

static bool
blocker_remains(SurgeLayer *layer, const SurgeWinner *winner)
{
	SurgeSite place = {.x = winner->blocker.x, .y = winner->blocker.y};
	SurgeBox box = surge_box_at(layer, (SurgeCorner){place.x, place.y});
	uint32_t number;
	SurgeCell *cell = surge_cell_of(layer, &box, &number);
	SurgeHandle *link = cell != NULL ? &cell->sites : NULL;

	return link != NULL &&
		   surge_sites_have(surge_site_tree_list(layer->host, &link, &place), &place) &&
		   !taken(layer, winner, &place);
}

static bool
add_member(SurgeLayer *layer, size_t *count, int64_t x, int64_t y)
{
	SurgeMember *near =
		surge_view_scratch(layer->view, SURGE_SCRATCH_RECTS, (*count + 1) * sizeof(SurgeMember));

	if (near == NULL)
		return false;
	near[(*count)++] = (SurgeMember){{layer->space.earth ? surge_lattice_wrap(x) : x, y, 0}, false};
	return true;
}

/* Two corners of the extent, which stand for the rows inside, and then the rows in reach. */
static const SurgeMember *
list_members(SurgeLayer *layer, const SurgeWinner *winner, const SurgeCandidate *candidate,
			 size_t *count)
{
	const SurgeBox box = candidate->box;
	const SurgeSpotExtent *extent = &candidate->extent;
	SurgeSiteReader reader = {
		.layer = layer, .sieve.wanted = reach_of(layer, candidate), .mask = {&box, 1}};

	*count = 0;
	if (!add_member(layer, count, box.west + extent->west, box.south + extent->south) ||
		!add_member(layer, count, box.west + extent->east, box.south + extent->north) ||
		surge_reader_start(&reader) != SURGE_OK)
		return NULL;
	while (surge_reader_next(&reader))
	{
		uint64_t bits = surge_reader_wanted(&reader);

		while (bits != 0)
		{
			SurgeSite site = surge_reader_take(&reader, &bits);

			if (!taken(layer, winner, &site) && !add_member(layer, count, site.x, site.y))
				return NULL;
		}
	}
	return layer->view->scratch[SURGE_SCRATCH_RECTS].data;
}

static void
find_blocker(const SurgeSpace *space, SurgeWinner *winner, const SurgeMember *near, size_t count)
{
	SurgeBox middle = surge_space_centre(space, winner->box, near, 2);

	winner->blocked = false;
	for (size_t i = 2; i < count && !winner->blocked; i++)
	{
		winner->blocker = near[i].spot;
		winner->blocked = surge_box_holds(space, &middle, &winner->blocker);
	}
}

SurgeStatus
surge_centre_winner(SurgeLayer *layer, SurgeWinner *winner, SurgeVariant *variant,
					SurgeCandidate *moved)
{
	const SurgeSpace *space = &layer->space;
	const SurgeSpotExtent *extent = &variant->candidate.extent;
	const SurgeMember *near;
	size_t count;
	int64_t west;
	int64_t south;

	if ((winner->blocked && surge_pending_apply(layer->keeper) != SURGE_OK) ||
		(!variant->candidate.measured && measure(layer, variant) != SURGE_OK))
		return SURGE_NO_MEMORY;
	moved->box.width = 0;
	if (winner->centred && memcmp(&winner->around, extent, sizeof(SurgeSpotExtent)) == 0 &&
		(!winner->blocked || blocker_remains(layer->keeper, winner)))
		return SURGE_OK;

	near = list_members(layer, winner, &variant->candidate, &count);
	if (near == NULL)
		return SURGE_NO_MEMORY;
	winner->box = surge_space_centre(space, winner->box, near, count);
	west = surge_space_east_of(space, winner->box.west, near[0].spot.x);
	south = near[0].spot.y - winner->box.south;
	winner->around = (SurgeSpotExtent){west, south, west + extent->east - extent->west,
									   south + extent->north - extent->south};
	winner->centred = true;
	winner->reported = false;
	find_blocker(space, winner, near, count);
	*moved = (SurgeCandidate){winner->box, winner->sums,  -1, variant->candidate.won,
							  true,		   winner->around};
	return SURGE_OK;
}
