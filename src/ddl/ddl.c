/*
 * ddl.c
 *		The event triggers that keep definitions in step with their tables.
 *
 * Definitions are text, so that they can be dumped and a column's type can change.  Which objects
 * that text stands for is in pg_depend, and all that happens here goes by their identity: a
 * statement on anything else locks no watched table and changes no monitor.  No INSERT fails for
 * want of this, and the rows need none of it (see source.c).
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "commands/event_trigger.h"

#include "ddl/columns.h"
#include "ddl/drop.h"
#include "ddl/overload.h"
#include "ddl/rename.h"
#include "definition/users.h"
#include "feed/partition.h"

PG_FUNCTION_INFO_V1(surge_follow_ddl);
PG_FUNCTION_INFO_V1(surge_needs_0_2);

/* DROP INDEX CONCURRENTLY fails if its transaction has written anything. */
static void
before_statement(Node *statement)
{
	if (IsA(statement, DropStmt) && ((const DropStmt *) statement)->concurrent)
		return;
	surge_users_record();
	surge_rename_before(statement);
}

static void
after_enable(Oid table)
{
	ListCell *cell;

	foreach(cell, find_all_inheritors(table, NoLock, NULL))
		surge_source_widen_triggers(lfirst_oid(cell));
}

static void
after_alter_table(const AlterTableStmt *statement)
{
	Oid relation = RangeVarGetRelid(statement->relation, NoLock, true);
	ListCell *cell;

	foreach(cell, OidIsValid(relation) ? statement->cmds : NIL)
	{
		const AlterTableCmd *command = lfirst(cell);

		if (command->subtype == AT_EnableTrig || command->subtype == AT_EnableTrigAll ||
			command->subtype == AT_EnableTrigUser)
			after_enable(relation);
		else if (command->subtype == AT_AlterColumnType)
			surge_columns_follow_type(relation, command->name);
	}
}

static void
after_statement(Node *statement)
{
	surge_rename_after(statement);
	surge_overload_check(statement);
	if (IsA(statement, AlterTableStmt))
		after_alter_table((const AlterTableStmt *) statement);
	if (IsA(statement, AlterTableStmt) || IsA(statement, CreateStmt))
		surge_feed_note_partitions(statement);
}

Datum
surge_follow_ddl(PG_FUNCTION_ARGS)
{
	const EventTriggerData *call = (const EventTriggerData *) fcinfo->context;

	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("this function can only be called as an event trigger"));

	if (strcmp(call->event, "ddl_command_start") == 0)
		before_statement(call->parsetree);
	else if (strcmp(call->event, "sql_drop") == 0)
		surge_drop_follow(call->parsetree);
	else
		after_statement(call->parsetree);
	PG_RETURN_VOID();
}

/*
 * A trigger on the catalog's rows that 0.1.0 cannot read.  That library would take such a monitor
 * for broken, and drop it under an unrelated CASCADE; it lacks this symbol, and so fails instead.
 */
Datum
surge_needs_0_2(PG_FUNCTION_ARGS)
{
	return PointerGetDatum(NULL);
}
