/*
 * dependency.c
 *		What a monitor uses, as pg_depend knows it.
 *
 * A monitor's trigger stands for it there, and depends on each function, operator, type and so on
 * in its expressions.  The server then refuses to drop those, or drops the trigger under CASCADE.
 * The table's own columns are left out, or their types could not be changed.
 *
 * Neither pg_dump nor pg_upgrade carries such rows, and 0.1.0 writes none.  So an automatic
 * dependency on the type surge.table_ref, which no SQL can give it, marks a trigger that has them.
 * For any other they are made from the text: by the worker, or at the latest just before the first
 * DROP or ALTER.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "definition/dependency.h"
#include "definition/expression.h"
#include "definition/uses.h"
#include "source/source.h"

/* Self-exclusive, so that one session records at a time, and in the way of dropping the trigger. */
#define RECORDING_LOCK ShareUpdateExclusiveLock

typedef struct Record
{
	Oid trigger; /* InvalidOid if it is missing, or someone has put their own code in it */
	bool marked;
	List *uses;
} Record;

typedef struct Attempt
{
	const SurgeDefinition *definition;
	SurgeRecording result;
} Attempt;

static Oid
marker_type(void)
{
	return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum("table_ref"),
						   ObjectIdGetDatum(get_namespace_oid("surge", true)));
}

static Record
read_record(const SurgeDefinition *definition)
{
	Oid trigger =
		get_trigger_oid(definition->source, surge_source_trigger_name(definition->name), true);
	Oid schema = get_namespace_oid("surge", true);
	Record record = {InvalidOid};
	ListCell *cell;

	foreach(cell, surge_dependencies_of(TriggerRelationId, trigger))
	{
		Form_pg_depend row = lfirst(cell);

		if (row->deptype != DEPENDENCY_NORMAL)
			record.marked |= row->refclassid == TypeRelationId;
		else if (row->refclassid == ProcedureRelationId &&
				 get_func_namespace(row->refobjid) == schema)
			record.trigger = trigger;
		else
			surge_uses_add(&record.uses, row);
	}
	if (!record.marked && record.uses != NIL)
		record.trigger = InvalidOid;
	return record;
}

List *
surge_dependency_triggers(void)
{
	List *triggers = NIL;
	ListCell *cell;

	foreach(cell, surge_dependencies_on(TypeRelationId, marker_type()))
	{
		Form_pg_depend row = lfirst(cell);

		if (row->classid == TriggerRelationId && row->deptype == DEPENDENCY_AUTO)
			triggers = lappend_oid(triggers, row->objid);
	}
	return triggers;
}

static List *
parse_uses(const SurgeDefinition *definition)
{
	SurgeTrees trees = surge_expression_parse_all(definition);

	return surge_uses_find(trees.of, SURGE_FIELDS);
}

/*
 * Not every rename locks its object, so these locks are our own, named after the catalog.  Renames
 * share their mode, and so wait for each other no more than they would without surge.
 */
static void
lock_name(Oid object, LOCKMODE mode)
{
	LockDatabaseObject(surge_catalog_table("monitor_catalog"), object, SURGE_LOCK_NAME, mode);
}

void
surge_dependency_hold_off(Oid object)
{
	lock_name(object, RowExclusiveLock);
}

/* Keep what the text uses from being dropped or changed until others can see the record. */
static void
lock_uses(const List *uses)
{
	ListCell *cell;

	foreach(cell, surge_uses_close(uses))
	{
		const ObjectAddress *object = lfirst(cell);

		/* A change of a composite type's attributes locks its relation, and not the type. */
		if (object->classId == RelationRelationId)
			LockRelationOid(object->objectId, AccessShareLock);
		else if (surge_uses_include(uses, object->classId, object->objectId))
			LockDatabaseObject(object->classId, object->objectId, 0, AccessShareLock);
		lock_name(object->objectId, ShareLock);
	}
}

/* It would go at the end of its session with no event trigger, and take our trigger with it. */
static void
refuse_temporary(const ObjectAddress *object)
{
	if (isAnyTempNamespace(get_object_namespace(object)))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("a monitor cannot use temporary %s", getObjectDescription(object, false)),
				errhint("Create it in an ordinary schema."));
}

