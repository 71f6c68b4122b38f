/*
 * extractor.c
 *		A definition compiled against its table: how a table row becomes a SurgeRow.
 *
 * The trigger and the table scan follow the same extractor, so they cannot disagree about a row.
 * Planning runs user functions on constants, so all of this happens as the table's owner.  Like
 * parsing, it takes no lock on the table: whoever has none compares hashes before trusting it.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "common/local.h"
#include "definition/expression.h"
#include "definition/extractor.h"
#include "definition/uses.h"

static void
mix(SurgeExtractor *extractor, uint64 value)
{
	extractor->hash =
		hash_bytes_extended((const unsigned char *) &value, sizeof(value), extractor->hash);
}

/* Replacing a function gives its catalog row a new xmin, and so the extractor a new hash. */
static void
note_version(SurgeExtractor *extractor, Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (HeapTupleIsValid(tuple))
	{
		mix(extractor, HeapTupleHeaderGetRawXmin(tuple->t_data));
		ReleaseSysCache(tuple);
	}
}

static bool
note_function(Oid function, void *argument)
{
	SurgeExtractor *extractor = argument;

	if (function < FirstNormalObjectId)
		return false;
	if (isAnyTempNamespace(get_func_namespace(function)))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("a monitor cannot use temporary function %s", get_func_name(function)),
				errdetail("No other process can call it."),
				errhint("Create the function in an ordinary schema."));
	extractor->runs_user_code = true;
	if (!OidIsValid(getExtensionOfObject(ProcedureRelationId, function)))
		extractor->may_heed_zone = true;
	note_version(extractor, function);
	return false;
}

/* The server knows what a function calls in turn if its body is standard SQL. */
static void
note_indirect_calls(SurgeExtractor *extractor)
{
	ListCell *cell;

	foreach(cell, surge_uses_close(extractor->uses))
	{
		const ObjectAddress *object = lfirst(cell);

		if (object->classId == ProcedureRelationId)
			note_version(extractor, object->objectId);
	}
}

/* An expression that has been made ready to run has its own copy of a domain's checks. */
static List *
checks_of(Oid domain)
{
	DomainConstraintRef *reference = palloc(sizeof(DomainConstraintRef));
	List *checks = NIL;
	ListCell *cell;

	InitDomainConstraintRef(domain, reference, CurrentMemoryContext, false);
	foreach(cell, reference->constraints)
		checks = lappend(checks, lfirst_node(DomainConstraintState, cell)->check_expr);
	return checks;
}

/* The bytes of a record, or of an extension's type, may differ from one process to the next. */
static Node *
blank_constants(Node *node, void *unused)
{
	const Const *constant = (const Const *) node;

	if (node != NULL && IsA(node, Const) && !constant->constbyval &&
		(constant->consttype >= FirstGenbkiObjectId ||
		 get_typtype(constant->consttype) == TYPTYPE_PSEUDO))
		return (Node *) makeNullConst(constant->consttype, -1, InvalidOid);
	return expression_tree_mutator(node, blank_constants, NULL);
}

/* Any part of a planned tree may have come from a function that was run or inlined, and is gone. */
static void
note_plan(SurgeExtractor *extractor, Node *plan)
{
	const char *text = nodeToString(blank_constants(plan, NULL));

	extractor->hash =
		hash_bytes_extended((const unsigned char *) text, (int) strlen(text), extractor->hash);
}

static bool
note_code(Node *node, void *argument)
{
	SurgeExtractor *extractor = argument;

	if (node == NULL)
		return false;
	if (IsA(node, CoerceToDomain))
	{
		Node *checks = (Node *) checks_of(((CoerceToDomain *) node)->resulttype);

		extractor->runs_user_code = true;
		note_plan(extractor, checks);
		(void) note_code(checks, extractor);
	}
	(void) check_functions_in_node(node, note_function, argument);
	return expression_tree_walker(node, note_code, argument);
}

