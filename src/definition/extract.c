/*
 * extract.c
 *		Following an extractor for one table row.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "common/guard.h"
#include "definition/expression.h"
#include "definition/extract.h"
#include "definition/zone.h"
#include "engine/model/area.h"

typedef struct Job
{
	SurgeExtractor *extractor;
	const Datum *values;
	const bool *nulls;
	SurgeExtract result;
} Job;

int64
surge_extract_time(const SurgeExtractor *extractor, Datum value)
{
	if (extractor->zone == NULL)
		return DatumGetTimestampTz(value);
	return surge_zone_instant(value, extractor->fields[SURGE_FIELD_TS].type, extractor->zone);
}

/* False if the field is NULL. */
static inline bool
evaluate(const Job *job, SurgeField field, Datum *value)
{
	const SurgeFieldReader *reader = &job->extractor->fields[field];
	ExprState *state = reader->state;
	TupleTableSlot *slot;
	bool isnull;

	if (state == NULL)
	{
		*value = job->values[reader->column];
		return !job->nulls[reader->column];
	}

	slot = job->extractor->context->ecxt_scantuple;
	ExecClearTuple(slot);
	memcpy(slot->tts_values, job->values, job->extractor->columns->natts * sizeof(Datum));
	memcpy(slot->tts_isnull, job->nulls, job->extractor->columns->natts * sizeof(bool));
	ExecStoreVirtualTuple(slot);
	if (reader->starts_afresh)
		state = ExecInitExpr(state->expr, NULL);
	*value = ExecEvalExpr(state, job->extractor->context, &isnull);
	return !isnull;
}

static inline bool
has(const Job *job, SurgeField field)
{
	return OidIsValid(job->extractor->fields[field].type);
}

/* False if the field is NULL. */
static inline bool
evaluate_number(const Job *job, SurgeField field, double *number)
{
	Datum value;

	if (!evaluate(job, field, &value))
		return false;
	switch (job->extractor->fields[field].type)
	{
		case FLOAT8OID:
			*number = DatumGetFloat8(value);
			break;
		case FLOAT4OID:
			*number = DatumGetFloat4(value);
			break;
		case INT2OID:
			*number = DatumGetInt16(value);
			break;
		case INT4OID:
			*number = DatumGetInt32(value);
			break;
		case INT8OID:
			*number = (double) DatumGetInt64(value);
			break;
		default:
			*number = DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, value));
	}
	return true;
}

static inline SurgeSkip
read_place(const Job *job, SurgeRow *row)
{
	Datum value;

	if (!has(job, SURGE_FIELD_LOCATION))
		return evaluate_number(job, SURGE_FIELD_X, &row->x) &&
					   evaluate_number(job, SURGE_FIELD_Y, &row->y)
				   ? SURGE_USABLE
				   : SURGE_SKIP_NULL;
	if (!evaluate(job, SURGE_FIELD_LOCATION, &value))
		return SURGE_SKIP_NULL;
	return surge_locator_read(job->extractor->locator, value, row);
}

static inline SurgeSkip
read_row(const Job *job, SurgeRow *row)
{
	Datum value;
	SurgeSkip skip;

	if (!evaluate(job, SURGE_FIELD_TS, &value))
		return SURGE_SKIP_NULL;
	row->ts = surge_extract_time(job->extractor, value);
	row->weight = 1;
	if (has(job, SURGE_FIELD_WEIGHT) && !evaluate_number(job, SURGE_FIELD_WEIGHT, &row->weight))
		return SURGE_SKIP_NULL;
	skip = read_place(job, row);
	return skip != SURGE_USABLE ? skip : surge_row_check(row, job->extractor->spec.size.unit);
}

static NullableDatum
evaluate_label(const Job *job, SurgeField field)
{
	NullableDatum label = {0};

	label.isnull = !has(job, field) || !evaluate(job, field, &label.value);
	return label;
}

static void
read_labels(Job *job)
{
	NullableDatum entity = evaluate_label(job, SURGE_FIELD_ENTITY);
	NullableDatum per = evaluate_label(job, SURGE_FIELD_PER);
	SurgeExtract *result = &job->result;

	result->skip = surge_labels_pack(job->extractor->packer, entity, per, &result->labels);
	result->wanted = result->skip != SURGE_USABLE || result->labels != NULL;
}

static void
follow(Job *job)
{
	const SurgeSpec *spec = &job->extractor->spec;
	SurgeExtract *result = &job->result;
	MemoryContext outer;
	Datum passes;

	ResetExprContext(job->extractor->context);
	outer = MemoryContextSwitchTo(job->extractor->context->ecxt_per_tuple_memory);

	/* The filter goes first, so that it can keep bad input away from the other expressions. */
	result->wanted = !has(job, SURGE_FIELD_FILTER) ||
					 (evaluate(job, SURGE_FIELD_FILTER, &passes) && DatumGetBool(passes));
	if (result->wanted)
	{
		result->skip = read_row(job, &result->row);
		if (result->skip == SURGE_USABLE && spec->area.bounded)
			result->wanted = surge_area_holds(&spec->area, spec->size.unit, &result->row);
	}
	if (result->wanted && result->skip == SURGE_USABLE && job->extractor->packer != NULL)
		read_labels(job);
	MemoryContextSwitchTo(outer);
}

/* A function falsely marked immutable can come back here, while its own values are in use. */
static void
follow_once(Job *job)
{
	if (job->extractor->running)
		ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
				errmsg("an expression of a monitor cannot use that monitor or its table"));
	job->extractor->running = true;
	PG_TRY();
	{
		follow(job);
	}
	PG_FINALLY();
	{
		job->extractor->running = false;
	}
	PG_END_TRY();
}

static void
follow_as_owner(void *argument)
{
	Job *job = argument;
	SurgeIdentity saved;

	/* Even built-in immutable functions heed some settings, as a cast of a float to text does. */
	if (!job->extractor->runs_user_code && surge_expression_settings_are_fixed())
	{
		follow(job);
		return;
	}
	saved = surge_expression_assume_in(job->extractor->owner, job->extractor->function_time_zone);
	follow_once(job);
	surge_identity_restore(&saved);
}

SurgeExtract
surge_extract_unguarded(SurgeExtractor *extractor, const Datum *values, const bool *nulls)
{
	Job job = {extractor, values, nulls};

	if (extractor->runs_user_code)
		follow_once(&job);
	else
		follow(&job);
	return job.result;
}

SurgeExtract
surge_extract(SurgeExtractor *extractor, const Datum *values, const bool *nulls)
{
	Job job = {extractor, values, nulls};
	MemoryContext outer;
	bool failed;

	if (!extractor->can_fail)
		return surge_extract_unguarded(extractor, values, nulls);

	/* FreeErrorData() would not free all of an error. */
	outer = MemoryContextSwitchTo(extractor->error_memory);
	failed = surge_guard(follow_as_owner, &job) != NULL;
	MemoryContextSwitchTo(outer);
	if (!failed)
		return job.result;
	MemoryContextReset(extractor->error_memory);
	return (SurgeExtract){.wanted = true, .skip = SURGE_SKIP_EXPRESSION_ERROR};
}
