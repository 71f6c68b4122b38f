/*
 * search_test.c
 *		The bounds that a corner search leaves, against plain sums at every corner.
 */
#include "check.h"
#include "engine/search/corner_search.h"
#include "test_host.h"

/* What the rectangles that cover one corner add up to. */
static SurgePair
value_at(const SurgeRectSet *set, int64_t west, int64_t south)
{
	SurgePair value = set->base;

	for (size_t i = 0; i < set->nrects; i++)
		if (set->rects.x[i] >= west && set->rects.x[i] < west + set->corners.x.length &&
			set->rects.y[i] >= south && set->rects.y[i] < south + set->corners.y.length)
			value += surge_set_value(set, i);
	return value;
}

/* An answer shows only the bounds near the best score.  This tries each, at every corner. */
static void
check_bounds(const SurgeRectSet *set, const SurgeMesh *mesh, const SurgeBest *best)
{
	SurgePair at_best = value_at(set, best->corner.west, best->corner.south);

	for (int64_t west = 0; west < set->corners.x.high; west++)
		for (int64_t south = 0; south < set->corners.y.high; south++)
		{
			SurgePair value = value_at(set, west, south);
			SurgePair bound = surge_mesh_row(
				mesh,
				(int) surge_binning_part(&mesh->y, south))[surge_binning_part(&mesh->x, west)];

			CHECK(value[0] <= bound[0] + fmax(1e-9, -1e-13 * value[0]));
			CHECK(value[1] <= bound[1] + 1e-9);
			CHECK(surge_scorer_score(best->scorer, value) <= best->seen);
		}
	CHECK(best->seen <= best->to_beat);
	CHECK(best->score == 0 || surge_scorer_score(best->scorer, at_best) == best->score);
}

static void
test_bounds(void)
{
	const size_t nrects = random_below(400);
	SurgeBuffer rects = {0};
	SurgePair bounds[SURGE_MAX_COARSE_PARTS * SURGE_MAX_COARSE_PARTS];
	uint64_t settled[SURGE_SETTLED_WORDS] = {0};
	SurgeBuffer lines[2] = {{0}};
	SurgeScorer scorer;
	SurgeSpec spec = {
		.window = 1, .past_window = 4, .score = (SurgeScoreKind) random_below(2), .tolerance = 2};
	SurgeRectSet set = {
		.corners = {{0, random_between(1, 200), 200}, {0, random_between(1, 40), 40}},
		.base = {1, spec.score == SURGE_SCORE_BURST}};
	SurgeMesh mesh = {surge_binning_plan(set.corners.x, (int) random_between(1, 12)),
					  surge_binning_plan(set.corners.y, (int) random_between(1, 12)), bounds,
					  settled};
	SurgeBest best = {.scorer = &scorer};
	SurgeWork work = {0};
	SurgeSearcher searcher = {.work = &work};
	bool only_losses = one_in(4); /* one of them so large that the base is below its last digit */
	TestHost host;

	test_host_start(&host);
	work.host = host.host;
	surge_scorer_init(&scorer, &spec);
	CHECK(surge_set_reserve(&host.host, &rects, &set, nrects));
	while (set.nrects < nrects)
	{
		SurgeRect rect = {random_below(one_in(2) ? 8 : set.corners.x.high + 199),
						  random_below(set.corners.y.high + 39),
						  {(double) random_between(-9, 9), (double) random_below(3)}};

		rect.value[1] *= scorer.curved ? -1 : 1;
		if (only_losses)
			rect.value[0] = set.nrects == 0 ? -0x1p60 : fmin(rect.value[0], 0) / 1024;
		surge_set_add(&set, rect);
	}
	CHECK(surge_binning_draw(&host.host, &lines[SURGE_X], &mesh.x, SURGE_X, &set, NULL));
	CHECK(surge_binning_draw(&host.host, &lines[SURGE_Y], &mesh.y, SURGE_Y, &set, NULL));
	for (size_t part = 0; part < lengthof(bounds); part++)
		bounds[part] = surge_pair_both(-SURGE_NOWHERE);
	CHECK(surge_corner_search_section(&searcher, &set, &best, &mesh,
									  (SurgeSection){0, 0, mesh.x.nparts, mesh.y.nparts}) ==
		  SURGE_OK);
	surge_mesh_close(&mesh, &best);
	check_bounds(&set, &mesh, &best);

	surge_searcher_trim(&searcher, 0);
	surge_buffer_trim(&host.host, &rects, 0);
	surge_buffer_trim(&host.host, &lines[SURGE_X], 0);
	surge_buffer_trim(&host.host, &lines[SURGE_Y], 0);
	test_host_finish(&host);
}

const Test search_tests[] = {
	{"search: the bounds hold at every corner", test_bounds, 60},
	{NULL, NULL, 0},
};
