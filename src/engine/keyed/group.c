/*
 * group.c
 *		Passing a group's rows through its entities to its list and its engine.
 */
#include "engine/keyed/group.h"

#include "engine/keyed/spellings.h"
#include "engine/solve/solve.h"

/*
 * An engine takes tens of kilobytes at least, and an alert reads every key.  So a key gets one when
 * it is read with many rows, or with some while few keys have one.
 */
#define MANY_ROWS 1024
#define SOME_ROWS 128
#define FEW_ENGINES 128

/* The most rows that an engine lags by, and so that a reader has to give it. */
#define MOST_UNFED 512

/* Views are found by their engine's number, modulo this. */
#define KEYED_VIEWS 512

typedef struct SurgeGroupView
{
	SurgeEngine *engine;
	uint64_t number;
	uint64_t turn; /* in which it was last synced */
} SurgeGroupView;

typedef struct Answer
{
	int64_t until; /* it holds while the clock is below this, and no row changes */
	int k;
	int found;
	SurgeRegion regions[];
} Answer;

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
	group->fed_until = INT64_MIN;
	state->nengines++;
	return SURGE_OK;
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
tell_engine(SurgeGroups *groups, SurgeGroup *group, const SurgeRow *row, double weight, bool adding)
{
	SurgeEngine *engine;
	SurgeStatus status = surge_group_engine(groups, group, &engine);

	if (status == SURGE_OK &&
		(!adding || engine != groups->batch_engine || groups->nbatched == SURGE_GROUP_BATCH))
		status = surge_groups_flush(groups);
	if (status != SURGE_OK)
		return status;
	if (!adding)
		return surge_engine_remove(engine, &(SurgeRow){row->ts, row->x, row->y, weight});
	groups->batch_engine = engine;
	groups->batch[groups->nbatched++] = (SurgeRow){row->ts, row->x, row->y, weight};
	return SURGE_OK;
}

/* Give the engine, which is made if need be, the rows that it lacks. */
static SurgeStatus
feed_engine(SurgeGroups *groups, SurgeGroup *group, SurgeEngine **engine)
{
	SurgeStatus status = surge_group_engine(groups, group, engine);
	SurgeListReader reader;
	SurgeListRow listed;

	group->unfed = 0;
	if (status != SURGE_OK || group->rows.count == 0 || group->rows.last.ts <= group->fed_until)
		return status;
	reader = surge_list_seek(&groups->work.host, &group->rows, group->fed_until);
	group->fed_until = group->rows.last.ts;
	while (status == SURGE_OK && surge_list_read(&reader, &listed))
	{
		SurgeRow row = surge_list_row_restore(&groups->space, &listed);

		status = tell_engine(groups, group, &row, row.weight, true);
	}
	return status == SURGE_OK ? surge_groups_flush(groups) : status;
}

static SurgeStatus
engine_at_clock(SurgeGroups *groups, SurgeGroup *group, SurgeEngine **engine)
{
	SurgeStatus status = feed_engine(groups, group, engine);

	return status == SURGE_OK ? surge_engine_advance(*engine, groups->state->now) : status;
}

/* No rows are waiting.  With no memory for a view, the host has to free the engine itself. */
static void
destroy_engine(SurgeGroups *groups, SurgeGroup *group)
{
	SurgeGroupView *view = view_of(groups, group);

	if (group->engine != 0 &&
		(view->number == group->engine_number || open_view(groups, group) == SURGE_OK))
	{
		surge_engine_destroy(view->engine);
		*view = (SurgeGroupView){0};
	}
	groups->state->nengines -= group->engine != 0;
	group->engine = 0;
}

/* A key keeps its engine down to half the fewest rows that can get it one. */
static bool
needs_engine(const SurgeGroups *groups, const SurgeGroup *group)
{
	return !has_keys(groups) || group->rows.count >= SURGE_LARGE_KEY / 2 ||
		   (group->rows.count >= SOME_ROWS / 2 && group->read_at > surge_groups_horizon(groups));
}

static size_t
answer_size(int found)
{
	return sizeof(Answer) + found * sizeof(SurgeRegion);
}

static void
forget_answer(const SurgeHost *host, SurgeGroup *group)
{
	const Answer *answer = surge_block_address(host, group->answer);

	if (answer != NULL)
		surge_block_release(host, group->answer, answer_size(answer->found));
	group->answer = 0;
}

