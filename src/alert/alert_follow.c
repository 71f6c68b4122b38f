/*
 * alert_follow.c
 *		The worker's care of one monitor's alert: look at its answer, and keep its history.
 *
 * The history says which bursts have been announced, and is read again whenever an alert changes.
 * Memory may run ahead of it, and takes a write as done only once that has committed.  So a start
 * or an end that cannot be committed is late, rather than lost or repeated.
 */
#include "postgres.h"

#include "commands/trigger.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "alert/alert_follow.h"
#include "alert/burst_history.h"
#include "shards/distributed.h"
#include "source/citus.h"

/* Starts and ends are written at once, and other changes no more often than this. */
#define FIGURES_EVERY (USECS_PER_SEC / 4)

/* Or than this for each burst last written, when there are hundreds. */
#define PAUSE_PER_WRITE (USECS_PER_SEC / 1000)

/* The pause after an answer from the table: this many times its cost, and this at least. */
#define SCAN_COST_FACTOR 20
#define SCAN_EVERY (USECS_PER_SEC / 2)

/* Shards answer from memory, and most of the time goes in waiting for them. */
#define SHARDS_COST_FACTOR 4

/* A restore can bring old rows that nothing has told us of, so the history is looked at anyway. */
#define TRIM_EVERY USECS_PER_MINUTE

/* What looks like a restore in progress may instead be one that left something out. */
#define LONGEST_RESTORE (10 * USECS_PER_MINUTE)

/* The wait after a failure, which doubles with each further one. */
#define SHORTEST_RETRY (USECS_PER_SEC / 8)
#define DOUBLINGS 5

/* However often an alert fails, and whether or not it works in between. */
#define REPORT_EVERY (5 * USECS_PER_MINUTE)

/* The stage in progress has succeeded. */
static void
end_stage(SurgeFollower *follower)
{
	if (follower->stage != SURGE_STAGES)
		follower->failures[follower->stage] = 0;
	follower->stage = SURGE_STAGES;
}

/* False if it is too soon. */
static bool
begin_stage(SurgeFollower *follower, SurgeStage stage)
{
	TimestampTz now = GetCurrentTimestamp();

	end_stage(follower);
	if (now < follower->not_before[stage])
		return false;
	follower->stage = stage;
	follower->stage_began = now;
	return true;
}

/* Put off the next try of the stage in progress.  A scan waits longer, if it was a dear one. */
static void
pause_stage(SurgeFollower *follower, int64 pause)
{
	TimestampTz now = GetCurrentTimestamp();

	if (follower->stage == SURGE_STAGE_SCAN)
		pause = Max(pause, follower->scan_cost_factor * (now - follower->stage_began));
	follower->not_before[follower->stage] = now + pause;
}

static void
lift_pauses(SurgeFollower *follower)
{
	memset(follower->not_before, 0, sizeof(follower->not_before));
	follower->stage_began = follower->next_figures = 0;
}

/* Both lists are in order of id, and bursts that have none yet come last. */
static int
compare_next(const List *known, int i, const List *stored, int j)
{
	int64 a = i < list_length(known) ? ((SurgeBurst *) list_nth(known, i))->id : 0;
	int64 b;

	if (j == list_length(stored))
		return -1;
	b = ((SurgeBurst *) list_nth(stored, j))->id;
	return a == 0 ? 1 : (a > b) - (a < b);
}

/* Take the open bursts from the history, keeping whatever newer is known of them. */
static void
recall_bursts(SurgeFollower *follower, const List *stored, bool keep_unrecorded, bool event_clock)
{
	MemoryContext outer = MemoryContextSwitchTo(follower->lookout.memory);
	List *known = follower->lookout.bursts;
	List *merged = NIL;

	follower->lookout.bursts = NIL;
	for (int i = 0, j = 0; i < list_length(known) || j < list_length(stored);)
	{
		int order = compare_next(known, i, stored, j);
		SurgeBurst *burst = order <= 0 ? list_nth(known, i++) : list_nth(stored, j++);
		bool gone = order < 0 && (burst->recorded || !keep_unrecorded);

		if (order == 0)
			surge_burst_free(list_nth(stored, j++));
		if (order > 0 || gone)
			surge_look_afresh(&follower->lookout);

		/* The time for which no worker was looking does not count towards a hold. */
		if (order > 0 && !event_clock && !follower->continues)
			burst->quiet_since = SURGE_NO_TIME;
		if (gone)
			surge_burst_free(burst);
		else
			merged = lappend(merged, burst);
	}
	list_free(known);
	follower->lookout.bursts = merged;
	MemoryContextSwitchTo(outer);
}

