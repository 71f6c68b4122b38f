/*
 * engine_events.c
 *		Turns rows and the clock into events for a method.
 *
 * Up to four boundaries follow the clock along the timeline: the two ends of each window.  Where a
 * row stands depends only on its time and the clock, so a row is told to the method when it is
 * added or removed, and whenever a boundary passes it.
 */
#include "engine/exact/exact.h"
#include "engine/stream/engine_state.h"
#include "engine/stream/grid.h"

#define BATCH_ROWS 128

static inline SurgeStatus
tell_method(SurgeEngine *engine, const SurgeEntry *rows, size_t nrows, SurgeTransition transition)
{
	State *state = engine->state;
	SurgeSum weight = 0;
	SurgeStatus status = SURGE_OK;

	if (nrows == 0 || (transition.current == 0 && transition.past == 0))
		return SURGE_OK;
	state->stats.events += nrows;
	for (size_t i = 0; i < nrows; i++)
		weight += rows[i].spot.weight;
	state->current_weight += transition.current * weight;
	state->past_weight += transition.past * weight;
	for (SurgeLayer *layer = engine->layers;
		 layer < engine->layers + state->nlayers && status == SURGE_OK; layer++)
		status = state->spec.method == SURGE_EXACT
					 ? surge_exact_apply(layer, rows, nrows, transition)
					 : surge_grid_apply(layer, surge_grid_count(state->spec.method), rows, nrows,
										transition);
	return status;
}

/* The boundary that a row comes to next, and what those before it did.  NULL if it is dropped. */
static inline Boundary *
place_row(SurgeEngine *engine, const SurgeRow *row, SurgeEntry *entry, SurgeTransition *so_far)
{
	State *state = engine->state;
	int64_t now = limit_clock(state->now);

	*entry = (SurgeEntry){row->ts, surge_space_snap(&engine->layers[0].space, row)};
	*so_far = (SurgeTransition){0, 0};
	if (!surge_lattice_area_holds(&engine->lattice_area, &entry->spot))
		return NULL;
	for (Boundary *boundary = state->boundaries; boundary < state->boundaries + state->nboundaries;
		 boundary++)
	{
		if (row->ts > now - boundary->lag)
			return boundary;
		so_far->current += boundary->transition.current;
		so_far->past += boundary->transition.past;
	}
	return NULL;
}

/* Rows that stand in the same place are told to the method together, so that it can look ahead. */
static SurgeStatus
add_batch(SurgeEngine *engine, const SurgeRow *rows, size_t nrows)
{
	State *state = engine->state;
	Boundary *end = state->boundaries + state->nboundaries;
	SurgeEntry entries[2][BATCH_ROWS]; /* current, and past */
	size_t counts[2] = {0, 0};

	for (const SurgeRow *row = rows; row < rows + nrows; row++)
	{
		SurgeEntry entry;
		SurgeTransition so_far;
		Boundary *boundary = place_row(engine, row, &entry, &so_far);

		if (boundary == NULL)
			continue;
		if (surge_timeline_add(&engine->timeline, &entry) != SURGE_OK)
			return SURGE_NO_MEMORY;
		for (; boundary < end; boundary++)
			boundary->cursor.next = surge_smaller(boundary->cursor.next, entry.ts);
		entries[so_far.past][counts[so_far.past]] = entry;
		counts[so_far.past] += so_far.current + so_far.past;
	}
	if (tell_method(engine, entries[0], counts[0], (SurgeTransition){.current = 1}) != SURGE_OK)
		return SURGE_NO_MEMORY;
	return tell_method(engine, entries[1], counts[1], (SurgeTransition){.past = 1});
}

SurgeStatus
surge_engine_add(SurgeEngine *engine, const SurgeRow *rows, size_t nrows)
{
	if (nrows > SURGE_MAX_ROWS - engine->state->timeline.nrows)
		return SURGE_NO_MEMORY;
	for (size_t done = 0; done < nrows; done += BATCH_ROWS)
		if (add_batch(engine, rows + done, nrows - done < BATCH_ROWS ? nrows - done : BATCH_ROWS) !=
			SURGE_OK)
			return SURGE_NO_MEMORY;
	return SURGE_OK;
}

