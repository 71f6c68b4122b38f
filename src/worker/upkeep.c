/*
 * upkeep.c
 *		The worker's care of one monitor: load it, keep it current, and say why when it cannot.
 */
#include "postgres.h"

#include "access/xact.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "read/load.h"
#include "store/live.h"
#include "worker/upkeep.h"

/*
 * After a failure the wait doubles from a second up to this.  A store that has lasted this long
 * wipes the slate.
 */
#define LONGEST_RETRY (32 * USECS_PER_SEC)

/* And it is at least this many times what the failed load cost, for each failure up to as many. */
#define RETRY_COST_FACTOR 10

/* How soon to come back: while rows arrive, while a burst is open, and while one could start. */
#define ACTIVE_MS 50
#define BURST_MS 100
#define ALERT_MS 250

typedef struct Visit
{
	SurgeUpkeep *upkeep;
	void (*poll)(void);
	MemoryContext memory; /* outlasts the transactions */
	bool active;		  /* something is going on */
} Visit;

/* Readers go to the table from here on, and the memory is freed when they have all let go. */
static void
give_up_store(SurgeUpkeep *upkeep)
{
	SurgeListing listing = {.monitor = upkeep->name};

	if (upkeep->store != NULL)
		surge_store_set_state(upkeep->store, SURGE_STORE_STALE);
	strlcpy(listing.reason, upkeep->reason, sizeof(listing.reason));
	(void) surge_directory_publish(&listing);
	if (upkeep->store != NULL)
		surge_store_discard(upkeep->store);
	upkeep->store = NULL;
}

/* Logs a reason once, however long it lasts. */
static void
report(SurgeUpkeep *upkeep, const char *reason)
{
	int length = pg_mbcliplen(reason, (int) strlen(reason), SURGE_REASON_LENGTH - 1);
	const char *clipped = pnstrdup(reason, length);

	if (strcmp(upkeep->reason, clipped) != 0)
		ereport(LOG, errmsg("surge monitor \"%s\" is answered from its table: %s",
							NameStr(upkeep->name), reason));
	strlcpy(upkeep->reason, clipped, sizeof(upkeep->reason));
	give_up_store(upkeep);
}

static void
fail(SurgeUpkeep *upkeep, const char *reason, TimestampTz started)
{
	TimestampTz now = GetCurrentTimestamp();
	int64 wait = Min(USECS_PER_SEC << Min(upkeep->failures, 8), LONGEST_RETRY);

	upkeep->failures++;
	upkeep->next_load = now + Max(wait, (now - started) * RETRY_COST_FACTOR *
											Min(upkeep->failures, RETRY_COST_FACTOR));
	report(upkeep, reason);
}

static const char *
memory_reason(SurgeStoreState state)
{
	const char *limit = GetConfigOptionByName("surge.max_memory", NULL, false);

	if (state == SURGE_STORE_OVER_LIMIT)
		return psprintf("its rows need more memory than surge.max_memory (%s)", limit);
	return psprintf("the system ran out of shared memory before surge.max_memory (%s) was "
					"reached; enlarge /dev/shm",
					limit);
}

/* Deal with a store that somebody has closed. */
static void
clear_away(SurgeUpkeep *upkeep, TimestampTz started)
{
	SurgeStoreState state = surge_store_state(upkeep->store);

	if (state == SURGE_STORE_STALE)
		give_up_store(upkeep);
	else if (state > SURGE_STORE_STALE)
		fail(upkeep, memory_reason(state), started);
}

