/*
 * burst_footprint.h
 *		Where a burst is: the boxes that have lately qualified for it.
 *
 * "wraps" says that x is a longitude.
 */
#ifndef SURGE_BURST_FOOTPRINT_H
#define SURGE_BURST_FOOTPRINT_H

#include "utils/geo_decls.h"

typedef struct SurgeFootprintBox
{
	BOX box;
	int64 seen_at;
	bool fresh; /* marked since the last surge_footprint_fade() */
} SurgeFootprintBox;

/* The boxes are in the memory context that was current at surge_footprint_init(). */
typedef struct SurgeFootprint
{
	SurgeFootprintBox *boxes;
	int count;
	int capacity;
} SurgeFootprint;

/* How far apart two boxes' centres are, in boxes, along the axis where that is more. */
extern double surge_boxes_apart(const BOX *a, const BOX *b, bool wraps);
extern bool surge_boxes_touch(const BOX *a, const BOX *b, bool wraps);
extern bool surge_boxes_same(const BOX *a, const BOX *b);

extern void surge_footprint_init(SurgeFootprint *footprint);
extern SurgeFootprint surge_footprint_copy(const SurgeFootprint *footprint);
extern bool surge_footprint_same(const SurgeFootprint *a, const SurgeFootprint *b);
extern bool surge_footprint_touches(const SurgeFootprint *footprint, const BOX *box, bool wraps);

/* Add a box that qualifies now.  This and the next return whether the boxes have changed. */
extern bool surge_footprint_mark(SurgeFootprint *footprint, const BOX *box, int64 now, bool wraps);

/* After an answer's boxes have been marked: forget the others once they are "hold" old. */
extern bool surge_footprint_fade(SurgeFootprint *footprint, int64 now, int64 hold);

#endif /* SURGE_BURST_FOOTPRINT_H */
