/*
 * exact_rank.c
 *		The greedy top k.  For each rank: search cells, highest bound first, until none can beat the
 *		best box so far; take that box; and mask the cells around it.
 */
#include "engine/exact/exact.h"

#include "engine/exact/centre.h"
#include "engine/exact/exclude.h"
#include "engine/exact/tile_search.h"

typedef struct Search
{
	SurgeView *view;
	SurgeExclusion exclusion;
	SurgeBest best;
} Search;

/* The variant in force, which is a new bare one if there was none.  NULL if memory is refused. */
static SurgeVariant *
obtain_variant(const Search *search, SurgeCell *cell)
{
	SurgeVariant *variant = surge_variant_in_force(search->view, cell);

	return variant != NULL ? variant : surge_variant_add(&search->view->work.host, cell, NULL, 0);
}

static inline bool
is_candidate(const SurgeVariant *variant, const SurgeBox *box)
{
	return variant->candidate.box.width != 0 && surge_box_same(&variant->candidate.box, box);
}

static inline void
offer_candidate(Search *search, const SurgeVariant *variant)
{
	const SurgeCandidate *candidate = &variant->candidate;
	double score = surge_sums_score(&candidate->sums, &search->view->rates);

	if (score > search->best.to_beat)
		surge_best_take(&search->best, score,
						(SurgeCorner){candidate->box.west, candidate->box.south});
}

/* Make a box the candidate of the variant in force in its cell.  NULL if memory is refused. */
static SurgeVariant *
nominate(const Search *search, SurgeCell *cell, const SurgeBox *box)
{
	SurgeView *view = search->view;
	SurgeVariant *variant = obtain_variant(search, cell);
	SurgeRectSet set = {.range = {{box->west, box->west + 1, box->width},
								  {box->south, box->south + 1, view->space.height}}};
	SurgeSiteSource source = surge_variant_source(variant);

	if (variant == NULL || is_candidate(variant, box))
		return variant;
	surge_tile_focus(&view->work.host, variant->tile, (SurgeCorner){box->west, box->south},
					 &source);
	variant->candidate = (SurgeCandidate){.box = *box};
	return surge_gather(view, &source, &set, &variant->candidate.sums, NULL) == SURGE_OK ? variant
																						 : NULL;
}

/* Bring a cell's bound down to where it cannot beat the best, which may be found there. */
static SurgeStatus
search_cell(Search *search, SurgeCell *cell, SurgeVariant *variant)
{
	SurgeView *view = search->view;
	SurgeRange range = surge_cell_range(view, cell);
	SurgeSiteSource source = surge_variant_source(variant);
	SurgeHandle tile = variant != NULL ? variant->tile : 0;
	SurgePair peak;
	SurgeStatus status =
		surge_tile_search(view, &tile, &source, &range, cell->record.count, &search->best, &peak);

	if (variant == NULL && tile != 0 && (variant = obtain_variant(search, cell)) == NULL)
	{
		surge_tile_release(&view->work.host, tile);
		return SURGE_NO_MEMORY;
	}
	if (variant != NULL)
	{
		variant->tile = tile;
		variant->idle = 0;
	}
	if (status == SURGE_OK)
		*surge_variant_bound(cell, variant) =
			surge_pair_score(surge_pair_max(peak, surge_pair_both(0)));
	return status;
}

/* Starting from the old winners' scores saves refining cells that they will beat anyway. */
static void
start_rank(Search *search)
{
	SurgeView *view = search->view;
	const SurgeWinnersState *winners = view->winners.state;

	search->best = (SurgeBest){0};
	for (int place = winners->found; place < winners->count && place < winners->found + 3; place++)
	{
		uint32_t number;
		const SurgeCell *cell = surge_cell_of(view, &view->winners.list[place].box, &number);
		const SurgeVariant *variant =
			cell != NULL ? surge_variant_in_force(search->view, cell) : NULL;

		if (variant != NULL)
			offer_candidate(search, variant);
		if (surge_ranking_highest(&view->cells.ranking) <= search->best.to_beat)
			break;
	}
}

