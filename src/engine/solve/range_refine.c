/*
 * range_refine.c
 *		Searches one range: bound its parts, narrow it to those that can win, and sweep the rest.
 *
 * Narrowing pays only where the bounds rule parts out, which evenly spread rows defeat.  So it goes
 * on only while a sample shows the edges dwindling, and within an allowance: whatever the rows, a
 * search costs no more than a few sweeps.
 */
#include "engine/solve/range_refine.h"

#include <limits.h>

#include "engine/solve/range_bounds.h"
#include "engine/solve/range_sweep.h"

/* So few items are swept sooner than bounded. */
#define FEW_ITEMS 128

/* Most large ranges are ruled out by a rough bound.  Those that are searched repay a fine one. */
#define ITEMS_PER_ROUGH_PART 6
#define ITEMS_PER_FINE_PART 2
#define MANY_PARTS 1024

/* A sweep for surprise costs more, and so repays finer bounds, and bounds on fewer items. */
#define FINER_FOR_SURPRISE 4
#define FEW_FOR_SURPRISE 12

/* How many times over a search may bound its items. */
#define ALLOWANCE 6

/* The most edges, as a share, that narrowing may keep: with no cut, and in a cut's two halves. */
#define KEEP_WHOLE 0.5
#define KEEP_HALVES 1.05

/* The same for halves with edges along one axis only, whose sweep needs no tree and is cheap. */
#define KEEP_FLAT_HALVES 0.75

#define SAMPLES 48

/* Items are narrowed so many at a time: a bit for each. */
#define GROUP 64

/* The corners in [start, end) of a range, and bounds on them. */
typedef struct Window
{
	int64_t start[2];
	int64_t end[2];
	double bound;
	double function_bounds[2]; /* on the rising function, and on the level one */
	bool last;				   /* no later window needs the items of the range around this one */
	bool sweep;				   /* narrowing any further would not pay */
} Window;

/* Positions of items from all over a range. */
typedef struct Sample
{
	const SurgeCornerRange *range;
	int64_t positions[SAMPLES][2];
} Sample;

typedef struct Search
{
	SurgeRefiner *refiner;
	SurgeBestCorner best;
	double reached; /* the bar, or a higher scaled score that some box has */
	int64_t allowance;
} Search;

/* A range within a range. */
typedef struct Inset
{
	SurgeCornerRange range;
	SurgeRun run;
	int64_t origin[2]; /* in the outermost range */
	int depth;
	int buffer; /* which of the refiner's holds its items, or -1 for none */
} Inset;

static void search_window(Search *search, const Inset *outer, const Window *window);

static size_t
count_fine_parts(const SurgeRefiner *refiner, const SurgeCornerRange *range)
{
	size_t nparts = range->count / ITEMS_PER_FINE_PART;

	if (refiner->scaler.kind == SURGE_SCORE_BURST || nparts >= MANY_PARTS)
		return nparts;
	return (size_t) surge_smaller((int64_t) nparts * FINER_FOR_SURPRISE, MANY_PARTS);
}

/*
 * Copy the items that some boxes of a range hold and others do not; add up those that all hold.
 * Which it is cannot be predicted, so a group is marked with no branches, and then copied.
 */
