/*
 * row_list.c
 *		Pages of differences between rows, under a directory.
 *
 * A row is three varints: how far its time, x and y are from those of the row before it in the
 * page.  The lowest bit of the y's says that a weight follows, which is when that differs too.  Any
 * change but at the end writes its page anew.
 */
#include "engine/keyed/row_list.h"

#include <string.h>

#define MAX_ROW_BYTES (3 * 10 + sizeof(double))
#define PAGE_GRAIN 64

typedef struct Page
{
	uint16_t size; /* of the block */
	uint16_t used; /* of the bytes */
	uint16_t count;
	uint8_t bytes[];
} Page;

/* One page's rows, with room for one more. */
typedef struct Unpacked
{
	uint32_t page;
	int count;
	SurgeListRow rows[SURGE_LIST_PAGE_ROWS + 1];
} Unpacked;

static const SurgeListRow before_first = {.weight = 1};

SurgeListRow
surge_list_row_make(const SurgeSpace *space, const SurgeRow *row)
{
	SurgeSpot spot = surge_space_snap(space, row);

	return (SurgeListRow){row->ts, spot.x + (space->earth && row->x >= 180 ? SURGE_TURN : 0),
						  spot.y, row->weight};
}

SurgeRow
surge_list_row_restore(const SurgeSpace *space, const SurgeListRow *row)
{
	SurgeSpot spot = {space->earth ? surge_lattice_wrap(row->x) : row->x, row->y, 0};
	SurgeRow restored = surge_space_unsnap(&spot, row->ts);

	restored.weight = row->weight;
	return restored;
}

static int
compare(const SurgeListRow *a, const SurgeListRow *b)
{
	if (a->ts != b->ts)
		return a->ts < b->ts ? -1 : 1;
	if (a->x != b->x)
		return a->x < b->x ? -1 : 1;
	if (a->y != b->y)
		return a->y < b->y ? -1 : 1;
	return (a->weight > b->weight) - (a->weight < b->weight);
}

static inline uint8_t *
put_varint(uint8_t *out, uint64_t value)
{
	for (; value >= 0x80; value >>= 7)
		*out++ = (uint8_t) (value | 0x80);
	*out++ = (uint8_t) value;
	return out;
}

static inline uint64_t
get_varint(const uint8_t **next)
{
	uint64_t value = 0;
	int shift = 0;

	for (; **next >= 0x80; shift += 7)
		value |= (uint64_t) (*(*next)++ & 0x7f) << shift;
	return value | (uint64_t) * (*next)++ << shift;
}

static inline uint64_t
zigzag(int64_t value)
{
	return (uint64_t) value << 1 ^ (uint64_t) (value >> 63);
}

static inline int64_t
unzigzag(uint64_t value)
{
	return (int64_t) (value >> 1) ^ -(int64_t) (value & 1);
}

static inline uint8_t *
put_row(uint8_t *out, const SurgeListRow *previous, const SurgeListRow *row)
{
	bool new_weight = row->weight != previous->weight;

	out = put_varint(out, (uint64_t) row->ts - (uint64_t) previous->ts);
	out = put_varint(out, zigzag(row->x - previous->x));
	out = put_varint(out, zigzag(row->y - previous->y) << 1 | new_weight);
	if (!new_weight)
		return out;
	memcpy(out, &row->weight, sizeof(double));
	return out + sizeof(double);
}

/* Turn a row into the one after it. */
static inline void
get_row(const uint8_t **next, SurgeListRow *row)
{
	uint64_t y;

	row->ts = (int64_t) ((uint64_t) row->ts + get_varint(next));
	row->x += unzigzag(get_varint(next));
	y = get_varint(next);
	row->y += unzigzag(y >> 1);
	if (y & 1)
	{
		memcpy(&row->weight, *next, sizeof(double));
		*next += sizeof(double);
	}
}

