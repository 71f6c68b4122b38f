/*
 * exact_rank.c
 *		The greedy top k.  For each rank: search cells, highest bound first, until none can beat the
 *		best box so far; take that box; and mask the cells around it.
 */
#include "engine/exact/exact.h"

#include "engine/exact/centre.h"
#include "engine/exact/exclude.h"
#include "engine/exact/journal.h"
#include "engine/exact/targets.h"
#include "engine/exact/tile_search.h"

/* A smaller size is searched from this far below the best score, since it wins a tie. */
#define TIE_MARGIN 1e-9

/* How many old winners give a rank its first score to beat. */
#define OLD_WINNERS_TRIED 3

typedef struct Search
{
	SurgeView *view;
	SurgeExclusion exclusion;

	/* The best box of the rank so far.  Its score comes from exact sums. */
	double score;
	SurgeLayer *layer;
	SurgeBox box;
} Search;

/* The variant in force, which is a new bare one if there was none.  NULL if memory is refused. */
static SurgeVariant *
obtain_variant(const SurgeLayer *layer, SurgeCell *cell)
{
	return surge_variant_in_force(layer, surge_journal_obtain(layer, cell));
}

/* Make a box the candidate of the variant in force in its cell.  NULL if memory is refused. */
static SurgeVariant *
set_candidate(SurgeLayer *layer, SurgeCell *cell, const SurgeBox *box)
{
	SurgeRectSet set = {.corners = {{box->west, box->west + 1, box->width},
									{box->south, box->south + 1, box->height}}};
	SurgeVariant *variant;

	if (surge_cell_is_lone(cell) && surge_cell_surround(layer, cell) != SURGE_OK)
		return NULL;
	variant = obtain_variant(layer, cell);
	if (variant == NULL || surge_box_same(&variant->candidate.box, box))
		return variant;
	variant->candidate = (SurgeCandidate){.box = *box, .score = -1};
	if (surge_gather(layer, surge_variant_mask(variant), &set, &variant->candidate.sums) !=
		SURGE_OK)
		return NULL;
	return variant;
}

/* Take a candidate if it beats the best, or ties with it and is smaller. */
static inline void
offer(Search *search, SurgeLayer *layer, SurgeCandidate *candidate)
{
	double score = surge_candidate_score(layer->scorer, candidate);

	if (score > search->score * (layer < search->layer ? 1 - SURGE_TIE / 8 : 1 + SURGE_TIE))
	{
		search->score = score;
		search->layer = layer;
		search->box = candidate->box;
	}
}

/* The score that a search of a layer starts from. */
static inline double
floor_of(const Search *search, const SurgeLayer *layer)
{
	return search->score * (layer < search->layer ? 1 - TIE_MARGIN : 1);
}

static void
set_bounds(const SurgeScorer *scorer, SurgeCell *cell, SurgeVariant *variant, const SurgePeak *peak)
{
	*surge_variant_linear_bound(cell, variant) = surge_scorer_linear_bound(scorer, peak);
	if (variant != NULL)
	{
		variant->idle = 0;
		variant->peak = *peak;
		variant->gained = surge_pair_both(0);
	}
}

/*
 * Bring a cell's bound down to where it cannot beat the best, which may be found there.  If there
 * is a tile, it is up to date, and the peak has its highest bounds.
 */
static SurgeStatus
search_cell(SurgeLayer *layer, SurgeCell *cell, SurgeVariant *variant, SurgeBest *best,
			SurgePeak *peak)
{
	SurgeHandle tile = variant != NULL ? variant->tile : 0;
	SurgeStatus status =
		surge_tile_search(layer, cell, &tile, surge_variant_mask(variant), best, peak);

	if (variant != NULL || tile != 0 ||
		(status == SURGE_OK && surge_scorer_linear_bound(layer->scorer, peak) > best->seen))
	{
		SurgeJournal *journal = surge_journal_obtain(layer, cell);

		if (journal == NULL)
		{
			surge_tile_release(layer->host, &tile);
			return SURGE_NO_MEMORY;
		}
		variant = variant != NULL ? variant : &journal->bare;
		variant->tile = tile;
		variant->ntaken = journal->count;
		if (journal->bare.next == 0)
			surge_journal_empty(layer->host, journal);
	}
	if (status == SURGE_OK)
		set_bounds(layer->scorer, cell, variant, peak);
	return status;
}