static void
narrow_run(const SurgeRun *run, const Window *window, SurgeItem *items, SurgeCornerRange *range)
{
	int64_t west = run->origin[0] + window->start[0];
	int64_t south = run->origin[1] + window->start[1];
	int64_t last_x = range->extent[0] - 1;
	int64_t last_y = range->extent[1] - 1;
	uint64_t reach_x = (uint64_t) (range->box[0] + last_x);
	uint64_t reach_y = (uint64_t) (range->box[1] + last_y);
	uint64_t core_x = (uint64_t) (range->box[0] - last_x);
	uint64_t core_y = (uint64_t) (range->box[1] - last_y);
	SurgeItem *next = items + range->count;

	for (size_t first = 0; first < run->count; first += GROUP)
	{
		const SurgeItem *group = run->items + first;
		const SurgeItem *item = group + (run->count - first < GROUP ? run->count - first : GROUP);
		uint64_t reached = 0;
		uint64_t always = 0;
		SurgeSum all = 0;
		SurgeSum past = 0;

		while (item > group)
		{
			uint64_t x = (uint64_t) ((--item)->x - west);
			uint64_t y = (uint64_t) (item->y - south);

			surge_fetch_ahead(item);
			reached = 2 * reached + ((x < reach_x) & (y < reach_y));
			always = 2 * always + ((x - last_x < core_x) & (y - last_y < core_y));
		}
		for (uint64_t marks = always; marks != 0; marks &= marks - 1)
		{
			int64_t weight = group[__builtin_ctzll(marks)].weight;

			all += (uint64_t) (weight ^ (weight >> 63));
			past += (uint64_t) (~weight & (weight >> 63));
		}
		range->current_weight += all - past;
		range->past_weight += past;
		for (uint64_t marks = reached & ~always; marks != 0; marks &= marks - 1)
		{
			item = &group[__builtin_ctzll(marks)];
			*next++ = (SurgeItem){item->x - west, item->y - south, item->weight};
		}
	}
	range->count = (size_t) (next - items);
}

/* Whether any item's edge crosses a range along an axis.  Mostly one of the first few does. */
static bool
is_crossed(const SurgeCornerRange *range, const SurgeItem *items, int axis)
{
	for (size_t i = 0; i < range->count; i++)
		if (surge_corner_range_edge(range, axis, axis == 0 ? items[i].x : items[i].y) <
			range->extent[axis])
			return true;
	return false;
}

static bool
narrow(Search *search, const Inset *outer, const Window *window, Inset *inset)
{
	SurgeJob *job = search->refiner->job;
	SurgeItem *items;

	inset->depth = outer->depth + 1;
	inset->buffer = outer->buffer + (outer->buffer < 0 || !window->last);
	items = surge_job_scratch(job, &search->refiner->items[inset->buffer],
							  outer->range.count * sizeof(SurgeItem));
	if (items == NULL || !surge_job_tick(job, outer->range.count))
		return false;
	inset->range = outer->range;
	inset->range.count = 0;
	for (int axis = 0; axis < 2; axis++)
	{
		inset->range.extent[axis] = window->end[axis] - window->start[axis];
		inset->origin[axis] = outer->origin[axis] + window->start[axis];
	}
	for (int i = 0; i < outer->range.nruns; i++)
		narrow_run(&outer->range.runs[i], window, items, &inset->range);

	/* Where no edge crosses an axis, the first corner along it wins every tie. */
	for (int axis = 0; axis < 2; axis++)
		if (!is_crossed(&inset->range, items, axis))
			inset->range.extent[axis] = 1;
	inset->run = (SurgeRun){items, inset->range.count, {0, 0}, false};
	inset->range.runs = &inset->run;
	inset->range.nruns = 1;
	return true;
}

/* A box that only equals the best may still win by its place. */
static bool
can_win(const Search *search, double bound)
{
	return bound > 0 && bound >= search->reached;
}

/* Shrink a window to the parts in it that can win.  If there are none, its bound becomes 0. */
static void
tighten(const Search *search, const SurgeBounds *bounds, Window *window)
{
	int64_t first[2] = {INT32_MAX, INT32_MAX};
	int64_t last[2] = {0, 0};

	window->bound = 0;
	for (int64_t y = window->start[1] >> bounds->shift[1]; y << bounds->shift[1] < window->end[1];
		 y++)
	{
		for (int64_t x = window->start[0] >> bounds->shift[0];
			 x << bounds->shift[0] < window->end[0]; x++)
		{
			double bound = bounds->parts[y * bounds->nparts[0] + x];

			if (!can_win(search, bound))
				continue;
			window->bound = bound > window->bound ? bound : window->bound;
			first[0] = surge_smaller(first[0], x);
			first[1] = surge_smaller(first[1], y);
			last[0] = surge_larger(last[0], x);
			last[1] = y;
		}
	}
	for (int axis = 0; axis < 2 && window->bound > 0; axis++)
	{
		window->start[axis] = surge_larger(window->start[axis], first[axis] << bounds->shift[axis]);
		window->end[axis] =
			surge_smaller(window->end[axis], (last[axis] + 1) << bounds->shift[axis]);
	}
}

