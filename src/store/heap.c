/*
 * heap.c
 *		Allocating blocks from a set of segments.
 *
 * The server's own allocator, DSA, does not suit a store.  It makes and frees segments unseen, so
 * they cannot be held to a budget; it takes a megabyte for the smallest monitor; and its size
 * classes and doubling segments take half as much again as the blocks need.
 *
 * This is a good-fit heap with boundary tags.  A chunk is a word of size and flags, and then the
 * block.  A free chunk has the links of its bin's list after that word and its size at its end, and
 * is merged with free neighbours at once.  A segment ends in a word that stands for a chunk in use.
 * The lock of the segment table guards all of it, and is not held while a segment is being made.
 */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "store/heap.h"
#include "store/root.h"

#define WORD sizeof(uint64)
#define GRAIN 16 /* blocks are aligned to this, and chunks are multiples of it */
#define SMALLEST_CHUNK (sizeof(Chunk) + WORD)

#define IS_FREE 1
#define FOLLOWS_FREE 2

/* Each power of two has this many bins, so small chunks have one for each size. */
#define BIN_BITS 4
#define BINS (SURGE_OFFSET_BITS << BIN_BITS)

/* How many chunks of a request's own bin are tried, before one that is sure to be large enough. */
#define TRIES 4

#define FIRST_SEGMENT ((size_t) 256 * 1024)
#define SMALLEST_STEP ((size_t) 1024 * 1024)

typedef struct Chunk
{
	uint64 tag;
	SurgeHandle next; /* these two only while it is free */
	SurgeHandle previous;
} Chunk;

/* The start of segment 0. */
typedef struct Heap
{
	SurgeSegmentTable table;
	uint64 filled[BINS / 64]; /* a bit for each bin that has a chunk */
	SurgeHandle bins[BINS];
} Heap;

static inline Heap *
heap_of(const SurgeSegments *set)
{
	return (Heap *) set->table;
}

static inline Chunk *
chunk_at(const SurgeSegments *set, SurgeHandle chunk)
{
	return surge_segments_mapped(set, chunk);
}

static inline size_t
size_of(const Chunk *chunk)
{
	return chunk->tag & ~(uint64) (GRAIN - 1);
}

static inline int
bin_of(size_t size)
{
	int power = pg_leftmost_one_pos64(size);

	return (power << BIN_BITS) + (int) ((size >> (power - BIN_BITS)) & ((1 << BIN_BITS) - 1));
}

/* Make a free chunk of space whose neighbours are both in use. */
static void
put(const SurgeSegments *set, SurgeHandle handle, size_t size)
{
	Heap *heap = heap_of(set);
	int bin = bin_of(size);

	*chunk_at(set, handle) = (Chunk){size | IS_FREE, heap->bins[bin], 0};
	*(uint64 *) surge_segments_mapped(set, handle + size - WORD) = size;
	chunk_at(set, handle + size)->tag |= FOLLOWS_FREE;
	if (heap->bins[bin] != 0)
		chunk_at(set, heap->bins[bin])->previous = handle;
	heap->bins[bin] = handle;
	heap->filled[bin / 64] |= UINT64CONST(1) << (bin % 64);
}

/* Take a free chunk off its list, and return its size. */
static size_t
unlist(const SurgeSegments *set, SurgeHandle handle)
{
	Heap *heap = heap_of(set);
	const Chunk *chunk = chunk_at(set, handle);
	int bin = bin_of(size_of(chunk));

	if (chunk->next != 0)
		chunk_at(set, chunk->next)->previous = chunk->previous;
	if (chunk->previous != 0)
		chunk_at(set, chunk->previous)->next = chunk->next;
	else if ((heap->bins[bin] = chunk->next) == 0)
		heap->filled[bin / 64] &= ~(UINT64CONST(1) << (bin % 64));
	return size_of(chunk);
}

static SurgeHandle
find_fit(const SurgeSegments *set, size_t size)
{
	const Heap *heap = heap_of(set);
	int bin = bin_of(size);
	SurgeHandle handle = heap->bins[bin];

	for (int i = 0; i < TRIES && handle != 0; i++, handle = chunk_at(set, handle)->next)
	{
		if (size_of(chunk_at(set, handle)) >= size)
			return handle;
	}
	for (bin++; bin < BINS; bin = (bin / 64 + 1) * 64)
	{
		uint64 filled = heap->filled[bin / 64] >> (bin % 64);

		if (filled != 0)
			return heap->bins[bin + pg_rightmost_one_pos64(filled)];
	}
	return 0;
}

/* A block in a chunk of this size, or 0. */
static SurgeHandle
take(const SurgeSegments *set, size_t size)
{
	SurgeHandle handle = find_fit(set, size);
	size_t found;

	if (handle == 0)
		return 0;
	found = unlist(set, handle);
	if (found - size >= SMALLEST_CHUNK)
		put(set, handle + size, found - size);
	else
	{
		size = found;
		chunk_at(set, handle + size)->tag &= ~(uint64) FOLLOWS_FREE;
	}
	chunk_at(set, handle)->tag = size;
	return handle + WORD;
}

static SurgeHandle
first_chunk(int number)
{
	return ((SurgeHandle) number << SURGE_OFFSET_BITS) + WORD +
		   (number == 0 ? TYPEALIGN(GRAIN, sizeof(Heap)) : 0);
}

