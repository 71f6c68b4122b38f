/*
 * winners.c
 *		The list of winners.
 *
 * A search for a small k leaves the later ranks of a larger one in the list, so that they too stay
 * put.  The list has room for k new winners, k displaced ones, and those later ranks.
 */
#include "engine/state/winners.h"

#include <string.h>

static size_t
block_size(int most)
{
	return 3 * (size_t) most * sizeof(SurgeWinner);
}

void
surge_winners_sync(SurgeWinners *winners)
{
	winners->list = surge_block_address(winners->host, winners->state->block);
}

void
surge_winners_clear(SurgeWinners *winners)
{
	surge_block_release(winners->host, winners->state->block, block_size(winners->state->most));
	*winners->state = (SurgeWinnersState){0};
}

static SurgeStatus
refit(SurgeWinners *winners, int most)
{
	SurgeWinnersState *state = winners->state;
	SurgeHandle block = surge_block_allocate(winners->host, block_size(most));

	if (block == 0)
		return SURGE_NO_MEMORY;
	state->count = (int) surge_smaller(state->count, 2 * (int64_t) most);
	if (state->count > 0)
		memcpy(surge_block_address(winners->host, block), winners->list,
			   state->count * sizeof(SurgeWinner));
	surge_block_release(winners->host, state->block, block_size(state->most));
	state->block = block;
	state->most = most;
	surge_winners_sync(winners);
	return SURGE_OK;
}

SurgeStatus
surge_winners_shrink(SurgeWinners *winners)
{
	SurgeWinnersState *state = winners->state;
	int most = state->small_most;

	state->found = state->valid_to = state->small_questions = state->small_most = 0;
	return refit(winners, most);
}

SurgeStatus
surge_winners_begin(SurgeWinners *winners, int k)
{
	winners->state->found = 0;
	winners->state->valid_to = 0;
	return k > winners->state->most ? refit(winners, k) : SURGE_OK;
}

void
surge_winners_end(SurgeWinners *winners, int k, bool finished)
{
	SurgeWinnersState *state = winners->state;
	int excess = state->count - 2 * state->most;

	if (finished)
		state->valid_to = state->found < k ? SURGE_MAX_K : k;
	if (finished && (k == state->most || state->found < k))
		state->count = state->found;
	else if (excess > 0)
	{
		SurgeWinner *displaced = winners->list + state->found;

		state->count -= excess;
		memmove(displaced, displaced + excess, (state->count - state->found) * sizeof(SurgeWinner));
	}
}

SurgeWinner *
surge_winners_keep(SurgeWinners *winners, int place)
{
	int rank = winners->state->found++;
	SurgeWinner *winner = &winners->list[rank];

	if (place > rank)
	{
		SurgeWinner kept = winners->list[place];

		memmove(winner + 1, winner, (place - rank) * sizeof(SurgeWinner));
		*winner = kept;
	}
	return winner;
}

SurgeWinner *
surge_winners_insert(SurgeWinners *winners, int layer, const SurgeBox *box)
{
	int place = winners->state->count++;

	winners->list[place] = (SurgeWinner){.box = *box, .layer = layer};
	return surge_winners_keep(winners, place);
}
