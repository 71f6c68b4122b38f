/*
 * keyed.c
 *		Sending each row to the groups of its keys, and keeping their one clock.
 *
 * Moving the clock visits no key.  A key catches up when it is read, and now and then a sweep over
 * them all frees what has expired.
 */
#include "engine/keyed/keyed.h"

#include "engine/keyed/schedule.h"
#include "engine/keyed/spellings.h"

/* So many times while a row is held.  Expired rows then add an eighth to the mean memory. */
#define SWEEPS_PER_REACH 4

/* Rows are put in order so many at a time, and their entities or keys are fetched so many. */
#define RUN_ROWS 256
#define FETCHED_ROWS 32

/* The block that a handle names. */
typedef struct State
{
	SurgeGroupsState shared;
	int64_t next_sweep;

	SurgeGroup whole; /* if there are no keys */

	SurgeDictionary keys;
	SurgeSchedule schedule;
	SurgeRowList front; /* the times from the clock on, to find the newest without visiting keys */
} State;

struct SurgeKeyed
{
	SurgeHandle handle;
	State *state;
	const SurgeHost *host;
	SurgeLatticeArea area;
	SurgeDictionaryKind keys;
	SurgeEngine *whole; /* NULL if there are keys */
	SurgeGroups groups;
};

typedef struct Row
{
	SurgeChange change;
	const char *keys;
	const char *end; /* of its keys */
} Row;

typedef struct Run
{
	size_t count;
	Row rows[RUN_ROWS];
	uint32_t hashes[RUN_ROWS]; /* of each one's first key, or with no keys of its entity */
} Run;

static inline bool
has_keys(const SurgeKeyed *keyed)
{
	return keyed->state->shared.labelling.key.id != 0;
}

SurgeStatus
surge_keyed_sync(SurgeKeyed *keyed)
{
	surge_groups_sync(&keyed->groups);
	return has_keys(keyed)
			   ? SURGE_OK
			   : surge_group_engine(&keyed->groups, &keyed->state->whole, &keyed->whole);
}

SurgeStatus
surge_keyed_attach(const SurgeHost *host, SurgeLabelsEqual equal, SurgeHandle handle,
				   SurgeKeyed **keyed)
{
	SurgeKeyed *view = host->allocate_local(host->context, sizeof(SurgeKeyed));
	State *state = surge_block_at(host, handle);
	const SurgeSpec *spec = &state->shared.spec;

	*keyed = NULL;
	if (view == NULL)
		return SURGE_NO_MEMORY;
	*view = (SurgeKeyed){handle, state, &view->groups.work.host,
						 .area = surge_lattice_area_make(&spec->area, spec->size.unit)};
	view->keys =
		(SurgeDictionaryKind){view->host, sizeof(SurgeGroup), state->shared.labelling.key, equal};
	if (surge_groups_attach(&view->groups, host, equal, &state->shared) != SURGE_OK)
		host->release_local(host->context, view);
	else if (surge_keyed_sync(view) != SURGE_OK)
		surge_keyed_detach(view);
	else
		*keyed = view;
	return *keyed != NULL ? SURGE_OK : SURGE_NO_MEMORY;
}

void
surge_keyed_detach(SurgeKeyed *keyed)
{
	SurgeHost host = *keyed->host;

	surge_groups_detach(&keyed->groups);
	host.release_local(host.context, keyed);
}

SurgeStatus
surge_keyed_create(const SurgeHost *host, SurgeLabelsEqual equal, const SurgeSpec *spec,
				   const SurgeLabelling *labelling, int64_t now, SurgeKeyed **keyed)
{
	SurgeHandle handle = surge_block_allocate(host, sizeof(State));
	State *state = surge_block_address(host, handle);

	*keyed = NULL;
	if (state == NULL)
		return SURGE_NO_MEMORY;
	*state =
		(State){.shared = {.spec = *spec, .labelling = *labelling, .now = now}, .next_sweep = now};
	if (surge_keyed_attach(host, equal, handle, keyed) == SURGE_OK)
		return SURGE_OK;
	surge_block_release(host, handle, sizeof(State));
	return SURGE_NO_MEMORY;
}

void
surge_keyed_destroy(SurgeKeyed *keyed)
{
	State *state = keyed->state;
	SurgeDictionaryCursor cursor = {0};
	SurgeGroup *group;

	surge_groups_sync(&keyed->groups); /* a failed call may have left rows waiting */
	surge_group_clear(&keyed->groups, &state->whole);
	while ((group = surge_dictionary_next(&keyed->keys, &state->keys, &cursor)) != NULL)
	{
		surge_group_clear(&keyed->groups, group);
		surge_dictionary_remove(&keyed->keys, &state->keys, &group->labelled);
	}
	surge_dictionary_shrink(&keyed->keys, &state->keys);
	surge_schedule_clear(keyed->host, &state->schedule);
	surge_list_clear(keyed->host, &state->front);
	surge_block_release(keyed->host, keyed->handle, sizeof(State));
	surge_keyed_detach(keyed);
}

