/*
 * launcher.c
 *		Seeing to it that a database with monitors has exactly one worker.
 *
 * Any process that wants a worker registers one, and a worker that finds its entry taken leaves at
 * once.  The postmaster restarts a worker that was stopped or killed, and forgets one that left
 * with status 0.  The workers are guarded by the directory's lock.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "storage/ipc.h"
#include "storage/proc.h"
#include "tcop/tcopprot.h"
#include "utils/memutils.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "store/launcher.h"

#define RESTART_SECONDS 2
#define LAUNCH_EVERY_MS 1000 /* at most, however many are asking */
#define ENTRY_KEPT_MS 10000	 /* for a worker that has not come */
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

static bool
register_worker(Oid database, BackgroundWorkerHandle **handle)
{
	BackgroundWorker worker = describe_worker("surge worker", "surge_worker_main");

	snprintf(worker.bgw_name, sizeof(worker.bgw_name), "surge worker for database %u", database);
	worker.bgw_main_arg = ObjectIdGetDatum(database);
	return RegisterDynamicBackgroundWorker(&worker, handle);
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
launched_within(const SurgeWorkerEntry *entry, int milliseconds)
{
	TimestampTz now = GetCurrentTimestamp();

	return entry->launched_at <= now &&
		   !TimestampDifferenceExceeds(entry->launched_at, now, milliseconds);
}

static SurgeWorkerEntry *
find_or_add_entry(SurgeDirectory *directory, Oid database)
{
	SurgeWorkerEntry *entry = find_entry(directory, database);

	for (int i = 0; entry == NULL && i < SURGE_MAX_WORKERS; i++)
	{
		if (directory->workers[i].latch == NULL &&
			!launched_within(&directory->workers[i], ENTRY_KEPT_MS))
		{
			entry = &directory->workers[i];
			entry->database = database;
			entry->launched_at = 0;
			entry->refused = false;
		}
	}
	return entry;
}

static void
launch(SurgeDirectory *directory)
{
	SurgeWorkerEntry *entry;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = find_or_add_entry(directory, MyDatabaseId);
	if (entry != NULL && entry->latch == NULL && !launched_within(entry, LAUNCH_EVERY_MS))
	{
		entry->launched_at = GetCurrentTimestamp();
		entry->refused = !register_worker(MyDatabaseId, NULL);
	}
	LWLockRelease(&directory->lock);
}

static void
request(bool wake)
{
	SurgeDirectory *directory = IsUnderPostmaster && !IsBinaryUpgrade ? surge_directory() : NULL;
	SurgeWorkerEntry *entry;
	bool running;

	if (directory == NULL)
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
	if (entry != NULL && entry->refused)
		reason = "no background worker slot is free; raise max_worker_processes";
	else if (entry == NULL && find_entry(directory, InvalidOid) == NULL)
		reason = "more than " CppAsString2(SURGE_MAX_WORKERS) " databases have monitors";
	LWLockRelease(&directory->lock);
	return reason;
}

SurgeWorkerEntry *
surge_launcher_claim_entry(Oid database)
{
	SurgeDirectory *directory = surge_directory();
	SurgeWorkerEntry *entry;

	if (directory == NULL)
		return NULL;
	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = find_or_add_entry(directory, database);
	if (entry != NULL && entry->latch == NULL)
	{
		entry->latch = MyLatch;
		entry->launched_at = 0;
		entry->refused = false;
	}
	else
		entry = NULL;
	LWLockRelease(&directory->lock);
	return entry;
}

/*
 * DROP DATABASE ... WITH (FORCE) gives up at once if it may not signal every process, and only a
 * superuser may signal one that has no role.  This field gives the worker no rights and takes none.
 */
void
surge_launcher_yield_to_owner(void)
{
	HeapTuple tuple = SearchSysCache1(DATABASEOID, ObjectIdGetDatum(MyDatabaseId));

	if (!HeapTupleIsValid(tuple))
		return;
	MyProc->roleId = ((Form_pg_database) GETSTRUCT(tuple))->datdba;
	ReleaseSysCache(tuple);
}

bool
surge_launcher_release_entry(SurgeWorkerEntry *entry, const uint64 *calls)
{
	SurgeDirectory *directory = surge_directory();
	bool leave;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	leave = calls == NULL || *calls == pg_atomic_read_u64(&entry->calls);
	if (leave)
	{
		entry->database = InvalidOid;
		entry->latch = NULL;
		entry->settled = false;
	}
	LWLockRelease(&directory->lock);
	return leave;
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

	if (!register_worker(database, &handle))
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
