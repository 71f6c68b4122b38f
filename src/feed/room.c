/*
 * room.c
 *		The trigger's WHEN condition, surge.has_room().
 *
 * The server queues AFTER events in memory, without bound, until the statement ends; past
 * surge.max_transaction_rows the condition keeps them out of the queue.
 *
 * For each statement the server also parses and compiles the condition, looks up the trigger's
 * function, and fetches the row again.  With one row, that costs more than all that surge does.  So
 * a one-row INSERT is given a ready-made condition, which feeds the row itself and says that the
 * trigger need not fire.  Nothing depends on this: without it the trigger does the same.
 */
#include "postgres.h"

#include "catalog/pg_trigger.h"
#include "executor/executor.h"
#include "utils/rel.h"

#include "feed/buffer.h"
#include "feed/trigger.h"

PG_FUNCTION_INFO_V1(surge_has_room);

/* Stands in for the compiled condition of one statement's trigger. */
typedef struct Shortcut
{
	ExprState state;
	Relation table;
	const Trigger *trigger;
} Shortcut;

static ExecutorStart_hook_type next_start_hook;

/* The function, and how pg_trigger's text of a call to it begins. */
static Oid function;
static char call_text[32];

/* The table that a statement inserts at most one row into, or NULL. */
static ResultRelInfo *
target_of_one_row(const QueryDesc *query)
{
	const PlanState *node = query->planstate;

	if (query->operation != CMD_INSERT || !IsA(node, ModifyTableState) ||
		((const ModifyTable *) node->plan)->onConflictAction == ONCONFLICT_UPDATE ||
		!IsA(outerPlanState(node), ResultState) || outerPlanState(outerPlanState(node)) != NULL)
		return NULL;
	return ((const ModifyTableState *) node)->resultRelInfo;
}

/* The server passes the new row as the outer tuple. */
static Datum
evaluate_shortcut(ExprState *state, ExprContext *context, bool *isnull)
{
	const Shortcut *shortcut = (const Shortcut *) state;

	*isnull = false;
	return BoolGetDatum(
		!surge_buffer_admit() ||
		!surge_feed_at_once(shortcut->table, shortcut->trigger, context->ecxt_outertuple));
}

/* A partition that the row is routed to has no state yet, so it goes the ordinary way. */
static void
add_shortcuts(const QueryDesc *query)
{
	const ResultRelInfo *target = target_of_one_row(query);

	if (target == NULL || target->ri_TrigDesc == NULL ||
		target->ri_RelationDesc->rd_rel->relkind != RELKIND_RELATION)
		return;
	for (int i = 0; i < target->ri_TrigDesc->numtriggers; i++)
	{
		const Trigger *trigger = &target->ri_TrigDesc->triggers[i];
		Shortcut *shortcut;

		if (trigger->tgqual == NULL ||
			strncmp(trigger->tgqual, call_text, strlen(call_text)) != 0 ||
			!TRIGGER_FOR_AFTER(trigger->tgtype) || !TRIGGER_FOR_ROW(trigger->tgtype))
			continue;
		shortcut = MemoryContextAllocZero(query->estate->es_query_cxt, sizeof(Shortcut));
		NodeSetTag(shortcut, T_ExprState);
		shortcut->state.flags = EEO_FLAG_IS_QUAL;
		shortcut->state.evalfunc = evaluate_shortcut;
		shortcut->table = target->ri_RelationDesc;
		shortcut->trigger = trigger;
		target->ri_TrigWhenExprs[i] = &shortcut->state;
	}
}

static void
start_executor(QueryDesc *query, int flags)
{
	if (next_start_hook != NULL)
		next_start_hook(query, flags);
	else
		standard_ExecutorStart(query, flags);
	if (!(flags & EXEC_FLAG_EXPLAIN_ONLY))
		add_shortcuts(query);
}

/* A session that writes to no watched table has no need of the hook. */
static void
learn_function(Oid oid)
{
	if (!OidIsValid(function))
	{
		next_start_hook = ExecutorStart_hook;
		ExecutorStart_hook = start_executor;
	}
	function = oid;
	snprintf(call_text, sizeof(call_text), "{FUNCEXPR :funcid %u ", oid);
}

/*
 * The first row of each statement and table always passes, so that every trigger which loses rows
 * fires, and gives up.
 */
Datum
surge_has_room(PG_FUNCTION_ARGS)
{
	bool first = fcinfo->flinfo->fn_extra == NULL;

	if (function != fcinfo->flinfo->fn_oid)
		learn_function(fcinfo->flinfo->fn_oid);
	fcinfo->flinfo->fn_extra = fcinfo->flinfo;
	PG_RETURN_BOOL(surge_buffer_admit() || first);
}