/* The engine hears now only of rows as old as those that it has. */
static SurgeStatus
change_key_rows(SurgeGroups *groups, SurgeGroup *group, const SurgeListRow *listed, bool adding)
{
	const SurgeHost *host = &groups->work.host;
	SurgeNeighbours unused;
	SurgeStatus status = adding ? surge_list_add(host, &group->rows, listed, &unused)
								: surge_list_remove(host, &group->rows, listed, &unused);
	SurgeEngine *engine;

	forget_answer(host, group);
	if (status != SURGE_OK || (group->engine == 0 && group->rows.count < SURGE_LARGE_KEY))
		return status;
	if (group->engine != 0 && listed->ts <= group->fed_until)
	{
		SurgeRow row = surge_list_row_restore(&groups->space, listed);

		status = tell_engine(groups, group, &row, row.weight, adding);
	}
	else if (group->engine == 0 || ++group->unfed == MOST_UNFED)
		status = feed_engine(groups, group, &engine);
	if (status == SURGE_OK && !needs_engine(groups, group) &&
		(status = surge_groups_flush(groups)) == SURGE_OK)
		destroy_engine(groups, group);
	return status;
}

/* Add or remove a row with its final weight.  "given" is the table's form of it, or NULL. */
static SurgeStatus
change_weighed(SurgeGroups *groups, SurgeGroup *group, const SurgeListRow *listed,
			   const SurgeRow *given, double weight, bool adding)
{
	SurgeRow restored;

	if (listed->ts <= surge_groups_horizon(groups))
		return SURGE_OK;
	if (has_keys(groups))
		return change_key_rows(groups, group,
							   &(SurgeListRow){listed->ts, listed->x, listed->y, weight}, adding);
	if (given != NULL)
		return tell_engine(groups, group, given, weight, adding);
	restored = surge_list_row_restore(&groups->space, listed);
	return tell_engine(groups, group, &restored, weight, adding);
}

SurgeStatus
surge_group_change(SurgeGroups *groups, SurgeGroup *group, const SurgeChange *change, bool adding)
{
	SurgeWeighing weighing = {.weight = change->listed.weight};
	SurgeStatus status = SURGE_OK;

	if (change->entity.bytes != NULL)
		status =
			surge_entities_change(&groups->entities, &group->entities, groups->state->spec.window,
								  &change->entity, &change->listed, adding, &weighing);
	if (status == SURGE_OK)
		status =
			change_weighed(groups, group, &change->listed, change->row, weighing.weight, adding);
	if (status != SURGE_OK || !weighing.changes_next)
		return status;
	status = change_weighed(groups, group, &weighing.next, NULL, weighing.next.weight, false);
	return status == SURGE_OK
			   ? change_weighed(groups, group, &weighing.next, NULL, weighing.next_weight, true)
			   : status;
}

SurgeStatus
surge_group_sweep(SurgeGroups *groups, SurgeGroup *group)
{
	const SurgeHost *host = &groups->work.host;
	int64_t horizon = surge_groups_horizon(groups);
	SurgeEngine *engine;

	if (surge_list_drop(host, &group->rows, horizon) != SURGE_OK ||
		(group->spellings.count > 0 &&
		 surge_spellings_drop(host, &group->spellings, horizon) != SURGE_OK) ||
		(group->entities.count > 0 &&
		 surge_entities_drop(&groups->entities, &group->entities,
							 horizon - groups->state->spec.window) != SURGE_OK))
		return SURGE_NO_MEMORY;
	forget_answer(host, group);
	if (!needs_engine(groups, group))
		destroy_engine(groups, group);
	return group->engine != 0 ? engine_at_clock(groups, group, &engine) : SURGE_OK;
}

/* No row outlasts the end of time, so dropping up to that allocates nothing. */
void
surge_group_clear(SurgeGroups *groups, SurgeGroup *group)
{
	const SurgeHost *host = &groups->work.host;

	destroy_engine(groups, group);
	forget_answer(host, group);
	surge_list_clear(host, &group->rows);
	(void) surge_spellings_drop(host, &group->spellings, INT64_MAX);
	(void) surge_entities_drop(&groups->entities, &group->entities, INT64_MAX);
}

