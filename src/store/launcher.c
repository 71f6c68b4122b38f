/*
 * launcher.c
 *		Seeing to it that a database with monitors has exactly one worker.
 *
 * Any process that wants a worker registers one, and a worker that finds its entry taken leaves at
 * once.  The postmaster restarts a worker that was stopped or killed, and forgets one that left
 * with status 0.  It would also restart, for ever, one that cannot load the library.  So sessions
 * register a worker that is never restarted, and that one, having come so far, registers the real
 * one.  Libraries of other versions start workers too: the entry point and its argument are for
 *good.
 *
 * surge.max_workers bounds the workers, and half as many may be loading for them.  A database that
 * is refused waits in its entry, and the next worker to leave starts one for it.  The entries are
 * guarded by the directory's lock.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/ipc.h"
#include "tcop/tcopprot.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "store/launcher.h"

#define RESTART_SECONDS 2
#define LAUNCH_EVERY_MS 1000 /* at most, however many are asking */
#define START_MS 3000		 /* a worker that takes longer has failed */
#define ENTRY_KEPT_MS 10000	 /* for a worker that has not come; also the wait to try one again */
#define BLIND_LAUNCH_MS 60000
#define RESUME_WAIT_MS 10
#define RESUME_WAITS 1000

PGDLLEXPORT void surge_launcher_main(Datum unused);

static BackgroundWorker
describe_worker(const char *type, const char *function)
{
	BackgroundWorker worker = {0};

	worker.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION;
	worker.bgw_start_time = BgWorkerStart_RecoveryFinished;
	worker.bgw_restart_time = RESTART_SECONDS;
	strlcpy(worker.bgw_library_name, "surge", sizeof(worker.bgw_library_name));
	strlcpy(worker.bgw_function_name, function, sizeof(worker.bgw_function_name));
	strlcpy(worker.bgw_type, type, sizeof(worker.bgw_type));
	strlcpy(worker.bgw_name, type, sizeof(worker.bgw_name));
	return worker;
}

static BackgroundWorker
describe_for(Oid database, const char *type, const char *function, bool restarted)
{
	BackgroundWorker worker = describe_worker(type, function);

	snprintf(worker.bgw_name, sizeof(worker.bgw_name), "%s for database %u", type, database);
	worker.bgw_main_arg = ObjectIdGetDatum(database);
	if (!restarted)
		worker.bgw_restart_time = BGW_NEVER_RESTART;
	return worker;
}

static bool
register_worker(Oid database, bool restarted, BackgroundWorkerHandle **handle)
{
	BackgroundWorker worker =
		describe_for(database, "surge worker", "surge_worker_main", restarted);

	return RegisterDynamicBackgroundWorker(&worker, handle);
}

bool
surge_launcher_hand_on(Oid database)
{
	return MyBgworkerEntry->bgw_restart_time == BGW_NEVER_RESTART &&
		   register_worker(database, true, NULL);
}

static SurgeWorkerEntry *
find_entry(SurgeDirectory *directory, Oid database)
{
	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
	{
		if (directory->workers[i].database == database)
			return &directory->workers[i];
	}
	return NULL;
}

static bool
is_within(TimestampTz time, int milliseconds)
{
	TimestampTz now = GetCurrentTimestamp();

	return time != 0 && time <= now && !TimestampDifferenceExceeds(time, now, milliseconds);
}

static bool
has_place(const SurgeWorkerEntry *entry)
{
	return entry->latch != NULL || is_within(entry->left_at, ENTRY_KEPT_MS);
}

static void
reset_entry(SurgeWorkerEntry *entry, Oid database, Latch *latch)
{
	entry->database = database;
	entry->latch = latch;
	entry->settled = false;
	entry->loaders = 0;
	entry->launched_at = entry->expected_since = entry->left_at = 0;
	entry->refusal = SURGE_NOT_REFUSED;
}

