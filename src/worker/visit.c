/*
 * visit.c
 *		One visit to a monitor: a transaction for its store or its shards, and one for its alert.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "definition/users.h"
#include "source/citus.h"
#include "worker/process.h"
#include "worker/visit.h"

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
		surge_upkeep_report(upkeep, upkeep->shards.problem);
		return;
	}
	visit->active = surge_upkeep_keep_store(upkeep, monitor, visit->may_load, &visit->loaded);
}

static void
keep_alert(Visit *visit, SurgeMonitor *monitor)
{
	SurgeUpkeep *upkeep = visit->upkeep;
	bool live = surge_upkeep_is_in(upkeep, SURGE_STORE_LIVE);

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
	return !surge_upkeep_is_in(upkeep, SURGE_STORE_LIVE) && upkeep->reason[0] == '\0' &&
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
	bool live = surge_upkeep_is_in(upkeep, SURGE_STORE_LIVE);
	const ErrorData *error = attempt(visit, keep_alert);

	if (error == NULL)
		surge_follow_committed(&upkeep->follower);
	else if (is_time_up(error) && !live)
		surge_scanner_take_over(&upkeep->scanner, &upkeep->follower);
	else
		surge_follow_failed(&upkeep->follower, NameStr(upkeep->name),
							is_time_up(error) || surge_process_met_a_lock(error->sqlerrcode)
								? NULL
								: error->message);
}

static void
follow_alert(Visit *visit)
{
	SurgeUpkeep *upkeep = visit->upkeep;
	TimestampTz started = GetCurrentTimestamp();
	bool live = surge_upkeep_is_in(upkeep, SURGE_STORE_LIVE);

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
surge_visit(SurgeUpkeep *upkeep, bool may_load, bool shared)
{
	Visit visit = {upkeep, may_load, shared, CurrentMemoryContext, .active = true};
	TimestampTz started = GetCurrentTimestamp();
	const ErrorData *error = NULL;

	surge_upkeep_prepare(upkeep);
	if (upkeep->loader.helper.process == NULL)
		error = attempt(&visit, keep_store);
	if (error != NULL)
		surge_upkeep_suffer(upkeep, error->sqlerrcode, error->message, started);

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
surge_visit_once(const char *monitor, const SurgeOrder *order)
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
