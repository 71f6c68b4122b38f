/*
 * drop.c
 *		Monitors that go with what a statement has dropped, or keep it from being dropped.
 *
 * pg_depend has dealt with functions, types and the like by now (see dependency.c), and what is
 * left of that is a monitor whose trigger has gone.  Tables and their columns are judged here.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/tuplestore.h"

#include "ddl/columns.h"
#include "ddl/drop.h"
#include "definition/expression.h"
#include "definition/monitor.h"
#include "definition/uses.h"
#include "source/citus.h"

/* Of the columns of pg_event_trigger_dropped_objects(). */
enum
{
	DROPPED_CLASS = 0,
	DROPPED_OBJECT = 1,
	DROPPED_PART = 2,
	DROPPED_NORMAL = 4,
	DROPPED_NAMES = 10
};

typedef struct Dropped
{
	ObjectAddress address;
	bool cascaded;		  /* it depended on something else that the statement dropped */
	const char *names[3]; /* of a column or a trigger: its schema's, its table's and its own */
} Dropped;

static Dropped *
read_dropped(TupleTableSlot *slot)
{
	Dropped *dropped = palloc0(sizeof(Dropped));
	const Datum *values = slot->tts_values;
	Datum *names;
	int count = 0;

	slot_getallattrs(slot);
	ObjectAddressSubSet(dropped->address, DatumGetObjectId(values[DROPPED_CLASS]),
						DatumGetObjectId(values[DROPPED_OBJECT]),
						DatumGetInt32(values[DROPPED_PART]));
	dropped->cascaded = DatumGetBool(values[DROPPED_NORMAL]);
	if (!slot->tts_isnull[DROPPED_NAMES])
		deconstruct_array(DatumGetArrayTypeP(values[DROPPED_NAMES]), TEXTOID, -1, false,
						  TYPALIGN_INT, &names, NULL, &count);
	for (int i = 0; i < (int) lengthof(dropped->names); i++)
		dropped->names[i] = i < count ? TextDatumGetCString(names[i]) : "";
	return dropped;
}

/* The function is called directly, since a query would cost as much as a small DROP. */
static List *
list_dropped(void)
{
	LOCAL_FCINFO(call, 0);
	FmgrInfo function;
	ReturnSetInfo result = {.type = T_ReturnSetInfo,
							.econtext = CreateStandaloneExprContext(),
							.allowedModes = SFRM_Materialize};
	TupleTableSlot *slot;
	List *dropped = NIL;

	fmgr_info(F_PG_EVENT_TRIGGER_DROPPED_OBJECTS, &function);
	InitFunctionCallInfoData(*call, &function, 0, InvalidOid, NULL, (Node *) &result);
	(void) FunctionCallInvoke(call);

	slot = MakeSingleTupleTableSlot(result.setDesc, &TTSOpsMinimalTuple);
	while (tuplestore_gettupleslot(result.setResult, true, false, slot))
		dropped = lappend(dropped, read_dropped(slot));
	ExecDropSingleTupleTableSlot(slot);
	tuplestore_end(result.setResult);
	return dropped;
}

static bool
is_of_table(const Dropped *dropped, Oid table)
{
	return dropped->address.classId == RelationRelationId && dropped->address.objectId == table;
}

static bool
lost_table(const SurgeDefinition *definition, const List *all)
{
	ListCell *cell;

	foreach(cell, all)
	{
		const Dropped *dropped = lfirst(cell);

		if (is_of_table(dropped, definition->source) && dropped->address.objectSubId == 0)
			return true;
	}
	return false;
}

static bool
is_trigger_of(const Dropped *dropped, const SurgeDefinition *definition)
{
	return dropped->address.classId == TriggerRelationId &&
		   strcmp(dropped->names[2], surge_source_trigger_name(definition->name)) == 0 &&
		   get_relname_relid(dropped->names[1], get_namespace_oid(dropped->names[0], true)) ==
			   definition->source;
}

static bool
says_cascade(const Node *statement)
{
	if (IsA(statement, DropOwnedStmt))
		return ((const DropOwnedStmt *) statement)->behavior == DROP_CASCADE;
	return IsA(statement, DropStmt) && ((const DropStmt *) statement)->behavior == DROP_CASCADE;
}

static bool
lost_object(const SurgeMonitor *monitor, const List *all, const Node *statement)
{
	bool trigger = false;
	bool object = false;
	ListCell *cell;

	foreach(cell, all)
	{
		const Dropped *dropped = lfirst(cell);

		trigger = trigger || (dropped->cascaded && is_trigger_of(dropped, &monitor->definition));
		object = object || surge_uses_include(monitor->recording.uses, dropped->address.classId,
											  dropped->address.objectId);
	}

	/* A Citus table has its triggers on the shards, and they have refused any other DROP. */
	if (object && surge_citus_has_shards(monitor->definition.source))
		return says_cascade(statement);

	/* With no record, a role with the TRIGGER privilege may have made it depend on anything. */
	return trigger && (object || !monitor->recording.missing);
}

/* CASCADE belongs to one subcommand.  Any other statement can only reach a column through it. */
static bool
cascades_from(const Node *statement, const Dropped *column)
{
	ListCell *cell;

	if (column->cascaded || !IsA(statement, AlterTableStmt))
		return true;
	foreach(cell, ((const AlterTableStmt *) statement)->cmds)
	{
		const AlterTableCmd *command = lfirst(cell);

		if (command->subtype == AT_DropColumn && strcmp(command->name, column->names[2]) == 0)
			return command->behavior == DROP_CASCADE;
	}
	return false;
}

/* The statement may have added another column of the same name, which then takes over. */
static bool
lost_column(const SurgeDefinition *definition, const List *all, const Node *statement)
{
	const ErrorData *error = NULL;
	bool lost = false;
	ListCell *cell;

	foreach(cell, all)
	{
		const Dropped *dropped = lfirst(cell);

		if (!is_of_table(dropped, definition->source) ||
			!surge_expression_reads(definition, dropped->names[2]))
			continue;
		if (error == NULL)
			error = surge_columns_refit(definition->name);
		if (error != NULL &&
			get_attnum(definition->source, dropped->names[2]) == InvalidAttrNumber &&
			cascades_from(statement, dropped))
			lost = true;
	}
	if (error != NULL && !lost)
		surge_columns_refuse(definition, error);
	return lost;
}

void
surge_drop_follow(const Node *statement)
{
	List *monitors = surge_monitor_list();
	List *dropped = monitors == NIL ? NIL : list_dropped();
	ListCell *cell;

	foreach(cell, monitors)
	{
		const SurgeMonitor *monitor = lfirst(cell);
		const SurgeDefinition *definition = &monitor->definition;

		if (lost_table(definition, dropped))
			surge_catalog_delete(definition);
		else if (lost_object(monitor, dropped, statement) ||
				 lost_column(definition, dropped, statement))
		{
			ereport(NOTICE, errmsg("drop cascades to monitor \"%s\"", definition->name));
			surge_source_drop_trigger(definition->source, definition->name);
			surge_catalog_delete(definition);
		}
	}
}
