/*
 * ordered.h
 *		Any number of rows, put in order of time within a fixed amount of memory.
 */
#ifndef SURGE_ORDERED_H
#define SURGE_ORDERED_H

#include "common/local.h"

typedef struct SurgeOrdered SurgeOrdered;

/* A total order, so that the engine breaks ties alike however the rows were stored. */
static inline int
surge_row_compare(const SurgeRow *a, const SurgeRow *b)
{
	if (a->ts != b->ts)
		return a->ts < b->ts ? -1 : 1;
	if (a->x != b->x)
		return a->x < b->x ? -1 : 1;
	if (a->y != b->y)
		return a->y < b->y ? -1 : 1;
	return (a->weight > b->weight) - (a->weight < b->weight);
}

/* "stride" is about how much time will be taken at once.  Subtransactions may add rows. */
extern SurgeOrdered *surge_ordered_create(int64 stride, bool labelled);
extern void surge_ordered_destroy(SurgeOrdered *ordered);

extern void surge_ordered_add(SurgeOrdered *ordered, const SurgeRow *row, const char *labels);

/* Forget the rows so far. */
extern void surge_ordered_clear(SurgeOrdered *ordered);

/* The adding is over. */
extern void surge_ordered_finish(SurgeOrdered *ordered);

/* Both pass over the rows up to "after" for good.  This gives the next time, or PG_INT64_MAX. */
extern int64 surge_ordered_peek(SurgeOrdered *ordered, int64 after);

/* The next rows up to "until", in that order.  They last until the next call. */
extern SurgeRows surge_ordered_take(SurgeOrdered *ordered, int64 after, int64 until);

#endif /* SURGE_ORDERED_H */
