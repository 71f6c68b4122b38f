/*
 * crowd_test.c
 *		The paths that only crowds take: tiles, forks, variants that follow a winner, pending
 *		changes, and the timeline's page splits.
 *
 * There are too many rows for the oracle, so the one-shot solver judges the answers.
 */
#include <stdlib.h>

#include "check.h"
#include "stream.h"

/* Of make_spec(). */
#define WINDOW 100

/* In billionths.  About 500 m. */
#define SIDE 4500000

#define SPIKE_ROWS 12000

typedef enum Shape
{
	SHAPE_HILL,
	SHAPE_FEW_DIGITS,
	SHAPE_JITTER, /* most rows within a metre of three points */
	SHAPE_LINE,
	SHAPE_KINDS
} Shape;

typedef struct Crowd
{
	Stream stream;
	Shape shape;
	int64_t x; /* of the middle */
	int64_t y;
	int64_t radius;
	int64_t weight; /* the least */
	int weightless; /* if above 0, one row in this many weighs nothing */
} Crowd;

static int64_t
hill(int64_t radius)
{
	return (random_between(-radius, radius) + random_between(-radius, radius)) / 2;
}

static Fact
crowd_row(const Crowd *crowd, int64_t ts)
{
	int64_t x = hill(crowd->radius);
	int64_t y = crowd->shape == SHAPE_LINE ? 0 : hill(crowd->radius);

	if (crowd->shape == SHAPE_FEW_DIGITS)
	{
		x -= x % 100000;
		y -= y % 100000;
	}
	else if (crowd->shape == SHAPE_JITTER && !one_in(3))
	{
		int64_t point = random_below(3);

		x = point * SIDE / 2 + hill(9000);
		y = point * SIDE / 3 + hill(9000);
	}
	x = (crowd->x + x + 540 * BILLION) % (360 * BILLION) - 180 * BILLION;
	if (crowd->weightless > 0 && one_in(crowd->weightless))
		return make_fact(ts, x, crowd->y + y, 0);
	return make_fact(ts, x, crowd->y + y, crowd->weight * random_between(1, 100));
}

static void
start_crowd(Crowd *crowd, SurgeScoreKind score, Shape shape, int64_t radius, int nrows)
{
	static const SurgeSize sizes[] = {{SURGE_DEGREES, SIDE / 1e9, SIDE / 1e9},
									  {SURGE_METRES, 320, 500}};
	static const double alphas[] = {0, 0.3, 0.5, 0.99};
	Stream *stream = &crowd->stream;
	SurgeSpec spec = make_spec(ONE_OF(sizes), ONE_OF(alphas), SURGE_EXACT);

	spec.score = score;
	spec.tolerance = one_in(2) ? 1 : 1.25;
	if (score == SURGE_SCORE_SURPRISE && one_in(2))
	{
		spec.largest = spec.size;
		spec.size.width /= 4;
		spec.size.height /= 4;
	}
	*crowd = (Crowd){.shape = shape,
					 .x = (one_in(2) ? 180 * BILLION : BILLION) + hill(SIDE),
					 .y = 50 * BILLION + hill(SIDE),
					 .radius = radius,
					 .weight = one_in(2) ? 1 : BILLION};
	stream_start(stream, (Scenario){.spec = spec}, 1);
	CHECK(stream_create_engine(stream) == SURGE_OK);
	for (int i = 0; i < nrows; i++)
		CHECK(stream_add(stream, crowd_row(crowd, stream->now - random_below(2 * WINDOW))) ==
			  SURGE_OK);
}

/* Add a row to either window, or take one away. */
static void
stir(Crowd *crowd)
{
	Stream *stream = &crowd->stream;

	if (one_in(2))
		CHECK(stream_remove(stream, random_below((int64_t) stream->count)) == SURGE_OK);
	else
		CHECK(stream_add(stream, crowd_row(crowd, stream->now - random_below(2 * WINDOW))) ==
			  SURGE_OK);
}

