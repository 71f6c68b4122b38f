/*
 * edges.c
 *		A radix sort of edges, on just the bits that differ.
 */
#include "engine/solve/edges.h"

#include <string.h>

/* With more edges than this, counting sorts faster than inserting. */
#define FEW_EDGES 40

/* So many edges are sorted within the cache. */
#define CACHED_EDGES 16384

#define DIGIT_BITS 8
#define DIGITS (1 << DIGIT_BITS)

static void
insert_edges(SurgeEdge *edges, size_t count)
{
	for (size_t next = 1; next < count; next++)
	{
		SurgeEdge edge = edges[next];
		SurgeEdge *hole = &edges[next];

		for (; hole > edges && hole[-1].position > edge.position; hole--)
			*hole = hole[-1];
		*hole = edge;
	}
}

static void
sort_by_digit(const SurgeEdge *from, SurgeEdge *to, size_t count, int shift)
{
	uint32_t starts[DIGITS] = {0};
	uint32_t total = 0;

	for (size_t i = 0; i < count; i++)
		starts[(from[i].position >> shift) % DIGITS]++;
	for (int digit = 0; digit < DIGITS; digit++)
	{
		total += starts[digit];
		starts[digit] = total - starts[digit];
	}
	for (size_t i = 0; i < count; i++)
		to[starts[(from[i].position >> shift) % DIGITS]++] = from[i];
}

/* Split by the highest digit and sort each share, so that only one pass leaves the cache. */
static bool
sort_in_shares(SurgeJob *job, SurgeEdge *edges, size_t count, SurgeEdge *spare, int shift)
{
	size_t end;

	sort_by_digit(edges, spare, count, shift);
	for (size_t first = 0; first < count; first = end)
	{
		int64_t digits = spare[first].position >> shift;

		for (end = first; end < count && spare[end].position >> shift == digits; end++)
			edges[end] = spare[end];
		if (!surge_edges_sort(job, edges + first, end - first, spare))
			return false;
	}
	return true;
}

bool
surge_edges_sort(SurgeJob *job, SurgeEdge *edges, size_t count, SurgeEdge *spare)
{
	SurgeEdge *from = edges;
	uint64_t differing = 0;

	if (count <= FEW_EDGES)
	{
		insert_edges(edges, count);
		return true;
	}
	for (size_t i = 1; i < count; i++)
		differing |= (uint64_t) (edges[i].position ^ edges[0].position);
	if (count > CACHED_EDGES && differing >= DIGITS)
		return sort_in_shares(job, edges, count, spare,
							  64 - __builtin_clzll(differing) - DIGIT_BITS);
	while (differing != 0)
	{
		int shift = __builtin_ctzll(differing);
		SurgeEdge *to = from == edges ? spare : edges;

		if (!surge_job_tick(job, count))
			return false;
		sort_by_digit(from, to, count, shift);
		differing &= ~((uint64_t) (DIGITS - 1) << shift);
		from = to;
	}
	if (from != edges)
		memcpy(edges, from, count * sizeof(SurgeEdge));
	return true;
}