/* A distributed table has its triggers on the shards. */
static bool
has_trigger(const SurgeDefinition *definition)
{
	return surge_citus_has_shards(definition->source) ||
		   OidIsValid(get_trigger_oid(definition->source,
									  surge_source_trigger_name(definition->name), true));
}

/*
 * A restore brings the alert, its history and the monitor's rows in any order, and the trigger
 * after the rows.  To look sooner would be to start the open bursts again, or to end them.
 */
static bool
is_being_restored(SurgeFollower *follower, const SurgeDefinition *definition, int open_bursts)
{
	TimestampTz now = GetCurrentTimestamp();

	if (follower->restored || !follower->alert.active)
		return false;
	if (follower->restoring_since == 0)
		follower->restoring_since = now;
	follower->restored = now > follower->restoring_since + LONGEST_RESTORE ||
						 (open_bursts >= follower->alert.open_bursts && has_trigger(definition));
	return !follower->restored;
}

/* Returns whether there is enough to go on. */
static bool
recall(SurgeFollower *follower, const SurgeDefinition *definition)
{
	uint64 changes = surge_alert_changes();
	SurgeAlert alert = surge_alert_read(definition->name);
	bool same = alert.version == follower->alert.version;
	List *stored = NIL;
	int open_bursts;

	if (follower->lookout.memory == NULL)
		follower->lookout.memory =
			AllocSetContextCreate(TopMemoryContext, "surge bursts", ALLOCSET_SMALL_SIZES);
	if (alert.active)
	{
		MemoryContext outer = MemoryContextSwitchTo(follower->lookout.memory);

		stored = surge_history_open_bursts(definition->name);
		MemoryContextSwitchTo(outer);
	}
	open_bursts = list_length(stored);
	recall_bursts(follower, stored, same, definition->event_clock);
	list_free(stored);

	follower->alert = alert;
	if (!same)
	{
		lift_pauses(follower);
		surge_look_afresh(&follower->lookout);
	}
	if (is_being_restored(follower, definition, open_bursts))
	{
		pause_stage(follower, SHORTEST_RETRY);
		return false;
	}
	follower->changes = changes;
	return true;
}

static void
look(SurgeFollower *follower, SurgeMonitor *monitor, SurgeStore *store, void (*poll)(void))
{
	if (store == NULL)
		follower->scan_cost_factor =
			surge_shards_serve(monitor) ? SHARDS_COST_FACTOR : SCAN_COST_FACTOR;
	surge_look(&follower->lookout, &follower->alert, monitor, store, poll);
	if (store == NULL)
		pause_stage(follower, SCAN_EVERY);
}

static bool
needs_writing(const SurgeBurst *burst, bool figures_due)
{
	return !burst->recorded || !surge_burst_is_open(burst) || (burst->changed && figures_due);
}

static void
write_bursts(SurgeFollower *follower)
{
	bool figures_due = GetCurrentTimestamp() >= follower->next_figures;
	List *writes = NIL;
	int open_bursts = 0;
	ListCell *cell;

	foreach(cell, follower->lookout.bursts)
	{
		SurgeBurst *burst = lfirst(cell);

		if (burst->id == 0)
			burst->id = surge_alert_draw_id();
		if (needs_writing(burst, figures_due))
			writes = lappend(writes, burst);
		open_bursts += surge_burst_is_open(burst);
	}
	if (writes == NIL)
		return;
	if (!surge_alert_claim(&follower->alert, open_bursts))
	{
		pause_stage(follower, SHORTEST_RETRY);
		return;
	}

	/* A queue that has filled stays full, after its readers catch up, until this is asked. */
	if (follower->failures[SURGE_STAGE_WRITE] > 0)
		(void) OidFunctionCall0(F_PG_NOTIFICATION_QUEUE_USAGE);

	follower->written = writes;
	foreach(cell, writes)
		surge_history_write(&follower->alert, lfirst(cell));
}

