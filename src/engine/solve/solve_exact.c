/*
 * solve_exact.c
 *		The exact top k for one set of rows.
 *
 * The corners that boxes can have are tiled into ranges, each the size of a box.  A queue holds
 * them by a bound on their scaled score, and the range at its head has its bound tightened, or is
 * searched, until the head is a box that nothing else can beat.
 *
 * Of the buckets that a range's boxes reach, the first with the highest version owns it.  That
 * gives each range one task without a table of ranges.  Taking a region's rows out raises their
 * buckets' versions, so that these own the ranges around them, and older tasks for those lapse.
 *
 * Each size has buckets and ranges of its own.  All share the queue, and all lose a region's rows.
 */
#include "engine/solve/methods.h"
#include "engine/solve/range_refine.h"
#include "engine/solve/take_region.h"

/* A range with so few items is searched without a bound first. */
#define FEW_ITEMS 6

/* A range with more items than this is cropped to them first. */
#define MANY_ITEMS 32

/* A region spoils the best boxes of about so many ranges. */
#define RANGES_PER_RANK 2

/* A sweep of so few items says nothing of how the rows are spread. */
#define CHEAP_SWEEP 128

/* How many buckets ahead to fetch memory. */
#define AHEAD 8

typedef enum Stage
{
	STAGE_LONE,	   /* stands for all the lone buckets of a size, by the heaviest */
	STAGE_BUCKET,  /* stands for all the ranges that a bucket owns, by the weight around it */
	STAGE_WEIGHED, /* bounded by the current weight in its buckets */
	STAGE_BOUNDED, /* bounded part by part */
	STAGE_MISSED,  /* bounded by a bar that a search did not reach */
	STAGE_SEARCHED /* its best box is known, and "record" is that box's number */
} Stage;

typedef struct Solver
{
	SurgeJob *job;
	SurgeBuckets *sizes;
	SurgeTouched touched;
	SurgeRefiner refiner;
	SurgeTasks tasks;
	SurgeBuffer boxes; /* of searched ranges */
	uint32_t nboxes;
	SurgeSum least; /* job->least, scaled */

	/* The highest scaled scores that searches have found, negated to put the lowest first. */
	SurgeTasks finalists;
	size_t nfinalists;
	bool cautious; /* a miss took much sweeping, as on evenly spread rows */
} Solver;

/* A range, and the buckets that its boxes reach. */
typedef struct Reach
{
	SurgeBuckets *buckets;
	SurgeKey place;
	SurgeBox first; /* the box at its south-west corner */
	int64_t extent; /* from west to east */
	SurgeBucketRef visits[SURGE_MAX_VISITS];
	int nvisits;
	const SurgeBucket *owner;
	SurgeSum current_weight;
	size_t count;
} Reach;

static void
locate(SurgeBuckets *buckets, SurgeKey place, Reach *reach)
{
	const SurgeSpace *space = &buckets->space;
	int64_t width = surge_buckets_box_width(buckets, place.y);
	int64_t west = place.x * width;

	reach->buckets = buckets;
	reach->place = place;
	reach->first = (SurgeBox){west, place.y * space->height, width, space->height};
	reach->extent = space->earth ? surge_smaller(width, SURGE_CIRCLE - west) : width;
	reach->nvisits = 0;
	for (int64_t band = place.y; band <= place.y + 1; band++)
		reach->nvisits = surge_buckets_visit(buckets, band, west, west + reach->extent + width - 1,
											 reach->visits, reach->nvisits);
	reach->owner = NULL;
	reach->current_weight = 0;
	reach->count = 0;
	for (int i = 0; i < reach->nvisits; i++)
	{
		const SurgeBucket *bucket = reach->visits[i].bucket;

		if (reach->owner == NULL || bucket->version > reach->owner->version)
			reach->owner = bucket;
		reach->current_weight += bucket->current_weight;
		reach->count += bucket->count;
	}
}

static void
queue(Solver *solver, const SurgeTask *task)
{
	if (task->scaled_score >= solver->least)
		surge_tasks_push(solver->job, &solver->tasks, task);
}

/* Queue the ranges that a bucket owns. */
static void
queue_ranges(Solver *solver, int size, uint32_t number)
{
	SurgeBuckets *buckets = &solver->sizes[size];
	const SurgeBucket *bucket = surge_index_record(&buckets->index, number);
	const SurgeSpace *space = &buckets->space;
	int64_t breadth = surge_buckets_width(buckets, bucket->key.y);
	int64_t west = bucket->key.x * breadth;
	int64_t east = space->earth ? surge_smaller(west + breadth, SURGE_CIRCLE) : west + breadth;

	for (int64_t band = bucket->key.y - 1; band <= bucket->key.y; band++)
	{
		int64_t width = surge_buckets_box_width(buckets, band);

		for (int64_t x = west - width + 1; x < east;)
		{
			int64_t circle = space->earth && x < 0 ? SURGE_CIRCLE : 0;
			SurgeTask task = {.place = {band, surge_floor_div(x + circle, width)},
							  .size = (uint8_t) size,
							  .stage = STAGE_WEIGHED,
							  .version = bucket->version};
			Reach reach;

			locate(buckets, task.place, &reach);
			x = reach.first.west + reach.extent - circle;
			task.scaled_score = surge_scaler_most(&solver->refiner.scaler, reach.current_weight);
			if (reach.owner == bucket)
				queue(solver, &task);
		}
	}
}