/* Ask often, so that tiles and variants last, and judge about one answer in so many. */
static void
run_crowd(Crowd *crowd, int k, int nanswers, int judged)
{
	Stream *stream = &crowd->stream;

	for (int i = 0; i < nanswers; i++)
	{
		Answer answer;

		check_note("answer %d, shape %d", i, (int) crowd->shape);
		for (int64_t events = one_in(20) ? 200 : random_between(1, 6); events > 0; events--)
			stir(crowd);
		if (one_in(100))
			CHECK(surge_engine_advance(stream->engine, ++stream->now) == SURGE_OK);
		CHECK(stream_ask(stream, k, &answer) == SURGE_OK);
		if (i % judged == judged - 1)
			stream_judge_by_solver(stream, &answer);
	}
}

static void
test_shapes(void)
{
	for (int shape = 0; shape < SHAPE_KINDS; shape++)
	{
		Crowd crowd;

		start_crowd(&crowd, (SurgeScoreKind) random_below(2), (Shape) shape, 2 * SIDE, 2000);
		run_crowd(&crowd, (int) random_between(1, 5), 150, 10);
		stream_finish(&crowd.stream);
	}
}

static void
run_forks(SurgeScoreKind score)
{
	Crowd crowd;

	start_crowd(&crowd, score, one_in(2) ? SHAPE_HILL : SHAPE_JITTER, SIDE, 50000);
	run_crowd(&crowd, 2, 400, 50);

	/* Forks are undone a few at a time, under tiles that were made for far more sites. */
	while (crowd.stream.count > 2000)
	{
		for (size_t left = crowd.stream.count / 2; crowd.stream.count > left;)
			CHECK(stream_remove(&crowd.stream, random_below((int64_t) crowd.stream.count)) ==
				  SURGE_OK);
		run_crowd(&crowd, 3, 10, 10);
	}
	stream_finish(&crowd.stream);
}

static void
test_forks(void)
{
	run_forks(SURGE_SCORE_BURST);
}

static void
test_forks_surprise(void)
{
	run_forks(SURGE_SCORE_SURPRISE);
}

/* A heavy row in each of a tile's slots, and light ones that crowd a few, give it two lines a slot.
 */
static void
test_most_lines(void)
{
	const int64_t slot = 1 << 20;
	SurgeSpec spec = make_spec((SurgeSize){SURGE_PLANE, 0.1, 0.1}, 0.5, SURGE_EXACT);
	Stream stream;
	Answer answer;

	stream_start(&stream, (Scenario){.spec = spec}, 1);
	CHECK(stream_create_engine(&stream) == SURGE_OK);
	for (int64_t i = 0; i < 27640; i++)
	{
		int64_t x = (i < 96 ? i : random_below(12) * 95 / 11) * slot + random_between(1000, 300000);

		CHECK(stream_add(&stream, make_fact(stream.now, x, BILLION / 20 + i, i < 96 ? 10 : 1)) ==
			  SURGE_OK);
	}
	CHECK(stream_ask(&stream, 1, &answer) == SURGE_OK);
	CHECK(answer.found == 1 && answer.regions[0].current_count == 27640);
	stream_finish(&stream);
}

/* The largest weight swallows the smallest in any float8 sum, and must leave no trace. */
static void
test_huge_among_tiny(void)
{
	Crowd crowd;
	Stream *stream = &crowd.stream;

	start_crowd(&crowd, (SurgeScoreKind) random_below(2), SHAPE_HILL, SIDE, 0);
	crowd.weight = 1;
	for (int i = 0; i < 1000; i++)
		CHECK(stream_add(stream, crowd_row(&crowd, stream->now - random_below(2 * WINDOW))) ==
			  SURGE_OK);
	for (int visit = 0; visit < 10; visit++)
	{
		Fact huge = crowd_row(&crowd, stream->now - random_below(2 * WINDOW));
		Answer answer;

		huge.row.weight = 1e9;
		CHECK(surge_engine_add(stream->engine, &huge.row, 1) == SURGE_OK);
		for (int i = 0; i < 40; i++)
		{
			stir(&crowd);
			CHECK(stream_ask(stream, 2, &answer) == SURGE_OK);
		}
		CHECK(surge_engine_remove(stream->engine, &huge.row) == SURGE_OK);
		run_crowd(&crowd, 2, 2, 1);
	}
	stream_finish(stream);
}

