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

/* How many buckets ahead to fetch memory. */
#define AHEAD 8

typedef enum Stage
{
	STAGE_BUCKET,  /* stands for all the ranges that a bucket owns, by the weight around it */
	STAGE_WEIGHED, /* bounded by the current weight in its buckets */
	STAGE_BOUNDED, /* bounded part by part */
	STAGE_SEARCHED /* its best box is known, and "record" is that box's number */
} Stage;

typedef struct Solver
{
	SurgeJob *job;
	SurgeBuckets buckets;
	SurgeRefiner refiner;
	SurgeTasks tasks;
	SurgeBuffer boxes; /* of searched ranges, with x as in the buckets */
	uint32_t nboxes;

	/* The highest scaled scores that searches have found, negated so that the lowest comes first.
	 */
	SurgeTasks finalists;
	size_t nfinalists;
} Solver;

/* A range, and the buckets that its boxes reach. */
typedef struct Reach
{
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
locate(Solver *solver, SurgeKey place, Reach *reach)
{
	const SurgeSpace *space = &solver->job->space;
	int64_t width = surge_buckets_box_width(&solver->buckets, place.y);
	int64_t west = place.x * width;

	reach->place = place;
	reach->first = (SurgeBox){west, place.y * space->height, width};
	reach->extent = space->earth ? surge_smaller(width, SURGE_TURN - west) : width;
	reach->nvisits = 0;
	for (int64_t band = place.y; band <= place.y + 1; band++)
		reach->nvisits =
			surge_buckets_visit(&solver->buckets, band, west, west + reach->extent + width - 1,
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

/* Queue the ranges that a bucket owns. */
static void
queue_ranges(Solver *solver, const SurgeBucket *bucket)
{
	const SurgeSpace *space = &solver->job->space;
	int64_t breadth = surge_buckets_width(&solver->buckets, bucket->key.y);
	int64_t west = bucket->key.x * breadth;
	int64_t east = space->earth ? surge_smaller(west + breadth, SURGE_TURN) : west + breadth;

	for (int64_t band = bucket->key.y - 1; band <= bucket->key.y; band++)
	{
		int64_t width = surge_buckets_box_width(&solver->buckets, band);

		for (int64_t x = west - width + 1; x < east;)
		{
			int64_t turn = space->earth && x < 0 ? SURGE_TURN : 0;
			SurgeTask task = {.place = {band, surge_floor_div(x + turn, width)},
							  .stage = STAGE_WEIGHED,
							  .version = bucket->version};
			Reach reach;

			locate(solver, task.place, &reach);
			x = reach.first.west + reach.extent - turn;
			task.scaled_score = reach.current_weight * solver->refiner.scoring.rise;
			if (reach.owner == bucket && task.scaled_score > 0)
				surge_tasks_push(solver->job, &solver->tasks, &task);
		}
	}
}

/* One task for all of a bucket's ranges keeps the queue short where rows are sparse. */
static void
queue_bucket(Solver *solver, uint32_t number)
{
	SurgeBuckets *buckets = &solver->buckets;
	const SurgeSpace *space = &solver->job->space;
	const SurgeBucket *bucket = surge_index_record(&buckets->index, number);
	int64_t breadth = surge_buckets_width(buckets, bucket->key.y);

	/* In metres, ranges do not line up with buckets, and so reach further. */
	int64_t margin = space->width != 0 ? breadth : 2 * breadth;
	int64_t west = buckets->origin + bucket->key.x * breadth - margin;
	SurgeTask task = {0, {bucket->key.y - 1, INT64_MIN}, number, STAGE_BUCKET, bucket->version};

	for (int64_t band = bucket->key.y - 1; band <= bucket->key.y + 1; band++)
	{
		SurgeBucketRef visits[SURGE_MAX_VISITS];
		int nvisits = surge_buckets_around(buckets, band, band, west, breadth + 2 * margin, visits);

		for (int i = 0; i < nvisits; i++)
			task.scaled_score += visits[i].bucket->current_weight;
	}
	task.scaled_score *= solver->refiner.scoring.rise;
	surge_tasks_push(solver->job, &solver->tasks, &task);
}

static SurgeCornerRange
range_of(Solver *solver, const Reach *reach, SurgeRun runs[SURGE_MAX_VISITS])
{
	int64_t height = solver->job->space.height;
	SurgeCornerRange range = {.box = {reach->first.width, height},
							  .extent = {reach->extent, height},
							  .runs = runs,
							  .nruns = reach->nvisits,
							  .count = reach->count};

	for (int i = 0; i < reach->nvisits; i++)
	{
		const SurgeBucketRef *visit = &reach->visits[i];
		int64_t breadth = surge_buckets_width(&solver->buckets, visit->bucket->key.y);

		runs[i] = (SurgeRun){surge_bucket_items(&solver->buckets, visit->bucket),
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
has_twin(Solver *solver, const Reach *reach, int axis)
{
	SurgeKey place = {reach->place.y - (axis == 1), reach->place.x - (axis == 0)};
	Reach before;

	if (solver->job->space.earth && place.x < 0)
		return false;
	locate(solver, place, &before);
	return before.first.width == reach->first.width && before.count == reach->count;
}

/*
 * Along one axis, drop the corners whose boxes hold nothing, and those after the last edge, whose
 * boxes can only tie.  For rows on a line along the other axis, that leaves a single corner.
 * Returns how far the range's own corner has moved.  It has none left if all would lose a tie.
 */
static int64_t
crop(Solver *solver, const Reach *reach, int axis, SurgeRun *runs, SurgeCornerRange *range)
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
		outline = surge_bucket_outline(&solver->buckets, reach->visits[i].bucket);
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
	range->extent[axis] =
		edge == 0 && all_near && has_twin(solver, reach, axis) ? 0 : edge - start + 1;
	for (int i = 0; i < range->nruns; i++)
	{
		runs[i].origin[axis] += start;
		runs[i].cornered = false;
	}
	return start;
}

/*
 * A scaled score that the last region will probably reach.  Showing that a range falls short of it
 * is quicker than finding its best box.  A wrong guess only costs a second search, with no bar.
 */
static SurgeSum
choose_bar(const Solver *solver, SurgeSum bound)
{
	const SurgeTask *lowest = solver->finalists.buffer.data;

	return solver->finalists.count == solver->nfinalists && -lowest->scaled_score < bound
			   ? -lowest->scaled_score
			   : 0;
}

static void
search(Solver *solver, const SurgeCornerRange *range, SurgeBox first, SurgeTask *task)
{
	SurgeSum bar = choose_bar(solver, task->scaled_score);
	SurgeBestCorner best = surge_refine_search(&solver->refiner, range, bar);
	SurgeTask finalist = {.scaled_score = -best.scaled_score};
	SurgeBox *boxes;

	if (best.scaled_score < bar)
	{
		task->scaled_score = bar;
		return;
	}
	boxes = surge_job_reserve(solver->job, &solver->boxes, (solver->nboxes + 1) * sizeof(SurgeBox));
	if (boxes == NULL)
		return;
	boxes[solver->nboxes] =
		(SurgeBox){first.west + best.corner[0], first.south + best.corner[1], first.width};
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
	SurgeCornerRange range = range_of(solver, reach, runs);
	SurgeBox first = reach->first;

	if (range.count > MANY_ITEMS)
	{
		first.west += crop(solver, reach, 0, runs, &range);
		first.south += crop(solver, reach, 1, runs, &range);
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
	if (task.scaled_score > 0)
		surge_tasks_push(solver->job, &solver->tasks, &task);
}

static bool
find_best_box(Solver *solver, SurgeBox *box)
{
	SurgeTask task;

	while (surge_tasks_pop(solver->job, &solver->tasks, &task))
	{
		Reach reach;

		if (task.stage == STAGE_BUCKET)
		{
			const SurgeBucket *bucket = surge_index_record(&solver->buckets.index, task.record);

			if (bucket->version == task.version)
				queue_ranges(solver, bucket);
			continue;
		}
		locate(solver, task.place, &reach);
		if (reach.owner == NULL || reach.owner->version != task.version)
			continue;
		if (task.stage == STAGE_SEARCHED)
		{
			*box = ((const SurgeBox *) solver->boxes.data)[task.record];
			return true;
		}
		follow(solver, &reach, task);
	}
	return false;
}

/* Describe a box, remove its rows, and queue the ranges that this changes. */
static void
take_region(Solver *solver, SurgeBox box, int version, SurgeRegion *region)
{
	SurgeBucketRef visits[SURGE_MAX_VISITS];
	int nvisits = surge_take_region(&solver->buckets, box, version, visits, region);

	for (int i = 0; i < nvisits; i++)
	{
		const SurgeBucket *bucket = visits[i].bucket;

		if (bucket->version == version)
			queue_ranges(solver, bucket);
	}
}

static void
queue_buckets(Solver *solver)
{
	const SurgeIndex *index = &solver->buckets.index;

	for (uint32_t number = 0; number < index->count && surge_job_tick(solver->job, 32); number++)
	{
		const SurgeBucket *bucket = surge_index_record(index, number);

		if (number + AHEAD < index->count)
			surge_buckets_expect(&solver->buckets, bucket + AHEAD);
		if (bucket->version > 0)
			queue_bucket(solver, number);
	}
}

int
surge_solve_exact(SurgeJob *job, int k, SurgeRegion *regions)
{
	Solver solver = {.job = job, .refiner.job = job, .nfinalists = RANGES_PER_RANK * (size_t) k};
	int found = 0;

	if (surge_buckets_fill(&solver.buckets, job))
	{
		SurgeBox box;

		solver.refiner.scoring = surge_scoring_make(job->spec, solver.buckets.current_weight,
													solver.buckets.past_weight);
		queue_buckets(&solver);
		for (; found < k && find_best_box(&solver, &box); found++)
			take_region(&solver, box, found + 2, &regions[found]);
	}
	surge_job_release(job, &solver.boxes);
	surge_job_release(job, &solver.finalists.buffer);
	surge_job_release(job, &solver.tasks.buffer);
	surge_refiner_release(&solver.refiner);
	surge_buckets_release(&solver.buckets);
	return found;
}
