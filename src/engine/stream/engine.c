/*
 * engine.c
 *		Turns rows and the clock into events for a method, and its winners into answers.
 *
 * Up to four boundaries follow the clock along the timeline: the two ends of each window.  Where a
 * row stands depends only on its time and the clock, so a row is told to the method when it is
 * added or removed, and whenever a boundary passes it.
 */
#include "engine/stream/engine.h"

#include "engine/exact/exact.h"
#include "engine/model/area.h"
#include "engine/stream/grid.h"

#define MAX_BOUNDARIES 4
#define BATCH_ROWS 128

/*
 * A view keeps this much of each kind of working space from one search to the next.  Now and then
 * it keeps none, so that what it holds follows the present need and not the greatest ever.
 */
#define KEPT_SCRATCH ((size_t) 4 << 20)
#define SEARCHES_PER_TRIM 128

typedef struct Boundary
{
	int64_t lag; /* behind the clock */
	SurgeTransition transition;
	SurgeCursor cursor; /* no row ahead of the boundary is older than cursor.next */
} Boundary;

/* The block that an engine's handle names. */
typedef struct State
{
	SurgeSpec spec;
	int64_t now;
	Boundary boundaries[MAX_BOUNDARIES]; /* in the order in which a row meets them */
	int nboundaries;
	SurgeSum current_weight;
	SurgeSum past_weight;

	SurgeTimelineState timeline;
	SurgeWinnersState winners;

	bool centred;	 /* whether the winners are fit to be shown */
	uint64_t serial; /* of the last exact search */
	SurgeEngineStats stats;

	int nlayers;
	SurgeLayerState layers[];
} State;

struct SurgeEngine
{
	SurgeHandle handle;
	State *state;
	unsigned searches; /* through this view */
	SurgeLatticeArea lattice_area;
	SurgeTimeline timeline;
	SurgeView view;
	SurgeLayer layers[];
};

typedef struct Export
{
	SurgeLatticeArea area;
	SurgeRow *next;
} Export;

/* A clock beyond these holds no row, and within them no sum of times overflows. */
static int64_t
limit_clock(int64_t now)
{
	const int64_t limit = SURGE_MAX_TIME + 3 * SURGE_MAX_WINDOW;

	if (now < -limit)
		return -limit;
	return now > limit ? limit : now;
}

static size_t
state_size(int nlayers)
{
	return sizeof(State) + nlayers * sizeof(SurgeLayerState);
}

static void
add_boundary(State *state, int64_t lag, SurgeTransition transition)
{
	state->boundaries[state->nboundaries++] = (Boundary){lag, transition, {.next = INT64_MAX}};
}

static void
start_state(State *state, const SurgeSpec *spec, int nlayers, int64_t now)
{
	*state = (State){.spec = *spec, .now = now, .nlayers = nlayers};
	memset(state->layers, 0, nlayers * sizeof(SurgeLayerState));
	add_boundary(state, 0, (SurgeTransition){.current = 1});
	if (spec->past_offset == spec->window)
		add_boundary(state, spec->window, (SurgeTransition){.current = -1, .past = 1});
	else
	{
		add_boundary(state, spec->window, (SurgeTransition){.current = -1});
		add_boundary(state, spec->past_offset, (SurgeTransition){.past = 1});
	}
	add_boundary(state, surge_spec_reach(spec), (SurgeTransition){.past = -1});
}

static void
make_layers(SurgeEngine *engine)
{
	State *state = engine->state;
	const SurgeHost *host = &engine->view.work.host;
	SurgeSize sizes[SURGE_MAX_SIZES];

	surge_size_list(&state->spec.size, &state->spec.largest, sizes);
	for (int i = 0; i < state->nlayers; i++)
	{
		SurgeLayer *layer = &engine->layers[i];

		*layer = (SurgeLayer){
			.view = &engine->view,
			.host = host,
			.state = &state->layers[i],
			.scorer = &engine->view.scorer,
			.cells = {.host = host, .state = &state->layers[i].cells, .x_step = 1, .y_step = 1}};
		surge_space_init(&layer->space, &sizes[i]);
		if (state->spec.method != SURGE_EXACT)
			surge_grid_prepare(layer, surge_grid_count(state->spec.method));
	}
}

static SurgeEngine *
make_view(const SurgeHost *host, SurgeHandle handle)
{
	State *state = surge_block_address(host, handle);
	SurgeEngine *engine = host->allocate_local(
		host->context, sizeof(SurgeEngine) + state->nlayers * sizeof(SurgeLayer));
	SurgeView *view;

	if (engine == NULL)
		return NULL;
	*engine = (SurgeEngine){.handle = handle, .state = state};
	view = &engine->view;
	view->work.host = *host;
	host = &view->work.host;

	engine->lattice_area = surge_lattice_area_make(&state->spec.area, state->spec.size.unit);
	engine->timeline = (SurgeTimeline){.host = host, .state = &state->timeline};
	view->layers = engine->layers;
	view->nlayers = state->nlayers;
	view->winners = (SurgeWinners){.host = host, .state = &state->winners};
	view->nrows = &state->timeline.nrows;
	view->serial = &state->serial;
	view->searcher.work = &view->work;
	surge_scorer_init(&view->scorer, &state->spec);
	make_layers(engine);
	return engine;
}