static void
take_sample(const SurgeCornerRange *range, Sample *sample)
{
	const SurgeRun *run = range->runs;
	size_t skipped = 0;

	sample->range = range;
	for (size_t n = 0; n < SAMPLES; n++)
	{
		/* Strides of the golden ratio, so that no rhythm in the order of the rows misleads. */
		size_t i = (n * range->count + (n * 40503 % 65536 * range->count >> 16)) / SAMPLES;

		for (; i >= skipped + run->count; run++)
			skipped += run->count;
		sample->positions[n][0] = run->items[i - skipped].x - run->origin[0];
		sample->positions[n][1] = run->items[i - skipped].y - run->origin[1];
	}
}

/* List the sample's edges that cross a window along one axis, and return their number. */
static int
list_edges(const Sample *sample, const Window *window, int axis, int64_t edges[SAMPLES])
{
	const SurgeCornerRange *range = sample->range;
	int64_t reach = window->end[!axis] - 1 + range->box[!axis];
	int count = 0;

	for (int n = 0; n < SAMPLES; n++)
	{
		int64_t edge = surge_corner_range_edge(range, axis, sample->positions[n][axis]);
		int64_t other = sample->positions[n][!axis];

		edges[count] = edge;
		count += (edge > window->start[axis]) & (edge < window->end[axis]) &
				 (other >= window->start[!axis]) & (other < reach);
	}
	return count;
}

static int
count_edges(const Sample *sample, const Window *window)
{
	int64_t edges[SAMPLES];

	if (window->bound == 0)
		return 0;
	return list_edges(sample, window, 0, edges) + list_edges(sample, window, 1, edges);
}

static int64_t
median(const int64_t *values, int count)
{
	for (int i = 1; i < count; i++)
	{
		int below = 0;
		int above = 0;

		for (int j = 0; j < count; j++)
		{
			below += values[j] < values[i];
			above += values[j] > values[i];
		}
		if (below <= count / 2 && above <= count / 2)
			return values[i];
	}
	return values[0];
}

/*
 * Cut a window in two along one axis, and return the sampled edges that the halves keep.  Cut on an
 * edge that exists: a pile of rows on one point then falls wholly on one side.
 */
static int
cut(const Search *search, const SurgeBounds *bounds, const Sample *sample, const Window *window,
	int axis, Window halves[2])
{
	int64_t edges[SAMPLES];
	int count = list_edges(sample, window, axis, edges);

	if (count == 0)
		return INT_MAX;
	halves[0] = halves[1] = *window;
	halves[0].end[axis] = halves[1].start[axis] = median(edges, count);
	tighten(search, bounds, &halves[0]);
	tighten(search, bounds, &halves[1]);
	return count_edges(sample, &halves[0]) + count_edges(sample, &halves[1]);
}

static Window
whole_window(const SurgeCornerRange *range)
{
	return (Window){.end = {range->extent[0], range->extent[1]},
					.bound = INFINITY,
					.function_bounds = {INFINITY, INFINITY},
					.last = true};
}

/* Choose the windows of a range that are left to search, in order, and return their number. */
static int
choose_windows(const Search *search, const Inset *inset, const SurgeBounds *bounds,
			   Window windows[2])
{
	const SurgeCornerRange *range = &inset->range;
	double keep = surge_corner_range_is_flat(range) ? KEEP_FLAT_HALVES : KEEP_HALVES;
	Window whole = whole_window(range);
	Window halves[2][2];
	Sample sample;
	int edges;
	int kept[2];
	int axis;
	int first;

	whole.function_bounds[0] = bounds->rising;
	whole.function_bounds[1] = bounds->level;
	windows[0] = whole;
	tighten(search, bounds, &windows[0]);
	if (range->count <= FEW_ITEMS)
		return 1;

	take_sample(range, &sample);
	edges = count_edges(&sample, &whole);
	whole = windows[0];
	if (count_edges(&sample, &whole) <= KEEP_WHOLE * edges)
		return 1;

	for (axis = 0; axis < 2; axis++)
		kept[axis] = cut(search, bounds, &sample, &whole, axis, halves[axis]);
	axis = kept[1] < kept[0];
	if (kept[axis] > keep * edges)
	{
		windows[0].sweep = true;
		return 1;
	}

	/* The likelier half goes first, as its best box may rule out the other. */
	first = halves[axis][1].bound > halves[axis][0].bound;
	windows[0] = halves[axis][first];
	windows[1] = halves[axis][!first];
	windows[0].last = windows[1].bound == 0;
	return 2;
}

