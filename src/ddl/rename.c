/*
 * rename.c
 *		Keeping stored expressions true when something that they use is renamed or redefined.
 *
 * A parsed expression refers to columns, functions and types by number.  So the text is parsed
 * just before the statement and deparsed just after it, and comes out with the new names.  That is
 * done only for the monitors that use the statement's object, and they are locked in between.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/namespace.h"
#include "commands/tablecmds.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"

#include "ddl/columns.h"
#include "ddl/rename.h"
#include "definition/dependency.h"
#include "definition/expression.h"
#include "definition/users.h"

/* What a statement is about to change. */
typedef struct Target
{
	Oid class;
	Oid object;		/* InvalidOid if it is nothing that an expression could use */
	List *tables;	/* that have a column renamed */
	bool redefined; /* the same text may give other values afterwards */
} Target;

typedef struct Parsed
{
	const SurgeDefinition *definition;
	SurgeTrees trees;
	const char *before[SURGE_FIELDS]; /* as they deparse, which may not be as they are stored */
} Parsed;

/* Lives in the transaction's memory, and takes itself off the stack when that goes. */
typedef struct Renaming
{
	struct Renaming *outer; /* another event trigger may rename something in between */
	const Node *statement;
	bool redefined;
	List *parsed;
	MemoryContextCallback on_reset;
} Renaming;

static Renaming *renamings;

static void
forget_renamings(void *unused)
{
	renamings = NULL;
}

/* The lookup needs a lock.  Kept, it would deadlock two statements that go on to a stronger one. */
static Target
named_object(ObjectType kind, void *name)
{
	Relation unused;
	ObjectAddress address;

	if (kind == OBJECT_TYPE || kind == OBJECT_DOMAIN)
		name = makeTypeNameFromNameList(name);
	address = get_object_address(kind, name, &unused, AccessShareLock, true);
	if (OidIsValid(address.objectId))
	{
		UnlockDatabaseObject(address.classId, address.objectId, 0, AccessShareLock);
		surge_dependency_hold_off(address.objectId);
	}
	return (Target){address.classId, address.objectId};
}

static Target
renamed_object(ObjectType kind, void *name, const RangeVar *relation)
{
	Target target = {InvalidOid};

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
			return named_object(kind, name);
		case OBJECT_FOREIGN_TABLE:
		case OBJECT_INDEX:
		case OBJECT_MATVIEW:
		case OBJECT_SEQUENCE:
		case OBJECT_TABLE:
		case OBJECT_VIEW:
			target = (Target){RelationRelationId, RangeVarGetRelid(relation, NoLock, true)};
			if (OidIsValid(target.object))
				surge_dependency_hold_off(target.object);
			return target;
		default:
			return target;
	}
}

static Target
redefined_object(ObjectType kind, List *name)
{
	Target target = named_object(kind, name);

	target.redefined = true;
	return target;
}

/* Take the statement's own lock early, or a monitor could be made between our look and its work. */
static Oid
lock_relation(const RangeVar *relation)
{
	return RangeVarGetRelidExtended(relation, AccessExclusiveLock, RVR_MISSING_OK,
									RangeVarCallbackOwnsRelation, NULL);
}

static Target
renamed_column(const RangeVar *relation)
{
	Target target = {RelationRelationId, lock_relation(relation)};

	if (OidIsValid(target.object))
		target.tables = surge_columns_shared_with(target.object, AccessExclusiveLock);
	return target;
}

static Target
target_of_rename(const RenameStmt *rename)
{
	if (rename->renameType == OBJECT_COLUMN || rename->renameType == OBJECT_ATTRIBUTE)
		return renamed_column(rename->relation);
	if (rename->renameType != OBJECT_SCHEMA)
		return renamed_object(rename->renameType, rename->object, rename->relation);

	/* The triggers would go on firing, find no catalog, and lose their rows. */
	if (strcmp(rename->subname, "surge") == 0)
		ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
				errmsg("cannot rename schema \"surge\""),
				errdetail("The extension surge finds its objects by that name."));
	return named_object(OBJECT_SCHEMA, makeString(rename->subname));
}

/* A composite value is written, compared and tested for NULL by all of its attributes. */
static Target
target_of_alter_table(const AlterTableStmt *alter)
{
	Target target = {RelationRelationId, .redefined = true};
	bool resized = false;
	ListCell *cell;

	foreach(cell, alter->cmds)
	{
		AlterTableType type = lfirst_node(AlterTableCmd, cell)->subtype;

		/* A constant from before that could not be read afterwards. */
		if (type == AT_AlterColumnType)
			return target;
		resized = resized || type == AT_AddColumn || type == AT_DropColumn;
	}
	if (resized)
		target.object = lock_relation(alter->relation);
	return target;
}

/* Replacing a view may add to its columns. */
static Target
target_of_view(const ViewStmt *view)
{
	Target target =
		view->replace ? renamed_object(OBJECT_VIEW, NULL, view->view) : (Target){InvalidOid};

	target.redefined = true;
	return target;
}

