/*
 * timeline.c
 *		Pages of rows under one directory, like a B-tree of two levels.
 *
 * Pages divide the rows by time, then place, then weight, so a row to remove is on a known page
 * however many share its time.  Within a page only time matters, and a page is put in order only
 * when a cursor comes to it.  Its block is kept close to the size of its rows.
 */
#include "engine/state/timeline.h"

#include <string.h>

#define PAGE_ROWS 256
#define SPLIT_ROWS (PAGE_ROWS * 7 / 8)
#define PIVOT_SAMPLES 9
#define HORIZON_PAGES 16

/* No page is empty. */
typedef struct SurgePage
{
	SurgeEntry low; /* no earlier page has a greater row; unless this is first, it has no lesser */
	SurgeHandle block;
	uint16_t capacity;
	uint16_t start;	 /* the rows before this one have been dropped */
	uint16_t sorted; /* those before this one are in order of time */
	uint16_t end;
} Page;

static inline int
compare(const SurgeEntry *a, const SurgeEntry *b)
{
	if (a->ts != b->ts)
		return a->ts < b->ts ? -1 : 1;
	if (a->spot.x != b->spot.x)
		return a->spot.x < b->spot.x ? -1 : 1;
	if (a->spot.y != b->spot.y)
		return a->spot.y < b->spot.y ? -1 : 1;
	return (a->spot.weight > b->spot.weight) - (a->spot.weight < b->spot.weight);
}

static inline SurgeEntry *
rows_of(const SurgeTimeline *timeline, const Page *page)
{
	return surge_block_at(timeline->host, page->block);
}

static void
release_page(const SurgeTimeline *timeline, const Page *page)
{
	surge_block_release(timeline->host, page->block, page->capacity * sizeof(SurgeEntry));
}

static inline void
append(Page *page, SurgeEntry *rows, const SurgeEntry *entry)
{
	if (page->sorted == page->end &&
		(page->end == page->start || rows[page->end - 1].ts <= entry->ts))
		page->sorted++;
	rows[page->end++] = *entry;
}

/* The first of these sorted slots whose row is later than "ts". */
static size_t
slot_after(const SurgeEntry *rows, size_t start, size_t end, int64_t ts)
{
	size_t count = end - start;

	for (; count > 1; count -= count / 2)
		start += rows[start + count / 2].ts <= ts ? count / 2 : 0;
	return start + (count == 1 && rows[start].ts <= ts);
}

static void
sort_page(Page *page, SurgeEntry *rows)
{
	for (; page->sorted < page->end; page->sorted++)
	{
		SurgeEntry entry = rows[page->sorted];
		size_t slot = slot_after(rows, page->start, page->sorted, entry.ts);

		memmove(rows + slot + 1, rows + slot, (page->sorted - slot) * sizeof(SurgeEntry));
		rows[slot] = entry;
	}
}

static inline const SurgeEntry *
sorted_rows_of(const SurgeTimeline *timeline, Page *page)
{
	SurgeEntry *rows = rows_of(timeline, page);

	if (page->sorted < page->end)
		sort_page(page, rows);
	return rows;
}

/* The last page that a row may belong to.  There is at least one. */
static inline size_t
find_page(const SurgeTimeline *timeline, const SurgeEntry *entry)
{
	const Page *pages = timeline->pages;
	size_t first = timeline->state->first;
	size_t count = timeline->state->end - first;
	size_t found = first;

	for (; count > 1; count -= count / 2)
	{
		const SurgeEntry *low = &pages[found + count / 2].low;
		bool passed = low->ts < entry->ts;

		if (low->ts == entry->ts)
			passed = compare(low, entry) <= 0;
		found += passed ? count / 2 : 0;
	}
	return found;
}

static size_t
find_time(const SurgeTimeline *timeline, int64_t ts)
{
	SurgeEntry last = {ts, {INT64_MAX, INT64_MAX, INT64_MAX}};

	return find_page(timeline, &last);
}

static size_t
roomy_capacity(size_t nrows)
{
	size_t capacity = (nrows + nrows / 8 + 16) / 16 * 16;

	return capacity < PAGE_ROWS ? capacity : PAGE_ROWS;
}

