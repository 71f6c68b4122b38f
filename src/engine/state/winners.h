/*
 * winners.h
 *		The last answer.  It is given again while nothing changes, and wins every tie in the next.
 *
 * A search works through the list in place.  Before the rank that it has come to lies the new
 * answer, and from there on what is left of the old one.
 */
#ifndef SURGE_WINNERS_H
#define SURGE_WINNERS_H

#include <string.h>

#include "engine/model/sums.h"
#include "engine/model/work.h"

/* Ranks beyond this many are given up after so many questions in a row that do not need them. */
#define SURGE_KEPT_RANKS 16
#define SURGE_PATIENCE 32

/* The smallest rectangle around some spots, edges included. */
typedef struct SurgeSpotExtent
{
	int64_t west;
	int64_t south;
	int64_t east;
	int64_t north;
} SurgeSpotExtent;

typedef struct SurgeWinner
{
	SurgeBox box;
	int layer; /* which of the sizes it has */
	SurgeSums sums;
	SurgeRegion region;
	bool reported; /* the region shows this box and these sums */

	int grid; /* for the grid methods */

	/* For the exact method. */
	bool centred;
	bool blocked;			/* a row outside the box keeps it from the very middle... */
	SurgeSpot blocker;		/* ...such as the one here */
	SurgeSpotExtent around; /* what it was centred on */
} SurgeWinner;

/* Starts as zeroes. */
typedef struct SurgeWinnersState
{
	SurgeHandle block;
	int most; /* the largest k that the list has room for */
	int count;
	int found;	  /* how many of them the last search ranked */
	int valid_to; /* they answer any k up to this; zeroed when an event may change them */

	/* The questions since the last one for more than half of "most", and their largest k. */
	int small_questions;
	int small_most;
} SurgeWinnersState;

/* One process's view. */
typedef struct SurgeWinners
{
	const SurgeHost *host;
	SurgeWinnersState *state;
	SurgeWinner *list;
} SurgeWinners;

extern void surge_winners_sync(SurgeWinners *winners);
extern void surge_winners_clear(SurgeWinners *winners);

/* Give up the ranks beyond state->small_most. */
extern SurgeStatus surge_winners_shrink(SurgeWinners *winners);

/* Call these around a search, which counts up state->found.  "finished" unless it was cut short. */
extern SurgeStatus surge_winners_begin(SurgeWinners *winners, int k);
extern void surge_winners_end(SurgeWinners *winners, int k, bool finished);

/* Give the next rank to the old winner at this place in the list, or to a new one. */
extern SurgeWinner *surge_winners_keep(SurgeWinners *winners, int place);
extern SurgeWinner *surge_winners_insert(SurgeWinners *winners, int layer, const SurgeBox *box);

/* Note a question, and say whether a far larger k has long gone unasked. */
static inline bool
surge_winners_oversized(SurgeWinnersState *state, int k)
{
	if (state->most <= SURGE_KEPT_RANKS)
		return false;
	if (2 * k > state->most)
		state->small_questions = state->small_most = 0;
	else
	{
		state->small_questions++;
		state->small_most = k > state->small_most ? k : state->small_most;
	}
	return state->small_questions >= SURGE_PATIENCE;
}

static inline void
surge_winner_set_sums(SurgeWinner *winner, const SurgeSums *sums)
{
	winner->reported &= memcmp(&winner->sums, sums, sizeof(SurgeSums)) == 0;
	winner->sums = *sums;
}

#endif /* SURGE_WINNERS_H */
