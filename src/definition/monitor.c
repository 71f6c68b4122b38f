/*
 * monitor.c
 *		This process's cache of the database's monitors.
 *
 * The server's invalidation messages only set flags.  The next look reads the catalog again if that
 * has changed, and otherwise just forgets what was derived from tables or functions.  Entries and
 * extractors that come out the same are kept, so a transaction full of DDL does not pile them up.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "common/guard.h"
#include "definition/monitor.h"

static List *monitors; /* by name; in a memory context of its own, as each of them is */
static Oid catalog;
static HTAB *watched_tables;

static bool catalog_changed = true;
static bool reading; /* still set if an error cut that short */
static bool table_changed = true;
static bool code_changed;

static void
note_table(Datum argument, Oid table)
{
	if (!OidIsValid(table) || table == catalog)
		catalog_changed = true;
	if (!OidIsValid(table) ||
		(watched_tables != NULL && hash_search(watched_tables, &table, HASH_FIND, NULL) != NULL))
		table_changed = true;
}

static void
note_code(Datum argument, int cache, uint32 hash)
{
	code_changed = true;
}

void
surge_monitor_init(void)
{
	CacheRegisterRelcacheCallback(note_table, (Datum) 0);
	CacheRegisterSyscacheCallback(PROCOID, note_code, (Datum) 0);
	CacheRegisterSyscacheCallback(CONSTROID, note_code, (Datum) 0);
	CacheRegisterSyscacheCallback(CLAOID, note_code, (Datum) 0); /* for a key's hash function */

	/* These decide which functions the owner may name and call. */
	CacheRegisterSyscacheCallback(NAMESPACEOID, note_code, (Datum) 0);
	CacheRegisterSyscacheCallback(AUTHMEMROLEMEM, note_code, (Datum) 0);
}

void
surge_monitor_depend_on(Oid table)
{
	if (watched_tables == NULL)
	{
		HASHCTL control = {.keysize = sizeof(Oid), .entrysize = sizeof(Oid)};

		watched_tables = hash_create("surge tables", 16, &control, HASH_ELEM | HASH_BLOBS);
	}
	(void) hash_search(watched_tables, &table, HASH_ENTER, NULL);
}

/* Until it is adopted, such memory goes with the (sub)transaction. */
static MemoryContext
new_memory(void)
{
	return AllocSetContextCreate(CurTransactionContext, "surge monitor", ALLOCSET_SMALL_SIZES);
}

/* Free the context of this object, but not yet: callers up the stack may still be using it. */
static void
retire(void *object)
{
	if (object != NULL)
		MemoryContextSetParent(GetMemoryChunkContext(object), TopTransactionContext);
}

static SurgeMonitor *
find_in(const List *list, const char *name)
{
	ListCell *cell;

	foreach(cell, list)
	{
		SurgeMonitor *monitor = lfirst(cell);

		if (strcmp(monitor->definition.name, name) == 0)
			return monitor;
	}
	return NULL;
}

static SurgeMonitor *
entry_for(const SurgeDefinition *definition)
{
	SurgeMonitor *monitor = find_in(monitors, definition->name);
	MemoryContext outer;

	if (monitor != NULL && monitor->definition.version == definition->version &&
		surge_catalog_same(&monitor->definition, definition))
		return monitor;

	outer = MemoryContextSwitchTo(new_memory());
	monitor = palloc0(sizeof(SurgeMonitor));
	monitor->definition = surge_catalog_copy(definition);
	monitor->memory = CurrentMemoryContext;
	MemoryContextSwitchTo(outer);
	surge_monitor_depend_on(definition->source);
	return monitor;
}

static int
compare_names(const ListCell *a, const ListCell *b)
{
	return strcmp(((const SurgeDefinition *) lfirst(a))->name,
				  ((const SurgeDefinition *) lfirst(b))->name);
}

static void
replace_list(const List *entries)
{
	List *kept = NIL;
	ListCell *cell;

	if (entries != NIL)
	{
		MemoryContextSwitchTo(new_memory());
		kept = list_copy(entries);
		MemoryContextSetParent(CurrentMemoryContext, CacheMemoryContext);
	}
	foreach(cell, monitors)
		retire(lfirst(cell));
	retire(monitors);
	foreach(cell, kept)
		MemoryContextSetParent(((SurgeMonitor *) lfirst(cell))->memory, CacheMemoryContext);
	monitors = kept;
}

