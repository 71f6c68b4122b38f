/*
 * ordered.c
 *		Any number of rows, put in order of time within a fixed amount of memory.
 *
 * ORDER BY would not do: a time with no zone changes order where the clocks go back, and an
 * expression may fail on a row.  The server's external sort does the work here too, but on bundles
 * of rows that came together and lie close in time.  Most tables are nearly in order, so there are
 * far fewer bundles than rows.  The rows themselves are sorted a stride at a time, as they are
 *taken.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/resowner.h"
#include "utils/tuplesort.h"

#include "compat.h"
#include "engine/model/label.h"
#include "read/ordered.h"

#define SORT_KB 4096
#define BUNDLE_BYTES 900 /* under the size up to which a merge recycles its tuples' memory */

typedef struct Entry
{
	SurgeRow row;
	char *labels;
} Entry;

struct SurgeOrdered
{
	MemoryContext memory;
	ResourceOwner owner; /* of the sort's files */
	int64 stride;
	bool labelled;

	/* Its tuples are a bundle's earliest time, and its rows, each followed by its labels. */
	Tuplesortstate *sort;
	TupleTableSlot *in;
	TupleTableSlot *out; /* the next bundle, or empty after the last */

	/* The bundle being made, or the labels of the rows last taken. */
	StringInfoData bytes;
	int64 earliest;
	int64 latest;

	/* Rows out of their bundles, and room for as many to be taken. */
	Entry *entries;
	SurgeRow *taken;
	size_t count;
	size_t capacity;
};

#define ST_SORT sort_entries
#define ST_ELEMENT_TYPE Entry
#define ST_COMPARE(a, b) surge_row_compare(&(a)->row, &(b)->row)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

SurgeOrdered *
surge_ordered_create(int64 stride, bool labelled)
{
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "surge ordered rows", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	SurgeOrdered *ordered = palloc(sizeof(SurgeOrdered));
	TupleDesc columns = CreateTemplateTupleDesc(2);
	AttrNumber key = 1;
	Oid less = Int8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	TupleDescInitEntry(columns, 1, "earliest", INT8OID, -1, 0);
	TupleDescInitEntry(columns, 2, "rows", BYTEAOID, -1, 0);
	*ordered = (SurgeOrdered){memory,
							  CurrentResourceOwner,
							  stride,
							  labelled,
							  .sort = tuplesort_begin_heap(columns, 1, &key, &less, &collation,
														   &nulls_first, Min(work_mem, SORT_KB),
														   NULL, TUPLESORT_NONE),
							  .in = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual),
							  .out = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple),
							  .entries = palloc(sizeof(Entry)),
							  .taken = palloc(sizeof(SurgeRow)),
							  .capacity = 1};
	initStringInfo(&ordered->bytes);
	MemoryContextSwitchTo(outer);
	return ordered;
}

void
surge_ordered_destroy(SurgeOrdered *ordered)
{
	tuplesort_end(ordered->sort);
	MemoryContextDelete(ordered->memory);
}

static void
close_bundle(SurgeOrdered *ordered)
{
	ResourceOwner current = CurrentResourceOwner;
	TupleTableSlot *slot = ExecClearTuple(ordered->in);

	SET_VARSIZE(ordered->bytes.data, ordered->bytes.len);
	slot->tts_values[0] = Int64GetDatum(ordered->earliest);
	slot->tts_values[1] = PointerGetDatum(ordered->bytes.data);
	slot->tts_isnull[0] = slot->tts_isnull[1] = false;
	CurrentResourceOwner = ordered->owner;
	tuplesort_puttupleslot(ordered->sort, ExecStoreVirtualTuple(slot));
	CurrentResourceOwner = current;
	resetStringInfo(&ordered->bytes);
}

