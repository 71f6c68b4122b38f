/*
 * ordered.c
 *		Any number of rows, put in order of time within a fixed amount of memory.
 *
 * ORDER BY would not do: a time with no zone changes order where the clocks go back, and an
 * expression may fail on a row.  The server's external sort does the work here too, but on bundles
 * of rows that lie close in time, cut from batches that are sorted in memory.  There are far fewer
 * bundles than rows.  Those that overlap are merged a stride at a time, as the rows are taken.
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
#define BATCH_BYTES ((size_t) 1 << 20)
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

	/* Rows not yet in a bundle or else out of it again, and room for as many to be taken. */
	Entry *entries;
	SurgeRow *taken;
	size_t count;
	size_t capacity;
	size_t batch_bytes;
};

#define ST_SORT sort_entries
#define ST_ELEMENT_TYPE Entry
#define ST_COMPARE(a, b) surge_row_compare(&(a)->row, &(b)->row)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

#define ST_SORT sort_by_time
#define ST_ELEMENT_TYPE Entry
#define ST_COMPARE(a, b) (((a)->row.ts > (b)->row.ts) - ((a)->row.ts < (b)->row.ts))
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
put_bundle(SurgeOrdered *ordered, int64 earliest)
{
	ResourceOwner current = CurrentResourceOwner;
	TupleTableSlot *slot = ExecClearTuple(ordered->in);

	SET_VARSIZE(ordered->bytes.data, ordered->bytes.len);
	slot->tts_values[0] = Int64GetDatum(earliest);
	slot->tts_values[1] = PointerGetDatum(ordered->bytes.data);
	slot->tts_isnull[0] = slot->tts_isnull[1] = false;
	CurrentResourceOwner = ordered->owner;
	tuplesort_puttupleslot(ordered->sort, ExecStoreVirtualTuple(slot));
	CurrentResourceOwner = current;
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
append_labels(SurgeOrdered *ordered, const Entry *entry)
{
	if (entry->labels != NULL)
		appendBinaryStringInfoNT(&ordered->bytes, entry->labels,
								 (int) surge_labels_size(entry->labels));
}

static void
drop_entries(SurgeOrdered *ordered, size_t count)
{
	for (size_t i = 0; ordered->labelled && i < count; i++)
		pfree(ordered->entries[i].labels);
	ordered->count -= count;
	memmove(ordered->entries, ordered->entries + count, ordered->count * sizeof(Entry));
}

static void
bundle_entries(SurgeOrdered *ordered)
{
	const Entry *next = ordered->entries;
	const Entry *end = next + ordered->count;

	sort_by_time(ordered->entries, ordered->count);
	while (next < end)
	{
		int64 earliest = next->row.ts;

		resetStringInfo(&ordered->bytes);
		appendStringInfoSpaces(&ordered->bytes, VARHDRSZ);
		for (; next < end && next->row.ts <= earliest + ordered->stride &&
			   ordered->bytes.len < BUNDLE_BYTES;
			 next++)
		{
			appendBinaryStringInfoNT(&ordered->bytes, (const char *) &next->row, sizeof(SurgeRow));
			append_labels(ordered, next);
		}
		put_bundle(ordered, earliest);
	}
	drop_entries(ordered, ordered->count);
	ordered->batch_bytes = 0;
}

void
surge_ordered_add(SurgeOrdered *ordered, const SurgeRow *row, const char *labels)
{
	size_t size = ordered->labelled ? surge_labels_size(labels) : 0;

	add_entry(ordered, row, labels, size);
	ordered->batch_bytes += sizeof(SurgeRow) + size;
	if (ordered->batch_bytes >= BATCH_BYTES)
		bundle_entries(ordered);
}

void
surge_ordered_clear(SurgeOrdered *ordered)
{
	tuplesort_reset(ordered->sort);
	drop_entries(ordered, ordered->count);
	ordered->batch_bytes = 0;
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
	bundle_entries(ordered);
	tuplesort_performsort(ordered->sort);
	fetch_bundle(ordered);
}

static bool
has_bundle_by(const SurgeOrdered *ordered, int64 time)
{
	return !TTS_EMPTY(ordered->out) && DatumGetInt64(ordered->out->tts_values[0]) <= time;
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
		if (ordered->entries[done].row.ts <= after)
			continue;
		ordered->taken[count++] = ordered->entries[done].row;
		append_labels(ordered, &ordered->entries[done]);
	}
	drop_entries(ordered, done);
	return (SurgeRows){ordered->taken, count,
					   .labels = ordered->labelled ? ordered->bytes.data : NULL};
}
