/*
 * row_list.h
 *		Rows in the order (time, x, y, weight), packed into about a dozen bytes each.
 *
 * There is a list for each entity and for each key, so one of a few rows must be small, and one of
 * millions quick.  Adding a row that comes last touches only the last page.
 */
#ifndef SURGE_ROW_LIST_H
#define SURGE_ROW_LIST_H

#include "engine/model/space.h"
#include "engine/model/work.h"

#define SURGE_LIST_PAGE_ROWS 24

/* A row with its place on the lattice.  A longitude of 180 or more keeps its order. */
typedef struct SurgeListRow
{
	int64_t ts;
	int64_t x;
	int64_t y;
	double weight;
} SurgeListRow;

/* Part of the lasting state.  Starts as zeroes. */
typedef struct SurgeRowList
{
	SurgeHandle directory; /* of the pages, once there are two */
	SurgeHandle last_page;
	uint32_t npages;
	uint32_t capacity; /* of the directory */
	size_t count;
	SurgeListRow last;
} SurgeRowList;

/* What lies on either side of a row that has been added or removed. */
typedef struct SurgeNeighbours
{
	bool has_previous;
	bool has_next;
	int64_t previous_ts;
	SurgeListRow next;
} SurgeNeighbours;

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

/* Unpack one of the list's pages, and return its number of rows. */
extern int surge_list_read(const SurgeHost *host, const SurgeRowList *list, uint32_t page,
						   SurgeListRow *rows);

extern size_t surge_list_count_after(const SurgeHost *host, const SurgeRowList *list,
									 int64_t after);

/* The times on either side of one: INT64_MIN if none is at or before it, INT64_MAX if none after.
 */
extern void surge_list_around(const SurgeHost *host, const SurgeRowList *list, int64_t ts,
							  int64_t *at_or_before, int64_t *after);

#endif /* SURGE_ROW_LIST_H */