/* The current weight that a bucket's ranges reach. */
static SurgeSum
weight_around(SurgeBuckets *buckets, const SurgeBucket *bucket)
{
	int64_t breadth = surge_buckets_width(buckets, bucket->key.y);

	/* In metres, ranges do not line up with buckets, and so reach further. */
	int64_t margin = buckets->space.width != 0 ? breadth : 2 * breadth;
	int64_t west = buckets->origin + bucket->key.x * breadth - margin;
	SurgeSum weight = 0;

	for (int64_t band = bucket->key.y - 1; band <= bucket->key.y + 1; band++)
	{
		SurgeBucketRef visits[SURGE_MAX_VISITS];
		int nvisits = surge_buckets_around(buckets, band, band, west, breadth + 2 * margin, visits);

		for (int i = 0; i < nvisits; i++)
			weight += visits[i].bucket->current_weight;
	}
	return weight;
}

/* One task for all of a bucket's ranges keeps the queue short where rows are sparse. */
static void
queue_bucket(Solver *solver, int size, uint32_t number, SurgeSum weight)
{
	const SurgeBucket *bucket = surge_index_record(&solver->sizes[size].index, number);

	queue(solver, &(SurgeTask){surge_scaler_most(&solver->refiner.scaler, weight),
							   {bucket->key.y - 1, INT64_MIN},
							   number,
							   (uint8_t) size,
							   STAGE_BUCKET,
							   bucket->version});
}

/* Those that a region has taken rows from have queued their ranges already. */
static void
queue_lone_buckets(Solver *solver, int size)
{
	const SurgeIndex *index = &solver->sizes[size].index;

	for (uint32_t number = 0; number < index->count && surge_job_tick(solver->job, 4); number++)
	{
		const SurgeBucket *bucket = surge_index_record(index, number);

		if (bucket->lone && bucket->version == 1)
			queue_bucket(solver, size, number, bucket->current_weight);
	}
}

static SurgeCornerRange
range_of(const Reach *reach, SurgeRun runs[SURGE_MAX_VISITS])
{
	int64_t height = reach->first.height;
	SurgeCornerRange range = {.box = {reach->first.width, height},
							  .extent = {reach->extent, height},
							  .runs = runs,
							  .nruns = reach->nvisits,
							  .count = reach->count};

	for (int i = 0; i < reach->nvisits; i++)
	{
		const SurgeBucketRef *visit = &reach->visits[i];
		int64_t breadth = surge_buckets_width(reach->buckets, visit->bucket->key.y);

		runs[i] = (SurgeRun){surge_bucket_items(reach->buckets, visit->bucket),
							 visit->bucket->count,
							 {reach->first.west - visit->shift, reach->first.south},
							 breadth == reach->extent && breadth == reach->first.width &&
								 visit->shift == 0};
	}
	return range;
}

/* The last of the edges from "first" to "last" that lies within (start, end), or else "start". */
static int64_t
last_edge(int64_t first, int64_t last, int64_t start, int64_t end)
{
	return first < end ? surge_larger(start, surge_smaller(last, end - 1)) : start;
}

/*
 * Whether the range before this one along an axis has the same boxes and the same items.  The
 * caller has seen that its last boxes reach all the items of this one.
 */
static bool
has_twin(const Reach *reach, int axis)
{
	SurgeKey place = {reach->place.y - (axis == 1), reach->place.x - (axis == 0)};
	Reach before;

	if (reach->buckets->space.earth && place.x < 0)
		return false;
	locate(reach->buckets, place, &before);
	return before.first.width == reach->first.width && before.count == reach->count;
}

/*
 * Along one axis, drop the corners whose boxes hold nothing, and those after the last edge, whose
 * boxes can only tie.  For rows on a line along the other axis, that leaves a single corner.
 * Returns how far the range's own corner has moved.  It has none left if all would lose a tie.
 */
