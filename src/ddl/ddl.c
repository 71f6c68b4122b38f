/*
 * ddl.c
 *		The event triggers that keep definitions in step with their tables.
 *
 * Definitions are text, so pg_depend knows nothing of them.  That is what lets a column's type be
 * changed under a monitor, and it leaves us to do what a dependency would: go with the table,
 * refuse to lose a column or a function, and give way to CASCADE.  No INSERT fails for want of
 * this.  The rows need none of it (see source.c), except when a partition leaves.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/partition.h"
#include "catalog/pg_inherits.h"
#include "commands/event_trigger.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "common/guard.h"
#include "ddl/rename.h"
#include "definition/monitor.h"
#include "definition/srid.h"
#include "definition/zone.h"
#include "feed/buffer.h"

PG_FUNCTION_INFO_V1(surge_follow_ddl);

/* What a statement has dropped, of the things that a monitor can depend on. */
typedef struct Dropped
{
	List *tables;	/* that lost a column */
	List *triggers; /* by name */
	List *names;	/* of everything else */
} Dropped;

static void
check_fit(void *argument)
{
	SurgeDefinition definition = *(const SurgeDefinition *) argument;
	Relation table = table_open(definition.source, AccessShareLock);
	bool new_zone = surge_zone_choose(&definition, table);

	if (surge_srid_choose(&definition, table) || new_zone)
		surge_catalog_update(&definition);
	table_close(table, NoLock);
	(void) surge_extractor_compile(&definition);
}

/* Nothing stops a function being revoked or made volatile, and no later DROP is to blame. */
static bool
was_broken_already(const ErrorData *error)
{
	return error->sqlerrcode == ERRCODE_INSUFFICIENT_PRIVILEGE ||
		   error->sqlerrcode == ERRCODE_INVALID_OBJECT_DEFINITION;
}

static void
drop_or_refuse(const SurgeDefinition *definition, const ErrorData *error, bool cascade)
{
	if (!cascade)
		ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg("this change would break monitor \"%s\" of table \"%s\"", definition->name,
					   get_rel_name(definition->source)),
				errdetail("After it, %s.", error->message),
				errhint("Drop the monitor first, with surge.unwatch(%s), or add CASCADE to a DROP.",
						quote_literal_cstr(definition->name)));
	ereport(NOTICE, errmsg("drop cascades to monitor \"%s\"", definition->name));
	surge_source_drop_trigger(definition->source, definition->name);
	surge_catalog_delete(definition);
}

static bool
cascades(const Node *statement)
{
	ListCell *cell;

	if (IsA(statement, DropStmt))
		return ((const DropStmt *) statement)->behavior == DROP_CASCADE;
	if (IsA(statement, DropOwnedStmt))
		return ((const DropOwnedStmt *) statement)->behavior == DROP_CASCADE;
	if (!IsA(statement, AlterTableStmt))
		return true;
	foreach(cell, ((const AlterTableStmt *) statement)->cmds)
	{
		if (lfirst_node(AlterTableCmd, cell)->behavior == DROP_CASCADE)
			return true;
	}
	return false;
}

