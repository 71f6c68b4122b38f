/*
 * burst_history.c
 *		The table surge.burst_history, and the notification that goes with each start and end.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/async.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/json.h"
#include "utils/timestamp.h"

#include "alert/alert_sql.h"
#include "alert/burst_history.h"

/* The columns that follow a burst, and their parameters in burst_arguments(). */
#define FIGURES "peak_at, peak_score, west, south, east, north, seen_at, quiet_since, footprint"
#define FIGURE_VALUES "$3, $4, $5, $6, $7, $8, $9, $10, $11"

/* Those that the table of 0.1.0 lacks, and their parameters in add_newer_arguments(). */
#define NEWER ", key, footprint_seen_at"
#define NEWER_VALUES ", $14, $15"

typedef struct Reading
{
	MemoryContext memory;
	List *bursts;
} Reading;

/* Anyone may LISTEN, so the payload tells nothing of the rows, not even a key. */
static void
announce(const SurgeAlert *alert, const char *event, int64 id)
{
	StringInfoData payload;

	initStringInfo(&payload);
	appendStringInfo(&payload, "{\"event\": \"%s\", \"id\": " INT64_FORMAT ", \"monitor\": ", event,
					 id);
	escape_json(&payload, NameStr(alert->monitor));
	appendStringInfoChar(&payload, '}');
	Async_Notify(NameStr(alert->channel), payload.data);

	/* Were a crash to lose what listeners have heard, they would hear it a second time. */
	ForceSyncCommit();
}

static Datum
footprint_as_array(const SurgeFootprint *footprint)
{
	Datum *boxes = palloc(footprint->count * sizeof(Datum));

	for (int i = 0; i < footprint->count; i++)
		boxes[i] = BoxPGetDatum(&footprint->boxes[i].box);
	return PointerGetDatum(
		construct_array(boxes, footprint->count, BOXOID, sizeof(BOX), false, TYPALIGN_DOUBLE));
}