static SurgeHandle *
pages_of(const SurgeHost *host, const SurgeRowList *list)
{
	return list->directory != 0 ? surge_block_address(host, list->directory)
								: (SurgeHandle *) &list->last_page;
}

static const Page *
page_at(const SurgeHost *host, const SurgeRowList *list, uint32_t number)
{
	return surge_block_address(host, pages_of(host, list)[number]);
}

static SurgeListRow
first_row(const SurgeHost *host, const SurgeRowList *list, uint32_t number)
{
	const uint8_t *next = page_at(host, list, number)->bytes;
	SurgeListRow row = before_first;

	get_row(&next, &row);
	return row;
}

int
surge_list_read(const SurgeHost *host, const SurgeRowList *list, uint32_t page, SurgeListRow *rows)
{
	const Page *packed = page_at(host, list, page);
	const uint8_t *next = packed->bytes;
	SurgeListRow row = before_first;

	for (int i = 0; i < packed->count; i++)
	{
		get_row(&next, &row);
		rows[i] = row;
	}
	return packed->count;
}

static SurgeListRow
last_row(const SurgeHost *host, const SurgeRowList *list, uint32_t number)
{
	const Page *page = page_at(host, list, number);
	const uint8_t *next = page->bytes;
	SurgeListRow row = before_first;

	for (int i = 0; i < page->count; i++)
		get_row(&next, &row);
	return row;
}

/* A page with room for "room" bytes, which starts with "used" of them.  0 if refused. */
static SurgeHandle
make_page(const SurgeHost *host, size_t room, const uint8_t *bytes, size_t used, int count)
{
	size_t size = (sizeof(Page) + room + PAGE_GRAIN - 1) / PAGE_GRAIN * PAGE_GRAIN;
	SurgeHandle handle = surge_block_allocate(host, size);
	Page *page = surge_block_address(host, handle);

	if (page == NULL)
		return 0;
	*page = (Page){(uint16_t) size, (uint16_t) used, (uint16_t) count};
	memcpy(page->bytes, bytes, used);
	return handle;
}

static void
release_page(const SurgeHost *host, SurgeHandle handle)
{
	const Page *page = surge_block_address(host, handle);

	if (page != NULL)
		surge_block_release(host, handle, page->size);
}

/* Have the directory suit so many pages.  The list's own must fit in that. */
static bool
fit_directory(const SurgeHost *host, SurgeRowList *list, uint32_t npages)
{
	uint32_t capacity = npages + npages / 2;
	SurgeHandle directory = 0;

	if (npages <= 1 ? list->directory == 0
					: npages <= list->capacity && list->capacity <= 4 * npages)
		return true;
	if (npages > 1)
	{
		directory = surge_block_allocate(host, capacity * sizeof(SurgeHandle));
		if (directory == 0)
			return false;
		memcpy(surge_block_address(host, directory), pages_of(host, list),
			   list->npages * sizeof(SurgeHandle));
	}
	surge_block_release(host, list->directory, list->capacity * sizeof(SurgeHandle));
	list->directory = directory;
	list->capacity = directory != 0 ? capacity : 0;
	return true;
}

/* Free "nold" pages from "first" on, and put in their place one new page, unless that is 0. */
static bool
splice(const SurgeHost *host, SurgeRowList *list, uint32_t first, uint32_t nold, SurgeHandle page)
{
	uint32_t nnew = page != 0;
	SurgeHandle *pages;

	if (nnew > nold && !fit_directory(host, list, list->npages + 1))
	{
		release_page(host, page);
		return false;
	}
	pages = pages_of(host, list);
	for (uint32_t i = first; i < first + nold; i++)
		release_page(host, pages[i]);
	if (nnew != nold)
		memmove(pages + first + nnew, pages + first + nold,
				(list->npages - first - nold) * sizeof(SurgeHandle));
	if (page != 0)
		pages[first] = page;
	list->npages += nnew - nold;
	list->last_page = list->npages > 0 ? pages[list->npages - 1] : 0;
	return fit_directory(host, list, list->npages);
}

