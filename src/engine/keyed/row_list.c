/*
 * row_list.c
 *		Pages of differences between rows, under a directory.
 */
#include "engine/keyed/row_list.h"

#include <string.h>

#define PAGE_ROWS 24
#define PAGE_GRAIN 64

typedef struct Page
{
	uint16_t size; /* of the block */
	uint16_t used; /* of the bytes */
	uint16_t count;
	uint8_t bytes[];
} Page;

static const SurgeListRow before_first = {.weight = 1};

SurgeListRow
surge_list_row_make(const SurgeSpace *space, const SurgeRow *row)
{
	SurgeSpot spot = surge_space_snap(space, row);

	return (SurgeListRow){row->ts, spot.x + (space->earth && row->x >= 180 ? SURGE_CIRCLE : 0),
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

static SurgeHandle *
pages_of(const SurgeHost *host, const SurgeRowList *list)
{
	return list->directory != 0 ? surge_block_address(host, list->directory)
								: (SurgeHandle *) &list->last_page;
}

static Page *
page_at(const SurgeHost *host, const SurgeRowList *list, uint32_t number)
{
	return surge_block_at(host, number + 1 == list->npages ? list->last_page
														   : pages_of(host, list)[number]);
}

static SurgeListRow
first_row(const SurgeHost *host, const SurgeRowList *list, uint32_t number)
{
	SurgeListRow row = before_first;

	(void) surge_row_unpack(page_at(host, list, number)->bytes, &row);
	return row;
}

static SurgeListRow
last_row(const SurgeHost *host, const SurgeRowList *list, uint32_t number)
{
	const Page *page = page_at(host, list, number);
	const uint8_t *next = page->bytes;
	SurgeListRow row = before_first;

	for (int i = 0; i < page->count; i++)
		next = surge_row_unpack(next, &row);
	return row;
}

static inline size_t
page_size(size_t used)
{
	return (sizeof(Page) + used + PAGE_GRAIN - 1) / PAGE_GRAIN * PAGE_GRAIN;
}

/* An empty page with room for so many bytes, or NULL. */
static Page *
make_page(const SurgeHost *host, size_t room, SurgeHandle *handle)
{
	Page *page = surge_block_address(host, *handle = surge_block_allocate(host, page_size(room)));

	if (page != NULL)
		*page = (Page){.size = (uint16_t) page_size(room)};
	return page;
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

/* Put a page of rows in the place of "nold" pages. */
static bool
write_rows(const SurgeHost *host, SurgeRowList *list, uint32_t first, uint32_t nold,
		   const SurgeListRow *rows, int count)
{
	uint8_t bytes[PAGE_ROWS * SURGE_MAX_ROW_BYTES];
	uint8_t *end = bytes;
	SurgeHandle handle;
	Page *page;

	for (int i = 0; i < count; i++)
		end = surge_row_pack(end, i == 0 ? &before_first : &rows[i - 1], &rows[i]);
	if ((page = make_page(host, end - bytes, &handle)) == NULL)
		return false;
	page->used = (uint16_t) (end - bytes);
	page->count = (uint16_t) count;
	memcpy(page->bytes, bytes, page->used);
	return splice(host, list, first, nold, handle);
}

/* Put a row, or none if that is NULL, in the place of those between two readers of one page. */
static bool
replace(SurgeRowList *list, const SurgeListReader *from, const SurgeListReader *to,
		const SurgeListRow *row)
{
	const SurgeHost *host = from->host;
	Page *old = page_at(host, list, from->page);
	Page *page = old;
	int count = old->count - (to->index - from->index) + (row != NULL);
	const uint8_t *rest = old->bytes + to->offset;
	uint8_t bytes[2 * SURGE_MAX_ROW_BYTES];
	uint8_t *end = row != NULL ? surge_row_pack(bytes, &from->previous, row) : bytes;
	SurgeHandle handle = 0;
	size_t rest_length;
	size_t used;

	if (count == 0)
		return splice(host, list, from->page, 1, 0);

	/* The row that follows becomes the difference from another. */
	if (to->index < old->count)
	{
		SurgeListRow next = to->previous;

		rest = surge_row_unpack(rest, &next);
		end = surge_row_pack(end, row != NULL ? row : &from->previous, &next);
	}
	rest_length = old->bytes + old->used - rest;
	used = from->offset + (end - bytes) + rest_length;
	if (page_size(used) > old->size || page_size(used) + PAGE_GRAIN < old->size)
	{
		if ((page = make_page(host, used, &handle)) == NULL)
			return false;
		memcpy(page->bytes, old->bytes, from->offset);
	}
	memmove(page->bytes + used - rest_length, rest, rest_length);
	memcpy(page->bytes + from->offset, bytes, end - bytes);
	page->used = (uint16_t) used;
	page->count = (uint16_t) count;
	return handle == 0 || splice(host, list, from->page, 1, handle);
}

static SurgeListReader
start_of_page(const SurgeHost *host, const SurgeRowList *list, uint32_t page)
{
	return (SurgeListReader){host, list, page, .previous = before_first};
}

/* A list that has filled a page will fill more, so its pages grow in fewer steps. */
static bool
append(const SurgeHost *host, SurgeRowList *list, const SurgeListRow *row)
{
	Page *page = surge_block_address(host, list->last_page);
	bool is_new = page == NULL || page->count == PAGE_ROWS;
	uint8_t bytes[SURGE_MAX_ROW_BYTES];
	size_t length;

	if (!is_new && sizeof(Page) + page->used + SURGE_MAX_ROW_BYTES <= page->size)
	{
		page->used =
			(uint16_t) (surge_row_pack(page->bytes + page->used, &list->last, row) - page->bytes);
		page->count++;
		list->last_used = page->used;
		return true;
	}
	length = surge_row_pack(bytes, is_new ? &before_first : &list->last, row) - bytes;
	if (is_new || sizeof(Page) + page->used + length > page->size)
	{
		const Page *old = page;
		size_t used = is_new ? 0 : old->used;
		SurgeHandle handle;

		if ((page = make_page(host, used + length + (list->count >= PAGE_ROWS ? PAGE_GRAIN : 0),
							  &handle)) == NULL)
			return false;
		if (!is_new)
		{
			memcpy(page->bytes, old->bytes, used);
			page->used = old->used;
			page->count = old->count;
		}
		if (!splice(host, list, list->npages - !is_new, !is_new, handle))
			return false;
	}
	memcpy(page->bytes + page->used, bytes, length);
	list->last_used = page->used += length;
	page->count++;
	return true;
}

/* Move on in a page, past all that a row follows.  False if that is the whole page. */
static inline bool
pass_rows(SurgeListReader *place, const SurgeListRow *row)
{
	const Page *page = page_at(place->host, place->list, place->page);

	for (; place->index < page->count; place->index++)
	{
		SurgeListRow next = place->previous;
		const uint8_t *end = surge_row_unpack(page->bytes + place->offset, &next);

		if (surge_list_compare(&next, row) >= 0)
			return true;
		place->previous = next;
		place->offset = end - page->bytes;
	}
	return false;
}

static inline SurgeListRow
end_of_moment(int64_t ts)
{
	return (SurgeListRow){.ts = ts, .x = INT64_MAX};
}

/* The place after all that a row follows, in the page that it belongs in.  There is a page. */
static SurgeListReader
locate(const SurgeHost *host, const SurgeRowList *list, const SurgeListRow *row)
{
	uint32_t low = 0;
	uint32_t high = list->npages;
	SurgeListReader place;

	/* Most rows that are out of order are not far out, so the last page is tried first. */
	for (uint32_t middle = high - 1; high - low > 1; middle = low + (high - low) / 2)
	{
		SurgeListRow first = first_row(host, list, middle);

		*(surge_list_compare(&first, row) <= 0 ? &low : &high) = middle;
	}
	place = start_of_page(host, list, low);
	(void) pass_rows(&place, row);
	return place;
}

SurgeListReader
surge_list_seek(const SurgeHost *host, const SurgeRowList *list, int64_t after)
{
	SurgeListRow end = end_of_moment(after);

	if (list->count == 0 || first_row(host, list, 0).ts > after)
		return start_of_page(host, list, 0);
	return locate(host, list, &end);
}

bool
surge_list_read(SurgeListReader *reader, SurgeListRow *row)
{
	const Page *page;

	if (reader->list->count == 0)
		return false;
	page = page_at(reader->host, reader->list, reader->page);
	if (reader->index == page->count)
	{
		if (reader->page + 1 == reader->list->npages)
			return false;
		*reader = start_of_page(reader->host, reader->list, reader->page + 1);
		page = page_at(reader->host, reader->list, reader->page);
	}
	reader->offset =
		surge_row_unpack(page->bytes + reader->offset, &reader->previous) - page->bytes;
	reader->index++;
	*row = reader->previous;
	return true;
}

static int64_t
time_before(const SurgeListReader *place)
{
	if (place->index > 0)
		return place->previous.ts;
	return place->page > 0 ? last_row(place->host, place->list, place->page - 1).ts : INT64_MIN;
}

static void
find_neighbours(const SurgeListReader *from, SurgeListReader to, SurgeNeighbours *neighbours)
{
	neighbours->previous_ts = time_before(from);
	neighbours->has_next = surge_list_read(&to, &neighbours->next);
}

/* Make two pages of a full one and a row. */
static bool
split(SurgeRowList *list, const SurgeListReader *place, const SurgeListRow *row)
{
	SurgeListReader reader = start_of_page(place->host, list, place->page);
	SurgeListRow rows[PAGE_ROWS + 1];

	for (int i = 0; i < PAGE_ROWS; i++)
		(void) surge_list_read(&reader, &rows[i + (i >= place->index)]);
	rows[place->index] = *row;
	return write_rows(place->host, list, place->page, 1, rows, PAGE_ROWS / 2) &&
		   write_rows(place->host, list, place->page + 1, 0, rows + PAGE_ROWS / 2,
					  PAGE_ROWS / 2 + 1);
}

static SURGE_APART bool
insert(const SurgeHost *host, SurgeRowList *list, const SurgeListRow *row,
	   SurgeNeighbours *neighbours)
{
	SurgeListReader place = locate(host, list, row);

	find_neighbours(&place, place, neighbours);
	return page_at(host, list, place.page)->count == PAGE_ROWS ? split(list, &place, row)
															   : replace(list, &place, &place, row);
}

SurgeStatus
surge_list_add(const SurgeHost *host, SurgeRowList *list, const SurgeListRow *row,
			   SurgeNeighbours *neighbours)
{
	if (list->count > 0 && surge_list_compare(row, &list->last) < 0)
	{
		if (!insert(host, list, row, neighbours))
			return SURGE_NO_MEMORY;
	}
	else
	{
		neighbours->previous_ts = list->count > 0 ? list->last.ts : INT64_MIN;
		neighbours->has_next = false;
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
	SurgeListReader from;
	SurgeListReader to;
	SurgeListRow found;

	if (list->count == 0)
		return SURGE_NOT_HELD;
	to = from = locate(host, list, row);
	if (!surge_list_read(&to, &found) || surge_list_compare(&found, row) != 0)
		return SURGE_NOT_HELD;
	find_neighbours(&from, to, neighbours);
	if (!replace(list, &from, &to, NULL))
		return SURGE_NO_MEMORY;
	if (--list->count > 0 && !neighbours->has_next)
		list->last = last_row(host, list, list->npages - 1);
	return SURGE_OK;
}

size_t
surge_list_count(const SurgeHost *host, const SurgeRowList *list, int64_t after, int64_t until)
{
	SurgeListReader from = surge_list_seek(host, list, after);
	SurgeListReader to = surge_list_seek(host, list, until);
	size_t count = to.index;

	for (uint32_t page = from.page; page < to.page; page++)
		count += page_at(host, list, page)->count;
	return count - from.index;
}

/* Reading from the front touches no page that stays as it is, where a search would. */
SurgeStatus
surge_list_drop(const SurgeHost *host, SurgeRowList *list, int64_t until)
{
	SurgeListRow end = end_of_moment(until);
	SurgeListReader start = start_of_page(host, list, 0);
	SurgeListReader kept = start;

	if (list->count == 0 || list->last.ts <= until)
	{
		surge_list_clear(host, list);
		return SURGE_OK;
	}
	for (; !pass_rows(&kept, &end); kept = start_of_page(host, list, kept.page + 1))
		list->count -= kept.index;
	list->count -= kept.index;
	if (kept.page > 0 && !splice(host, list, 0, kept.page, 0))
		return SURGE_NO_MEMORY;
	kept.page = 0;
	return kept.index == 0 || replace(list, &start, &kept, NULL) ? SURGE_OK : SURGE_NO_MEMORY;
}

void
surge_list_clear(const SurgeHost *host, SurgeRowList *list)
{
	(void) splice(host, list, 0, list->npages, 0);
	list->count = 0;
}

void
surge_list_prefetch_end(const SurgeHost *host, const SurgeRowList *list)
{
	const char *page = surge_block_address(host, list->last_page);

	if (page == NULL)
		return;
	__builtin_prefetch(page, 1);
	__builtin_prefetch(page + list->last_used + sizeof(Page), 1);
}

void
surge_list_prefetch_start(const SurgeHost *host, const SurgeRowList *list)
{
	const char *page = list->npages > 0 ? (const char *) page_at(host, list, 0) : NULL;

	for (int offset = 0; page != NULL && offset < 4 * PAGE_GRAIN; offset += PAGE_GRAIN)
		__builtin_prefetch(page + offset, 1);
}

int64_t
surge_list_last_until(const SurgeHost *host, const SurgeRowList *list, int64_t until)
{
	SurgeListReader place;

	if (list->count > 0 && list->last.ts <= until)
		return list->last.ts;
	place = surge_list_seek(host, list, until);
	return time_before(&place);
}

int64_t
surge_list_first_after(const SurgeHost *host, const SurgeRowList *list, int64_t after)
{
	SurgeListReader place;
	SurgeListRow row;

	if (list->count == 0 || list->last.ts <= after)
		return INT64_MAX;
	place = surge_list_seek(host, list, after);
	return surge_list_read(&place, &row) ? row.ts : INT64_MAX;
}