/*
 * Make a cell's bound tighter.  Where news alone does that, the search waits until the cell comes
 * first again, since the cells before it may raise the score to beat.
 */
static SurgeStatus
visit_cell(SurgeLayer *layer, SurgeCell *cell, const SurgeJournal *journal, SurgeVariant *variant,
		   SurgeBest *best, double *bound)
{
	const bool news = variant != NULL && (variant->tile == 0 || variant->ntaken < journal->count);
	SurgePeak peak = {{0, 0}, 0};
	SurgeStatus status = SURGE_OK;

	if (variant != NULL && variant->tile != 0)
		status = surge_variant_catch_up(layer, journal, variant, &peak.sums);
	else if (variant != NULL && variant->nmask > 0)
		status = surge_variant_inherit(layer, cell, journal, variant, &peak.sums);
	if (status != SURGE_OK)
		return status;

	peak.score = surge_scorer_ceiling(layer->scorer, peak.sums);
	if (news && peak.score > best->to_beat && peak.score < *bound)
		set_bounds(layer->scorer, cell, variant, &peak);
	else
		status = search_cell(layer, cell, variant, best, &peak);
	*bound = peak.score;
	return status;
}

/* Search a layer's cells, highest priority first, until none can beat the best. */
static SurgeStatus
search_cells(SurgeLayer *layer, SurgeBest *best)
{
	SurgeRanking *ranking = &layer->cells.ranking;

	while (surge_ranking_highest(ranking) > best->to_beat)
	{
		uint32_t number = surge_ranking_first(ranking);
		SurgeCell *cell = surge_cell_map_record(&layer->cells, number);
		SurgeJournal *journal = surge_cell_journal(layer, cell);
		SurgeVariant *variant = surge_variant_in_force(layer, journal);
		SurgeCandidate *candidate = variant != NULL ? &variant->candidate : NULL;
		double bound;

		if (surge_work_interrupted(&layer->view->work, 16))
			return SURGE_INTERRUPTED;
		bound = surge_variant_bound(layer->scorer, cell, variant);
		if (bound > best->to_beat && candidate != NULL &&
			surge_candidate_score(layer->scorer, candidate) > best->to_beat)
			surge_best_take(best, candidate->score,
							(SurgeCorner){candidate->box.west, candidate->box.south});

		/* A priority that is higher than the bound was merely out of date. */
		if (bound >= surge_ranking_highest(ranking) && bound > best->to_beat)
		{
			SurgeStatus status = surge_cell_is_lone(cell)
									 ? surge_cell_surround(layer, cell)
									 : visit_cell(layer, cell, journal, variant, best, &bound);

			if (status != SURGE_OK)
				return status;
		}
		surge_ranking_set(ranking, number, bound);
	}
	return SURGE_OK;
}

/* Searches add up in float8.  What they find is judged by its exact sums, so that sizes can tie. */
static SurgeStatus
search_layer(Search *search, SurgeLayer *layer)
{
	double floor = floor_of(search, layer);
	SurgeBest best = {.scorer = layer->scorer};
	SurgeVariant *variant;
	SurgeStatus status;
	SurgeBox box;
	uint32_t number;

	surge_best_take(&best, floor, (SurgeCorner){0, 0});
	status = search_cells(layer, &best);
	if (status != SURGE_OK || best.score == floor)
		return status;
	box = surge_box_at(layer, best.corner);
	variant = set_candidate(layer, surge_cell_of(layer, &box, &number), &box);
	if (variant == NULL)
		return SURGE_NO_MEMORY;
	offer(search, layer, &variant->candidate);
	return SURGE_OK;
}

/* Starting from the old winners' scores saves searching cells that they will beat anyway. */
static void
start_rank(Search *search)
{
	SurgeView *view = search->view;
	const SurgeWinnersState *winners = view->winners.state;
	int end = (int) surge_smaller(winners->count, winners->found + OLD_WINNERS_TRIED);

	search->score = 0;
	search->layer = view->layers;
	for (int place = winners->found; place < end; place++)
	{
		const SurgeWinner *old = &view->winners.list[place];
		SurgeLayer *layer = &view->layers[old->layer];
		uint32_t number;
		const SurgeCell *cell = surge_cell_of(layer, &old->box, &number);
		SurgeVariant *variant =
			cell != NULL ? surge_variant_in_force(layer, surge_cell_journal(layer, cell)) : NULL;

		if (variant != NULL)
			offer(search, layer, &variant->candidate);
		if (surge_ranking_highest(&surge_view_first_layer(view)->cells.ranking) <=
			search->score * (1 + SURGE_TIE))
			break;
	}
}

