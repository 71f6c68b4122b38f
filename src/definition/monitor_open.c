/*
 * monitor_open.c
 *		Finding the monitor that a user names, and checking the user's right to it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "compat.h"
#include "definition/monitor.h"
#include "source/row_trigger.h"

static bool
may_use_schema_of(Oid table)
{
	Oid schema = get_rel_namespace(table);

	return OidIsValid(schema) && surge_may_use_schema(schema, GetUserId());
}

bool
surge_monitor_may_read_table(Oid table)
{
	bool missing = false;

	return may_use_schema_of(table) &&
		   pg_class_aclcheck_ext(table, GetUserId(), ACL_SELECT, &missing) == ACLCHECK_OK;
}

bool
surge_monitor_may_read(const SurgeMonitor *monitor)
{
	return surge_monitor_may_read_table(monitor->definition.source);
}

bool
surge_monitor_needs_own_mapping(SurgeMonitor *monitor)
{
	const SurgeSource *source;
	ListCell *cell;

	if (surge_owns_table(monitor->definition.source, GetUserId()))
		return false;
	source = surge_monitor_source(monitor);
	foreach(cell, source->problem != NULL ? source->tables : NIL)
	{
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE)
			return true;
	}
	return false;
}

/* The table that a name of one or two parts stands for, if the user can reach it. */
static Oid
table_named(const List *parts)
{
	Oid table = InvalidOid;

	if (list_length(parts) == 1)
		table = RelnameGetRelid(linitial(parts));
	else if (list_length(parts) == 2)
		table = get_relname_relid(lsecond(parts), get_namespace_oid(linitial(parts), true));
	return may_use_schema_of(table) ? table : InvalidOid;
}

static List *
monitors_of(Oid table)
{
	List *found = NIL;
	ListCell *cell;

	foreach(cell, surge_monitor_list())
	{
		if (OidIsValid(table) && ((SurgeMonitor *) lfirst(cell))->definition.source == table)
			found = lappend(found, lfirst(cell));
	}
	return found;
}

static void
report_dead_trigger(const char *name)
{
	List *tables = surge_row_trigger_tables(name);

	if (tables != NIL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("monitor \"%s\" does not exist", name),
				errdetail("Table \"%s\" has its trigger, which does nothing by itself.  A dump of "
						  "the schema alone, or of chosen tables, keeps triggers but not monitors.",
						  get_rel_name(linitial_oid(tables))),
				errhint("Call surge.watch() again.  In the original database, "
						"surge.definition(%s) gives the call.",
						quote_literal_cstr(name)));
}

static void
report_missing(const char *name, const List *candidates)
{
	StringInfoData names;
	ListCell *cell;

	report_dead_trigger(name);
	initStringInfo(&names);
	foreach(cell, candidates)
	{
		const SurgeMonitor *monitor = lfirst(cell);

		if (surge_monitor_may_read(monitor))
			appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "",
							 quote_literal_cstr(monitor->definition.name));
	}
	ereport(
		ERROR, errcode(ERRCODE_UNDEFINED_OBJECT), errmsg("monitor \"%s\" does not exist", name),
		names.len > 0
			? errhint("Name one of that table's monitors: %s.", names.data)
			: errhint("The view surge.monitors lists the monitors, and surge.watch() makes one."));
}

/*
 * surge.watch takes a table's name as SQL writes it, so people pass the same text on.  A bare word
 * is only ever a monitor's own name: once that monitor is dropped, it must not find another.
 */
static SurgeMonitor *
find_by_sql_name(const char *name)
{
	bool bare = strpbrk(name, "\".") == NULL;
	List *parts = NIL;
	List *candidates;

	if (!SplitIdentifierString(pstrdup(name), '.', &parts) || parts == NIL)
		report_missing(name, NIL);
	if (!bare && list_length(parts) == 1 && surge_monitor_find(linitial(parts)) != NULL)
		return surge_monitor_find(linitial(parts));

	candidates = monitors_of(table_named(parts));
	if (!bare && candidates == NIL && surge_monitor_find(llast(parts)) == NULL)
		report_dead_trigger(llast(parts));
	if (bare || list_length(candidates) != 1)
		report_missing(name, candidates);
	return linitial(candidates);
}

static SurgeMonitor *
find_or_fail(const char *name)
{
	SurgeMonitor *monitor = surge_monitor_find(name);

	if (monitor == NULL)
		monitor = find_by_sql_name(name);
	if (!SearchSysCacheExists1(RELOID, ObjectIdGetDatum(monitor->definition.source)))
		report_missing(name, NIL);
	return monitor;
}

static void
require_reader(const SurgeMonitor *monitor)
{
	if (!surge_monitor_may_read(monitor))
		ereport(
			ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			errmsg("permission denied for monitor \"%s\"", monitor->definition.name),
			may_use_schema_of(monitor->definition.source)
				? errhint("Reading a monitor takes the SELECT privilege on its table.")
				: errhint("Reading a monitor takes the USAGE privilege on its table's schema."));
}

/* An owner who is shut out of the schema could otherwise read rows through an alert. */
void
surge_monitor_require_owner(Oid table)
{
	if (!surge_owns_table(table, GetUserId()))
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("must be owner of table %s", get_rel_name(table)),
				errhint("Only a table's owner can make, change or drop its monitors."));
	if (!may_use_schema_of(table))
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_SCHEMA,
					   get_namespace_name(get_rel_namespace(table)));
}

static void
require_owner(const SurgeMonitor *monitor)
{
	surge_monitor_require_owner(monitor->definition.source);
}

/* The monitor may be dropped, or given to another table, while we wait for the lock. */
static SurgeMonitor *
open_monitor(const char *name, LOCKMODE mode, void (*require)(const SurgeMonitor *))
{
	Oid locked = InvalidOid;

	for (;;)
	{
		SurgeMonitor *monitor;

		AcceptInvalidationMessages();
		monitor = find_or_fail(name);
		require(monitor);
		if (monitor->definition.source == locked)
			return monitor;
		locked = monitor->definition.source;
		LockRelationOid(locked, mode);
	}
}

/* Readers hold up no rename of a function or type, so one may commit just as the text is parsed. */
SurgeMonitor *
surge_monitor_open_to_read(const char *name)
{
	for (;;)
	{
		SurgeMonitor *monitor = open_monitor(name, AccessShareLock, require_reader);

		if (surge_monitor_try_extractor(monitor, NULL) != NULL ||
			!surge_monitor_is_outdated(monitor))
			return monitor;
	}
}

SurgeMonitor *
surge_monitor_open_to_change(const char *name, LOCKMODE mode)
{
	return open_monitor(name, mode, require_owner);
}
