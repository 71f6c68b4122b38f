/*
 * buckets.c
 *		Groups rows by place with a counting sort: one pass to size the buckets, one to fill them.
 */
#include "engine/solve/buckets.h"

#include <string.h>

/* So many items show whether a bucket's outline is worth a pass over the rest. */
#define GLANCE 16

/* Rows are taken so many at a time, so that their divisions and cache misses overlap. */
#define GROUP 128

/* So many rows show whether they are scattered. */
#define FAIR_SAMPLE 16384

/* surge_floor_div(), mostly by one multiplication, which the remainder proves right. */
static inline int64_t
divide(int64_t value, int64_t divisor, double inverse)
{
	int64_t guess = (int64_t) ((double) value * inverse) - (value < 0);

	return (uint64_t) (value - guess * divisor) < (uint64_t) divisor
			   ? guess
			   : surge_floor_div(value, divisor);
}

static inline void
find_keys(SurgeBuckets *buckets, const int64_t *x, const int64_t *y, size_t count,
		  SurgeKey *restrict keys)
{
	int64_t origin = buckets->origin;
	int64_t height = buckets->space.height;
	int64_t width = buckets->space.width;
	double per_height = 1 / (double) height;
	double per_width = width != 0 ? 1 / (double) width : 0;

	for (size_t i = 0; i < count; i++)
	{
		int64_t band = divide(y[i], height, per_height);

		keys[i].y = band;
		keys[i].x = width != 0 ? divide(x[i] - origin, width, per_width)
							   : surge_floor_div(x[i] - origin, surge_buckets_width(buckets, band));
		surge_index_expect(&buckets->index, keys[i]);
	}
}

/* Note the bucket of some rows of a batch, and count them there. */
static bool
count_group(SurgeBuckets *buckets, const SurgeBatch *batch, size_t first, uint32_t *numbers)
{
	size_t count = (size_t) surge_smaller(GROUP, (int64_t) (batch->count - first));
	SurgeKey keys[GROUP];

	find_keys(buckets, batch->x + first, batch->y + first, count, keys);
	for (size_t i = 0; i < count; i++)
	{
		uint32_t number = surge_index_enter(buckets->job, &buckets->index, keys[i]);

		if (number == SURGE_NO_RECORD)
			return false;
		numbers[first + i] = number;
		((SurgeBucket *) buckets->index.records.data)[number].count++;
	}
	return true;
}

/*
 * Where nearly every row so far has had a bucket to itself, the rest will too.  Growing step by
 * step would then fill three times the memory.
 */
static bool
expect_rest(SurgeBuckets *buckets, size_t nread)
{
	size_t most = buckets->job->source->most;

	/* The windows may take few of the source's rows, so the sample is a share of them all. */
	return nread < FAIR_SAMPLE || nread < most / 16 || buckets->index.count < nread - nread / 16 ||
		   surge_index_reserve(buckets->job, &buckets->index, most);
}

/* "numbers" has a stretch for each size, with room for every row. */
static bool
count_rows(SurgeBuckets *sizes, SurgeJob *job, uint32_t *numbers)
{
	const SurgeBatch *batch;

	surge_job_rewind(job, false);
	for (size_t nread = 0; (batch = surge_job_read(job)) != NULL; nread += batch->count)
		for (int size = 0; size < job->nsizes; size++)
		{
			if (!expect_rest(&sizes[size], nread))
				return false;
			for (size_t first = 0; first < batch->count; first += GROUP)
				if (!count_group(&sizes[size], batch, first,
								 numbers + size * job->source->most + nread))
					return false;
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

static void
place_batch(SurgeBuckets *buckets, const SurgeBatch *batch, const uint32_t *numbers)
{
	int64_t last_past = buckets->job->at - buckets->job->spec->window;
	int64_t origin = buckets->origin;
	SurgeBucket *records = buckets->index.records.data;
	SurgeItem *items = buckets->items.data;
	size_t count = batch->count;
	SurgeSum past_weight = 0;

	for (size_t i = 0; i < count; i++)
	{
		SurgeBucket *bucket = &records[numbers[i]];
		SurgeItem *item = &items[bucket->first + bucket->count++];
		int64_t past = -(int64_t) (batch->ts[i] <= last_past);
		int64_t weight = batch->weight[i];

		/* The processor cannot follow thousands of buckets filling at once. */
		__builtin_prefetch((const char *) item + 3 * sizeof(SurgeItem), 1);
		*item = (SurgeItem){batch->x[i] - origin, batch->y[i], weight ^ past};
		bucket->current_weight += weight & ~past;
		past_weight += weight & past;
	}
	buckets->past_weight += past_weight;
}

/* Reading the rows again is quicker than keeping them from the first pass. */
static bool
place_rows(SurgeBuckets *sizes, SurgeJob *job, const uint32_t *numbers)
{
	const SurgeBatch *batch;

	for (int size = 0; size < job->nsizes; size++)
		if (!lay_out(&sizes[size]))
			return false;
	surge_job_rewind(job, true);
	for (; (batch = surge_job_read(job)) != NULL; numbers += batch->count)
		for (int size = 0; size < job->nsizes; size++)
			place_batch(&sizes[size], batch, numbers + size * job->source->most);
	return job->status == SURGE_OK;
}

static void
add_up(SurgeBuckets *buckets)
{
	for (uint32_t number = 0; number < buckets->index.count; number++)
	{
		SurgeBucket *bucket = surge_index_record(&buckets->index, number);

		bucket->version = bucket->current_weight > 0;
		buckets->current_weight += bucket->current_weight;
	}
}

bool
surge_buckets_fill(SurgeBuckets *sizes, SurgeJob *job)
{
	SurgeBuffer numbers = {0};
	bool filled;

	memset(sizes, 0, job->nsizes * sizeof(SurgeBuckets));
	for (int size = 0; size < job->nsizes; size++)
	{
		sizes[size].job = job;
		sizes[size].space = job->spaces[size];
		sizes[size].origin = job->spaces->earth ? -SURGE_HALF_CIRCLE : 0;
		sizes[size].index.record_size = sizeof(SurgeBucket);
	}

	filled = surge_job_scratch(job, &numbers, job->nsizes * job->source->most * sizeof(uint32_t)) !=
				 NULL &&
			 count_rows(sizes, job, numbers.data) && place_rows(sizes, job, numbers.data);
	surge_job_release(job, &numbers);
	for (int size = 0; filled && size < job->nsizes; size++)
		add_up(&sizes[size]);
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
		if (buckets->space.earth && column * width >= SURGE_CIRCLE)
		{
			column = 0;
			shift += SURGE_CIRCLE;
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
		west = length < SURGE_CIRCLE ? surge_lattice_wrap(west) : -SURGE_HALF_CIRCLE;
		length = surge_smaller(length, SURGE_CIRCLE);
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