static int64_t
crop(const Reach *reach, int axis, SurgeRun *runs, SurgeCornerRange *range)
{
	int64_t box = range->box[axis];
	int64_t first[SURGE_MAX_VISITS];
	int64_t last[SURGE_MAX_VISITS];
	int64_t start = range->extent[axis] - 1;
	int64_t end = 0;
	int64_t edge;
	int count = 0;
	bool all_near = true;

	for (int i = 0; i < range->nruns; i++)
	{
		SurgeOutline outline;

		if (runs[i].count == 0)
			continue;
		outline = surge_bucket_outline(reach->buckets, reach->visits[i].bucket);
		first[count] = outline.first[axis] - runs[i].origin[axis] + 1;
		last[count] = outline.last[axis] - runs[i].origin[axis] + 1;
		start = surge_smaller(start, surge_larger(first[count] - box, 0));
		end = surge_larger(end, surge_smaller(last[count], range->extent[axis]));
		all_near &= first[count] > 0 && last[count] < box;
		count++;
	}
	edge = start;
	for (int i = 0; i < count; i++)
	{
		edge = last_edge(first[i], last[i], edge, end);
		edge = last_edge(first[i] - box, last[i] - box, edge, end);
	}

	/* A whole range is quicker to bound than one that has lost only a little. */
	if (edge - start >= range->extent[axis] / 2)
		return 0;
	range->extent[axis] = edge == 0 && all_near && has_twin(reach, axis) ? 0 : edge - start + 1;
	for (int i = 0; i < range->nruns; i++)
	{
		runs[i].origin[axis] += start;
		runs[i].cornered = false;
	}
	return start;
}

/*
 * A scaled score that the last region will probably reach.  Showing that a range falls short of it
 * is quicker than finding its best box, and most such ranges never come up again.  With few
 * finalists the guess is often too high, so it is risked once for a range, while misses are cheap.
 */
static SurgeSum
choose_bar(const Solver *solver, const SurgeTask *task)
{
	const SurgeTask *lowest = solver->finalists.buffer.data;
	size_t needed = task->stage == STAGE_BOUNDED && !solver->cautious ? 1 : solver->nfinalists;

	return solver->finalists.count >= needed && -lowest->scaled_score < task->scaled_score
			   ? -lowest->scaled_score
			   : solver->least;
}

static void
search(Solver *solver, const SurgeCornerRange *range, SurgeBox first, SurgeTask *task)
{
	SurgeSum bar = choose_bar(solver, task);
	SurgeBestCorner best = surge_refine_search(&solver->refiner, range, bar);
	SurgeTask finalist = {.scaled_score = -best.scaled_score};
	SurgeBox *boxes;

	if (best.scaled_score < bar)
	{
		task->scaled_score = bar > solver->least ? bar - 1 : 0;
		task->stage = STAGE_MISSED;
		solver->cautious |= solver->refiner.swept > range->count / 2 + CHEAP_SWEEP;
		return;
	}
	boxes = surge_job_reserve(solver->job, &solver->boxes, (solver->nboxes + 1) * sizeof(SurgeBox));
	if (boxes == NULL)
		return;
	boxes[solver->nboxes] = (SurgeBox){first.west + best.corner[0], first.south + best.corner[1],
									   first.width, first.height};
	task->scaled_score = best.scaled_score;
	task->record = solver->nboxes++;
	task->stage = STAGE_SEARCHED;

	if (surge_tasks_push(solver->job, &solver->finalists, &finalist) &&
		solver->finalists.count > solver->nfinalists)
		surge_tasks_pop(solver->job, &solver->finalists, &finalist);
}

/* Take a range's task one stage further, and queue it again. */
static void
follow(Solver *solver, const Reach *reach, SurgeTask task)
{
	SurgeRun runs[SURGE_MAX_VISITS];
	SurgeCornerRange range = range_of(reach, runs);
	SurgeBox first = reach->first;

	first.west += reach->buckets->origin;
	if (range.count > MANY_ITEMS)
	{
		first.west += crop(reach, 0, runs, &range);
		first.south += crop(reach, 1, runs, &range);
		if (range.extent[0] == 0 || range.extent[1] == 0)
			return;
	}
	if (task.stage == STAGE_WEIGHED && range.count > FEW_ITEMS &&
		!surge_corner_range_is_single(&range))
	{
		SurgeSum bound = surge_refine_bound(&solver->refiner, &range);

		task.scaled_score = bound < task.scaled_score ? bound : task.scaled_score;
		task.stage = STAGE_BOUNDED;
	}
	else
		search(solver, &range, first, &task);
	queue(solver, &task);
}