static SurgeStatus
find_best(Search *search)
{
	SurgeView *view = search->view;
	SurgeStatus status = surge_work_interrupted(&view->work, 16) ? SURGE_INTERRUPTED : SURGE_OK;

	start_rank(search);
	for (int i = 0; i < view->nlayers && status == SURGE_OK; i++)
		status = search_layer(search, &view->layers[i]);
	return status;
}

/* Give the rank to the first old winner of that size that ties, or else to the best box. */
static SurgeStatus
choose_winner(Search *search, SurgeWinner **winner, SurgeVariant **variant)
{
	SurgeLayer *layer = search->layer;
	SurgeWinners *winners = &search->view->winners;
	int size = (int) (layer - search->view->layers);
	double tie = search->score * (1 - 2 * SURGE_TIE);
	uint32_t number;

	for (int place = winners->state->found; place < winners->state->count; place++)
	{
		const SurgeWinner *old = &winners->list[place];
		SurgeCell *cell = old->layer == size ? surge_cell_of(layer, &old->box, &number) : NULL;

		search->view->work.steps += 8;
		if (cell == NULL || surge_ranking_priority(&layer->cells.ranking, number) < tie)
			continue;
		*variant = set_candidate(layer, cell, &old->box);
		if (*variant == NULL)
			return SURGE_NO_MEMORY;
		if (surge_candidate_score(layer->scorer, &(*variant)->candidate) >= tie)
		{
			*winner = surge_winners_keep(winners, place);
			return SURGE_OK;
		}
	}
	*winner = surge_winners_insert(winners, size, &search->box);
	*variant = set_candidate(layer, surge_cell_of(layer, &search->box, &number), &search->box);
	return *variant != NULL ? SURGE_OK : SURGE_NO_MEMORY;
}

/* The centred box becomes the candidate, so that the sums kept are those of the box shown. */
static SurgeStatus
centre_winner(SurgeLayer *layer, SurgeWinner *winner, SurgeVariant *variant)
{
	SurgeCandidate moved;
	uint32_t number;
	SurgeStatus status = surge_centre_winner(layer, winner, variant, &moved);

	if (status != SURGE_OK || moved.box.width == 0)
		return status;
	variant = obtain_variant(layer, surge_cell_of(layer, &moved.box, &number));
	if (variant == NULL)
		return SURGE_NO_MEMORY;
	variant->candidate = moved;
	return SURGE_OK;
}

static SurgeStatus
fill_rank(Search *search, int k, bool centred)
{
	SurgeWinner *winner;
	SurgeVariant *variant;
	SurgeStatus status = choose_winner(search, &winner, &variant);

	if (status != SURGE_OK)
		return status;
	variant->idle = 0;
	variant->candidate.won = *search->view->serial;
	surge_winner_set_sums(winner, &variant->candidate.sums);
	if (centred)
		status = centre_winner(search->layer, winner, variant);
	if (status == SURGE_OK && search->view->winners.state->found < k)
		status = surge_exclude(&search->exclusion, winner);
	return status;
}

SurgeStatus
surge_exact_rank(SurgeView *view, int k, bool centred)
{
	Search search = {.view = view, .exclusion = {.view = view}, .layer = view->layers};
	SurgeStatus status = SURGE_OK;

	++*view->serial;
	while (status == SURGE_OK && view->winners.state->found < k)
	{
		status = find_best(&search);
		if (status != SURGE_OK || search.score == 0)
			break;
		status = fill_rank(&search, k, centred);
	}
	for (SurgeLayer *layer = view->layers; layer < view->layers + view->nlayers; layer++)
		layer->state->floor = floor_of(&search, layer) * (1 + SURGE_TIE);
	surge_exclusion_end(&search.exclusion);
	return status;
}