static void
read_catalog(void)
{
	MemoryContext scratch = new_memory();
	MemoryContext outer = MemoryContextSwitchTo(scratch);
	List *definitions;
	List *entries = NIL;
	ListCell *cell;

	reading = true;
	catalog_changed = false;
	catalog = surge_catalog_table("monitor_catalog");
	definitions = OidIsValid(catalog) ? surge_catalog_read(catalog) : NIL;
	list_sort(definitions, compare_names);
	foreach(cell, definitions)
		entries = lappend(entries, entry_for(lfirst(cell)));
	if (list_length(entries) != list_length(monitors) ||
		list_difference_ptr(entries, monitors) != NIL)
		replace_list(entries);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(scratch);

	/* No message will tell of a catalog that does not exist yet. */
	reading = !OidIsValid(catalog);
}

static void
forget_bindings(SurgeMonitor *monitor)
{
	monitor->bindings = NULL;
	if (monitor->binding_memory != NULL)
		MemoryContextReset(monitor->binding_memory);
}

static void
forget_code(void)
{
	ListCell *cell;

	code_changed = false;
	foreach(cell, monitors)
		((SurgeMonitor *) lfirst(cell))->extractor = NULL;
}

static void
forget_tables(void)
{
	ListCell *cell;

	hash_destroy(watched_tables);
	watched_tables = NULL;
	foreach(cell, monitors)
	{
		SurgeMonitor *monitor = lfirst(cell);

		retire(monitor->source);
		monitor->source = NULL;
		monitor->recording.settled = false;
		forget_bindings(monitor);
		surge_monitor_depend_on(monitor->definition.source);
	}
	forget_code();
	table_changed = false;
}

List *
surge_monitor_list(void)
{
	if (catalog_changed || reading)
		read_catalog();
	if (table_changed)
		forget_tables();
	if (code_changed)
		forget_code();
	return monitors;
}

SurgeMonitor *
surge_monitor_find(const char *name)
{
	return find_in(surge_monitor_list(), name);
}

SurgeMonitor *
surge_monitor_cached(const char *name)
{
	return catalog_changed || reading ? NULL : surge_monitor_find(name);
}

bool
surge_monitor_is_outdated(const SurgeMonitor *monitor)
{
	catalog_changed = true;
	return surge_monitor_find(monitor->definition.name) != monitor;
}

SurgeExtractor *
surge_monitor_extractor(SurgeMonitor *monitor)
{
	MemoryContext memory;
	MemoryContext outer;
	SurgeExtractor *extractor;

	if (monitor->extractor != NULL)
		return monitor->extractor;

	memory = new_memory();
	outer = MemoryContextSwitchTo(memory);
	extractor = surge_extractor_compile(&monitor->definition);
	surge_dependency_check(&monitor->definition, extractor->uses);
	MemoryContextSwitchTo(outer);
	if (monitor->last_extractor != NULL && monitor->last_extractor->hash == extractor->hash)
		MemoryContextDelete(memory);
	else
	{
		retire(monitor->last_extractor);
		MemoryContextSetParent(memory, monitor->memory);
		monitor->last_extractor = extractor;
		forget_bindings(monitor);
	}
	monitor->extractor = monitor->last_extractor;
	return monitor->extractor;
}

static void
compile(void *monitor)
{
	(void) surge_monitor_extractor(monitor);
}

/* A failure is not remembered: much can mend it without any invalidation that we hear of. */
SurgeExtractor *
surge_monitor_try_extractor(SurgeMonitor *monitor, const char **why)
{
	ErrorData *error = monitor->extractor == NULL ? surge_guard(compile, monitor) : NULL;

	if (error != NULL && why != NULL)
		*why = error->message;
	return monitor->extractor;
}

MemoryContext
surge_monitor_binding_memory(SurgeMonitor *monitor)
{
	if (monitor->binding_memory == NULL)
		monitor->binding_memory =
			AllocSetContextCreate(monitor->memory, "surge bindings", ALLOCSET_SMALL_SIZES);
	return monitor->binding_memory;
}

const SurgeSource *
surge_monitor_source(SurgeMonitor *monitor)
{
	if (monitor->source == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(new_memory());

		monitor->source = surge_source_inspect(monitor->definition.source, monitor->definition.name,
											   surge_monitor_depend_on);
		MemoryContextSetParent(MemoryContextSwitchTo(outer), monitor->memory);
	}
	return monitor->source;
}

/* The table comes first, as it does for those who alter it. */
SurgeMonitor *
surge_monitor_lock(const SurgeMonitor *monitor)
{
	const char *name = monitor->definition.name;
	SurgeMonitor *now;

	if (OidIsValid(monitor->definition.source))
		LockRelationOid(monitor->definition.source, AccessShareLock);
	LockDatabaseObject(catalog, hash_bytes((const unsigned char *) name, (int) strlen(name)),
					   SURGE_LOCK_MONITOR, ExclusiveLock);
	now = surge_monitor_find(name);
	return now != NULL && now->definition.source == monitor->definition.source ? now : NULL;
}