/* Find the next region's box, and say which size it has. */
static bool
find_best_box(Solver *solver, SurgeBox *box, int *size)
{
	SurgeTask task;

	while (surge_tasks_pop(solver->job, &solver->tasks, &task))
	{
		SurgeBuckets *buckets = &solver->sizes[task.size];
		Reach reach;

		if (task.stage == STAGE_LONE)
		{
			queue_lone_buckets(solver, task.size);
			continue;
		}
		if (task.stage == STAGE_BUCKET)
		{
			const SurgeBucket *bucket = surge_index_record(&buckets->index, task.record);

			if (bucket->version == task.version)
				queue_ranges(solver, task.size, task.record);
			continue;
		}
		locate(buckets, task.place, &reach);
		if (reach.owner == NULL || reach.owner->version != task.version)
			continue;
		if (task.stage == STAGE_SEARCHED)
		{
			*box = ((const SurgeBox *) solver->boxes.data)[task.record];
			*size = task.size;
			return true;
		}
		follow(solver, &reach, task);
	}
	return false;
}

/* Versions 0 and 1 are those of buckets that have lost nothing. */
static int
version_after(int rank)
{
	return rank + 2;
}

static void
queue_touched(Solver *solver, int size)
{
	for (size_t i = 0; i < solver->touched.count && surge_job_tick(solver->job, 32); i++)
		queue_ranges(solver, size, ((const uint32_t *) solver->touched.numbers.data)[i]);
}

/* Among scattered rows most buckets are lone, and seldom does one of those rank. */
static void
queue_buckets(Solver *solver, int size)
{
	SurgeBuckets *buckets = &solver->sizes[size];
	const SurgeIndex *index = &buckets->index;
	SurgeSum heaviest_lone = 0;

	/* Room that is never used is never touched, and costs less than copying to a larger queue. */
	surge_job_reserve(solver->job, &solver->tasks.buffer,
					  (solver->tasks.count + index->count) * sizeof(SurgeTask));
	for (uint32_t number = 0; number < index->count && surge_job_tick(solver->job, 32); number++)
	{
		SurgeBucket *bucket = surge_index_record(index, number);
		SurgeSum weight;

		if (number + AHEAD < index->count)
			surge_buckets_expect(buckets, bucket + AHEAD);
		if (bucket->version == 0)
			continue;
		weight = weight_around(buckets, bucket);
		bucket->lone =
			bucket->version == 1 && bucket->count == 1 && weight == bucket->current_weight;
		if (!bucket->lone)
			queue_bucket(solver, size, number, weight);
		else if (weight > heaviest_lone)
			heaviest_lone = weight;
	}
	if (heaviest_lone > 0)
		queue(solver, &(SurgeTask){.scaled_score =
									   surge_scaler_most(&solver->refiner.scaler, heaviest_lone),
								   .place = {INT64_MIN, INT64_MIN},
								   .size = (uint8_t) size,
								   .stage = STAGE_LONE});
}

static int
rank_regions(Solver *solver, int k, SurgeRegion *regions, int found)
{
	SurgeJob *job = solver->job;
	SurgeBox box;
	int own;

	for (int size = 0; size < job->nsizes; size++)
	{
		for (int rank = 0; rank < found; rank++)
			surge_take_rows(&solver->sizes[size], surge_job_box_of(job, &regions[rank]),
							version_after(rank), &solver->touched);
		queue_buckets(solver, size);
	}
	for (; found < k && find_best_box(solver, &box, &own); found++)
	{
		surge_take_region(&solver->sizes[own], box, version_after(found), &solver->touched,
						  &regions[found]);
		if (found + 1 == k)
			continue;
		queue_touched(solver, own);
		for (int size = 0; size < job->nsizes; size++)
		{
			if (size == own)
				continue;
			surge_take_rows(&solver->sizes[size], box, version_after(found), &solver->touched);
			queue_touched(solver, size);
		}
	}
	return found;
}

int
surge_solve_exact(SurgeJob *job, int k, SurgeRegion *regions, int found)
{
	SurgeBuffer sizes = {0};
	Solver solver = {.job = job,
					 .sizes = surge_job_scratch(job, &sizes, job->nsizes * sizeof(SurgeBuckets)),
					 .refiner.job = job,
					 .nfinalists = (size_t) (RANGES_PER_RANK * (k - found) * job->nsizes)};

	if (solver.sizes == NULL)
		return found;
	if (surge_buckets_fill(solver.sizes, job))
	{
		solver.refiner.scaler =
			surge_scaler_make(job->spec, solver.sizes->current_weight, solver.sizes->past_weight);
		solver.least = surge_scaler_least(&solver.refiner.scaler, job->least);
		found = rank_regions(&solver, k, regions, found);
	}
	surge_job_release(job, &solver.boxes);
	surge_job_release(job, &solver.touched.numbers);
	surge_job_release(job, &solver.finalists.buffer);
	surge_job_release(job, &solver.tasks.buffer);
	surge_refiner_release(&solver.refiner);
	for (int size = 0; size < job->nsizes; size++)
		surge_buckets_release(&solver.sizes[size]);
	surge_job_release(job, &sizes);
	return found;
}
