/*
 * loader.c
 *		Running a load so that the database's other monitors do not wait long for it.
 *
 * A load is one transaction, and no alert can commit in the middle of it.  Most loads take less
 * time than a process takes to start, so the worker tries each itself.  If that lasts, and there is
 * another monitor, it gives up and starts a loader process.  The store stays the worker's, and the
 * loader reports through its header.
 */
#include "postgres.h"

#include "access/xact.h"
#include "mb/pg_wchar.h"
#include "pgstat.h"
#include "storage/ipc.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "read/load.h"
#include "worker/loader.h"
#include "worker/process.h"

/* How long the worker goes on with a load, and how long when it cannot have a loader just now. */
#define SHORT_LOAD (USECS_PER_SEC / 10)
#define BEARABLE_LOAD (USECS_PER_SEC / 2)

PGDLLEXPORT void surge_loader_main(Datum database);

static TimestampTz deadline; /* of the load in the worker */
static SurgeStore *loading;	 /* in a loader */

static void
load(SurgeMonitor *monitor, SurgeStore *store, void (*poll)(void))
{
	pgstat_report_activity(STATE_RUNNING, psprintf("loading monitor %s", monitor->definition.name));
	surge_load(monitor, store, poll);
	store->poll = surge_process_poll;
	pgstat_report_activity(STATE_IDLE, "");
}

static bool
has_other_monitors(void)
{
	AcceptInvalidationMessages();
	return list_length(surge_monitor_list()) > 1;
}

static void
poll_in_worker(void)
{
	TimestampTz now = GetCurrentTimestamp();

	surge_process_poll();
	if (now < deadline)
		return;
	if (has_other_monitors())
		ereport(ERROR, errcode(SURGE_ERRCODE_TIME_UP), errmsg("the load needs a process"));
	deadline = now + SHORT_LOAD;
}

void
surge_loader_run(SurgeLoader *loader, SurgeMonitor *monitor, SurgeStore *store)
{
	TimestampTz now = GetCurrentTimestamp();
	bool shared = list_length(surge_monitor_list()) > 1;

	deadline = now + SHORT_LOAD;
	if (loader->length >= SHORT_LOAD && shared)
	{
		SurgeOrder order = {store->listing.monitor, store->listing.store};
		SurgeRefusal refusal =
			surge_helper_start(&loader->helper, SURGE_LOADER, MyDatabaseId, &order);

		if (refusal == SURGE_NOT_REFUSED)
			loader->started = now;

		/* Other loads will end, but the server may never have a slot. */
		if (refusal == SURGE_REFUSED_BY_SERVER)
			deadline = DT_NOEND;
		else if (refusal == SURGE_REFUSED_BY_BUDGET && loader->length < BEARABLE_LOAD)
			deadline = now + BEARABLE_LOAD;
		else
			return;
	}
	loader->started = now;

	/* A sort, a plan or a user's function may take long with no poll. */
	if (shared && deadline != DT_NOEND)
		surge_process_limit_time((int) TimestampDifferenceMilliseconds(now, deadline));
	load(monitor, store, poll_in_worker);
	(void) surge_process_lift_limit();
}

static void
close_with(SurgeStore *store, int code, const char *problem)
{
	SurgeStoreHeader *header = store->header;

	if (surge_store_state(store) != SURGE_STORE_LOADING)
		return;
	strlcpy(header->problem, problem,
			pg_mbcliplen(problem, (int) strlen(problem), SURGE_REASON_LENGTH - 1) + 1);
	header->problem_code = code;
	surge_store_set_state(store, SURGE_STORE_STALE);
}

bool
surge_loader_is_done(SurgeLoader *loader, SurgeStore *store)
{
	if (!surge_helper_has_stopped(&loader->helper))
		return false;
	close_with(store, ERRCODE_ADMIN_SHUTDOWN, "the process that was loading it has been stopped");
	return true;
}

void
surge_loader_end(SurgeLoader *loader)
{
	if (loader->started != 0)
		loader->length = GetCurrentTimestamp() - loader->started;
	loader->started = 0;
	surge_helper_end(&loader->helper);
}

static void
poll_in_loader(void)
{
	surge_process_poll();
	if (surge_store_state(loading) != SURGE_STORE_LOADING)
		proc_exit(0);
}

static void
carry_out(const char *name)
{
	SurgeMonitor *monitor = surge_monitor_find(name);
	Oid table = monitor == NULL ? InvalidOid : monitor->definition.source;

	/* Taking the lock takes in invalidations, so the monitor is looked up again. */
	if (monitor != NULL)
		LockRelationOid(table, AccessShareLock);
	monitor = surge_monitor_find(name);
	if (monitor != NULL && monitor->definition.source == table &&
		surge_store_is_of(loading, monitor))
		load(monitor, loading, poll_in_loader);
	else
		surge_store_set_state(loading, SURGE_STORE_STALE);
}

void
surge_loader_main(Datum database)
{
	SurgeOrder order = surge_helper_order();
	bool unknown;

	surge_helper_begin(DatumGetObjectId(database));
	surge_process_begin(SURGE_WAIT_BRIEFLY);
	loading = surge_store_find(NameStr(order.monitor), &unknown);
	if (loading == NULL || loading->listing.store != order.store)
		proc_exit(0);

	PG_TRY();
	{
		carry_out(NameStr(order.monitor));
	}
	PG_CATCH();
	{
		const ErrorData *error;

		HOLD_INTERRUPTS();
		MemoryContextSwitchTo(TopMemoryContext);
		error = CopyErrorData();
		FlushErrorState();
		close_with(loading, error->sqlerrcode, error->message);
		AbortOutOfAnyTransaction();
		proc_exit(0);
	}
	PG_END_TRY();
	CommitTransactionCommand();
	proc_exit(0);
}
