/*
 * worker.c
 *		The background worker of one database.
 *
 * It goes round the database's monitors, each in a short transaction, and sleeps in none, so it
 * holds back no vacuum.  It connects as the bootstrap superuser, as autovacuum does, and like
 * autovacuum runs whatever belongs to a table as that table's owner.  Readers do not depend on it
 * being prompt: they bring a store up to date themselves.
 */
#include "postgres.h"

#include <math.h>

#include "access/xact.h"
#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "tcop/tcopprot.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/pg_rusage.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "definition/monitor.h"
#include "store/launcher.h"
#include "worker/upkeep.h"

#define POLL_MS 250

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
static bool connected;
static emit_log_hook_type next_log_hook;

static void
leave(int status, Datum unused)
{
	LWLockReleaseAll();
	surge_store_close_owned();
	if (entry != NULL)
	{
		if (connected)
			surge_directory_withdraw(NULL);
		(void) surge_launcher_release_entry(entry, NULL);
		entry = NULL;
	}

	/* Status 0 keeps the postmaster from restarting, for ever, a worker that cannot connect. */
	if (!connected && status != 0)
		proc_exit(0);
}

/* Coming back to find the database gone is how a worker learns of DROP DATABASE. */
static void
hush_dropped_database(ErrorData *error)
{
	if (!connected && error->sqlerrcode == ERRCODE_UNDEFINED_DATABASE)
		error->output_to_server = false;
	else if (next_log_hook != NULL)
		next_log_hook(error);
}

static void
override_setting(const char *name, const char *value)
{
	SetConfigOption(name, value, PGC_SUSET, PGC_S_OVERRIDE);
}

static void
connect_to(Oid database)
{
	next_log_hook = emit_log_hook;
	emit_log_hook = hush_dropped_database;
	BackgroundWorkerInitializeConnectionByOid(database, InvalidOid, BGWORKER_BYPASS_ALLOWCONN);
	connected = true;

	/* The database's owner can set defaults for any of these. */
	override_setting("search_path", "pg_catalog, pg_temp");
	override_setting("default_transaction_isolation", "read committed");
	override_setting("default_transaction_read_only", "off");
	override_setting("row_security", "on");
	if (SURGE_HAS_TRANSACTION_TIMEOUT)
		override_setting("transaction_timeout", "0");

	/* One locked table must not hold up the other monitors, nor get its user into a deadlock. */
	override_setting("lock_timeout", "100ms");
}

/*
 * DROP DATABASE, CREATE DATABASE ... TEMPLATE and some forms of ALTER DATABASE lock the database,
 * then wait for its sessions to leave.  Status 1 has the postmaster bring us back afterwards.
 */
static void
leave_if_database_is_wanted(void)
{
	static TimestampTz last_look;
	TimestampTz now = GetCurrentTimestamp();
	LOCKTAG tag;

	if (now >= last_look && !TimestampDifferenceExceeds(last_look, now, POLL_MS))
		return;
	last_look = now;
	SET_LOCKTAG_OBJECT(tag, InvalidOid, DatabaseRelationId, MyDatabaseId, 0);
	if (LockAcquire(&tag, RowExclusiveLock, true, true) == LOCKACQUIRE_NOT_AVAIL)
	{
		ereport(LOG, errmsg("surge worker is stepping aside for a command on its database"));
		proc_exit(1);
	}
	(void) LockRelease(&tag, RowExclusiveLock, true);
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

	StartTransactionCommand();
	surge_launcher_yield_to_owner();

	/* A command that locks the catalog itself, such as DROP EXTENSION, is waited out. */
	(void) set_config_option("lock_timeout", "0", PGC_SUSET, PGC_S_OVERRIDE, GUC_ACTION_LOCAL, true,
							 0, false);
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

/* Returns how many milliseconds may pass before the next round. */
static long
go_round(MemoryContext memory)
{
	static uint64 calls_answered;
	uint64 calls = pg_atomic_read_u64(&entry->calls);
	TimestampTz now = GetCurrentTimestamp();
	TimestampTz next = TimestampTzPlusMilliseconds(now, SURGE_IDLE_MS);
	ListCell *cell;

	/* A call since that reading may be for a monitor that the catalog did not yet show. */
	pg_read_barrier();
	match_upkeeps_to_catalog();
	if (upkeeps == NIL && surge_launcher_release_entry(entry, &calls))
	{
		entry = NULL;
		proc_exit(0);
	}
	entry->settled = upkeeps != NIL;

	MemoryContextSwitchTo(memory);
	foreach(cell, upkeeps)
	{
		SurgeUpkeep *upkeep = lfirst(cell);

		leave_if_database_is_wanted();
		if (calls != calls_answered || is_due(upkeep, now) || surge_upkeep_may_have_news(upkeep))
			surge_upkeep_run(upkeep, leave_if_database_is_wanted);
		next = Min(next, upkeep->due);
		MemoryContextReset(memory);
	}
	calls_answered = calls;
	(void) pgstat_report_stat(false);

	/* A wait for a lock resets the latch, so a call during the round may have left no other sign.
	 */
	if (pg_atomic_read_u64(&entry->calls) != calls)
		return 0;
	return Min(TimestampDifferenceMilliseconds(GetCurrentTimestamp(), next), SURGE_IDLE_MS);
}

static double
milliseconds_between(const struct timeval *from, const struct timeval *to)
{
	return (double) (to->tv_sec - from->tv_sec) * 1000 +
		   (double) (to->tv_usec - from->tv_usec) / 1000;
}

static bool
has_alerts(void)
{
	ListCell *cell;

	foreach(cell, upkeeps)
	{
		if (((SurgeUpkeep *) lfirst(cell))->follower.alert.active)
			return true;
	}
	return false;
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
	savings =
		has_alerts() ? fmax(fmin(savings, SAVINGS_MS), -LONGEST_REST_MS / CPU_SHARE) : SAVINGS_MS;
	last = now;
	if (savings < 0)
		(void) WaitLatch(NULL, WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, (long) ceil(-savings * CPU_SHARE),
						 PG_WAIT_EXTENSION);
}

void
surge_worker_main(Datum database)
{
	MemoryContext memory;

	pqsignal(SIGHUP, SignalHandlerForConfigReload);
	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();

	before_shmem_exit(leave, (Datum) 0);
	entry = surge_launcher_claim_entry(DatumGetObjectId(database));
	if (entry == NULL)
		proc_exit(0);
	connect_to(DatumGetObjectId(database));
	memory = AllocSetContextCreate(TopMemoryContext, "surge worker", ALLOCSET_SMALL_SIZES);

	for (;;)
	{
		long wait;

		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
		if (ConfigReloadPending)
			reload_settings();
		wait = go_round(memory);
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, wait,
						 PG_WAIT_EXTENSION);
		rest();
	}
}