static SurgeHandle
end_word(const SurgeSegments *set, int number)
{
	return ((SurgeHandle) number << SURGE_OFFSET_BITS) + set->table->list[number].size - WORD;
}

static void
open_segment(const SurgeSegments *set, int number)
{
	chunk_at(set, end_word(set, number))->tag = 0;
	put(set, first_chunk(number), end_word(set, number) - first_chunk(number));
}

bool
surge_heap_create(SurgeSegments *set, size_t limit, SurgeShortage *shortage)
{
	Heap *heap;

	if (!surge_segments_create(set, Min(FIRST_SEGMENT, limit), shortage))
		return false;
	heap = heap_of(set);
	memset(heap->filled, 0, sizeof(heap->filled));
	memset(heap->bins, 0, sizeof(heap->bins));
	open_segment(set, 0);
	return true;
}

/*
 * Small steps waste little memory and take many slots, so they grow once half the budget is gone.
 * A chunk that is larger than the step gets a segment to itself, which can then go when it does.
 */
static size_t
next_segment_size(size_t taken, size_t chunk, size_t limit)
{
	bool scarce = surge_root_slots_left() < surge_root_slot_budget() / 2;
	size_t step = scarce ? Max(taken / 2, 4 * SMALLEST_STEP) : Max(taken / 8, SMALLEST_STEP);
	size_t room = Min(limit - Min(taken, limit), UINT64CONST(1) << (SURGE_OFFSET_BITS - 1));
	size_t size = TYPEALIGN_DOWN(GRAIN, Min(Max(step, chunk + 2 * WORD), room));

	return size >= chunk + 2 * WORD ? size : 0;
}

/* Others may have made room, or used up the limit, while the segment was being made. */
static SurgeHandle
grow_and_take(SurgeSegments *set, size_t size, size_t chunk, size_t limit, SurgeShortage *shortage)
{
	dsm_segment *segment = surge_segment_create(size, shortage);
	SurgeHandle block;
	int number = -1;

	if (segment == NULL)
		return 0;
	surge_segments_lock(set, LW_EXCLUSIVE);
	*shortage = SURGE_SHORT_OF_LIMIT;
	block = take(set, chunk);
	if (block == 0 && set->table->taken + size <= limit &&
		(number = surge_segments_add(set, segment, size, shortage)) >= 0)
	{
		open_segment(set, number);
		block = take(set, chunk);
	}
	LWLockRelease(&set->table->lock);
	if (number < 0)
		dsm_detach(segment);
	return block;
}

SurgeHandle
surge_heap_allocate(SurgeSegments *set, size_t size, size_t limit, SurgeShortage *shortage)
{
	size_t chunk = Max(TYPEALIGN(GRAIN, size + WORD), SMALLEST_CHUNK);
	SurgeHandle block;
	size_t taken;

	*shortage = SURGE_SHORT_OF_LIMIT;
	if (size > limit || (uint64) chunk >> SURGE_OFFSET_BITS != 0)
		return 0;
	*shortage = SURGE_SHORT_OF_MEMORY; /* if mapping raises an error */
	surge_segments_lock(set, LW_EXCLUSIVE);
	block = take(set, chunk);
	taken = set->table->taken;
	LWLockRelease(&set->table->lock);
	if (block != 0)
		return block;

	*shortage = SURGE_SHORT_OF_LIMIT;
	size = next_segment_size(taken, chunk, limit);
	return size == 0 ? 0 : grow_and_take(set, size, chunk, limit, shortage);
}

void
surge_heap_free(SurgeSegments *set, SurgeHandle block)
{
	SurgeHandle handle = block - WORD;
	size_t size;

	surge_segments_lock(set, LW_EXCLUSIVE);
	Assert(!(chunk_at(set, handle)->tag & IS_FREE));
	size = size_of(chunk_at(set, handle));
	if (chunk_at(set, handle + size)->tag & IS_FREE)
		size += unlist(set, handle + size);
	if (chunk_at(set, handle)->tag & FOLLOWS_FREE)
	{
		handle -= *(uint64 *) surge_segments_mapped(set, handle - WORD);
		size += unlist(set, handle);
	}
	put(set, handle, size);
	LWLockRelease(&set->table->lock);
}

static bool
is_empty(const SurgeSegments *set, int number)
{
	const Chunk *chunk = chunk_at(set, first_chunk(number));

	return (chunk->tag & IS_FREE) && first_chunk(number) + size_of(chunk) == end_word(set, number);
}

/* What is kept is more than a step, so that a heap which has just grown does not shrink again. */
bool
surge_heap_trim(SurgeSegments *set, size_t needed)
{
	SurgeSegmentTable *table = set->table;
	size_t enough = needed + Max(needed / 6, SMALLEST_STEP + FIRST_SEGMENT);
	bool trimmed = false;

	surge_segments_lock(set, LW_EXCLUSIVE);
	for (int number = 1; number < table->numbers_used && table->taken > enough; number++)
	{
		if (table->list[number].handle != DSM_HANDLE_INVALID && is_empty(set, number))
		{
			(void) unlist(set, first_chunk(number));
			surge_segments_remove(set, number);
			trimmed = true;
		}
	}
	LWLockRelease(&table->lock);
	surge_segments_unmap_removed(set);
	return trimmed;
}
