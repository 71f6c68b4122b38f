/*
 * stream_test.c
 *		The continuous engine against the oracle, after every event of random streams.
 */
#include <stdlib.h>

#include "check.h"
#include "stream.h"

/* The same question again, or for fewer regions, or for scores alone, gets the same answer. */
static void
check_stays_put(Stream *stream, const Answer *answer)
{
	int k = (int) random_between(1, answer->k);
	int expected = k < answer->found ? k : answer->found;
	double scores[MAX_TEST_K];
	Answer again;
	int found;

	CHECK(stream_ask(stream, k, &again) == SURGE_OK);
	CHECK(again.found == expected && same_regions(again.regions, answer->regions, expected));

	CHECK(surge_engine_scores(stream->engine, answer->k, scores, &found) == SURGE_OK);
	CHECK(found == answer->found);
	for (int rank = 0; rank < found; rank++)
		CHECK(nearly(scores[rank], answer->regions[rank].score));

	CHECK(stream_ask(stream, answer->k, &again) == SURGE_OK);
	CHECK(again.found == answer->found &&
		  same_regions(again.regions, answer->regions, again.found));
}

static void
count_down(void *left, const SurgeEntry *run, size_t count)
{
	CHECK(run != NULL);
	*(size_t *) left -= count;
}

/* The engine holds the rows that may still count, and gives back those that are not ahead of it. */
static void
check_holdings(Stream *stream)
{
	const SurgeSpec *spec = &stream->scenario.spec;
	SurgeRow *rows = must_allocate(stream->count, sizeof(SurgeRow));
	int64_t limit = stream->now + random_between(-150, 50);
	int64_t newest = INT64_MIN;
	int64_t reported = INT64_MIN;
	int64_t lags[] = {0, spec->window, spec->past_offset, surge_spec_reach(spec)};
	size_t newer = 0;
	size_t held = 0;
	size_t due = 0;
	double weight = 0;
	double exported = 0;

	for (const Fact *fact = stream->facts; fact < stream->facts + stream->count; fact++)
	{
		if (!oracle_in_area(spec, &fact->row) ||
			fact->row.ts <= stream->now - spec->past_offset - spec->past_window)
			continue;
		held++;
		newer += fact->row.ts > limit;
		for (size_t i = 0; i < lengthof(lags); i++)
			CHECK(fact->row.ts + lags[i] <= stream->now ||
				  fact->row.ts + lags[i] >= surge_engine_next_event(stream->engine));
		CHECK(fact->row.ts <= stream->now ||
			  fact->row.ts >= surge_engine_next_arrival(stream->engine));
		due += fact->row.ts <= stream->now;
		weight += fact->row.ts <= stream->now ? fact->row.weight : 0;
		if (fact->row.ts <= limit && fact->row.ts > newest)
			newest = fact->row.ts;
	}
	surge_engine_visit(stream->engine, limit, INT64_MAX, count_down, &newer);
	CHECK(newer == 0);
	CHECK(surge_engine_now(stream->engine) == stream->now);
	CHECK(surge_engine_rows_held(stream->engine) == held);
	CHECK(surge_engine_newest(stream->engine, limit, &reported) == (newest != INT64_MIN));
	CHECK(newest == INT64_MIN || reported == newest);
	CHECK(surge_engine_export(stream->engine, &(SurgeArea){0}, rows) == due);
	for (size_t i = 0; i < due; i++)
		exported += rows[i].weight;
	CHECK(nearly(exported, weight));
	free(rows);
}

/* Ask after every event, or with "gap" after about one in so many, so that changes pile up. */
static void
run_stream(Stream *stream, int events, int most_k, int gap)
{
	int k = (int) random_between(1, most_k);

	for (int event = 0; event < events; event++)
	{
		Answer answer;

		check_note("event %d, %zu rows", event, stream->count);
		CHECK(stream_step(stream) == SURGE_OK);
		if (!one_in(gap))
			continue;
		if (one_in(8))
			k = (int) random_between(1, most_k);
		CHECK(stream_ask(stream, k, &answer) == SURGE_OK);
		stream_judge(stream, &answer);
		if (one_in(8))
		{
			check_stays_put(stream, &answer);
			check_holdings(stream);
			answer.found = solve_facts(&stream->scenario.spec, stream->facts, stream->count,
									   stream->now, k, answer.regions);
			stream_judge(stream, &answer);
		}
	}
	stream_finish(stream);
}

static void
run_sparse(Scenario scenario)
{
	Stream stream;

	stream_start(&stream, scenario, (int) random_between(5, 20));
	CHECK(stream_create_engine(&stream) == SURGE_OK);
	run_stream(&stream, 150, MAX_TEST_K, one_in(4) ? 10 : 1);
}

static void
test_exact(void)
{
	run_sparse(scenario_make(SURGE_EXACT, one_in(3) ? 20 : 5));
}