/* Put rows in the place of "nold" pages. */
static bool
write_rows(const SurgeHost *host, SurgeRowList *list, uint32_t first, uint32_t nold,
		   const SurgeListRow *rows, int count)
{
	uint8_t bytes[SURGE_LIST_PAGE_ROWS * MAX_ROW_BYTES];
	uint8_t *end = bytes;
	SurgeHandle page = 0;

	for (int i = 0; i < count; i++)
		end = put_row(end, i == 0 ? &before_first : &rows[i - 1], &rows[i]);
	if (count > 0 && (page = make_page(host, end - bytes, bytes, end - bytes, count)) == 0)
		return false;
	return splice(host, list, first, nold, page);
}

static bool
append(const SurgeHost *host, SurgeRowList *list, const SurgeListRow *row)
{
	Page *page = surge_block_address(host, list->last_page);
	uint8_t bytes[MAX_ROW_BYTES];
	size_t length;

	if (page == NULL || page->count == SURGE_LIST_PAGE_ROWS)
		return write_rows(host, list, list->npages, 0, row, 1);
	length = put_row(bytes, &list->last, row) - bytes;
	if (sizeof(Page) + page->used + length > page->size)
	{
		SurgeHandle larger =
			make_page(host, page->used + length, page->bytes, page->used, page->count);

		if (larger == 0 || !splice(host, list, list->npages - 1, 1, larger))
			return false;
		page = surge_block_address(host, larger);
	}
	memcpy(page->bytes + page->used, bytes, length);
	page->used += length;
	page->count++;
	return true;
}

/* Unpack the page that a row belongs in, and return the place there after all that it follows. */
static int
locate(const SurgeHost *host, const SurgeRowList *list, const SurgeListRow *row, Unpacked *unpacked)
{
	uint32_t low = 0;
	uint32_t high = list->npages;
	int place = 0;

	/* Most rows that are out of order are not far out, so the last page is tried first. */
	for (uint32_t middle = high - 1; high - low > 1; middle = low + (high - low) / 2)
	{
		SurgeListRow first = first_row(host, list, middle);

		*(compare(&first, row) <= 0 ? &low : &high) = middle;
	}
	unpacked->page = low;
	unpacked->count = surge_list_read(host, list, low, unpacked->rows);
	while (place < unpacked->count && compare(&unpacked->rows[place], row) <= 0)
		place++;
	return place;
}

/* The rows on either side of the gap before a place in a page. */
static SurgeNeighbours
neighbours_at(const SurgeHost *host, const SurgeRowList *list, const Unpacked *unpacked, int place)
{
	SurgeNeighbours found = {.has_previous = place > 0 || unpacked->page > 0,
							 .has_next =
								 place < unpacked->count || unpacked->page + 1 < list->npages};

	if (found.has_previous)
		found.previous_ts =
			place > 0 ? unpacked->rows[place - 1].ts : last_row(host, list, unpacked->page - 1).ts;
	if (found.has_next)
		found.next = place < unpacked->count ? unpacked->rows[place]
											 : first_row(host, list, unpacked->page + 1);
	return found;
}

static SURGE_APART bool
insert(const SurgeHost *host, SurgeRowList *list, const SurgeListRow *row,
	   SurgeNeighbours *neighbours)
{
	Unpacked unpacked;
	SurgeListRow *rows = unpacked.rows;
	int place = locate(host, list, row, &unpacked);
	int count = unpacked.count + 1;
	int kept = count > SURGE_LIST_PAGE_ROWS ? count / 2 : count;

	*neighbours = neighbours_at(host, list, &unpacked, place);
	memmove(rows + place + 1, rows + place, (unpacked.count - place) * sizeof(SurgeListRow));
	rows[place] = *row;
	return write_rows(host, list, unpacked.page, 1, rows, kept) &&
		   write_rows(host, list, unpacked.page + 1, 0, rows + kept, count - kept);
}

