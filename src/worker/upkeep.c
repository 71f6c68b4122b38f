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

#include "definition/users.h"
#include "feed/partition.h"
#include "source/citus.h"
#include "store/live.h"
#include "store/posted.h"
#include "worker/process.h"
#include "worker/upkeep.h"

/*
 * After a failure the wait doubles from a second up to this.  A store that has lasted this long
 * wipes the slate.
 */
#define LONGEST_RETRY (32 * USECS_PER_SEC)

/* And it is at least this many times what the failed load cost, for each failure up to as many. */
#define RETRY_COST_FACTOR 10

/* The wait after a load that met somebody else's lock, and after giving back memory. */
#define LOCKED_RETRY (USECS_PER_SEC / 4)
#define TRIM_EVERY_MS 1000

/* One row that a store lacks may be bad luck.  Another so soon afterwards is not. */
#define MISMATCH_MEMORY_MS (10 * 60 * 1000)

/* How soon to come back: while rows arrive, while a burst is open, and while one could start. */
#define ACTIVE_MS 50
#define BURST_MS 100
#define ALERT_MS 250

/* A query for an alert that takes this long counts as a load. */
#define NOTICEABLE_MS 10

typedef struct Visit
{
	SurgeUpkeep *upkeep;
	bool may_load;
	bool hurried;		  /* a query for the alert, or to the shards, has a time limit */
	MemoryContext memory; /* outlasts the transactions */
	bool loaded;
	bool active; /* something is going on */
} Visit;

static bool
is_in_state(const SurgeUpkeep *upkeep, SurgeStoreState state)
{
	return upkeep->store != NULL && surge_store_state(upkeep->store) == state;
}

/* Readers go to the table from here on, and the memory is freed when they have all let go. */
static void
give_up_store(SurgeUpkeep *upkeep)
{
	SurgeListing listing = {.monitor = upkeep->name};

	if (upkeep->store != NULL)
		surge_store_set_state(upkeep->store, SURGE_STORE_STALE);
	surge_loader_end(&upkeep->loader);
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

	if (length > 0 && strcmp(upkeep->reason, clipped) != 0)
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
	if (state == SURGE_STORE_OVER_BUDGET)
		return psprintf("monitors have the %d dynamic shared memory segments that they may take; "
						"raising max_connections adds some",
						surge_root_slot_budget());
	if (state == SURGE_STORE_NO_SLOTS)
		return SURGE_NO_SLOTS_REASON;
	return psprintf("the system ran out of shared memory before surge.max_memory (%s) was "
					"reached; enlarge /dev/shm",
					limit);
}

static void
note_mismatch(SurgeUpkeep *upkeep, TimestampTz now)
{
	if (TimestampDifferenceExceeds(upkeep->mismatch_at, now, MISMATCH_MEMORY_MS))
		give_up_store(upkeep);
	else
		fail(upkeep,
			 "deleted rows do not give the values that they gave before; check that its functions "
			 "are truly immutable",
			 now);
	upkeep->mismatch_at = now;
}

/* Deal with a store that somebody has closed. */
static void
clear_away(SurgeUpkeep *upkeep, TimestampTz started)
{
	SurgeStoreState state = surge_store_state(upkeep->store);

	if (state == SURGE_STORE_STALE)
		give_up_store(upkeep);
	else if (state == SURGE_STORE_MISMATCH)
		note_mismatch(upkeep, started);
	else if (state > SURGE_STORE_STALE)
		fail(upkeep, memory_reason(state), started);
}

/* Somebody else's lock is no fault of the monitor's. */
static bool
is_about_a_lock(int code)
{
	return code == ERRCODE_LOCK_NOT_AVAILABLE || code == ERRCODE_T_R_DEADLOCK_DETECTED;
}

/* Deal with an error in the care of the store. */
static void
suffer(SurgeUpkeep *upkeep, int code, const char *message, TimestampTz started)
{
	if (code == SURGE_ERRCODE_TIME_UP)
	{
		if (!is_in_state(upkeep, SURGE_STORE_LIVE))
			give_up_store(upkeep);
	}
	else if (!is_about_a_lock(code))
		fail(upkeep, message, started);
	else if (upkeep->store != NULL && !is_in_state(upkeep, SURGE_STORE_LIVE))
	{
		upkeep->next_load = GetCurrentTimestamp() + LOCKED_RETRY;
		give_up_store(upkeep);
	}
}