static Dropped
list_dropped(void)
{
	MemoryContext outer = CurrentMemoryContext;
	SurgeIdentity saved = surge_identity_assume(GetUserId());
	Dropped dropped = {NIL, NIL, NIL};

	SPI_connect();
	if (SPI_execute("SELECT objid, CASE WHEN objsubid = 0 THEN "
					"address_names[cardinality(address_names)] END, object_type = 'trigger' "
					"FROM pg_event_trigger_dropped_objects() "
					"WHERE object_type IN ('table column', 'composite type column', 'function', "
					"'operator', 'collation', 'text search configuration', 'trigger') "
					"OR object_type = 'type' AND (original OR normal)",
					true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not list the dropped objects");
	MemoryContextSwitchTo(outer);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		char *name = SPI_getvalue(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, 2);
		bool isnull;
		Datum oid = SPI_getbinval(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, 1, &isnull);
		Datum is_trigger = SPI_getbinval(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, 3, &isnull);

		if (name == NULL)
			dropped.tables = lappend_oid(dropped.tables, DatumGetObjectId(oid));
		else if (DatumGetBool(is_trigger))
			dropped.triggers = lappend(dropped.triggers, makeString(name));
		else
			dropped.names = lappend(dropped.names, name);
	}
	SPI_finish();
	surge_identity_restore(&saved);
	return dropped;
}

/* A first sieve, so that dropping a function does not lock every watched table. */
static bool
may_have_lost_something(const SurgeDefinition *definition, const Dropped *dropped)
{
	ListCell *cell;

	foreach(cell, dropped->names)
	{
		for (int field = 0; field < SURGE_FIELDS; field++)
		{
			const char *text = definition->expression[field];

			if (text != NULL && strchr(text, '.') != NULL && strstr(text, lfirst(cell)) != NULL)
				return true;
		}
	}
	return list_member_oid(dropped->tables, definition->source);
}

/*
 * A partition that came since the load may have fed the store.  When it leaves, the fingerprint is
 * again the one that the store was loaded under, so the store has to be told.
 */
static void
reload_for_lost_partition(const SurgeDefinition *definition)
{
	surge_buffer_give_up(surge_buffer_for(definition->name, 0));
}

static void
follow_drop(SurgeDefinition *definition, const Dropped *dropped, bool cascade)
{
	char *trigger = surge_source_trigger_name(definition->name);
	const ErrorData *error = NULL;

	/* A partition takes its copy of the trigger with it. */
	if (list_member(dropped->triggers, makeString(trigger)))
		reload_for_lost_partition(definition);

	/* pg_restore --clean drops the trigger first, and may come to a function before the table. */
	if (!cascade && dropped->tables == NIL &&
		!OidIsValid(get_trigger_oid(definition->source, trigger, true)))
		return;
	if (may_have_lost_something(definition, dropped))
		error = surge_guard(check_fit, definition);
	if (error != NULL && !was_broken_already(error))
		drop_or_refuse(definition, error, cascade);
}

static void
after_drop(const Node *statement)
{
	List *monitors = surge_monitor_list();
	Dropped dropped;
	ListCell *cell;

	if (monitors == NIL)
		return;
	dropped = list_dropped();
	foreach(cell, monitors)
	{
		SurgeDefinition *definition = &((SurgeMonitor *) lfirst(cell))->definition;

		if (!SearchSysCacheExists1(RELOID, ObjectIdGetDatum(definition->source)))
			surge_catalog_delete(definition);
		else
			follow_drop(definition, &dropped, cascades(statement));
	}
}

static bool
has_command(const AlterTableStmt *statement, AlterTableType type)
{
	ListCell *cell;

	foreach(cell, statement->cmds)
	{
		if (lfirst_node(AlterTableCmd, cell)->subtype == type)
			return true;
	}
	return false;
}

static void
after_enable(Oid table)
{
	ListCell *cell;

	foreach(cell, find_all_inheritors(table, NoLock, NULL))
		surge_source_widen_triggers(lfirst_oid(cell));
}

static void
after_retype(Oid table)
{
	List *tables = find_all_inheritors(table, NoLock, NULL);
	ListCell *cell;

	foreach(cell, surge_monitor_list())
	{
		SurgeDefinition *definition = &((SurgeMonitor *) lfirst(cell))->definition;
		const ErrorData *error =
			list_member_oid(tables, definition->source) ? surge_guard(check_fit, definition) : NULL;

		if (error != NULL)
			drop_or_refuse(definition, error, false);
	}
}

static void
after_detach(Oid parent)
{
	List *tables = lappend_oid(get_partition_ancestors(parent), parent);
	ListCell *cell;

	foreach(cell, surge_monitor_list())
	{
		const SurgeDefinition *definition = &((SurgeMonitor *) lfirst(cell))->definition;

		if (list_member_oid(tables, definition->source))
			reload_for_lost_partition(definition);
	}
}

static void
after_alter_table(const AlterTableStmt *statement)
{
	Oid table = RangeVarGetRelid(statement->relation, NoLock, true);

	if (!OidIsValid(table))
		return;
	if (has_command(statement, AT_EnableTrig) || has_command(statement, AT_EnableTrigAll) ||
		has_command(statement, AT_EnableTrigUser))
		after_enable(table);
	if (has_command(statement, AT_AlterColumnType))
		after_retype(table);
	if (has_command(statement, AT_DetachPartition) ||
		has_command(statement, AT_DetachPartitionFinalize))
		after_detach(table);
}

Datum
surge_follow_ddl(PG_FUNCTION_ARGS)
{
	const EventTriggerData *call = (const EventTriggerData *) fcinfo->context;

	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("this function can only be called as an event trigger"));

	if (strcmp(call->event, "ddl_command_start") == 0)
		surge_rename_before(call->parsetree);
	else if (strcmp(call->event, "sql_drop") == 0)
		after_drop(call->parsetree);
	else if (IsA(call->parsetree, AlterTableStmt))
		after_alter_table((const AlterTableStmt *) call->parsetree);
	else
		surge_rename_after(call->parsetree);
	PG_RETURN_VOID();
}
