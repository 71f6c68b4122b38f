/*
 * top.c
 *		surge.top, surge.top_per and surge.snapshot.
 */
#include "postgres.h"

#include "funcapi.h"
#include "miscadmin.h"
#include "utils/timestamp.h"

#include "api/arguments.h"
#include "api/values/points.h"
#include "api/values/region.h"
#include "common/labels.h"
#include "read/read.h"
#include "read/read_keys.h"
#include "shards/distributed.h"

PG_FUNCTION_INFO_V1(surge_top);
PG_FUNCTION_INFO_V1(surge_top_per);
PG_FUNCTION_INFO_V1(surge_snapshot);
PG_FUNCTION_INFO_V1(surge_snapshot_of_key);

/* The arguments that surge.top and surge.top_per share. */
typedef struct Call
{
	SurgeMonitor *monitor;
	int k;
	const SurgeArea *area;
	const int64 *at;
} Call;

typedef struct NamedAnswer
{
	const char *key;
	const SurgeAnswer *answer;
} NamedAnswer;

static const int64 *
read_time(FunctionCallInfo fcinfo, int argument)
{
	int64 *at;

	if (!surge_is_given(fcinfo, argument))
		return NULL;
	at = palloc(sizeof(int64));
	*at = surge_settings_time(PG_GETARG_TIMESTAMPTZ(argument), "at");
	return at;
}

/* Both begin with the monitor and k, and end with the area and the time. */
static Call
read_call(FunctionCallInfo fcinfo)
{
	const char *name = surge_required_text(fcinfo, 0, "monitor");
	int area_argument = PG_NARGS() - 2;
	Call call = {.at = read_time(fcinfo, area_argument + 1)};

	if (!PG_ARGISNULL(1))
		surge_settings_check_k(PG_GETARG_INT32(1));
	call.monitor = surge_read_open(name);
	call.k = PG_ARGISNULL(1) ? call.monitor->definition.k : PG_GETARG_INT32(1);
	if (!PG_ARGISNULL(area_argument))
	{
		SurgeArea *area = palloc(sizeof(SurgeArea));

		*area = surge_settings_area(PG_GETARG_BOX_P(area_argument),
									surge_monitor_extractor(call.monitor)->spec.size.unit);
		call.area = area;
	}
	return call;
}

Datum
surge_top(PG_FUNCTION_ARGS)
{
	Call call = read_call(fcinfo);
	SurgeAnswer answer;

	surge_read_refuse_keys(call.monitor, "surge.top_per()");
	if (surge_shards_serve(call.monitor))
		answer = surge_shards_top(call.monitor, call.k, call.area, call.at, NULL);
	else
		answer = surge_read_top(call.monitor, NULL, call.k, call.area, call.at);
	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	surge_region_emit(fcinfo, &answer);
	return (Datum) 0;
}

/* By their bytes, with the NULL key last. */
static int
compare_keys(const void *left, const void *right)
{
	const char *a = ((const NamedAnswer *) left)->key;
	const char *b = ((const NamedAnswer *) right)->key;

	CHECK_FOR_INTERRUPTS();
	return a == NULL || b == NULL ? (a == NULL) - (b == NULL) : strcmp(a, b);
}

static void
emit_each(FunctionCallInfo fcinfo, const SurgeLabelType *type, const List *answers)
{
	NamedAnswer *named = palloc(list_length(answers) * sizeof(NamedAnswer));
	SurgeLabel *keys = palloc(list_length(answers) * sizeof(SurgeLabel));
	int count = 0;
	char **texts;
	ListCell *cell;

	foreach(cell, answers)
	{
		const SurgeKeyAnswer *each = lfirst(cell);

		keys[count] = each->key;
		named[count].answer = &each->answer;
		count += each->answer.count > 0;
	}
	texts = surge_labels_to_text(type, keys, count);
	for (int i = 0; i < count; i++)
		named[i].key = texts[i];
	qsort(named, count, sizeof(NamedAnswer), compare_keys);
	for (int i = 0; i < count; i++)
		surge_region_emit_keyed(fcinfo, named[i].key, named[i].answer);
}

Datum
surge_top_per(PG_FUNCTION_ARGS)
{
	Call call = read_call(fcinfo);
	const char *text = surge_optional_text(fcinfo, 2);
	SurgeLabelType type;
	SurgeKeyAnswer one;
	List *answers;

	surge_read_require_keys(call.monitor, "surge.top()");
	type = surge_monitor_extractor(call.monitor)->labelling.key;
	if (text == NULL)
		answers = surge_read_each(call.monitor, call.k, call.area, call.at);
	else
	{
		one.key = *surge_read_key(call.monitor, text);
		one.answer = surge_read_top(call.monitor, &one.key, call.k, call.area, call.at);
		answers = list_make1(&one);
	}
	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	emit_each(fcinfo, &type, answers);
	return (Datum) 0;
}

Datum
surge_snapshot(PG_FUNCTION_ARGS)
{
	SurgeMonitor *monitor = surge_read_open(surge_required_text(fcinfo, 0, "monitor"));
	SurgeRows rows;

	if (PG_NARGS() == 1)
		surge_read_refuse_keys(monitor, "surge.snapshot(monitor, key)");
	rows = surge_read_rows(monitor, surge_read_key(monitor, surge_optional_text(fcinfo, 1)),
						   read_time(fcinfo, 2), NULL);
	return surge_points_make(&rows);
}

/* Under a name that 0.1.0's library lacks, since that would ignore the key. */
Datum
surge_snapshot_of_key(PG_FUNCTION_ARGS)
{
	surge_require_twin(fcinfo);
	return surge_snapshot(fcinfo);
}
