/*
 * site_reader.c
 *		Choosing the lists that a reader must go through.
 */
#include "engine/exact/site_reader.h"

/* A list is sparse if less than one part in this many of its place is wanted. */
#define SPARSE 8

typedef enum Masked
{
	MASKED_NONE,
	MASKED_SOME,
	MASKED_ALL
} Masked;

bool
surge_sieve_mask(SurgeLayer *layer, SurgeSieve *sieve, SurgeMask mask)
{
	const int turns = layer->space.earth;
	SurgeEnvelope *holes = surge_view_scratch(layer->view, SURGE_SCRATCH_HOLES,
											  3 * sizeof(SurgeEnvelope) * mask.count);

	if (holes == NULL)
		return false;
	sieve->holes = holes;
	sieve->nholes = 0;
	for (int i = 0; i < mask.count; i++)
		for (int turn = -turns; mask.boxes[i].width > 0 && turn <= turns; turn++)
		{
			holes[sieve->nholes] =
				surge_envelope_shift(surge_box_envelope(&mask.boxes[i]), turn * SURGE_CIRCLE);
			sieve->nholes += surge_envelopes_meet(&holes[sieve->nholes], &sieve->wanted);
		}
	return true;
}

static Masked
how_masked(const SurgeSieve *sieve, const SurgeEnvelope *place)
{
	Masked masked = MASKED_NONE;

	for (size_t i = 0; i < sieve->nholes; i++)
	{
		if (surge_envelope_holds(&sieve->holes[i], place))
			return MASKED_ALL;
		if (surge_envelopes_meet(&sieve->holes[i], place))
			masked = MASKED_SOME;
	}
	return masked;
}

static bool
is_sparse(const SurgeEnvelope *wanted, const SurgeEnvelope *place)
{
	const SurgeEnvelope both = surge_envelope_within(*wanted, place);

	return SPARSE * (double) (both.east - both.west) * (double) (both.north - both.south) <
		   (double) (place->east - place->west) * (double) (place->north - place->south);
}

static bool list_tree(SurgeSiteReader *reader, SurgeHandle handle, SurgeEnvelope place,
					  int64_t x_offset);

static bool
list_branches(SurgeSiteReader *reader, const SurgeFork *fork, int64_t x_offset)
{
	const SurgeEnvelope wanted = surge_envelope_shift(reader->sieve.wanted, -x_offset);
	const int west = surge_fork_slice(fork->x, wanted.west);
	const int east = surge_fork_slice(fork->x, wanted.east - 1);
	const int north = surge_fork_slice(fork->y, wanted.north - 1);

	for (int row = surge_fork_slice(fork->y, wanted.south); row <= north; row++)
		for (int column = west; column <= east; column++)
		{
			int branch = row * SURGE_FORK_SIDE + column;

			if (!list_tree(reader, fork->branches[branch], surge_fork_place(fork, branch),
						   x_offset))
				return false;
		}
	return true;
}

/* False if memory is refused. */
static bool
list_tree(SurgeSiteReader *reader, SurgeHandle handle, SurgeEnvelope place, int64_t x_offset)
{
	void *block = surge_block_address(reader->layer->host, handle);
	const SurgeEnvelope seen = surge_envelope_shift(place, x_offset);
	const Masked masked = how_masked(&reader->sieve, &seen);
	const SurgeSites *sites = block;
	SurgeListed *lists;

	if (block == NULL || masked == MASKED_ALL)
		return true;
	if (surge_as_fork(block) != NULL)
		return list_branches(reader, block, x_offset);
	if (masked == MASKED_NONE && surge_envelope_holds(&reader->sieve.middle, &seen) &&
		surge_sites_total(block) != NULL)
	{
		surge_sums_add(&reader->unread, surge_sites_total(block));
		return true;
	}
	lists = surge_view_scratch(reader->layer->view, SURGE_SCRATCH_LISTS,
							   (reader->nlists + 1) * sizeof(SurgeListed));
	if (lists == NULL)
		return false;
	lists[reader->nlists++] = (SurgeListed){
		sites,
		{surge_sites_places(sites), surge_sites_lows(sites), sites->count, x_offset,
		 sites->wide ? 0 : SURGE_COUNT_BITS, is_sparse(&reader->sieve.wanted, &seen)}};
	reader->list = lists;
	reader->nsites += sites->count;
	return true;
}

SurgeStatus
surge_reader_start(SurgeSiteReader *reader)
{
	SurgeLayer *layer = reader->layer->keeper;
	SurgeWalk walk = surge_walk_start(layer, reader->sieve.wanted);
	const SurgeCell *cell;

	if (surge_pending_apply(layer) != SURGE_OK ||
		!surge_sieve_mask(layer, &reader->sieve, reader->mask))
		return SURGE_NO_MEMORY;
	while ((cell = surge_walk_next(&walk)) != NULL)
		if (!list_tree(reader, cell->sites, surge_cell_place(layer, cell), walk.x_offset))
			return SURGE_NO_MEMORY;
	layer->view->work.steps += reader->nsites;
	return SURGE_OK;
}
