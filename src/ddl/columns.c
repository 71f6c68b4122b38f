/*
 * columns.c
 *		Keeping monitors in step with the columns that they read.
 *
 * As with an index, the text is parsed again for a column's new type, and may then use other
 * functions and operators.  The statement has the table locked, so nobody else is changing it.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "ddl/columns.h"
#include "definition/dependency.h"
#include "definition/expression.h"
#include "definition/monitor.h"
#include "definition/srid.h"
#include "definition/users.h"
#include "definition/uses.h"
#include "definition/zone.h"

/* They depend on the type as a whole, where a table with a column of it does so by that column. */
static List *
tables_of_type(Oid type)
{
	List *tables = NIL;
	ListCell *cell;

	foreach(cell, surge_dependencies_on(TypeRelationId, type))
	{
		Form_pg_depend row = lfirst(cell);
		char kind = row->classid == RelationRelationId ? get_rel_relkind(row->objid) : '\0';

		if (row->objsubid == 0 && (kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE))
			tables = lappend_oid(tables, row->objid);
	}
	return tables;
}

List *
surge_columns_shared_with(Oid relation, LOCKMODE mode)
{
	List *all = list_make1_oid(relation);
	ListCell *cell;

	if (get_rel_relkind(relation) != RELKIND_COMPOSITE_TYPE)
		return find_all_inheritors(relation, mode, NULL);
	foreach(cell, tables_of_type(get_rel_type_id(relation)))
		all = list_concat(all, find_all_inheritors(lfirst_oid(cell), NoLock, NULL));
	return all;
}

static void
refit(void *argument)
{
	SurgeDefinition *definition = argument;
	Relation table = table_open(definition->source, AccessShareLock);
	bool new_zone = surge_zone_choose(definition, table);

	if (surge_srid_choose(definition, table) || new_zone)
		surge_catalog_update(definition);
	table_close(table, NoLock);
	(void) surge_extractor_compile(definition);
	surge_dependency_record(definition);
}

const ErrorData *
surge_columns_refit(const char *monitor)
{
	SurgeDefinition definition = surge_monitor_find(monitor)->definition;

	return surge_guard(refit, &definition);
}

void
surge_columns_refuse(const SurgeDefinition *definition, const ErrorData *error)
{
	ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
			errmsg("this change would break monitor \"%s\" of table \"%s\"", definition->name,
				   get_rel_name(definition->source)),
			errdetail("After it, %s.", error->message),
			errhint("Drop the monitor first, with surge.unwatch(%s), or add CASCADE to a DROP.",
					quote_literal_cstr(definition->name)));
}

/* The type may occur only in a constant, which the server lets be changed under it. */
static void
follow_attribute_type(Oid relation)
{
	ListCell *cell;

	foreach(cell, surge_users_of(RelationRelationId, relation))
	{
		const SurgeMonitor *monitor = surge_monitor_lock(lfirst(cell));
		const ErrorData *error;

		if (monitor == NULL)
			continue;
		surge_catalog_update(&monitor->definition);
		error = surge_columns_refit(monitor->definition.name);
		if (error != NULL)
			surge_columns_refuse(&monitor->definition, error);
	}
}

void
surge_columns_follow_type(Oid relation, const char *column)
{
	List *tables = surge_columns_shared_with(relation, NoLock);
	ListCell *cell;

	foreach(cell, surge_monitor_list())
	{
		const SurgeDefinition *definition = &((SurgeMonitor *) lfirst(cell))->definition;
		const ErrorData *error = NULL;

		if (list_member_oid(tables, definition->source) &&
			surge_expression_reads(definition, column))
			error = surge_columns_refit(definition->name);
		if (error != NULL)
			surge_columns_refuse(definition, error);
	}
	follow_attribute_type(relation);
}
