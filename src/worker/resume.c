/*
 * resume.c
 *		Starting every database's worker as the server starts, and after it has forgotten some.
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

#include "store/launcher.h"
#include "worker/resume.h"

#define RESUME_WAIT_MS 10
#define RESUME_WAITS 1000

PGDLLEXPORT void surge_launcher_main(Datum unused);

void
surge_resume_register(void)
{
	BackgroundWorker launcher =
		surge_launcher_describe(InvalidOid, "surge launcher", "surge_launcher_main");

	launcher.bgw_restart_time = SURGE_RESTART_SECONDS;
	if (process_shared_preload_libraries_in_progress)
		RegisterBackgroundWorker(&launcher);
	else
		(void) RegisterDynamicBackgroundWorker(&launcher, NULL);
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
	entry = surge_directory_worker(directory, database);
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

	if (!surge_launcher_register(database, true, &handle))
	{
		(void) surge_launcher_launch(database); /* which leaves it to be tried again */
		return;
	}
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
