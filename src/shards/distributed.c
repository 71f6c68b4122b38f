/*
 * distributed.c
 *		A monitor of a Citus table: a row in the coordinator's catalog, and one on each shard.
 *
 * Only the first counts.  The shards' monitors make answers fast, and the worker makes them
 * afterwards, as it loads a store.  So surge.watch can be rolled back, and a shard that was moved,
 * split or never watched is simply read from its table.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_inherits.h"
#include "common/hashfn.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "common/guard.h"
#include "shards/distributed.h"
#include "shards/nodes.h"
#include "shards/rounds.h"
#include "shards/shard_monitor.h"
#include "source/citus.h"
#include "store/launcher.h"

/* How soon the worker looks again: when work was left, after a failure, and when all was well. */
#define AGAIN (USECS_PER_SEC / 10)
#define RETRY USECS_PER_SEC
#define RETRY_COST_FACTOR 30
#define RECHECK (10 * USECS_PER_SEC)

/*
 * How long a node waits for a shard's lock, and so holds up its writers: for the worker, which must
 * outlast their transactions, and for surge.unwatch if the user has set no lock_timeout.
 */
#define KEEP_TIMEOUT "100ms"
#define UNWATCH_TIMEOUT "10s"

typedef struct Reading
{
	const SurgeDefinition *definition;
	const char *recipe;
	const char *nodes;
} Reading;

/* Until ALTER EXTENSION UPDATE the nodes have no functions to call, and the table is read instead.
 */
static bool
is_updated(void)
{
	return OidIsValid(surge_catalog_table("exchange"));
}

/* Why a definition cannot work across its table's shards, or NULL. */
static const char *
find_refusal(const SurgeDefinition *definition, const char **hint)
{
	const char *entity = definition->expression[SURGE_FIELD_ENTITY];
	const char *column = entity != NULL ? surge_nodes_column(definition->source) : NULL;

	if (!is_updated())
	{
		*hint = "Run ALTER EXTENSION surge UPDATE.";
		return "a distributed table needs version 0.2.0 of the extension";
	}
	if (definition->expression[SURGE_FIELD_PER] != NULL)
	{
		*hint = "Make a monitor for each key that matters, with filter => '...'.";
		return "per cannot be used on a distributed table";
	}
	if (column != NULL && strcmp(entity, column) != 0)
	{
		*hint = "Each entity's rows must lie in one shard.  Distribute the table by the entity.";
		return psprintf("entity must be the distribution column, %s, on this table", column);
	}
	return NULL;
}

void
surge_shards_check(const SurgeDefinition *definition)
{
	const char *hint = "Call surge.watch() on the coordinator.";
	const char *refusal;

	if (!surge_citus_has_shards(definition->source))
		return;
	refusal = surge_nodes_is_coordinator() ? find_refusal(definition, &hint)
										   : "a distributed table cannot be watched from a worker";
	if (refusal != NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED), errmsg("%s", refusal),
				errhint("%s", hint));
}

/* Returns whether the nodes have done all of it.  A NULL timeout is the session's. */
static bool
call_watch(const SurgeDefinition *definition, const char *nodes, bool wanted, const char *timeout,
		   const char **failure)
{
	const char *arguments =
		psprintf("%s, %s", surge_shard_recipe(definition), wanted ? "true" : "false");
	SurgeIdentity saved = surge_identity_assume(GetUserId());
	bool done = true;
	ListCell *cell;

	if (timeout != NULL)
		surge_identity_set("lock_timeout", timeout);
	foreach(cell, surge_nodes_call(nodes, true, "shard_watch", arguments, failure))
		done &= strcmp(lfirst(cell), "t") == 0;
	surge_identity_restore(&saved);
	return done;
}

void
surge_shards_unwatch(const SurgeDefinition *definition)
{
	const char *failure;

	if (!surge_citus_has_shards(definition->source) || find_refusal(definition, &failure) != NULL)
		return;

	/* Nothing would notice if the lock that a node waits for were this transaction's own. */
	while (!call_watch(definition, surge_nodes_of(definition->source), false,
					   LockTimeout == 0 ? UNWATCH_TIMEOUT : NULL, &failure))
		CHECK_FOR_INTERRUPTS();
	if (failure != NULL)
		surge_nodes_raise(definition->name, failure,
						  "Every node must be up, and no open transaction may have used the table, "
						  "not even this one.");
}

bool
surge_shards_keep(SurgeShardKeeper *keeper, const SurgeMonitor *monitor)
{
	const SurgeDefinition *definition = &monitor->definition;
	TimestampTz started = GetCurrentTimestamp();
	const char *problem;
	const char *hint;
	const char *nodes;
	uint64 seen;
	int64 pause;

	if (!surge_citus_has_shards(definition->source))
		return false;
	nodes = surge_nodes_of(definition->source);
	seen = hash_bytes_extended((const unsigned char *) nodes, (int) strlen(nodes),
							   (uint64) definition->version);
	if (seen == keeper->seen && started < keeper->due && started >= keeper->due - RECHECK)
		return true;

	problem = find_refusal(definition, &hint);
	pause = problem != NULL || call_watch(definition, nodes, true, KEEP_TIMEOUT, &problem) ? RECHECK
																						   : AGAIN;
	if (problem != NULL)
		pause = Min(Max(RETRY, (GetCurrentTimestamp() - started) * RETRY_COST_FACTOR), RECHECK);
	else
		problem = "";
	strlcpy(keeper->problem, problem,
			pg_mbcliplen(problem, (int) strlen(problem), SURGE_REASON_LENGTH - 1) + 1);
	keeper->seen = seen;
	keeper->due = GetCurrentTimestamp() + pause;
	return true;
}

