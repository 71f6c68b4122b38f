/*
 * site_reader.c
 *		Choosing the lists that a reader must go through.
 */
#include "engine/exact/site_reader.h"

typedef enum Masked
{
	MASKED_NONE,
	MASKED_SOME,
	MASKED_ALL
} Masked;

static Masked
how_masked(const SurgeSiteReader *reader, const SurgeEnvelope *place)
{
	SurgeEnvelope beyond = surge_envelope_shift(*place, reader->layer->space.earth * SURGE_CIRCLE);
	Masked masked = MASKED_NONE;

	for (int i = 0; i < reader->mask.count; i++)
	{
		SurgeEnvelope box = surge_box_envelope(&reader->mask.boxes[i]);

		if (surge_envelope_holds(&box, place))
			return MASKED_ALL;
		if (surge_envelopes_meet(&box, place) || surge_envelopes_meet(&box, &beyond))
			masked = MASKED_SOME;
	}
	return masked;
}

static bool list_tree(SurgeSiteReader *reader, SurgeHandle handle, SurgeEnvelope place,
					  int64_t x_offset);

static bool
list_branches(SurgeSiteReader *reader, const SurgeFork *fork, int64_t x_offset)
{
	const SurgeEnvelope wanted = surge_envelope_shift(reader->wanted, -x_offset);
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
	const SurgeEnvelope middle = surge_envelope_shift(reader->middle, -x_offset);
	const Masked masked = how_masked(reader, &place);
	SurgeListed *lists;

	if (block == NULL || masked == MASKED_ALL)
		return true;
	if (surge_as_fork(block) != NULL)
		return list_branches(reader, block, x_offset);
	if (masked == MASKED_NONE && surge_envelope_holds(&middle, &place) &&
		surge_sites_total(block) != NULL)
	{
		surge_sums_add(&reader->unread, surge_sites_total(block));
		return true;
	}
	lists = surge_view_scratch(reader->layer->view, SURGE_SCRATCH_LISTS,
							   (reader->nlists + 1) * sizeof(SurgeListed));
	if (lists == NULL)
		return false;
	lists[reader->nlists++] = (SurgeListed){block, place, x_offset};
	reader->list = lists;
	return true;
}

SurgeStatus
surge_reader_start(SurgeSiteReader *reader)
{
	SurgeLayer *layer = reader->layer->keeper;
	SurgeWalk walk = surge_walk_start(layer, reader->wanted);
	const SurgeCell *cell;

	if (surge_pending_apply(layer) != SURGE_OK)
		return SURGE_NO_MEMORY;
	while ((cell = surge_walk_next(&walk)) != NULL)
		if (!list_tree(reader, cell->sites, surge_cell_place(layer, cell), walk.x_offset))
			return SURGE_NO_MEMORY;
	return SURGE_OK;
}