SurgeHandle
surge_keyed_handle(const SurgeKeyed *keyed)
{
	return keyed->handle;
}

static void
drop_key(SurgeKeyed *keyed, SurgeGroup *group)
{
	surge_group_clear(&keyed->groups, group);
	surge_schedule_remove(keyed->host, &keyed->state->schedule, group);
	surge_dictionary_remove(&keyed->keys, &keyed->state->keys, &group->labelled);
}

static bool
is_filed_as(const SurgeKeyed *keyed, const SurgeGroup *group, const SurgeLabel *key)
{
	SurgeLabel filed = surge_dictionary_label(&keyed->keys, &group->labelled);

	return surge_labels_identical(&filed, key);
}

static SurgeStatus
change_key(SurgeKeyed *keyed, const SurgeLabel *key, const SurgeChange *change, bool adding)
{
	State *state = keyed->state;
	SurgeGroup *group = surge_dictionary_find(&keyed->keys, &state->keys, key);
	SurgeStatus status;

	if (group == NULL && !adding)
		return SURGE_NOT_HELD;
	if (group == NULL && ((group = surge_dictionary_add(&keyed->keys, &state->keys, key)) == NULL ||
						  !surge_schedule_add(keyed->host, &state->schedule, group)))
		return SURGE_NO_MEMORY;
	surge_schedule_set(keyed->host, &state->schedule, group, SURGE_DUE_NOW);
	status = surge_group_change(&keyed->groups, group, change, adding);
	if (status == SURGE_OK && !is_filed_as(keyed, group, key) &&
		change->row->ts > surge_groups_horizon(&keyed->groups))
		status =
			surge_spellings_change(keyed->host, &group->spellings, key, change->row->ts, adding);
	if (status == SURGE_OK && surge_group_is_empty(group))
	{
		status = surge_groups_flush(&keyed->groups);
		drop_key(keyed, group);
		surge_dictionary_shrink(&keyed->keys, &state->keys);
	}
	return status;
}

static SurgeStatus
change_front(SurgeKeyed *keyed, int64_t ts, bool adding)
{
	SurgeListRow time = {.ts = ts, .weight = 1};
	SurgeNeighbours unused;

	if (ts < keyed->state->shared.now)
		return SURGE_OK;
	return adding ? surge_list_add(keyed->host, &keyed->state->front, &time, &unused)
				  : surge_list_remove(keyed->host, &keyed->state->front, &time, &unused);
}

static SurgeStatus
change_row(SurgeKeyed *keyed, const Row *row, bool adding)
{
	SurgeStatus status;

	if (!has_keys(keyed))
		return surge_group_change(&keyed->groups, &keyed->state->whole, &row->change, adding);
	status = change_front(keyed, row->change.listed.ts, adding);
	for (const char *next = row->keys; status == SURGE_OK && next < row->end;)
	{
		SurgeLabel key = surge_label_read(&next);

		status = change_key(keyed, &key, &row->change, adding);
	}
	return status;
}

static bool
is_wanted(const SurgeKeyed *keyed, const SurgeChange *change)
{
	const SurgeGroups *groups = &keyed->groups;
	const SurgeSpec *spec = &groups->state->spec;
	SurgeSpot spot;

	if (change->row->ts <=
		surge_groups_horizon(groups) - (change->entity.bytes != NULL ? spec->window : 0))
		return false;
	if (!spec->area.bounded)
		return true;
	spot = surge_space_snap(&groups->space, change->row);
	return surge_lattice_area_holds(&keyed->area, &spot);
}

/* Neighbours that go to one list are put in its order, which spares it inserts and reweighing. */
static void
join_run(const SurgeKeyed *keyed, Run *run, const SurgeRow *given, const char **labels)
{
	Row row = {.change.row = given, .keys = *labels + sizeof(SurgeLabelsHeader)};
	size_t place = run->count;
	const char *first_key;
	uint32_t hash;

	row.end = *labels += surge_labels_header(*labels);
	if (keyed->state->shared.labelling.entity.id != 0)
		row.change.entity = surge_label_read(&row.keys);
	if (!is_wanted(keyed, &row.change))
		return;
	row.change.listed = surge_list_row_make(&keyed->groups.space, given);
	first_key = row.keys;
	hash = row.keys < row.end ? surge_label_read(&first_key).hash : row.change.entity.hash;
	for (; place > 0 && run->hashes[place - 1] == hash &&
		   surge_list_compare(&run->rows[place - 1].change.listed, &row.change.listed) > 0;
		 place--)
		run->rows[place] = run->rows[place - 1];
	run->rows[place] = row;
	run->hashes[run->count++] = hash;
}