/* Move a page's rows to a block with a little room to spare. */
static SurgeStatus
refit_page(const SurgeTimeline *timeline, Page *page)
{
	size_t count = page->end - page->start;
	Page fitted = {page->low, 0, roomy_capacity(count), 0, page->sorted - page->start, count};

	fitted.block = surge_block_allocate(timeline->host, fitted.capacity * sizeof(SurgeEntry));
	if (fitted.block == 0)
		return SURGE_NO_MEMORY;
	memcpy(rows_of(timeline, &fitted), rows_of(timeline, page) + page->start,
		   count * sizeof(SurgeEntry));
	release_page(timeline, page);
	*page = fitted;
	return SURGE_OK;
}

static SurgeStatus
refit_directory(SurgeTimeline *timeline)
{
	SurgeTimelineState *state = timeline->state;
	size_t count = state->end - state->first;
	size_t capacity = count + count / 2 + 4;
	SurgeHandle directory = surge_block_allocate(timeline->host, capacity * sizeof(Page));

	if (directory == 0)
		return SURGE_NO_MEMORY;
	if (count > 0)
		memcpy(surge_block_address(timeline->host, directory), timeline->pages + state->first,
			   count * sizeof(Page));
	surge_block_release(timeline->host, state->directory, state->capacity * sizeof(Page));
	*state = (SurgeTimelineState){directory, capacity, 0, count, state->nrows};
	surge_timeline_sync(timeline);
	return SURGE_OK;
}

/* Put a new, empty page at "index".  The directory has room. */
static SurgeStatus
open_page(SurgeTimeline *timeline, size_t index, const SurgeEntry *low, size_t capacity)
{
	Page *page = &timeline->pages[index];
	SurgeHandle block = surge_block_allocate(timeline->host, capacity * sizeof(SurgeEntry));

	if (block == 0)
		return SURGE_NO_MEMORY;
	memmove(page + 1, page, (timeline->state->end++ - index) * sizeof(Page));
	*page = (Page){.low = *low, .block = block, .capacity = capacity};
	return SURGE_OK;
}

static void
close_page(SurgeTimeline *timeline, size_t index)
{
	SurgeTimelineState *state = timeline->state;
	Page *page = &timeline->pages[index];

	release_page(timeline, page);
	if (index == state->first)
		state->first++;
	else
		memmove(page, page + 1, (--state->end - index) * sizeof(Page));
}

static SurgeStatus
trim_directory(SurgeTimeline *timeline)
{
	const SurgeTimelineState *state = timeline->state;

	return 4 * (state->end - state->first + 4) < state->capacity ? refit_directory(timeline)
																 : SURGE_OK;
}

static size_t
count_below(const SurgeEntry *rows, size_t count, const SurgeEntry *pivot)
{
	size_t below = 0;

	for (size_t i = 0; i < count; i++)
		below += rows[i].ts == pivot->ts ? compare(&rows[i], pivot) < 0 : rows[i].ts < pivot->ts;
	return below;
}

/* A row near the middle of the order. */
static SurgeEntry
middle_row(const SurgeEntry *rows, size_t count)
{
	const SurgeEntry *samples[PIVOT_SAMPLES];

	for (size_t i = 0; i < PIVOT_SAMPLES; i++)
	{
		const SurgeEntry *sample = &rows[(2 * i + 1) * count / (2 * PIVOT_SAMPLES)];
		size_t j = i;

		for (; j > 0 && compare(samples[j - 1], sample) > 0; j--)
			samples[j] = samples[j - 1];
		samples[j] = sample;
	}
	return *samples[PIVOT_SAMPLES / 2];
}

/*
 * Move a page's rows above the next page's low into that page, and all but "keep" of those equal to
 * it.  The first "settled" rows are known to be in order and below.
 */
static void
divide_rows(const SurgeTimeline *timeline, Page *page, size_t settled, size_t keep)
{
	Page *next = page + 1;
	SurgeEntry *rows = rows_of(timeline, page);
	SurgeEntry *next_rows = rows_of(timeline, next);
	size_t start = page->start + settled;
	size_t end = page->end;

	page->sorted = page->end = start;
	for (size_t slot = start; slot < end; slot++)
	{
		SurgeEntry entry = rows[slot];
		int order = compare(&entry, &next->low);

		if (order == 0 && keep > 0)
		{
			keep--;
			order = -1;
		}
		if (order < 0)
			append(page, rows, &entry);
		else
			append(next, next_rows, &entry);
	}
}