static void
load(SurgeUpkeep *upkeep, SurgeMonitor *monitor, void (*poll)(void))
{
	TimestampTz started = GetCurrentTimestamp();
	SurgeStore *store = surge_store_create(NameStr(upkeep->name), upkeep->extractor_hash,
										   upkeep->fingerprint, monitor->definition.event_clock);
	TimestampTz now;

	if (store == NULL)
	{
		fail(upkeep, memory_reason(SURGE_STORE_NO_MEMORY), started);
		return;
	}

	/* A retry is not news: the monitor stays in state "table" until one succeeds. */
	upkeep->store = store;
	strlcpy(store->listing.reason, upkeep->reason, sizeof(store->listing.reason));
	if (!surge_directory_publish(&store->listing))
	{
		fail(upkeep, "the server has too many monitors", started);
		return;
	}

	pgstat_report_activity(STATE_RUNNING, psprintf("loading monitor %s", NameStr(upkeep->name)));
	surge_load(monitor, store, poll);
	pgstat_report_activity(STATE_IDLE, "");

	/* A monitor that keeps being closed may have half of the worker's time, and no more. */
	now = GetCurrentTimestamp();
	upkeep->next_load = now + (now - started);
	if (surge_store_state(store) == SURGE_STORE_LIVE)
	{
		upkeep->reason[0] = store->listing.reason[0] = '\0';
		(void) surge_directory_publish(&store->listing);
	}
	clear_away(upkeep, started);
}

/* Returns whether anything was going on. */
static bool
keep_current(SurgeUpkeep *upkeep)
{
	SurgeStore *store = upkeep->store;
	bool active;

	surge_store_apply_limit(store);
	active = surge_live_catch_up(store);
	if (GetCurrentTimestamp() > upkeep->next_load + LONGEST_RETRY)
		upkeep->failures = 0;
	clear_away(upkeep, GetCurrentTimestamp());
	return active;
}

/* Whether the last load, or the last failure, was of the monitor and its table as they are now. */
static bool
is_of_table(const SurgeUpkeep *upkeep, SurgeMonitor *monitor)
{
	return surge_monitor_extractor(monitor)->hash == upkeep->extractor_hash &&
		   surge_monitor_source(monitor)->fingerprint == upkeep->fingerprint;
}

/* Whether the monitor can be live at all.  Starts afresh if it, or its table, has changed. */
static bool
review(SurgeUpkeep *upkeep, SurgeMonitor *monitor)
{
	const SurgeSource *source = surge_monitor_source(monitor);
	const char *problem = source->problem;
	const SurgeExtractor *extractor =
		problem == NULL ? surge_monitor_try_extractor(monitor, &problem) : NULL;

	if (extractor == NULL)
	{
		upkeep->extractor_hash = 0;
		report(upkeep, problem);
		return false;
	}
	if (!is_of_table(upkeep, monitor))
	{
		upkeep->extractor_hash = extractor->hash;
		upkeep->fingerprint = source->fingerprint;
		upkeep->reason[0] = '\0';
		surge_upkeep_retry(upkeep);
		give_up_store(upkeep);
	}
	return true;
}

/* NULL if the monitor is gone, or its table cannot be locked without a wait. */
static SurgeMonitor *
lock_monitor(const SurgeUpkeep *upkeep)
{
	SurgeMonitor *monitor = surge_monitor_find(NameStr(upkeep->name));

	/* Taking the lock takes in invalidations, after which the entry may be an old one. */
	if (monitor == NULL ||
		!ConditionalLockRelationOid(monitor->definition.source, AccessShareLock) ||
		surge_monitor_find(NameStr(upkeep->name)) != monitor)
		return NULL;

	/* The table was dropped while event triggers were off, as in single-user mode. */
	if (!SearchSysCacheExists1(RELOID, ObjectIdGetDatum(monitor->definition.source)))
	{
		surge_catalog_delete(&monitor->definition);
		return NULL;
	}
	return monitor;
}

static void
keep_store(Visit *visit, SurgeMonitor *monitor)
{
	SurgeUpkeep *upkeep = visit->upkeep;

	visit->active = false;
	if (!review(upkeep, monitor))
		return;
	if (upkeep->store != NULL)
		visit->active = keep_current(upkeep);
	if (upkeep->store == NULL && GetCurrentTimestamp() >= upkeep->next_load)
	{
		load(upkeep, monitor, visit->poll);
		visit->active = true;
	}
	visit->active |= upkeep->store == NULL && upkeep->reason[0] == '\0';
}

