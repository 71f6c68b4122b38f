/*
 * read.c
 *		Reading a monitor: from shared memory when that is allowed and ready, else from the table.
 *
 * Shared memory knows nothing of privileges, so they are checked here on every read.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "common/labels.h"
#include "feed/buffer.h"
#include "read/read.h"
#include "read/scan.h"

/* What a scan has found.  Rows with labels go through the code that weighs and parts live ones. */
typedef struct TableRows
{
	const SurgeExtractor *extractor;
	SurgeScan scan;
	SurgeKeyed *keyed; /* NULL if they have none */
} TableRows;

static bool
is_under_row_security(const SurgeMonitor *monitor)
{
	return check_enable_rls(monitor->definition.source, InvalidOid, true) == RLS_ENABLED;
}

const char *
surge_read_obstacle(const SurgeMonitor *monitor)
{
	if (is_under_row_security(monitor))
		return "row-level security applies to this role";
	if (RecoveryInProgress())
		return "the server is a standby";
	return NULL;
}

/* Rows written before surge.watch, in the same transaction, fired no trigger. */
static bool
has_uncommitted_changes(const SurgeMonitor *monitor)
{
	Relation table;
	bool changed;

	if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return false;
	if (surge_buffer_has_changes(monitor->definition.name))
		return true;
	table = table_open(monitor->definition.source, NoLock);
	changed =
		CheckRelationLockedByMe(table, ShareRowExclusiveLock, false) &&
		(CheckRelationLockedByMe(table, RowExclusiveLock, false) ||
		 (table->rd_createSubid != InvalidSubTransactionId &&
		  RELKIND_HAS_STORAGE(table->rd_rel->relkind) && RelationGetNumberOfBlocks(table) > 0));
	table_close(table, NoLock);
	return changed;
}

/* A test that is wrapped in a transaction would otherwise get an empty answer, and no clue. */
SurgeMonitor *
surge_read_open(const char *name)
{
	SurgeMonitor *monitor = surge_monitor_open_to_read(name);

	if (has_uncommitted_changes(monitor))
		ereport(
			NOTICE,
			errmsg("monitor \"%s\" does not count this transaction's uncommitted changes",
				   monitor->definition.name),
			errhint("Commit first, or pass the table's rows to surge.collect() and surge.find()."));
	return monitor;
}

static bool
may_use_memory(const SurgeMonitor *monitor, const int64 *at)
{
	return at == NULL && surge_read_obstacle(monitor) == NULL;
}

static TableRows
scan_table(SurgeMonitor *monitor, SurgeScanExtent extent, const int64 *at)
{
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	TableRows table = {extractor,
					   {.extent = extent, .at = at, .as_caller = is_under_row_security(monitor)}};

	surge_scan_committed(monitor, &table.scan);
	if (surge_labelling_is_used(&extractor->labelling))
		table.keyed = surge_labels_load(&extractor->spec, &extractor->labelling, &table.scan.rows,
										table.scan.now);
	return table;
}

/* These are rows that a monitor holds, so none is counted as unusable. */
static SurgeRows
rows_of(const TableRows *table, const SurgeLabel *key)
{
	SurgeRows rows = {table->scan.rows.rows, table->scan.rows.count};

	if (table->keyed != NULL)
	{
		rows.rows = surge_local_allocate(CurrentMemoryContext,
										 surge_keyed_rows_of(table->keyed, key) * sizeof(SurgeRow));
		rows.count = surge_keyed_export(table->keyed, key, &table->extractor->spec.area, rows.rows);
	}
	return rows;
}

/* The rows are within the monitor's own area already, so the caller's takes its place. */
static SurgeAnswer
solve(const TableRows *table, const SurgeRows *rows, int k, const SurgeArea *area)
{
	SurgeSpec spec = table->extractor->spec;
	SurgeAnswer answer;

	if (area != NULL)
		spec.area = *area;

	/* Each region takes a row at least, and many small keys should not each get room for k. */
	answer = surge_local_solve(&spec, rows, table->scan.now, (int) Min((size_t) k, rows->count));
	answer.srid = table->extractor->srid;
	return answer;
}

