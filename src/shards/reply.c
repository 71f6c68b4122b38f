/*
 * reply.c
 *		Adding up monitors' rows for a coordinator, from shared memory or else from their tables.
 *
 * The coordinator names the time and the windows.  Shared memory serves only while it still holds
 * every row of those, so shards need not agree on the time, and a late request is merely slower.
 */
#include "postgres.h"

#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "engine/exchange/tally.h"
#include "read/read.h"
#include "read/read_keys.h"
#include "shards/reply.h"
#include "shards/rounds.h"
#include "store/launcher.h"

SurgeMonitor *
surge_reply_unlisted(const SurgeDefinition *definition)
{
	SurgeMonitor *monitor = palloc0(sizeof(SurgeMonitor));

	monitor->definition = *definition;
	monitor->memory = CurrentMemoryContext;
	return monitor;
}

/* Begin a turn with the monitor's store, or return NULL. */
static SurgeStore *
begin_live(SurgeMonitor *monitor)
{
	SurgeStore *store;
	bool unknown;

	if (monitor->definition.version == 0 || surge_read_obstacle(monitor) != NULL)
		return NULL;
	store = surge_store_find(monitor->definition.name, &unknown);
	if (store != NULL && surge_store_is_of(store, monitor) && surge_live_begin_long(store))
		return store;
	surge_launcher_call();
	return NULL;
}

static void
tally_run(void *tally, const SurgeEntry *run, size_t count)
{
	surge_tally_entries(tally, run, count);
}

static bool
tally_memory(SurgeTally *tally, SurgeMonitor *monitor)
{
	const SurgeSpec *asked = &tally->request.spec;
	int64 at = tally->request.at;
	int64 oldest = at - surge_spec_reach(asked);
	int64 reach = surge_spec_reach(&surge_monitor_extractor(monitor)->spec);
	SurgeStore *store = begin_live(monitor);
	bool holds_all;

	if (store == NULL)
		return false;
	holds_all = surge_live_now(store) - reach <= oldest;
	if (holds_all)
	{
		surge_live_visit(store, oldest, at - asked->past_offset, tally_run, tally);
		surge_live_visit(store, at - asked->window, at, tally_run, tally);
	}
	surge_live_end(store);
	return holds_all;
}

const Interval *
surge_reply_interval(int64 microseconds)
{
	Interval *interval = palloc0(sizeof(Interval));

	interval->time = microseconds;
	return interval;
}

/* Read the windows that are asked for.  The monitor's own length stays, as it weighs entities. */
static void
tally_table(SurgeTally *tally, SurgeMonitor *monitor)
{
	const SurgeSpec *asked = &tally->request.spec;
	int64 window = surge_monitor_extractor(monitor)->spec.window;
	int64 offset = window == asked->window ? asked->past_offset : window;
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "surge shard", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	SurgeMonitor *reader = surge_reply_unlisted(&monitor->definition);
	SurgeRows rows;
	int64 now;

	reader->definition.settings.past_offset = surge_reply_interval(offset);
	reader->definition.settings.past_window_size =
		surge_reply_interval(Max(surge_spec_reach(asked) - offset, 1));
	rows = surge_read_table(reader, NULL, &tally->request.at, &now);
	surge_tally_rows(tally, rows.rows, rows.count);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(memory);
}

static void
check_fit(SurgeMonitor *monitor, const SurgeSpec *asked)
{
	bool plane = surge_monitor_extractor(monitor)->spec.size.unit == SURGE_PLANE;

	surge_read_refuse_keys(monitor, "a monitor with a filter for each key");
	if (plane != (asked->size.unit == SURGE_PLANE))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("the size does not suit monitor \"%s\", whose rows are %s",
					   monitor->definition.name, plane ? "on a plane" : "on Earth"),
				errhint("Give the size %s a unit.", plane ? "without" : "with"));
}

char *
surge_reply_to(const List *monitors, const char *request)
{
	SurgeHost host = surge_local_host(CurrentMemoryContext);
	SurgeMessage message = surge_message_from_text(request);
	SurgeTally tally;
	ListCell *cell;
	char *reply;

	if (!surge_tally_begin(&tally, &host, message.buffer.data, message.size))
		surge_message_refuse("request");
	foreach(cell, monitors)
	{
		check_fit(lfirst(cell), &tally.request.spec);
		if (!tally_memory(&tally, lfirst(cell)))
			tally_table(&tally, lfirst(cell));
	}
	surge_local_check(surge_tally_finish(&tally));
	reply = surge_message_to_text(&tally.reply);
	surge_tally_release(&tally);
	return reply;
}

int64
surge_reply_clock(const List *monitors)
{
	int64 latest = SURGE_NO_TIME;
	ListCell *cell;

	foreach(cell, monitors)
	{
		SurgeStore *store = begin_live(lfirst(cell));
		int64 now;

		if (store != NULL)
		{
			now = surge_live_now(store);
			surge_live_end(store);
		}
		else
			pfree(surge_read_table(lfirst(cell), NULL, NULL, &now).rows);
		latest = Max(latest, now);
	}
	return latest;
}