static Target
target_of(const Node *statement)
{
	const AlterObjectSchemaStmt *move = (const AlterObjectSchemaStmt *) statement;
	const AlterEnumStmt *alter_enum = (const AlterEnumStmt *) statement;

	switch (nodeTag(statement))
	{
		case T_RenameStmt:
			return target_of_rename((const RenameStmt *) statement);
		case T_AlterObjectSchemaStmt:
			return renamed_object(move->objectType, move->object, move->relation);
		case T_AlterEnumStmt:
			return alter_enum->oldVal == NULL ? (Target){InvalidOid}
											  : named_object(OBJECT_TYPE, alter_enum->typeName);
		case T_AlterTableStmt:
			return target_of_alter_table((const AlterTableStmt *) statement);
		case T_ViewStmt:
			return target_of_view((const ViewStmt *) statement);
		case T_AlterDomainStmt:
			return redefined_object(OBJECT_DOMAIN, ((const AlterDomainStmt *) statement)->typeName);
		case T_AlterTSConfigurationStmt:
			return redefined_object(OBJECT_TSCONFIGURATION,
									((const AlterTSConfigurationStmt *) statement)->cfgname);
		case T_AlterTSDictionaryStmt:
			return redefined_object(OBJECT_TSDICTIONARY,
									((const AlterTSDictionaryStmt *) statement)->dictname);
		default:
			return (Target){InvalidOid};
	}
}

/* NULL for no tree.  The monitor's lock covers its table. */
static const char *
deparse(const SurgeDefinition *definition, Node *tree)
{
	Relation table = table_open(definition->source, NoLock);
	const char *text = tree == NULL ? NULL : surge_expression_deparse(table, tree);

	table_close(table, NoLock);
	return text;
}

static void
parse(void *argument)
{
	Parsed *parsed = argument;

	parsed->trees = surge_expression_parse_all(parsed->definition);
	for (int field = 0; field < SURGE_FIELDS; field++)
		parsed->before[field] = deparse(parsed->definition, parsed->trees.of[field]);
}

/* A monitor that is broken already has no say: the statement may be what mends it. */
static List *
parse_monitors(const List *affected)
{
	List *all = NIL;
	ListCell *cell;

	foreach(cell, affected)
	{
		const SurgeMonitor *monitor = surge_monitor_lock(lfirst(cell));
		Parsed *parsed = palloc0(sizeof(Parsed));
		const ErrorData *error;

		if (monitor == NULL)
			continue;
		parsed->definition = &monitor->definition;
		error = surge_guard(parse, parsed);
		if (error == NULL)
			all = lappend(all, parsed);
		else if (error->sqlerrcode == ERRCODE_INSUFFICIENT_PRIVILEGE)
			ereport(WARNING,
					errmsg("monitor \"%s\" cannot follow this change", monitor->definition.name),
					errdetail("Its table's owner gets the error: %s.", error->message),
					errhint("Grant that right, and call surge.watch() with replace => true."));
	}
	return all;
}

void
surge_rename_before(Node *statement)
{
	Target target = target_of(statement);
	List *affected = NIL;
	MemoryContext outer;
	Renaming *renaming;
	ListCell *cell;

	if (OidIsValid(target.object))
		affected = surge_users_of(target.class, target.object);
	foreach(cell, target.tables != NIL ? surge_monitor_list() : NIL)
	{
		if (list_member_oid(target.tables, ((SurgeMonitor *) lfirst(cell))->definition.source))
			affected = list_append_unique_ptr(affected, lfirst(cell));
	}

	/* A statement that failed in a subtransaction has left its entry, and may now be run again. */
	if (affected == NIL && renamings == NULL)
		return;

	outer = MemoryContextSwitchTo(TopTransactionContext);
	renaming = palloc0(sizeof(Renaming));
	renaming->parsed = parse_monitors(affected);
	MemoryContextSwitchTo(outer);

	renaming->statement = statement;
	renaming->redefined = target.redefined;
	renaming->outer = renamings;
	renaming->on_reset.func = forget_renamings;
	MemoryContextRegisterResetCallback(TopTransactionContext, &renaming->on_reset);
	renamings = renaming;
}

/* A new version has the monitor reloaded, even if its text is the same. */
static void
store_new_text(const Parsed *parsed, bool redefined)
{
	const SurgeMonitor *monitor = surge_monitor_find(parsed->definition->name);
	SurgeDefinition definition;

	if (monitor == NULL)
		return;
	definition = monitor->definition;
	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		const char *after = deparse(&definition, parsed->trees.of[field]);

		if (after != NULL && strcmp(after, parsed->before[field]) != 0)
			definition.expression[field] = after;
	}
	if (redefined || !surge_catalog_same(&definition, &monitor->definition))
		surge_catalog_update(&definition);
}

void
surge_rename_after(Node *statement)
{
	Renaming *renaming = renamings;
	ListCell *cell;

	while (renaming != NULL && renaming->statement != statement)
		renaming = renaming->outer;
	if (renaming == NULL)
		return;
	renamings = renaming->outer;
	foreach(cell, renaming->parsed)
		store_new_text(lfirst(cell), renaming->redefined);
}
