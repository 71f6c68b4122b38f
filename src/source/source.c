/*
 * source.c
 *		A monitor's table: its trigger, its partitions, and who is writing to them.
 *
 * Several things change a table's rows and fire no row trigger: TRUNCATE, a rewriting ALTER,
 * attaching, detaching or dropping a partition, and anything at all while the trigger is disabled.
 * None of them is hooked.  Each leaves a mark in the system catalogs (a new file, another set of
 * partitions, a new version of the pg_trigger row), and state is only trusted while a fingerprint
 * of those marks is the one that it was loaded under.  The one change that can leave no mark, a
 * partition that comes and goes between two looks, is caught in ddl.c.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/dependency.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "common/hashfn.h"
#include "executor/spi.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "compat.h"
#include "source/source.h"

#define FEED_EVENTS                                                                                \
	(TRIGGER_TYPE_ROW | TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE)

/* What pg_trigger says of a monitor's trigger on one table. */
typedef struct Feed
{
	Oid oid; /* InvalidOid if there is no trigger of that name */
	TransactionId xmin;
	char enabled;
	bool ours;	 /* it calls surge.feed() */
	bool intact; /* it is just as surge_source_add_trigger() makes it */
} Feed;

Oid
surge_source_owner(Oid table)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(table));
	Oid owner;

	if (!HeapTupleIsValid(tuple))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("relation with OID %u does not exist", table));
	owner = ((Form_pg_class) GETSTRUCT(tuple))->relowner;
	ReleaseSysCache(tuple);
	return owner;
}

char *
surge_source_qualified_name(Oid table)
{
	return quote_qualified_identifier(get_namespace_name(get_rel_namespace(table)),
									  get_rel_name(table));
}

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

/* Anyone with the TRIGGER privilege can replace a trigger, say with one that misses some rows. */
static bool
is_intact(HeapTuple tuple, TupleDesc descriptor, const char *monitor)
{
	Form_pg_trigger form = (Form_pg_trigger) GETSTRUCT(tuple);
	bool isnull;
	Datum value;
	Node *condition;

	if (form->tgtype != FEED_EVENTS || form->tgattr.dim1 != 0 || form->tgnargs != 1 ||
		form->tgdeferrable)
		return false;
	value = fastgetattr(tuple, Anum_pg_trigger_tgargs, descriptor, &isnull);
	if (strcmp(VARDATA_ANY(DatumGetByteaPP(value)), monitor) != 0)
		return false;
	value = fastgetattr(tuple, Anum_pg_trigger_tgqual, descriptor, &isnull);
	if (isnull)
		return false;
	condition = stringToNode(TextDatumGetCString(value));
	return IsA(condition, FuncExpr) &&
		   is_surge_function(((FuncExpr *) condition)->funcid, "has_room");
}

static Feed
find_feed(Oid table, const char *monitor)
{
	Relation triggers = table_open(TriggerRelationId, AccessShareLock);
	Feed feed = {InvalidOid};
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(table));
	ScanKeyInit(&keys[1], Anum_pg_trigger_tgname, BTEqualStrategyNumber, F_NAMEEQ,
				CStringGetDatum(surge_source_trigger_name(monitor)));
	scan = systable_beginscan(triggers, TriggerRelidNameIndexId, true, NULL, 2, keys);
	tuple = systable_getnext(scan);
	if (HeapTupleIsValid(tuple))
	{
		Form_pg_trigger form = (Form_pg_trigger) GETSTRUCT(tuple);

		feed.oid = form->oid;
		feed.xmin = HeapTupleHeaderGetRawXmin(tuple->t_data);
		feed.enabled = form->tgenabled;
		feed.ours = is_surge_function(form->tgfoid, "feed");
		feed.intact = feed.ours && is_intact(tuple, RelationGetDescr(triggers), monitor);
	}
	systable_endscan(scan);
	table_close(triggers, AccessShareLock);
	return feed;
}

