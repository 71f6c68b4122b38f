/*
 * read.c
 *		Reading a monitor: from shared memory when that is allowed and ready, else from the table.
 *
 * Shared memory knows nothing of privileges, so they are checked here on every read.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/rls.h"
#include "utils/timestamp.h"

#include "read/read.h"
#include "read/scan.h"
#include "store/launcher.h"

static const SurgeArea everywhere = {.bounded = false};

static bool
is_under_row_security(const SurgeMonitor *monitor)
{
	return check_enable_rls(monitor->definition.source, InvalidOid, true) == RLS_ENABLED;
}

/* Why shared memory is not for this caller, or NULL. */
static const char *
callers_obstacle(const SurgeMonitor *monitor)
{
	if (is_under_row_security(monitor))
		return "row-level security applies to this role";
	if (RecoveryInProgress())
		return "the server is a standby";
	return NULL;
}

/* Begin a turn with the monitor's store, if it is live and of the table as it is now. */
static SurgeStore *
begin_live(SurgeMonitor *monitor)
{
	const SurgeSource *source;
	SurgeStore *store;
	uint64 extractor_hash;
	bool unknown;

	if (callers_obstacle(monitor) != NULL)
		return NULL;
	extractor_hash = surge_monitor_extractor(monitor)->hash;
	source = surge_monitor_source(monitor);
	store = surge_store_find(monitor->definition.name, &unknown);
	if (store != NULL && source->problem == NULL &&
		store->header->extractor_hash == extractor_hash &&
		store->header->fingerprint == source->fingerprint && surge_live_begin(store))
		return store;
	surge_launcher_call();
	return NULL;
}

static SurgeScan
scan_table(SurgeMonitor *monitor, SurgeScanExtent extent, const int64 *at)
{
	SurgeScan scan = {.extent = extent, .at = at, .as_caller = is_under_row_security(monitor)};

	surge_scan_committed(monitor, &scan);
	return scan;
}

/* At least the rows in the area and the extent, by the monitor's clock, which is stored in *now. */
static SurgeRows
current_rows(SurgeMonitor *monitor, const SurgeArea *area, SurgeScanExtent extent, int64 *now)
{
	SurgeStore *store = begin_live(monitor);
	SurgeScan scan;

	if (store != NULL)
	{
		SurgeRows rows = surge_live_rows(store, area);

		*now = surge_engine_now(store->engine);
		surge_live_end(store);
		return rows;
	}
	scan = scan_table(monitor, extent, NULL);
	*now = scan.now;

	/* These are rows that a monitor holds, and it holds no unusable ones. */
	return (SurgeRows){scan.rows.rows, scan.rows.count};
}

static bool
top_from_engine(SurgeMonitor *monitor, int k, SurgeAnswer *answer)
{
	SurgeStore *store = begin_live(monitor);
	bool answered;

	if (store == NULL)
		return false;
	answered = surge_live_top(store, k, answer);
	surge_live_end(store);
	return answered;
}

SurgeAnswer
surge_read_top(const char *name, int k, const BOX *area, const int64 *at)
{
	SurgeMonitor *monitor = surge_monitor_open_to_read(name);
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	SurgeSpec spec = extractor->spec;
	SurgeAnswer answer;

	if (k == 0)
		k = monitor->definition.k;

	/* The rows are within the monitor's own area already, so the caller's takes its place. */
	if (area != NULL)
		spec.area = surge_settings_area(area, spec.size.unit);

	if (area != NULL && at == NULL)
	{
		int64 now;
		SurgeRows rows = current_rows(monitor, &spec.area, SURGE_SCAN_WINDOWS, &now);

		answer = surge_local_solve(&spec, &rows, now, k);
	}
	else if (at != NULL || !top_from_engine(monitor, k, &answer))
	{
		SurgeScan scan = scan_table(monitor, SURGE_SCAN_WINDOWS, at);

		answer = surge_local_solve(&spec, &scan.rows, scan.now, k);
	}
	answer.srid = extractor->srid;
	return answer;
}

SurgeRows
surge_read_rows(const char *name)
{
	int64 now;

	return current_rows(surge_monitor_open_to_read(name), &everywhere, SURGE_SCAN_REACH, &now);
}

/* The answer is the engine's where there is one, so that among ties it is surge.top's too. */
SurgeRowsAndAnswer
surge_read_rows_and_answer(const char *name)
{
	SurgeMonitor *monitor = surge_monitor_open_to_read(name);
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	SurgeStore *store = begin_live(monitor);
	SurgeRowsAndAnswer both = {extractor->spec};
	bool answered = store != NULL && surge_live_top(store, monitor->definition.k, &both.answer);

	if (answered)
		both.rows = surge_live_rows(store, &everywhere);
	if (store != NULL)
		surge_live_end(store);
	if (!answered)
	{
		SurgeScan scan = scan_table(monitor, SURGE_SCAN_REACH, NULL);

		both.rows = scan.rows;
		both.answer = surge_local_solve(&both.spec, &both.rows, scan.now, monitor->definition.k);
	}
	if (both.answer.as_of == SURGE_NO_TIME)
		both.answer.as_of = GetCurrentTimestamp();
	both.answer.srid = extractor->srid;
	return both;
}

/* A look at the monitors should not queue behind a command on one of their tables. */
static SurgeStore *
begin_live_without_waiting(SurgeMonitor *monitor, const char **reason)
{
	const char *name = monitor->definition.name;
	SurgeStore *store;
	bool unknown;

	if (ConditionalLockRelationOid(monitor->definition.source, AccessShareLock))
	{
		monitor = surge_monitor_find(name);
		if (monitor == NULL || surge_monitor_try_extractor(monitor, reason) == NULL)
			return NULL;
		*reason = surge_monitor_source(monitor)->problem;
		return begin_live(monitor);
	}
	store = surge_store_find(name, &unknown);
	if (store != NULL && surge_live_begin(store))
		return store;
	surge_launcher_call();
	return NULL;
}

static void
describe_live(SurgeStore *store, SurgeMonitorStatus *status)
{
	status->state = "live";
	status->live = true;
	status->as_of = surge_engine_now(store->engine);
	status->has_time = status->as_of != SURGE_NO_TIME;
	status->rows_held = (int64) surge_engine_rows_held(store->engine);
	status->memory_bytes = (int64) pg_atomic_read_u64(&store->header->bytes);
	memcpy(status->skipped, store->header->skipped, sizeof(status->skipped));
}

bool
surge_read_status(const char *name, SurgeMonitorStatus *status)
{
	SurgeMonitor *monitor;
	SurgeStore *store = NULL;

	AcceptInvalidationMessages();
	monitor = surge_monitor_find(name);
	if (monitor == NULL || !surge_monitor_may_read(monitor))
		return false;

	*status = (SurgeMonitorStatus){.reason = callers_obstacle(monitor)};
	if (status->reason == NULL)
		store = begin_live_without_waiting(monitor, &status->reason);
	if (store != NULL)
	{
		describe_live(store, status);
		surge_live_end(store);
		return true;
	}

	if (status->reason == NULL)
		status->reason = surge_launcher_reason();
	if (status->reason == NULL)
		status->reason = surge_directory_reason(name);
	status->state = status->reason == NULL ? "loading" : "table";
	return true;
}
