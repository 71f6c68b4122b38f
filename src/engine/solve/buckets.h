/*
 * buckets.h
 *		The rows that count, grouped by place, so that those near a box can be read at once.
 *
 * A bucket is one band high, and at least as wide as any box that reaches it.  Here x counts from
 * the antimeridian on Earth, so that no bucket wraps.
 */
#ifndef SURGE_BUCKETS_H
#define SURGE_BUCKETS_H

#include "engine/solve/job.h"

/*
 * No search looks at more than three bands of three box widths, or one band of five.  Near a pole
 * a band's buckets can be a third as wide as the next's, and one at the antimeridian is cut short.
 */
#define SURGE_MAX_VISITS 36

#define SURGE_WIDTHS_KEPT 1024

/* A member in 24 bytes. */
typedef struct SurgeItem
{
	int64_t x;
	int64_t y;
	int64_t weight; /* with every bit inverted for a past row */
} SurgeItem;

/* No item of a bucket lies outside this, ends included. */
typedef struct SurgeOutline
{
	int64_t first[2];
	int64_t last[2];
} SurgeOutline;

typedef struct SurgeBucket
{
	SurgeKey key; /* band and column */
	SurgeSum current_weight;
	uint32_t first;
	uint32_t count;
	uint32_t outline; /* the number of its outline plus one, or 0 until that is needed */
	uint16_t version; /* 0 with no current weight, else 1, until the exact method raises it */
	bool lone;		  /* that method has found one row here, and no current weight around */
} SurgeBucket;

typedef struct SurgeBuckets
{
	SurgeJob *job;
	SurgeSpace space;
	int64_t origin; /* the lattice position of x = 0 */
	SurgeIndex index;
	SurgeBuffer items;
	SurgeBuffer outlines;
	uint32_t noutlines;
	SurgeSum current_weight;
	SurgeSum past_weight;

	/* Band and box width, by the band's last bits. */
	SurgeKey widths[SURGE_WIDTHS_KEPT];
} SurgeBuckets;

/* A bucket, and what to add to the x of its items: a whole circle, beyond the antimeridian. */
typedef struct SurgeBucketRef
{
	SurgeBucket *bucket;
	int64_t shift;
} SurgeBucketRef;

static inline bool
surge_item_is_past(const SurgeItem *item)
{
	return item->weight < 0;
}

static inline int64_t
surge_item_weight(const SurgeItem *item)
{
	return item->weight < 0 ? ~item->weight : item->weight;
}

/* Fill in the buckets of each of the job's sizes.  Even if this fails, all must be released. */
extern bool surge_buckets_fill(SurgeBuckets *sizes, SurgeJob *job);
extern void surge_buckets_release(SurgeBuckets *buckets);

static inline SurgeItem *
surge_bucket_items(const SurgeBuckets *buckets, const SurgeBucket *bucket)
{
	return (SurgeItem *) buckets->items.data + bucket->first;
}

/* surge_space_width(), remembered. */
static inline int64_t
surge_buckets_box_width(SurgeBuckets *buckets, int64_t band)
{
	const SurgeSpace *space = &buckets->space;
	SurgeKey *kept = &buckets->widths[(uint64_t) band % SURGE_WIDTHS_KEPT];

	if (space->width != 0)
		return space->width;
	if (kept->y != band || kept->x == 0)
		*kept = (SurgeKey){band, surge_space_width(space, band)};
	return kept->x;
}

/* Boxes of this band and of the one below reach a bucket.  The one nearer a pole is the wider. */
static inline int64_t
surge_buckets_width(SurgeBuckets *buckets, int64_t band)
{
	return surge_buckets_box_width(buckets, band < 0 ? band - 1 : band);
}

/*
 * Append the buckets of a band that meet west <= x < east, and return the new number of visits.
 * On Earth, west is wrapped, and east is at most two circles.
 */
extern int surge_buckets_visit(SurgeBuckets *buckets, int64_t band, int64_t west, int64_t east,
							   SurgeBucketRef *visits, int nvisits);

/* The buckets that meet a stretch of some bands, each once.  Here "west" is the lattice's. */
extern int surge_buckets_around(SurgeBuckets *buckets, int64_t first_band, int64_t last_band,
								int64_t west, int64_t length,
								SurgeBucketRef visits[SURGE_MAX_VISITS]);

/* Tight where the items lie on a point or along an axis.  Otherwise it may be the whole bucket. */
extern SurgeOutline surge_bucket_outline(SurgeBuckets *buckets, SurgeBucket *bucket);

/* Start fetching what a look at this bucket's neighbours will need. */
extern void surge_buckets_expect(SurgeBuckets *buckets, const SurgeBucket *bucket);

#endif /* SURGE_BUCKETS_H */