/* The caller holds the RECORDING_LOCK. */
static void
write_record(const SurgeDefinition *definition, const Record *record)
{
	ObjectAddress trigger;
	ObjectAddress marker;
	List *uses;
	ListCell *cell;

	/* The second parse sees whatever we have waited for. */
	lock_uses(parse_uses(definition));
	uses = parse_uses(definition);

	ObjectAddressSet(trigger, TriggerRelationId, record->trigger);
	ObjectAddressSet(marker, TypeRelationId, marker_type());
	foreach(cell, record->uses)
	{
		const ObjectAddress *object = lfirst(cell);

		(void) deleteDependencyRecordsForSpecific(TriggerRelationId, record->trigger,
												  DEPENDENCY_NORMAL, object->classId,
												  object->objectId);
		CommandCounterIncrement();
	}
	foreach(cell, uses)
	{
		refuse_temporary(lfirst(cell));
		recordDependencyOn(&trigger, lfirst(cell), DEPENDENCY_NORMAL);
	}
	if (!record->marked)
		recordDependencyOn(&trigger, &marker, DEPENDENCY_AUTO);

	/* Sessions cache the record, and ours has to forget it again after a rollback. */
	CacheInvalidateRelcacheByRelid(definition->source);
	CommandCounterIncrement();
}

void
surge_dependency_record(const SurgeDefinition *definition)
{
	Record record = read_record(definition);

	if (!OidIsValid(record.trigger))
		return;
	LockDatabaseObject(TriggerRelationId, record.trigger, 0, RECORDING_LOCK);
	record = read_record(definition);
	if (OidIsValid(record.trigger))
		write_record(definition, &record);
}

/* Whoever has the trigger locked is recording or dropping it, and need not be waited for. */
static void
record_from_text(void *argument)
{
	Attempt *attempt = argument;
	Oid trigger = read_record(attempt->definition).trigger;
	LOCKTAG tag;

	SET_LOCKTAG_OBJECT(tag, MyDatabaseId, TriggerRelationId, trigger, 0);
	if (OidIsValid(trigger) && !XactReadOnly &&
		LockAcquire(&tag, RECORDING_LOCK, false, true) != LOCKACQUIRE_NOT_AVAIL)
	{
		Record record;

		AcceptInvalidationMessages();
		record = read_record(attempt->definition);
		if (record.trigger == trigger)
		{
			if (!record.marked)
				write_record(attempt->definition, &record);
			attempt->result =
				(SurgeRecording){.settled = true, .uses = read_record(attempt->definition).uses};
			return;
		}
	}
	attempt->result.uses = parse_uses(attempt->definition);
	attempt->result.settled = !OidIsValid(trigger);
}

SurgeRecording
surge_dependency_ensure(const SurgeDefinition *definition)
{
	Attempt attempt = {definition, {.missing = true}};
	Record record = read_record(definition);

	if (record.marked)
		return (SurgeRecording){.settled = true, .uses = record.uses};
	(void) surge_guard(record_from_text, &attempt);
	return attempt.result;
}

/* A call is read as a cast if a type has that name, and a domain has checks to run. */
static bool
is_code(const ObjectAddress *object)
{
	return object->classId == ProcedureRelationId || object->classId == OperatorRelationId ||
		   (object->classId == TypeRelationId && get_typtype(object->objectId) == TYPTYPE_DOMAIN);
}

/* Anyone who may create in a schema can add a closer overload, which would run as the owner. */
void
surge_dependency_check(const SurgeDefinition *definition, const List *uses)
{
	Record record;
	ListCell *cell;

	if (uses == NIL)
		return;
	record = read_record(definition);
	foreach(cell, uses)
	{
		const ObjectAddress *object = lfirst(cell);

		if (record.marked && is_code(object) &&
			!surge_uses_include(record.uses, object->classId, object->objectId) &&
			get_object_namespace(object) != get_namespace_oid("surge", true))
			ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_FUNCTION),
					errmsg("monitor \"%s\" would now call %s, which it was not made with",
						   definition->name, getObjectDescription(object, false)),
					errhint("Drop or rename that, or accept it with surge.refresh(%s).",
							quote_literal_cstr(definition->name)));
	}
}
