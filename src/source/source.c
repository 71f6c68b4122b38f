/*
 * source.c
 *		What the system catalogs show of a monitor's table and its partitions.
 *
 * Several things change a table's rows and fire no row trigger: TRUNCATE, a rewriting ALTER,
 * attaching, detaching or dropping a partition, and anything at all while the trigger is disabled.
 * Each leaves a mark in the catalogs: a new file, another set of partitions, a new version of the
 * pg_trigger row.  A store is trusted only while a fingerprint of those marks is the one that it
 * knows.  When they change, roster.c works out whether any of its rows were touched.
 *
 * Partitions are not locked, or a VACUUM FULL of last year's would hold up every answer.  A change
 * that commits during a look can only make the fingerprint match no store, and "note" hears of it.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/partition.h"
#include "catalog/pg_attribute.h"
#include "catalog/pg_inherits.h"
#include "commands/trigger.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "storage/lock.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "compat.h"
#include "source/citus.h"
#include "source/source.h"
#include "source/timescale.h"

/* One look at the catalogs. */
typedef struct Look
{
	const char *monitor;
	Snapshot snapshot;	 /* NULL for now */
	SurgeTableNote note; /* or NULL */
	SurgeTimescale timescale;
} Look;

/* What it finds of one table. */
typedef struct Table
{
	Form_pg_class form; /* NULL if the table is gone */
	SurgeRowTrigger trigger;
	SurgeMarks marks;
	SurgeChunk chunk;
	int parents;
} Table;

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

/* The server follows a first parent of any kind, so this takes a chunk to its hypertable. */
bool
surge_source_is_under(Oid table, Oid root)
{
	return list_member_oid(get_partition_ancestors(table), root);
}

static uint64
mix(uint64 hash, uint32 value)
{
	return hash_bytes_uint32_extended(value, hash);
}

/* Copies of a catalog's rows that have this OID in the first column of the index. */
static List *
catalog_rows(const Look *look, Oid catalog, Oid index, AttrNumber column, Oid oid)
{
	Relation relation = table_open(catalog, AccessShareLock);
	List *rows = NIL;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&key, column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(oid));
	scan = systable_beginscan(relation, index, true, look->snapshot, 1, &key);
	while ((tuple = systable_getnext(scan)) != NULL)
		rows = lappend(rows, heap_copytuple(tuple));
	systable_endscan(scan);
	table_close(relation, AccessShareLock);
	return rows;
}

/* Changes when any of the rows is updated. */
static uint64
versions(List *rows)
{
	uint64 hash = 0;
	ListCell *cell;

	foreach(cell, rows)
		hash = mix(hash, HeapTupleHeaderGetRawXmin(((HeapTuple) lfirst(cell))->t_data));
	return hash;
}

static Form_pg_class
find_class(const Look *look, Oid table)
{
	List *rows;

	if (look->note != NULL)
		look->note(table);
	rows = catalog_rows(look, RelationRelationId, ClassOidIndexId, Anum_pg_class_oid, table);
	return rows == NIL ? NULL : (Form_pg_class) GETSTRUCT((HeapTuple) linitial(rows));
}

/*
 * A chunk can be compressed, emptied and decompressed and still have its first file, so its version
 * counts too.  Not while it is compressed, when a mere write can change that.
 */
static uint64
file_mark(const Look *look, const Table *table)
{
	Form_pg_class compressed =
		OidIsValid(table->chunk.compressed) ? find_class(look, table->chunk.compressed) : NULL;

	return compressed == NULL ? mix(table->form->relfilenode, table->chunk.version)
							  : mix(mix(table->form->relfilenode, 0), compressed->relfilenode);
}

static bool
is_chunk(const Table *table)
{
	return TransactionIdIsValid(table->chunk.version);
}

/* Where the monitor's own table belongs, and what its columns are, is not our concern here. */
static Table
look_at(const Look *look, Oid oid, bool is_root)
{
	Table table = {find_class(look, oid), .marks.table = oid};
	List *parents;

	if (table.form == NULL)
		return table;
	table.trigger = surge_row_trigger_find(oid, look->monitor, look->snapshot);
	table.marks.trigger = table.trigger.oid;
	table.marks.tie = mix(table.trigger.oid, table.trigger.xmin);

	/* A chunk that is compressed without being truncated is not itself invalidated. */
	if (look->note != NULL && look->timescale.known && !is_root && !table.form->relispartition)
		look->note(look->timescale.herald);
	table.chunk = surge_timescale_chunk_at(&look->timescale, table.form, look->snapshot);
	table.marks.file = file_mark(look, &table);
	if (is_root)
		return table;

	parents = catalog_rows(look, InheritsRelationId, InheritsRelidSeqnoIndexId,
						   Anum_pg_inherits_inhrelid, oid);
	table.parents = list_length(parents);
	table.marks.tie = hash_combine64(table.marks.tie, versions(parents));
	table.marks.columns = versions(catalog_rows(look, AttributeRelationId, AttributeRelidNumIndexId,
												Anum_pg_attribute_attrelid, oid));
	return table;
}