SurgeAnswer
surge_read_top(SurgeMonitor *monitor, const SurgeLabel *key, int k, const SurgeArea *area,
			   const int64 *at)
{
	SurgeAnswer answer;
	TableRows table;
	SurgeRows rows;

	if (may_use_memory(monitor, at) && surge_answer_top(monitor, key, k, area, &answer))
		return answer;
	table = scan_table(monitor, SURGE_SCAN_WINDOWS, at);
	rows = rows_of(&table, key);
	return solve(&table, &rows, k, area);
}

List *
surge_read_each(SurgeMonitor *monitor, int k, const SurgeArea *area, const int64 *at)
{
	List *answers = NIL;
	List *keys = NIL;
	TableRows table;
	ListCell *cell;

	if (may_use_memory(monitor, at) && surge_answer_each(monitor, k, area, &answers))
		return answers;
	table = scan_table(monitor, SURGE_SCAN_WINDOWS, at);
	answers = NIL;
	surge_keyed_list(table.keyed, surge_label_collect, &keys);
	foreach(cell, keys)
	{
		const SurgeLabel *key = lfirst(cell);
		SurgeKeyAnswer *each = palloc(sizeof(SurgeKeyAnswer));
		SurgeRows rows = rows_of(&table, key);

		CHECK_FOR_INTERRUPTS();
		*each = (SurgeKeyAnswer){*key, solve(&table, &rows, k, area)};
		answers = lappend(answers, each);
		pfree(rows.rows);
	}
	return answers;
}

/* The answer is the engine's where there is one, so that among ties it is surge.top's too. */
SurgeRows
surge_read_rows(SurgeMonitor *monitor, const SurgeLabel *key, const int64 *at, SurgeAnswer *answer)
{
	TableRows table;
	SurgeRows rows;

	if (may_use_memory(monitor, at) && surge_answer_rows(monitor, key, &rows, answer))
		return rows;
	table = scan_table(monitor, SURGE_SCAN_REACH, at);
	rows = rows_of(&table, key);
	if (answer != NULL)
		*answer = solve(&table, &rows, monitor->definition.k, NULL);
	return rows;
}

SurgeRows
surge_read_table(SurgeMonitor *monitor, const SurgeLabel *key, const int64 *at, int64 *now)
{
	TableRows table = scan_table(monitor, SURGE_SCAN_WINDOWS, at);

	*now = table.scan.now;
	return rows_of(&table, key);
}

/* A look at the monitors should not queue behind a command on one of their tables. */
static bool
read_figures(SurgeMonitor *monitor, SurgeFigures *figures, const char **reason)
{
	const char *name = monitor->definition.name;

	if (!ConditionalLockRelationOid(monitor->definition.source, AccessShareLock))
		return surge_answer_figures(name, NULL, figures);
	monitor = surge_monitor_find(name);
	if (monitor == NULL || surge_monitor_try_extractor(monitor, reason) == NULL)
		return false;
	*reason = surge_monitor_source(monitor)->problem;
	return surge_answer_figures(name, monitor, figures);
}

bool
surge_read_status(const char *name, SurgeMonitorStatus *status)
{
	SurgeMonitor *monitor;
	SurgeFigures figures;

	AcceptInvalidationMessages();
	monitor = surge_monitor_find(name);
	if (monitor == NULL || !surge_monitor_may_read(monitor))
		return false;

	*status = (SurgeMonitorStatus){.reason = surge_read_obstacle(monitor)};
	if (status->reason == NULL && read_figures(monitor, &figures, &status->reason))
	{
		*status = (SurgeMonitorStatus){"live",
									   NULL,
									   true,
									   figures.as_of != SURGE_NO_TIME,
									   figures.as_of,
									   figures.rows_held,
									   figures.memory_bytes};
		memcpy(status->skipped, figures.skipped, sizeof(status->skipped));
		return true;
	}
	if (status->reason == NULL)
		status->reason = surge_answer_reason(name);
	status->state = status->reason == NULL ? "loading" : "table";
	return true;
}
