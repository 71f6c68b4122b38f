/*
 * shards_table.c
 *		The table surge.exchange, through which postgres_fdw reaches a shard's monitor.
 *
 * postgres_fdw cannot call a function with arguments, but it does send conditions.  A view's
 * function cannot see those, and a foreign table can, so this is one: its one row is the reply to
 * the request that the query names.  Being a SELECT, it works on a standby and on many servers at
 * once.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "foreign/fdwapi.h"
#include "optimizer/pathnode.h"
#include "optimizer/planmain.h"
#include "optimizer/restrictinfo.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"

#include "api/shards.h"
#include "read/read.h"
#include "shards/reply.h"

PG_FUNCTION_INFO_V1(surge_exchange_handler);

enum
{
	COLUMN_MONITOR,
	COLUMN_REQUEST,
	COLUMN_REPLY
};

/* The expression that some condition sets a column equal to, or NULL. */
static Expr *
find_value(const List *conditions, int column)
{
	ListCell *cell;

	foreach(cell, conditions)
	{
		const OpExpr *test = lfirst(cell);

		for (int side = 0; side < 2 && IsA(test, OpExpr) && test->opfuncid == F_TEXTEQ; side++)
		{
			const Var *var = list_nth(test->args, side);
			Expr *value = list_nth(test->args, 1 - side);

			if (IsA(var, Var) && var->varattno == column + 1 &&
				(IsA(value, Const) || IsA(value, Param)))
				return value;
		}
	}
	return NULL;
}

static void
estimate_size(PlannerInfo *root, RelOptInfo *table, Oid oid)
{
	table->rows = 1;
}

/* By hand, since create_foreignscan_path() has other arguments in each server version. */
static void
add_paths(PlannerInfo *root, RelOptInfo *table, Oid oid)
{
	Path *path = &makeNode(ForeignPath)->path;

	path->pathtype = T_ForeignScan;
	path->parent = table;
	path->pathtarget = table->reltarget;
	path->param_info = get_baserel_parampathinfo(root, table, table->lateral_relids);
	path->rows = table->rows;
	add_path(table, path);
}

static ForeignScan *
make_plan(PlannerInfo *root, RelOptInfo *table, Oid oid, ForeignPath *path, List *targets,
		  List *clauses, Plan *outer)
{
	List *conditions = extract_actual_clauses(clauses, false);
	Expr *monitor = find_value(conditions, COLUMN_MONITOR);
	Expr *request = find_value(conditions, COLUMN_REQUEST);

	return make_foreignscan(targets, conditions, table->relid,
							monitor != NULL && request != NULL ? list_make2(monitor, request) : NIL,
							NIL, NIL, NIL, outer);
}

/* The state is the expressions, until the row has been given. */
static void
restart_scan(ForeignScanState *scan)
{
	scan->fdw_state = ExecInitExprList(((ForeignScan *) scan->ss.ps.plan)->fdw_exprs, &scan->ss.ps);
}

/* To give no row would let a coordinator take the other shards' rows for all. */
static void
begin_scan(ForeignScanState *scan, int flags)
{
	restart_scan(scan);
	if (scan->fdw_state == NULL && !(flags & EXEC_FLAG_EXPLAIN_ONLY))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("a query on surge.exchange must name a monitor and a request"),
			errhint("Select request and reply WHERE monitor = '...' in a view, and pass that to "
					"surge.find_across()."));
	if (RelationGetRelid(scan->ss.ss_currentRelation) != surge_catalog_table("exchange"))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("this foreign-data wrapper serves only surge.exchange"));
}

static TupleTableSlot *
next_row(ForeignScanState *scan)
{
	TupleTableSlot *slot = ExecClearTuple(scan->ss.ss_ScanTupleSlot);
	const List *arguments = scan->fdw_state;
	SurgeMonitor *monitor;

	scan->fdw_state = NULL;
	for (int column = 0; column < COLUMN_REPLY; column++)
	{
		if (arguments != NIL)
			slot->tts_values[column] = ExecEvalExpr(
				list_nth(arguments, column), scan->ss.ps.ps_ExprContext, &slot->tts_isnull[column]);
		if (arguments == NIL || slot->tts_isnull[column])
			return slot;
	}
	surge_shards_require(SURGE_TOP_FUNCTION);
	monitor = surge_read_open(TextDatumGetCString(slot->tts_values[COLUMN_MONITOR]));
	slot->tts_values[COLUMN_REPLY] = CStringGetTextDatum(
		surge_reply_to(list_make1(monitor), TextDatumGetCString(slot->tts_values[COLUMN_REQUEST])));
	slot->tts_isnull[COLUMN_REPLY] = false;
	return ExecStoreVirtualTuple(slot);
}

static void
end_scan(ForeignScanState *scan)
{
}

Datum
surge_exchange_handler(PG_FUNCTION_ARGS)
{
	FdwRoutine *routine = makeNode(FdwRoutine);

	routine->GetForeignRelSize = estimate_size;
	routine->GetForeignPaths = add_paths;
	routine->GetForeignPlan = make_plan;
	routine->BeginForeignScan = begin_scan;
	routine->IterateForeignScan = next_row;
	routine->ReScanForeignScan = restart_scan;
	routine->EndForeignScan = end_scan;
	PG_RETURN_POINTER(routine);
}
