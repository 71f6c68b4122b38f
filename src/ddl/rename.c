/*
 * rename.c
 *		Keeping stored expressions true when something that they name is renamed.
 *
 * A parsed expression refers to columns, functions and types by number.  So the text is parsed
 * just before the statement and deparsed just after it, and comes out with the new names.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "commands/tablecmds.h"
#include "utils/memutils.h"

#include "ddl/rename.h"
#include "definition/expression.h"
#include "definition/monitor.h"

typedef struct Parsed
{
	SurgeDefinition definition;
	Node *expression[SURGE_FIELDS];
} Parsed;

/* Lives in the transaction's memory, and takes itself off the stack when that goes. */
typedef struct Renaming
{
	struct Renaming *outer; /* another event trigger may rename something in between */
	const Node *statement;
	List *parsed;
	MemoryContextCallback on_reset;
} Renaming;

static Renaming *renamings;

static void
forget_renamings(void *unused)
{
	renamings = NULL;
}

static bool
can_appear_in_expression(ObjectType kind)
{
	switch (kind)
	{
		case OBJECT_COLLATION:
		case OBJECT_DOMAIN:
		case OBJECT_EXTENSION:
		case OBJECT_FUNCTION:
		case OBJECT_OPERATOR:
		case OBJECT_ROUTINE:
		case OBJECT_SCHEMA:
		case OBJECT_TSCONFIGURATION:
		case OBJECT_TSDICTIONARY:
		case OBJECT_TYPE:
			return true;
		default:
			return false;
	}
}

static bool
renames_part_of_expression(const Node *statement)
{
	if (IsA(statement, RenameStmt))
		return can_appear_in_expression(((const RenameStmt *) statement)->renameType);
	if (IsA(statement, AlterObjectSchemaStmt))
		return can_appear_in_expression(((const AlterObjectSchemaStmt *) statement)->objectType);
	return IsA(statement, AlterEnumStmt) && ((const AlterEnumStmt *) statement)->oldVal != NULL;
}

static bool
may_rename(const Node *statement)
{
	return IsA(statement, RenameStmt) || renames_part_of_expression(statement);
}

/* Take the statement's own lock early, or a monitor could be made between our look and its work. */
static List *
tables_with_renamed_column(const Node *statement)
{
	const RenameStmt *rename = (const RenameStmt *) statement;
	Oid table;

	if (!IsA(statement, RenameStmt) || rename->renameType != OBJECT_COLUMN)
		return NIL;
	table = RangeVarGetRelidExtended(rename->relation, AccessExclusiveLock, RVR_MISSING_OK,
									 RangeVarCallbackOwnsRelation, NULL);
	return OidIsValid(table) ? find_all_inheritors(table, AccessExclusiveLock, NULL) : NIL;
}

/* Renaming a type's attribute renames the column in each table made of that type. */
static bool
renames_attribute(const Node *statement)
{
	return IsA(statement, RenameStmt) &&
		   ((const RenameStmt *) statement)->renameType == OBJECT_ATTRIBUTE;
}

/* Deparsed text that names anything but columns has a call, an operator or a cast in it. */
static bool
names_more_than_columns(const SurgeDefinition *definition)
{
	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		if (definition->expression[field] != NULL && strpbrk(definition->expression[field], "(:"))
			return true;
	}
	return false;
}

static void
parse_definition(void *argument)
{
	Parsed *parsed = argument;
	Relation table = table_open(parsed->definition.source, AccessShareLock);

	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		const char *text = parsed->definition.expression[field];

		if (text != NULL)
			parsed->expression[field] = surge_expression_parse_stored(table, field, text);
	}
	table_close(table, NoLock);
}

/* The triggers would go on firing, find no catalog, and lose their rows. */
static void
keep_our_schema(const Node *statement)
{
	const RenameStmt *rename = (const RenameStmt *) statement;

	if (IsA(statement, RenameStmt) && rename->renameType == OBJECT_SCHEMA &&
		strcmp(rename->subname, "surge") == 0)
		ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg("cannot rename schema \"surge\""),
				errdetail("The extension surge finds its objects by that name."));
}

void
surge_rename_before(Node *statement)
{
	List *tables = tables_with_renamed_column(statement);
	bool any_table = renames_part_of_expression(statement);
	MemoryContext outer;
	Renaming *renaming;
	ListCell *cell;

	if (!may_rename(statement))
		return;
	keep_our_schema(statement);
	outer = MemoryContextSwitchTo(TopTransactionContext);
	renaming = palloc0(sizeof(Renaming));
	foreach(cell, surge_monitor_list())
	{
		const SurgeDefinition *definition = &((SurgeMonitor *) lfirst(cell))->definition;
		Parsed *parsed;

		if (!list_member_oid(tables, definition->source) && !renames_attribute(statement) &&
			!(any_table && names_more_than_columns(definition)))
			continue;

		/* A monitor that is broken already has no say: the statement may be what mends it. */
		parsed = palloc0(sizeof(Parsed));
		parsed->definition = *definition;
		if (surge_guard(parse_definition, parsed) == NULL)
			renaming->parsed = lappend(renaming->parsed, parsed);
	}
	MemoryContextSwitchTo(outer);

	renaming->statement = statement;
	renaming->outer = renamings;
	renaming->on_reset.func = forget_renamings;
	MemoryContextRegisterResetCallback(TopTransactionContext, &renaming->on_reset);
	renamings = renaming;
}

static void
store_new_text(Parsed *parsed)
{
	SurgeDefinition *definition = &parsed->definition;
	Relation table = table_open(definition->source, AccessShareLock);
	bool changed = false;

	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		const char *text;

		if (parsed->expression[field] == NULL)
			continue;
		text = surge_expression_deparse(table, parsed->expression[field]);
		changed |= strcmp(text, definition->expression[field]) != 0;
		definition->expression[field] = text;
	}
	table_close(table, NoLock);
	if (changed)
		surge_catalog_update(definition);
}

void
surge_rename_after(Node *statement)
{
	Renaming *renaming = renamings;
	ListCell *cell;

	if (!may_rename(statement))
		return;

	/* Statements that failed in a subtransaction are still on the stack, and are passed over. */
	while (renaming != NULL && renaming->statement != statement)
		renaming = renaming->outer;
	if (renaming == NULL)
		return;
	renamings = renaming->outer;
	foreach(cell, renaming->parsed)
		store_new_text(lfirst(cell));
}
