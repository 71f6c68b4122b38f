/*
 * monitor.c
 *		This process's cache of the database's monitors.
 *
 * The server's invalidation messages keep it true: a change to the catalog, to any function, or to
 * a table that something here was derived from, drops the whole cache.  That is rare and the
 * rebuild is lazy, so nothing finer is needed.
 */
#include "postgres.h"

#include "catalog/objectaddress.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "compat.h"
#include "common/guard.h"
#include "definition/monitor.h"

static MemoryContext cache_memory;
static List *monitors;
static HTAB *dependencies; /* table OIDs */
static bool built;
static bool outdated;

static void
table_changed(Datum argument, Oid table)
{
	if (!OidIsValid(table) ||
		(dependencies != NULL && hash_search(dependencies, &table, HASH_FIND, NULL) != NULL))
		outdated = true;
}

static void
function_changed(Datum argument, int cache, uint32 hash)
{
	outdated = true;
}

void
surge_monitor_init(void)
{
	CacheRegisterRelcacheCallback(table_changed, (Datum) 0);
	CacheRegisterSyscacheCallback(PROCOID, function_changed, (Datum) 0);
}

void
surge_monitor_depend_on(Oid table)
{
	(void) hash_search(dependencies, &table, HASH_ENTER, NULL);
}

static void
start_afresh(void)
{
	HASHCTL control = {.keysize = sizeof(Oid), .entrysize = sizeof(Oid)};

	built = false;
	outdated = false;
	monitors = NIL;
	dependencies = NULL;

	/* Callers up the stack may still be using the old entries. */
	if (cache_memory != NULL)
		MemoryContextSetParent(cache_memory, TopTransactionContext);
	cache_memory = NULL;
	cache_memory =
		AllocSetContextCreate(CacheMemoryContext, "surge monitors", ALLOCSET_SMALL_SIZES);
	control.hcxt = cache_memory;
	dependencies =
		hash_create("surge dependencies", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

static void
build(void)
{
	Oid catalog;
	MemoryContext outer;
	ListCell *cell;

	start_afresh();
	catalog = surge_catalog_table("monitor_catalog");
	if (!OidIsValid(catalog))
		return;
	surge_monitor_depend_on(catalog);

	outer = MemoryContextSwitchTo(cache_memory);
	foreach(cell, surge_catalog_read(catalog))
	{
		SurgeMonitor *monitor = palloc0(sizeof(SurgeMonitor));

		monitor->definition = *(SurgeDefinition *) lfirst(cell);
		monitor->memory = cache_memory;
		surge_monitor_depend_on(monitor->definition.source);
		monitors = lappend(monitors, monitor);
	}
	MemoryContextSwitchTo(outer);
	built = true;
}

List *
surge_monitor_list(void)
{
	if (!built || outdated)
		build();
	return monitors;
}

SurgeMonitor *
surge_monitor_find(const char *name)
{
	ListCell *cell;

	foreach(cell, surge_monitor_list())
	{
		SurgeMonitor *monitor = lfirst(cell);

		if (strcmp(monitor->definition.name, name) == 0)
			return monitor;
	}
	return NULL;
}

SurgeMonitor *
surge_monitor_cached(const char *name)
{
	return built && !outdated ? surge_monitor_find(name) : NULL;
}

bool
surge_monitor_may_read_table(Oid table)
{
	Oid schema = get_rel_namespace(table);
	bool missing = false;

	return OidIsValid(schema) && surge_may_use_schema(schema, GetUserId()) &&
		   pg_class_aclcheck_ext(table, GetUserId(), ACL_SELECT, &missing) == ACLCHECK_OK;
}

bool
surge_monitor_may_read(const SurgeMonitor *monitor)
{
	return surge_monitor_may_read_table(monitor->definition.source);
}

static SurgeMonitor *
find_or_fail(const char *name)
{
	SurgeMonitor *monitor = surge_monitor_find(name);

	if (monitor == NULL ||
		!SearchSysCacheExists1(RELOID, ObjectIdGetDatum(monitor->definition.source)))
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_OBJECT), errmsg("monitor \"%s\" does not exist", name),
			errhint("The view surge.monitors lists the monitors, and surge.watch() makes one."));
	return monitor;
}

static void
require_reader(const SurgeMonitor *monitor)
{
	if (!surge_monitor_may_read(monitor))
		ereport(
			ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			errmsg("permission denied for monitor \"%s\"", monitor->definition.name),
			errhint(
				"Reading a monitor takes SELECT on its table, and USAGE on the table's schema."));
}

void
surge_monitor_require_owner(Oid table)
{
	if (!surge_owns_table(table, GetUserId()))
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("must be owner of table %s", get_rel_name(table)),
				errhint("Only a table's owner can make, change or drop its monitors."));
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

SurgeMonitor *
surge_monitor_open_to_read(const char *name)
{
	return open_monitor(name, AccessShareLock, require_reader);
}

SurgeMonitor *
surge_monitor_open_to_change(const char *name, LOCKMODE mode)
{
	return open_monitor(name, mode, require_owner);
}

SurgeExtractor *
surge_monitor_extractor(SurgeMonitor *monitor)
{
	if (monitor->extractor == NULL)
	{
		/* If compiling fails, its memory goes with the (sub)transaction. */
		MemoryContext memory =
			AllocSetContextCreate(CurTransactionContext, "surge extractor", ALLOCSET_SMALL_SIZES);
		MemoryContext outer = MemoryContextSwitchTo(memory);

		monitor->extractor = surge_extractor_compile(&monitor->definition);
		MemoryContextSwitchTo(outer);
		MemoryContextSetParent(memory, monitor->memory);
	}
	return monitor->extractor;
}

static void
compile(void *monitor)
{
	(void) surge_monitor_extractor(monitor);
}

/* A failure is not remembered: a grant can mend it without any invalidation that we hear of. */
SurgeExtractor *
surge_monitor_try_extractor(SurgeMonitor *monitor, const char **why)
{
	ErrorData *error = monitor->extractor == NULL ? surge_guard(compile, monitor) : NULL;

	if (error != NULL && why != NULL)
		*why = error->message;
	return monitor->extractor;
}

static SurgeSource *
copy_source(const SurgeSource *source, MemoryContext memory)
{
	MemoryContext outer = MemoryContextSwitchTo(memory);
	SurgeSource *copy = palloc(sizeof(SurgeSource));

	*copy = *source;
	copy->tables = list_copy(source->tables);
	copy->problem = source->problem == NULL ? NULL : pstrdup(source->problem);
	MemoryContextSwitchTo(outer);
	return copy;
}

/* Only the result is kept: looking at a partition takes a hundred times the memory. */
const SurgeSource *
surge_monitor_source(SurgeMonitor *monitor)
{
	if (monitor->source == NULL)
		monitor->source =
			copy_source(surge_source_inspect(monitor->definition.source, monitor->definition.name,
											 surge_monitor_depend_on),
						monitor->memory);
	return monitor->source;
}