static void
prefetch_rows(const SurgeKeyed *keyed, const uint32_t *hashes, size_t count)
{
	const State *state = keyed->state;
	void *values[FETCHED_ROWS];

	if (has_keys(keyed))
		surge_dictionary_guess(&keyed->keys, &state->keys, hashes, count, values);
	else
		surge_dictionary_guess(&keyed->groups.entities, &state->whole.entities, hashes, count,
							   values);
	for (size_t i = 0; i < count; i++)
		if (values[i] != NULL)
			surge_list_prefetch_end(keyed->host, has_keys(keyed)
													 ? &((SurgeGroup *) values[i])->rows
													 : &((SurgeEntity *) values[i])->rows);
}

static SurgeStatus
change_rows(SurgeKeyed *keyed, const SurgeRow *rows, size_t nrows, const char **labels, bool adding)
{
	SurgeStatus status = SURGE_OK;
	Run run;

	for (size_t next = 0; next < nrows && status == SURGE_OK;)
	{
		for (run.count = 0; run.count < RUN_ROWS && next < nrows; next++)
			join_run(keyed, &run, &rows[next], labels);
		for (size_t i = 0; i < run.count && status == SURGE_OK; i++)
		{
			if (i % FETCHED_ROWS == 0)
				prefetch_rows(keyed, run.hashes + i,
							  run.count - i < FETCHED_ROWS ? run.count - i : FETCHED_ROWS);
			status = change_row(keyed, &run.rows[i], adding);
		}
	}
	return status == SURGE_OK ? surge_groups_flush(&keyed->groups) : status;
}

SurgeStatus
surge_keyed_add(SurgeKeyed *keyed, const SurgeRow *rows, size_t nrows, const char **labels)
{
	if (!surge_labelling_is_used(&keyed->state->shared.labelling))
		return surge_engine_add(keyed->whole, rows, nrows);
	return change_rows(keyed, rows, nrows, labels, true);
}

SurgeStatus
surge_keyed_remove(SurgeKeyed *keyed, const SurgeRow *row, const char **labels)
{
	if (!surge_labelling_is_used(&keyed->state->shared.labelling))
		return surge_engine_remove(keyed->whole, row);
	return change_rows(keyed, row, 1, labels, false);
}

/* One that is cut short starts again, and finds little to do in the keys that it has been over. */
static SurgeStatus
sweep(SurgeKeyed *keyed)
{
	State *state = keyed->state;
	SurgeDictionaryCursor cursor = {0};
	SurgeStatus status = surge_group_sweep(&keyed->groups, &state->whole);
	SurgeGroup *group;

	if (status == SURGE_OK)
		status = surge_list_drop(keyed->host, &state->front, state->shared.now - 1);
	while (status == SURGE_OK &&
		   (group = surge_dictionary_next(&keyed->keys, &state->keys, &cursor)) != NULL)
	{
		status = surge_group_sweep(&keyed->groups, group);
		if (surge_group_is_empty(group))
			drop_key(keyed, group);
	}
	surge_dictionary_shrink(&keyed->keys, &state->keys);
	if (status == SURGE_OK)
		state->next_sweep =
			state->shared.now + 1 +
			surge_keyed_reach(&state->shared.spec, &state->shared.labelling) / SWEEPS_PER_REACH;
	return status;
}

SurgeStatus
surge_keyed_advance(SurgeKeyed *keyed, int64_t now)
{
	SurgeGroupsState *shared = &keyed->state->shared;
	SurgeStatus status = SURGE_OK;

	if (keyed->whole != NULL)
	{
		status = surge_engine_advance(keyed->whole, now);
		now = surge_engine_now(keyed->whole);
	}
	shared->now = surge_larger(shared->now, now);
	return status == SURGE_OK && shared->now >= keyed->state->next_sweep ? sweep(keyed) : status;
}

int64_t
surge_keyed_now(const SurgeKeyed *keyed)
{
	return keyed->state->shared.now;
}

int64_t
surge_keyed_next_event(const SurgeKeyed *keyed)
{
	return keyed->whole != NULL ? surge_engine_next_event(keyed->whole) : INT64_MIN;
}

int64_t
surge_keyed_next_arrival(const SurgeKeyed *keyed)
{
	return keyed->whole != NULL ? surge_engine_next_arrival(keyed->whole) : INT64_MIN;
}

void
surge_keyed_visit(SurgeKeyed *keyed, int64_t after, int64_t until, SurgeRunVisitor visit,
				  void *argument)
{
	surge_engine_visit(keyed->whole, after, until, visit, argument);
}

