/*
 * solve_test.c
 *		surge_solve() against the oracle, and the grids against their guarantee.
 */
#include <stdlib.h>

#include "check.h"
#include "engine/solve/solve.h"
#include "scenario.h"
#include "test_host.h"

static void
shuffle(Fact *facts, size_t count)
{
	for (size_t i = count; i > 1; i--)
	{
		size_t j = (size_t) random_below((int64_t) i);
		Fact fact = facts[j];

		facts[j] = facts[i - 1];
		facts[i - 1] = fact;
	}
}

/* The answer is right, and in another order the same rows give the very same answer. */
static void
solve_and_judge(Scenario scenario, size_t count, int k)
{
	Fact *facts = scenario_rows(&scenario, count);
	SurgeRegion regions[MAX_TEST_K];
	SurgeRegion again[MAX_TEST_K];
	int found = solve_facts(&scenario.spec, facts, count, 0, k, regions);

	oracle_judge(&scenario.spec, facts, count, 0, k, regions, found);
	shuffle(facts, count);
	CHECK(solve_facts(&scenario.spec, facts, count, 0, k, again) == found);
	CHECK(same_regions(regions, again, found));
	free(facts);
}

static void
test_few_rows(void)
{
	solve_and_judge(scenario_make(SURGE_EXACT, 6), (size_t) random_below(60), MAX_TEST_K);
}

static void
test_many_rows(void)
{
	solve_and_judge(scenario_make(SURGE_EXACT, 4), (size_t) random_between(100, 1500), 3);
}

static Scenario
either_score(SurgeMethod method, int boxes)
{
	return one_in(2) ? scenario_make(method, boxes) : scenario_make_surprise(method, boxes);
}

static void
test_few_surprises(void)
{
	SurgeMethod method = one_in(2) ? SURGE_EXACT : (SurgeMethod) random_below(3);

	solve_and_judge(scenario_make_surprise(method, 6), (size_t) random_below(60), MAX_TEST_K);
}

static void
test_many_surprises(void)
{
	solve_and_judge(scenario_make_surprise(SURGE_EXACT, 4), (size_t) random_between(100, 1500), 3);
}

/* Given its own first ranks, or a least score that is reached, the solver gives the same answer. */
static void
test_rest_and_score(void)
{
	Scenario scenario = either_score((SurgeMethod) random_below(3), 6);
	size_t count = (size_t) random_below(200);
	Fact *facts = scenario_rows(&scenario, count);
	SurgeRow *rows = rows_of(facts, count);
	SurgeRegion whole[MAX_TEST_K];
	SurgeRegion regions[MAX_TEST_K];
	int nwhole = solve_facts(&scenario.spec, facts, count, 0, MAX_TEST_K, whole);
	int found = (int) random_below(nwhole + 1);
	double best = nwhole > 0 ? whole[0].score : 0;
	double score;
	TestHost host;

	test_host_start(&host);
	for (int rank = 0; rank < found; rank++)
		regions[rank] = whole[rank];
	CHECK(surge_solve_rest(&host.host, &scenario.spec, rows, count, 0, MAX_TEST_K, regions,
						   &found) == SURGE_OK);
	CHECK(found == nwhole && same_regions(regions, whole, found));

	CHECK(surge_solve_score(&host.host, &scenario.spec, rows, count, 0, best, &score) == SURGE_OK);
	CHECK(score == best);
	CHECK(surge_solve_score(&host.host, &scenario.spec, rows, count, 0, 2 * best, &score) ==
		  SURGE_OK);
	CHECK(score == best || score == 0);
	test_host_finish(&host);
	free(rows);
	free(facts);
}

/* Every box ties at no excess.  That must not make the sweep score them all. */
static void
test_no_excess(void)
{
	SurgeSpec spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0, SURGE_EXACT);
	size_t count = 40000;
	Fact *facts = must_allocate(count, sizeof(Fact));
	SurgeRegion region;
	SurgeRow *rows;
	TestHost host;
	int found;

	spec.score = SURGE_SCORE_SURPRISE;
	spec.tolerance = 1;
	spec.past_window = 3 * spec.window;
	for (size_t i = 0; i < count; i += 2)
	{
		facts[i] = make_fact(0, random_below(2 * BILLION), random_below(2 * BILLION), BILLION);
		facts[i + 1] = make_fact(-spec.window, facts[i].x, facts[i].y, 3 * BILLION);
	}
	rows = rows_of(facts, count);
	test_host_start(&host);
	CHECK(surge_solve(&host.host, &spec, rows, count, 0, 1, &region, &found) == SURGE_OK);
	CHECK(found == 0);
	CHECK_THAT(host.polls < 1000, "%ld polls", host.polls);
	test_host_finish(&host);
	free(rows);
	free(facts);
}

