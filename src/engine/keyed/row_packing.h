/*
 * row_packing.h
 *		The bytes of one row in a page.
 *
 * A row is three varints: how far its time, x and y are from those of the row before it in the
 * page.  Times are often whole seconds or milliseconds, and places have six decimals or fewer, so
 * such differences are divided down.  The lowest two bits of the x's give the time's unit.  Those
 * of the y's give the place's, and say whether a weight follows, which is when that differs too.
 */
#ifndef SURGE_ROW_PACKING_H
#define SURGE_ROW_PACKING_H

#include <string.h>

#include "engine/model/varint.h"

/* A row with its place on the lattice.  A longitude of 180 or more keeps its order. */
typedef struct SurgeListRow
{
	int64_t ts;
	int64_t x;
	int64_t y;
	double weight;
} SurgeListRow;

#define SURGE_MAX_ROW_BYTES (3 * 10 + sizeof(double))

#define SURGE_FLAG_BITS 2
#define SURGE_NEW_WEIGHT 1
#define SURGE_COARSE_PLACE 2
#define SURGE_COARSE_STEPS 1000

static const uint64_t surge_time_units[1 << SURGE_FLAG_BITS] = {1, 1000, 1000000};

/* Two coordinates are at most 2e18 steps apart, which leaves just the room for the flags. */
static inline uint8_t *
surge_row_pack(uint8_t *out, const SurgeListRow *previous, const SurgeListRow *row)
{
	uint64_t time = (uint64_t) row->ts - (uint64_t) previous->ts;
	int64_t x = row->x - previous->x;
	int64_t y = row->y - previous->y;
	unsigned unit = 0;
	unsigned flags = row->weight != previous->weight ? SURGE_NEW_WEIGHT : 0;

	for (; unit < 2 && time % 1000 == 0; unit++)
		time /= 1000;
	if (x % SURGE_COARSE_STEPS == 0 && y % SURGE_COARSE_STEPS == 0)
	{
		x /= SURGE_COARSE_STEPS;
		y /= SURGE_COARSE_STEPS;
		flags |= SURGE_COARSE_PLACE;
	}
	out = surge_varint_put(out, time);
	out = surge_varint_put(out, surge_zigzag(x) << SURGE_FLAG_BITS | unit);
	out = surge_varint_put(out, surge_zigzag(y) << SURGE_FLAG_BITS | flags);
	if (!(flags & SURGE_NEW_WEIGHT))
		return out;
	memcpy(out, &row->weight, sizeof(double));
	return out + sizeof(double);
}

/* Turn a row into the one after it, and return the place after its bytes. */
static inline const uint8_t *
surge_row_unpack(const uint8_t *next, SurgeListRow *row)
{
	uint64_t time = surge_varint_get(&next);
	uint64_t x = surge_varint_get(&next);
	uint64_t y = surge_varint_get(&next);
	int64_t steps = y & SURGE_COARSE_PLACE ? SURGE_COARSE_STEPS : 1;

	row->ts = (int64_t) ((uint64_t) row->ts + time * surge_time_units[x % (1 << SURGE_FLAG_BITS)]);
	row->x += surge_unzigzag(x >> SURGE_FLAG_BITS) * steps;
	row->y += surge_unzigzag(y >> SURGE_FLAG_BITS) * steps;
	if (!(y & SURGE_NEW_WEIGHT))
		return next;
	memcpy(&row->weight, next, sizeof(double));
	return next + sizeof(double);
}

#endif /* SURGE_ROW_PACKING_H */
