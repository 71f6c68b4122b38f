/*
 * scan.c
 *		Gathering a monitor's rows from its table, for a load, an answer or a backtest.
 *
 * A scan first runs as the table's owner from end to end, on the bet that no expression will raise
 * an error.  If one does, or if the query has to run as the caller, each row is guarded instead.
 * Only when the time itself fails, in the query, is the whole table read.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "definition/expression.h"
#include "definition/extract.h"
#include "engine/keyed/keyed.h"
#include "read/query.h"
#include "read/query_table.h"
#include "read/scan.h"
#include "read/scan_snapshot.h"

#define FIRST_CAPACITY 1024

typedef struct Gatherer
{
	SurgeScan *scan;
	SurgeExtractor *extractor;
	SurgeQuery query;
	bool skips_own_rows;
	bool guarded;
	MemoryContext row_memory; /* for what a failing row leaves behind */

	int64 wall;
	bool finds_clock; /* scan->now is the newest usable row so far */
	int64 reach;	  /* how far before scan->now rows are needed, or 0 for any distance */
	int64 floor;	  /* none is needed up to this time */

	size_t capacity;
	size_t label_bytes;
	size_t label_capacity;
} Gatherer;

static int64
needed_after(const Gatherer *gatherer, int64 now)
{
	return gatherer->reach > 0 ? Max(now - gatherer->reach, gatherer->floor) : gatherer->floor;
}

static bool
is_needed(const Gatherer *gatherer, int64 ts)
{
	const SurgeScan *scan = gatherer->scan;

	return ts > needed_after(gatherer, scan->now) &&
		   (ts <= scan->now || scan->extent == SURGE_SCAN_LOAD);
}

/* The row and its labels may be among those already there, further on. */
static void
append_row(Gatherer *gatherer, const SurgeRow *row, const char *labels, Oid table)
{
	SurgeScan *scan = gatherer->scan;
	size_t size = surge_labels_size(labels);

	if (gatherer->label_bytes + size > gatherer->label_capacity)
	{
		gatherer->label_capacity = 2 * (gatherer->label_bytes + size);
		scan->rows.labels = repalloc_huge(scan->rows.labels, gatherer->label_capacity);
	}
	if (labels != NULL)
		memmove(scan->rows.labels + gatherer->label_bytes, labels, size);
	gatherer->label_bytes += size;
	if (scan->tables != NULL)
		scan->tables[scan->rows.count] = table;
	scan->rows.rows[scan->rows.count++] = *row;
}

/* An event clock that has moved on has left some of the rows behind. */
static void
drop_expired(Gatherer *gatherer)
{
	SurgeScan *scan = gatherer->scan;
	const char *labels = scan->rows.labels;
	size_t count = scan->rows.count;

	if (!gatherer->finds_clock)
		return;
	scan->rows.count = gatherer->label_bytes = 0;
	for (size_t i = 0; i < count; i++)
	{
		const char *next = labels != NULL ? labels + surge_labels_size(labels) : NULL;

		if (is_needed(gatherer, scan->rows.rows[i].ts))
			append_row(gatherer, &scan->rows.rows[i], labels,
					   scan->tables != NULL ? scan->tables[i] : InvalidOid);
		labels = next;
	}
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
		SurgeRow *old = scan->rows.rows;

		scan->rows.rows = surge_local_allocate(GetMemoryChunkContext(old),
											   2 * gatherer->capacity * sizeof(SurgeRow));
		memcpy(scan->rows.rows, old, scan->rows.count * sizeof(SurgeRow));
		pfree(old);
		if (scan->tables != NULL)
			scan->tables = repalloc_huge(scan->tables, 2 * gatherer->capacity * sizeof(Oid));
		gatherer->capacity *= 2;
	}
}

