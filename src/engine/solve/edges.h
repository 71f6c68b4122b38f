/*
 * edges.h
 *		The positions at which boxes gain or lose an item, and putting them in order.
 */
#ifndef SURGE_EDGES_H
#define SURGE_EDGES_H

#include "engine/solve/job.h"

typedef struct SurgeEdge
{
	int64_t position;
	union
	{
		size_t item;
		int64_t weight; /* in a flat range, which needs nothing else of the item */
	};
} SurgeEdge;

/* "spare" has room for as many.  False if the work must stop. */
extern bool surge_edges_sort(SurgeJob *job, SurgeEdge *edges, size_t count, SurgeEdge *spare);

#endif /* SURGE_EDGES_H */
