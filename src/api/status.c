/*
 * status.c
 *		The function behind the changing columns of the view surge.monitors.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"
#include "utils/timestamp.h"

#include "shards/distributed.h"

PG_FUNCTION_INFO_V1(surge_standing);

enum
{
	OUT_STATE,
	OUT_REASON,
	OUT_AS_OF,
	OUT_ROWS_HELD,
	OUT_SKIPPED,
	OUT_MEMORY_BYTES,
	OUTS
};

static Datum
skipped_as_jsonb(const int64 *skipped)
{
	StringInfoData text;

	initStringInfo(&text);
	for (int reason = 0; reason < SURGE_SKIP_KINDS; reason++)
	{
		if (skipped[reason] > 0)
			appendStringInfo(&text, "%s\"%s\": " INT64_FORMAT, text.len > 0 ? ", " : "",
							 surge_skip_name(reason), skipped[reason]);
	}
	return DirectFunctionCall1(jsonb_in, CStringGetDatum(psprintf("{%s}", text.data)));
}

Datum
surge_standing(PG_FUNCTION_ARGS)
{
	SurgeMonitorStatus status;
	TupleDesc columns;
	Datum values[OUTS] = {0};
	bool nulls[OUTS] = {false};

	if (!surge_shards_status(text_to_cstring(PG_GETARG_TEXT_PP(0)), &status))
		PG_RETURN_NULL();

	values[OUT_STATE] = CStringGetTextDatum(status.state);
	if (status.reason != NULL)
		values[OUT_REASON] = CStringGetTextDatum(status.reason);
	values[OUT_AS_OF] = TimestampTzGetDatum(status.as_of);
	values[OUT_ROWS_HELD] = Int64GetDatum(status.rows_held);
	values[OUT_SKIPPED] = skipped_as_jsonb(status.skipped);
	values[OUT_MEMORY_BYTES] = Int64GetDatum(status.memory_bytes);

	nulls[OUT_REASON] = status.reason == NULL;
	nulls[OUT_AS_OF] = !status.has_time;
	nulls[OUT_ROWS_HELD] = nulls[OUT_SKIPPED] = nulls[OUT_MEMORY_BYTES] = !status.live;

	if (get_call_result_type(fcinfo, NULL, &columns) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values, nulls)));
}