/* A query leaves out a partition from the moment that DETACH CONCURRENTLY has marked it. */
static List *
children_of(const Look *look, Oid table)
{
	List *children = NIL;
	ListCell *cell;

	foreach(cell, catalog_rows(look, InheritsRelationId, InheritsParentIndexId,
							   Anum_pg_inherits_inhparent, table))
	{
		Form_pg_inherits form = (Form_pg_inherits) GETSTRUCT((HeapTuple) lfirst(cell));

		if (!form->inhdetachpending)
			children = lappend_oid(children, form->inhrelid);
	}
	list_sort(children, list_oid_cmp);
	return children;
}

static const char *
find_problem(const Look *look, const Table *table, const char **hint)
{
	const char *name = NameStr(table->form->relname);
	const char *problem = surge_citus_problem(table->form->oid);
	bool is_child = table->parents > 0 && !table->form->relispartition;

	if (problem != NULL)
		return problem;
	if (table->form->relkind == RELKIND_FOREIGN_TABLE)
	{
		*hint = "Detach it, or watch each local partition by itself.";
		return psprintf("\"%s\" is a foreign table, whose changes fire no trigger here", name);
	}
	if (is_chunk(table) && !is_child)
	{
		*hint = "Watch its hypertable.";
		return psprintf("\"%s\" is a chunk, and TimescaleDB can change its rows with no trigger "
						"unless the hypertable has one too",
						name);
	}
	if (is_child && table->trigger.ours && look->timescale.installed && !look->timescale.known)
	{
		*hint = "Use TimescaleDB 2.28.";
		return psprintf("this version of TimescaleDB does not say whether \"%s\" is compressed",
						name);
	}
	if (is_child && (!is_chunk(table) || table->parents > 1))
	{
		*hint = "Use declarative partitions, or watch the child that takes the new rows.";
		return psprintf("\"%s\" is an inheritance child, and only partitions share a trigger",
						name);
	}
	if (!table->trigger.intact)
		return psprintf(
			"trigger \"%s\" on \"%s\" is missing or altered; surge.refresh() restores it",
			surge_source_trigger_name(look->monitor), name);
	if (table->trigger.enabled != TRIGGER_FIRES_ALWAYS && table->form->relkind == RELKIND_RELATION)
		return psprintf(
			"trigger \"%s\" on \"%s\" is %s", surge_source_trigger_name(look->monitor), name,
			table->trigger.enabled == TRIGGER_DISABLED ? "disabled" : "not enabled ALWAYS");
	return NULL;
}

static void
judge(const Look *look, const Table *table, SurgeSource *source)
{
	const SurgeRowTrigger *trigger = &table->trigger;

	if (!trigger->intact || trigger->enabled != TRIGGER_FIRES_ALWAYS)
		source->needs_trigger = true;
	if (trigger->intact && trigger->enabled == TRIGGER_FIRES_ON_ORIGIN && table->parents > 0 &&
		is_chunk(table))
		source->narrow = lappend_oid(source->narrow, table->form->oid);
	if (source->problem == NULL)
		source->problem = find_problem(look, table, &source->hint);
}

static void
add_partition(SurgeSource *source, const SurgeMarks *marks)
{
	int count = source->npartitions++;

	if ((count & (count - 1)) == 0)
		source->partitions = repalloc(source->partitions, sizeof(SurgeMarks) * Max(2 * count, 1));
	source->partitions[count] = *marks;
}

/* The table's OID is the first field. */
static int
compare_marks(const void *a, const void *b)
{
	return oid_cmp(a, b);
}

static SurgeSource
inspect(const Look *look, Oid root)
{
	SurgeSource source = {.tables = list_make1_oid(root), .partitions = palloc(1)};
	MemoryContext outer = CurrentMemoryContext;
	MemoryContext scratch = AllocSetContextCreate(outer, "surge look", ALLOCSET_DEFAULT_SIZES);

	for (int i = 0; i < list_length(source.tables); i++)
	{
		Table table;
		List *children;

		CHECK_FOR_INTERRUPTS();
		MemoryContextReset(scratch);
		MemoryContextSwitchTo(scratch);
		table = look_at(look, list_nth_oid(source.tables, i), i == 0);
		children = children_of(look, table.marks.table);
		MemoryContextSwitchTo(outer);
		if (table.form == NULL)
			continue;

		judge(look, &table, &source);
		source.tables = list_concat(source.tables, children);
		source.fingerprint = hash_bytes_extended((const unsigned char *) &table.marks,
												 sizeof(SurgeMarks), source.fingerprint);
		if (i == 0)
			source.root = table.marks;
		else if (table.form->relkind != RELKIND_PARTITIONED_TABLE)
			add_partition(&source, &table.marks);
	}
	qsort(source.partitions, source.npartitions, sizeof(SurgeMarks), compare_marks);
	return source;
}

