/*
 * buckets.c
 *		Groups rows by place with a counting sort: one pass to size the buckets, one to fill them.
 */
#include "engine/solve/buckets.h"

#include <string.h>

/* So many items show whether a bucket's outline is worth a pass over the rest. */
#define GLANCE 16

/* Find the keys of the rows that count, and where those rows are in the batch. */
static size_t
find_keys(SurgeBuckets *buckets, const SurgeRow *rows, size_t nrows, SurgeKey *keys, size_t *places)
{
	const SurgeJob *job = buckets->job;
	size_t count = 0;

	for (size_t i = 0; i < nrows; i++)
	{
		SurgeSpot spot;
		SurgeKey key;

		surge_fetch_ahead(&rows[i]);
		if (!surge_job_admit(job, &rows[i], &spot))
			continue;
		key.y = surge_floor_div(spot.y, buckets->space.height);
		key.x = surge_floor_div(spot.x - buckets->origin, surge_buckets_width(buckets, key.y));
		surge_index_expect(&buckets->index, key);
		keys[count] = key;
		places[count++] = i;
	}
	return count;
}

/* Note each row's bucket, and count it there. */
static bool
count_rows(SurgeBuckets *buckets, uint32_t *numbers)
{
	SurgeJob *job = buckets->job;
	const SurgeRow *rows;
	size_t nrows;

	surge_job_rewind(job);
	for (; (nrows = surge_job_read(job, &rows)) > 0; numbers += nrows)
	{
		SurgeKey keys[SURGE_BATCH];
		size_t places[SURGE_BATCH];
		size_t count = find_keys(buckets, rows, nrows, keys, places);

		for (size_t i = 0; i < nrows; i++)
			numbers[i] = SURGE_NO_RECORD;
		for (size_t i = 0; i < count; i++)
		{
			uint32_t number = surge_index_enter(job, &buckets->index, keys[i]);
			SurgeBucket *bucket;

			if (number == SURGE_NO_RECORD)
				return false;
			numbers[places[i]] = number;
			bucket = surge_index_record(&buckets->index, number);
			bucket->count++;
		}
	}
	return job->status == SURGE_OK;
}

/* Give each bucket its share of the items, and leave it empty. */
static bool
lay_out(SurgeBuckets *buckets)
{
	uint32_t total = 0;

	for (uint32_t number = 0; number < buckets->index.count; number++)
	{
		SurgeBucket *bucket = surge_index_record(&buckets->index, number);

		bucket->first = total;
		total += bucket->count;
		bucket->count = 0;
	}
	return surge_job_scratch(buckets->job, &buckets->items, total * sizeof(SurgeItem)) != NULL;
}

/* Snapping a row again is quicker than keeping its spot from the first pass. */
static void
place_batch(SurgeBuckets *buckets, const SurgeRow *rows, size_t nrows, const uint32_t *numbers)
{
	const SurgeSpace space = buckets->space;
	int64_t last_past = buckets->job->at - buckets->job->spec->window;
	SurgeBucket *records = buckets->index.records.data;
	SurgeItem *items = buckets->items.data;
	SurgeSum past_weight = 0;

	for (size_t i = 0; i < nrows; i++)
	{
		SurgeBucket *bucket;
		SurgeItem *item;
		SurgeSpot spot;
		int64_t past;

		if (numbers[i] == SURGE_NO_RECORD)
			continue;
		bucket = &records[numbers[i]];
		item = &items[bucket->first + bucket->count++];

		/* The processor cannot follow thousands of buckets filling at once. */
		__builtin_prefetch((const char *) item + 3 * sizeof(SurgeItem), 1);
		surge_fetch_ahead(&rows[i]);
		spot = surge_space_snap(&space, &rows[i]);
		past = -(int64_t) (rows[i].ts <= last_past);
		*item = (SurgeItem){spot.x - buckets->origin, spot.y, spot.weight ^ past};
		bucket->current_weight += spot.weight & ~past;
		past_weight += spot.weight & past;
	}
	buckets->past_weight += past_weight;
}

static bool
place_rows(SurgeBuckets *buckets, const uint32_t *numbers)
{
	SurgeJob *job = buckets->job;
	const SurgeRow *rows;
	size_t nrows;

	surge_job_rewind(job);
	for (; (nrows = surge_job_read(job, &rows)) > 0; numbers += nrows)
		place_batch(buckets, rows, nrows, numbers);
	return job->status == SURGE_OK;
}

