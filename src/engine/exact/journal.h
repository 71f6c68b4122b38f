/*
 * journal.h
 *		Writing a cell's events down for its variants, and letting idle variants go.
 */
#ifndef SURGE_JOURNAL_H
#define SURGE_JOURNAL_H

#include "engine/exact/variant.h"

/* In each of a journal's two arrays, for a cache line. */
#define SURGE_EVENTS_PER_LINE 4

/* The cell's journal, which is a new one if there was none.  NULL if memory is refused. */
extern SurgeJournal *surge_journal_obtain(const SurgeLayer *layer, SurgeCell *cell);

/* Free it, if there is one, with all the variants. */
extern void surge_journal_release(const SurgeHost *host, SurgeCell *cell);

/* Forget the events, which every variant has heard and taken. */
extern void surge_journal_empty(const SurgeHost *host, SurgeJournal *journal);

/* Each variant reads the events of a full journal, or else is dropped. */
extern SurgeStatus surge_journal_make_room(SurgeLayer *layer, SurgeCell *cell,
										   SurgeJournal *journal);

/* A row of no weight changes nothing but the counts of candidates, and is not written down. */
extern void surge_journal_count(const SurgeLayer *layer, SurgeJournal *journal, SurgePlace place,
								SurgeTransition transition);

/* Write an event in a cell's journal, which may then be let go. */
static SURGE_INLINE SurgeStatus
surge_journal_write(SurgeLayer *layer, SurgeCell *cell, SurgeSpot spot, SurgePair gains,
					SurgeTransition transition)
{
	SurgeJournal *journal = surge_block_at(layer->host, cell->journal);
	size_t count;
	size_t room;

	if (__builtin_expect(spot.weight == 0, false))
	{
		surge_journal_count(layer, journal, (SurgePlace){spot.x, spot.y}, transition);
		return SURGE_OK;
	}
	count = journal->count++;
	room = journal->room;
	__builtin_prefetch(journal->places + count + SURGE_EVENTS_PER_LINE, true);
	__builtin_prefetch(surge_journal_weights(journal) + count + SURGE_EVENTS_PER_LINE, true);
	surge_journal_weights(journal)[count] =
		(SurgeWeights){spot.weight * transition.current, spot.weight * transition.past};
	journal->places[count] = (SurgePlace){spot.x, spot.y};
	if (surge_transition_gains(transition))
		journal->gains = (journal->gains + gains) * (1 + 2 * DBL_EPSILON);
	return count + 1 < room ? SURGE_OK : surge_journal_make_room(layer, cell, journal);
}

#endif /* SURGE_JOURNAL_H */
