/*
 * hosting_test.c
 *		The continuous engine and its host: refusals, interrupts, two processes, and memory held.
 */
#include <stdlib.h>

#include "check.h"
#include "stream.h"

static Scenario
any_scenario(int boxes)
{
	SurgeMethod method = one_in(3) ? (SurgeMethod) random_below(3) : SURGE_EXACT;

	return one_in(3) ? scenario_make_surprise(method, boxes) : scenario_make(method, boxes);
}

/* Run a short dense stream until the host refuses, and say whether it did. */
static bool
run_until_refused(const Scenario *scenario, long nth)
{
	Stream stream;
	Answer answer;
	SurgeStatus status;

	stream_start(&stream, *scenario, 150);
	stream.host.refuse_at = nth;
	status = stream_create_engine(&stream);
	if (status == SURGE_OK)
		status = stream_add_batch(&stream, 300);
	for (int event = 0; event < 40 && status == SURGE_OK; event++)
	{
		status = stream_step(&stream);
		if (status == SURGE_OK)
			status = stream_ask(&stream, 3, &answer);
	}

	/* The engine may do without memory that it only wanted, but must then still be right. */
	CHECK(status == SURGE_OK || (status == SURGE_NO_MEMORY && stream.host.allocations >= nth));
	if (status == SURGE_OK)
		stream_judge(&stream, &answer);
	stream_finish(&stream);
	return stream.host.allocations >= nth;
}

static void
refuse_each_allocation(Scenario scenario)
{
	long nth = 1;

	do
		check_note("allocation %ld", nth);
	while (run_until_refused(&scenario, nth++));
	CHECK(nth > 2);
}

static void
test_refused_memory(void)
{
	refuse_each_allocation(any_scenario(3));
}

static void
test_refused_memory_sizes(void)
{
	refuse_each_allocation(scenario_make_sizes(3));
}

/*
 * Let each attempt get one poll further, as a repeated call need not resume where it stopped.  Rows
 * come between the attempts, and meet whatever the last one left.
 */
static void
interrupt_each_poll(Scenario scenario, size_t nrows)
{
	Stream stream;

	scenario.spec.area.bounded = false;
	stream_start(&stream, scenario, 20000);
	CHECK(stream_create_engine(&stream) == SURGE_OK);
	for (int round = 0; round < 3; round++)
	{
		SurgeStatus status = SURGE_INTERRUPTED;
		SurgeRegion best = {0};
		Answer answer = {0};

		CHECK(stream_add_batch(&stream, nrows) == SURGE_OK);
		stream.now += 60;
		for (long nth = 1; status == SURGE_INTERRUPTED; nth++)
		{
			check_note("round %d, poll %ld", round, nth);
			CHECK(stream_add_batch(&stream, 3) == SURGE_OK);
			stream.host.interrupt_at = stream.host.polls + nth;
			status = surge_engine_advance(stream.engine, stream.now);
			if (status == SURGE_OK)
				status = stream_ask(&stream, 3, &answer);
			CHECK(status ==
				  (stream.host.polls >= stream.host.interrupt_at ? SURGE_INTERRUPTED : SURGE_OK));
		}
		stream.host.interrupt_at = 0;
		CHECK(solve_facts(&scenario.spec, stream.facts, stream.count, stream.now, 1, &best) == 1);
		CHECK(answer.found > 0 && nearly(answer.regions[0].score, best.score));
		if (scenario.spec.method == SURGE_EXACT)
			stream_judge_by_solver(&stream, &answer);
	}
	CHECK(stream.host.polls > 0);
	stream_finish(&stream);
}

static void
test_interrupts(void)
{
	interrupt_each_poll(any_scenario(3), 25000);
}

static void
test_interrupts_sizes(void)
{
	interrupt_each_poll(scenario_make_sizes(3), 5000);
}

static void
test_two_processes(void)
{
	bool dense = one_in(5);
	SurgeEngine *waiting;
	Stream stream;

	stream_start(&stream, any_scenario(dense ? 2 : 6), dense ? 150 : 20);
	CHECK(stream_create_engine(&stream) == SURGE_OK);
	waiting = stream.engine;
	test_host_switch(&stream.host);
	CHECK(surge_engine_attach(&stream.host.host, surge_engine_handle(waiting), &stream.engine) ==
		  SURGE_OK);
	for (int turn = 0; turn < 20; turn++)
	{
		SurgeEngine *next = waiting;
		Answer before;
		Answer after;

		check_note("turn %d", turn);
		for (int64_t events = random_below(dense ? 100 : 20); events > 0; events--)
			CHECK(stream_step(&stream) == SURGE_OK);
		CHECK(stream_ask(&stream, 3, &before) == SURGE_OK);
		stream_judge(&stream, &before);

		waiting = stream.engine;
		stream.engine = next;
		test_host_switch(&stream.host);
		CHECK(surge_engine_sync(stream.engine) == SURGE_OK);
		CHECK(stream_ask(&stream, 3, &after) == SURGE_OK);
		CHECK(after.found == before.found &&
			  same_regions(after.regions, before.regions, after.found));
	}
	surge_engine_detach(waiting);
	stream_finish(&stream);
}

