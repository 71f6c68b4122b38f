/*
 * query.c
 *		Reading a monitor's table by SQL, under the active snapshot, as the current user.
 *
 * Going through the planner brings indexes, partition pruning and row-level security for free.
 * The query only picks columns and narrows the time; the extractor does the rest.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "parser/analyze.h"
#include "rewrite/rewriteHandler.h"
#include "tcop/pquery.h"
#include "tcop/tcopprot.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "definition/expression.h"
#include "definition/extract.h"
#include "definition/zone.h"
#include "read/query.h"
#include "read/query_table.h"
#include "source/citus.h"
#include "source/source.h"

#define MAX_BOUNDS 6
#define POLL_EVERY 4096 /* rows, unless each may be slow */

PG_FUNCTION_INFO_V1(surge_poll);

typedef struct Statement
{
	const SurgeQuery *query;
	StringInfoData sql;
	ParamListInfo bounds;
} Statement;

/* Hands each row on as it comes, so that the result is never held in memory. */
typedef struct Receiver
{
	DestReceiver base;
	TupleDesc expected; /* NULL to take any columns */
	SurgeRowVisitor visit;
	void *argument;
	const bool *enough;
} Receiver;

/* Set by the last statement that calls surge.poll(). */
static void (*poll_function)(void);
static uint32 poll_period;

/* A condition that is always true.  Unlike the receiver, it meets the rows that are passed over. */
Datum
surge_poll(PG_FUNCTION_ARGS)
{
	static uint32 rows;

	if (poll_function != NULL && ++rows >= poll_period)
	{
		rows = 0;
		poll_function();
	}
	PG_RETURN_BOOL(true);
}

static void
check_columns(DestReceiver *self, int operation, TupleDesc columns)
{
	TupleDesc expected = ((Receiver *) self)->expected;

	for (int i = 0; expected != NULL && i < expected->natts; i++)
	{
		if (TupleDescAttr(columns, i)->atttypid != TupleDescAttr(expected, i)->atttypid)
			ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
					errmsg("the monitor's table changed while it was being read"),
					errhint("Try again."));
	}
}

static bool
receive(TupleTableSlot *slot, DestReceiver *self)
{
	const Receiver *receiver = (Receiver *) self;

	slot_getallattrs(slot);
	receiver->visit(receiver->argument, slot->tts_values, slot->tts_isnull);
	return receiver->enough == NULL || !*receiver->enough;
}

static void
do_nothing(DestReceiver *self)
{
}

static Statement
begin_statement(const SurgeQuery *query)
{
	Statement statement = {query, .bounds = makeParamList(MAX_BOUNDS)};

	initStringInfo(&statement.sql);
	statement.bounds->numParams = 0;
	return statement;
}

/* Stored text needs the settings that it was written under, and a policy needs the caller's own. */
static Query *
parse(const Statement *statement)
{
	SurgeIdentity saved = surge_expression_assume(GetUserId());
	const char *sql = statement->sql.data;
	Oid types[MAX_BOUNDS];
	Query *parsed;

	for (int i = 0; i < statement->bounds->numParams; i++)
		types[i] = statement->bounds->params[i].ptype;
	parsed = parse_analyze_fixedparams(linitial_node(RawStmt, pg_parse_query(sql)), sql, types,
									   statement->bounds->numParams, NULL);
	surge_identity_restore(&saved);
	return parsed;
}

static void
execute(const Statement *statement, PlannedStmt *plan, DestReceiver *receiver)
{
	Portal portal = CreateNewPortal();

	portal->visible = false;
	PortalDefineQuery(portal, NULL, statement->sql.data, CMDTAG_SELECT, list_make1(plan), NULL);
	PortalStart(portal, statement->bounds, 0, GetActiveSnapshot());
	(void) PortalRunFetch(portal, FETCH_FORWARD, FETCH_ALL, receiver);
	PortalDrop(portal, false);
}

/*
 * The bounds are constants to the planner, so it locks no partition outside them.  The plan is not
 * parallel, since the visitor may start subtransactions.
 */
static void
run(const Statement *statement, TupleDesc expected, SurgeRowVisitor visit, void *argument)
{
	const SurgeQuery *query = statement->query;
	Receiver receiver = {{receive, check_columns, do_nothing, do_nothing, DestTuplestore},
						 expected,
						 visit,
						 argument,
						 query->enough};
	MemoryContext memory;
	MemoryContext outer;
	PlannedStmt *plan;

	if (query->overtaken != NULL && *query->overtaken)
		return;
	memory = AllocSetContextCreate(CurrentMemoryContext, "surge query", ALLOCSET_DEFAULT_SIZES);
	outer = MemoryContextSwitchTo(memory);
	plan = pg_plan_query(linitial_node(Query, QueryRewrite(parse(statement))), statement->sql.data,
						 0, statement->bounds);
	if (query->overtaken != NULL && surge_tables_changed_since(plan->relationOids))
		*query->overtaken = true;
	else
		execute(statement, plan, &receiver.base);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(memory);
}

static const char *
ts_of(const Statement *statement)
{
	return statement->query->definition->expression[SURGE_FIELD_TS];
}

/* A table's owner need not be allowed to use surge, and a shard's server need not have it. */
static bool
may_name_our_functions(Oid table)
{
	return !surge_citus_has_shards(table) &&
		   DatumGetBool(DirectFunctionCall2(has_schema_privilege_name, CStringGetTextDatum("surge"),
											CStringGetTextDatum("USAGE")));
}