/* The nodes are asked from outside this transaction, where they would wait for it for ever. */
static bool
is_being_changed(Oid root)
{
	bool locked = false;
	ListCell *cell;

	if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return false;
	foreach(cell, find_all_inheritors(root, NoLock, NULL))
	{
		LOCKTAG tag;

		SET_LOCKTAG_RELATION(tag, MyDatabaseId, lfirst_oid(cell));
		locked |= LockHeldByMe(&tag, ExclusiveLock, false) ||
				  LockHeldByMe(&tag, AccessExclusiveLock, false);
	}
	return locked;
}

/* A policy may depend on the session, which only a query on the table itself takes along. */
bool
surge_shards_serve(const SurgeMonitor *monitor)
{
	const char *hint;

	return surge_citus_has_shards(monitor->definition.source) &&
		   surge_read_obstacle(monitor) == NULL && !is_being_changed(monitor->definition.source) &&
		   find_refusal(&monitor->definition, &hint) == NULL;
}

/* A shard's old copy stays behind for a while after a move, so make sure that none has moved. */
static List *
call_current(Reading *reading, const char *function, const char *arguments, const char **failure)
{
	for (;;)
	{
		const char *asked = reading->nodes;
		List *results = surge_nodes_call(asked, false, function, arguments, failure);
		const char *nodes = surge_nodes_of(reading->definition->source);

		if (strcmp(asked, nodes) == 0)
			return results;
		reading->nodes = MemoryContextStrdup(GetMemoryChunkContext((void *) asked), nodes);
	}
}

static List *
call_or_fail(Reading *reading, const char *function, const char *arguments)
{
	const char *failure;
	List *results = call_current(reading, function, arguments, &failure);

	if (failure != NULL)
		surge_nodes_raise(reading->definition->name, failure, NULL);
	return results;
}

static List *
ask_nodes(void *reading, const char *request)
{
	return call_or_fail(reading, "shard_reply",
						psprintf("%s, '%s'", ((Reading *) reading)->recipe, request));
}

static Reading
begin_reading(const SurgeDefinition *definition)
{
	surge_launcher_ensure();
	return (Reading){definition, surge_shard_recipe(definition),
					 surge_nodes_of(definition->source)};
}

static int64
read_clock(Reading *reading)
{
	int64 latest = SURGE_NO_TIME;
	ListCell *cell;

	if (!reading->definition->event_clock)
		return GetCurrentTimestamp();
	foreach(cell, call_or_fail(reading, "shard_clock", reading->recipe))
		latest = Max(latest, pg_strtoint64(lfirst(cell)));
	return latest;
}

SurgeAnswer
surge_shards_top(SurgeMonitor *monitor, int k, const SurgeArea *area, const int64 *at,
				 double weights[2])
{
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	Reading reading = begin_reading(&monitor->definition);
	SurgeSpec spec = extractor->spec;
	SurgeAnswer answer = {.as_of = at != NULL ? *at : read_clock(&reading)};

	/* The shards' rows are within the monitor's own area already. */
	spec.area = area != NULL ? *area : (SurgeArea){.bounded = false};
	if (answer.as_of != SURGE_NO_TIME)
		answer = surge_rounds_run(&spec, answer.as_of, k, ask_nodes, &reading, weights);
	else if (weights != NULL)
		weights[0] = weights[1] = 0;
	answer.srid = extractor->srid;
	return answer;
}

/* Whole numbers, each before a space, and then the reason. */
char *
surge_shards_status_text(const SurgeMonitorStatus *status)
{
	StringInfoData text;

	initStringInfo(&text);
	appendStringInfo(&text, "%d %lld %lld %lld ", status->live, (long long) status->as_of,
					 (long long) status->rows_held, (long long) status->memory_bytes);
	for (int reason = 0; reason < SURGE_SKIP_KINDS; reason++)
		appendStringInfo(&text, "%lld ", (long long) status->skipped[reason]);
	appendStringInfoString(&text, status->reason != NULL ? status->reason : "");
	return text.data;
}

static SurgeMonitorStatus
status_from_text(char *text)
{
	SurgeMonitorStatus status = {.live = strtoi64(text, &text, 10) != 0};

	status.as_of = strtoi64(text, &text, 10);
	status.rows_held = strtoi64(text, &text, 10);
	status.memory_bytes = strtoi64(text, &text, 10);
	for (int reason = 0; reason < SURGE_SKIP_KINDS; reason++)
		status.skipped[reason] = strtoi64(text, &text, 10);
	status.reason = strlen(text) > 1 ? text + 1 : NULL;
	return status;
}

bool
surge_shards_status(const char *name, SurgeMonitorStatus *status)
{
	const SurgeMonitor *monitor;
	Reading reading;
	ListCell *cell;

	AcceptInvalidationMessages();
	monitor = surge_monitor_find(name);
	if (monitor == NULL || !surge_monitor_may_read(monitor) || !surge_shards_serve(monitor))
		return surge_read_status(name, status);

	reading = begin_reading(&monitor->definition);
	*status = (SurgeMonitorStatus){.live = true, .as_of = SURGE_NO_TIME};
	foreach(cell, call_current(&reading, "shard_standing", reading.recipe, &status->reason))
	{
		SurgeMonitorStatus part = status_from_text(lfirst(cell));

		surge_shard_add_status(status, &part);
	}
	status->live &= status->reason == NULL;
	if (!status->live && status->reason == NULL)
		status->reason = surge_answer_reason(name);
	status->has_time = status->live && status->as_of != SURGE_NO_TIME;
	status->state = status->live ? "live" : status->reason == NULL ? "loading" : "table";
	return true;
}
