/*
 * cell_map.c
 *		Growing and shrinking a map, and keeping each process's view of its pages current.
 */
#include "engine/state/cell_map.h"

#include <string.h>

#define PAGE_SIZE ((size_t) SURGE_PAGE_RECORDS * SURGE_RECORD_SIZE)
#define MIN_CAPACITY SURGE_PAGE_RECORDS
#define MAX_CAPACITY (UINT32_C(1) << 31)

/* 0.618 of 2^64. */
#define GOLDEN_FRACTION UINT64_C(0x9e3779b97f4a7c15)

/* Short chains pay.  A larger map has fewer buckets for each record, to save memory. */
#define SMALL_CAPACITY 4096

/* Pages come and go as on a stack, so a view that has a page's serial has all the pages before. */
typedef struct SurgeCellMapEntry
{
	SurgeHandle block;
	uint64_t serial;
} Entry;

static size_t
count_buckets(size_t capacity)
{
	return capacity <= SMALL_CAPACITY ? 4 * capacity : 2 * capacity;
}

static size_t
directory_size(size_t capacity)
{
	return capacity / SURGE_PAGE_RECORDS * sizeof(Entry);
}

static size_t
index_size(size_t capacity)
{
	return directory_size(capacity) + surge_ranking_size(capacity) +
		   count_buckets(capacity) * sizeof(uint32_t);
}

static void
place_index(SurgeCellMap *map)
{
	size_t capacity = map->state->capacity;
	char *space = surge_block_address(map->host, map->state->index);

	map->directory = (Entry *) space;
	space += directory_size(capacity);
	surge_ranking_place(&map->ranking, space, capacity);
	map->buckets = (uint32_t *) (space + surge_ranking_size(capacity));
	map->shift = 64 - __builtin_ctzll(count_buckets(capacity));
	map->x_factor = (GOLDEN_FRACTION >> (63 - map->shift)) / map->x_step | 1;
	map->y_factor = GOLDEN_FRACTION / map->y_step | 1;
}

static SurgeStatus
find_pages(SurgeCellMap *map)
{
	uint32_t npages = map->state->npages;
	SurgeCellMapPage *pages;

	if (!surge_buffer_reserve(map->host, &map->pages, npages * sizeof(SurgeCellMapPage)))
		return SURGE_NO_MEMORY;
	pages = map->pages.data;
	for (uint32_t i = npages; i-- > 0;)
	{
		const Entry *entry = &map->directory[i];

		if (i < map->npages && pages[i].serial == entry->serial)
			break;
		pages[i] = (SurgeCellMapPage){surge_block_address(map->host, entry->block), entry->serial};
	}
	map->npages = npages;
	return SURGE_OK;
}

static inline uint32_t *
bucket_of(const SurgeCellMap *map, const SurgeRecord *record)
{
	return surge_cell_map_bucket(map, record->x, record->y);
}

static inline void
link_record(SurgeCellMap *map, uint32_t number)
{
	SurgeRecord *record = surge_cell_map_record(map, number);
	uint32_t *bucket = bucket_of(map, record);

	record->next = *bucket;
	*bucket = number;
}

static inline uint32_t *
link_to(const SurgeCellMap *map, uint32_t number)
{
	uint32_t *link = bucket_of(map, surge_cell_map_record(map, number));

	while (*link != number)
		link = &((SurgeRecord *) surge_cell_map_record(map, *link))->next;
	return link;
}

static SurgeStatus
rebuild_index(SurgeCellMap *map, uint32_t capacity)
{
	SurgeCellMapState *state = map->state;
	const SurgeCellMapState old = *state;
	const Entry *old_directory = map->directory;
	const double *old_priorities = map->ranking.levels[0];
	SurgeHandle index = surge_block_allocate(map->host, index_size(capacity));

	if (index == 0)
		return SURGE_NO_MEMORY;
	state->index = index;
	state->capacity = capacity;
	place_index(map);
	memset(map->ranking.levels[0], 0, surge_ranking_size(capacity));
	memset(map->buckets, 0xff, count_buckets(capacity) * sizeof(uint32_t));
	for (uint32_t i = 0; i < old.npages; i++)
		map->directory[i] = old_directory[i];
	for (uint32_t number = 0; number < old.count; number++)
	{
		link_record(map, number);
		surge_ranking_raise(&map->ranking, number, old_priorities[number]);
	}
	surge_block_release(map->host, old.index, index_size(old.capacity));
	return SURGE_OK;
}