/* Append FROM and the start of WHERE. */
static void
append_table(Statement *statement)
{
	const SurgeQuery *query = statement->query;

	appendStringInfo(&statement->sql, " FROM %s WHERE %s",
					 surge_source_qualified_name(query->definition->source),
					 query->poll != NULL && may_name_our_functions(query->definition->source)
						 ? "surge.poll()"
						 : "true");
	poll_function = query->poll;
	poll_period = query->extractor->runs_user_code ? 1 : POLL_EVERY;
}

/* Compare ts with an upper or lower bound, which errs outwards where the time has no zone. */
static void
append_bound(Statement *statement, const char *comparison, int64 instant, bool upper)
{
	pg_tz *zone = statement->query->extractor->zone;
	ParamExternData *bound = &statement->bounds->params[statement->bounds->numParams++];

	if (zone != NULL && IS_VALID_TIMESTAMP(instant))
		instant = upper ? surge_zone_latest_local(instant, zone)
						: surge_zone_earliest_local(instant, zone);
	if (!IS_VALID_TIMESTAMP(instant))
		instant = instant < 0 ? DT_NOBEGIN : DT_NOEND;
	*bound = (ParamExternData){TimestampGetDatum(instant), false, PARAM_FLAG_CONST,
							   zone != NULL ? TIMESTAMPOID : TIMESTAMPTZOID};
	appendStringInfo(&statement->sql, "(%s) %s $%d", ts_of(statement), comparison,
					 statement->bounds->numParams);
}

static void
append_range(Statement *statement, const SurgeTimeRange *range)
{
	append_bound(statement, ">", range->after, false);
	if (range->until != PG_INT64_MAX)
	{
		appendStringInfoString(&statement->sql, " AND ");
		append_bound(statement, "<=", range->until, true);
	}
}

/* The parts of a condition are its ranges, the time -infinity, and NULL.  No row is in two. */
static void
append_part(Statement *statement, const SurgeTimeRange *ranges, int nranges, int part)
{
	if (part < nranges)
		append_range(statement, &ranges[part]);
	else if (part == nranges)
		append_bound(statement, "<=", DT_NOBEGIN, true);
	else
		appendStringInfo(&statement->sql, "(%s) IS NULL", ts_of(statement));

	/* Erring outwards can make two ranges overlap. */
	if (part > 0 && part < nranges && statement->query->extractor->zone != NULL)
	{
		appendStringInfoString(&statement->sql, " AND ");
		append_bound(statement, ">", ranges[part - 1].until, true);
	}
}

/* Up to the start of WHERE. */
static Statement
select_columns(const SurgeQuery *query)
{
	TupleDesc columns = query->extractor->columns;
	Statement statement = begin_statement(query);

	appendStringInfoString(&statement.sql, "SELECT");
	for (int i = 0; i < columns->natts; i++)
		appendStringInfo(&statement.sql, "%s %s", i > 0 ? "," : "",
						 quote_identifier(NameStr(TupleDescAttr(columns, i)->attname)));
	if (query->system_column != NULL)
		appendStringInfo(&statement.sql, "%s %s", columns->natts > 0 ? "," : "",
						 query->system_column);
	append_table(&statement);
	return statement;
}

/* TimescaleDB locks every chunk if there is an OR, so there each part is a query of its own. */
void
surge_query_rows(const SurgeQuery *query, const SurgeTimeRange *ranges, int nranges, bool untimed,
				 SurgeRowVisitor visit, void *argument)
{
	bool apart = surge_table_has_children(query->definition->source);
	int parts = query->may_use_ts ? nranges : 0;
	int part = 0;

	if (query->may_use_ts && untimed)
		parts += surge_table_time_may_be_null(query->definition, query->extractor) ? 2 : 1;
	do
	{
		Statement statement = select_columns(query);
		int first = part;

		for (; part < (apart ? Min(first + 1, parts) : parts); part++)
		{
			appendStringInfoString(&statement.sql, part == first ? " AND (" : " OR ");
			append_part(&statement, ranges, nranges, part);
		}
		if (part > first)
			appendStringInfoChar(&statement.sql, ')');
		run(&statement, query->extractor->columns, visit, argument);
	} while (part < parts && (query->enough == NULL || !*query->enough));
}

static void
keep_value(void *argument, const Datum *values, const bool *nulls)
{
	*(NullableDatum *) argument = (NullableDatum){values[0], nulls[0]};
}

static bool
latest_in(const SurgeQuery *query, const SurgeTimeRange *range, Datum *latest)
{
	Statement statement = begin_statement(query);
	NullableDatum result = {.isnull = true};

	appendStringInfo(&statement.sql, "SELECT max(%s)", ts_of(&statement));
	append_table(&statement);
	appendStringInfoString(&statement.sql, " AND ");
	append_range(&statement, range);
	run(&statement, NULL, keep_value, &result);
	*latest = result.value;
	return !result.isnull;
}

/* One partition at a time from the newest, since a single query would lock all the old ones. */
bool
surge_query_latest(const SurgeQuery *query, int64 limit, int64 *latest)
{
	SurgeTimeRange range = {.after = limit};
	const int64 *cut;
	Datum value;

	if (!query->may_use_ts)
		return false;
	cut = surge_table_cuts(query->definition, query->extractor, limit);
	do
	{
		if (range.after == PG_INT64_MIN)
			return false;
		range = (SurgeTimeRange){*cut++, range.after};
	} while (!latest_in(query, &range, &value));
	*latest = Min(surge_extract_time(query->extractor, value), limit);
	return *latest >= -SURGE_MAX_TIME;
}
