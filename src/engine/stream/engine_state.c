/*
 * engine_state.c
 *		Making an engine and each process's view of it, and showing what it holds.
 */
#include "engine/stream/engine_state.h"

#include "engine/exact/exact.h"
#include "engine/stream/grid.h"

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
			.keeper = &engine->layers[state->nlayers - 1],
			.scorer = &engine->view.scorer,
			.cells = {.host = host, .state = &state->layers[i].cells, .x_step = 1, .y_step = 1}};
		surge_space_init(&layer->space, &sizes[i]);
		layer->per_height = INT64_MAX / layer->space.height;
		layer->per_width = layer->space.width != 0 ? INT64_MAX / layer->space.width : 0;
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
	start_state(surge_block_at(host, handle), spec, nlayers, now);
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

void
surge_engine_detach(SurgeEngine *engine)
{
	SurgeHost host = engine->view.work.host;

	surge_view_trim(&engine->view, 0);
	for (int i = 0; i < engine->view.nlayers; i++)
		surge_buffer_trim(&host, &engine->layers[i].cells.pages, 0);
	host.release_local(host.context, engine);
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

typedef struct Export
{
	SurgeLatticeArea area;
	SurgeRow *next;
} Export;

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