void
surge_ordered_add(SurgeOrdered *ordered, const SurgeRow *row, const char *labels)
{
	StringInfo bytes = &ordered->bytes;

	if (bytes->len > 0 &&
		(bytes->len > BUNDLE_BYTES || row->ts > ordered->earliest + ordered->stride ||
		 row->ts < ordered->latest - ordered->stride))
		close_bundle(ordered);
	if (bytes->len == 0)
	{
		appendStringInfoSpaces(bytes, VARHDRSZ);
		ordered->earliest = ordered->latest = row->ts;
	}
	ordered->earliest = Min(ordered->earliest, row->ts);
	ordered->latest = Max(ordered->latest, row->ts);
	appendBinaryStringInfoNT(bytes, (const char *) row, sizeof(SurgeRow));
	if (ordered->labelled)
		appendBinaryStringInfoNT(bytes, labels, (int) surge_labels_size(labels));
}

void
surge_ordered_clear(SurgeOrdered *ordered)
{
	tuplesort_reset(ordered->sort);
	resetStringInfo(&ordered->bytes);
}

static void
fetch_bundle(SurgeOrdered *ordered)
{
	if (tuplesort_gettupleslot(ordered->sort, true, false, ordered->out, NULL))
		slot_getallattrs(ordered->out);
}

void
surge_ordered_finish(SurgeOrdered *ordered)
{
	if (ordered->bytes.len > 0)
		close_bundle(ordered);
	tuplesort_performsort(ordered->sort);
	fetch_bundle(ordered);
}

static bool
has_bundle_by(const SurgeOrdered *ordered, int64 time)
{
	return !TTS_EMPTY(ordered->out) && DatumGetInt64(ordered->out->tts_values[0]) <= time;
}

static void
add_entry(SurgeOrdered *ordered, const SurgeRow *row, const char *labels, size_t size)
{
	if (ordered->count == ordered->capacity)
	{
		ordered->capacity *= 2;
		ordered->entries = repalloc_huge(ordered->entries, ordered->capacity * sizeof(Entry));
		ordered->taken = repalloc_huge(ordered->taken, ordered->capacity * sizeof(SurgeRow));
	}
	ordered->entries[ordered->count++] = (Entry){
		*row, size > 0 ? memcpy(MemoryContextAlloc(ordered->memory, size), labels, size) : NULL};
}

static void
open_bundle(SurgeOrdered *ordered, int64 after)
{
	const char *bundle = DatumGetPointer(ordered->out->tts_values[1]);
	const char *next = VARDATA_ANY(bundle);
	const char *end = next + VARSIZE_ANY_EXHDR(bundle);

	CHECK_FOR_INTERRUPTS();
	while (next < end)
	{
		const char *labels = next + sizeof(SurgeRow);
		size_t size = ordered->labelled ? surge_labels_size(labels) : 0;
		SurgeRow row;

		memcpy(&row, next, sizeof(row));
		if (row.ts > after)
			add_entry(ordered, &row, labels, size);
		next = labels + size;
	}
	fetch_bundle(ordered);
}

int64
surge_ordered_peek(SurgeOrdered *ordered, int64 after)
{
	int64 first = PG_INT64_MAX;

	for (size_t seen = 0;; open_bundle(ordered, after))
	{
		for (; seen < ordered->count; seen++)
		{
			if (ordered->entries[seen].row.ts > after)
				first = Min(first, ordered->entries[seen].row.ts);
		}
		if (!has_bundle_by(ordered, first))
			return first;
	}
}

SurgeRows
surge_ordered_take(SurgeOrdered *ordered, int64 after, int64 until)
{
	size_t count = 0;
	size_t done;

	while (has_bundle_by(ordered, until))
		open_bundle(ordered, after);
	sort_entries(ordered->entries, ordered->count);

	resetStringInfo(&ordered->bytes);
	for (done = 0; done < ordered->count && ordered->entries[done].row.ts <= until; done++)
	{
		const Entry *entry = &ordered->entries[done];

		if (entry->row.ts > after)
			ordered->taken[count++] = entry->row;
		if (entry->row.ts > after && entry->labels != NULL)
			appendBinaryStringInfoNT(&ordered->bytes, entry->labels,
									 (int) surge_labels_size(entry->labels));
		if (entry->labels != NULL)
			pfree(entry->labels);
	}
	ordered->count -= done;
	memmove(ordered->entries, ordered->entries + done, ordered->count * sizeof(Entry));
	return (SurgeRows){ordered->taken, count,
					   .labels = ordered->labelled ? ordered->bytes.data : NULL};
}