static Datum
footprint_times(const SurgeFootprint *footprint)
{
	Datum *times = palloc(footprint->count * sizeof(Datum));

	for (int i = 0; i < footprint->count; i++)
		times[i] = TimestampTzGetDatum(footprint->boxes[i].seen_at);
	return PointerGetDatum(construct_array(times, footprint->count, TIMESTAMPTZOID, sizeof(int64),
										   FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
}

/* A box that has no time, as from 0.1.0, takes the burst's. */
static void
read_footprint(SurgeBurst *burst, ArrayType *boxes, ArrayType *times)
{
	ArrayIterator next_box = array_create_iterator(boxes, 0, NULL);
	ArrayIterator next_time = array_create_iterator(times, 0, NULL);
	Datum box;
	Datum time;
	bool no_box;
	bool no_time;

	while (array_iterate(next_box, &box, &no_box))
	{
		if (!array_iterate(next_time, &time, &no_time) || no_time)
			time = TimestampTzGetDatum(burst->seen_at);
		if (!no_box)
			(void) surge_footprint_mark(&burst->footprint, DatumGetBoxP(box),
										DatumGetTimestampTz(time), false);
	}
	(void) surge_footprint_fade(&burst->footprint, burst->seen_at, 0);
}

static void
take_burst(void *argument, const Datum *values, const bool *nulls)
{
	Reading *reading = argument;
	MemoryContext outer = MemoryContextSwitchTo(reading->memory);
	SurgeBurst *burst = surge_burst_create();

	reading->bursts = lappend(reading->bursts, burst);
	if (!nulls[12])
		burst->key = TextDatumGetCString(values[12]);
	MemoryContextSwitchTo(outer);

	burst->recorded = burst->inherited = true;
	burst->id = DatumGetInt64(values[0]);
	burst->started_at = DatumGetTimestampTz(values[1]);
	burst->srid = DatumGetInt32(values[2]);
	burst->peak_at = DatumGetTimestampTz(values[3]);
	burst->peak_score = DatumGetFloat8(values[4]);
	burst->peak_box.low = (Point){DatumGetFloat8(values[5]), DatumGetFloat8(values[6])};
	burst->peak_box.high = (Point){DatumGetFloat8(values[7]), DatumGetFloat8(values[8])};
	burst->seen_at = DatumGetTimestampTz(values[9]);
	if (!nulls[10])
		burst->quiet_since = DatumGetTimestampTz(values[10]);
	read_footprint(burst, DatumGetArrayTypeP(values[11]),
				   nulls[13] ? construct_empty_array(TIMESTAMPTZOID)
							 : DatumGetArrayTypeP(values[13]));
}

static bool
has_newer_columns(void)
{
	return surge_sql_has_column("burst_history", "key");
}

List *
surge_history_open_bursts(const char *monitor)
{
	SurgeArguments arguments = surge_arguments_for(monitor);
	Reading reading = {CurrentMemoryContext, NIL};

	surge_sql_select(psprintf("SELECT id, started_at, srid, " FIGURES "%s FROM surge.burst_history "
							  "WHERE monitor = $1 AND closed_at IS NULL ORDER BY id",
							  has_newer_columns() ? NEWER : ", NULL, NULL"),
					 &arguments, take_burst, &reading);
	return reading.bursts;
}

static SurgeArguments
burst_arguments(const SurgeAlert *alert, const SurgeBurst *burst)
{
	SurgeArguments arguments = surge_arguments_for(NameStr(alert->monitor));
	const BOX *box = &burst->peak_box;

	surge_arguments_add(&arguments, INT8OID, Int64GetDatum(burst->id));
	surge_arguments_add_time(&arguments, burst->peak_at);
	surge_arguments_add(&arguments, FLOAT8OID, Float8GetDatum(burst->peak_score));
	surge_arguments_add(&arguments, FLOAT8OID, Float8GetDatum(box->low.x));
	surge_arguments_add(&arguments, FLOAT8OID, Float8GetDatum(box->low.y));
	surge_arguments_add(&arguments, FLOAT8OID, Float8GetDatum(box->high.x));
	surge_arguments_add(&arguments, FLOAT8OID, Float8GetDatum(box->high.y));
	surge_arguments_add_time(&arguments, burst->seen_at);
	surge_arguments_add_time(&arguments, burst->quiet_since);
	surge_arguments_add(&arguments, BOXARRAYOID, footprint_as_array(&burst->footprint));
	return arguments;
}

static void
add_newer_arguments(SurgeArguments *arguments, const SurgeBurst *burst)
{
	surge_arguments_add_pointer(arguments, TEXTOID,
								burst->key != NULL ? cstring_to_text(burst->key) : NULL);
	surge_arguments_add(arguments, TIMESTAMPTZARRAYOID, footprint_times(&burst->footprint));
}

static void
insert_burst(const SurgeAlert *alert, const SurgeBurst *burst)
{
	SurgeArguments arguments = burst_arguments(alert, burst);
	bool newer = has_newer_columns();

	surge_arguments_add_time(&arguments, burst->started_at);
	surge_arguments_add(&arguments, INT4OID, Int32GetDatum(burst->srid));
	add_newer_arguments(&arguments, burst);
	(void) surge_sql_change(psprintf("INSERT INTO surge.burst_history (monitor, id, " FIGURES
									 ", started_at, srid%s) "
									 "VALUES ($1, $2, " FIGURE_VALUES ", $12, $13%s)",
									 newer ? NEWER : "", newer ? NEWER_VALUES : ""),
							&arguments);
	announce(alert, "start", burst->id);
}

static void
update_burst(const SurgeAlert *alert, const SurgeBurst *burst)
{
	SurgeArguments arguments = burst_arguments(alert, burst);
	bool open = surge_burst_is_open(burst);
	bool newer = has_newer_columns();
	const char *sql = psprintf("UPDATE surge.burst_history "
							   "SET (" FIGURES ", ended_at, closed_at%s) = (" FIGURE_VALUES
							   ", $12, $13%s) WHERE id = $2 AND monitor = $1 AND ended_at IS NULL",
							   newer ? NEWER : "", newer ? NEWER_VALUES : "");

	surge_arguments_add_time(&arguments, burst->ended_at);
	surge_arguments_add_time(&arguments, open ? SURGE_NO_TIME : GetCurrentTimestamp());
	add_newer_arguments(&arguments, burst);
	if (surge_sql_change(sql, &arguments) > 0 && !open)
		announce(alert, "end", burst->id);
}

void
surge_history_write(const SurgeAlert *alert, const SurgeBurst *burst)
{
	if (!burst->recorded)
		insert_burst(alert, burst);
	if (burst->recorded || !surge_burst_is_open(burst))
		update_burst(alert, burst);
}

void
surge_history_end_all(const char *monitor, bool event_clock)
{
	SurgeAlert alert = surge_alert_read(monitor);
	ListCell *cell;

	foreach(cell, surge_history_open_bursts(monitor))
	{
		SurgeBurst *burst = lfirst(cell);
		int64 now = event_clock ? Max(burst->seen_at, burst->quiet_since) : GetCurrentTimestamp();

		surge_burst_end(burst, now);
		update_burst(&alert, burst);
	}
}

static void
take_time(void *time, const Datum *values, const bool *nulls)
{
	*(TimestampTz *) time = nulls[0] ? DT_NOEND : DatumGetTimestampTz(values[0]);
}

TimestampTz
surge_history_oldest_end(const char *monitor)
{
	SurgeArguments arguments = surge_arguments_for(monitor);
	TimestampTz oldest = DT_NOEND;

	surge_sql_select("SELECT min(closed_at) FROM surge.burst_history WHERE monitor = $1",
					 &arguments, take_time, &oldest);
	return oldest;
}

void
surge_history_trim(const char *monitor, TimestampTz until)
{
	SurgeArguments arguments = surge_arguments_for(monitor);

	surge_arguments_add_time(&arguments, until);
	(void) surge_sql_change(
		"DELETE FROM surge.burst_history WHERE monitor = $1 AND closed_at <= $2", &arguments);
}