typedef struct Expansion
{
	SurgeExtractor *extractor;
	Oid table;
} Expansion;

static Node *
generation_expression(Oid attrdef, Oid collation)
{
	Relation defaults = table_open(AttrDefaultRelationId, AccessShareLock);
	CollateExpr *collated = makeNode(CollateExpr);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;
	bool isnull;

	ScanKeyInit(&key, Anum_pg_attrdef_oid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(attrdef));
	scan = systable_beginscan(defaults, AttrDefaultOidIndexId, true, NULL, 1, &key);
	tuple = systable_getnext(scan);
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "could not find the expression of a generated column");
	collated->arg = stringToNode(TextDatumGetCString(
		fastgetattr(tuple, Anum_pg_attrdef_adbin, RelationGetDescr(defaults), &isnull)));
	collated->collOid = collation;
	systable_endscan(scan);
	table_close(defaults, AccessShareLock);
	return OidIsValid(collation) ? (Node *) collated : (Node *) collated->arg;
}

/*
 * Put each virtual column's expression in its place.  With no rewrite of the table, a column can be
 * replaced by another of its name, or be given another type, collation or expression.
 */
static Node *
expand_columns(Node *node, void *argument)
{
	const Expansion *expansion = argument;
	const Var *column = (const Var *) node;
	Oid attrdef;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, expand_columns, argument);
	mix(expansion->extractor, (uint64) column->varattno);
	mix(expansion->extractor, column->vartype);
	mix(expansion->extractor, (uint64) column->vartypmod);
	mix(expansion->extractor, column->varcollid);
	if (get_attgenerated(expansion->table, column->varattno) != ATTRIBUTE_GENERATED_VIRTUAL)
		return node;

	attrdef = GetAttrDefaultOid(expansion->table, column->varattno);
	mix(expansion->extractor, attrdef);
	return generation_expression(attrdef, column->varcollid);
}

static Node *
plan_field(SurgeExtractor *extractor, const SurgeDefinition *definition, SurgeField field,
		   Node *expression)
{
	Expansion expansion = {extractor, definition->source};

	expression = expand_columns(expression, &expansion);

	/* Look before planning and after, since inlining swaps some functions for others. */
	(void) note_code(expression, extractor);
	expression = (Node *) expression_planner((Expr *) expression);
	(void) note_code(expression, extractor);
	if (!IsA(expression, Var))
		note_plan(extractor, expression);

	if (contain_mutable_functions(expression))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("%s must be immutable, unlike %s", surge_field_name(field),
					   definition->expression[field]),
				errdetail("A row has to give the same value when it is deleted or reloaded as "
						  "it did when it was inserted."),
				errhint("Use only what an index expression may, or store the value in a column."));
	return expression;
}

/* Point the expressions at a tuple that has just the columns they read, and describe it. */
static TupleDesc
gather_columns(Oid table, Node **expressions)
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
	{
		AttrNumber number = (AttrNumber) lfirst_int(cell);
		AttrNumber place = (AttrNumber) (foreach_current_index(cell) + 1);
		Oid type;
		int32 typmod;
		Oid collation;

		get_atttypetypmodcoll(table, number, &type, &typmod, &collation);
		TupleDescInitEntry(columns, place, get_attname(table, number, false), type, typmod, 0);
		TupleDescInitEntryCollation(columns, place, collation);
	}
	return columns;
}

static bool
is_users_function(Oid function, void *unused)
{
	return function >= FirstNormalObjectId;
}

static bool
calls_users_function(Node *node, void *unused)
{
	return node != NULL && (check_functions_in_node(node, is_users_function, NULL) ||
							expression_tree_walker(node, calls_users_function, NULL));
}

/* A leakproof function raises no error over its arguments' values, but may over their collation. */
static bool
function_can_fail(Oid function, void *call)
{
	Oid collation = exprInputCollation(call);
	Oid *types;
	int count;

	if (!get_func_leakproof(function))
		return true;
	(void) get_func_signature(function, &types, &count);
	for (int i = 0; i < count; i++)
	{
		if (type_is_collatable(types[i]))
			return !OidIsValid(collation) || !get_collation_isdeterministic(collation);
	}
	return false;
}

