/*
 * users.c
 *		Which monitors use an object.
 *
 * Nearly always none does, and unrelated DDL should not pay for a look at each monitor.  So the
 * records are only counted.  An object with few dependents is then cleared by following those, and
 * any other by a list of all that is used, which the session keeps.
 */
#include "postgres.h"

#include "catalog/dependency.h"
#include "catalog/pg_class.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "definition/users.h"
#include "definition/uses.h"

/* What any monitor uses, closed as in uses.h.  It may hold more. */
static List *all_uses;
static List *function_hashes; /* by which invalidation messages name its functions */
static bool all_uses_current;

/* With no change to any monitor, a table can gain a parent, and a function another body. */
static void
note_relation(Datum argument, Oid relation)
{
	if (!OidIsValid(relation) || surge_uses_include(all_uses, RelationRelationId, relation))
		all_uses_current = false;
}

static void
note_function(Datum argument, int cache, uint32 hash)
{
	if (hash == 0 || list_member_int(function_hashes, (int) hash))
		all_uses_current = false;
}

static void
listen_for_changes(void)
{
	static bool listening;
	MemoryContext outer = MemoryContextSwitchTo(CacheMemoryContext);
	ListCell *cell;

	if (!listening)
	{
		CacheRegisterRelcacheCallback(note_relation, (Datum) 0);
		CacheRegisterSyscacheCallback(PROCOID, note_function, (Datum) 0);
		listening = true;
	}
	list_free(function_hashes);
	function_hashes = NIL;
	foreach(cell, all_uses)
	{
		const ObjectAddress *object = lfirst(cell);

		if (object->classId == ProcedureRelationId)
			function_hashes = lappend_int(
				function_hashes,
				(int) GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(object->objectId)));
	}
	MemoryContextSwitchTo(outer);
}

static void
replace_uses(List **kept, const List *uses, MemoryContext memory)
{
	MemoryContext outer = MemoryContextSwitchTo(memory);
	List *copy = NIL;
	ListCell *cell;

	foreach(cell, uses)
		copy = lappend(copy,
					   memcpy(palloc(sizeof(ObjectAddress)), lfirst(cell), sizeof(ObjectAddress)));
	list_free_deep(*kept);
	*kept = copy;
	MemoryContextSwitchTo(outer);
}

static void
note_recording(SurgeMonitor *monitor, SurgeRecording recording)
{
	replace_uses(&monitor->recording.uses, recording.missing ? recording.uses : NIL,
				 monitor->memory);
	monitor->recording.missing = recording.missing;
	monitor->recording.settled = recording.settled;
	all_uses_current = false;
}

void
surge_users_record_one(SurgeMonitor *monitor)
{
	if (!monitor->recording.settled)
		note_recording(monitor, surge_dependency_ensure(&monitor->definition));
}

static bool
are_settled(const List *monitors)
{
	ListCell *cell;

	foreach(cell, monitors)
	{
		if (!((const SurgeMonitor *) lfirst(cell))->recording.settled)
			return false;
	}
	return true;
}

static List *
recorded_monitors(void)
{
	List *monitors = surge_monitor_list();
	bool complete;
	ListCell *cell;

	if (are_settled(monitors))
		return monitors;
	complete = list_length(surge_dependency_triggers()) == list_length(monitors);
	foreach(cell, monitors)
	{
		if (complete)
			note_recording(lfirst(cell), (SurgeRecording){.settled = true});
		else
			surge_users_record_one(lfirst(cell));
	}
	return monitors;
}

void
surge_users_record(void)
{
	(void) recorded_monitors();
}

static void
gather_all_uses(const List *monitors)
{
	List *uses = NIL;
	ListCell *cell;
	ListCell *row;

	foreach(cell, monitors)
		uses = list_concat(uses, ((const SurgeMonitor *) lfirst(cell))->recording.uses);
	foreach(cell, surge_dependency_triggers())
	{
		foreach(row, surge_dependencies_of(TriggerRelationId, lfirst_oid(cell)))
		{
			if (((Form_pg_depend) lfirst(row))->deptype == DEPENDENCY_NORMAL)
				surge_uses_add(&uses, lfirst(row));
		}
	}
	replace_uses(&all_uses, surge_uses_close(uses), CacheMemoryContext);
	listen_for_changes();
	all_uses_current = true;
}

static bool
lacks_record(const List *monitors)
{
	ListCell *cell;

	foreach(cell, monitors)
	{
		if (((const SurgeMonitor *) lfirst(cell))->recording.missing)
			return true;
	}
	return false;
}

static bool
may_be_used(const List *monitors, Oid class, Oid object)
{
	/* Nothing tells of an object that has joined an extension. */
	if (!all_uses_current || class == ExtensionRelationId)
	{
		if (!lacks_record(monitors) && surge_uses_rule_out(class, object))
			return false;
		gather_all_uses(monitors);
	}
	return surge_uses_include(all_uses, class, object);
}

List *
surge_users_of(Oid class, Oid object)
{
	List *monitors = recorded_monitors();
	List *users = NIL;
	ListCell *cell;

	if (monitors == NIL || !may_be_used(monitors, class, object))
		return NIL;
	foreach(cell, monitors)
	{
		SurgeMonitor *monitor = lfirst(cell);
		const List *uses = surge_dependency_ensure(&monitor->definition).uses;

		if (surge_uses_include(surge_uses_close(uses), class, object))
			users = lappend(users, monitor);
	}
	return users;
}
