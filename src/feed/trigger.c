/*
 * trigger.c
 *		The row trigger that feeds a monitor, and the one on surge's own tables.
 *
 * Anyone can attach a trigger function to a table of their own, with any argument.  So a call
 * counts only if the catalog says that this table is the monitor's, and the trigger has the one
 * name that the monitor's trigger can have.
 *
 * The trigger waits for no lock that its statement would not.  Where it meets one, the rows go
 * unrecorded and the monitor reloads.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "storage/proc.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "common/guard.h"
#include "definition/monitor.h"
#include "feed/buffer.h"
#include "feed/trigger.h"
#include "source/timescale.h"

PG_FUNCTION_INFO_V1(surge_feed);
PG_FUNCTION_INFO_V1(surge_catalog_changed);

/* The least that lock_timeout can be, in milliseconds. */
#define NO_PATIENCE 1

/* An extractor that reads more columns than this is left to the trigger. */
#define FEW_COLUMNS 16

/* How one table feeds a monitor.  A partition may have the columns in another order. */
typedef struct Binding
{
	Oid table;
	NameData trigger; /* empty if the table is not the monitor's */
	bool is_partition;
	bool is_hypertable;
	SurgeMarks marks; /* of a partition */
	AttrNumber *columns;
} Binding;

/* What one statement needs for each of its rows. */
typedef struct Feed
{
	const TriggerData *call;
	MemoryContext memory;
	SurgeTransactionBuffer *buffer; /* NULL if the trigger feeds nothing */
	SurgeExtractor *extractor;
	uint32 origin;
	AttrNumber *columns;
	Datum *values; /* of two rows, for an UPDATE */
	bool *nulls;
} Feed;

/* surge.feed(), once it has been called. */
static Oid feed_function;

/*
 * Run a function, and return false if it met a lock.  It must do all that can fail within a
 * subtransaction, so that an error leaves nothing to clear up.
 */
static bool
without_waiting(SurgeGuarded function, void *argument)
{
	MemoryContext context = CurrentMemoryContext;
	int patience = LockTimeout;
	volatile bool done = true;

	LockTimeout = NO_PATIENCE;
	PG_TRY();
	{
		function(argument);

		/* The timeout may have struck just as a lock was granted. */
		CHECK_FOR_INTERRUPTS();
	}
	PG_CATCH();
	{
		LockTimeout = patience;
		MemoryContextSwitchTo(context);
		if (geterrcode() != ERRCODE_LOCK_NOT_AVAILABLE &&
			geterrcode() != ERRCODE_T_R_DEADLOCK_DETECTED)
			PG_RE_THROW();
		FlushErrorState();
		done = false;
	}
	PG_END_TRY();
	LockTimeout = patience;
	return done;
}

static bool
is_monitors_table(const SurgeMonitor *monitor, Oid table)
{
	return table == monitor->definition.source ||
		   surge_source_is_under(table, monitor->definition.source);
}

static Binding
make_binding(const SurgeMonitor *monitor, const SurgeExtractor *extractor, Oid table)
{
	const char *name = monitor->definition.name;
	TupleDesc wanted = extractor->columns;
	Binding binding = {table, .is_partition = table != monitor->definition.source};

	surge_monitor_depend_on(table);
	if (!is_monitors_table(monitor, table))
		return binding;

	binding.columns = palloc(wanted->natts * sizeof(AttrNumber));
	for (int i = 0; i < wanted->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(wanted, i);

		binding.columns[i] = get_attnum(table, NameStr(column->attname));
		if (get_atttype(table, binding.columns[i]) != column->atttypid)
			return binding;
	}
	if (binding.is_partition)
		binding.marks = surge_source_marks(table, name, surge_monitor_depend_on);
	else
		binding.is_hypertable = surge_timescale_is_hypertable(table);
	namestrcpy(&binding.trigger, surge_source_trigger_name(name));
	return binding;
}

static AttrNumber *
copy_columns(const AttrNumber *columns, int count, MemoryContext memory)
{
	size_t size = count * sizeof(AttrNumber);

	return memcpy(MemoryContextAlloc(memory, size), columns, size);
}