static void
test_grid(void)
{
	run_sparse(scenario_make(SURGE_GRID, 5));
}

static void
test_multigrid(void)
{
	run_sparse(scenario_make(SURGE_MULTIGRID, 5));
}

static void
test_surprise(void)
{
	run_sparse(scenario_make_surprise(SURGE_EXACT, one_in(3) ? 20 : 5));
}

static void
test_surprise_grids(void)
{
	run_sparse(scenario_make_surprise(one_in(2) ? SURGE_GRID : SURGE_MULTIGRID, 5));
}

static void
start_dense(Stream *stream, Scenario scenario, int rows_per_window)
{
	stream_start(stream, scenario, rows_per_window);
	CHECK(stream_create_engine(stream) == SURGE_OK);
	CHECK(stream_add_batch(stream, 2 * (size_t) rows_per_window) == SURGE_OK);
}

static void
test_dense(void)
{
	Stream stream;

	start_dense(&stream, scenario_make(SURGE_EXACT, 2), 150);
	run_stream(&stream, 120, 3, 1);
}

static void
test_dense_in_bursts(void)
{
	Stream stream;

	start_dense(&stream, scenario_make(SURGE_EXACT, 3), 400);
	run_stream(&stream, 1500, 4, 100);
}

static void
test_dense_surprise(void)
{
	Stream stream;
	int gap = one_in(2) ? 1 : 25;

	start_dense(&stream, scenario_make_surprise(SURGE_EXACT, 2), 100);
	run_stream(&stream, 50 * gap, 3, gap);
}

/* Later ranks are where winners of one size mask the cells of another, and new masks are made. */
static void
test_many_ranks(void)
{
	Stream stream;

	start_dense(&stream, scenario_make_sizes(4), 200);
	for (int i = 0; i < 30; i++)
	{
		Answer answer;

		check_note("answer %d", i);
		for (int64_t events = random_between(1, 20); events > 0; events--)
			CHECK(stream_step(&stream) == SURGE_OK);
		CHECK(stream_ask(&stream, MAX_TEST_K, &answer) == SURGE_OK);
		stream_judge_by_solver(&stream, &answer);
	}
	stream_finish(&stream);
}

/* At so many hundredths east and north of a place, once rotated by some right angles about it. */
static void
add_rotated(Stream *stream, const Fact *middle, int64_t angles, int64_t x, int64_t y, Fact fact)
{
	int64_t sign = angles < 2 ? BILLION / 100 : -BILLION / 100;

	CHECK(stream_add(stream, make_fact(fact.row.ts, middle->x + sign * (angles % 2 ? -y : x),
									   middle->y + sign * (angles % 2 ? x : y), fact.weight)) ==
		  SURGE_OK);
}

/* A row lies just outside a large winner, with the past beyond it, so its box lies mostly inside.
 */
static void
test_beside_large_winner(void)
{
	Scenario scenario = {.spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0, SURGE_EXACT)};
	Fact middle = make_fact(0, random_below(BILLION), random_below(BILLION), 0);
	int64_t angles = random_below(4);
	Stream stream;
	Answer answer;

	scenario.spec.score = SURGE_SCORE_SURPRISE;
	scenario.spec.tolerance = 1;
	scenario.spec.largest = (SurgeSize){SURGE_PLANE, 4, 4};
	stream_start(&stream, scenario, 1);
	CHECK(stream_create_engine(&stream) == SURGE_OK);
	add_rotated(&stream, &middle, angles, -199, -199, make_fact(stream.now, 0, 0, 9 * BILLION));
	add_rotated(&stream, &middle, angles, 199, 199, make_fact(stream.now, 0, 0, 9 * BILLION));
	add_rotated(&stream, &middle, angles, 205, 0, make_fact(stream.now, 0, 0, BILLION));
	add_rotated(&stream, &middle, angles, 210, 0, make_fact(stream.now - 100, 0, 0, BILLION));
	CHECK(stream_ask(&stream, 3, &answer) == SURGE_OK && answer.found == 2);
	stream_judge(&stream, &answer);
	stream_finish(&stream);
}

/*
 * Boxes around one current row differ only by their past, which comes and goes.  No winner holds a
 * huge past weight, but the searches that find the winners add it up with the tiny ones.
 */
static void
test_huge_past(void)
{
	Scenario scenario = {.spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, SURGE_EXACT)};
	Stream stream;

	scenario.spec.score = (SurgeScoreKind) random_below(2);
	scenario.spec.tolerance = 1;
	stream_start(&stream, scenario, 1);
	CHECK(stream_create_engine(&stream) == SURGE_OK);
	CHECK(stream_add(&stream, make_fact(stream.now, 0, 0, random_between(1000, 9000))) == SURGE_OK);
	for (int event = 0; event < 380; event++)
	{
		Fact past = make_fact(stream.now - 100, random_between(-BILLION, BILLION),
							  random_between(-BILLION, BILLION),
							  one_in(25) ? BILLION * BILLION : random_between(1, 9));
		Answer answer;

		check_note("event %d", event);
		if (event < 200)
		{
			CHECK(stream_add(&stream, past) == SURGE_OK);
			continue;
		}
		CHECK(stream_remove(&stream, random_between(1, (int64_t) stream.count - 1)) == SURGE_OK);
		CHECK(stream_ask(&stream, 1, &answer) == SURGE_OK);
		stream_judge(&stream, &answer);
	}
	stream_finish(&stream);
}

