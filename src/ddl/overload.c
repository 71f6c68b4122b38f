/*
 * overload.c
 *		Keeping a new function or operator from taking the place of one that a monitor calls.
 *
 * Stored text spells out each argument's type, so most overloads are harmless.  But one with
 * defaults can make a call ambiguous, and an exact one is preferred to a polymorphic one.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "utils/lsyscache.h"

#include "ddl/columns.h"
#include "ddl/overload.h"
#include "definition/dependency.h"
#include "definition/expression.h"
#include "definition/monitor.h"
#include "definition/uses.h"

/* NULL if the statement can have given no function or operator a name. */
static const char *
new_name(const Node *statement)
{
	const Node *moved;

	switch (nodeTag(statement))
	{
		case T_CreateFunctionStmt:
			return strVal(llast(((const CreateFunctionStmt *) statement)->funcname));
		case T_DefineStmt:
			return strVal(llast(((const DefineStmt *) statement)->defnames));
		case T_RenameStmt:
			return ((const RenameStmt *) statement)->newname;
		case T_AlterObjectSchemaStmt:
			moved = ((const AlterObjectSchemaStmt *) statement)->object;
			return moved != NULL && IsA(moved, ObjectWithArgs)
					   ? strVal(llast(((const ObjectWithArgs *) moved)->objname))
					   : NULL;
		default:
			return NULL;
	}
}

static bool
calls_namesake(const List *uses, const char *name)
{
	ListCell *cell;

	foreach(cell, uses)
	{
		const ObjectAddress *object = lfirst(cell);
		char *used = object->classId == ProcedureRelationId	 ? get_func_name(object->objectId)
					 : object->classId == OperatorRelationId ? get_opname(object->objectId)
															 : NULL;
		bool same = used != NULL && strcmp(used, name) == 0;

		if (used != NULL)
			pfree(used);
		if (same)
			return true;
	}
	return false;
}

static void
check_meaning(void *definition)
{
	SurgeTrees trees = surge_expression_parse_all(definition);

	surge_dependency_check(definition, surge_uses_find(trees.of, SURGE_FIELDS));
}

void
surge_overload_check(const Node *statement)
{
	const char *name = new_name(statement);
	ListCell *cell;

	foreach(cell, name == NULL ? NIL : surge_monitor_list())
	{
		SurgeMonitor *monitor = lfirst(cell);
		const ErrorData *error = calls_namesake(surge_monitor_uses(monitor), name)
									 ? surge_guard(check_meaning, &monitor->definition)
									 : NULL;

		if (error != NULL && error->sqlerrcode == ERRCODE_AMBIGUOUS_FUNCTION)
			surge_columns_refuse(&monitor->definition, error);
	}
}