/* Rows so many and so even that no bound rules any out, and whole ranges must be swept. */
static void
test_even_lines(void)
{
	static const int64_t directions[][2] = {{1, 0}, {0, 1}, {1, 1}, {1, -1}};
	const int64_t *direction = ONE_OF(directions);
	SurgeSpec spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, SURGE_EXACT);
	int64_t start = one_in(2) ? 0 : random_below(BILLION);
	int64_t places = random_between(20, 60);
	size_t count = 60000;
	Fact *facts = must_allocate(count, sizeof(Fact));
	SurgeRegion regions[3];

	spec.score = one_in(2) ? SURGE_SCORE_BURST : SURGE_SCORE_SURPRISE;
	spec.tolerance = 1;
	for (size_t i = 0; i < count; i++)
	{
		int64_t along = (int64_t) i % places * (BILLION / 20);
		bool past = (int64_t) i / places % 3 == 0;

		facts[i] = make_fact(past ? -spec.window : 0, start + along * direction[0],
							 start + along * direction[1], BILLION);
	}
	oracle_judge(&spec, facts, count, 0, 3, regions,
				 solve_facts(&spec, facts, count, 0, 3, regions));
	free(facts);
}

static void
test_grids(void)
{
	solve_and_judge(scenario_make(one_in(2) ? SURGE_GRID : SURGE_MULTIGRID, 6),
					(size_t) random_below(60), MAX_TEST_K);
}

static double
top_score(SurgeSpec spec, SurgeMethod method, const Fact *facts, size_t count)
{
	SurgeRegion region;

	spec.method = method;
	return solve_facts(&spec, facts, count, 0, 1, &region) == 1 ? region.score : 0;
}

static void
test_guarantee(void)
{
	Scenario scenario = scenario_make(SURGE_GRID, 2);
	size_t count = (size_t) random_between(1, 30);
	Fact *facts = scenario_rows(&scenario, count);
	double least = (1 - scenario.spec.alpha) / 4 * oracle_best(&scenario.spec, facts, count, 0);
	double grid = top_score(scenario.spec, SURGE_GRID, facts, count);

	CHECK(grid >= least || nearly(grid, least));
	CHECK(top_score(scenario.spec, SURGE_MULTIGRID, facts, count) >= grid);
	free(facts);
}

/* The guarantee's reason: rows all over any box, in one grid, fall in at most four cells. */
static void
test_four_cells(void)
{
	Scenario scenario = scenario_make(SURGE_GRID, 2);
	Fact corner = scenario_row(&scenario, 0);
	SurgeSpec *spec = &scenario.spec;
	int64_t width = oracle_width(&spec->size, corner.y);
	int64_t height = oracle_height(&spec->size);
	Fact facts[64];
	SurgeRegion cells[5];
	size_t count = 0;

	if (spec->size.unit == SURGE_PLANE)
		return;
	spec->area.bounded = false;
	for (int64_t i = 0; i < 64; i++)
	{
		int64_t x = corner.x + (width - 1) * (i / 2) / 31;
		int64_t y = corner.y + (height - 1) * (i % 2);

		if (y <= 90 * BILLION && (x % (360 * BILLION) != 0 || y != 0))
			facts[count++] = make_fact(0, x >= 180 * BILLION ? x - 360 * BILLION : x, y, BILLION);
	}
	CHECK(solve_facts(spec, facts, count, 0, 5, cells) <= 4);
	CHECK(4 * cells[0].score >= (double) count);
}

/* Four current rows round a corner of the grid, and a past row at the far corner of each cell. */
static void
test_tight_example(void)
{
	SurgeSpec spec =
		make_spec((SurgeSize){SURGE_PLANE, 10, 10}, (double) random_below(100) / 100, SURGE_GRID);
	Fact facts[8];

	for (int i = 0; i < 4; i++)
	{
		int64_t x = i % 2 == 0 ? BILLION : -BILLION;
		int64_t y = i / 2 == 0 ? BILLION : -BILLION;

		facts[i] = make_fact(0, x, y, BILLION);
		facts[i + 4] = make_fact(-spec.window, 9 * x, 9 * y, BILLION);
	}
	CHECK(top_score(spec, SURGE_EXACT, facts, 8) == 4);
	CHECK(top_score(spec, SURGE_GRID, facts, 8) == 1 - spec.alpha);
}

/* The heaviest rows, and the longest and shortest windows, overflow nothing. */
static void
test_limits(void)
{
	SurgeSpec spec =
		make_spec((SurgeSize){SURGE_PLANE, 1e9, 1e9}, 0.5, (SurgeMethod) random_below(3));
	int64_t at = one_in(2) ? SURGE_MAX_TIME : SURGE_MAX_WINDOW - SURGE_MAX_TIME;
	size_t count = 20000;
	Fact *facts = must_allocate(count, sizeof(Fact));
	SurgeRegion regions[3];

	spec.score = one_in(2) ? SURGE_SCORE_BURST : SURGE_SCORE_SURPRISE;
	spec.tolerance = one_in(2) ? 1 : 1e6;
	spec.window = spec.past_offset = one_in(2) ? SURGE_MAX_WINDOW : 1;
	spec.past_window = one_in(2) ? SURGE_MAX_WINDOW : 1;
	if (spec.method != SURGE_EXACT)
		count = 100;
	for (size_t i = 0; i < count; i++)
		facts[i] =
			make_fact(one_in(3) ? at - spec.window : at, random_between(-1, 1) * BILLION * BILLION,
					  random_between(-1, 1) * BILLION * BILLION, BILLION * BILLION);
	facts[0].row.ts = -SURGE_MAX_TIME;
	oracle_judge(&spec, facts, count, at, 3, regions,
				 solve_facts(&spec, facts, count, at, 3, regions));
	free(facts);
}