static const char *
find_problem(Oid root, const char *monitor, Form_pg_class table, const Feed *feed)
{
	const char *name = NameStr(table->relname);

	if (table->relkind == RELKIND_FOREIGN_TABLE)
		return psprintf("\"%s\" is a foreign table, whose changes fire no trigger here", name);
	if (table->oid != root && !table->relispartition)
		return psprintf("\"%s\" is an inheritance child, and only partitions share a trigger",
						name);
	if (!feed->intact)
		return psprintf(
			"trigger \"%s\" on \"%s\" is missing or altered; surge.refresh() restores it",
			surge_source_trigger_name(monitor), name);
	if (feed->enabled != TRIGGER_FIRES_ALWAYS && table->relkind == RELKIND_RELATION)
		return psprintf("trigger \"%s\" on \"%s\" is %s", surge_source_trigger_name(monitor), name,
						feed->enabled == TRIGGER_DISABLED ? "disabled" : "not enabled ALWAYS");
	return NULL;
}

/* Listing children fails on a table that is known to be gone, so it comes before any other look. */
static void
inspect_table(SurgeSource *source, Oid root, const char *monitor, Form_pg_class table)
{
	bool detaching = false;
	List *children =
		find_inheritance_children_extended(table->oid, false, NoLock, &detaching, NULL);
	Feed feed = find_feed(table->oid, monitor);
	uint32 marks[] = {table->oid, table->relfilenode, feed.oid, feed.xmin};

	source->fingerprint =
		hash_bytes_extended((const unsigned char *) marks, sizeof(marks), source->fingerprint);
	source->tables = list_concat(source->tables, children);
	if (!feed.intact || feed.enabled != TRIGGER_FIRES_ALWAYS)
		source->needs_trigger = true;
	if (source->problem == NULL)
		source->problem = find_problem(root, monitor, table, &feed);
	if (source->problem == NULL && detaching)
		source->problem =
			psprintf("a partition of \"%s\" is being detached", NameStr(table->relname));
}

/*
 * Partitions are not locked, or a VACUUM FULL of last year's would hold up every answer.  A change
 * that commits meanwhile can only make the fingerprint match no store, and the caller hears of it.
 */
SurgeSource *
surge_source_inspect(Oid root, const char *monitor, void (*note)(Oid table))
{
	SurgeSource *source = palloc0(sizeof(SurgeSource));

	source->tables = list_make1_oid(root);
	for (int i = 0; i < list_length(source->tables); i++)
	{
		Oid oid = list_nth_oid(source->tables, i);
		HeapTuple tuple;

		CHECK_FOR_INTERRUPTS();
		note(oid);
		tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(oid));
		if (!HeapTupleIsValid(tuple))
			continue;
		inspect_table(source, root, monitor, (Form_pg_class) GETSTRUCT(tuple));
		ReleaseSysCache(tuple);
	}
	return source;
}

/* A transaction holds a lock on its own id and its subtransactions', and its own is the oldest. */
static TransactionId
transaction_of(const LockData *locks, const LockInstanceData *holder)
{
	TransactionId oldest = InvalidTransactionId;

	for (int i = 0; i < locks->nelements; i++)
	{
		const LockInstanceData *lock = &locks->locks[i];
		TransactionId xid = lock->locktag.locktag_field1;

		if (lock->locktag.locktag_type == LOCKTAG_TRANSACTION &&
			(lock->holdMask & LOCKBIT_ON(ExclusiveLock)) && surge_same_lock_holder(lock, holder) &&
			(!TransactionIdIsValid(oldest) || TransactionIdPrecedes(xid, oldest)))
			oldest = xid;
	}
	return oldest;
}

/*
 * A statement that changes no row locks its table as one that does, so the trigger adds a lock of
 * its own.  This mode is weaker than the statement's, so it waits for nobody and holds up nobody;
 * and as a lock it lasts through PREPARE TRANSACTION and a restart.
 */
void
surge_source_mark_writer(Oid table)
{
	LockRelationOid(table, RowShareLock);
}

