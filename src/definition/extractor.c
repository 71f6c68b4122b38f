/*
 * extractor.c
 *		A definition compiled against its table: how a table row becomes a SurgeRow.
 *
 * The trigger and the table scan follow the same extractor, so they cannot disagree about a row.
 * Planning runs user functions on constants, so all of this happens as the table's owner.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "compat.h"
#include "common/local.h"
#include "definition/expression.h"
#include "definition/extractor.h"

static void
mix(SurgeExtractor *extractor, uint64 value)
{
	extractor->hash =
		hash_bytes_extended((const unsigned char *) &value, sizeof(value), extractor->hash);
}

/* Replacing a function gives its catalog row a new xmin, and so the extractor a new hash. */
static bool
note_function(Oid function, void *argument)
{
	SurgeExtractor *extractor = argument;
	HeapTuple tuple;

	if (function < FirstNormalObjectId)
		return false;
	if (isAnyTempNamespace(get_func_namespace(function)))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("a monitor cannot use temporary function %s", get_func_name(function)),
				errdetail("No other process can call it."),
				errhint("Create the function in an ordinary schema."));
	extractor->runs_user_code = true;
	tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	if (HeapTupleIsValid(tuple))
	{
		mix(extractor, HeapTupleHeaderGetRawXmin(tuple->t_data));
		ReleaseSysCache(tuple);
	}
	return false;
}

static bool
note_user_code(Node *node, void *argument)
{
	if (node == NULL)
		return false;
	if (IsA(node, CoerceToDomain))
		((SurgeExtractor *) argument)->runs_user_code = true;
	(void) check_functions_in_node(node, note_function, argument);
	return expression_tree_walker(node, note_user_code, argument);
}

/*
 * With no rewrite of the table, a column can be replaced by another of its name, or be given
 * another type or collation or, if it is virtual, another expression.
 */
static void
note_columns(SurgeExtractor *extractor, Relation table, Node *expression)
{
	ListCell *cell;

	foreach(cell, pull_var_clause(expression, 0))
	{
		const Var *column = lfirst_node(Var, cell);

		mix(extractor, (uint64) column->varattno);
		mix(extractor, column->vartype);
		mix(extractor, (uint64) column->vartypmod);
		mix(extractor, column->varcollid);
		if (TupleDescAttr(RelationGetDescr(table), column->varattno - 1)->attgenerated)
			mix(extractor, GetAttrDefaultOid(RelationGetRelid(table), column->varattno));
	}
}

static Node *
plan_field(SurgeExtractor *extractor, Relation table, SurgeField field, const char *text)
{
	Node *expression = surge_expression_parse(table, field, text);

	note_columns(extractor, table, expression);
	expression = expand_generated_columns_in_expr(expression, table, 1);

	/* Look before planning and after, since inlining swaps some functions for others. */
	(void) note_user_code(expression, extractor);
	expression = (Node *) expression_planner((Expr *) expression);
	(void) note_user_code(expression, extractor);

	if (contain_mutable_functions(expression))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("%s must be immutable, unlike %s", surge_field_name(field), text),
				errdetail("A row has to give the same value when it is deleted or reloaded as "
						  "it did when it was inserted."),
				errhint("Use only what an index expression may, or store the value in a column."));
	return expression;
}

/* Point the expressions at a tuple that has just the columns they read, and describe it. */
static TupleDesc
gather_columns(Relation table, Node **expressions)
{
	List *wanted = NIL;
	TupleDesc columns;
	ListCell *cell;

	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		foreach(cell, pull_var_clause(expressions[field], 0))
			wanted = list_append_unique_int(wanted, lfirst_node(Var, cell)->varattno);
	}
	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		foreach(cell, pull_var_clause(expressions[field], 0))
		{
			Var *var = lfirst_node(Var, cell);
			int place = 0;

			while (list_nth_int(wanted, place) != var->varattno)
				place++;
			var->varattno = (AttrNumber) (place + 1);
		}
	}

	columns = CreateTemplateTupleDesc(list_length(wanted));
	foreach(cell, wanted)
		TupleDescCopyEntry(columns, (AttrNumber) (foreach_current_index(cell) + 1),
						   RelationGetDescr(table), (AttrNumber) lfirst_int(cell));
	return columns;
}

static void
prepare_reader(SurgeExtractor *extractor, SurgeFieldReader *reader, Node *expression)
{
	reader->type = getBaseType(exprType(expression));
	if (IsA(expression, Var))
	{
		reader->column = ((Var *) expression)->varattno - 1;
		return;
	}
	reader->state = ExecInitExpr((Expr *) expression, NULL);

	/* A leakproof function raises no error that depends on its arguments. */
	if (contain_leaked_vars(expression))
		extractor->can_fail = true;
}

static void
prepare_place(SurgeExtractor *extractor, const SurgeDefinition *definition, Node *location)
{
	SurgeUnit unit = extractor->spec.size.unit;

	extractor->srid = surge_local_srid(&extractor->spec);
	if (location == NULL)
		return;
	extractor->locator =
		surge_locator_create(exprType(location), exprTypmod(location), definition->srid, unit);
	if (surge_locator_calls_out(extractor->locator))
		extractor->runs_user_code = true;
	if (unit == SURGE_PLANE)
		extractor->srid = surge_locator_srid(extractor->locator);
}

static pg_tz *
find_zone(const SurgeDefinition *definition)
{
	pg_tz *zone = definition->time_zone == NULL ? NULL : pg_tzset(definition->time_zone);

	if (zone == NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("monitor \"%s\" has no usable time zone for %s", definition->name,
					   definition->expression[SURGE_FIELD_TS]),
				errhint("Drop the monitor with surge.unwatch() and make it again."));
	return zone;
}

SurgeExtractor *
surge_extractor_compile(const SurgeDefinition *definition)
{
	SurgeExtractor *extractor = palloc0(sizeof(SurgeExtractor));
	Relation table = table_open(definition->source, AccessShareLock);
	SurgeIdentity saved = surge_expression_assume_owner(table);
	Node *expressions[SURGE_FIELDS] = {NULL};

	/* The worker has no snapshot of its own for those functions to run under. */
	PushActiveSnapshot(ActiveSnapshotSet() ? GetActiveSnapshot() : GetTransactionSnapshot());
	extractor->spec = surge_settings_spec(&definition->settings);
	extractor->owner = table->rd_rel->relowner;
	mix(extractor, (uint64) definition->version);
	mix(extractor, extractor->owner);

	/* The copy shares no Var, so that each is renumbered once. */
	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		if (definition->expression[field] != NULL)
			expressions[field] =
				copyObjectImpl(plan_field(extractor, table, field, definition->expression[field]));
	}
	extractor->columns = gather_columns(table, expressions);
	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		if (expressions[field] != NULL)
			prepare_reader(extractor, &extractor->fields[field], expressions[field]);
	}
	prepare_place(extractor, definition, expressions[SURGE_FIELD_LOCATION]);
	if (extractor->fields[SURGE_FIELD_TS].type != TIMESTAMPTZOID)
		extractor->zone = find_zone(definition);
	if (extractor->runs_user_code)
		extractor->can_fail = true;

	extractor->context = CreateStandaloneExprContext();
	extractor->context->ecxt_scantuple =
		MakeSingleTupleTableSlot(extractor->columns, &TTSOpsVirtual);
	PopActiveSnapshot();
	surge_identity_restore(&saved);
	table_close(table, NoLock);
	return extractor;
}
