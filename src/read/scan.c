/*
 * scan.c
 *		Gathering a monitor's rows from its table, for a load or for an answer.
 *
 * A scan first runs as the table's owner from end to end, on the bet that no expression will raise
 * an error.  If one does, or if the query has to run as the caller, each row is guarded instead.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "definition/expression.h"
#include "definition/extract.h"
#include "read/query.h"
#include "read/scan.h"

#define FIRST_CAPACITY 1024

typedef struct Gatherer
{
	SurgeScan *scan;
	SurgeExtractor *extractor;
	SurgeQuery query;
	bool guarded;

	int64 wall;
	bool finds_clock; /* scan->now is the newest usable row so far */
	size_t capacity;
} Gatherer;

Snapshot
surge_scan_push_snapshot(SurgeMonitor *monitor)
{
	/* Locks first: a TRUNCATE that committed after the snapshot would not be hidden by it. */
	(void) find_all_inheritors(monitor->definition.source, AccessShareLock, NULL);

	/* Shared memory knows nothing of this transaction's own writes, so neither may the scan. */
	PushCopiedSnapshot(GetLatestSnapshot());
	GetActiveSnapshot()->curcid = FirstCommandId;
	return GetActiveSnapshot();
}

static bool
is_needed(const Gatherer *gatherer, int64 ts)
{
	const SurgeScan *scan = gatherer->scan;

	return ts > scan->now - surge_spec_reach(&gatherer->extractor->spec) &&
		   (ts <= scan->now || scan->extent == SURGE_SCAN_LOAD);
}

/* An event clock that has moved on has left some of the rows behind. */
static void
drop_expired(const Gatherer *gatherer)
{
	SurgeRows *rows = &gatherer->scan->rows;
	size_t kept = 0;

	if (!gatherer->finds_clock)
		return;
	for (size_t i = 0; i < rows->count; i++)
	{
		if (is_needed(gatherer, rows->rows[i].ts))
			rows->rows[kept++] = rows->rows[i];
	}
	rows->count = kept;
}

static void
make_room(Gatherer *gatherer)
{
	SurgeScan *scan = gatherer->scan;

	drop_expired(gatherer);
	if (scan->max_rows > 0 && scan->rows.count > scan->max_rows)
		scan->too_many = true;
	else if (scan->rows.count > gatherer->capacity / 2)
	{
		scan->rows.rows = repalloc_huge(scan->rows.rows, 2 * gatherer->capacity * sizeof(SurgeRow));
		gatherer->capacity *= 2;
	}
}

static void
keep_if_needed(Gatherer *gatherer, const SurgeRow *row)
{
	SurgeScan *scan = gatherer->scan;

	if (gatherer->finds_clock && row->ts > scan->now && row->ts <= gatherer->wall)
		scan->now = row->ts;
	if (!is_needed(gatherer, row->ts))
		return;
	scan->rows.rows[scan->rows.count++] = *row;
	if (scan->rows.count == gatherer->capacity)
		make_room(gatherer);
}

static void
visit(void *argument, const Datum *values, const bool *nulls)
{
	Gatherer *gatherer = argument;
	SurgeExtract extract = gatherer->guarded
							   ? surge_extract(gatherer->extractor, values, nulls)
							   : surge_extract_unguarded(gatherer->extractor, values, nulls);

	if (extract.wanted && extract.skip == SURGE_USABLE)
		keep_if_needed(gatherer, &extract.row);
	else if (extract.wanted)
		gatherer->scan->rows.skipped[extract.skip]++;
}

static void
gather(Gatherer *gatherer, int64 now, const SurgeTimeRange *ranges, int nranges)
{
	SurgeScan *scan = gatherer->scan;

	scan->rows = (SurgeRows){scan->rows.rows};
	scan->now = now;
	scan->too_many = false;
	surge_query_rows(&gatherer->query, ranges, nranges, scan->extent == SURGE_SCAN_LOAD, visit,
					 gatherer);
	drop_expired(gatherer);
}

