/*
 * shards.c
 *		surge.find_across, and the functions that a Citus coordinator calls on its nodes.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "api/arguments.h"
#include "api/question.h"
#include "api/shards.h"
#include "api/values/region.h"
#include "shards/distributed.h"
#include "shards/reply.h"
#include "shards/rounds.h"
#include "shards/shard_monitor.h"

PG_FUNCTION_INFO_V1(surge_find_across);
PG_FUNCTION_INFO_V1(surge_shard_reply);
PG_FUNCTION_INFO_V1(surge_shard_clock);
PG_FUNCTION_INFO_V1(surge_shard_standing);
PG_FUNCTION_INFO_V1(surge_shard_set_watch);

/* The arguments of surge.find_across, which after the first are those of surge.find. */
enum
{
	FIND_SHARDS,
	FIND_K = SURGE_FIRST_OWN_ARGUMENT,
	FIND_AT,
	FIND_OPTIONS
};

/* What all the functions for a node begin with. */
enum
{
	NODE_SHARDS,
	NODE_RECIPE,
	NODE_OWN
};

void
surge_shards_require(const char *function)
{
	if (!DatumGetBool(DirectFunctionCall2(has_function_privilege_name,
										  CStringGetTextDatum(function),
										  CStringGetTextDatum("EXECUTE"))))
		ereport(
			ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			errmsg("permission denied for function %.*s", (int) strcspn(function, "("), function));
}

/* One query, so that postgres_fdw can ask all the servers at once. */
static List *
ask_relation(void *name, const char *request)
{
	MemoryContext outer = CurrentMemoryContext;
	Oid type = TEXTOID;
	Datum value = CStringGetTextDatum(request);
	List *replies = NIL;

	SPI_connect();
	if (SPI_execute_with_args(
			psprintf("SELECT reply FROM %s WHERE request OPERATOR(pg_catalog.=) $1",
					 (const char *) name),
			1, &type, &value, NULL, false, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not read %s", (const char *) name);
	MemoryContextSwitchTo(outer);
	for (uint64 row = 0; row < SPI_processed; row++)
	{
		char *reply = SPI_getvalue(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, 1);

		replies = lappend(replies, reply != NULL ? reply : "");
	}
	SPI_finish();
	if (replies == NIL)
		ereport(ERROR, errcode(ERRCODE_NO_DATA_FOUND),
				errmsg("no shard replied through %s", (const char *) name),
				errhint("It must have a row from surge.exchange for each shard."));
	return replies;
}

Datum
surge_find_across(PG_FUNCTION_ARGS)
{
	SurgeSpec spec = surge_question_spec(fcinfo, FIND_OPTIONS);
	int k = surge_question_k(fcinfo, FIND_K, SURGE_DEFAULT_K);
	int64 at = surge_question_time(fcinfo, FIND_AT, "at", GetCurrentTimestamp());
	Oid shards = PG_GETARG_OID(FIND_SHARDS);
	SurgeAnswer answer;

	surge_settings_require(!PG_ARGISNULL(FIND_SHARDS), "shards");
	if (get_attnum(shards, "request") == InvalidAttrNumber ||
		get_attnum(shards, "reply") == InvalidAttrNumber)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("shards must have the columns \"request\" and \"reply\""),
				errhint("Give a view that selects them from each shard's surge.exchange."));
	answer =
		surge_rounds_run(&spec, at, k, ask_relation, surge_source_qualified_name(shards), NULL);
	InitMaterializedSRF(fcinfo, 0);
	surge_region_emit(fcinfo, &answer);
	return (Datum) 0;
}

static List *
shards_of(FunctionCallInfo fcinfo)
{
	List *shards = NIL;
	Datum *values;
	int count;

	deconstruct_array(PG_GETARG_ARRAYTYPE_P(NODE_SHARDS), REGCLASSOID, sizeof(Oid), true,
					  TYPALIGN_INT, &values, NULL, &count);
	for (int i = 0; i < count; i++)
		shards = list_append_unique_oid(shards, DatumGetObjectId(values[i]));
	return shards;
}

static List *
monitors_of(FunctionCallInfo fcinfo)
{
	surge_shards_require(SURGE_TOP_FUNCTION);
	return surge_shard_monitors(shards_of(fcinfo), PG_GETARG_ARRAYTYPE_P(NODE_RECIPE));
}

Datum
surge_shard_reply(PG_FUNCTION_ARGS)
{
	const char *request = text_to_cstring(PG_GETARG_TEXT_PP(NODE_OWN));

	PG_RETURN_TEXT_P(cstring_to_text(surge_reply_to(monitors_of(fcinfo), request)));
}

Datum
surge_shard_clock(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(surge_reply_clock(monitors_of(fcinfo)));
}

Datum
surge_shard_standing(PG_FUNCTION_ARGS)
{
	SurgeMonitorStatus status =
		surge_shard_status(shards_of(fcinfo), PG_GETARG_ARRAYTYPE_P(NODE_RECIPE));

	PG_RETURN_TEXT_P(cstring_to_text(surge_shards_status_text(&status)));
}

/* Only the coordinator's worker makes these monitors, but a table's owner drops them. */
Datum
surge_shard_set_watch(PG_FUNCTION_ARGS)
{
	bool wanted = PG_GETARG_BOOL(NODE_OWN);

	PreventCommandIfReadOnly("surge.shard_watch()");
	if (wanted && !superuser())
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("must be superuser to watch shards directly"),
				errhint("Call surge.watch() on the coordinator."));
	surge_shards_require("surge.unwatch(pg_catalog.text)");
	PG_RETURN_BOOL(
		surge_shard_watch(wanted ? shards_of(fcinfo) : NIL, PG_GETARG_ARRAYTYPE_P(NODE_RECIPE)));
}
