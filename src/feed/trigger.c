/*
 * trigger.c
 *		The row trigger that feeds a monitor, and the one on surge's own tables.
 *
 * Anyone can attach a trigger function to a table of their own, with any argument.  So a call
 * counts only if the catalog says that this table is the monitor's, and the trigger has the one
 * name that the monitor's trigger can have.
 */
#include "postgres.h"

#include "catalog/partition.h"
#include "commands/trigger.h"
#include "utils/datum.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "definition/monitor.h"
#include "feed/buffer.h"

PG_FUNCTION_INFO_V1(surge_feed);
PG_FUNCTION_INFO_V1(surge_has_room);
PG_FUNCTION_INFO_V1(surge_catalog_changed);

/* Where an extractor's columns are in one table; a partition may have them in another order. */
typedef struct Binding
{
	Oid table;
	const char *trigger; /* the trigger's name, or NULL if the table is not the monitor's */
	AttrNumber *columns;
} Binding;

/* What one statement needs for each of its rows. */
typedef struct Feed
{
	SurgeTransactionBuffer *buffer; /* NULL if the trigger feeds nothing */
	SurgeExtractor *extractor;
	const AttrNumber *columns;
	Datum *values; /* of two rows, for an UPDATE */
	bool *nulls;
} Feed;

static bool
is_monitors_table(const SurgeMonitor *monitor, Relation table)
{
	Oid oid = RelationGetRelid(table);

	return oid == monitor->definition.source ||
		   (table->rd_rel->relispartition &&
			list_member_oid(get_partition_ancestors(oid), monitor->definition.source));
}

static Binding
make_binding(const SurgeMonitor *monitor, Relation table)
{
	TupleDesc wanted = monitor->extractor->columns;
	Binding binding = {RelationGetRelid(table)};

	surge_monitor_depend_on(binding.table);
	if (!is_monitors_table(monitor, table))
		return binding;

	binding.columns = MemoryContextAlloc(monitor->memory, wanted->natts * sizeof(AttrNumber));
	for (int i = 0; i < wanted->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(wanted, i);

		binding.columns[i] = get_attnum(binding.table, NameStr(column->attname));
		if (get_atttype(binding.table, binding.columns[i]) != column->atttypid)
			return binding;
	}
	binding.trigger =
		MemoryContextStrdup(monitor->memory, surge_source_trigger_name(monitor->definition.name));
	return binding;
}

static const Binding *
find_binding(SurgeMonitor *monitor, Relation table)
{
	Oid oid = RelationGetRelid(table);
	Binding *entry;

	if (monitor->bindings == NULL)
	{
		HASHCTL control = {
			.keysize = sizeof(Oid), .entrysize = sizeof(Binding), .hcxt = monitor->memory};

		monitor->bindings =
			hash_create("surge bindings", 4, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}
	entry = hash_search(monitor->bindings, &oid, HASH_FIND, NULL);
	if (entry == NULL)
	{
		Binding binding = make_binding(monitor, table);

		entry = hash_search(monitor->bindings, &oid, HASH_ENTER, NULL);
		*entry = binding;
	}
	return entry;
}

static Feed *
prepare_feed(const TriggerData *call, MemoryContext memory)
{
	const Trigger *trigger = call->tg_trigger;
	Feed *feed = MemoryContextAllocZero(memory, sizeof(Feed));
	SurgeMonitor *monitor = trigger->tgnargs == 1 ? surge_monitor_find(trigger->tgargs[0]) : NULL;
	const Binding *binding;

	if (monitor == NULL ||
		(monitor->extractor == NULL && !is_monitors_table(monitor, call->tg_relation)))
		return feed;

	surge_source_mark_writer(RelationGetRelid(call->tg_relation));

	/* A definition that no longer fits its table is no reason to refuse a row. */
	feed->extractor = surge_monitor_try_extractor(monitor, NULL);
	if (feed->extractor == NULL)
	{
		surge_buffer_give_up(surge_buffer_for(monitor->definition.name, 0));
		return feed;
	}

	binding = find_binding(monitor, call->tg_relation);
	if (binding->trigger == NULL || strcmp(binding->trigger, trigger->tgname) != 0)
		return feed;
	feed->columns = binding->columns;
	feed->values = MemoryContextAlloc(memory, sizeof(Datum) * 2 * feed->extractor->columns->natts);
	feed->nulls = MemoryContextAlloc(memory, sizeof(bool) * 2 * feed->extractor->columns->natts);
	feed->buffer = surge_buffer_for(monitor->definition.name, feed->extractor->hash);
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

static void
feed_row(const Feed *feed, const TriggerData *call)
{
	int count = feed->extractor->columns->natts;
	SurgeExtract extract;

	fetch(feed, call->tg_trigslot, feed->values, feed->nulls);
	if (TRIGGER_FIRED_BY_UPDATE(call->tg_event))
	{
		fetch(feed, call->tg_newslot, feed->values + count, feed->nulls + count);
		if (same_values(feed->extractor->columns, feed->values, feed->nulls))
			return;
		extract = surge_extract(feed->extractor, feed->values + count, feed->nulls + count);
		surge_buffer_add(feed->buffer, &extract);
	}

	extract = surge_extract(feed->extractor, feed->values, feed->nulls);
	if (TRIGGER_FIRED_BY_INSERT(call->tg_event))
		surge_buffer_add(feed->buffer, &extract);
	else
		surge_buffer_remove(feed->buffer, &extract);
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
	if (feed == NULL)
		fcinfo->flinfo->fn_extra = feed = prepare_feed(call, fcinfo->flinfo->fn_mcxt);
	if (feed->buffer != NULL && surge_buffer_is_whole(feed->buffer))
		feed_row(feed, call);
	return PointerGetDatum(NULL);
}

/*
 * The trigger's WHEN condition.  The server queues AFTER events in memory, without bound, until
 * the statement ends; past the limit this keeps them out of the queue.  The first row of each
 * statement and table always passes, so that every trigger which loses rows fires, and gives up.
 */
Datum
surge_has_room(PG_FUNCTION_ARGS)
{
	bool first = fcinfo->flinfo->fn_extra == NULL;

	fcinfo->flinfo->fn_extra = fcinfo->flinfo;
	PG_RETURN_BOOL(surge_buffer_admit() || first);
}

/* Also fires for the rows of a dump as they are restored. */
Datum
surge_catalog_changed(PG_FUNCTION_ARGS)
{
	CacheInvalidateRelcache(trigger_call(fcinfo)->tg_relation);
	surge_buffer_call_worker();
	return PointerGetDatum(NULL);
}
