/*
 * take_region.c
 *		Turns a winning box into a region, and takes its rows out of the buckets.
 *
 * Centring needs only the extent of the box's items, and the other items that it might run into.
 */
#include "engine/solve/take_region.h"

/* What a box held.  The extent counts from the box's corner, ends included. */
typedef struct Haul
{
	SurgeTotals totals;
	int64_t first[2];
	int64_t last[2];
} Haul;

static int64_t
band_of(const SurgeSpace *space, int64_t y)
{
	return surge_floor_div(y, space->height);
}

static inline SurgeSpot
spot_of(const SurgeItem *item, int64_t origin)
{
	return (SurgeSpot){item->x + origin, item->y, surge_item_weight(item)};
}

/* Move the items that a box holds to the end of their bucket, and return the number of the rest. */
static uint32_t
set_aside(const SurgeBuckets *buckets, const SurgeBucket *bucket, SurgeBox box)
{
	SurgeSpace space = buckets->space;
	SurgeItem *items = surge_bucket_items(buckets, bucket);
	int64_t origin = buckets->origin;
	uint32_t count = bucket->count;
	uint32_t kept = 0;

	space.height = box.height;
	for (uint32_t i = 0; i < count; i++)
	{
		SurgeItem item = items[i];
		SurgeSpot spot = spot_of(&item, origin);

		items[i] = items[kept];
		items[kept] = item;
		kept += !surge_box_holds(&space, &box, &spot);
	}
	return kept;
}

static Haul
take_items(const SurgeBuckets *buckets, SurgeBucket *bucket, SurgeBox box, int version, Haul haul)
{
	const SurgeItem *items = surge_bucket_items(buckets, bucket);
	uint32_t kept = set_aside(buckets, bucket, box);
	SurgeSum before = haul.totals.current_weight;

	if (kept == bucket->count)
		return haul;
	for (const SurgeItem *item = items + kept; item < items + bucket->count; item++)
	{
		int64_t x = surge_space_east_of(&buckets->space, box.west, item->x + buckets->origin);

		surge_totals_add(&haul.totals, surge_item_weight(item), surge_item_is_past(item));
		haul.first[0] = surge_smaller(haul.first[0], x);
		haul.first[1] = surge_smaller(haul.first[1], item->y - box.south);
		haul.last[0] = surge_larger(haul.last[0], x);
		haul.last[1] = surge_larger(haul.last[1], item->y - box.south);
	}
	bucket->count = kept;
	bucket->current_weight -= haul.totals.current_weight - before;
	bucket->version = (uint16_t) version;
	return haul;
}

/* List the items that some box holding the whole haul could hold too. */
static SurgeMember *
list_blockers(SurgeBuckets *buckets, const SurgeBucketRef *visits, int nvisits, SurgeBox box,
			  const Haul *haul, SurgeMember *next)
{
	SurgeSpace zone = buckets->space;
	int64_t band = band_of(&zone, box.south);
	int64_t widest =
		surge_larger(surge_buckets_width(buckets, band), surge_buckets_width(buckets, band + 1));
	int64_t origin = buckets->origin;

	box.west += haul->last[0] - widest;
	box.west = zone.earth ? surge_lattice_wrap(box.west) : box.west;
	box.width = 2 * widest - (haul->last[0] - haul->first[0]);
	box.south += haul->last[1] - zone.height;
	box.height = zone.height = 2 * zone.height - (haul->last[1] - haul->first[1]);
	for (int i = 0; i < nvisits; i++)
	{
		const SurgeItem *item = surge_bucket_items(buckets, visits[i].bucket);

		for (const SurgeItem *end = item + visits[i].bucket->count; item < end; item++)
		{
			SurgeSpot spot = spot_of(item, origin);

			if (surge_box_holds(&zone, &box, &spot))
				*next++ = (SurgeMember){spot, false};
		}
	}
	return next;
}

static SurgeMember
stand_in(const SurgeSpace *space, const SurgeBox *box, const int64_t offset[2])
{
	int64_t x = box->west + offset[0];

	return (SurgeMember){{space->earth ? surge_lattice_wrap(x) : x, box->south + offset[1], 0},
						 false};
}

/* The box may be of any size, so this takes a few buckets at a time. */
static bool
take_box(SurgeBuckets *buckets, SurgeBox box, int version, SurgeTouched *touched, Haul *haul)
{
	SurgeJob *job = buckets->job;
	const SurgeBucket *records = buckets->index.records.data;
	int64_t last_band = band_of(&buckets->space, box.south + box.height - 1);

	touched->count = 0;
	for (int64_t band = band_of(&buckets->space, box.south); band <= last_band; band++)
	{
		int64_t stride = surge_buckets_width(buckets, band);

		for (int64_t x = 0; x < box.width; x += stride)
		{
			SurgeBucketRef visits[SURGE_MAX_VISITS];
			int nvisits = surge_buckets_around(buckets, band, band, box.west + x,
											   surge_smaller(stride, box.width - x), visits);
			uint32_t *numbers = surge_job_reserve(job, &touched->numbers,
												  (touched->count + nvisits) * sizeof(uint32_t));

			for (int i = 0; i < nvisits && surge_job_tick(job, visits[i].bucket->count); i++)
			{
				SurgeBucket *bucket = visits[i].bucket;

				if (bucket->version == version)
					continue;
				*haul = take_items(buckets, bucket, box, version, *haul);
				if (bucket->version == version)
					numbers[touched->count++] = (uint32_t) (bucket - records);
			}
		}
	}
	return job->status == SURGE_OK;
}

void
surge_take_rows(SurgeBuckets *buckets, SurgeBox box, int version, SurgeTouched *touched)
{
	Haul haul = {0};

	take_box(buckets, box, version, touched, &haul);
}

void
surge_take_region(SurgeBuckets *buckets, SurgeBox box, int version, SurgeTouched *touched,
				  SurgeRegion *region)
{
	SurgeJob *job = buckets->job;
	const SurgeSpace *space = &buckets->space;
	Haul haul = {.first = {INT64_MAX, INT64_MAX}};
	SurgeBucketRef visits[SURGE_MAX_VISITS];
	SurgeBuffer buffer = {0};
	SurgeMember *near;
	size_t count = 2;
	int nvisits;

	if (!take_box(buckets, box, version, touched, &haul))
		return;

	nvisits = surge_buckets_around(buckets, band_of(space, box.south + haul.last[1]) - 1,
								   band_of(space, box.south + haul.first[1]) + 1,
								   box.west - box.width, 3 * box.width, visits);
	for (int i = 0; i < nvisits; i++)
		count += visits[i].bucket->count;
	near = surge_job_scratch(job, &buffer, count * sizeof(SurgeMember));
	if (near == NULL)
		return;
	near[0] = stand_in(space, &box, haul.first);
	near[1] = stand_in(space, &box, haul.last);
	count = (size_t) (list_blockers(buckets, visits, nvisits, box, &haul, near + 2) - near);
	box = surge_space_centre(space, box, near, count);
	surge_space_report(space, job->spec, &box, &haul.totals, region);
	surge_job_release(job, &buffer);
}