/* The rows drift east, so that cells are left behind for good, and have weights that floats blur.
 */
static void
pass_a_million(Stream *stream)
{
	SurgeRow rows[100];
	Answer answer;

	for (int batch = 0; batch < 10000; batch++)
	{
		stream->now += 50;
		for (size_t i = 0; i < lengthof(rows); i++)
		{
			Fact *fact = &stream->facts[(size_t) (batch % 4) * lengthof(rows) + i];

			*fact = make_fact(stream->now - random_below(50),
							  stream->now * 1000000 + random_below(3 * BILLION),
							  random_below(3 * BILLION), random_below(100 * BILLION));
			rows[i] = fact->row;
		}
		CHECK(surge_engine_advance(stream->engine, stream->now) == SURGE_OK);
		CHECK(surge_engine_add(stream->engine, rows, lengthof(rows)) == SURGE_OK);
		if (batch % 50 == 49)
			CHECK(stream_ask(stream, 3, &answer) == SURGE_OK);
	}
	stream_judge(stream, &answer);
}

static void
test_ten_million_rows(void)
{
	Scenario scenario = {.spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, SURGE_EXACT)};
	Stream stream;
	size_t first_peak;

	stream_start(&stream, scenario, 200);
	stream.now = 0;
	stream.count = 400;
	stream.facts = must_allocate(stream.count, sizeof(Fact));
	CHECK(stream_create_engine(&stream) == SURGE_OK);
	pass_a_million(&stream);
	first_peak = stream.host.peak_bytes;
	for (int million = 2; million <= 10; million++)
		pass_a_million(&stream);
	CHECK_THAT(stream.host.lasting_bytes + stream.host.local_bytes <= first_peak,
			   "%zu bytes held, against at most %zu in the first million",
			   stream.host.lasting_bytes + stream.host.local_bytes, first_peak);
	stream_finish(&stream);
}

/* They cost little memory, and no search time. */
static void
test_rows_between_windows(void)
{
	for (SurgeMethod method = SURGE_EXACT; method <= SURGE_MULTIGRID; method++)
	{
		Scenario scenario = {.spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, method)};
		const size_t count = 200000;
		Stream stream;
		Answer answer;
		uint64_t searches;

		scenario.spec.past_offset = 1000000;
		stream_start(&stream, scenario, 100);
		CHECK(stream_create_engine(&stream) == SURGE_OK);
		for (size_t i = 0; i < count; i++)
		{
			CHECK(surge_engine_advance(stream.engine, ++stream.now) == SURGE_OK);
			CHECK(stream_add(&stream, make_fact(stream.now, random_below(1000 * BILLION),
												random_below(1000 * BILLION), BILLION)) ==
				  SURGE_OK);
		}
		CHECK(surge_engine_advance(stream.engine, stream.now + 100) == SURGE_OK);
		CHECK(surge_engine_rows_held(stream.engine) == count);
		CHECK_THAT(stream.host.lasting_bytes <= 48 * count, "%zu bytes for each row",
				   stream.host.lasting_bytes / count);
		searches = surge_engine_stats(stream.engine).searches;
		CHECK(stream_ask(&stream, 3, &answer) == SURGE_OK && answer.found == 0);
		CHECK(surge_engine_stats(stream.engine).searches == searches);
		stream_finish(&stream);
	}
}

const Test hosting_tests[] = {
	{"hosting: refused memory", test_refused_memory, 8},
	{"hosting: refused memory, with several sizes", test_refused_memory_sizes, 1},
	{"hosting: interrupts", test_interrupts, 4},
	{"hosting: interrupts, with several sizes", test_interrupts_sizes, 2},
	{"hosting: two processes take turns", test_two_processes, 60},
	{"hosting: ten million rows through a small window", test_ten_million_rows, 0},
	{"hosting: rows between the windows", test_rows_between_windows, 0},
	{NULL, NULL, 0},
};