SurgeStatus
surge_engine_remove(SurgeEngine *engine, const SurgeRow *row)
{
	SurgeEntry entry;
	SurgeTransition so_far;
	SurgeStatus status;

	if (place_row(engine, row, &entry, &so_far) == NULL)
		return SURGE_OK;
	status = surge_timeline_remove(&engine->timeline, &entry);
	if (status != SURGE_OK)
		return status;
	return tell_method(engine, &entry, 1, (SurgeTransition){-so_far.current, -so_far.past});
}

/* Seek the boundaries with rows to pass, and say how far the clock can go in one short step. */
static int64_t
plan_step(SurgeEngine *engine, int64_t from, int64_t to)
{
	State *state = engine->state;

	for (Boundary *boundary = state->boundaries; boundary < state->boundaries + state->nboundaries;
		 boundary++)
	{
		int64_t horizon;

		if (boundary->cursor.next > to - boundary->lag)
			continue;
		surge_timeline_seek(&engine->timeline, &boundary->cursor, from - boundary->lag);
		horizon = surge_timeline_horizon(&engine->timeline, &boundary->cursor);
		if (horizon < to - boundary->lag)
			to = horizon + boundary->lag;
	}
	return to;
}

static SurgeStatus
move_boundary(SurgeEngine *engine, Boundary *boundary, int64_t until)
{
	const State *state = engine->state;

	if (boundary->cursor.next > until)
		return SURGE_OK;
	do
	{
		const SurgeEntry *run = NULL;
		size_t count = surge_timeline_read(&engine->timeline, &boundary->cursor, until, &run);

		if (tell_method(engine, run, count, boundary->transition) != SURGE_OK)
			return SURGE_NO_MEMORY;
		for (int i = 0; state->spec.method == SURGE_EXACT && count > 0 && i < state->nlayers; i++)
			surge_exact_prefetch(&engine->layers[i], count, run + count,
								 boundary->cursor.following);
	} while (boundary->cursor.next <= until);

	if (boundary == &state->boundaries[state->nboundaries - 1])
		return surge_timeline_drop(&engine->timeline, &boundary->cursor);
	return SURGE_OK;
}

static SURGE_APART SurgeStatus
move_clock(SurgeEngine *engine, int64_t now)
{
	State *state = engine->state;

	while (state->now < now)
	{
		uint64_t events = state->stats.events;
		int64_t to = plan_step(engine, limit_clock(state->now), limit_clock(now));

		for (Boundary *boundary = state->boundaries;
			 boundary < state->boundaries + state->nboundaries; boundary++)
			if (move_boundary(engine, boundary, to - boundary->lag) != SURGE_OK)
				return SURGE_NO_MEMORY;
		state->now = to == limit_clock(now) ? now : to;
		if (state->now < now &&
			surge_work_interrupted(&engine->view.work, 16 * (state->stats.events - events)))
			return SURGE_INTERRUPTED;
	}
	return SURGE_OK;
}

SurgeStatus
surge_engine_advance(SurgeEngine *engine, int64_t now)
{
	return engine->state->now < now ? move_clock(engine, now) : SURGE_OK;
}

int64_t
surge_engine_now(const SurgeEngine *engine)
{
	return engine->state->now;
}

int64_t
surge_engine_next_event(const SurgeEngine *engine)
{
	const State *state = engine->state;
	int64_t next = INT64_MAX;

	for (const Boundary *boundary = state->boundaries;
		 boundary < state->boundaries + state->nboundaries; boundary++)
		if (boundary->cursor.next < INT64_MAX - boundary->lag)
			next = surge_smaller(next, boundary->cursor.next + boundary->lag);
	return next;
}

int64_t
surge_engine_next_arrival(const SurgeEngine *engine)
{
	return engine->state->boundaries[0].cursor.next;
}

bool
surge_engine_newest(SurgeEngine *engine, int64_t limit, int64_t *ts)
{
	return surge_timeline_newest(&engine->timeline, limit, ts);
}
