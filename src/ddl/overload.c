/*
 * overload.c
 *		Keeping a new function or operator from taking the place of one that a monitor calls.
 *
 * Stored text spells out each argument's type, so most overloads are harmless.  But one with
 * defaults can make a call ambiguous, and an exact one is preferred to a polymorphic one.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/catalog.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "utils/catcache.h"
#include "utils/syscache.h"

#include "ddl/columns.h"
#include "ddl/overload.h"
#include "definition/dependency.h"
#include "definition/expression.h"
#include "definition/users.h"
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
			moved = ((const RenameStmt *) statement)->object;
			return moved != NULL && IsA(moved, ObjectWithArgs)
					   ? ((const RenameStmt *) statement)->newname
					   : NULL;
		case T_AlterObjectSchemaStmt:
			moved = ((const AlterObjectSchemaStmt *) statement)->object;
			return moved != NULL && IsA(moved, ObjectWithArgs)
					   ? strVal(llast(((const ObjectWithArgs *) moved)->objname))
					   : NULL;
		default:
			return NULL;
	}
}

/* Add the users of the functions or operators in this cache that share a name with another. */
static List *
add_users_of_namesakes(List *users, Oid class, int cache, const char *name)
{
	CatCList *namesakes = SearchSysCacheList1(cache, CStringGetDatum(name));

	for (int i = 0; i < namesakes->n_members && namesakes->n_members > 1; i++)
	{
		/* Both catalogs begin with the OID. */
		Oid object = *(const Oid *) GETSTRUCT(&namesakes->members[i]->tuple);

		if (!IsPinnedObject(class, object))
			users = list_concat_unique_ptr(users, surge_users_of(class, object));
	}
	ReleaseSysCacheList(namesakes);
	return users;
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
	List *users = NIL;
	ListCell *cell;

	if (name == NULL || surge_monitor_list() == NIL)
		return;
	users = add_users_of_namesakes(users, ProcedureRelationId, PROCNAMEARGSNSP, name);
	users = add_users_of_namesakes(users, OperatorRelationId, OPERNAMENSP, name);
	foreach(cell, users)
	{
		SurgeMonitor *monitor = lfirst(cell);
		const ErrorData *error = surge_guard(check_meaning, &monitor->definition);

		if (error != NULL && error->sqlerrcode == ERRCODE_AMBIGUOUS_FUNCTION)
			surge_columns_refuse(&monitor->definition, error);
	}
}
