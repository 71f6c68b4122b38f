/*
 * collect.c
 *		Gathering rows into a surge.points value: the surge.collect aggregates.
 *
 * Rows wait in a small array until they fill a block, and are then packed.  Making a value leaves
 * the state as it was, which a window function needs.  The value also serves as the state's
 * serialized form between parallel workers.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "nodes/execnodes.h"
#include "utils/timestamp.h"

#include "api/values/points.h"
#include "common/local.h"
#include "compat.h"
#include "engine/model/work.h"

/* A query may have a great many small groups, so a state starts small. */
#define FIRST_CAPACITY 8

/*
 * From so many bytes on, blocks are kept in stretches of memory that can have huge pages.  Those
 * leave megabytes unused, which is too much for each of many groups.
 */
#define MANY_BYTES ((size_t) 1 << 20)

typedef struct Collection
{
	MemoryContext context;
	SurgePointsHeader header; /* counts packed and loose rows */
	List *blocks;			  /* of bytea, each one full block */
	size_t packed;			  /* their bytes */
	char *spare;			  /* room for more of them, once there are many */
	size_t nspare;
	bool among_many; /* it is one group of a hash table */
	SurgeRow *loose;
	size_t nloose;
	size_t capacity;
	Datum serialized; /* in place of all that, in a state that is about to be combined */
} Collection;

PG_FUNCTION_INFO_V1(surge_collect_row);
PG_FUNCTION_INFO_V1(surge_collect_points);
PG_FUNCTION_INFO_V1(surge_collect_combine);
PG_FUNCTION_INFO_V1(surge_collect_deserialize);
PG_FUNCTION_INFO_V1(surge_collect_final);

static Collection *
collection_create(MemoryContext context)
{
	Collection *collection = MemoryContextAllocZero(context, sizeof(Collection));

	collection->context = context;
	collection->capacity = FIRST_CAPACITY;
	collection->loose = MemoryContextAlloc(context, FIRST_CAPACITY * sizeof(SurgeRow));
	return collection;
}

static inline void
count_rows(Collection *collection, size_t nrows)
{
	if (nrows > SURGE_POINTS_MAX_ROWS - collection->header.nrows)
		ereport(
			ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			errmsg("too many rows for one surge.points value"),
			errdetail("A value holds at most %d rows.", SURGE_POINTS_MAX_ROWS),
			errhint(
				"Collect only the rows that the windows cover, or split them by time or place with GROUP BY."));
	collection->header.nrows += nrows;
}

static void
count_skipped(Collection *collection, int reason, int64 count)
{
	int64 *total = &collection->header.skipped[reason];

	*total = Min(*total + count, SURGE_POINTS_MAX_SKIPPED);
}

static void
add_header(Collection *collection, const SurgePointsHeader *header)
{
	count_rows(collection, header->nrows);
	for (int reason = SURGE_SKIP_NULL; reason < SURGE_SKIP_KINDS; reason++)
		count_skipped(collection, reason, header->skipped[reason]);
}

static bytea *
allocate_block(Collection *collection, size_t size)
{
	size = MAXALIGN(size);
	collection->packed += size;
	if (collection->packed < MANY_BYTES || collection->among_many)
		return MemoryContextAlloc(collection->context, size);
	if (collection->nspare < size)
	{
		SurgeHost host = surge_local_host(collection->context);
		SurgeBuffer stretch = {0};

		surge_local_check(surge_buffer_grow(&host, &stretch, collection->packed) ? SURGE_OK
																				 : SURGE_NO_MEMORY);
		collection->spare = stretch.data;
		collection->nspare = stretch.size;
	}
	collection->nspare -= size;
	collection->spare += size;
	return (bytea *) (collection->spare - size);
}

/* One growing buffer would be copied into fresh memory again and again. */
static void
keep_block(Collection *collection, const void *bytes, size_t size)
{
	MemoryContext caller = MemoryContextSwitchTo(collection->context);
	bytea *block = allocate_block(collection, VARHDRSZ + size);

	SET_VARSIZE(block, VARHDRSZ + size);
	memcpy(VARDATA(block), bytes, size);
	collection->blocks = lappend(collection->blocks, block);
	MemoryContextSwitchTo(caller);
}

static void
make_room(Collection *collection)
{
	uint8 bytes[SURGE_BLOCK_BYTES(SURGE_BLOCK_ROWS)];

	if (collection->capacity < SURGE_BLOCK_ROWS)
	{
		collection->capacity = Min(2 * collection->capacity, SURGE_BLOCK_ROWS);
		collection->loose = repalloc(collection->loose, collection->capacity * sizeof(SurgeRow));
		return;
	}

	CHECK_FOR_INTERRUPTS();
	keep_block(collection, bytes,
			   surge_points_write_block(collection->loose, collection->nloose, bytes));
	collection->nloose = 0;
}

/* Keep the row in the first free place, of which there is always one.  The caller counts it. */
static inline void
keep_row(Collection *collection)
{
	if (++collection->nloose == collection->capacity)
		make_room(collection);
}

