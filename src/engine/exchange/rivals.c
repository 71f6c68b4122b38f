/*
 * rivals.c
 *		Bounding every part of a mesh of corners at once, by sums of differences.
 */
#include "engine/exchange/rivals.h"

#include <string.h>

#define PARTS_PER_SUM 4

/* Some of the parts, ends excluded. */
typedef struct Block
{
	int64_t start[2];
	int64_t end[2];
} Block;

void
surge_rivals_begin(SurgeRivals *rivals, const SurgeExtent *corners, const int64_t farthest[2],
				   const int64_t nearest[2], size_t nsums)
{
	int64_t side =
		surge_smaller((int64_t) sqrt(PARTS_PER_SUM * (double) nsums) + 1, SURGE_MESH_SIDE);

	*rivals = (SurgeRivals){.parts = rivals->parts, .earth = rivals->earth, .corners = *corners};
	for (int axis = 0; axis < 2; axis++)
	{
		int64_t length = surge_extent_length(corners, axis);

		while (length >> rivals->bits[axis] >= side)
			rivals->bits[axis]++;
		rivals->count[axis] = (length >> rivals->bits[axis]) + 1;
		rivals->most[axis] = farthest[axis] - corners->last[axis];
		rivals->least[axis] = nearest[axis] - corners->first[axis];
	}
	memset(rivals->parts, 0,
		   (size_t) ((rivals->count[0] + 1) * (rivals->count[1] + 1)) * sizeof(SurgeRivalPart));
}

static inline SurgeRivalPart *
part_at(const SurgeRivals *rivals, int64_t column, int64_t row)
{
	return &rivals->parts[row * (rivals->count[0] + 1) + column];
}

/* The parts where some box touches an extent, and where all cover it.  False if there are none. */
static inline bool
find_parts(const SurgeRivals *rivals, const SurgeExtent *extent, int64_t circle, Block *some,
		   Block *all)
{
	for (int axis = 0; axis < 2; axis++)
	{
		int bits = rivals->bits[axis];
		int64_t origin = rivals->corners.first[axis] - (axis == 0 ? circle : 0);
		int64_t first = extent->first[axis] - origin;
		int64_t last = extent->last[axis] - origin;
		int64_t length = surge_extent_length(&rivals->corners, axis);

		if (last < 0 || first - rivals->most[axis] > length)
			return false;
		some->start[axis] = surge_larger(first - rivals->most[axis], 0) >> bits;
		some->end[axis] = (surge_smaller(last, length) >> bits) + 1;
		all->start[axis] = surge_smaller(-(-surge_larger(last - rivals->least[axis], 0) >> bits),
										 rivals->count[axis]);
		all->end[axis] = first >= length ? rivals->count[axis]
										 : surge_larger((first + 1) >> bits, all->start[axis]);
	}
	return true;
}

static inline void
add_to_block(const SurgeRivals *rivals, const Block *block, SurgePair weights)
{
	part_at(rivals, block->start[0], block->start[1])->weights += weights;
	part_at(rivals, block->end[0], block->start[1])->weights -= weights;
	part_at(rivals, block->start[0], block->end[1])->weights -= weights;
	part_at(rivals, block->end[0], block->end[1])->weights += weights;
}

void
surge_rivals_add(SurgeRivals *rivals, const SurgeExtent *extent, double current, double past)
{
	rivals->total += (SurgePair){current, past};
	for (int circles = 0; circles <= rivals->earth; circles++)
	{
		Block some;
		Block all;

		if (!find_parts(rivals, extent, circles * SURGE_CIRCLE, &some, &all))
			continue;
		add_to_block(rivals, &some, (SurgePair){current, 0});
		add_to_block(rivals, &all, (SurgePair){0, past});
	}
}

bool
surge_rivals_find(SurgeRivals *rivals, const SurgeSpec *spec, double current, double past,
				  double bar, SurgeExtent *corners)
{
	SurgePair base = {current, past};
	SurgePair columns[SURGE_MESH_SIDE] = {{0}};
	SurgeExtent found = SURGE_NO_EXTENT;

	base += (base + rivals->total) * (SurgePair){SURGE_ROUNDING, -SURGE_ROUNDING};
	for (int64_t row = 0; row < rivals->count[1]; row++)
	{
		SurgePair sum = base;
		uint32_t count = 0;

		for (int64_t column = 0; column < rivals->count[0]; column++)
		{
			columns[column] += part_at(rivals, column, row)->weights;
			sum += columns[column];
			if (surge_is_rival(spec, sum[0], surge_higher(sum[1], 0), bar))
			{
				count++;
				surge_extent_include(&found, &(SurgeExtent){{column, row}, {column, row}});
			}
			part_at(rivals, column + 1, row + 1)->rivals =
				count + part_at(rivals, column + 1, row)->rivals;
		}
	}
	if (found.first[0] > found.last[0])
		return false;
	for (int axis = 0; axis < 2; axis++)
	{
		int64_t origin = rivals->corners.first[axis];

		corners->first[axis] = origin + (found.first[axis] << rivals->bits[axis]);
		corners->last[axis] =
			surge_smaller(rivals->corners.last[axis],
						  origin + ((found.last[axis] + 1) << rivals->bits[axis]) - 1);
	}
	return true;
}

static inline uint32_t
rivals_in(const SurgeRivals *rivals, const Block *block)
{
	return part_at(rivals, block->end[0], block->end[1])->rivals -
		   part_at(rivals, block->start[0], block->end[1])->rivals -
		   part_at(rivals, block->end[0], block->start[1])->rivals +
		   part_at(rivals, block->start[0], block->start[1])->rivals;
}

int
surge_rivals_cut(const SurgeRivals *rivals, const SurgeExtent *extent)
{
	int axes = 0;

	for (int circles = 0; circles <= rivals->earth; circles++)
	{
		Block some;
		Block all;

		if (!find_parts(rivals, extent, circles * SURGE_CIRCLE, &some, &all))
			continue;
		for (int axis = 0; axis < 2; axis++)
		{
			Block whole = some;

			whole.start[axis] = all.start[axis];
			whole.end[axis] = all.end[axis];
			axes |= (rivals_in(rivals, &some) > rivals_in(rivals, &whole)) << axis;
		}
	}
	return axes;
}
