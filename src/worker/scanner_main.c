/*
 * scanner_main.c
 *		The scanner process: one step for an alert, or for each in a database that has no worker.
 */
#include "postgres.h"

#include "access/xact.h"
#include "storage/ipc.h"
#include "utils/memutils.h"

#include "worker/process.h"
#include "worker/visit.h"
#include "worker/waiting.h"

PGDLLEXPORT void surge_scanner_main(Datum database);

static List *
list_monitor_names(void)
{
	List *names = NIL;
	ListCell *cell;

	surge_process_begin(SURGE_WAIT_FOR_EVER);
	foreach(cell, surge_monitor_list())
	{
		MemoryContext outer = MemoryContextSwitchTo(TopMemoryContext);

		names = lappend(names, pstrdup(((SurgeMonitor *) lfirst(cell))->definition.name));
		MemoryContextSwitchTo(outer);
	}
	CommitTransactionCommand();
	return names;
}

static bool
scan(const char *monitor, const SurgeOrder *order)
{
	MemoryContext memory =
		AllocSetContextCreate(TopMemoryContext, "surge scanner", ALLOCSET_SMALL_SIZES);
	bool has_alert;

	surge_process_poll();
	MemoryContextSwitchTo(memory);
	has_alert = surge_visit_once(monitor, order);
	MemoryContextSwitchTo(TopMemoryContext);
	MemoryContextDelete(memory);
	return has_alert;
}

static void
scan_database(const SurgeOrder *order)
{
	bool has_alerts = false;
	List *names;
	ListCell *cell;

	if (!surge_process_take_charge(false))
		return;
	names = list_monitor_names();
	foreach(cell, names)
		has_alerts |= scan(lfirst(cell), order);
	if (has_alerts)
		surge_launcher_log_refusal();
	surge_waiting_end_scan(names != NIL, has_alerts);
}

void
surge_scanner_main(Datum database)
{
	SurgeOrder order = surge_helper_order();
	bool whole = NameStr(order.monitor)[0] == '\0';

	if (whole)
		surge_waiting_begin_scan(DatumGetObjectId(database));
	surge_helper_begin(DatumGetObjectId(database));
	if (whole)
		scan_database(&order);
	else
		(void) scan(NameStr(order.monitor), &order);
	proc_exit(0);
}
