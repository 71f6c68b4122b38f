/*
 * burst_footprint.c
 *		Where a burst is: the boxes that have lately qualified for it.
 *
 * The last answer's boxes alone would not do.  The edge of a large event hovers around the
 * threshold, or in and out of the top k, and each return would look like a new burst.
 */
#include "postgres.h"

#include <math.h>

#include "alert/burst_footprint.h"

/*
 * Boxes that meet are 1 apart.  Each is centred on its own rows, so those of one crowd often leave
 * a sliver between them: a gap of less than half a box counts as touching.
 */
#define TOUCHING 1.5

/* A box this near a known one is that one, moved. */
#define SAME_SPOT 0.5

/* Boxes kept beside those of the last answer. */
#define LONGEST_TRAIL 200

double
surge_boxes_apart(const BOX *a, const BOX *b, bool wraps)
{
	double across = ((a->low.x - b->low.x) + (a->high.x - b->high.x)) / 2;
	double up = ((a->low.y - b->low.y) + (a->high.y - b->high.y)) / 2;
	double width = ((a->high.x - a->low.x) + (b->high.x - b->low.x)) / 2;
	double height = ((a->high.y - a->low.y) + (b->high.y - b->low.y)) / 2;

	if (wraps)
		across = remainder(across, 360);
	return fmax(fabs(across) / width, fabs(up) / height);
}

bool
surge_boxes_touch(const BOX *a, const BOX *b, bool wraps)
{
	return surge_boxes_apart(a, b, wraps) < TOUCHING;
}

void
surge_footprint_init(SurgeFootprint *footprint)
{
	*footprint = (SurgeFootprint){palloc(sizeof(SurgeFootprintBox)), 0, 1};
}

SurgeFootprint
surge_footprint_copy(const SurgeFootprint *footprint)
{
	int capacity = Max(footprint->count, 1);
	size_t size = capacity * sizeof(SurgeFootprintBox);

	return (SurgeFootprint){memcpy(palloc(size), footprint->boxes, size), footprint->count,
							capacity};
}

bool
surge_footprint_same(const SurgeFootprint *a, const SurgeFootprint *b)
{
	bool same = a->count == b->count;

	for (int i = 0; same && i < a->count; i++)
		same = a->boxes[i].seen_at == b->boxes[i].seen_at &&
			   surge_boxes_same(&a->boxes[i].box, &b->boxes[i].box);
	return same;
}

bool
surge_footprint_touches(const SurgeFootprint *footprint, const BOX *box, bool wraps)
{
	for (int i = 0; i < footprint->count; i++)
	{
		if (surge_boxes_touch(&footprint->boxes[i].box, box, wraps))
			return true;
	}
	return false;
}

bool
surge_boxes_same(const BOX *a, const BOX *b)
{
	return a->low.x == b->low.x && a->low.y == b->low.y && a->high.x == b->high.x &&
		   a->high.y == b->high.y;
}

bool
surge_footprint_mark(SurgeFootprint *footprint, const BOX *box, int64 now, bool wraps)
{
	SurgeFootprintBox marked = {*box, now, true};

	for (int i = 0; i < footprint->count; i++)
	{
		SurgeFootprintBox *known = &footprint->boxes[i];

		if (!known->fresh && surge_boxes_apart(&known->box, box, wraps) < SAME_SPOT)
		{
			bool moved = !surge_boxes_same(&known->box, box);

			*known = marked;
			return moved;
		}
	}
	if (footprint->count == footprint->capacity)
	{
		footprint->boxes =
			repalloc(footprint->boxes, sizeof(SurgeFootprintBox) * footprint->capacity * 2);
		footprint->capacity *= 2;
	}
	footprint->boxes[footprint->count++] = marked;
	return true;
}

static int
newest_first(const void *left, const void *right)
{
	const SurgeFootprintBox *a = left;
	const SurgeFootprintBox *b = right;

	if (a->fresh != b->fresh)
		return a->fresh ? -1 : 1;
	return (a->seen_at < b->seen_at) - (a->seen_at > b->seen_at);
}

bool
surge_footprint_fade(SurgeFootprint *footprint, int64 now, int64 hold)
{
	int before = footprint->count;
	int trail = 0;

	qsort(footprint->boxes, before, sizeof(SurgeFootprintBox), newest_first);
	for (footprint->count = 0; footprint->count < before; footprint->count++)
	{
		SurgeFootprintBox *known = &footprint->boxes[footprint->count];

		known->seen_at = Min(known->seen_at, now);
		if (!known->fresh && (known->seen_at + hold <= now || ++trail > LONGEST_TRAIL))
			break;
		known->fresh = false;
	}
	return footprint->count < before;
}
