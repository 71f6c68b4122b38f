/*
 * helper.c
 *		The short-lived processes that a worker gives slow work to.
 *
 * Each worker counts its own in its entry, under the directory's lock.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "worker/helper.h"
#include "worker/process.h"

StaticAssertDecl(sizeof(SurgeOrder) <= BGW_EXTRALEN, "an order must fit in bgw_extra");

/*
 * The server may always have one of each kind, so that loads and scans cannot starve each other.
 * More must leave a quarter of its slots to parallel queries and replication.
 */
static bool
has_room(const SurgeDirectory *directory, SurgeHelperKind kind)
{
	int workers = 0;
	int alike = 1;
	int others = 0;

	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
	{
		const SurgeWorkerEntry *entry = &directory->workers[i];

		workers += entry->latch != NULL;
		alike += entry->helpers[kind];
		others += entry->helpers[kind == SURGE_LOADER ? SURGE_SCANNER : SURGE_LOADER];
	}
	return alike == 1 || (alike <= surge_launcher_budget() / 2 &&
						  workers + alike + Max(others, 1) <= max_worker_processes * 3 / 4);
}

static bool
count(SurgeHelperKind kind, int change)
{
	SurgeDirectory *directory = surge_directory();
	bool allowed;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	allowed = change < 0 || has_room(directory, kind);
	if (allowed)
		surge_directory_worker(directory, MyDatabaseId)->helpers[kind] += change;
	LWLockRelease(&directory->lock);
	return allowed;
}

SurgeRefusal
surge_helper_start(SurgeHelper *helper, SurgeHelperKind kind, Oid database, const SurgeOrder *order)
{
	BackgroundWorker process =
		kind == SURGE_LOADER
			? surge_launcher_describe(database, "surge loader", "surge_loader_main")
			: surge_launcher_describe(database, "surge scanner", "surge_scanner_main");
	MemoryContext outer;
	bool started;

	memcpy(process.bgw_extra, order, sizeof(SurgeOrder));
	process.bgw_notify_pid = MyProcPid;
	if (!count(kind, 1))
		return SURGE_REFUSED_BY_BUDGET;
	helper->kind = kind;
	outer = MemoryContextSwitchTo(TopMemoryContext);
	started = RegisterDynamicBackgroundWorker(&process, &helper->process);
	MemoryContextSwitchTo(outer);
	if (!started)
		(void) count(kind, -1);
	return started ? SURGE_NOT_REFUSED : SURGE_REFUSED_BY_SERVER;
}

bool
surge_helper_has_stopped(const SurgeHelper *helper)
{
	pid_t pid;

	return GetBackgroundWorkerPid(helper->process, &pid) == BGWH_STOPPED;
}

void
surge_helper_end(SurgeHelper *helper)
{
	if (helper->process == NULL)
		return;
	if (!surge_helper_has_stopped(helper))
		TerminateBackgroundWorker(helper->process);
	pfree(helper->process);
	helper->process = NULL;
	(void) count(helper->kind, -1);
}

SurgeOrder
surge_helper_order(void)
{
	SurgeOrder order;

	memcpy(&order, MyBgworkerEntry->bgw_extra, sizeof(order));
	return order;
}

void
surge_helper_begin(Oid database)
{
	surge_process_start();
	surge_process_connect(database);
	surge_process_begin(SURGE_WAIT_BRIEFLY);
	surge_process_yield_to_owner();
	CommitTransactionCommand();
}