SurgeStatus
surge_engine_create(const SurgeHost *host, const SurgeSpec *spec, int64_t now, SurgeEngine **engine)
{
	SurgeSize sizes[SURGE_MAX_SIZES];
	int nlayers =
		(int) surge_smaller(surge_size_list(&spec->size, &spec->largest, sizes), SURGE_MAX_SIZES);
	SurgeHandle handle = surge_block_allocate(host, state_size(nlayers));

	*engine = NULL;
	if (handle == 0)
		return SURGE_NO_MEMORY;
	start_state(host->address(host->context, handle), spec, nlayers, now);
	*engine = make_view(host, handle);
	if (*engine == NULL)
	{
		surge_block_release(host, handle, state_size(nlayers));
		return SURGE_NO_MEMORY;
	}
	for (int i = 0; i < nlayers; i++)
		if (surge_cell_map_create(&(*engine)->layers[i].cells) != SURGE_OK)
		{
			surge_engine_destroy(*engine);
			*engine = NULL;
			return SURGE_NO_MEMORY;
		}
	return SURGE_OK;
}

void
surge_engine_destroy(SurgeEngine *engine)
{
	SurgeView *view = &engine->view;
	bool exact = engine->state->spec.method == SURGE_EXACT;

	surge_timeline_sync(&engine->timeline);
	surge_timeline_clear(&engine->timeline);
	for (int i = 0; i < view->nlayers; i++)
		surge_cell_map_clear(&engine->layers[i].cells, exact ? surge_exact_clear_cell : NULL);
	surge_winners_clear(&view->winners);
	surge_block_release(&view->work.host, engine->handle, state_size(view->nlayers));
	surge_engine_detach(engine);
}

SurgeHandle
surge_engine_handle(const SurgeEngine *engine)
{
	return engine->handle;
}

SurgeStatus
surge_engine_attach(const SurgeHost *host, SurgeHandle handle, SurgeEngine **engine)
{
	*engine = make_view(host, handle);
	if (*engine == NULL)
		return SURGE_NO_MEMORY;
	if (surge_engine_sync(*engine) == SURGE_OK)
		return SURGE_OK;
	surge_engine_detach(*engine);
	*engine = NULL;
	return SURGE_NO_MEMORY;
}

SurgeStatus
surge_engine_sync(SurgeEngine *engine)
{
	surge_timeline_sync(&engine->timeline);
	surge_winners_sync(&engine->view.winners);
	for (int i = 0; i < engine->view.nlayers; i++)
		if (surge_cell_map_sync(&engine->layers[i].cells) != SURGE_OK)
			return SURGE_NO_MEMORY;
	return SURGE_OK;
}

static void
trim_scratch(SurgeView *view, size_t keep)
{
	for (int use = 0; use < SURGE_SCRATCH_KINDS; use++)
		surge_buffer_trim(&view->work.host, &view->scratch[use], keep);
	surge_searcher_trim(&view->searcher, keep);
}

void
surge_engine_detach(SurgeEngine *engine)
{
	SurgeHost host = engine->view.work.host;

	trim_scratch(&engine->view, 0);
	for (int i = 0; i < engine->view.nlayers; i++)
		surge_buffer_trim(&host, &engine->layers[i].cells.pages, 0);
	host.release_local(host.context, engine);
}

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
		state->stats.searches++;
		state->stats.swept_rectangles += view->searcher.swept;
		trim_scratch(view, ++engine->searches % SEARCHES_PER_TRIM != 0 ? KEPT_SCRATCH : 0);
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
	trim_scratch(&engine->view, 0);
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

size_t
surge_engine_rows_held(const SurgeEngine *engine)
{
	return engine->state->timeline.nrows;
}

void
surge_engine_weights(const SurgeEngine *engine, double *current, double *past)
{
	*current = surge_lattice_amount(engine->state->current_weight);
	*past = surge_lattice_amount(engine->state->past_weight);
}

void
surge_engine_visit(SurgeEngine *engine, int64_t after, int64_t until, SurgeRunVisitor visit,
				   void *argument)
{
	SurgeCursor cursor = {0};

	until = limit_clock(until);
	surge_timeline_seek(&engine->timeline, &cursor, after);
	do
	{
		const SurgeEntry *run = NULL;
		size_t count = surge_timeline_read(&engine->timeline, &cursor, until, &run);

		if (count > 0)
			visit(argument, run, count);
	} while (cursor.next <= until);
}

static void
export_run(void *argument, const SurgeEntry *run, size_t count)
{
	Export *export = argument;

	for (size_t i = 0; i < count; i++)
		if (surge_lattice_area_holds(&export->area, &run[i].spot))
			*export->next++ = surge_space_unsnap(&run[i].spot, run[i].ts);
}

size_t
surge_engine_export(SurgeEngine *engine, const SurgeArea *area, SurgeRow *rows)
{
	Export export = {surge_lattice_area_make(area, engine->state->spec.size.unit), rows};

	surge_engine_visit(engine, INT64_MIN, engine->state->now, export_run, &export);
	return (size_t) (export.next - rows);
}

SurgeEngineStats
surge_engine_stats(const SurgeEngine *engine)
{
	return engine->state->stats;
}
