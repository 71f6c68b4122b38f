/*
 * group.c
 *		Passing a group's rows through its entities to its list and its engine.
 */
#include "engine/keyed/group.h"

#include "engine/solve/solve.h"

/*
 * An engine's fixed size would dwarf a few rows.  A key gets one when it is read with so many, and
 * loses it at half as many.  A very large one does not leave that work to its first reader.
 */
#define ENGINE_ON_READ 256
#define ENGINE_ON_ADD 8192

/* Views are found by their engine's number, modulo this. */
#define KEYED_VIEWS 512

typedef struct SurgeGroupView
{
	SurgeEngine *engine;
	uint64_t number;
	uint64_t turn; /* in which it was last synced */
} SurgeGroupView;

static inline bool
has_keys(const SurgeGroups *groups)
{
	return groups->state->labelling.key.id != 0;
}

SurgeStatus
surge_groups_attach(SurgeGroups *groups, const SurgeHost *host, SurgeLabelsEqual equal,
					SurgeGroupsState *state)
{
	*groups = (SurgeGroups){.work.host = *host, .state = state};
	surge_space_init(&groups->space, &state->spec.size);
	groups->entities = surge_entities_kind(&groups->work.host, state->labelling.entity, equal);
	groups->nviews = has_keys(groups) ? KEYED_VIEWS : 1;
	groups->views = host->allocate_local(host->context, groups->nviews * sizeof(SurgeGroupView));
	if (groups->views == NULL)
		return SURGE_NO_MEMORY;
	memset(groups->views, 0, groups->nviews * sizeof(SurgeGroupView));
	return SURGE_OK;
}

void
surge_groups_sync(SurgeGroups *groups)
{
	groups->turn++;
	groups->nbatched = 0;
}

static void
close_view(SurgeGroupView *view)
{
	if (view->engine != NULL)
		surge_engine_detach(view->engine);
	*view = (SurgeGroupView){0};
}

void
surge_groups_detach(SurgeGroups *groups)
{
	const SurgeHost *host = &groups->work.host;

	for (size_t i = 0; i < groups->nviews; i++)
		close_view(&groups->views[i]);
	host->release_local(host->context, groups->views);
	surge_buffer_trim(host, &groups->scratch, 0);
}

SurgeStatus
surge_groups_flush(SurgeGroups *groups)
{
	size_t count = groups->nbatched;

	groups->nbatched = 0;
	return count > 0 ? surge_engine_add(groups->batch_engine, groups->batch, count) : SURGE_OK;
}

static SurgeGroupView *
view_of(const SurgeGroups *groups, const SurgeGroup *group)
{
	return &groups->views[group->engine_number & (groups->nviews - 1)];
}

static SurgeStatus
fill_engine(const SurgeGroups *groups, const SurgeGroup *group, SurgeEngine *engine)
{
	SurgeStatus status = SURGE_OK;

	for (uint32_t page = 0; page < group->rows.npages && status == SURGE_OK; page++)
	{
		SurgeListRow listed[SURGE_LIST_PAGE_ROWS];
		SurgeRow rows[SURGE_LIST_PAGE_ROWS];
		int count = surge_list_read(&groups->work.host, &group->rows, page, listed);

		for (int i = 0; i < count; i++)
			rows[i] = surge_list_row_restore(&groups->space, &listed[i]);
		status = surge_engine_add(engine, rows, count);
	}
	return status;
}

/* The view that this one displaces may have rows waiting for it. */
static SURGE_APART SurgeStatus
open_view(SurgeGroups *groups, SurgeGroup *group)
{
	SurgeGroupsState *state = groups->state;
	SurgeStatus status = surge_groups_flush(groups);
	SurgeGroupView *view;

	if (status != SURGE_OK)
		return status;
	if (group->engine == 0)
		group->engine_number = ++state->engines_made;
	view = view_of(groups, group);
	close_view(view);
	status = group->engine != 0
				 ? surge_engine_attach(&groups->work.host, group->engine, &view->engine)
				 : surge_engine_create(&groups->work.host, &state->spec, state->now, &view->engine);
	if (status != SURGE_OK)
		return status;
	view->number = group->engine_number;
	view->turn = groups->turn;
	if (group->engine != 0)
		return SURGE_OK;
	group->engine = surge_engine_handle(view->engine);
	return fill_engine(groups, group, view->engine);
}