static SurgeStatus
find_best(Search *search)
{
	SurgeView *view = search->view;
	SurgeRanking *ranking = &view->cells.ranking;

	start_rank(search);
	while (!surge_work_interrupted(&view->work, 16))
	{
		uint32_t number;
		SurgeCell *cell;
		SurgeVariant *variant;

		if (surge_ranking_highest(ranking) <= search->best.to_beat)
			return SURGE_OK;
		number = surge_ranking_first(ranking);
		cell = surge_cell_map_record(&view->cells, number);
		variant = surge_variant_in_force(search->view, cell);
		if (variant != NULL)
			offer_candidate(search, variant);

		/* A key that is higher than the bound was merely out of date. */
		if (*surge_variant_bound(cell, variant) >= surge_ranking_highest(ranking) &&
			*surge_variant_bound(cell, variant) > search->best.to_beat)
		{
			SurgeStatus status = search_cell(search, cell, variant);

			if (status != SURGE_OK)
				return status;
		}
		surge_ranking_set(ranking, number, *surge_variant_bound(cell, variant));
	}
	return SURGE_INTERRUPTED;
}

/* Give the rank to the first old winner that ties with the best, or else to the best. */
static SurgeStatus
choose_winner(Search *search, SurgeWinner **winner, SurgeVariant **variant)
{
	SurgeView *view = search->view;
	SurgeWinners *winners = &view->winners;
	double tie = search->best.score * (1 - 2 * SURGE_TIE);
	uint32_t number;
	SurgeBox box;

	for (int place = winners->state->found; place < winners->state->count; place++)
	{
		SurgeCell *cell = surge_cell_of(view, &winners->list[place].box, &number);

		view->work.steps += 8;
		if (cell == NULL || surge_ranking_key(&view->cells.ranking, number) < tie)
			continue;
		*variant = nominate(search, cell, &winners->list[place].box);
		if (*variant == NULL)
			return SURGE_NO_MEMORY;
		if (surge_sums_score(&(*variant)->candidate.sums, &view->rates) >= tie)
		{
			*winner = surge_winners_keep(winners, place);
			return SURGE_OK;
		}
	}
	box = surge_box_at(view, search->best.corner);
	*winner = surge_winners_insert(winners, &box);
	*variant = nominate(search, surge_cell_of(view, &box, &number), &box);
	return *variant != NULL ? SURGE_OK : SURGE_NO_MEMORY;
}

/* The centred box becomes the candidate, so that the sums that are kept are those of the box shown.
 */
static SurgeStatus
centre_winner(const Search *search, SurgeWinner *winner, SurgeVariant *variant)
{
	SurgeCandidate moved;
	uint32_t number;
	SurgeStatus status = surge_centre_winner(search->view, winner, variant, &moved);

	if (status != SURGE_OK || moved.box.width == 0)
		return status;
	variant = obtain_variant(search, surge_cell_of(search->view, &moved.box, &number));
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
	surge_winner_set_sums(winner, &variant->candidate.sums);
	if (centred)
		status = centre_winner(search, winner, variant);
	if (status == SURGE_OK && search->view->winners.state->found < k)
		status = surge_exclude(&search->exclusion, &winner->box);
	return status;
}

SurgeStatus
surge_exact_rank(SurgeView *view, int k, bool centred)
{
	Search search = {.view = view, .exclusion = {.view = view}};
	SurgeStatus status = SURGE_OK;

	++*view->round;
	while (status == SURGE_OK && view->winners.state->found < k)
	{
		status = find_best(&search);
		if (status != SURGE_OK || search.best.score == 0)
			break;
		status = fill_rank(&search, k, centred);
	}
	view->winners.state->floor = search.best.to_beat;
	surge_exclusion_end(&search.exclusion);
	return status;
}