static void
add_rows(Collection *collection, const SurgeRow *rows, size_t nrows)
{
	for (size_t i = 0; i < nrows; i++)
	{
		collection->loose[collection->nloose] = rows[i];
		keep_row(collection);
	}
}

static void
add_value(Collection *collection, Datum value)
{
	SurgePointsReader reader = surge_points_reader(value);
	SurgePointsBlock block;
	SurgeRow rows[SURGE_BLOCK_ROWS];

	add_header(collection, &reader.header);
	while (surge_points_next(&reader, &block))
	{
		CHECK_FOR_INTERRUPTS();
		if (block.nrows == SURGE_BLOCK_ROWS)
			keep_block(collection, block.bytes, block.size);
		else
		{
			/* Left as they are, the blocks of many small values would be mostly overhead. */
			surge_points_unpack(&block, rows);
			add_rows(collection, rows, block.nrows);
		}
	}
}

static Datum
collection_value(const Collection *collection)
{
	return surge_points_assemble(&collection->header, collection->blocks, collection->loose,
								 collection->nloose);
}

Datum
surge_points_make(const SurgeRows *rows)
{
	Collection *collection = collection_create(CurrentMemoryContext);
	SurgePointsHeader header = {.nrows = rows->count};

	memcpy(header.skipped, rows->skipped, sizeof(header.skipped));
	add_header(collection, &header);
	add_rows(collection, rows->rows, rows->count);
	return collection_value(collection);
}

/* The state in the first argument, made on the first call for a group. */
static inline Collection *
aggregate_state(FunctionCallInfo fcinfo)
{
	MemoryContext context;
	Collection *collection;

	if (!PG_ARGISNULL(0))
		return (Collection *) PG_GETARG_POINTER(0);
	if (!AggCheckCallContext(fcinfo, &context))
		elog(ERROR, "a support function of surge.collect was called outside an aggregate");
	collection = collection_create(context);
	collection->among_many =
		IsA(fcinfo->context, AggState) && ((AggState *) fcinfo->context)->num_hashes > 0;
	return collection;
}

static inline SurgeSkip
read_row(FunctionCallInfo fcinfo, SurgeRow *row)
{
	bool weighted = PG_NARGS() > 4;

	if (PG_ARGISNULL(1) || PG_ARGISNULL(2) || PG_ARGISNULL(3) || (weighted && PG_ARGISNULL(4)))
		return SURGE_SKIP_NULL;
	row->ts = PG_GETARG_TIMESTAMPTZ(1);
	row->x = PG_GETARG_FLOAT8(2);
	row->y = PG_GETARG_FLOAT8(3);
	row->weight = weighted ? PG_GETARG_FLOAT8(4) : 1;

	/* Nearly every row passes this, and needs no call.  NaN fails it. */
	if (likely(fabs(row->x) <= SURGE_MAX_COORDINATE && fabs(row->y) <= SURGE_MAX_COORDINATE &&
			   row->weight >= 0 && row->weight <= SURGE_MAX_WEIGHT && row->ts >= -SURGE_MAX_TIME &&
			   row->ts <= SURGE_MAX_TIME))
		return SURGE_USABLE;

	/* Whether the rows lie on Earth is known only once a size is given. */
	return surge_row_check(row, SURGE_PLANE);
}

Datum
surge_collect_row(PG_FUNCTION_ARGS)
{
	Collection *collection = aggregate_state(fcinfo);
	SurgeSkip reason = read_row(fcinfo, &collection->loose[collection->nloose]);

	if (reason == SURGE_USABLE)
	{
		count_rows(collection, 1);
		keep_row(collection);
	}
	else
		count_skipped(collection, reason, 1);
	PG_RETURN_POINTER(collection);
}

/* The result of a call whose second argument is NULL: the state as it was, if there is one. */
static Datum
state_unchanged(FunctionCallInfo fcinfo)
{
	fcinfo->isnull = PG_ARGISNULL(0);
	return PG_GETARG_DATUM(0);
}

Datum
surge_collect_points(PG_FUNCTION_ARGS)
{
	Collection *collection;

	if (PG_ARGISNULL(1))
		return state_unchanged(fcinfo);
	collection = aggregate_state(fcinfo);
	add_value(collection, PG_GETARG_DATUM(1));
	PG_RETURN_POINTER(collection);
}

Datum
surge_collect_combine(PG_FUNCTION_ARGS)
{
	Collection *collection;
	const Collection *other;

	if (PG_ARGISNULL(1))
		return state_unchanged(fcinfo);
	collection = aggregate_state(fcinfo);
	other = (const Collection *) PG_GETARG_POINTER(1);

	add_value(collection, other->serialized != 0 ? other->serialized : collection_value(other));
	PG_RETURN_POINTER(collection);
}

/* The result goes straight to the combine function, so the rows need not be copied yet. */
Datum
surge_collect_deserialize(PG_FUNCTION_ARGS)
{
	Collection *collection = palloc0(sizeof(Collection));

	collection->serialized = PG_GETARG_DATUM(0);
	PG_RETURN_POINTER(collection);
}

/* Also the serialization function. */
Datum
surge_collect_final(PG_FUNCTION_ARGS)
{
	return collection_value((const Collection *) PG_GETARG_POINTER(0));
}
