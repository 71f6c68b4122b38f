/*
 * journal.c
 *		What an event does to a cell with variants, and what a full journal does.
 */
#include "engine/exact/journal.h"

/* A tile takes events at a cost for each of its parts, so a larger one gets room for more. */
#define ROOM_PER_LINE 5
#define LEAST_ROOM 4

/*
 * An event costs a tile about what a row costs to search.  So a variant is dropped once it has been
 * idle for as many events as the cell has rows, and this many more.  A large batch thus pays for
 * little upkeep, and the next search starts afresh.  A mask that the last search had no use for
 * lasts only until the journal is full, in case two ranks swap back.
 */
#define IDLE_EVENTS 32

static size_t
journal_size(size_t room)
{
	return sizeof(SurgeJournal) + room * (sizeof(SurgePlace) + sizeof(SurgeWeights));
}

static uint32_t
room_for(const SurgeHost *host, const SurgeJournal *journal)
{
	int most = 0;

	for (const SurgeVariant *variant = &journal->bare; variant != NULL;
		 variant = surge_block_address(host, variant->next))
	{
		const SurgeTile *tile = surge_block_address(host, variant->tile);

		most = tile != NULL ? (int) surge_larger(most, tile->x.nparts + tile->y.nparts) : most;
	}
	return LEAST_ROOM + ROOM_PER_LINE * most;
}

/* Give the cell a new block with no events, in place of any that it has. */
static SurgeJournal *
allocate(const SurgeHost *host, SurgeCell *cell, uint32_t room)
{
	const SurgeHandle handle = surge_block_allocate(host, journal_size(room));
	const SurgeJournal *old = surge_block_address(host, cell->journal);
	SurgeJournal *journal = surge_block_address(host, handle);

	if (journal == NULL)
		return NULL;
	*journal = (SurgeJournal){.room = room};
	if (old == NULL)
		surge_variant_start(&journal->bare, cell, journal);
	else
	{
		journal->bare = old->bare;
		surge_block_release(host, cell->journal, journal_size(old->room));
	}
	cell->journal = handle;
	return journal;
}

SurgeJournal *
surge_journal_obtain(const SurgeLayer *layer, SurgeCell *cell)
{
	return cell->journal != 0 ? surge_cell_journal(layer, cell)
							  : allocate(layer->host, cell, LEAST_ROOM);
}

void
surge_journal_release(const SurgeHost *host, SurgeCell *cell)
{
	SurgeJournal *journal = surge_block_address(host, cell->journal);

	if (journal == NULL)
		return;
	while (journal->bare.next != 0)
		surge_variant_drop(host, &journal->bare.next);
	surge_tile_release(host, &journal->bare.tile);
	surge_block_release(host, cell->journal, journal_size(journal->room));
	cell->journal = 0;
}

void
surge_journal_empty(const SurgeHost *host, SurgeJournal *journal)
{
	journal->count = 0;
	journal->gains = surge_pair_both(0);
	for (SurgeVariant *variant = &journal->bare; variant != NULL;
		 variant = surge_block_address(host, variant->next))
	{
		variant->nheard = variant->ntaken = 0;
		variant->heard = journal->gains;
	}
}

static bool
is_idle(const SurgeCell *cell, const SurgeVariant *variant)
{
	return variant->idle > IDLE_EVENTS + cell->record.count;
}

static SurgeStatus
read_through(SurgeLayer *layer, SurgeJournal *journal, SurgeVariant *variant)
{
	SurgePair peak;

	variant->idle += journal->count;
	surge_variant_hear(layer, journal, variant);
	return variant->tile != 0 ? surge_variant_catch_up(layer, journal, variant, &peak) : SURGE_OK;
}

SurgeStatus
surge_journal_make_room(SurgeLayer *layer, SurgeCell *cell, SurgeJournal *journal)
{
	SurgeVariant *bare = &journal->bare;
	SurgeVariant *variant;
	uint32_t room;

	for (SurgeHandle *link = &bare->next;
		 (variant = surge_block_address(layer->host, *link)) != NULL;)
		if (variant->serial != *layer->view->serial || is_idle(cell, variant))
			surge_variant_drop(layer->host, link);
		else if (read_through(layer, journal, variant) != SURGE_OK)
			return SURGE_NO_MEMORY;
		else
			link = &variant->next;

	if (is_idle(cell, bare) && bare->next == 0)
	{
		surge_journal_release(layer->host, cell);
		return SURGE_OK;
	}
	if (is_idle(cell, bare))
	{
		surge_tile_release(layer->host, &bare->tile);
		surge_variant_start(bare, cell, journal);
	}
	if (read_through(layer, journal, bare) != SURGE_OK)
		return SURGE_NO_MEMORY;
	surge_journal_empty(layer->host, journal);
	room = room_for(layer->host, journal);
	if ((3 * journal->room < 2 * room || journal->room > 2 * room) &&
		allocate(layer->host, cell, room) == NULL)
		return SURGE_NO_MEMORY;
	return SURGE_OK;
}

void
surge_journal_count(const SurgeLayer *layer, SurgeJournal *journal, SurgePlace place,
					SurgeTransition transition)
{
	const SurgeSums change = surge_sums_of_row(0, transition);

	for (SurgeVariant *variant = &journal->bare; variant != NULL;
		 variant = surge_block_address(layer->host, variant->next))
		if (surge_candidate_holds(&variant->candidate, place.x, place.y))
			surge_variant_count(&layer->space, variant, place, &change);
}