static void
keep_if_needed(Gatherer *gatherer, const SurgeExtract *extract, Oid table)
{
	SurgeScan *scan = gatherer->scan;
	int64 ts = extract->row.ts;

	if (gatherer->finds_clock && ts > scan->now && ts <= gatherer->wall)
		scan->now = ts;
	if (!is_needed(gatherer, ts))
		return;
	if (scan->ordered != NULL)
		surge_ordered_add(scan->ordered, &extract->row, extract->labels);
	else
		append_row(gatherer, &extract->row, extract->labels, table);
	if (scan->rows.count == gatherer->capacity)
		make_room(gatherer);
}

static SurgeExtract
extract_row(const Gatherer *gatherer, const Datum *values, const bool *nulls)
{
	MemoryContext outer;
	SurgeExtract extract;

	if (!gatherer->guarded)
		return surge_extract_unguarded(gatherer->extractor, values, nulls);
	MemoryContextReset(gatherer->row_memory);
	outer = MemoryContextSwitchTo(gatherer->row_memory);
	extract = surge_extract(gatherer->extractor, values, nulls);
	MemoryContextSwitchTo(outer);
	return extract;
}

static void
visit(void *argument, const Datum *values, const bool *nulls)
{
	Gatherer *gatherer = argument;
	Datum system_value =
		gatherer->query.system_column != NULL ? values[gatherer->extractor->columns->natts] : 0;
	SurgeExtract extract;

	if (gatherer->skips_own_rows &&
		TransactionIdIsCurrentTransactionId(DatumGetTransactionId(system_value)))
		return;
	extract = extract_row(gatherer, values, nulls);
	if (extract.wanted && extract.skip == SURGE_USABLE)
		keep_if_needed(gatherer, &extract, DatumGetObjectId(system_value));
	else if (extract.wanted)
		gatherer->scan->rows.skipped[extract.skip]++;
}

static void
gather(Gatherer *gatherer, int64 now, const SurgeTimeRange *ranges, int nranges)
{
	SurgeScan *scan = gatherer->scan;

	scan->rows = (SurgeRows){scan->rows.rows, .labels = scan->rows.labels};
	gatherer->label_bytes = 0;
	if (scan->ordered != NULL)
		surge_ordered_clear(scan->ordered);
	scan->now = now;
	scan->too_many = false;
	surge_query_rows(&gatherer->query, ranges, nranges, scan->extent == SURGE_SCAN_LOAD, visit,
					 gatherer);
	drop_expired(gatherer);
	scan->after = needed_after(gatherer, scan->now);
}