/* Rows that come in order leave full pages behind them.  Others split a page in the middle. */
static SurgeStatus
split_page(SurgeTimeline *timeline, size_t index, int64_t arriving)
{
	Page *page = &timeline->pages[index];
	const SurgeEntry *rows = rows_of(timeline, page) + page->start;
	size_t count = page->end - page->start;
	SurgeEntry pivot = {arriving, {INT64_MIN, INT64_MIN, INT64_MIN}};
	size_t below = 0;
	size_t capacity = PAGE_ROWS;
	size_t keep = 0;
	size_t settled = 0;

	if (index + 1 == timeline->state->end)
	{
		sort_page(page, rows_of(timeline, page));
		below = slot_after(rows, 0, count, arriving - 1);
	}
	if (below < count / 2)
	{
		pivot = middle_row(rows, count);
		below = count_below(rows, count, &pivot);
		keep = below < count / 2 ? count / 2 - below : 0;
		capacity = roomy_capacity(count - below);
	}
	else
		settled = below;
	if (open_page(timeline, index + 1, &pivot, capacity) != SURGE_OK)
		return SURGE_NO_MEMORY;
	divide_rows(timeline, page, settled, keep);
	return roomy_capacity(page->end - page->start) < page->capacity || page->start > 0
			   ? refit_page(timeline, page)
			   : SURGE_OK;
}

/* Take one step toward having room for a row. */
static SurgeStatus
make_room(SurgeTimeline *timeline, const SurgeEntry *entry)
{
	const SurgeTimelineState *state = timeline->state;
	size_t index;

	if (state->end == state->capacity)
		return refit_directory(timeline);
	if (state->first == state->end)
		return open_page(timeline, state->end, entry, roomy_capacity(0));
	index = find_page(timeline, entry);
	if (timeline->pages[index].end - timeline->pages[index].start < SPLIT_ROWS)
		return refit_page(timeline, &timeline->pages[index]);
	return split_page(timeline, index, entry->ts);
}

void
surge_timeline_sync(SurgeTimeline *timeline)
{
	timeline->pages = surge_block_address(timeline->host, timeline->state->directory);
}

void
surge_timeline_clear(SurgeTimeline *timeline)
{
	SurgeTimelineState *state = timeline->state;

	while (state->first < state->end)
		close_page(timeline, state->first);
	surge_block_release(timeline->host, state->directory, state->capacity * sizeof(Page));
	*state = (SurgeTimelineState){0};
}

static inline bool
add_to_page(SurgeTimeline *timeline, Page *page, const SurgeEntry *entry)
{
	if (page->end == page->capacity)
		return false;
	timeline->state->nrows++;
	append(page, rows_of(timeline, page), entry);
	return true;
}

static SURGE_APART SurgeStatus
add_anywhere(SurgeTimeline *timeline, const SurgeEntry *entry)
{
	while (timeline->state->first == timeline->state->end ||
		   !add_to_page(timeline, &timeline->pages[find_page(timeline, entry)], entry))
		if (make_room(timeline, entry) != SURGE_OK)
			return SURGE_NO_MEMORY;
	return SURGE_OK;
}

SurgeStatus
surge_timeline_add(SurgeTimeline *timeline, const SurgeEntry *entry)
{
	if (timeline->state->nrows > 0)
	{
		Page *last = &timeline->pages[timeline->state->end - 1];

		if (compare(&last->low, entry) <= 0 && add_to_page(timeline, last, entry))
			return SURGE_OK;
	}
	return add_anywhere(timeline, entry);
}

static SurgeStatus
remove_from_page(SurgeTimeline *timeline, size_t index, const SurgeEntry *entry)
{
	Page *page = &timeline->pages[index];
	SurgeEntry *rows = rows_of(timeline, page);
	size_t slot = page->start;

	while (slot < page->end && memcmp(&rows[slot], entry, sizeof(SurgeEntry)) != 0)
		slot++;
	if (slot == page->end)
		return SURGE_NOT_HELD;

	page->end--;
	page->sorted -= slot < page->sorted;
	memmove(rows + slot, rows + slot + 1, (page->end - slot) * sizeof(SurgeEntry));
	timeline->state->nrows--;
	if (page->start == page->end)
	{
		close_page(timeline, index);
		return trim_directory(timeline);
	}
	if (roomy_capacity(page->end - page->start) * 5 / 4 < page->capacity)
		return refit_page(timeline, page);
	return SURGE_OK;
}

