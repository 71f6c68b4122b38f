/*
 * stream.c
 *		Feeds random events to an engine, and keeps the rows for the oracle.
 */
#include "stream.h"

#include <stdlib.h>

#include "check.h"

void
stream_start(Stream *stream, Scenario scenario, int rows_per_window)
{
	static const int64_t starts[] = {0, -500, INT64_C(800000000000000),
									 -INT64_C(60000000000000000)};

	*stream =
		(Stream){.scenario = scenario, .rows_per_window = rows_per_window, .now = ONE_OF(starts)};
	test_host_start(&stream->host);
}

SurgeStatus
stream_create_engine(Stream *stream)
{
	SurgeEngine *engine = NULL;
	SurgeStatus status =
		surge_engine_create(&stream->host.host, &stream->scenario.spec, stream->now, &engine);

	stream->engine = status == SURGE_OK ? engine : NULL;
	return status;
}

void
stream_finish(Stream *stream)
{
	if (stream->engine != NULL)
		surge_engine_destroy(stream->engine);
	test_host_finish(&stream->host);
	free(stream->facts);
}

static void
keep(Stream *stream, Fact fact)
{
	if (stream->count == stream->room)
	{
		Fact *facts;

		stream->room = 2 * stream->room + 16;
		facts = realloc(stream->facts, stream->room * sizeof(Fact));
		CHECK(facts != NULL);
		stream->facts = facts;
	}
	stream->facts[stream->count++] = fact;
}

SurgeStatus
stream_add(Stream *stream, Fact fact)
{
	keep(stream, fact);
	return surge_engine_add(stream->engine, &fact.row, 1);
}

SurgeStatus
stream_add_batch(Stream *stream, size_t count)
{
	Fact *facts = scenario_rows(&stream->scenario, count);
	SurgeRow *rows;
	SurgeStatus status;

	for (size_t i = 0; i < count; i++)
	{
		facts[i].row.ts += stream->now;
		keep(stream, facts[i]);
	}
	rows = rows_of(facts, count);
	status = surge_engine_add(stream->engine, rows, count);
	free(rows);
	free(facts);
	return status;
}

SurgeStatus
stream_remove(Stream *stream, size_t which)
{
	Fact *fact = &stream->facts[which];
	SurgeRow row = fact->row;

	*fact = stream->facts[--stream->count];
	return surge_engine_remove(stream->engine, &row);
}

/* Rows a little too old to count are kept, so that some removals are of rows long dropped. */
static SurgeStatus
advance(Stream *stream, int64_t step)
{
	int64_t oldest = stream->now + step - surge_spec_reach(&stream->scenario.spec) - 20;
	size_t kept = 0;

	for (size_t i = 0; i < stream->count; i++)
		if (stream->facts[i].row.ts >= oldest)
			stream->facts[kept++] = stream->facts[i];
	stream->count = kept;
	stream->now += step > 0 ? step : 0;
	return surge_engine_advance(stream->engine, stream->now + (step > 0 ? 0 : step));
}

SurgeStatus
stream_step(Stream *stream)
{
	const SurgeSpec *spec = &stream->scenario.spec;
	int64_t rate = stream->rows_per_window;
	int64_t ts = stream->now;

	/* The clock moves so that a window sees about that many rows, and rarely leaps. */
	if (one_in(20 * rate))
		return advance(stream, random_between(-50, 2 * surge_spec_reach(spec)));
	if (one_in(rate / spec->window + 3))
		return advance(stream, random_between(1, 4 * spec->window / rate + 1));
	if (stream->count > 0 && one_in(7))
		return stream_remove(stream, random_below((int64_t) stream->count));
	if (one_in(25))
		return stream_add_batch(stream, (size_t) random_below(8));
	if (stream->count > 0 && one_in(20))
		return stream_add(stream, stream->facts[random_below((int64_t) stream->count)]);
	if (one_in(4))
		ts += random_between(-surge_spec_reach(spec) - 10, 60);
	return stream_add(stream, scenario_row(&stream->scenario, ts));
}

SurgeStatus
stream_ask(Stream *stream, int k, Answer *answer)
{
	answer->k = k;
	return surge_engine_top(stream->engine, k, answer->regions, &answer->found);
}

void
stream_judge(const Stream *stream, const Answer *answer)
{
	oracle_judge(&stream->scenario.spec, stream->facts, stream->count, stream->now, answer->k,
				 answer->regions, answer->found);
}

static bool
in_windows(const Stream *stream, const Fact *fact)
{
	const SurgeSpec *spec = &stream->scenario.spec;
	int64_t age = stream->now - fact->row.ts;

	return (age >= 0 && age < spec->window) ||
		   (age >= spec->past_offset && age < surge_spec_reach(spec));
}

void
stream_judge_by_solver(const Stream *stream, const Answer *answer)
{
	const SurgeSpec *spec = &stream->scenario.spec;
	Fact *left = must_allocate(stream->count, sizeof(Fact));
	size_t nleft = 0;

	for (const Fact *fact = stream->facts; fact < stream->facts + stream->count; fact++)
		if (in_windows(stream, fact) && oracle_in_area(spec, &fact->row))
			left[nleft++] = *fact;
	for (int rank = 0; rank < answer->k && rank <= answer->found; rank++)
	{
		const SurgeRegion *region = &answer->regions[rank];
		size_t before = nleft;
		SurgeRegion best = {0};

		CHECK(solve_facts(spec, left, nleft, stream->now, 1, &best) == (rank < answer->found));
		if (rank == answer->found)
			break;
		CHECK_THAT(nearly(region->score, best.score),
				   "rank %d scores %.15g, but the best box %.15g", rank + 1, region->score,
				   best.score);
		nleft = 0;
		for (size_t i = 0; i < before; i++)
			if (!oracle_holds(region, spec->size.unit, &left[i].row))
				left[nleft++] = left[i];
		CHECK((int64_t) (before - nleft) == region->current_count + region->past_count);
	}
	free(left);
}