/* SELECT FOR UPDATE takes the mark's mode too, but not a writer's. */
static bool
is_writers_mark(const LockData *locks, const LockInstanceData *mark)
{
	for (int i = 0; i < locks->nelements; i++)
	{
		const LockInstanceData *lock = &locks->locks[i];

		if ((lock->holdMask & LOCKBIT_ON(RowExclusiveLock)) && surge_same_lock_holder(lock, mark) &&
			memcmp(&lock->locktag, &mark->locktag, sizeof(LOCKTAG)) == 0)
			return true;
	}
	return false;
}

/* Transaction ids are returned in an OID list, since 15 has no list of their own. */
List *
surge_source_writers(const SurgeSource *source)
{
	const LockData *locks = GetLockStatusData();
	List *writers = NIL;

	for (int i = 0; i < locks->nelements; i++)
	{
		const LockInstanceData *lock = &locks->locks[i];
		TransactionId xid;

		if (lock->locktag.locktag_type != LOCKTAG_RELATION ||
			lock->locktag.locktag_field1 != MyDatabaseId ||
			!(lock->holdMask & LOCKBIT_ON(RowShareLock)) ||
			!list_member_oid(source->tables, lock->locktag.locktag_field2) ||
			!is_writers_mark(locks, lock))
			continue;
		xid = transaction_of(locks, lock);
		if (TransactionIdIsValid(xid))
			writers = list_append_unique_oid(writers, xid);
	}
	return writers;
}

/* Runs as the current user, so that the server's own checks and others' event triggers apply. */
static void
execute(const char *sql)
{
	SPI_connect();
	if (SPI_execute(sql, false, 0) < 0)
		elog(ERROR, "could not run \"%s\"", sql);
	SPI_finish();
}

static void
enable_always(Oid table, bool only, const char *trigger)
{
	execute(psprintf("ALTER TABLE %s%s ENABLE ALWAYS TRIGGER %s", only ? "ONLY " : "",
					 surge_source_qualified_name(table), quote_identifier(trigger)));
}

void
surge_source_add_trigger(Oid root, const char *monitor)
{
	const char *table = surge_source_qualified_name(root);
	const char *name = surge_source_trigger_name(monitor);
	Feed feed = find_feed(root, monitor);

	if (OidIsValid(feed.oid) && !feed.ours)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
				errmsg("table %s already has a trigger named \"%s\"", table, name),
				errhint("Rename that trigger, or give the monitor another name."));
	execute(psprintf("CREATE OR REPLACE TRIGGER %s AFTER INSERT OR UPDATE OR DELETE ON %s "
					 "FOR EACH ROW WHEN (surge.has_room()) EXECUTE FUNCTION surge.feed(%s)",
					 quote_identifier(name), table, quote_literal_cstr(monitor)));
	execute(psprintf("ALTER TRIGGER %s ON %s DEPENDS ON EXTENSION surge", quote_identifier(name),
					 table));
	enable_always(root, false, name);
}

void
surge_source_drop_trigger(Oid root, const char *monitor)
{
	Feed feed = find_feed(root, monitor);
	ObjectAddress trigger;

	if (!feed.ours)
		return;
	ObjectAddressSet(trigger, TriggerRelationId, feed.oid);
	performDeletion(&trigger, DROP_RESTRICT, PERFORM_DELETION_INTERNAL);
}

/* Not by the catalog, which a restore with --disable-triggers may not have reached yet. */
void
surge_source_widen_triggers(Oid oid)
{
	Relation table = table_open(oid, AccessShareLock);
	List *names = NIL;
	ListCell *cell;

	for (int i = 0; table->trigdesc != NULL && i < table->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &table->trigdesc->triggers[i];

		if (trigger->tgenabled == TRIGGER_FIRES_ON_ORIGIN &&
			is_surge_function(trigger->tgfoid, "feed"))
			names = lappend(names, pstrdup(trigger->tgname));
	}
	table_close(table, NoLock);
	foreach(cell, names)
		enable_always(oid, true, lfirst(cell));
}