static void
run_weights(int64_t least, int weightless)
{
	Crowd crowd;

	start_crowd(&crowd, (SurgeScoreKind) random_below(2), (Shape) random_below(2), SIDE, 0);
	crowd.weight = least;
	crowd.weightless = weightless;
	for (int i = 0; i < 1000; i++)
		CHECK(stream_add(&crowd.stream,
						 crowd_row(&crowd, crowd.stream.now - random_below(2 * WINDOW))) ==
			  SURGE_OK);
	run_crowd(&crowd, 4, 120, 3);
	stream_finish(&crowd.stream);
}

/* They are not written in journals, and must still be counted. */
static void
test_weightless(void)
{
	run_weights(BILLION, 3);
}

/* With the first, a few sites make their lists wide.  With the second, no move can be followed. */
static void
test_heavy(void)
{
	run_weights(5700 * BILLION, 0);
	run_weights(BILLION * BILLION / 100, 0);
}

/* Winners jump between batches, so masks are new, and their tiles come from the ranks before. */
static void
test_batches(void)
{
	Crowd crowd;

	start_crowd(&crowd, (SurgeScoreKind) random_below(2), (Shape) random_below(2), 2 * SIDE, 1500);
	for (int batch = 0; batch < 20; batch++)
	{
		for (int i = 0; i < 100; i++)
			stir(&crowd);
		run_crowd(&crowd, 8, 1, 1);
	}
	stream_finish(&crowd.stream);
}

/* A sudden winner masks cells that have gained since their last search, and hold the next rank. */
static void
test_sudden_winner(void)
{
	Crowd crowd;
	Stream *stream = &crowd.stream;

	start_crowd(&crowd, SURGE_SCORE_SURPRISE, SHAPE_HILL, SIDE, 400);
	for (int visit = 0; visit < 20; visit++)
	{
		Fact place = crowd_row(&crowd, stream->now);
		Answer answer;

		check_note("visit %d", visit);
		CHECK(stream_ask(stream, 1, &answer) == SURGE_OK);
		for (int i = 0; i < 20; i++)
			CHECK(stream_add(stream, crowd_row(&crowd, stream->now)) == SURGE_OK);
		CHECK(stream_add(stream, make_fact(stream->now, place.x, place.y + SIDE,
										   20000 * crowd.weight)) == SURGE_OK);
		CHECK(stream_ask(stream, 2, &answer) == SURGE_OK);
		stream_judge_by_solver(stream, &answer);
		CHECK(stream_remove(stream, stream->count - 1) == SURGE_OK);
	}
	stream_finish(stream);
}

/* Many pages of rows share a time, and many are the very same row.  Each is removed just once. */
static void
test_removals(void)
{
	Crowd crowd;
	Stream *stream = &crowd.stream;
	Fact copy;
	size_t empty_bytes;

	start_crowd(&crowd, (SurgeScoreKind) random_below(2), SHAPE_FEW_DIGITS, SIDE, 1);
	empty_bytes = stream->host.lasting_bytes;
	copy = crowd_row(&crowd, stream->now - 1);
	for (int i = 0; i < 6000; i++)
		CHECK(stream_add(stream, one_in(4) ? copy
										   : crowd_row(&crowd, stream->now - random_below(3) *
																				 70)) == SURGE_OK);
	run_crowd(&crowd, 1, 1, 1);
	while (stream->count > 0)
	{
		CHECK(stream_remove(stream, random_below((int64_t) stream->count)) == SURGE_OK);
		if (stream->count % 1000 == 500)
			run_crowd(&crowd, 1, 1, 1);
	}
	CHECK(surge_engine_remove(stream->engine, &copy.row) == SURGE_NOT_HELD);
	CHECK(surge_engine_rows_held(stream->engine) == 0);
	CHECK(stream->host.lasting_bytes < empty_bytes + 2048);
	stream_finish(stream);
}