static SurgeWorkerEntry *
find_or_add_entry(SurgeDirectory *directory, Oid database)
{
	SurgeWorkerEntry *entry = find_entry(directory, database);

	if (entry != NULL)
		return entry;
	entry = find_entry(directory, InvalidOid);
	for (int i = 0; entry == NULL && i < SURGE_MAX_WORKERS; i++)
	{
		if (!has_place(&directory->workers[i]) &&
			!is_within(directory->workers[i].launched_at, ENTRY_KEPT_MS))
			entry = &directory->workers[i];
	}
	if (entry != NULL)
		reset_entry(entry, database, NULL);
	return entry;
}

static int
worker_budget(void)
{
	return surge_max_workers >= 0 ? surge_max_workers : Max(max_worker_processes / 2, 1);
}

/* A budget that is no less than the server's slots is never the thing to raise. */
static bool
is_over_budget(const SurgeDirectory *directory, const SurgeWorkerEntry *entry)
{
	int workers = 0;

	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
		workers += has_place(&directory->workers[i]);
	return !has_place(entry) && workers >= worker_budget() &&
		   worker_budget() < max_worker_processes;
}

/* The caller holds the lock.  Returns whether the budget has only now become the obstacle. */
static bool
refuse_over_budget(SurgeWorkerEntry *entry)
{
	bool news = entry->refusal != SURGE_REFUSED_BY_BUDGET;

	entry->refusal = SURGE_REFUSED_BY_BUDGET;
	entry->expected_since = 0;
	return news;
}

/* An alert that has no worker is silent, so this must not be. */
static void
log_refusal(Oid database)
{
	ereport(LOG,
			errmsg("surge has no worker for database %u: other databases have the %d that "
				   "surge.max_workers allows",
				   database, worker_budget()),
			errdetail("Its monitors are answered from their tables, and its alerts wait."),
			errhint("Raise surge.max_workers, or max_worker_processes."));
}

/* The caller holds the lock. */
static void
launch_for(SurgeWorkerEntry *entry)
{
	entry->launched_at = GetCurrentTimestamp();
	entry->refusal =
		register_worker(entry->database, false, NULL) ? SURGE_NOT_REFUSED : SURGE_REFUSED_BY_SERVER;
	if (entry->refusal != SURGE_NOT_REFUSED)
		entry->expected_since = 0;
	else if (entry->expected_since == 0)
		entry->expected_since = entry->launched_at;
}

static bool
fails_to_start(const SurgeWorkerEntry *entry)
{
	return entry->expected_since != 0 && !is_within(entry->expected_since, START_MS);
}

static void
launch(SurgeDirectory *directory)
{
	SurgeWorkerEntry *entry;
	bool refused = false;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = find_or_add_entry(directory, MyDatabaseId);
	if (entry != NULL && entry->latch == NULL &&
		!is_within(entry->launched_at, fails_to_start(entry) ? ENTRY_KEPT_MS : LAUNCH_EVERY_MS))
	{
		entry->launched_at = GetCurrentTimestamp();
		if (is_over_budget(directory, entry))
			refused = refuse_over_budget(entry);
		else
			launch_for(entry);
	}
	LWLockRelease(&directory->lock);
	if (refused)
		log_refusal(MyDatabaseId);
}

/* A superseded session cannot see whether there is a worker. */
static void
launch_blindly(void)
{
	static TimestampTz last;

	if (is_within(last, BLIND_LAUNCH_MS))
		return;
	last = GetCurrentTimestamp();
	(void) register_worker(MyDatabaseId, false, NULL);
}

static void
request(bool wake)
{
	SurgeDirectory *directory = IsUnderPostmaster && !IsBinaryUpgrade ? surge_directory() : NULL;
	SurgeWorkerEntry *entry;
	bool running;

	if (surge_root_is_superseded())
		launch_blindly();
	if (directory == NULL || surge_root_is_superseded())
		return;
	LWLockAcquire(&directory->lock, LW_SHARED);
	entry = find_entry(directory, MyDatabaseId);
	running = entry != NULL && entry->latch != NULL;
	if (running && wake)
	{
		(void) pg_atomic_fetch_add_u64(&entry->calls, 1);
		SetLatch(entry->latch);
	}
	LWLockRelease(&directory->lock);
	if (!running)
		launch(directory);
}

