/*
 * worker.c
 *		The background worker of one database.
 *
 * It goes round the database's monitors, each in a short transaction, and sleeps in none, so it
 * holds back no vacuum.  Readers do not depend on it being prompt: they bring a store up to date
 * themselves.  With no alert to follow it leaves once nobody has used a monitor for a while, and
 * the next to do so starts another.
 */
#include "postgres.h"

#include <math.h>

#include "access/xact.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/pg_rusage.h"
#include "utils/timestamp.h"

#include "definition/monitor.h"
#include "store/launcher.h"
#include "store/legacy.h"
#include "worker/process.h"
#include "worker/resume.h"
#include "worker/visit.h"
#include "worker/waiting.h"

/* A round starts no load after this long, so that alerts have their turn between loads. */
#define ROUND_LOADS_MS 100

/* How long it stays unused, at most, while another database waits for a worker. */
#define CROWDED_IDLE_MS 5000

/* How often it then looks whether that database needs a scanner. */
#define CROWDED_ROUND_MS 250

/* How long it stays with no monitor, so that polling an uncommitted one starts only one worker. */
#define EMPTY_IDLE_MS 50

#define OLD_WORKER_WAIT_MS 20

/*
 * With an alert, every commit wakes us.  We answer at once while we have used no more than one part
 * in CPU_SHARE of a core, and may save up SAVINGS_MS of that.  Past it, commits are taken in
 * groups.
 */
#define CPU_SHARE 5
#define SAVINGS_MS 20.0
#define LONGEST_REST_MS 500.0

PGDLLEXPORT void surge_worker_main(Datum database);

static SurgeWorkerEntry *entry;
static List *upkeeps;
static bool has_loaded; /* in this round */

static int
count_alerts(void)
{
	int count = 0;
	ListCell *cell;

	foreach(cell, upkeeps)
		count += surge_upkeep_has_alert(lfirst(cell));
	return count;
}

/* This runs while we have the worker's lock, so the listings are ours whoever has the entry. */
static void
withdraw(int status, Datum unused)
{
	ListCell *cell;

	LWLockReleaseAll();
	surge_store_close_owned();
	surge_directory_withdraw(NULL);
	foreach(cell, upkeeps)
		surge_upkeep_stop_helpers(lfirst(cell));
	surge_legacy_stand_down();
}

static void
leave(int status, Datum database)
{
	bool connected = surge_process_is_connected();
	bool returns = connected && status != 0;

	LWLockReleaseAll();
	if (entry != NULL && returns && count_alerts() > 0)
		surge_launcher_step_aside(entry);
	else if (entry != NULL)
		(void) surge_launcher_release_entry(entry, NULL);
	entry = NULL;
	if (returns)
		(void) surge_launcher_hand_on(DatumGetObjectId(database));

	/* Status 0 keeps the postmaster from restarting, for ever, a worker that cannot connect. */
	if (!connected && status != 0)
		proc_exit(0);
}

static bool
has_upkeep(const char *name)
{
	ListCell *cell;

	foreach(cell, upkeeps)
	{
		if (namestrcmp(&((SurgeUpkeep *) lfirst(cell))->name, name) == 0)
			return true;
	}
	return false;
}

static void
match_upkeeps_to_catalog(void)
{
	ListCell *cell;

	/* A command that locks the catalog itself, such as DROP EXTENSION, is waited out. */
	surge_process_begin(SURGE_WAIT_FOR_EVER);
	surge_process_yield_to_owner();
	foreach(cell, upkeeps)
	{
		SurgeUpkeep *upkeep = lfirst(cell);

		if (surge_monitor_find(NameStr(upkeep->name)) == NULL)
		{
			surge_upkeep_drop(upkeep);
			upkeeps = foreach_delete_current(upkeeps, cell);
			pfree(upkeep);
		}
	}
	foreach(cell, surge_monitor_list())
	{
		const char *name = ((SurgeMonitor *) lfirst(cell))->definition.name;

		if (!has_upkeep(name))
		{
			MemoryContext outer = MemoryContextSwitchTo(TopMemoryContext);
			SurgeUpkeep *upkeep = palloc0(sizeof(SurgeUpkeep));

			namestrcpy(&upkeep->name, name);
			upkeeps = lappend(upkeeps, upkeep);
			MemoryContextSwitchTo(outer);
		}
	}
	CommitTransactionCommand();
}

static void
reload_settings(void)
{
	ListCell *cell;

	ConfigReloadPending = false;
	ProcessConfigFile(PGC_SIGHUP);
	foreach(cell, upkeeps)
		surge_upkeep_retry(lfirst(cell));
}

static bool
is_due(const SurgeUpkeep *upkeep, TimestampTz now)
{
	/* The second half is for a clock that has been set back. */
	return now >= upkeep->due || TimestampDifferenceExceeds(now, upkeep->due, 2 * SURGE_IDLE_MS);
}

static bool
is_unused(bool crowded, TimestampTz now)
{
	static TimestampTz last_needed;
	bool needed =
		pg_atomic_exchange_u32(&entry->asked, false) || last_needed == 0 || now < last_needed;
	ListCell *cell;

	foreach(cell, upkeeps)
		needed |= surge_upkeep_is_needed(lfirst(cell));
	if (needed)
		last_needed = now;
	if (upkeeps == NIL)
		return TimestampDifferenceExceeds(last_needed, now, EMPTY_IDLE_MS);
	if (needed || surge_worker_idle_timeout == 0)
		return false;
	return TimestampDifferenceExceeds(last_needed, now, surge_worker_idle_timeout) ||
		   (crowded && TimestampDifferenceExceeds(last_needed, now, CROWDED_IDLE_MS));
}