/* An entity's row in the current window takes its weight from up to a window before that. */
static void
gather_at(Gatherer *gatherer, int64 now)
{
	const SurgeSpec *spec = &gatherer->extractor->spec;
	SurgeScanExtent extent = gatherer->scan->extent;
	int64 current = spec->window + gatherer->reach - surge_spec_reach(spec);
	SurgeTimeRange whole = {needed_after(gatherer, now),
							extent == SURGE_SCAN_LOAD ? PG_INT64_MAX : now};
	SurgeTimeRange windows[] = {{whole.after, now - spec->past_offset}, {now - current, now}};

	if (extent == SURGE_SCAN_WINDOWS && spec->past_offset > current)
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
	SurgeScan *scan = gatherer->scan;
	SurgeTimeRange range = {gatherer->floor,
							scan->extent == SURGE_SCAN_LOAD ? PG_INT64_MAX : gatherer->wall};
	int64 latest;

	if (gatherer->reach > 0 && surge_query_latest(&gatherer->query, gatherer->wall, &latest))
		range.after = needed_after(gatherer, latest - gatherer->reach / 16);
	gather(gatherer, SURGE_NO_TIME, &range, 1);

	if (scan->after < range.after && !scan->too_many)
	{
		range.after = scan->after;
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
gather_as_owner(Gatherer *gatherer)
{
	const SurgeDefinition *definition = gatherer->query.definition;
	SurgeIdentity saved = surge_expression_assume_in(surge_expression_role(definition),
													 definition->function_time_zone);
	ErrorContextCallback callback = {error_context_stack, name_owner,
									 GetUserNameFromId(GetUserId(), false)};
	Oid owner;
	int context;

	GetUserIdAndSecContext(&owner, &context);
	SetUserIdAndSecContext(owner, context | SECURITY_NOFORCE_RLS);
	error_context_stack = &callback;
	gather_all(gatherer);
	error_context_stack = callback.previous;
	surge_identity_restore(&saved);
}

static void
attempt(void *argument)
{
	Gatherer *gatherer = argument;

	if (gatherer->scan->as_caller)
		gather_all(gatherer);
	else
		gather_as_owner(gatherer);
}

static void
attempt_until_done(Gatherer *gatherer)
{
	bool as_caller = gatherer->scan->as_caller;

	if (!as_caller && surge_guard(attempt, gatherer) == NULL)
		return;
	gatherer->guarded = true;
	if (gatherer->extractor->fields[SURGE_FIELD_TS].state != NULL)
	{
		if ((!as_caller || surge_table_time_is_for_anyone(gatherer->query.definition)) &&
			surge_guard(attempt, gatherer) == NULL)
			return;
		gatherer->query.may_use_ts = false;
	}
	attempt(gatherer);
}

static void
set_span(Gatherer *gatherer, bool event_clock)
{
	const SurgeScan *scan = gatherer->scan;
	int64 reach = surge_keyed_reach(&gatherer->extractor->spec, &gatherer->extractor->labelling);
	bool history = scan->extent == SURGE_SCAN_HISTORY;

	gatherer->wall = GetCurrentTimestamp();
	gatherer->finds_clock = scan->at == NULL && (event_clock || history);
	gatherer->reach = history && scan->span == 0 ? 0 : reach + scan->span;
	gatherer->floor = scan->since != NULL ? *scan->since - reach : PG_INT64_MIN;
}

static void
scan_on_terms(SurgeMonitor *monitor, SurgeScan *scan, SurgeSnapshotTerms terms)
{
	SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	Gatherer gatherer = {
		.scan = scan,
		.extractor = extractor,
		.query = {&monitor->definition, extractor, true, scan->poll, &scan->too_many,
				  terms.is_final ? NULL : &scan->overtaken, terms.shows_own_rows ? "xmin" : NULL},
		.skips_own_rows = terms.shows_own_rows,
		.row_memory =
			AllocSetContextCreate(CurrentMemoryContext, "surge scan row", ALLOCSET_DEFAULT_SIZES),
		.capacity = FIRST_CAPACITY};

	set_span(&gatherer, monitor->definition.event_clock);
	scan->overtaken = false;
	scan->rows.rows = palloc(FIRST_CAPACITY * sizeof(SurgeRow));
	scan->rows.labels = surge_labelling_is_used(&extractor->labelling) ? palloc(1) : NULL;
	if (scan->extent == SURGE_SCAN_LOAD)
	{
		scan->tables = palloc(FIRST_CAPACITY * sizeof(Oid));
		gatherer.query.system_column = "tableoid";
	}
	attempt_until_done(&gatherer);
	MemoryContextDelete(gatherer.row_memory);
	if (!terms.is_final && !scan->overtaken)
		scan->overtaken = surge_source_moved_since(monitor->definition.source, GetActiveSnapshot());
}

Snapshot
surge_scan_push_snapshot(SurgeMonitor *monitor)
{
	(void) surge_snapshot_push(monitor->definition.source, false);
	return GetActiveSnapshot();
}

void
surge_scan(SurgeMonitor *monitor, SurgeScan *scan)
{
	scan_on_terms(monitor, scan, (SurgeSnapshotTerms){0});
}

/* A partition is locked only once it is needed, so a scan can be overtaken. */
void
surge_scan_committed(SurgeMonitor *monitor, SurgeScan *scan)
{
	/* A definition that the caller has brought must never run as the table's owner. */
	scan->as_caller |= OidIsValid(monitor->definition.runs_as);
	scan->as_caller |= surge_monitor_needs_own_mapping(monitor);
	do
	{
		CHECK_FOR_INTERRUPTS();
		scan_on_terms(monitor, scan,
					  surge_snapshot_push(monitor->definition.source, scan->as_caller));
		PopActiveSnapshot();
	} while (scan->overtaken);
}