SurgeStatus
surge_group_engine(SurgeGroups *groups, SurgeGroup *group, SurgeEngine **engine)
{
	SurgeStatus status = SURGE_OK;
	SurgeGroupView *view = view_of(groups, group);

	if (group->engine == 0 || view->number != group->engine_number)
		status = open_view(groups, group);
	else if (view->turn != groups->turn)
	{
		view->turn = groups->turn;
		status = surge_engine_sync(view->engine);
	}
	*engine = view_of(groups, group)->engine;
	return status;
}

static SurgeStatus
engine_at_clock(SurgeGroups *groups, SurgeGroup *group, SurgeEngine **engine)
{
	SurgeStatus status = surge_group_engine(groups, group, engine);

	return status == SURGE_OK ? surge_engine_advance(*engine, groups->state->now) : status;
}

static SurgeStatus
tell_engine(SurgeGroups *groups, SurgeGroup *group, const SurgeListRow *listed, bool adding)
{
	SurgeRow row = surge_list_row_restore(&groups->space, listed);
	SurgeEngine *engine;
	SurgeStatus status = surge_group_engine(groups, group, &engine);

	if (status == SURGE_OK &&
		(!adding || engine != groups->batch_engine || groups->nbatched == SURGE_GROUP_BATCH))
		status = surge_groups_flush(groups);
	if (status != SURGE_OK)
		return status;
	if (!adding)
		return surge_engine_remove(engine, &row);
	groups->batch_engine = engine;
	groups->batch[groups->nbatched++] = row;
	return SURGE_OK;
}

/* Add or remove a row that has its final weight. */
static SurgeStatus
change_weighed(SurgeGroups *groups, SurgeGroup *group, const SurgeListRow *row, bool adding)
{
	const SurgeHost *host = &groups->work.host;
	SurgeStatus status = SURGE_OK;
	SurgeNeighbours unused;
	SurgeEngine *engine;

	if (row->ts <= surge_groups_horizon(groups))
		return SURGE_OK;
	if (has_keys(groups))
		status = adding ? surge_list_add(host, &group->rows, row, &unused)
						: surge_list_remove(host, &group->rows, row, &unused);
	if (status != SURGE_OK)
		return status;
	if (group->engine != 0)
		return tell_engine(groups, group, row, adding);
	return group->rows.count >= ENGINE_ON_ADD ? surge_group_engine(groups, group, &engine)
											  : SURGE_OK;
}

SurgeStatus
surge_group_change(SurgeGroups *groups, SurgeGroup *group, const SurgeListRow *row,
				   const SurgeLabel *entity, bool adding)
{
	SurgeListRow weighed = *row;
	SurgeWeighing weighing;
	SurgeStatus status;

	if (entity->bytes == NULL)
		return change_weighed(groups, group, row, adding);
	status = surge_entities_change(&groups->entities, &group->entities, groups->state->spec.window,
								   entity, row, adding, &weighing);
	if (status != SURGE_OK)
		return status;
	weighed.weight = weighing.weight;
	status = change_weighed(groups, group, &weighed, adding);
	if (status != SURGE_OK || !weighing.changes_next)
		return status;

	status = change_weighed(groups, group, &weighing.next, false);
	weighing.next.weight = weighing.next_weight;
	return status == SURGE_OK ? change_weighed(groups, group, &weighing.next, true) : status;
}

/* With no memory for a view, the engine is left for the host to free with all the rest. */
static void
destroy_engine(SurgeGroups *groups, SurgeGroup *group)
{
	SurgeGroupView *view = view_of(groups, group);

	groups->nbatched = 0;
	if (group->engine != 0 &&
		(view->number == group->engine_number || open_view(groups, group) == SURGE_OK))
	{
		surge_engine_destroy(view->engine);
		*view = (SurgeGroupView){0};
	}
	group->engine = 0;
}

SurgeStatus
surge_group_sweep(SurgeGroups *groups, SurgeGroup *group)
{
	int64_t horizon = surge_groups_horizon(groups);
	SurgeEngine *engine;

	if (surge_list_drop(&groups->work.host, &group->rows, horizon) != SURGE_OK ||
		surge_entities_drop(&groups->entities, &group->entities,
							horizon - groups->state->spec.window) != SURGE_OK)
		return SURGE_NO_MEMORY;
	if (has_keys(groups) && group->rows.count < ENGINE_ON_READ / 2)
		destroy_engine(groups, group);
	return group->engine != 0 ? engine_at_clock(groups, group, &engine) : SURGE_OK;
}