static void
keep_binding(SurgeMonitor *monitor, const SurgeExtractor *extractor, Binding binding)
{
	MemoryContext memory = surge_monitor_binding_memory(monitor);

	if (monitor->bindings == NULL)
	{
		HASHCTL control = {.keysize = sizeof(Oid), .entrysize = sizeof(Binding), .hcxt = memory};

		monitor->bindings =
			hash_create("surge bindings", 4, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}
	if (binding.columns != NULL)
		binding.columns = copy_columns(binding.columns, extractor->columns->natts, memory);
	*(Binding *) hash_search(monitor->bindings, &binding.table, HASH_ENTER, NULL) = binding;
}

static void
choose_buffer(Feed *feed, const char *monitor, const Binding *binding)
{
	feed->buffer = surge_buffer_for(monitor, feed->extractor->hash);
	if (binding->is_partition)
		feed->origin = surge_buffer_origin(feed->buffer, &binding->marks);

	/* Logical replication can put a row in no chunk, where most queries do not look. */
	if (binding->is_hypertable)
		surge_buffer_give_up(feed->buffer);
}

static void
bind_feed(Feed *feed, const char *monitor, SurgeExtractor *extractor, const Binding *binding)
{
	int count = extractor->columns->natts;

	if (strcmp(NameStr(binding->trigger), feed->call->tg_trigger->tgname) != 0)
		return;
	feed->extractor = extractor;
	feed->columns = copy_columns(binding->columns, count, feed->memory);
	feed->values = MemoryContextAlloc(feed->memory, sizeof(Datum) * 2 * count);
	feed->nulls = MemoryContextAlloc(feed->memory, sizeof(bool) * 2 * count);
	choose_buffer(feed, monitor, binding);
}

/* NULL unless it, and the monitor's extractor, can be had with no look at a catalog. */
static const Binding *
cached_binding(const char *name, Oid table, SurgeExtractor **extractor)
{
	const SurgeMonitor *monitor = surge_monitor_cached(name);

	if (monitor == NULL || monitor->extractor == NULL || monitor->bindings == NULL)
		return NULL;
	*extractor = monitor->extractor;
	return hash_search(monitor->bindings, &table, HASH_FIND, NULL);
}

static void
bind_from_catalogs(Feed *feed, const char *name)
{
	Oid table = RelationGetRelid(feed->call->tg_relation);
	SurgeMonitor *monitor = surge_monitor_find(name);
	SurgeExtractor *extractor;
	Binding binding;

	if (monitor == NULL || (monitor->extractor == NULL && !is_monitors_table(monitor, table)))
		return;

	/* A definition that no longer fits its table is no reason to refuse a row. */
	extractor = surge_monitor_try_extractor(monitor, NULL);
	if (extractor == NULL)
	{
		surge_buffer_give_up(surge_buffer_for(name, 0));
		return;
	}
	binding = make_binding(monitor, extractor, table);
	keep_binding(monitor, extractor, binding);
	bind_feed(feed, name, extractor, &binding);
}

/* Rolled back even when it succeeds, so that the writer keeps no lock that it took. */
static void
bind_in_subtransaction(void *argument)
{
	Feed *feed = argument;
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	PG_TRY();
	{
		bind_from_catalogs(feed, feed->call->tg_trigger->tgargs[0]);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;
	if (error != NULL)
		ReThrowError(error);
}

static bool
is_new(Relation table)
{
	return table->rd_createSubid != InvalidSubTransactionId;
}

static Feed *
prepare_feed(const TriggerData *call, MemoryContext memory)
{
	const Trigger *trigger = call->tg_trigger;
	Relation table = call->tg_relation;
	Feed *feed = MemoryContextAllocZero(memory, sizeof(Feed));
	SurgeExtractor *extractor;
	const Binding *binding;

	feed->call = call;
	feed->memory = memory;
	if (trigger->tgnargs != 1)
		return feed;
	surge_source_mark_writer(RelationGetRelid(table));

	/* A chunk that this transaction has made.  Nobody else will see it before this is done. */
	if (trigger->tgenabled == TRIGGER_FIRES_ON_ORIGIN && is_new(table))
		surge_source_widen_triggers(RelationGetRelid(table));

	binding = cached_binding(trigger->tgargs[0], RelationGetRelid(table), &extractor);
	if (binding != NULL)
		bind_feed(feed, trigger->tgargs[0], extractor, binding);
	else if (!without_waiting(bind_in_subtransaction, feed))
		surge_buffer_give_up(surge_buffer_for(trigger->tgargs[0], 0));
	return feed;
}

static void
fetch(const Feed *feed, TupleTableSlot *slot, Datum *values, bool *nulls)
{
	for (int i = 0; i < feed->extractor->columns->natts; i++)
		values[i] = slot_getattr(slot, feed->columns[i], &nulls[i]);
}

static bool
same_values(TupleDesc columns, const Datum *values, const bool *nulls)
{
	for (int before = 0, after = columns->natts; before < columns->natts; before++, after++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, before);

		if (nulls[before] != nulls[after] ||
			(!nulls[before] &&
			 !datumIsEqual(values[before], values[after], column->attbyval, column->attlen)))
			return false;
	}
	return true;
}

/* A user's function that fails on a row now may not have when the row came. */
static bool
may_have_counted(const SurgeExtractor *extractor, const SurgeExtract *extract)
{
	return extractor->runs_user_code && extract->wanted &&
		   extract->skip == SURGE_SKIP_EXPRESSION_ERROR;
}

static void
feed_row(void *argument)
{
	const Feed *feed = argument;
	const TriggerData *call = feed->call;
	int count = feed->extractor->columns->natts;
	SurgeExtract extract;

	surge_buffer_count_call(feed->buffer, feed->origin, is_new(call->tg_relation));
	fetch(feed, call->tg_trigslot, feed->values, feed->nulls);
	if (TRIGGER_FIRED_BY_UPDATE(call->tg_event))
	{
		fetch(feed, call->tg_newslot, feed->values + count, feed->nulls + count);
		if (same_values(feed->extractor->columns, feed->values, feed->nulls))
			return;
		extract = surge_extract(feed->extractor, feed->values + count, feed->nulls + count);
		surge_buffer_add(feed->buffer, feed->origin, &extract);
	}

	extract = surge_extract(feed->extractor, feed->values, feed->nulls);
	if (TRIGGER_FIRED_BY_INSERT(call->tg_event))
		surge_buffer_add(feed->buffer, feed->origin, &extract);
	else if (may_have_counted(feed->extractor, &extract))
		surge_buffer_give_up(feed->buffer);
	else
		surge_buffer_remove(feed->buffer, feed->origin, &extract);
}

bool
surge_feed_at_once(Relation table, const Trigger *trigger, TupleTableSlot *row)
{
	Datum values[FEW_COLUMNS];
	bool nulls[FEW_COLUMNS];
	Feed feed = {0};
	const Binding *binding;
	SurgeExtract extract;

	if (trigger->tgfoid != feed_function || trigger->tgnargs != 1 || is_new(table))
		return false;
	surge_source_mark_writer(RelationGetRelid(table));
	binding = cached_binding(trigger->tgargs[0], RelationGetRelid(table), &feed.extractor);
	if (binding == NULL || strcmp(NameStr(binding->trigger), trigger->tgname) != 0 ||
		feed.extractor->can_fail || feed.extractor->columns->natts > FEW_COLUMNS)
		return false;

	feed.columns = binding->columns;
	choose_buffer(&feed, trigger->tgargs[0], binding);
	surge_buffer_count_call(feed.buffer, feed.origin, false);
	fetch(&feed, row, values, nulls);
	extract = surge_extract(feed.extractor, values, nulls);
	surge_buffer_add(feed.buffer, feed.origin, &extract);
	return true;
}

static const TriggerData *
trigger_call(FunctionCallInfo fcinfo)
{
	if (!CALLED_AS_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("this function can only be called as a trigger"));
	return (const TriggerData *) fcinfo->context;
}

Datum
surge_feed(PG_FUNCTION_ARGS)
{
	const TriggerData *call = trigger_call(fcinfo);
	Feed *feed = fcinfo->flinfo->fn_extra;

	if (!TRIGGER_FIRED_AFTER(call->tg_event) || !TRIGGER_FIRED_FOR_ROW(call->tg_event))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("surge.feed() must be fired AFTER, FOR EACH ROW"),
				errhint("surge.watch() makes the trigger."));
	feed_function = fcinfo->flinfo->fn_oid;
	if (feed == NULL)
		fcinfo->flinfo->fn_extra = feed = prepare_feed(call, fcinfo->flinfo->fn_mcxt);
	if (feed->buffer == NULL || !surge_buffer_is_whole(feed->buffer))
		return PointerGetDatum(NULL);

	/* An expression that can fail runs in a subtransaction, and may be one that takes locks. */
	feed->call = call;
	if (!feed->extractor->can_fail)
		feed_row(feed);
	else if (!without_waiting(feed_row, feed))
		surge_buffer_give_up(feed->buffer);
	return PointerGetDatum(NULL);
}

/* Also fires for the rows of a dump as they are restored. */
Datum
surge_catalog_changed(PG_FUNCTION_ARGS)
{
	CacheInvalidateRelcache(trigger_call(fcinfo)->tg_relation);
	surge_buffer_call_worker();
	return PointerGetDatum(NULL);
}