bool
surge_buckets_fill(SurgeBuckets *buckets, SurgeJob *job, const SurgeSpace *space)
{
	SurgeBuffer numbers = {NULL, 0};
	bool filled;

	memset(buckets, 0, sizeof(*buckets));
	buckets->job = job;
	buckets->space = *space;
	buckets->origin = space->earth ? -SURGE_HALF_TURN : 0;
	buckets->index.record_size = sizeof(SurgeBucket);

	filled = surge_job_scratch(job, &numbers, job->source->most * sizeof(uint32_t)) != NULL &&
			 count_rows(buckets, numbers.data) && lay_out(buckets) &&
			 place_rows(buckets, numbers.data);
	surge_job_release(job, &numbers);

	for (uint32_t number = 0; filled && number < buckets->index.count; number++)
	{
		SurgeBucket *bucket = surge_index_record(&buckets->index, number);

		bucket->version = bucket->current_weight > 0;
		buckets->current_weight += bucket->current_weight;
	}
	return filled;
}

void
surge_buckets_release(SurgeBuckets *buckets)
{
	surge_index_release(buckets->job, &buckets->index);
	surge_job_release(buckets->job, &buckets->items);
	surge_job_release(buckets->job, &buckets->outlines);
}

static SurgeOutline
outline_of(const SurgeItem *items, size_t count)
{
	SurgeOutline outline = {{items->x, items->y}, {items->x, items->y}};

	for (const SurgeItem *item = items; item < items + count; item++)
	{
		surge_fetch_ahead(item);
		outline.first[0] = surge_smaller(outline.first[0], item->x);
		outline.first[1] = surge_smaller(outline.first[1], item->y);
		outline.last[0] = surge_larger(outline.last[0], item->x);
		outline.last[1] = surge_larger(outline.last[1], item->y);
	}
	return outline;
}

static SurgeOutline
draw_outline(SurgeBuckets *buckets, const SurgeBucket *bucket)
{
	const SurgeItem *items = surge_bucket_items(buckets, bucket);
	int64_t width = surge_buckets_width(buckets, bucket->key.y);
	int64_t height = buckets->space.height;
	int64_t west = bucket->key.x * width;
	int64_t south = bucket->key.y * height;
	SurgeOutline some = outline_of(items, bucket->count < GLANCE ? bucket->count : GLANCE);

	if (some.last[0] - some.first[0] > width / 2 && some.last[1] - some.first[1] > height / 2)
		return (SurgeOutline){{west, south}, {west + width - 1, south + height - 1}};
	return outline_of(items, bucket->count);
}

SurgeOutline
surge_bucket_outline(SurgeBuckets *buckets, SurgeBucket *bucket)
{
	SurgeOutline *outlines = surge_job_reserve(buckets->job, &buckets->outlines,
											   (buckets->noutlines + 1) * sizeof(SurgeOutline));

	if (outlines == NULL)
		return draw_outline(buckets, bucket);
	if (bucket->outline == 0)
	{
		outlines[buckets->noutlines] = draw_outline(buckets, bucket);
		bucket->outline = ++buckets->noutlines;
	}
	return outlines[bucket->outline - 1];
}

int
surge_buckets_visit(SurgeBuckets *buckets, int64_t band, int64_t west, int64_t east,
					SurgeBucketRef *visits, int nvisits)
{
	int64_t width = surge_buckets_width(buckets, band);
	int64_t column = surge_floor_div(west, width);
	int64_t shift = 0;

	while (column * width + shift < east)
	{
		uint32_t number = surge_index_find(&buckets->index, (SurgeKey){band, column});

		if (number != SURGE_NO_RECORD)
			visits[nvisits++] =
				(SurgeBucketRef){surge_index_record(&buckets->index, number), shift};
		column++;
		if (buckets->space.earth && column * width >= SURGE_TURN)
		{
			column = 0;
			shift += SURGE_TURN;
		}
	}
	return nvisits;
}

int
surge_buckets_around(SurgeBuckets *buckets, int64_t first_band, int64_t last_band, int64_t west,
					 int64_t length, SurgeBucketRef visits[SURGE_MAX_VISITS])
{
	const SurgeSpace *space = &buckets->space;
	int nvisits = 0;

	if (space->earth)
	{
		west = length < SURGE_TURN ? surge_lattice_wrap(west) : -SURGE_HALF_TURN;
		length = surge_smaller(length, SURGE_TURN);
	}
	west -= buckets->origin;
	for (int64_t band = first_band; band <= last_band; band++)
	{
		int first = nvisits;

		nvisits = surge_buckets_visit(buckets, band, west, west + length, visits, first);
		if (nvisits > first + 1 && visits[nvisits - 1].bucket == visits[first].bucket)
			nvisits--;
	}
	return nvisits;
}

void
surge_buckets_expect(SurgeBuckets *buckets, const SurgeBucket *bucket)
{
	int64_t west = bucket->key.x * surge_buckets_width(buckets, bucket->key.y);

	for (int64_t band = bucket->key.y - 1; band <= bucket->key.y + 1; band++)
	{
		int64_t column = west / surge_buckets_width(buckets, band);

		surge_index_expect(&buckets->index, (SurgeKey){band, column - 1});
		surge_index_expect(&buckets->index, (SurgeKey){band, column + 1});
	}
}