void
surge_launcher_ensure(void)
{
	request(false);
}

void
surge_launcher_call(void)
{
	request(true);
}

/* Call after asking for the worker. */
const char *
surge_launcher_reason(void)
{
	SurgeDirectory *directory = surge_directory();
	const SurgeWorkerEntry *entry;
	const char *reason = NULL;

	if (!IsUnderPostmaster || IsBinaryUpgrade)
		return "the server is running without background workers";
	if (directory == NULL)
		return NULL;

	LWLockAcquire(&directory->lock, LW_SHARED);
	entry = find_entry(directory, MyDatabaseId);
	if (entry == NULL)
	{
		if (find_entry(directory, InvalidOid) == NULL)
			reason = "more than " CppAsString2(SURGE_MAX_WORKERS) " databases have monitors";
	}
	else if (entry->refusal == SURGE_REFUSED_BY_SERVER)
		reason = "no background worker slot is free; raise max_worker_processes";
	else if (entry->refusal == SURGE_REFUSED_BY_BUDGET)
		reason = psprintf("other databases have all %d workers that surge.max_workers allows",
						  worker_budget());
	else if (fails_to_start(entry))
		reason = "the background worker does not start, as when it cannot load the surge library; "
				 "see the server log";
	LWLockRelease(&directory->lock);
	return reason;
}

SurgeWorkerEntry *
surge_launcher_claim_entry(Oid database)
{
	SurgeDirectory *directory = surge_directory();
	SurgeWorkerEntry *entry;
	bool refused = false;
	bool claimed = false;

	if (directory == NULL)
		return NULL;
	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = find_or_add_entry(directory, database);
	if (entry != NULL && entry->latch == NULL)
	{
		claimed = !is_over_budget(directory, entry);
		if (claimed)
			reset_entry(entry, database, MyLatch);
		else
			refused = refuse_over_budget(entry);
	}
	LWLockRelease(&directory->lock);
	if (refused)
		log_refusal(database);
	return claimed ? entry : NULL;
}

/* The caller holds the lock.  The one that asked last is the likeliest still to care. */
static SurgeWorkerEntry *
find_waiting(SurgeDirectory *directory)
{
	SurgeWorkerEntry *found = NULL;

	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
	{
		SurgeWorkerEntry *entry = &directory->workers[i];

		if (entry->refusal == SURGE_REFUSED_BY_BUDGET &&
			(found == NULL || entry->launched_at > found->launched_at))
			found = entry;
	}
	return found;
}

bool
surge_launcher_is_crowded(void)
{
	SurgeDirectory *directory = surge_directory();
	bool crowded;

	LWLockAcquire(&directory->lock, LW_SHARED);
	crowded = find_waiting(directory) != NULL;
	LWLockRelease(&directory->lock);
	return crowded;
}

bool
surge_launcher_release_entry(SurgeWorkerEntry *entry, const uint64 *calls)
{
	SurgeDirectory *directory = surge_directory();
	SurgeWorkerEntry *waiting;
	bool leave;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	leave = calls == NULL || *calls == pg_atomic_read_u64(&entry->calls);
	if (leave)
		reset_entry(entry, InvalidOid, NULL);
	waiting = find_waiting(directory);
	if (waiting != NULL && !is_over_budget(directory, waiting))
		launch_for(waiting);
	LWLockRelease(&directory->lock);
	return leave;
}

void
surge_launcher_step_aside(SurgeWorkerEntry *entry)
{
	SurgeDirectory *directory = surge_directory();

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	reset_entry(entry, entry->database, NULL);
	entry->left_at = GetCurrentTimestamp();
	LWLockRelease(&directory->lock);
}

