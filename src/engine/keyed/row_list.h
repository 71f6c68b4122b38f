/*
 * row_list.h
 *		Rows in the order (time, x, y, weight), packed into about a dozen bytes each.
 *
 * There is a list for each entity and for each key, so one of a few rows must be small, and one of
 * millions quick.  Adding a row that comes last touches only the last page.
 */
#ifndef SURGE_ROW_LIST_H
#define SURGE_ROW_LIST_H

#include "engine/keyed/row_packing.h"
#include "engine/model/space.h"
#include "engine/model/work.h"

/* Part of the lasting state.  Starts as zeroes. */
typedef struct SurgeRowList
{
	SurgeHandle directory; /* of the pages, once there are two */
	SurgeHandle last_page;
	uint32_t npages;
	uint32_t capacity; /* of the directory */
	size_t count : 48;
	size_t last_used : 16; /* of the last page, at the last append: a hint for prefetching */
	SurgeListRow last;
} SurgeRowList;

/* What lies on either side of a row that has been added or removed. */
typedef struct SurgeNeighbours
{
	int64_t previous_ts; /* or INT64_MIN */
	bool has_next;
	SurgeListRow next;
} SurgeNeighbours;

/* A place in a list, from which its rows are read in order.  It lasts until the list changes. */
typedef struct SurgeListReader
{
	const SurgeHost *host;
	const SurgeRowList *list;
	uint32_t page;
	int index;			   /* of the next row in that page */
	size_t offset;		   /* of its bytes */
	SurgeListRow previous; /* what they are the difference from */
} SurgeListReader;

static inline int
surge_list_compare(const SurgeListRow *a, const SurgeListRow *b)
{
	if (a->ts != b->ts)
		return a->ts < b->ts ? -1 : 1;
	if (a->x != b->x)
		return a->x < b->x ? -1 : 1;
	if (a->y != b->y)
		return a->y < b->y ? -1 : 1;
	return (a->weight > b->weight) - (a->weight < b->weight);
}

extern SurgeListRow surge_list_row_make(const SurgeSpace *space, const SurgeRow *row);

/* A row that snaps to the same spot as the one that it was made from. */
extern SurgeRow surge_list_row_restore(const SurgeSpace *space, const SurgeListRow *row);

extern SurgeStatus surge_list_add(const SurgeHost *host, SurgeRowList *list,
								  const SurgeListRow *row, SurgeNeighbours *neighbours);
extern SurgeStatus surge_list_remove(const SurgeHost *host, SurgeRowList *list,
									 const SurgeListRow *row, SurgeNeighbours *neighbours);

/* Forget the rows up to and including a time. */
extern SurgeStatus surge_list_drop(const SurgeHost *host, SurgeRowList *list, int64_t until);
extern void surge_list_clear(const SurgeHost *host, SurgeRowList *list);

/* Start to fetch the memory that adding a last row needs, or dropping the first. */
extern void surge_list_prefetch_end(const SurgeHost *host, const SurgeRowList *list);
extern void surge_list_prefetch_start(const SurgeHost *host, const SurgeRowList *list);

/* Read the rows after a time.  The second returns false at the end. */
extern SurgeListReader surge_list_seek(const SurgeHost *host, const SurgeRowList *list,
									   int64_t after);
extern bool surge_list_read(SurgeListReader *reader, SurgeListRow *row);

/* The rows with after < ts <= until, at a cost that follows their number. */
extern size_t surge_list_count(const SurgeHost *host, const SurgeRowList *list, int64_t after,
							   int64_t until);

/* The time of the last row up to a time, or INT64_MIN; and of the first after it, or INT64_MAX. */
extern int64_t surge_list_last_until(const SurgeHost *host, const SurgeRowList *list,
									 int64_t until);
extern int64_t surge_list_first_after(const SurgeHost *host, const SurgeRowList *list,
									  int64_t after);

#endif /* SURGE_ROW_LIST_H */