bool
surge_keyed_newest(SurgeKeyed *keyed, int64_t limit, int64_t *ts)
{
	const State *state = keyed->state;
	SurgeDictionaryCursor cursor = {0};
	const SurgeGroup *group;

	if (keyed->whole != NULL)
		return surge_engine_newest(keyed->whole, limit, ts);
	*ts = surge_list_last_until(keyed->host, &state->front, limit);
	if (*ts >= state->shared.now)
		return true;

	*ts = INT64_MIN;
	while ((group = surge_dictionary_next(&keyed->keys, &state->keys, &cursor)) != NULL)
		*ts = surge_larger(*ts, surge_list_last_until(keyed->host, &group->rows, limit));
	return *ts > surge_groups_horizon(&keyed->groups);
}

size_t
surge_keyed_rows_held(const SurgeKeyed *keyed)
{
	SurgeDictionaryCursor cursor = {0};
	size_t count = keyed->whole != NULL ? surge_engine_rows_held(keyed->whole) : 0;
	const SurgeGroup *group;

	while ((group = surge_dictionary_next(&keyed->keys, &keyed->state->keys, &cursor)) != NULL)
		count += group->rows.count - surge_list_count(keyed->host, &group->rows, INT64_MIN,
													  surge_groups_horizon(&keyed->groups));
	return count;
}

/* NULL if the key has no rows. */
static SurgeGroup *
find_group(SurgeKeyed *keyed, const SurgeLabel *key)
{
	return has_keys(keyed) ? surge_dictionary_find(&keyed->keys, &keyed->state->keys, key)
						   : &keyed->state->whole;
}

SurgeStatus
surge_keyed_top(SurgeKeyed *keyed, const SurgeLabel *key, int k, SurgeRegion *regions, int *found)
{
	SurgeGroup *group = find_group(keyed, key);

	*found = 0;
	return group != NULL ? surge_group_top(&keyed->groups, group, k, regions, found) : SURGE_OK;
}

SurgeStatus
surge_keyed_weights(SurgeKeyed *keyed, const SurgeLabel *key, double *current, double *past)
{
	SurgeGroup *group = find_group(keyed, key);

	*current = *past = 0;
	return group != NULL ? surge_group_weights(&keyed->groups, group, current, past) : SURGE_OK;
}

size_t
surge_keyed_rows_of(SurgeKeyed *keyed, const SurgeLabel *key)
{
	const SurgeGroup *group = find_group(keyed, key);

	if (keyed->whole != NULL)
		return surge_engine_rows_held(keyed->whole);
	return group != NULL && surge_group_has_rows(&keyed->groups, group) ? group->rows.count : 0;
}

bool
surge_keyed_is_large(SurgeKeyed *keyed, const SurgeLabel *key)
{
	return keyed->whole != NULL || surge_keyed_rows_of(keyed, key) >= SURGE_LARGE_KEY;
}

size_t
surge_keyed_export(SurgeKeyed *keyed, const SurgeLabel *key, const SurgeArea *area, SurgeRow *rows)
{
	const SurgeGroup *group = find_group(keyed, key);

	if (keyed->whole != NULL)
		return surge_engine_export(keyed->whole, area, rows);
	return group != NULL ? surge_group_export(&keyed->groups, group, area, rows) : 0;
}

static void
visit_key(const SurgeKeyed *keyed, const SurgeGroup *group, SurgeKeyVisitor visit, void *argument)
{
	const SurgeGroupsState *shared = &keyed->state->shared;
	SurgeLabel key = surge_dictionary_label(&keyed->keys, &group->labelled);

	if (!surge_group_has_rows(&keyed->groups, group))
		return;
	if (group->spellings.count > 0)
		key = surge_spellings_choose(keyed->host, &group->spellings, &key, &group->rows,
									 shared->now - shared->spec.window, shared->now);
	visit(argument, &key);
}

void
surge_keyed_list(SurgeKeyed *keyed, SurgeKeyVisitor visit, void *argument)
{
	SurgeDictionaryCursor cursor = {0};
	const SurgeGroup *group;

	if (!has_keys(keyed))
		visit(argument, NULL);
	while ((group = surge_dictionary_next(&keyed->keys, &keyed->state->keys, &cursor)) != NULL)
		visit_key(keyed, group, visit, argument);
}

void
surge_keyed_list_changed(SurgeKeyed *keyed, SurgeKeyVisitor visit, void *argument)
{
	const SurgeSchedule *schedule = &keyed->state->schedule;
	const SurgeGroup *group;

	if (!has_keys(keyed))
		visit(argument, NULL);
	while ((group = surge_schedule_due(keyed->host, schedule, surge_keyed_now(keyed))) != NULL)
	{
		visit_key(keyed, group, visit, argument);
		surge_schedule_set(keyed->host, schedule, group,
						   surge_group_next_event(&keyed->groups, group));
	}
}
