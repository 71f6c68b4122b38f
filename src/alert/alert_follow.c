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
#include "read/scan.h"

/* Starts and ends are written at once, and other changes no more often than this. */
#define FIGURES_EVERY (USECS_PER_SEC / 4)

/* The pause after an answer from the table: this many times its cost, and this at least. */
#define SCAN_COST_FACTOR 20
#define SCAN_EVERY (USECS_PER_SEC / 2)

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
		pause = Max(pause, SCAN_COST_FACTOR * (now - follower->stage_began));
	follower->not_before[follower->stage] = now + pause;
}

static void
lift_pauses(SurgeFollower *follower)
{
	memset(follower->not_before, 0, sizeof(follower->not_before));
	follower->stage_began = follower->next_figures = 0;
}

static SurgeBurst *
find_burst(const List *bursts, int64 id)
{
	ListCell *cell;

	foreach(cell, bursts)
	{
		if (((SurgeBurst *) lfirst(cell))->id == id)
			return lfirst(cell);
	}
	return NULL;
}

/* Take the open bursts from the history, keeping whatever newer is known of them. */
static void
recall_bursts(SurgeFollower *follower, const List *stored, bool keep_unrecorded, bool event_clock)
{
	MemoryContext outer = MemoryContextSwitchTo(follower->memory);
	ListCell *cell;

	foreach(cell, follower->bursts)
	{
		SurgeBurst *burst = lfirst(cell);

		if (burst->recorded ? find_burst(stored, burst->id) == NULL : !keep_unrecorded)
		{
			follower->bursts = foreach_delete_current(follower->bursts, cell);
			surge_burst_free(burst);
		}
	}
	foreach(cell, stored)
	{
		SurgeBurst *burst = lfirst(cell);

		if (find_burst(follower->bursts, burst->id) != NULL)
		{
			surge_burst_free(burst);
			continue;
		}

		/* The time for which no worker was looking does not count towards a hold. */
		if (!event_clock)
			burst->quiet_since = SURGE_NO_TIME;
		follower->bursts = lappend(follower->bursts, burst);
	}
	MemoryContextSwitchTo(outer);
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
	follower->restored =
		now > follower->restoring_since + LONGEST_RESTORE ||
		(open_bursts >= follower->alert.open_bursts &&
		 OidIsValid(get_trigger_oid(definition->source, surge_source_trigger_name(definition->name),
									true)));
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

	if (follower->memory == NULL)
		follower->memory =
			AllocSetContextCreate(TopMemoryContext, "surge bursts", ALLOCSET_SMALL_SIZES);
	if (alert.active)
	{
		MemoryContext outer = MemoryContextSwitchTo(follower->memory);

		stored = surge_history_open_bursts(definition->name);
		MemoryContextSwitchTo(outer);
	}
	open_bursts = list_length(stored);
	recall_bursts(follower, stored, same, definition->event_clock);
	list_free(stored);

	follower->alert = alert;
	if (!same)
		lift_pauses(follower);
	if (is_being_restored(follower, definition, open_bursts))
	{
		pause_stage(follower, SHORTEST_RETRY);
		return false;
	}
	follower->changes = changes;
	return true;
}

/* Mostly nothing is near the threshold, and the first rank is enough to show it. */
static bool
answer_from_store(SurgeStore *store, const SurgeBurstRules *rules, int k, SurgeAnswer *answer)
{
	int ranks = 1;
	bool answered;

	if (!surge_live_begin(store))
		return false;
	while ((answered = surge_live_top(store, ranks, answer)) && answer->count == ranks &&
		   ranks < k && surge_burst_may_follow(rules, &answer->regions[ranks - 1]))
		ranks = Min(2 * ranks, k);
	surge_live_end(store);
	return answered;
}

static void
look(SurgeFollower *follower, SurgeMonitor *monitor, SurgeStore *store, void (*poll)(void))
{
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	SurgeBurstRules rules = {&follower->alert, &extractor->spec, monitor->definition.event_clock};
	SurgeAnswer answer;

	if (store == NULL)
	{
		SurgeScan scan = {.extent = SURGE_SCAN_WINDOWS, .poll = poll};

		surge_scan_committed(monitor, &scan);
		answer = surge_local_solve(rules.spec, &scan.rows, scan.now, monitor->definition.k);
		pause_stage(follower, SCAN_EVERY);
	}
	else if (!answer_from_store(store, &rules, monitor->definition.k, &answer))
		return;
	answer.srid = extractor->srid;
	surge_burst_follow(&follower->bursts, follower->memory, &rules, &answer);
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

	foreach(cell, follower->bursts)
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
		if (!surge_burst_is_open(burst))
		{
			follower->bursts = list_delete_ptr(follower->bursts, burst);
			surge_burst_free(burst);
		}
	}
	if (follower->written != NIL)
		follower->next_figures = GetCurrentTimestamp() + FIGURES_EVERY;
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
	return follower->bursts != NIL || follower->changes != surge_alert_changes();
}

void
surge_follow_forget(SurgeFollower *follower)
{
	if (follower->memory != NULL)
		MemoryContextDelete(follower->memory);
	*follower = (SurgeFollower){0};
}
