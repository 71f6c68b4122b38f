/*
 * rects.c
 *		The room for a set's rectangles.
 */
#include "engine/model/rects.h"

#include <string.h>

/* The four arrays divide the buffer between them, and each starts on a cache line. */
bool
surge_set_reserve(const SurgeHost *host, SurgeBuffer *buffer, SurgeRectSet *set, size_t more)
{
	const size_t group = SURGE_MOST_LANES * sizeof(SurgeRect);
	const size_t old_room = buffer->size / group * SURGE_MOST_LANES;
	int64_t *words;
	size_t room;

	if (!surge_buffer_reserve(host, buffer, (set->nrects + more) * sizeof(SurgeRect) + 2 * group))
		return false;
	words = buffer->data;
	room = buffer->size / group * SURGE_MOST_LANES;
	for (size_t array = 3; room != old_room && array > 0; array--)
		memmove(words + array * room, words + array * old_room, set->nrects * sizeof(int64_t));
	set->rects = (SurgeRects){words, words + room, (double *) (words + 2 * room),
							  (double *) (words + 3 * room)};
	return true;
}