static void
list_new_store(SurgeUpkeep *upkeep, const SurgeMonitor *monitor)
{
	SurgeStoreState refusal;
	SurgeStore *store =
		surge_store_create(NameStr(upkeep->name), upkeep->extractor_hash, upkeep->fingerprint,
						   monitor->definition.event_clock, &refusal);

	if (store == NULL)
	{
		fail(upkeep, memory_reason(refusal), GetCurrentTimestamp());
		return;
	}

	/* A retry is not news: the monitor stays in state "table" until one succeeds. */
	upkeep->store = store;
	store->poll = surge_process_poll;
	strlcpy(store->listing.reason, upkeep->reason, sizeof(store->listing.reason));
	if (!surge_directory_publish(&store->listing))
		fail(upkeep, "the server has too many monitors", GetCurrentTimestamp());
}

/* The store is live by now, or closed. */
static void
end_load(SurgeUpkeep *upkeep)
{
	SurgeStore *store = upkeep->store;
	TimestampTz started = upkeep->loader.started;
	TimestampTz now = GetCurrentTimestamp();

	/* A monitor that keeps being closed may be loading for half of the time, and no more. */
	surge_loader_end(&upkeep->loader);
	upkeep->next_load = now + (now - started);
	if (is_in_state(upkeep, SURGE_STORE_LIVE))
	{
		upkeep->loads_overtaken = 0;
		upkeep->reason[0] = store->listing.reason[0] = '\0';
		(void) surge_directory_publish(&store->listing);
	}
	else if (store->header->problem_code != 0)
		suffer(upkeep, store->header->problem_code, pstrdup(store->header->problem), started);
	else
	{
		upkeep->loads_overtaken++;
		clear_away(upkeep, started);
	}
}

/* Returns whether anything was going on. */
static bool
keep_current(SurgeUpkeep *upkeep, SurgeMonitor *monitor)
{
	SurgeStore *store = upkeep->store;
	TimestampTz now = GetCurrentTimestamp();
	bool active;

	upkeep->batches_seen = pg_atomic_read_u64(&store->header->batches);
	active = surge_live_catch_up(store);

	/* Look into a change of partitions now, so that a reader seldom has to. */
	if (surge_monitor_source(monitor)->fingerprint != pg_atomic_read_u64(&store->header->marks) &&
		surge_live_begin(store))
		surge_live_end(store);

	surge_posted_expire(store);
	if (now < upkeep->trimmed_at ||
		TimestampDifferenceExceeds(upkeep->trimmed_at, now, TRIM_EVERY_MS))
	{
		if (surge_store_trim(store))
			upkeep->trimmed_at = now;
	}
	if (now > upkeep->next_load + LONGEST_RETRY)
		upkeep->failures = 0;
	return active;
}