static void
test_largest_k(void)
{
	SurgeSpec spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, (SurgeMethod) random_below(3));
	Fact facts[SURGE_MAX_K + 1];
	SurgeRegion regions[SURGE_MAX_K];

	for (int64_t i = 0; i <= SURGE_MAX_K; i++)
		facts[i] = make_fact(0, i % 40 * 2 * BILLION, i / 40 * 2 * BILLION, (i + 1) * BILLION);
	CHECK(solve_facts(&spec, facts, lengthof(facts), 0, SURGE_MAX_K, regions) == SURGE_MAX_K);
	for (int rank = 0; rank < SURGE_MAX_K; rank++)
		CHECK(regions[rank].score == SURGE_MAX_K + 1 - rank);
}

/* Fail each allocation in turn, or each poll, until a call gets through and is right. */
static void
solve_through_failures(size_t count, SurgeStatus failure)
{
	Scenario scenario = either_score(one_in(3) ? SURGE_MULTIGRID : SURGE_EXACT, 3);
	Fact *facts = scenario_rows(&scenario, count);
	SurgeRow *rows = rows_of(facts, count);
	SurgeRegion expected[3];
	SurgeRegion regions[3];
	int nexpected = solve_facts(&scenario.spec, facts, count, 0, 3, expected);
	SurgeStatus status = failure;
	int found = 0;

	for (long nth = 1; status != SURGE_OK; nth++)
	{
		TestHost host;

		check_note("failure %ld", nth);
		test_host_start(&host);
		*(failure == SURGE_NO_MEMORY ? &host.refuse_at : &host.interrupt_at) = nth;
		status = surge_solve(&host.host, &scenario.spec, rows, count, 0, 3, regions, &found);
		CHECK(status == ((failure == SURGE_NO_MEMORY ? host.allocations : host.polls) >= nth
							 ? failure
							 : SURGE_OK));
		CHECK(status != SURGE_OK || nth > 1);
		test_host_finish(&host);
	}
	CHECK(found == nexpected && same_regions(regions, expected, found));
	free(rows);
	free(facts);
}

static void
test_refused_memory(void)
{
	solve_through_failures(600, SURGE_NO_MEMORY);
}

static void
test_interrupts(void)
{
	solve_through_failures(60000, SURGE_INTERRUPTED);
}

/* Lone rows are queued late, and must still win the ties that their places give them. */
static void
test_lone_ties(void)
{
	const SurgeSpec spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, SURGE_EXACT);
	const Fact facts[] = {
		make_fact(0, 0, 30 * BILLION, 2 * BILLION), make_fact(0, 0, 20 * BILLION, BILLION),
		make_fact(0, 1, 20 * BILLION, BILLION), make_fact(0, 0, 10 * BILLION, 2 * BILLION)};
	SurgeRegion regions[3];

	CHECK(solve_facts(&spec, facts, lengthof(facts), 0, 3, regions) == 3);
	for (int rank = 0; rank < 3; rank++)
		CHECK(regions[rank].score == 2 && regions[rank].south == 10 * (rank + 1) - 0.5);
}

const Test solve_tests[] = {
	{"solve: few rows, in any order", test_few_rows, 2000},
	{"solve: many rows, in any order", test_many_rows, 300},
	{"solve: surprise, few rows, in any order", test_few_surprises, 1500},
	{"solve: surprise, many rows, in any order", test_many_surprises, 150},
	{"solve: surprise, with no excess anywhere", test_no_excess, 1},
	{"solve: the later ranks alone, and the best score alone", test_rest_and_score, 1000},
	{"solve: rows evenly along a line", test_even_lines, 16},
	{"solve: a lone row ties by its place", test_lone_ties, 1},
	{"solve: grids, in any order", test_grids, 1500},
	{"solve: both grids reach (1 - alpha) / 4 of the best", test_guarantee, 2000},
	{"solve: four cells cover any box on Earth", test_four_cells, 2000},
	{"solve: the paper's tight example", test_tight_example, 20},
	{"solve: weights, places and times at their limits", test_limits, 60},
	{"solve: the largest k", test_largest_k, 6},
	{"solve: refused memory", test_refused_memory, 40},
	{"solve: interrupts", test_interrupts, 3},
	{NULL, NULL, 0},
};