static bool
count_loader(int change)
{
	SurgeDirectory *directory = surge_directory();
	int loaders = change;
	bool allowed;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
		loaders += directory->workers[i].loaders;
	allowed = change < 0 || loaders <= Max(worker_budget() / 2, 1);
	if (allowed)
		find_entry(directory, MyDatabaseId)->loaders += change;
	LWLockRelease(&directory->lock);
	return allowed;
}

SurgeRefusal
surge_launcher_start_loader(const SurgeLoadOrder *order, BackgroundWorkerHandle **handle)
{
	BackgroundWorker loader =
		describe_for(MyDatabaseId, "surge loader", "surge_loader_main", false);

	StaticAssertStmt(sizeof(SurgeLoadOrder) <= BGW_EXTRALEN, "an order must fit in bgw_extra");
	memcpy(loader.bgw_extra, order, sizeof(SurgeLoadOrder));
	loader.bgw_notify_pid = MyProcPid;
	if (!count_loader(1))
		return SURGE_REFUSED_BY_BUDGET;
	if (RegisterDynamicBackgroundWorker(&loader, handle))
		return SURGE_NOT_REFUSED;
	surge_launcher_end_loader();
	return SURGE_REFUSED_BY_SERVER;
}

void
surge_launcher_end_loader(void)
{
	(void) count_loader(-1);
}

void
surge_launcher_register(void)
{
	BackgroundWorker launcher = describe_worker("surge launcher", "surge_launcher_main");

	RegisterBackgroundWorker(&launcher);
}

static List *
list_databases(void)
{
	List *databases = NIL;
	Relation table;
	TableScanDesc scan;
	HeapTuple tuple;

	StartTransactionCommand();
	MemoryContextSwitchTo(TopMemoryContext);
	table = table_open(DatabaseRelationId, AccessShareLock);
	scan = table_beginscan_catalog(table, 0, NULL);
	while ((tuple = heap_getnext(scan, ForwardScanDirection)) != NULL)
	{
		Form_pg_database database = (Form_pg_database) GETSTRUCT(tuple);

		if (database->datallowconn && !database->datistemplate)
			databases = lappend_oid(databases, database->oid);
	}
	table_endscan(scan);
	table_close(table, AccessShareLock);
	CommitTransactionCommand();
	return databases;
}

static bool
has_settled(SurgeDirectory *directory, Oid database)
{
	const SurgeWorkerEntry *entry;
	bool settled;

	LWLockAcquire(&directory->lock, LW_SHARED);
	entry = find_entry(directory, database);
	settled = entry != NULL && entry->settled;
	LWLockRelease(&directory->lock);
	return settled;
}

/* Wait until the worker has left or settled, since there may be more databases than slots. */
static void
resume(SurgeDirectory *directory, Oid database)
{
	BackgroundWorkerHandle *handle;
	pid_t pid;

	if (!register_worker(database, true, &handle))
		return;
	for (int i = 0; i < RESUME_WAITS && !has_settled(directory, database) &&
					GetBackgroundWorkerPid(handle, &pid) != BGWH_STOPPED;
		 i++)
	{
		(void) WaitLatch(NULL, WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, RESUME_WAIT_MS, PG_WAIT_EXTENSION);
		CHECK_FOR_INTERRUPTS();
	}
}

/* Only a process in a database can see whether it has monitors, so each gets a worker in turn. */
void
surge_launcher_main(Datum unused)
{
	SurgeDirectory *directory;
	ListCell *cell;

	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();
	BackgroundWorkerInitializeConnection(NULL, NULL, 0);
	directory = IsBinaryUpgrade ? NULL : surge_directory();
	if (directory != NULL)
	{
		foreach(cell, list_databases())
			resume(directory, lfirst_oid(cell));
	}
	proc_exit(0);
}