static void
gather_at(Gatherer *gatherer, int64 now)
{
	const SurgeSpec *spec = &gatherer->extractor->spec;
	SurgeScanExtent extent = gatherer->scan->extent;
	SurgeTimeRange whole = {now - surge_spec_reach(spec),
							extent == SURGE_SCAN_LOAD ? PG_INT64_MAX : now};
	SurgeTimeRange windows[] = {{whole.after, now - spec->past_offset}, {now - spec->window, now}};

	if (extent == SURGE_SCAN_WINDOWS && spec->past_offset > spec->window)
		gather(gatherer, now, windows, 2);
	else
		gather(gatherer, now, &whole, 1);
}

/*
 * The event clock is the newest usable row, which an index cannot find.  It is nearly always close
 * to the newest row of all, so read a little more than that would need, and again if it was not.
 */
static void
gather_to_newest(Gatherer *gatherer)
{
	int64 reach = surge_spec_reach(&gatherer->extractor->spec);
	SurgeTimeRange range = {PG_INT64_MIN, PG_INT64_MAX};
	int64 latest;

	if (surge_query_latest(&gatherer->query, gatherer->wall, &latest))
		range.after = latest - reach - reach / 16;
	gather(gatherer, SURGE_NO_TIME, &range, 1);

	latest = gatherer->scan->now;
	if (latest - reach < range.after && !gatherer->scan->too_many)
	{
		range.after = latest - reach;
		gather(gatherer, SURGE_NO_TIME, &range, 1);
	}
}

static void
gather_all(Gatherer *gatherer)
{
	if (gatherer->finds_clock)
		gather_to_newest(gatherer);
	else
		gather_at(gatherer, gatherer->scan->at != NULL ? *gatherer->scan->at : gatherer->wall);
}

/* Without this, a superuser would be told "permission denied", and not for whom. */
static void
name_owner(void *role)
{
	if (geterrcode() == ERRCODE_INSUFFICIENT_PRIVILEGE)
		errcontext("a monitor reads its table as the table's owner, \"%s\"", (const char *) role);
}

/* FORCE ROW LEVEL SECURITY is set aside: the callers who get these rows are exempt from it. */
static void
gather_as_owner(void *argument)
{
	Gatherer *gatherer = argument;
	Relation table = table_open(gatherer->query.definition->source, NoLock);
	SurgeIdentity saved = surge_expression_assume_owner(table);
	ErrorContextCallback callback = {error_context_stack, name_owner,
									 GetUserNameFromId(GetUserId(), false)};
	Oid owner;
	int context;

	table_close(table, NoLock);
	GetUserIdAndSecContext(&owner, &context);
	SetUserIdAndSecContext(owner, context | SECURITY_NOFORCE_RLS);
	error_context_stack = &callback;
	gather_all(gatherer);
	error_context_stack = callback.previous;
	surge_identity_restore(&saved);
}

void
surge_scan(SurgeMonitor *monitor, SurgeScan *scan)
{
	SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	Gatherer gatherer = {
		.scan = scan,
		.extractor = extractor,
		.query = {&monitor->definition, extractor, true, scan->poll, &scan->too_many},
		.wall = GetCurrentTimestamp(),
		.finds_clock = scan->at == NULL && monitor->definition.event_clock,
		.capacity = FIRST_CAPACITY};

	scan->rows.rows = palloc(FIRST_CAPACITY * sizeof(SurgeRow));
	if (!scan->as_caller && surge_guard(gather_as_owner, &gatherer) == NULL)
		return;

	gatherer.guarded = true;
	gatherer.query.may_use_ts = extractor->fields[SURGE_FIELD_TS].state == NULL;
	if (scan->as_caller)
		gather_all(&gatherer);
	else
		gather_as_owner(&gatherer);
}

void
surge_scan_committed(SurgeMonitor *monitor, SurgeScan *scan)
{
	(void) surge_scan_push_snapshot(monitor);
	surge_scan(monitor, scan);
	PopActiveSnapshot();
}