static SurgeStatus
push_page(SurgeCellMap *map)
{
	SurgeCellMapState *state = map->state;
	SurgeHandle block;

	if (state->count == state->capacity &&
		(state->capacity == MAX_CAPACITY || rebuild_index(map, 2 * state->capacity) != SURGE_OK))
		return SURGE_NO_MEMORY;
	block = surge_block_allocate(map->host, PAGE_SIZE);
	if (block == 0)
		return SURGE_NO_MEMORY;
	map->directory[state->npages++] = (Entry){block, ++state->pages_made};
	return find_pages(map);
}

static void
pop_page(SurgeCellMap *map)
{
	map->npages = --map->state->npages;
	surge_block_release(map->host, map->directory[map->npages].block, PAGE_SIZE);
}

SurgeStatus
surge_cell_map_create(SurgeCellMap *map)
{
	return rebuild_index(map, MIN_CAPACITY);
}

SurgeStatus
surge_cell_map_sync(SurgeCellMap *map)
{
	place_index(map);
	return find_pages(map);
}

void
surge_cell_map_clear(SurgeCellMap *map, void (*clear_record)(const SurgeHost *host, void *record))
{
	SurgeCellMapState *state = map->state;

	if (state->index == 0)
		return;
	place_index(map);
	for (size_t number = 0; clear_record != NULL && number < state->count; number++)
	{
		char *page =
			surge_block_address(map->host, map->directory[number / SURGE_PAGE_RECORDS].block);
		void *record = page + number % SURGE_PAGE_RECORDS * SURGE_RECORD_SIZE;

		if (!surge_record_is_gap(record))
			clear_record(map->host, record);
	}
	while (state->npages > 0)
		pop_page(map);
	surge_block_release(map->host, state->index, index_size(state->capacity));
	*state = (SurgeCellMapState){0};
}

uint32_t
surge_cell_map_insert(SurgeCellMap *map, int64_t x, int64_t y)
{
	SurgeCellMapState *state = map->state;
	uint32_t number = state->ngaps > 0 ? state->first_gap : state->count;
	SurgeRecord *record;

	if (number == state->npages * SURGE_PAGE_RECORDS && push_page(map) != SURGE_OK)
		return SURGE_NO_RECORD;
	record = surge_cell_map_record(map, number);
	if (state->ngaps > 0)
	{
		state->ngaps--;
		state->first_gap = record->next;
	}
	else
		state->count++;
	memset(record, 0, SURGE_RECORD_SIZE);
	record->x = x;
	record->y = y;
	link_record(map, number);
	return number;
}

/* Give the number of a record that is in no bucket to the last. */
static inline void
close_gap(SurgeCellMap *map, uint32_t number)
{
	uint32_t last = --map->state->count;

	if (number != last)
	{
		*link_to(map, last) = number;
		memcpy(surge_cell_map_record(map, number), surge_cell_map_record(map, last),
			   SURGE_RECORD_SIZE);
		surge_ranking_set(&map->ranking, number, surge_ranking_priority(&map->ranking, last));
	}
	surge_ranking_lower(&map->ranking, last, 0);
}

/* Keep half a page to spare, lest one record that comes and goes take a page with it. */
static inline SurgeStatus
shrink(SurgeCellMap *map)
{
	const SurgeCellMapState *state = map->state;

	while (state->count + SURGE_PAGE_RECORDS * 3 / 2 <= state->npages * SURGE_PAGE_RECORDS)
	{
		pop_page(map);
		if (state->npages * SURGE_PAGE_RECORDS <= state->capacity / 8 * 3 &&
			rebuild_index(map, state->capacity / 2) != SURGE_OK)
			return SURGE_NO_MEMORY;
	}
	return SURGE_OK;
}

SurgeStatus
surge_cell_map_remove(SurgeCellMap *map, uint32_t number)
{
	*link_to(map, number) = ((SurgeRecord *) surge_cell_map_record(map, number))->next;
	close_gap(map, number);
	return shrink(map);
}

void
surge_cell_map_vacate(SurgeCellMap *map, uint32_t number)
{
	SurgeCellMapState *state = map->state;
	SurgeRecord *record = surge_cell_map_record(map, number);

	*link_to(map, number) = record->next;
	record->count = UINT32_MAX;
	record->next = state->first_gap;
	state->first_gap = number;
	state->ngaps++;
	surge_ranking_lower(&map->ranking, number, 0);
}

SurgeStatus
surge_cell_map_tidy(SurgeCellMap *map)
{
	SurgeCellMapState *state = map->state;

	for (; state->ngaps > 0; state->ngaps--)
	{
		uint32_t number = state->first_gap;

		state->first_gap = ((SurgeRecord *) surge_cell_map_record(map, number))->next;
		while (state->count > 0 &&
			   surge_record_is_gap(surge_cell_map_record(map, state->count - 1)))
			state->count--;
		if (number < state->count)
			close_gap(map, number);
	}
	return shrink(map);
}