SurgeStatus
surge_list_add(const SurgeHost *host, SurgeRowList *list, const SurgeListRow *row,
			   SurgeNeighbours *neighbours)
{
	if (list->count > 0 && compare(row, &list->last) < 0)
	{
		if (!insert(host, list, row, neighbours))
			return SURGE_NO_MEMORY;
	}
	else
	{
		*neighbours =
			(SurgeNeighbours){.has_previous = list->count > 0, .previous_ts = list->last.ts};
		if (!append(host, list, row))
			return SURGE_NO_MEMORY;
		list->last = *row;
	}
	list->count++;
	return SURGE_OK;
}

SurgeStatus
surge_list_remove(const SurgeHost *host, SurgeRowList *list, const SurgeListRow *row,
				  SurgeNeighbours *neighbours)
{
	Unpacked unpacked;
	SurgeListRow *rows = unpacked.rows;
	int place = list->count > 0 ? locate(host, list, row, &unpacked) - 1 : -1;

	if (place < 0 || compare(&rows[place], row) != 0)
		return SURGE_NOT_HELD;
	memmove(rows + place, rows + place + 1, (--unpacked.count - place) * sizeof(SurgeListRow));
	*neighbours = neighbours_at(host, list, &unpacked, place);
	if (!write_rows(host, list, unpacked.page, 1, rows, unpacked.count))
		return SURGE_NO_MEMORY;
	if (--list->count > 0 && !neighbours->has_next)
		list->last = last_row(host, list, list->npages - 1);
	return SURGE_OK;
}

/* locate() for the end of a moment.  The list is not empty. */
static int
locate_time(const SurgeHost *host, const SurgeRowList *list, int64_t ts, Unpacked *unpacked)
{
	return locate(host, list, &(SurgeListRow){.ts = ts, .x = INT64_MAX}, unpacked);
}

static size_t
count_pages(const SurgeHost *host, const SurgeRowList *list, uint32_t npages)
{
	size_t count = 0;

	for (uint32_t i = 0; i < npages; i++)
		count += page_at(host, list, i)->count;
	return count;
}

SurgeStatus
surge_list_drop(const SurgeHost *host, SurgeRowList *list, int64_t until)
{
	Unpacked unpacked;
	int place;

	if (list->count == 0 || first_row(host, list, 0).ts > until)
		return SURGE_OK;
	place = locate_time(host, list, until, &unpacked);
	list->count -= count_pages(host, list, unpacked.page) + place;
	return write_rows(host, list, 0, unpacked.page + 1, unpacked.rows + place,
					  unpacked.count - place)
			   ? SURGE_OK
			   : SURGE_NO_MEMORY;
}

void
surge_list_clear(const SurgeHost *host, SurgeRowList *list)
{
	(void) splice(host, list, 0, list->npages, 0);
	list->count = 0;
}

size_t
surge_list_count_after(const SurgeHost *host, const SurgeRowList *list, int64_t after)
{
	Unpacked unpacked;
	int place;

	if (list->count == 0 || first_row(host, list, 0).ts > after)
		return list->count;
	place = locate_time(host, list, after, &unpacked);
	return list->count - count_pages(host, list, unpacked.page) - place;
}

void
surge_list_around(const SurgeHost *host, const SurgeRowList *list, int64_t ts,
				  int64_t *at_or_before, int64_t *after)
{
	SurgeNeighbours found = {.has_previous = list->count > 0, .previous_ts = list->last.ts};
	Unpacked unpacked;

	if (list->count > 0 && list->last.ts > ts)
		found = neighbours_at(host, list, &unpacked, locate_time(host, list, ts, &unpacked));
	*at_or_before = found.has_previous ? found.previous_ts : INT64_MIN;
	*after = found.has_next ? found.next.ts : INT64_MAX;
}