/* An end that is recorded from now on is not due before a whole "keep" has passed. */
static void
trim(SurgeFollower *follower)
{
	const char *monitor = NameStr(follower->alert.monitor);
	TimestampTz until = GetCurrentTimestamp() - follower->alert.keep;
	TimestampTz oldest = surge_history_oldest_end(monitor);
	int64 pause = Min(oldest, until + follower->alert.keep) - until;

	if (oldest <= until)
		surge_history_trim(monitor, until);
	pause_stage(follower, Max(Min(pause, TRIM_EVERY), FIGURES_EVERY));
}

bool
surge_follow_is_due(const SurgeFollower *follower)
{
	return follower->changes != surge_alert_changes() || follower->alert.active ||
		   (follower->alert.version != 0 &&
			GetCurrentTimestamp() >= follower->not_before[SURGE_STAGE_TRIM]);
}

void
surge_follow_step(SurgeFollower *follower, SurgeMonitor *monitor, SurgeStore *store,
				  void (*poll)(void))
{
	const SurgeAlert *alert = &follower->alert;

	/* The wall clock has been set back. */
	if (GetCurrentTimestamp() < follower->stage_began)
		lift_pauses(follower);

	if (follower->changes != surge_alert_changes() &&
		!(begin_stage(follower, SURGE_STAGE_RECALL) && recall(follower, &monitor->definition)))
		return;

	/* Set before the look, so that each commit is either seen by it or wakes the worker. */
	if (store != NULL)
		(void) pg_atomic_exchange_u32(&store->header->eager, alert->active);
	if (alert->active && begin_stage(follower, store != NULL ? SURGE_STAGE_LOOK : SURGE_STAGE_SCAN))
		look(follower, monitor, store, poll);
	if (alert->active && begin_stage(follower, SURGE_STAGE_WRITE))
		write_bursts(follower);

	/* A notification does not wait for this, nor fail with it. */
	if (follower->written == NIL && alert->version != 0 && begin_stage(follower, SURGE_STAGE_TRIM))
		trim(follower);
}

void
surge_follow_committed(SurgeFollower *follower)
{
	ListCell *cell;

	end_stage(follower);
	foreach(cell, follower->written)
	{
		SurgeBurst *burst = lfirst(cell);

		burst->recorded = true;
		burst->changed = false;
	}
	if (follower->written != NIL)
	{
		follower->next_figures =
			GetCurrentTimestamp() +
			Max(FIGURES_EVERY, list_length(follower->written) * PAUSE_PER_WRITE);

		/* Whenever any is written, so is every one that has ended. */
		follower->lookout.bursts = surge_bursts_open(follower->lookout.bursts, surge_burst_free);
	}
	follower->written = NIL;
}

void
surge_follow_failed(SurgeFollower *follower, const char *monitor, const char *problem)
{
	TimestampTz now = GetCurrentTimestamp();

	if (follower->stage != SURGE_STAGES)
	{
		int *failures = &follower->failures[follower->stage];

		pause_stage(follower, SHORTEST_RETRY << *failures);
		*failures = Min(*failures + 1, DOUBLINGS);
	}

	/* An error may have left a track half changed. */
	if (problem != NULL && follower->stage != SURGE_STAGE_WRITE)
		surge_look_afresh(&follower->lookout);
	follower->stage = SURGE_STAGES;
	follower->written = NIL;

	if (problem != NULL && now >= follower->next_report)
	{
		follower->next_report = now + REPORT_EVERY;
		ereport(LOG, errmsg("surge alert of monitor \"%s\" is held up: %s", monitor, problem));
	}
}

bool
surge_follow_is_busy(const SurgeFollower *follower)
{
	return follower->lookout.bursts != NIL || follower->changes != surge_alert_changes();
}

void
surge_follow_forget(SurgeFollower *follower)
{
	if (follower->lookout.memory != NULL)
		MemoryContextDelete(follower->lookout.memory);
	*follower = (SurgeFollower){0};
}