/* The table may have been changed under the store since the transaction that kept that. */
static void
keep_alert(Visit *visit, SurgeMonitor *monitor)
{
	SurgeUpkeep *upkeep = visit->upkeep;

	if (upkeep->store != NULL && !is_of_table(upkeep, monitor))
	{
		visit->active = true;
		return;
	}
	MemoryContextSwitchTo(visit->memory);
	surge_follow_step(&upkeep->follower, monitor, upkeep->store, visit->poll);
}

/* Do one job in a transaction.  Returns the error that ended it, if one did. */
static const ErrorData *
attempt(Visit *visit, void (*job)(Visit *visit, SurgeMonitor *monitor))
{
	const ErrorData *volatile error = NULL;

	PG_TRY();
	{
		SurgeMonitor *monitor;

		SetCurrentStatementStartTimestamp();
		StartTransactionCommand();
		monitor = lock_monitor(visit->upkeep);
		if (monitor != NULL)
			job(visit, monitor);
		else
			visit->active = true;
		CommitTransactionCommand();
	}
	PG_CATCH();
	{
		HOLD_INTERRUPTS();
		MemoryContextSwitchTo(visit->memory);
		error = CopyErrorData();
		FlushErrorState();
		AbortOutOfAnyTransaction();
		pgstat_report_activity(STATE_IDLE, "");
		visit->active = true;
		RESUME_INTERRUPTS();
	}
	PG_END_TRY();
	MemoryContextSwitchTo(visit->memory);
	return error;
}

/* Somebody else's lock is no fault of the monitor's.  NULL for that. */
static const char *
problem_of(const ErrorData *error)
{
	return error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE ||
				   error->sqlerrcode == ERRCODE_T_R_DEADLOCK_DETECTED
			   ? NULL
			   : error->message;
}

/* At a whole multiple of the period, so that many monitors fall due in one round. */
static TimestampTz
next_visit(const Visit *visit)
{
	const SurgeFollower *follower = &visit->upkeep->follower;
	int64 period = follower->alert.active ? ALERT_MS : SURGE_IDLE_MS;

	if (visit->active)
		period = ACTIVE_MS;
	else if (surge_follow_is_busy(follower))
		period = BURST_MS;
	period *= 1000;
	return (GetCurrentTimestamp() / period + 1) * period;
}

void
surge_upkeep_run(SurgeUpkeep *upkeep, void (*poll)(void))
{
	Visit visit = {upkeep, poll, CurrentMemoryContext};
	TimestampTz started = GetCurrentTimestamp();
	const ErrorData *error = attempt(&visit, keep_store);

	if (error != NULL && problem_of(error) != NULL)
		fail(upkeep, problem_of(error), started);
	else if (error != NULL && upkeep->store != NULL &&
			 surge_store_state(upkeep->store) != SURGE_STORE_LIVE)
		give_up_store(upkeep);

	if (surge_follow_is_due(&upkeep->follower))
	{
		error = attempt(&visit, keep_alert);
		if (error == NULL)
			surge_follow_committed(&upkeep->follower);
		else
			surge_follow_failed(&upkeep->follower, NameStr(upkeep->name), problem_of(error));
	}
	upkeep->due = next_visit(&visit);
}

/*
 * A reader may have emptied the inbox since, which is all that a monitor without an alert needed.
 * No lock is taken, because a wrong guess only leaves the rows until the monitor is due.
 */
bool
surge_upkeep_may_have_news(SurgeUpkeep *upkeep)
{
	return upkeep->store != NULL &&
		   (upkeep->follower.alert.active || DsaPointerIsValid(upkeep->store->header->first_batch));
}

void
surge_upkeep_retry(SurgeUpkeep *upkeep)
{
	upkeep->failures = 0;
	upkeep->next_load = 0;
	upkeep->due = 0;
}

void
surge_upkeep_drop(SurgeUpkeep *upkeep)
{
	give_up_store(upkeep);
	surge_follow_forget(&upkeep->follower);
	surge_directory_withdraw(NameStr(upkeep->name));
}
