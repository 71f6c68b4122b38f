/*
 * engine_top.c
 *		Turns a method's winners into answers, and searches only if those are out of date.
 */
#include "engine/exact/exact.h"
#include "engine/stream/engine_state.h"
#include "engine/stream/grid.h"

/*
 * A view keeps this much of each kind of working space from one search to the next, or so much for
 * each row if that is more.  Now and then it keeps little, so that what it holds follows the
 * present need and not the greatest ever.
 */
#define KEPT_SCRATCH ((size_t) 4 << 20)
#define LEAST_SCRATCH ((size_t) 256 << 10)
#define KEPT_PER_ROW 8
#define SEARCHES_PER_TRIM 128

static SurgeStatus
search_exactly(SurgeEngine *engine, int k, bool centred)
{
	State *state = engine->state;
	SurgeView *view = &engine->view;
	SurgeStatus status;

	view->searcher.searched = 0;
	view->searcher.swept = 0;
	status = surge_exact_rank(view, k, centred);
	if (view->searcher.searched > 0)
	{
		size_t keep = surge_larger(KEPT_SCRATCH, KEPT_PER_ROW * state->timeline.nrows);

		state->stats.searches++;
		state->stats.swept_rectangles += view->searcher.swept;
		surge_view_trim(view, ++engine->searches % SEARCHES_PER_TRIM != 0 ? keep : LEAST_SCRATCH);
	}
	return status;
}

static SurgeStatus
search(SurgeEngine *engine, int k, bool centred)
{
	State *state = engine->state;
	SurgeView *view = &engine->view;
	bool exact = state->spec.method == SURGE_EXACT;
	SurgeStatus status = surge_winners_begin(&view->winners, k);

	if (status != SURGE_OK)
		return status;
	status = exact ? search_exactly(engine, k, centred) : surge_grid_rank(view, k);
	surge_winners_end(&view->winners, k, status == SURGE_OK);
	if (status != SURGE_OK)
		return status;

	for (SurgeWinner *winner = view->winners.list;
		 winner < view->winners.list + state->winners.found; winner++)
		if (!winner->reported)
		{
			SurgeTotals totals = surge_sums_totals(&winner->sums);

			surge_space_report(&view->layers[winner->layer].space, &state->spec, &winner->box,
							   &totals, &winner->region);
			winner->reported = true;
		}
	state->centred = centred || !exact;
	return SURGE_OK;
}

/* Free what a large k has left behind. */
static SURGE_APART SurgeStatus
forget_ranks(SurgeEngine *engine)
{
	const State *state = engine->state;
	int64_t kept = surge_smaller(state->winners.found, state->winners.small_most);
	double score =
		kept > 0 ? surge_sums_score(&engine->view.winners.list[kept - 1].sums, &engine->view.scorer)
				 : 0;

	for (int i = 0; state->spec.method == SURGE_EXACT && i < state->nlayers; i++)
		surge_exact_forget(&engine->layers[i], score);
	surge_view_trim(&engine->view, 0);
	return surge_winners_shrink(&engine->view.winners);
}

/* Make the first winners the answer, and count them. */
static inline SurgeStatus
find_winners(SurgeEngine *engine, int k, bool centred, int *found)
{
	State *state = engine->state;
	SurgeStatus status = SURGE_OK;

	*found = 0;
	if (k <= 0)
		return SURGE_OK;
	if (surge_winners_oversized(&state->winners, k) && forget_ranks(engine) != SURGE_OK)
		return SURGE_NO_MEMORY;
	if (k > state->winners.valid_to || (centred && !state->centred))
		status = search(engine, k, centred);
	if (status == SURGE_OK)
		*found = k < state->winners.found ? k : state->winners.found;
	return status;
}

SurgeStatus
surge_engine_scores(SurgeEngine *engine, int k, double *scores, int *found)
{
	SurgeStatus status = find_winners(engine, k, false, found);

	for (int i = 0; i < *found; i++)
		scores[i] = engine->view.winners.list[i].region.score;
	return status;
}

SurgeStatus
surge_engine_top(SurgeEngine *engine, int k, SurgeRegion *regions, int *found)
{
	SurgeStatus status = find_winners(engine, k, true, found);

	for (int i = 0; i < *found; i++)
		regions[i] = engine->view.winners.list[i].region;
	return status;
}