/* Rows that are each alone take the most cells.  The memory comes back when they expire. */
static void
test_spike(void)
{
	SurgeSpec spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, (SurgeMethod) random_below(3));
	SurgeRow *rows = must_allocate(SPIKE_ROWS, sizeof(SurgeRow));
	Stream stream;
	Answer answer;
	size_t calm_bytes;

	stream_start(&stream, (Scenario){.spec = spec}, 1);
	CHECK(stream_create_engine(&stream) == SURGE_OK);
	CHECK(stream_add(&stream, make_fact(stream.now + 2 * WINDOW, 0, 0, BILLION)) == SURGE_OK);
	CHECK(stream_ask(&stream, 2, &answer) == SURGE_OK && answer.found == 0);
	calm_bytes = stream.host.lasting_bytes;
	for (int64_t i = 0; i < SPIKE_ROWS; i++)
		rows[i] = make_fact(stream.now - random_below(WINDOW), (i % 100 + 1) * 3 * BILLION,
							i / 100 * 3 * BILLION, (i + 1) * BILLION)
					  .row;
	CHECK(surge_engine_add(stream.engine, rows, SPIKE_ROWS) == SURGE_OK);
	CHECK(stream_ask(&stream, 2, &answer) == SURGE_OK && answer.found == 2);
	CHECK(answer.regions[0].score == SPIKE_ROWS && answer.regions[1].score == SPIKE_ROWS - 1);
	CHECK(stream.host.lasting_bytes < (spec.method == SURGE_MULTIGRID ? 400 : 200) * SPIKE_ROWS);

	stream.now += 2 * WINDOW;
	CHECK(surge_engine_advance(stream.engine, stream.now) == SURGE_OK);
	CHECK(stream_ask(&stream, 2, &answer) == SURGE_OK);
	stream_judge(&stream, &answer);
	CHECK(stream.host.lasting_bytes < calm_bytes + 20000);
	free(rows);
	stream_finish(&stream);
}

/* The ranks and variants of a large k go once it is no longer asked for, and the answer stays. */
static void
test_large_k_leaves_nothing(void)
{
	Crowd crowd;
	Stream *stream = &crowd.stream;
	SurgeRegion *regions = must_allocate(SURGE_MAX_K, sizeof(SurgeRegion));
	Answer before;
	Answer after;
	size_t usual_bytes;
	int found;

	start_crowd(&crowd, (SurgeScoreKind) random_below(2), SHAPE_HILL, 6 * SIDE, 3000);
	CHECK(stream_ask(stream, 3, &before) == SURGE_OK);
	usual_bytes = stream->host.lasting_bytes;
	CHECK(surge_engine_top(stream->engine, SURGE_MAX_K, regions, &found) == SURGE_OK && found > 50);
	CHECK(stream->host.lasting_bytes > usual_bytes + 500000);
	for (int i = 0; i < 40; i++)
	{
		CHECK(stream_ask(stream, 3, &after) == SURGE_OK);
		CHECK(same_regions(before.regions, after.regions, 3));
	}
	CHECK(stream->host.lasting_bytes < usual_bytes + usual_bytes / 10);
	run_crowd(&crowd, 3, 10, 5);
	free(regions);
	stream_finish(stream);
}

const Test crowd_tests[] = {
	{"crowd: hills, few digits, jitter and lines", test_shapes, 6},
	{"crowd: cells with forks", test_forks, 3},
	{"crowd: cells with forks, for surprise", test_forks_surprise, 2},
	{"crowd: a tile with the most lines", test_most_lines, 10},
	{"crowd: a huge weight among tiny ones", test_huge_among_tiny, 10},
	{"crowd: rows of no weight", test_weightless, 6},
	{"crowd: weights too large for a word", test_heavy, 6},
	{"crowd: many ranks, in batches", test_batches, 9},
	{"crowd: a sudden winner beside the last", test_sudden_winner, 10},
	{"crowd: removals among equal times and rows", test_removals, 2},
	{"crowd: memory comes back after a spike", test_spike, 6},
	{"crowd: a large k leaves nothing behind", test_large_k_leaves_nothing, 4},
	{NULL, NULL, 0},
};