size_t
surge_group_export(const SurgeGroups *groups, const SurgeGroup *group, const SurgeArea *area,
				   SurgeRow *rows)
{
	SurgeListReader reader =
		surge_list_seek(&groups->work.host, &group->rows, surge_groups_horizon(groups));
	SurgeListRow listed;
	size_t nrows = 0;

	while (surge_list_read(&reader, &listed) && listed.ts <= groups->state->now)
	{
		SurgeRow row = surge_list_row_restore(&groups->space, &listed);

		if (area == NULL || !area->bounded || surge_area_holds(area, groups->space.size.unit, &row))
			rows[nrows++] = row;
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
	*nrows = surge_group_export(groups, group, NULL, groups->scratch.data);
	return groups->scratch.data;
}

/* *engine is NULL for a key that has none, and fewer rows than "enough". */
static SurgeStatus
engine_to_read(SurgeGroups *groups, SurgeGroup *group, size_t enough, SurgeEngine **engine)
{
	*engine = NULL;
	group->read_at = groups->state->now;
	if (group->engine == 0 && group->rows.count < enough)
		return SURGE_OK;
	return engine_at_clock(groups, group, engine);
}

static bool
recall_answer(const SurgeGroups *groups, const SurgeGroup *group, int k, SurgeRegion *regions,
			  int *found)
{
	const Answer *answer = surge_block_address(&groups->work.host, group->answer);

	if (answer == NULL || groups->state->now >= answer->until ||
		(k > answer->k && answer->found == answer->k))
		return false;
	*found = (int) surge_smaller(k, answer->found);
	memcpy(regions, answer->regions, *found * sizeof(SurgeRegion));
	return true;
}

/* If memory is refused, the next reader solves it again. */
static void
keep_answer(SurgeGroups *groups, SurgeGroup *group, int k, const SurgeRegion *regions, int found)
{
	const SurgeHost *host = &groups->work.host;
	Answer *answer;

	forget_answer(host, group);
	group->answer = surge_block_allocate(host, answer_size(found));
	if ((answer = surge_block_address(host, group->answer)) == NULL)
		return;
	*answer = (Answer){surge_group_next_event(groups, group), k, found};
	memcpy(answer->regions, regions, found * sizeof(SurgeRegion));
}

SurgeStatus
surge_group_top(SurgeGroups *groups, SurgeGroup *group, int k, SurgeRegion *regions, int *found)
{
	size_t enough = groups->state->nengines < FEW_ENGINES ? SOME_ROWS : MANY_ROWS;
	SurgeEngine *engine;
	SurgeStatus status = engine_to_read(groups, group, enough, &engine);
	const SurgeRow *rows;
	size_t nrows;

	if (status != SURGE_OK)
		return status;
	if (engine != NULL)
		return surge_engine_top(engine, k, regions, found);
	if (recall_answer(groups, group, k, regions, found))
		return SURGE_OK;
	if ((rows = unpack(groups, group, &nrows)) == NULL)
		return SURGE_NO_MEMORY;
	status = surge_solve(&groups->work.host, &groups->state->spec, rows, nrows, groups->state->now,
						 k, regions, found);
	if (status == SURGE_OK)
		keep_answer(groups, group, k, regions, *found);
	return status;
}

SurgeStatus
surge_group_weights(SurgeGroups *groups, SurgeGroup *group, double *current, double *past)
{
	const SurgeSpec *spec = &groups->state->spec;
	int64_t now = groups->state->now;
	SurgeTotals totals = {0};
	SurgeEngine *engine;
	SurgeStatus status = engine_to_read(groups, group, MANY_ROWS, &engine);
	SurgeListReader reader;
	SurgeListRow row;

	if (status != SURGE_OK)
		return status;
	if (engine != NULL)
	{
		surge_engine_weights(engine, current, past);
		return SURGE_OK;
	}
	reader = surge_list_seek(&groups->work.host, &group->rows, surge_groups_horizon(groups));
	while (surge_list_read(&reader, &row) && row.ts <= now)
		if (row.ts > now - spec->window || row.ts <= now - spec->past_offset)
			surge_totals_add(&totals, surge_lattice_round(row.weight),
							 row.ts <= now - spec->window);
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
		int64_t next =
			surge_list_first_after(&groups->work.host, &group->rows, groups->state->now - lags[i]);

		if (next != INT64_MAX)
			soonest = surge_smaller(soonest, next + lags[i]);
	}
	return soonest;
}
