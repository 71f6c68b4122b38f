/*
 * load.c
 *		Filling a new store from the table, while others go on writing to it.
 *
 * The order is what makes it exact: the store is listed, so writers begin to leave batches; then
 * the table's writers are noted; then the snapshot is taken.  Each transaction is therefore in the
 * snapshot, or leaves a batch that is kept, or is a suspect (see inbox.c).
 */
#include "postgres.h"

#include "miscadmin.h"
#include "pgstat.h"
#include "storage/procarray.h"
#include "utils/snapmgr.h"

#include "read/load.h"
#include "read/scan.h"
#include "store/inbox.h"

#define WRITER_WAIT_MS 2
#define WRITER_WAITS 50

/* On a busy table some commit is always under way.  Each would cost another load as a suspect. */
static void
let_commits_finish(List *writers)
{
	int waits = 0;
	ListCell *cell;

	foreach(cell, writers)
	{
		while (TransactionIdIsInProgress(lfirst_oid(cell)) && waits++ < WRITER_WAITS)
		{
			(void) WaitLatch(NULL, WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, WRITER_WAIT_MS,
							 PG_WAIT_EXTENSION);
			CHECK_FOR_INTERRUPTS();
		}
	}
}

/* Not from the cache: a partition that was made since it was filled may have a writer too. */
static List *
note_writers(const SurgeDefinition *definition)
{
	InvalidateCatalogSnapshot();
	return surge_source_writers(surge_source_inspect(definition->source, definition->name, NULL));
}

static void
scan_under(Snapshot snapshot, SurgeMonitor *monitor, SurgeStore *store, SurgeScan *scan)
{
	const SurgeSource *source =
		surge_source_inspect_at(monitor->definition.source, monitor->definition.name, snapshot);
	SurgeLoadedRows loaded;

	surge_scan(monitor, scan);
	loaded =
		(SurgeLoadedRows){scan->rows.rows, scan->tables, scan->rows.count, scan->after, scan->now};
	if (scan->too_many)
		surge_store_set_state(store, SURGE_STORE_OVER_LIMIT);
	else if (source->problem != NULL || scan->overtaken)
		surge_store_set_state(store, SURGE_STORE_STALE);
	else
		(void) surge_roster_start(store, source, &loaded);
}

static bool
read_table(SurgeMonitor *monitor, SurgeStore *store, SurgeScan *scan)
{
	List *writers = note_writers(&monitor->definition);
	Snapshot snapshot;

	let_commits_finish(writers);
	snapshot = surge_scan_push_snapshot(monitor);
	if (surge_inbox_start(store, snapshot, writers))
		scan_under(snapshot, monitor, store, scan);
	else
		surge_store_set_state(store, store->refusal);
	PopActiveSnapshot();
	return surge_store_state(store) == SURGE_STORE_LOADING;
}

void
surge_load(SurgeMonitor *monitor, SurgeStore *store, void (*poll)(void))
{
	SurgeScan scan = {.extent = SURGE_SCAN_LOAD,
					  .max_rows = pg_atomic_read_u64(&store->header->limit) / SURGE_LEAST_ROW_BYTES,
					  .poll = poll};

	store->poll = poll;
	if (read_table(monitor, store, &scan))
		surge_live_start(store, monitor, &scan.rows, scan.now);
}