/* False only for what is known to be safe. */
static bool
can_fail(Node *node, void *unused)
{
	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_BooleanTest:
		case T_BoolExpr:
		case T_CaseExpr:
		case T_CaseTestExpr:
		case T_CoalesceExpr:
		case T_Const:
		case T_DistinctExpr:
		case T_FuncExpr:
		case T_List:
		case T_NullIfExpr:
		case T_NullTest:
		case T_OpExpr:
		case T_RelabelType:
		case T_ScalarArrayOpExpr:
		case T_Var:
			return check_functions_in_node(node, function_can_fail, node) ||
				   expression_tree_walker(node, can_fail, NULL);
		default:
			return true;
	}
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
	reader->starts_afresh = calls_users_function(expression, NULL);
	if (can_fail(expression, NULL))
		extractor->can_fail = true;
}

/* A type can be given a hash function, and labels with two kinds of hash must never meet. */
static void
prepare_labels(SurgeExtractor *extractor, const Node *entity, const Node *per)
{
	SurgePacker *packer;

	if (entity == NULL && per == NULL)
		return;
	packer = surge_packer_create(extractor->fields[SURGE_FIELD_ENTITY].type, exprCollation(entity),
								 extractor->fields[SURGE_FIELD_PER].type, exprCollation(per));
	extractor->packer = packer;
	extractor->labelling = (SurgeLabelling){packer->entity.type, packer->key.type};
	extractor->runs_user_code |= packer->can_fail;
	mix(extractor, packer->entity.hash.fn_oid);
	mix(extractor, packer->key.hash.fn_oid);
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
	SurgeTrees trees;
	Node **expressions;
	SurgeIdentity saved;

	/* The worker has no snapshot of its own for those functions to run under. */
	PushActiveSnapshot(ActiveSnapshotSet() ? GetActiveSnapshot() : GetTransactionSnapshot());
	extractor->spec = surge_settings_spec(&definition->settings);
	extractor->owner = surge_expression_role(definition);
	mix(extractor, (uint64) definition->version);
	mix(extractor, extractor->owner);

	if (definition->function_time_zone != NULL)
		extractor->function_time_zone = pstrdup(definition->function_time_zone);
	saved = surge_expression_assume_in(extractor->owner, extractor->function_time_zone);
	trees = surge_expression_parse_all(definition);
	expressions = trees.of;
	extractor->uses = surge_uses_find(expressions, SURGE_FIELDS);
	note_indirect_calls(extractor);

	/* The copy shares no Var, so that each is renumbered once. */
	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		if (expressions[field] != NULL)
			expressions[field] =
				copyObjectImpl(plan_field(extractor, definition, field, expressions[field]));
	}
	extractor->columns = gather_columns(definition->source, expressions);
	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		if (expressions[field] != NULL)
			prepare_reader(extractor, &extractor->fields[field], expressions[field]);
	}
	prepare_labels(extractor, expressions[SURGE_FIELD_ENTITY], expressions[SURGE_FIELD_PER]);
	prepare_place(extractor, definition, expressions[SURGE_FIELD_LOCATION]);
	if (extractor->fields[SURGE_FIELD_TS].type != TIMESTAMPTZOID)
		extractor->zone = find_zone(definition);
	if (extractor->runs_user_code)
		extractor->can_fail = true;

	extractor->error_memory =
		AllocSetContextCreate(CurrentMemoryContext, "surge row errors", ALLOCSET_SMALL_SIZES);
	extractor->context = CreateStandaloneExprContext();
	extractor->context->ecxt_scantuple =
		MakeSingleTupleTableSlot(extractor->columns, &TTSOpsVirtual);
	surge_identity_restore(&saved);
	PopActiveSnapshot();
	return extractor;
}