static void
search_parts(Search *search, const Inset *inset)
{
	SurgeBounds bounds = {.reached = search->reached};
	Window windows[2];
	int nwindows;

	if (!surge_bounds_compute(search->refiner, &inset->range,
							  count_fine_parts(search->refiner, &inset->range), &bounds))
		return;
	search->allowance -= (int64_t) inset->range.count;
	search->reached = bounds.reached;
	nwindows = choose_windows(search, inset, &bounds, windows);
	for (int i = 0; i < nwindows; i++)
		search_window(search, inset, &windows[i]);
}

static void
search_window(Search *search, const Inset *outer, const Window *window)
{
	const SurgeScaler *scaler = &search->refiner->scaler;
	double bounds[2];
	Inset inset;

	if (!can_win(search, window->bound) || !narrow(search, outer, window, &inset))
		return;
	if (!window->sweep && inset.range.count > FEW_ITEMS && search->allowance > 0 &&
		inset.depth < SURGE_MAX_NARROWINGS)
	{
		search_parts(search, &inset);
		return;
	}
	for (int i = 0; i < 2; i++)
		bounds[i] = can_win(search, window->function_bounds[i]) ? window->function_bounds[i] : 0;

	/* No box has this score, but one that beats it will take its place, or none reaches the bar. */
	if (scaler->kind == SURGE_SCORE_SURPRISE &&
		search->reached > surge_scaler_below(scaler, search->best.scaled_score))
		search->best.scaled_score = surge_scaler_above(scaler, search->reached) - 1;
	search->refiner->swept += inset.range.count;
	surge_corner_range_sweep(search->refiner, &inset.range, inset.origin, bounds, &search->best);
	search->reached = fmax(search->reached, surge_scaler_below(scaler, search->best.scaled_score));
}

SurgeBestCorner
surge_refine_search(SurgeRefiner *refiner, const SurgeCornerRange *range, SurgeSum bar)
{
	Search search = {.refiner = refiner,
					 .reached = surge_scaler_below(&refiner->scaler, bar),
					 .allowance = ALLOWANCE * (int64_t) range->count};
	Inset whole = {.range = *range, .buffer = -1};
	Window window = whole_window(range);
	size_t few = refiner->scaler.kind == SURGE_SCORE_BURST ? FEW_ITEMS : FEW_FOR_SURPRISE;

	refiner->swept = 0;
	if (range->count > few && !surge_corner_range_is_single(range))
		search_parts(&search, &whole);
	else
		search_window(&search, &whole, &window);
	return search.best;
}

SurgeSum
surge_refine_bound(SurgeRefiner *refiner, const SurgeCornerRange *range)
{
	size_t nparts = count_fine_parts(refiner, range);

	if (nparts > MANY_PARTS)
		nparts = (size_t) surge_larger(MANY_PARTS, (int64_t) range->count / ITEMS_PER_ROUGH_PART);
	return surge_scaler_above(&refiner->scaler, surge_bounds_highest(refiner, range, nparts));
}

void
surge_refiner_release(SurgeRefiner *refiner)
{
	surge_job_release(refiner->job, &refiner->bins);
	surge_job_release(refiner->job, &refiner->parts);
	surge_job_release(refiner->job, &refiner->edges);
	surge_job_release(refiner->job, &refiner->tree);
	for (int i = 0; i < SURGE_MAX_NARROWINGS; i++)
		surge_job_release(refiner->job, &refiner->items[i]);
}