/* A call since the round began may be for a monitor or an alert that it did not yet see. */
static void
leave_unless_called(uint64 calls)
{
	if (surge_legacy_has_called())
		(void) pg_atomic_fetch_add_u64(&entry->calls, 1);
	if (!surge_launcher_release_entry(entry, &calls))
		return;
	entry = NULL;
	proc_exit(0);
}

/* Returns when the next is due. */
static TimestampTz
visit_monitors(bool called, TimestampTz now, MemoryContext memory)
{
	TimestampTz next =
		TimestampTzPlusMilliseconds(now, upkeeps == NIL ? EMPTY_IDLE_MS : SURGE_IDLE_MS);
	int alerts = count_alerts();
	ListCell *cell;

	has_loaded = false;
	MemoryContextSwitchTo(memory);
	foreach(cell, upkeeps)
	{
		SurgeUpkeep *upkeep = lfirst(cell);
		bool may_load =
			!has_loaded || !TimestampDifferenceExceeds(now, GetCurrentTimestamp(), ROUND_LOADS_MS);

		surge_process_poll();
		if (called || is_due(upkeep, now) || surge_upkeep_may_have_news(upkeep))
			has_loaded |=
				surge_visit(upkeep, may_load, alerts > (int) surge_upkeep_has_alert(upkeep));
		next = Min(next, upkeep->due);
		MemoryContextReset(memory);
	}

	/* Or the first few could have every round's loads. */
	if (has_loaded && list_length(upkeeps) > 1)
	{
		SurgeUpkeep *first = linitial(upkeeps);

		upkeeps = lappend(list_delete_first(upkeeps), first);
	}
	return next;
}

/* Returns how many milliseconds may pass before the next round. */
static long
go_round(MemoryContext memory)
{
	static uint64 calls_answered;
	uint64 calls;
	TimestampTz now = GetCurrentTimestamp();
	TimestampTz next;
	bool crowded;

	if (surge_legacy_has_called())
		surge_launcher_call();
	calls = pg_atomic_read_u64(&entry->calls);
	pg_memory_barrier();
	surge_process_poll();
	match_upkeeps_to_catalog();
	entry->settled = upkeeps != NIL;
	next = visit_monitors(calls != calls_answered, now, memory);
	crowded = surge_waiting_serve();
	if (is_unused(crowded, now))
		leave_unless_called(calls);
	calls_answered = calls;
	(void) pgstat_report_stat(false);

	/* A wait for a lock resets the latch, so a call in the round may have left no other sign. */
	if (pg_atomic_read_u64(&entry->calls) != calls)
		return 0;
	return Min(TimestampDifferenceMilliseconds(GetCurrentTimestamp(), next),
			   crowded ? CROWDED_ROUND_MS : SURGE_IDLE_MS);
}

static double
milliseconds_between(const struct timeval *from, const struct timeval *to)
{
	return (double) (to->tv_sec - from->tv_sec) * 1000 +
		   (double) (to->tv_usec - from->tv_usec) / 1000;
}

/* Sleep, deaf to the latch, until our share of the processor has paid for what we have used. */
static void
rest(void)
{
	static PGRUsage last;
	static double savings;
	PGRUsage now;

	pg_rusage_init(&now);
	savings += fmax(milliseconds_between(&last.tv, &now.tv), 0) / CPU_SHARE -
			   milliseconds_between(&last.ru.ru_utime, &now.ru.ru_utime) -
			   milliseconds_between(&last.ru.ru_stime, &now.ru.ru_stime);

	/* Loads have a share of their own, and an alert has waited for them already. */
	savings = count_alerts() > 0 && !has_loaded
				  ? fmax(fmin(savings, SAVINGS_MS), -LONGEST_REST_MS / CPU_SHARE)
				  : SAVINGS_MS;
	last = now;
	if (savings < 0)
		(void) WaitLatch(NULL, WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, (long) ceil(-savings * CPU_SHARE),
						 PG_WAIT_EXTENSION);
}

void
surge_worker_main(Datum database)
{
	MemoryContext memory;

	surge_process_start();
	if (surge_launcher_hand_on(DatumGetObjectId(database)))
		proc_exit(0);

	before_shmem_exit(leave, database);
	entry = surge_launcher_claim_entry(DatumGetObjectId(database));
	if (surge_launcher_has_forgotten())
		surge_resume_register();
	if (entry == NULL)
		proc_exit(0);
	surge_process_connect(DatumGetObjectId(database));
	(void) surge_process_take_charge(true);
	before_shmem_exit(withdraw, (Datum) 0);
	memory = AllocSetContextCreate(TopMemoryContext, "surge worker", ALLOCSET_SMALL_SIZES);

	for (;;)
	{
		long wait;

		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
		if (ConfigReloadPending)
			reload_settings();
		wait = surge_legacy_stand_in() ? go_round(memory) : OLD_WORKER_WAIT_MS;
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, wait,
						 PG_WAIT_EXTENSION);
		rest();
	}
}