SurgeStatus
surge_timeline_remove(SurgeTimeline *timeline, const SurgeEntry *entry)
{
	if (timeline->state->nrows == 0)
		return SURGE_NOT_HELD;

	/* Copies of one row can fill several pages. */
	for (size_t index = find_page(timeline, entry);; index--)
	{
		SurgeStatus status = remove_from_page(timeline, index, entry);

		if (status != SURGE_NOT_HELD || index == timeline->state->first ||
			compare(&timeline->pages[index].low, entry) != 0)
			return status;
	}
}

void
surge_timeline_seek(SurgeTimeline *timeline, SurgeCursor *cursor, int64_t after)
{
	const SurgeTimelineState *state = timeline->state;
	size_t index = cursor->page;
	size_t slot = cursor->slot;
	const SurgeEntry *rows;
	Page *page;

	if (state->nrows == 0)
		return;
	if (index < state->first || index >= state->end ||
		(index > state->first && timeline->pages[index].low.ts > after) ||
		(index + 1 < state->end && timeline->pages[index + 1].low.ts <= after))
		index = find_time(timeline, after);

	page = &timeline->pages[index];
	rows = sorted_rows_of(timeline, page);
	if (slot < page->start || slot >= page->end || rows[slot].ts <= after ||
		(slot > page->start && rows[slot - 1].ts > after))
		slot = slot_after(rows, page->start, page->end, after);
	cursor->page = index;
	cursor->slot = slot;
}

size_t
surge_timeline_read(SurgeTimeline *timeline, SurgeCursor *cursor, int64_t until,
					const SurgeEntry **run)
{
	size_t start = cursor->slot;
	size_t slot = start;
	const SurgeEntry *rows;
	Page *page;

	cursor->next = INT64_MAX;
	if (timeline->state->nrows == 0)
		return 0;
	page = &timeline->pages[cursor->page];
	rows = sorted_rows_of(timeline, page);
	while (slot < page->end && rows[slot].ts <= until)
		slot++;

	/* The next run is likely to be as long, and its rows have not been read for a window. */
	for (size_t ahead = slot + 2; ahead < page->end && ahead <= 2 * slot - start + 6; ahead += 2)
		__builtin_prefetch(&rows[ahead]);

	cursor->slot = slot;
	cursor->following = page->end - slot;
	if (slot < page->end)
		cursor->next = rows[slot].ts;
	else if (cursor->page + 1 < timeline->state->end)
		*cursor = (SurgeCursor){cursor->page + 1, page[1].start, page[1].low.ts, 0};
	*run = rows + start;
	return slot - start;
}

int64_t
surge_timeline_horizon(const SurgeTimeline *timeline, const SurgeCursor *cursor)
{
	size_t index = cursor->page + HORIZON_PAGES;

	return index > timeline->state->first && index < timeline->state->end
			   ? timeline->pages[index].low.ts
			   : INT64_MAX;
}

SurgeStatus
surge_timeline_drop(SurgeTimeline *timeline, const SurgeCursor *cursor)
{
	SurgeTimelineState *state = timeline->state;

	while (state->nrows > 0 && state->first <= cursor->page)
	{
		Page *page = &timeline->pages[state->first];
		size_t start = state->first == cursor->page ? cursor->slot : page->end;

		state->nrows -= start - page->start;
		page->start = start;
		if (start < page->end)
			break;
		close_page(timeline, state->first);
	}
	return trim_directory(timeline);
}

bool
surge_timeline_newest(SurgeTimeline *timeline, int64_t limit, int64_t *ts)
{
	if (timeline->state->nrows == 0)
		return false;
	for (size_t index = find_time(timeline, limit);; index--)
	{
		Page *page = &timeline->pages[index];
		const SurgeEntry *rows = sorted_rows_of(timeline, page);
		size_t slot = slot_after(rows, page->start, page->end, limit);

		if (slot > page->start)
		{
			*ts = rows[slot - 1].ts;
			return true;
		}
		if (index == timeline->state->first)
			return false;
	}
}