/* Too many rows for the oracle: the two exact searches, which share no sweep, check each other. */
static void
test_very_dense(void)
{
	Stream stream;

	start_dense(&stream, scenario_make(SURGE_EXACT, 3), 5000);
	for (int event = 0; event < 12000; event++)
	{
		Answer answer;
		SurgeRegion best = {0};

		check_note("event %d, %zu rows", event, stream.count);
		CHECK(stream_step(&stream) == SURGE_OK);
		if (event % 1000 >= 20)
			continue;
		CHECK(stream_ask(&stream, 2, &answer) == SURGE_OK);
		if (event % 10 != 9)
			continue;
		CHECK(solve_facts(&stream.scenario.spec, stream.facts, stream.count, stream.now, 1,
						  &best) == (answer.found > 0));
		CHECK(answer.found == 0 || nearly(answer.regions[0].score, best.score));
	}
	stream_finish(&stream);
}

/* Among equal boxes, those in the answer stay there while rows come and go far away. */
static void
test_ties_stay_put(void)
{
	Scenario scenario = {
		.spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, (SurgeMethod) random_below(3))};
	Stream stream;
	Answer before;
	Answer after;

	stream_start(&stream, scenario, 1);
	CHECK(stream_create_engine(&stream) == SURGE_OK);
	for (int64_t i = 0; i < 20; i++)
		CHECK(stream_add(&stream, make_fact(stream.now, (i * 5 + 1) * BILLION,
											random_below(50 * BILLION), 9 * BILLION)) == SURGE_OK);
	CHECK(stream_ask(&stream, 3, &before) == SURGE_OK && before.found == 3);
	for (int64_t i = 1; i < 50; i++)
	{
		Fact light = make_fact(stream.now, -5 * i * BILLION, random_below(50 * BILLION), BILLION);

		CHECK(stream_add(&stream, light) == SURGE_OK);
		CHECK(surge_engine_advance(stream.engine, ++stream.now) == SURGE_OK);
		CHECK(stream_ask(&stream, (int) random_between(3, 6), &after) == SURGE_OK);
		CHECK(same_regions(before.regions, after.regions, 3));
	}
	stream_finish(&stream);
}

static void
test_row_not_held(void)
{
	Scenario scenario = {
		.spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, (SurgeMethod) random_below(3))};
	Stream stream;
	int64_t ts;

	stream_start(&stream, scenario, 1);
	ts = stream.now + random_between(-199, 50);
	CHECK(stream_create_engine(&stream) == SURGE_OK);
	CHECK(stream_add(&stream, make_fact(ts, BILLION, BILLION, BILLION)) == SURGE_OK);
	CHECK(surge_engine_remove(stream.engine, &(SurgeRow){ts, 1, 1, 2}) == SURGE_NOT_HELD);
	CHECK(surge_engine_remove(stream.engine, &(SurgeRow){ts + 1, 1, 1, 1}) == SURGE_NOT_HELD);
	CHECK(surge_engine_remove(stream.engine, &(SurgeRow){ts - 999, 1, 1, 1}) == SURGE_OK);
	CHECK(surge_engine_remove(stream.engine, &(SurgeRow){ts, 1, 1, 1}) == SURGE_OK);
	CHECK(surge_engine_remove(stream.engine, &(SurgeRow){ts, 1, 1, 1}) == SURGE_NOT_HELD);
	stream_finish(&stream);
}

const Test stream_tests[] = {
	{"stream: exact", test_exact, 400},
	{"stream: grid", test_grid, 100},
	{"stream: multigrid", test_multigrid, 60},
	{"stream: surprise", test_surprise, 150},
	{"stream: surprise, on grids", test_surprise_grids, 60},
	{"stream: surprise, dense", test_dense_surprise, 16},
	{"stream: surprise, many ranks and sizes", test_many_ranks, 6},
	{"stream: surprise, between a winner and the past", test_beside_large_winner, 40},
	{"stream: dense", test_dense, 16},
	{"stream: dense, asked now and then", test_dense_in_bursts, 16},
	{"stream: a huge past beside tiny weights", test_huge_past, 10},
	{"stream: very dense", test_very_dense, 4},
	{"stream: ties stay put", test_ties_stay_put, 30},
	{"stream: removing a row that is not held", test_row_not_held, 30},
	{NULL, NULL, 0},
};
