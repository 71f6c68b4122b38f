/*
 * cell_map.h
 *		The cells of one size: records found by their place, and ranked by a bound.
 *
 * Records are numbered from 0 with few gaps, and lie in pages, so memory follows their count both
 * up and down.  Closing a gap gives its number to the last record.  Nothing else moves a record.
 */
#ifndef SURGE_CELL_MAP_H
#define SURGE_CELL_MAP_H

#include "engine/model/work.h"
#include "engine/state/ranking.h"

#define SURGE_RECORD_SIZE 56
#define SURGE_PAGE_RECORDS 128
#define SURGE_MAX_GAPS 64

/* Every record starts with this. */
typedef struct SurgeRecord
{
	int64_t x;
	int64_t y;
	uint32_t next;	/* in its bucket */
	uint32_t count; /* for the method's own use */
} SurgeRecord;

/* Starts as zeroes. */
typedef struct SurgeCellMapState
{
	SurgeHandle index; /* the directory of pages, the ranking and the buckets */
	uint32_t capacity; /* of the index: a power of two */
	uint32_t count;	   /* gaps included */
	uint32_t ngaps;
	uint32_t first_gap; /* each names the next */
	uint32_t npages;
	uint64_t pages_made;
} SurgeCellMapState;

/* Where this process sees a page. */
typedef struct SurgeCellMapPage
{
	char *records;
	uint64_t serial;
} SurgeCellMapPage;

/* One process's view.  Starts as zeroes, but for the first four. */
typedef struct SurgeCellMap
{
	const SurgeHost *host;
	SurgeCellMapState *state;
	int64_t x_step; /* about how far apart the places of neighbours are */
	int64_t y_step;

	struct SurgeCellMapEntry *directory;
	SurgeRanking ranking;
	uint32_t *buckets;
	uint64_t x_factor;
	uint64_t y_factor;
	int shift; /* from a hash to a bucket */
	SurgeBuffer pages;
	uint32_t npages;
} SurgeCellMap;

/* Give a new state its first index. */
extern SurgeStatus surge_cell_map_create(SurgeCellMap *map);
extern SurgeStatus surge_cell_map_sync(SurgeCellMap *map);

/* Free the state, even through a stale view.  "clear_record", if any, frees what one owns. */
extern void surge_cell_map_clear(SurgeCellMap *map,
								 void (*clear_record)(const SurgeHost *host, void *record));

/* Add a record of zeroes, at a place that has none.  SURGE_NO_RECORD if refused. */
extern uint32_t surge_cell_map_insert(SurgeCellMap *map, int64_t x, int64_t y);

/* Remove a record and close its gap.  Only for a map that is never left with gaps. */
extern SurgeStatus surge_cell_map_remove(SurgeCellMap *map, uint32_t number);

/* Remove a record and leave a gap for the next insert.  Tidying closes the gaps. */
extern void surge_cell_map_vacate(SurgeCellMap *map, uint32_t number);
extern SurgeStatus surge_cell_map_tidy(SurgeCellMap *map);

/* Where cells come and go at about the same rate, a few gaps spare most of the moving. */
static inline bool
surge_cell_map_untidy(const SurgeCellMap *map)
{
	return map->state->ngaps > SURGE_MAX_GAPS || map->state->ngaps == map->state->count;
}

static inline bool
surge_record_is_gap(const SurgeRecord *record)
{
	return record->count == UINT32_MAX;
}

/*
 * Multiples of the golden ratio spread evenly, so a block of neighbouring cells hardly collides.
 * A step along x goes only a bucket or two on, so neighbours also share the cache.
 */
static inline uint64_t
surge_cell_map_hash(const SurgeCellMap *map, int64_t x, int64_t y)
{
	return (uint64_t) x * map->x_factor + (uint64_t) y * map->y_factor;
}

static inline uint32_t *
surge_cell_map_bucket(const SurgeCellMap *map, int64_t x, int64_t y)
{
	return map->buckets + (surge_cell_map_hash(map, x, y) >> map->shift);
}

static inline void *
surge_cell_map_record(const SurgeCellMap *map, uint32_t number)
{
	const SurgeCellMapPage *pages = map->pages.data;

	return pages[number / SURGE_PAGE_RECORDS].records +
		   (size_t) (number % SURGE_PAGE_RECORDS) * SURGE_RECORD_SIZE;
}

/* Start to fetch a record and its priority. */
static SURGE_INLINE void
surge_cell_map_prefetch(const SurgeCellMap *map, uint32_t number)
{
	const char *record = surge_cell_map_record(map, number);

	__builtin_prefetch(record);
	__builtin_prefetch(record + SURGE_RECORD_SIZE - 1);
	__builtin_prefetch(map->ranking.levels[0] + number);
}

/* Go along a bucket's records, from one with this number to the one at a place, or NULL. */
static inline void *
surge_cell_map_follow(const SurgeCellMap *map, int64_t x, int64_t y, uint32_t *number)
{
	while (*number != SURGE_NO_RECORD)
	{
		SurgeRecord *record = surge_cell_map_record(map, *number);

		if (record->x == x && record->y == y)
			return record;
		*number = record->next;
	}
	return NULL;
}

/* The record at this place and its number, or NULL. */
static inline void *
surge_cell_map_find(const SurgeCellMap *map, int64_t x, int64_t y, uint32_t *number)
{
	*number = *surge_cell_map_bucket(map, x, y);
	return surge_cell_map_follow(map, x, y, number);
}

/* The same, but add the record if it is missing.  NULL if memory is refused. */
static inline void *
surge_cell_map_obtain(SurgeCellMap *map, int64_t x, int64_t y, uint32_t *number)
{
	void *record = surge_cell_map_find(map, x, y, number);

	if (record != NULL)
		return record;
	*number = surge_cell_map_insert(map, x, y);
	return *number != SURGE_NO_RECORD ? surge_cell_map_record(map, *number) : NULL;
}

#endif /* SURGE_CELL_MAP_H */