static SurgeSource *
inspect_tidily(Oid root, const char *monitor, Snapshot snapshot, SurgeTableNote note)
{
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "surge source", ALLOCSET_SMALL_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	Look look = {monitor, snapshot, note, surge_timescale_find()};
	SurgeSource found = inspect(&look, root);
	SurgeSource *source = surge_source_copy(&found, outer);

	MemoryContextSwitchTo(outer);
	MemoryContextDelete(memory);
	return source;
}

/* A partition that is dropped during a look may seem to lack its trigger, so look again. */
SurgeSource *
surge_source_inspect(Oid root, const char *monitor, SurgeTableNote note)
{
	SurgeSource *source = inspect_tidily(root, monitor, NULL, note);

	return source->problem == NULL ? source : inspect_tidily(root, monitor, NULL, note);
}

SurgeSource *
surge_source_inspect_at(Oid root, const char *monitor, Snapshot snapshot)
{
	SurgeSource *source;

	PushCopiedSnapshot(snapshot);
	GetActiveSnapshot()->curcid = FirstCommandId;
	source = inspect_tidily(root, monitor, GetActiveSnapshot(), NULL);
	PopActiveSnapshot();
	return source;
}

SurgeSource *
surge_source_copy(const SurgeSource *source, MemoryContext memory)
{
	MemoryContext outer = MemoryContextSwitchTo(memory);
	SurgeSource *copy = palloc(sizeof(SurgeSource));
	size_t size = source->npartitions * sizeof(SurgeMarks);

	*copy = *source;
	copy->partitions = memcpy(palloc(size), source->partitions, size);
	copy->tables = list_copy(source->tables);
	copy->narrow = list_copy(source->narrow);
	copy->problem = source->problem == NULL ? NULL : pstrdup(source->problem);
	MemoryContextSwitchTo(outer);
	return copy;
}

const SurgeMarks *
surge_source_partition(const SurgeSource *source, Oid table)
{
	return bsearch(&table, source->partitions, source->npartitions, sizeof(SurgeMarks),
				   compare_marks);
}

SurgeMarks
surge_source_marks(Oid table, const char *monitor, SurgeTableNote note)
{
	Look look = {monitor, NULL, note, surge_timescale_find()};

	return look_at(&look, table, false).marks;
}

static TransactionId
chunk_version(const Look *look, Oid oid)
{
	Form_pg_class form = find_class(look, oid);

	return form == NULL ? InvalidTransactionId
						: surge_timescale_chunk_at(&look->timescale, form, look->snapshot).version;
}

bool
surge_source_is_locked(Oid table, LOCKMODE mode)
{
	LOCKTAG tag;

	SET_LOCKTAG_RELATION(tag, MyDatabaseId, table);
	return LockHeldByMe(&tag, mode, false);
}

/* A chunk that has gone may have been merged into one that the query had ruled out. */
static bool
chunks_differ(const Look *then, const Look *now, Oid root)
{
	const List *left = children_of(now, root);
	ListCell *cell;

	foreach(cell, children_of(then, root))
	{
		Oid chunk = lfirst_oid(cell);

		if (left == NIL ||
			bsearch(cell, left->elements, left->length, sizeof(ListCell), oid_cmp) == NULL)
			return true;
		if (surge_source_is_locked(chunk, AccessShareLock) &&
			chunk_version(then, chunk) != chunk_version(now, chunk))
			return true;
	}
	return false;
}

/* The two snapshots see the same of the current transaction's own work. */
bool
surge_source_moved_since(Oid root, Snapshot snapshot)
{
	Look then = {.snapshot = snapshot, .timescale = surge_timescale_find()};
	Look now = then;
	MemoryContext memory;
	MemoryContext outer;
	bool moved;

	if (!surge_timescale_is_hypertable(root))
		return false;
	PushCopiedSnapshot(GetLatestSnapshot());
	now.snapshot = GetActiveSnapshot();
	now.snapshot->curcid = snapshot->curcid;
	memory = AllocSetContextCreate(CurrentMemoryContext, "surge look", ALLOCSET_DEFAULT_SIZES);
	outer = MemoryContextSwitchTo(memory);
	moved = chunks_differ(&then, &now, root);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(memory);
	PopActiveSnapshot();
	return moved;
}
