/*
 * process.c
 *		What surge's background processes have in common: their session, and keeping out of the way.
 *
 * They connect as the bootstrap superuser, as autovacuum does, and like autovacuum run whatever
 * belongs to a table as that table's owner.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "catalog/pg_extension.h"
#include "miscadmin.h"
#include "postmaster/bgworker.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "storage/proc.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/syscache.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "store/root.h"
#include "worker/process.h"

#define POLL_MS 250

/* The objsubid of the lock that a database's worker holds.  All versions agree on it. */
#define WORKER_LOCK 0x7367

static bool connected;
static bool database_is_gone;
static TimeoutId time_limit;
static volatile sig_atomic_t time_is_up;
static emit_log_hook_type next_log_hook;

void
surge_process_start(void)
{
	pqsignal(SIGHUP, SignalHandlerForConfigReload);
	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();
}

/* Coming back to find the database gone is how a worker learns of DROP DATABASE. */
static void
hush_dropped_database(ErrorData *error)
{
	if (!connected && error->sqlerrcode == ERRCODE_UNDEFINED_DATABASE)
	{
		error->output_to_server = false;
		database_is_gone = true;
	}
	else if (next_log_hook != NULL)
		next_log_hook(error);
}

static void
override_setting(const char *name, const char *value)
{
	SetConfigOption(name, value, PGC_SUSET, PGC_S_OVERRIDE);
}

static void
cancel_for_time(void)
{
	time_is_up = true;
	QueryCancelPending = true;
	InterruptPending = true;
}

void
surge_process_connect(Oid database)
{
	next_log_hook = emit_log_hook;
	emit_log_hook = hush_dropped_database;
	BackgroundWorkerInitializeConnectionByOid(database, InvalidOid, BGWORKER_BYPASS_ALLOWCONN);
	connected = true;
	time_limit = RegisterTimeout(USER_TIMEOUT, cancel_for_time);

	/* The database's owner can set defaults for any of these. */
	override_setting("search_path", "pg_catalog, pg_temp");
	override_setting("default_transaction_isolation", "read committed");
	override_setting("default_transaction_read_only", "off");
	override_setting("row_security", "on");
	override_setting("exit_on_error", "off");
	if (SURGE_HAS_TRANSACTION_TIMEOUT)
		override_setting("transaction_timeout", "0");
}

bool
surge_process_is_connected(void)
{
	return connected;
}

bool
surge_process_found_no_database(void)
{
	return database_is_gone;
}

/* A worker that is leaving, or is of an earlier epoch, would announce the same bursts. */
bool
surge_process_take_charge(bool wait)
{
	LOCKTAG tag;
	bool taken;

	/* An error would release a session's lock of the default method. */
	SET_LOCKTAG_OBJECT(tag, MyDatabaseId, ExtensionRelationId, InvalidOid, WORKER_LOCK);
	tag.locktag_lockmethodid = USER_LOCKMETHOD;
	surge_process_begin(SURGE_WAIT_FOR_EVER);
	taken = LockAcquire(&tag, ExclusiveLock, true, !wait) != LOCKACQUIRE_NOT_AVAIL;
	CommitTransactionCommand();
	return taken;
}

void
surge_process_limit_time(int milliseconds)
{
	enable_timeout_after(time_limit, milliseconds);
}

/* The work may have ended before it noticed, and the cancel must not hit what comes next. */
bool
surge_process_lift_limit(void)
{
	bool was_up;

	disable_timeout(time_limit, false);
	was_up = time_is_up;
	time_is_up = false;
	if (was_up)
		QueryCancelPending = false;
	return was_up;
}

/* Not PGC_S_OVERRIDE, which would also set the value that the transaction's end goes back to. */
void
surge_process_set_patience(SurgePatience patience)
{
	static const char *const timeouts[] = {
		[SURGE_WAIT_HARDLY] = "2ms", [SURGE_WAIT_BRIEFLY] = "100ms", [SURGE_WAIT_FOR_EVER] = "0"};

	(void) set_config_option("lock_timeout", timeouts[patience], PGC_SUSET, PGC_S_SESSION,
							 GUC_ACTION_LOCAL, true, 0, false);
}

void
surge_process_begin(SurgePatience patience)
{
	SetCurrentStatementStartTimestamp();
	StartTransactionCommand();
	surge_process_set_patience(patience);
}

bool
surge_process_met_a_lock(int code)
{
	return code == ERRCODE_LOCK_NOT_AVAILABLE || code == ERRCODE_T_R_DEADLOCK_DETECTED;
}

/*
 * DROP DATABASE ... WITH (FORCE) gives up at once if it may not signal every process, and only a
 * superuser may signal one that has no role.  This field gives the worker no rights and takes none.
 */
void
surge_process_yield_to_owner(void)
{
	HeapTuple tuple = SearchSysCache1(DATABASEOID, ObjectIdGetDatum(MyDatabaseId));

	if (!HeapTupleIsValid(tuple))
		return;
	MyProc->roleId = ((Form_pg_database) GETSTRUCT(tuple))->datdba;
	ReleaseSysCache(tuple);
}

/*
 * DROP DATABASE, CREATE DATABASE ... TEMPLATE and some forms of ALTER DATABASE lock the database,
 * then wait for its sessions to leave.  Status 1 has the postmaster bring a worker back afterwards.
 */
void
surge_process_poll(void)
{
	static TimestampTz last_look;
	TimestampTz now = GetCurrentTimestamp();
	LOCKTAG tag;

	if (surge_root_is_superseded())
	{
		ereport(LOG, errmsg("surge worker is restarting, because its library has been replaced"));
		proc_exit(1);
	}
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