/* Whether the monitor can be live at all.  Starts afresh if it, or its table, has changed. */
static bool
review(SurgeUpkeep *upkeep, SurgeMonitor *monitor)
{
	const SurgeSource *source = surge_monitor_source(monitor);
	const char *problem = source->problem != NULL ? source->problem : surge_root_obstacle();
	const SurgeExtractor *extractor =
		problem == NULL ? surge_monitor_try_extractor(monitor, &problem) : NULL;

	if (extractor == NULL)
	{
		upkeep->extractor_hash = 0;
		report(upkeep, problem);
		return false;
	}

	/* A store judges a change of its table for itself, but a failure may have been mended. */
	if (extractor->hash != upkeep->extractor_hash ||
		(source->fingerprint != upkeep->fingerprint && upkeep->store == NULL))
	{
		upkeep->reason[0] = '\0';
		upkeep->mismatch_at = 0;
		surge_upkeep_retry(upkeep);
		give_up_store(upkeep);
	}
	upkeep->extractor_hash = extractor->hash;
	upkeep->fingerprint = source->fingerprint;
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

/* Returns whether that changed the table, which the next visit will then look at afresh. */
static bool
mend_triggers(SurgeMonitor *monitor)
{
	const SurgeSource *source = surge_monitor_source(monitor);

	if (source->narrow == NIL)
		return false;
	surge_feed_mend(monitor);
	return surge_monitor_find(monitor->definition.name) != monitor ||
		   surge_monitor_source(monitor) != source;
}

static void
limit_query(const Visit *visit)
{
	if (visit->hurried)
		surge_process_limit_time(SURGE_SLOW_SCAN_MS);
}

static void
keep_shards(Visit *visit, SurgeMonitor *monitor)
{
	limit_query(visit);
	(void) surge_shards_keep(&visit->upkeep->shards, monitor);
}

static void
keep_store(Visit *visit, SurgeMonitor *monitor)
{
	SurgeUpkeep *upkeep = visit->upkeep;

	/* After a restore or an upgrade, this is what records the monitor's dependencies. */
	surge_users_record_one(monitor);
	upkeep->has_shards = surge_citus_has_shards(monitor->definition.source);
	if (upkeep->has_shards)
	{
		visit->active = false;
		if (upkeep->scanner.in_charge && upkeep->store == NULL)
			return;
		keep_shards(visit, monitor);
		report(upkeep, upkeep->shards.problem);
		return;
	}
	if (mend_triggers(monitor))
		return;
	visit->active = surge_monitor_source(monitor)->narrow != NIL;
	if (!review(upkeep, monitor))
		return;
	if (is_in_state(upkeep, SURGE_STORE_LIVE))
		visit->active = keep_current(upkeep, monitor);
	if (upkeep->store != NULL)
		clear_away(upkeep, GetCurrentTimestamp());
	if (upkeep->store == NULL && visit->may_load && GetCurrentTimestamp() >= upkeep->next_load)
		list_new_store(upkeep, monitor);
	if (is_in_state(upkeep, SURGE_STORE_LOADING) && visit->may_load)
	{
		visit->active = visit->loaded = true;
		surge_loader_run(&upkeep->loader, monitor, upkeep->store);
		if (upkeep->loader.helper.process == NULL && upkeep->loader.started != 0)
			end_load(upkeep);
	}
	visit->active |= !is_in_state(upkeep, SURGE_STORE_LIVE) && upkeep->reason[0] == '\0';
}

static void
keep_alert(Visit *visit, SurgeMonitor *monitor)
{
	SurgeUpkeep *upkeep = visit->upkeep;
	bool live = is_in_state(upkeep, SURGE_STORE_LIVE);

	if (!live)
		limit_query(visit);
	MemoryContextSwitchTo(visit->memory);
	surge_follow_step(&upkeep->follower, monitor, live ? upkeep->store : NULL, surge_process_poll);
}

/* Do one job in a transaction.  Returns the error that ended it, if one did. */
static const ErrorData *
attempt(Visit *visit, void (*job)(Visit *visit, SurgeMonitor *monitor))
{
	ErrorData *volatile error = NULL;

	PG_TRY();
	{
		SurgeMonitor *monitor;

		surge_process_begin(SURGE_WAIT_HARDLY);
		monitor = lock_monitor(visit->upkeep);
		if (monitor != NULL)
			job(visit, monitor);
		else
			visit->active = true;
		(void) surge_process_lift_limit();

		/* Every transaction that notifies takes one lock as it commits. */
		surge_process_set_patience(SURGE_WAIT_BRIEFLY);
		CommitTransactionCommand();
	}
	PG_CATCH();
	{
		HOLD_INTERRUPTS();
		MemoryContextSwitchTo(visit->memory);
		error = CopyErrorData();
		FlushErrorState();
		if (surge_process_lift_limit())
			error->sqlerrcode = SURGE_ERRCODE_TIME_UP;
		AbortOutOfAnyTransaction();
		pgstat_report_activity(STATE_IDLE, "");
		visit->active = true;
		RESUME_INTERRUPTS();
	}
	PG_END_TRY();
	MemoryContextSwitchTo(visit->memory);
	return error;
}

/* At a whole multiple of the period, so that many monitors fall due in one round. */
static TimestampTz
next_visit(const Visit *visit)
{
	const SurgeFollower *follower = &visit->upkeep->follower;
	int64 period = follower->alert.active ? ALERT_MS : SURGE_IDLE_MS;

	if (visit->active)
		period = ACTIVE_MS;
	else if (visit->upkeep->scanner.in_charge)
		period = ALERT_MS;
	else if (surge_follow_is_busy(follower))
		period = BURST_MS;
	period *= 1000;
	return (GetCurrentTimestamp() / period + 1) * period;
}

/* A scan for the alert would take as long as the load, and would hold up the other monitors. */
static bool
awaits_load(const SurgeUpkeep *upkeep)
{
	return !is_in_state(upkeep, SURGE_STORE_LIVE) && upkeep->reason[0] == '\0' &&
		   !upkeep->has_shards && upkeep->loads_overtaken < 2;
}

static bool
is_time_up(const ErrorData *error)
{
	return error != NULL && error->sqlerrcode == SURGE_ERRCODE_TIME_UP;
}

static void
take_step(Visit *visit)
{
	SurgeUpkeep *upkeep = visit->upkeep;
	bool live = is_in_state(upkeep, SURGE_STORE_LIVE);
	const ErrorData *error = attempt(visit, keep_alert);

	if (error == NULL)
		surge_follow_committed(&upkeep->follower);
	else if (is_time_up(error) && !live)
		surge_scanner_take_over(&upkeep->scanner, &upkeep->follower);
	else
		surge_follow_failed(
			&upkeep->follower, NameStr(upkeep->name),
			is_time_up(error) || is_about_a_lock(error->sqlerrcode) ? NULL : error->message);
}

static void
follow_alert(Visit *visit)
{
	SurgeUpkeep *upkeep = visit->upkeep;
	TimestampTz started = GetCurrentTimestamp();
	bool live = is_in_state(upkeep, SURGE_STORE_LIVE);

	if (upkeep->scanner.in_charge &&
		!surge_scanner_run(&upkeep->scanner, &upkeep->follower, NameStr(upkeep->name),
						   upkeep->has_shards, visit->hurried && !live && !awaits_load(upkeep)))
	{
		visit->hurried = false;
		if (upkeep->has_shards)
			(void) attempt(visit, keep_shards);
	}
	if (upkeep->scanner.in_charge || !surge_follow_is_due(&upkeep->follower) || awaits_load(upkeep))
		return;

	/* Many queries, none of them slow, would add up. */
	if (!live && !visit->may_load && visit->hurried)
		visit->active = true;
	else
		take_step(visit);
	visit->loaded |=
		!live && TimestampDifferenceExceeds(started, GetCurrentTimestamp(), NOTICEABLE_MS);
}

bool
surge_upkeep_run(SurgeUpkeep *upkeep, bool may_load, bool shared)
{
	Visit visit = {upkeep, may_load, shared, CurrentMemoryContext, .active = true};
	TimestampTz started = GetCurrentTimestamp();
	const ErrorData *error = NULL;

	if (upkeep->store != NULL)
		surge_store_apply_limit(upkeep->store);
	if (upkeep->loader.helper.process != NULL &&
		surge_loader_is_done(&upkeep->loader, upkeep->store))
		end_load(upkeep);
	if (upkeep->loader.helper.process == NULL)
		error = attempt(&visit, keep_store);
	if (error != NULL)
		suffer(upkeep, error->sqlerrcode, error->message, started);

	/* The rest of the work follows as soon as the other monitors have had their turn. */
	if (is_time_up(error))
	{
		if (upkeep->has_shards && !upkeep->scanner.in_charge)
			surge_scanner_take_over(&upkeep->scanner, &upkeep->follower);
		upkeep->due = started;
		return true;
	}
	follow_alert(&visit);
	upkeep->due = next_visit(&visit);
	return visit.loaded;
}

bool
surge_upkeep_scan(const char *monitor, const SurgeOrder *order)
{
	SurgeUpkeep upkeep = {.follower = {.continues = true,
									   .restoring_since = order->restoring_since,
									   .next_report = order->may_report ? 0 : DT_NOEND}};
	Visit visit = {&upkeep, .memory = CurrentMemoryContext};
	bool has_alert;

	namestrcpy(&upkeep.name, monitor);
	if (attempt(&visit, keep_shards) == NULL && upkeep.shards.seen != 0)
		surge_directory_explain(monitor, upkeep.shards.problem);
	take_step(&visit);
	has_alert = surge_upkeep_has_alert(&upkeep);
	surge_follow_forget(&upkeep.follower);
	return has_alert;
}

bool
surge_upkeep_has_alert(const SurgeUpkeep *upkeep)
{
	return upkeep->follower.alert.active || surge_follow_is_busy(&upkeep->follower);
}

bool
surge_upkeep_is_needed(SurgeUpkeep *upkeep)
{
	bool used =
		upkeep->store != NULL && pg_atomic_exchange_u32(&upkeep->store->header->used, false);

	return used || surge_upkeep_has_alert(upkeep) || upkeep->loader.helper.process != NULL;
}

/* A helper wakes the worker too, as it ends. */
bool
surge_upkeep_may_have_news(SurgeUpkeep *upkeep)
{
	return upkeep->scanner.helper.process != NULL ||
		   (upkeep->store != NULL &&
			(upkeep->loader.helper.process != NULL || upkeep->follower.alert.active ||
			 pg_atomic_read_u64(&upkeep->store->header->batches) != upkeep->batches_seen));
}

void
surge_upkeep_retry(SurgeUpkeep *upkeep)
{
	upkeep->failures = 0;
	upkeep->next_load = 0;
	upkeep->due = 0;
}

void
surge_upkeep_stop_helpers(SurgeUpkeep *upkeep)
{
	surge_loader_end(&upkeep->loader);
	surge_scanner_stop(&upkeep->scanner);
}

void
surge_upkeep_drop(SurgeUpkeep *upkeep)
{
	surge_scanner_stop(&upkeep->scanner);
	give_up_store(upkeep);
	surge_follow_forget(&upkeep->follower);
	surge_directory_withdraw(NameStr(upkeep->name));
}