void
surge_group_clear(SurgeGroups *groups, SurgeGroup *group)
{
	destroy_engine(groups, group);
	surge_list_clear(&groups->work.host, &group->rows);
	surge_entities_clear(&groups->entities, &group->entities);
}

size_t
surge_group_export(const SurgeGroups *groups, const SurgeGroup *group, int64_t until,
				   const SurgeArea *area, SurgeRow *rows)
{
	int64_t horizon = surge_groups_horizon(groups);
	size_t nrows = 0;

	for (uint32_t page = 0; page < group->rows.npages; page++)
	{
		SurgeListRow listed[SURGE_LIST_PAGE_ROWS];
		int count = surge_list_read(&groups->work.host, &group->rows, page, listed);

		for (int i = 0; i < count && listed[i].ts <= until; i++)
		{
			SurgeRow row = surge_list_row_restore(&groups->space, &listed[i]);

			if (row.ts > horizon &&
				(area == NULL || surge_area_holds(area, groups->space.size.unit, &row)))
				rows[nrows++] = row;
		}
	}
	return nrows;
}

/* The rows of a group that has no engine, until the next call.  NULL if memory is refused. */
static const SurgeRow *
unpack(SurgeGroups *groups, const SurgeGroup *group, size_t *nrows)
{
	if (!surge_buffer_reserve(&groups->work.host, &groups->scratch,
							  group->rows.count * sizeof(SurgeRow)))
		return NULL;
	*nrows = surge_group_export(groups, group, groups->state->now, NULL, groups->scratch.data);
	return groups->scratch.data;
}

static bool
is_read_by_engine(const SurgeGroup *group)
{
	return group->engine != 0 || group->rows.count >= ENGINE_ON_READ;
}

SurgeStatus
surge_group_top(SurgeGroups *groups, SurgeGroup *group, int k, SurgeRegion *regions, int *found)
{
	const SurgeRow *rows;
	size_t nrows;

	if (is_read_by_engine(group))
	{
		SurgeEngine *engine;
		SurgeStatus status = engine_at_clock(groups, group, &engine);

		return status == SURGE_OK ? surge_engine_top(engine, k, regions, found) : status;
	}
	if ((rows = unpack(groups, group, &nrows)) == NULL)
		return SURGE_NO_MEMORY;
	return surge_solve(&groups->work.host, &groups->state->spec, rows, nrows, groups->state->now, k,
					   regions, found);
}

SurgeStatus
surge_group_weights(SurgeGroups *groups, SurgeGroup *group, double *current, double *past)
{
	const SurgeSpec *spec = &groups->state->spec;
	int64_t now = groups->state->now;
	SurgeTotals totals = {0};
	const SurgeRow *rows;
	size_t nrows;

	if (is_read_by_engine(group))
	{
		SurgeEngine *engine;
		SurgeStatus status = engine_at_clock(groups, group, &engine);

		if (status == SURGE_OK)
			surge_engine_weights(engine, current, past);
		return status;
	}
	if ((rows = unpack(groups, group, &nrows)) == NULL)
		return SURGE_NO_MEMORY;
	for (const SurgeRow *row = rows; row < rows + nrows; row++)
		if (row->ts > now - spec->window || row->ts <= now - spec->past_offset)
			surge_totals_add(&totals, surge_lattice_round(row->weight),
							 row->ts <= now - spec->window);
	*current = surge_lattice_amount(totals.current_weight);
	*past = surge_lattice_amount(totals.past_weight);
	return SURGE_OK;
}

int64_t
surge_group_next_event(const SurgeGroups *groups, const SurgeGroup *group)
{
	const SurgeSpec *spec = &groups->state->spec;
	const int64_t lags[] = {0, spec->window, spec->past_offset, surge_spec_reach(spec)};
	int64_t soonest = INT64_MAX;

	for (size_t i = 0; i < sizeof(lags) / sizeof(lags[0]); i++)
	{
		int64_t passed;
		int64_t next;

		surge_list_around(&groups->work.host, &group->rows, groups->state->now - lags[i], &passed,
						  &next);
		if (next != INT64_MAX)
			soonest = surge_smaller(soonest, next + lags[i]);
	}
	return soonest;
}
