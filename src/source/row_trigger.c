/*
 * row_trigger.c
 *		A monitor's trigger on one table, as pg_trigger has it.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/indexing.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_trigger.h"
#include "commands/extension.h"
#include "commands/trigger.h"
#include "mb/pg_wchar.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "compat.h"
#include "source/row_trigger.h"

#define FEED_EVENTS                                                                                \
	(TRIGGER_TYPE_ROW | TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE)

/* Dumps carry this name, so the rule is for good.  The suffix tells long names apart. */
char *
surge_source_trigger_name(const char *monitor)
{
	char *name = psprintf("surge_%s", monitor);
	int length = (int) strlen(name);
	uint32 sum = 0;

	if (length < NAMEDATALEN)
		return name;
	for (int i = 0; i < length; i++)
		sum = sum * 31 + (unsigned char) name[i];
	name[pg_mbcliplen(name, length, NAMEDATALEN - 10)] = '\0';
	return psprintf("%s_%08x", name, sum);
}

static bool
is_surge_function(Oid function, const char *name)
{
	const char *schema = get_namespace_name(get_func_namespace(function));

	return schema != NULL && strcmp(schema, "surge") == 0 &&
		   strcmp(get_func_name(function), name) == 0;
}

static char *
first_argument(HeapTuple tuple, TupleDesc descriptor)
{
	bool isnull;
	Datum arguments = fastgetattr(tuple, Anum_pg_trigger_tgargs, descriptor, &isnull);

	return VARDATA_ANY(DatumGetByteaPP(arguments));
}

/* Anyone with the TRIGGER privilege can replace a trigger, say with one that misses some rows. */
static bool
is_intact(HeapTuple tuple, TupleDesc descriptor, const char *monitor)
{
	Form_pg_trigger form = (Form_pg_trigger) GETSTRUCT(tuple);
	bool isnull;
	Datum value;
	Node *condition;

	if (form->tgtype != FEED_EVENTS || form->tgattr.dim1 != 0 || form->tgnargs != 1 ||
		form->tgdeferrable || strcmp(first_argument(tuple, descriptor), monitor) != 0)
		return false;
	value = fastgetattr(tuple, Anum_pg_trigger_tgqual, descriptor, &isnull);
	if (isnull)
		return false;
	condition = stringToNode(TextDatumGetCString(value));
	return IsA(condition, FuncExpr) &&
		   is_surge_function(((FuncExpr *) condition)->funcid, "has_room");
}

SurgeRowTrigger
surge_row_trigger_find(Oid table, const char *monitor, Snapshot snapshot)
{
	Relation triggers = table_open(TriggerRelationId, AccessShareLock);
	SurgeRowTrigger trigger = {InvalidOid};
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(table));
	ScanKeyInit(&keys[1], Anum_pg_trigger_tgname, BTEqualStrategyNumber, F_NAMEEQ,
				CStringGetDatum(surge_source_trigger_name(monitor)));
	scan = systable_beginscan(triggers, TriggerRelidNameIndexId, true, snapshot, 2, keys);
	tuple = systable_getnext(scan);
	if (HeapTupleIsValid(tuple))
	{
		Form_pg_trigger form = (Form_pg_trigger) GETSTRUCT(tuple);

		trigger.oid = form->oid;
		trigger.xmin = HeapTupleHeaderGetRawXmin(tuple->t_data);
		trigger.enabled = form->tgenabled;
		trigger.ours = is_surge_function(form->tgfoid, "feed");
		trigger.intact = trigger.ours && is_intact(tuple, RelationGetDescr(triggers), monitor);
	}
	systable_endscan(scan);
	table_close(triggers, AccessShareLock);
	return trigger;
}

/* Copies of the pg_trigger rows of all the monitors' triggers on a table. */
static List *
our_triggers(Relation triggers, Oid table)
{
	List *tuples = NIL;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(table));
	scan = systable_beginscan(triggers, TriggerRelidNameIndexId, true, NULL, 1, &key);
	while ((tuple = systable_getnext(scan)) != NULL)
	{
		if (is_surge_function(((Form_pg_trigger) GETSTRUCT(tuple))->tgfoid, "feed"))
			tuples = lappend(tuples, heap_copytuple(tuple));
	}
	systable_endscan(scan);
	return tuples;
}

List *
surge_source_new_triggers(Oid table)
{
	Relation triggers = table_open(TriggerRelationId, AccessShareLock);
	List *monitors = NIL;
	ListCell *cell;

	foreach(cell, our_triggers(triggers, table))
	{
		HeapTuple tuple = lfirst(cell);

		if (((Form_pg_trigger) GETSTRUCT(tuple))->tgnargs == 1 &&
			TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(tuple->t_data)))
			monitors = lappend(monitors, first_argument(tuple, RelationGetDescr(triggers)));
	}
	table_close(triggers, AccessShareLock);
	return monitors;
}

List *
surge_row_trigger_tables(const char *monitor)
{
	Relation triggers = table_open(TriggerRelationId, AccessShareLock);
	List *tables = NIL;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_trigger_tgname, BTEqualStrategyNumber, F_NAMEEQ,
				CStringGetDatum(surge_source_trigger_name(monitor)));
	scan = systable_beginscan(triggers, InvalidOid, false, NULL, 1, &key);
	while ((tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_trigger form = (Form_pg_trigger) GETSTRUCT(tuple);

		if (!OidIsValid(form->tgparentid) && is_surge_function(form->tgfoid, "feed"))
			tables = lappend_oid(tables, form->tgrelid);
	}
	systable_endscan(scan);
	table_close(triggers, AccessShareLock);
	return tables;
}

/* So that DROP EXTENSION takes the trigger along.  A partition's copy goes with its parent's. */
static void
depend_on_extension(Oid oid)
{
	ObjectAddress trigger;
	ObjectAddress extension;

	ObjectAddressSet(trigger, TriggerRelationId, oid);
	ObjectAddressSet(extension, ExtensionRelationId, get_extension_oid("surge", false));
	if (!list_member_oid(getAutoExtensionsOfObject(TriggerRelationId, oid), extension.objectId))
		recordDependencyOn(&trigger, &extension, DEPENDENCY_AUTO_EXTENSION);
}

/*
 * Not by ALTER TABLE, which a table's writer may not run, and which refuses a table that is in use.
 * Nor by surge's catalog, which a restore with --disable-triggers may not have reached yet.
 */
void
surge_source_widen_triggers(Oid oid)
{
	Relation triggers = table_open(TriggerRelationId, RowExclusiveLock);
	ListCell *cell;

	foreach(cell, our_triggers(triggers, oid))
	{
		HeapTuple tuple = lfirst(cell);
		Form_pg_trigger form = (Form_pg_trigger) GETSTRUCT(tuple);

		if (form->tgenabled != TRIGGER_FIRES_ON_ORIGIN)
			continue;

		/* As a rule it is held already; ALTER TABLE ONLY leaves the children unlocked. */
		LockRelationOid(oid, ShareRowExclusiveLock);
		form->tgenabled = TRIGGER_FIRES_ALWAYS;
		CatalogTupleUpdate(triggers, &tuple->t_self, tuple);
		CacheInvalidateRelcacheByRelid(oid);
		if (!OidIsValid(form->tgparentid))
			depend_on_extension(form->oid);
	}
	table_close(triggers, RowExclusiveLock);
	CommandCounterIncrement();
}
