/*
 * local.c
 *		Running the engine in a backend's own memory.
 *
 * An error may jump out of the engine at any allocation or check for interrupts.  That is safe
 * here, since all that the engine holds goes away with the memory context.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/local.h"
#include "engine/model/work.h"
#include "engine/solve/solve.h"

static void *
allocate_local(void *context, size_t size)
{
	return MemoryContextAllocHuge(context, size);
}

static void
release_local(void *context, void *block)
{
	if (block != NULL)
		pfree(block);
}

/* No other process shares these blocks, so an address can serve as a handle. */
static SurgeHandle
allocate(void *context, size_t size)
{
	return PointerGetDatum(allocate_local(context, size));
}

static void
release(void *context, SurgeHandle block, size_t size)
{
	release_local(context, DatumGetPointer((Datum) block));
}

static bool
interrupted(void *context)
{
	CHECK_FOR_INTERRUPTS();
	return false;
}

SurgeHost
surge_local_host(MemoryContext context)
{
	return (SurgeHost){.context = context,
					   .allocate = allocate,
					   .release = release,
					   SURGE_HANDLES_ARE_ADDRESSES,
					   .allocate_local = allocate_local,
					   .release_local = release_local,
					   .interrupted = interrupted};
}

void *
surge_local_allocate(MemoryContext context, size_t size)
{
	void *block = MemoryContextAllocHuge(context, size);

	surge_advise_huge_pages(block, size);
	return block;
}

void
surge_local_check(SurgeStatus status)
{
	/* The host refuses nothing, so this is the engine running out of indexes. */
	if (status == SURGE_NO_MEMORY)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("too many rows for one search"),
				errhint("Use shorter windows or a smaller area."));
	if (status != SURGE_OK)
		elog(ERROR, "unexpected engine status %d", (int) status);
}

int
surge_local_srid(const SurgeSpec *spec)
{
	return spec->size.unit == SURGE_PLANE ? 0 : SURGE_EARTH_SRID;
}

SurgeAnswer
surge_local_solve(const SurgeSpec *spec, const SurgeRows *rows, int64 at, int k)
{
	SurgeAnswer none = {.as_of = at, .srid = surge_local_srid(spec)};

	return surge_local_continue(spec, rows, &none, k);
}

SurgeAnswer
surge_local_continue(const SurgeSpec *spec, const SurgeRows *rows, const SurgeAnswer *first, int k)
{
	SurgeHost host = surge_local_host(CurrentMemoryContext);
	SurgeAnswer answer = *first;

	answer.count = Min(first->count, k);
	answer.regions = palloc(k * sizeof(SurgeRegion));
	for (int i = 0; i < answer.count; i++)
		answer.regions[i] = first->regions[i];
	surge_local_check(surge_solve_rest(&host, spec, rows->rows, rows->count, answer.as_of, k,
									   answer.regions, &answer.count));
	return answer;
}
