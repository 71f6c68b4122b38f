/*
 * range_bounds.c
 *		Bounds the parts of a range.
 *
 * Along an axis with n parts there are 2n + 2 bins: n under the parts themselves, one for what
 * every box spans, n under the far sides of the boxes, and one for what no box reaches.  The first
 * box of part i spans bins i to i + n.  Its other boxes may lose bin i, and gain bin i + n + 1.
 * No box scores more than all the current weight it may hold, against the past weight it must.
 */
#include "engine/solve/range_bounds.h"

#include <float.h>
#include <string.h>

/* Fewer parts bound too loosely to pay, and the bins of more would not stay in cache. */
#define MIN_PARTS 16
#define MAX_PARTS 16384

typedef struct Bin
{
	double weight[2]; /* current, past */
} Bin;

/* Row 0 and column 0 stay empty, so that prefix sums need no special case. */
typedef struct Histogram
{
	Bin *bins;
	size_t columns;
	size_t rows;
} Histogram;

/* What turns a histogram into the weights of a part's boxes.  Each pair is current, then past. */
typedef struct Weigher
{
	const Bin *bins;
	size_t columns;
	size_t nx;
	size_t ny;
	size_t dx; /* 0 if a part is one position long, and so has no other boxes than its first */
	size_t dy;
	double high[2]; /* what every box holds, and the most that rounding can have lost */
	double low[2];
} Weigher;

/* Weights that no box of a part betters, or that its first box is sure to match. */
typedef struct Weights
{
	double current;
	double past;
} Weights;

/* What places an item in a bin, along one axis. */
typedef struct Binning
{
	uint64_t origin;
	uint64_t box;
	uint64_t nparts;
	int shift;
} Binning;

static void
choose_parts(const SurgeCornerRange *range, size_t total, SurgeBounds *bounds)
{
	int64_t most;

	total = total < MIN_PARTS ? MIN_PARTS : total > MAX_PARTS ? MAX_PARTS : total;
	most = surge_corner_range_is_flat(range) ? (int64_t) total / 2 : (int64_t) sqrt((double) total);
	for (int axis = 0; axis < 2; axis++)
	{
		uint64_t last = (uint64_t) range->extent[axis] - 1;
		uint64_t length = last / (uint64_t) most;

		bounds->shift[axis] = length == 0 ? 0 : 64 - __builtin_clzll(length);
		bounds->nparts[axis] = (int) (last >> bounds->shift[axis]) + 1;
	}
}

static inline Binning
make_binning(const SurgeCornerRange *range, const SurgeRun *run, const SurgeBounds *bounds,
			 int axis)
{
	return (Binning){(uint64_t) run->origin[axis], (uint64_t) range->box[axis],
					 (uint64_t) bounds->nparts[axis], bounds->shift[axis]};
}

/* A position before the range, which only buckets wider than a box hold, counts as beyond it. */
static inline size_t
bin_of(const Binning *binning, uint64_t position)
{
	uint64_t offset = position - binning->origin;
	uint64_t far = -(uint64_t) (offset >= binning->box);
	uint64_t part = (offset - (binning->box & far)) >> binning->shift;

	return (part < binning->nparts ? part : binning->nparts) + ((binning->nparts + 1) & far);
}

/* Move the origin to the side of the boxes where a position lies, and return the bins passed. */
static inline size_t
skip_to_side(Binning *binning, uint64_t position)
{
	if (position - binning->origin < binning->box)
		return 0;
	binning->origin += binning->box;
	return binning->nparts + 1;
}

static inline void
add_item(Bin *bin, const SurgeItem *item)
{
	surge_fetch_ahead(item);
	bin->weight[surge_item_is_past(item)] += (double) surge_item_weight(item);
}

static void
add_run(const SurgeCornerRange *range, const SurgeRun *run, const SurgeBounds *bounds,
		const Histogram *histogram)
{
	Bin *bins = histogram->bins + histogram->columns + 1;
	size_t columns = histogram->columns;
	const SurgeItem *end = run->items + run->count;
	Binning x = make_binning(range, run, bounds, 0);
	Binning y = make_binning(range, run, bounds, 1);

	for (const SurgeItem *item = run->items; item < end; item++)
		add_item(&bins[bin_of(&y, item->y) * columns + bin_of(&x, item->x)], item);
}

/* The same for a run under one of the four corners of the boxes, as a bucket mostly is. */
static void
add_corner_run(const SurgeCornerRange *range, const SurgeRun *run, const SurgeBounds *bounds,
			   const Histogram *histogram)
{
	size_t columns = histogram->columns;
	const SurgeItem *end = run->items + run->count;
	Binning x = make_binning(range, run, bounds, 0);
	Binning y = make_binning(range, run, bounds, 1);
	Bin *bins = histogram->bins + (1 + skip_to_side(&y, run->items->y)) * columns + 1 +
				skip_to_side(&x, run->items->x);

	for (const SurgeItem *item = run->items; item < end; item++)
		add_item(
			&bins[((item->y - y.origin) >> y.shift) * columns + ((item->x - x.origin) >> x.shift)],
			item);
}

static inline Bin
plus(Bin a, Bin b)
{
	return (Bin){{a.weight[0] + b.weight[0], a.weight[1] + b.weight[1]}};
}

static void
accumulate(const Histogram *histogram)
{
	for (size_t row = 1; row < histogram->rows; row++)
	{
		Bin *bins = histogram->bins + row * histogram->columns;
		const Bin *below = bins - histogram->columns;
		Bin sum = {{0, 0}};

		for (size_t column = 1; column < histogram->columns; column++)
		{
			sum = plus(sum, bins[column]);
			bins[column] = plus(sum, below[column]);
		}
	}
}

/* The weight in a block of bins, given the prefix sum just before its first. */
static inline double
block(const Bin *before, size_t columns, size_t width, size_t height, bool past)
{
	const Bin *top = before + height * columns;

	return top[width].weight[past] - top[0].weight[past] - before[width].weight[past] +
		   before[0].weight[past];
}

static inline Weigher
make_weigher(const SurgeCornerRange *range, const Histogram *histogram, const SurgeBounds *bounds)
{
	const Bin *total = &histogram->bins[histogram->rows * histogram->columns - 1];
	double held[2] = {surge_sum_value(range->current_weight), surge_sum_value(range->past_weight)};
	Weigher weigher = {.bins = histogram->bins,
					   .columns = histogram->columns,
					   .nx = (size_t) bounds->nparts[0],
					   .ny = (size_t) bounds->nparts[1],
					   .dx = bounds->shift[0] > 0,
					   .dy = bounds->shift[1] > 0};

	/* A block is four prefix sums, and each addition errs by half an epsilon of the total. */
	double error = 4 * DBL_EPSILON * (double) (range->count + histogram->rows + histogram->columns);

	for (int past = 0; past < 2; past++)
	{
		weigher.high[past] = held[past] + error * (held[past] + total->weight[past]);
		weigher.low[past] = held[past] - error * (held[past] + total->weight[past]);
	}
	return weigher;
}

static inline Weights
weigh_best(const Weigher *w, size_t x, size_t y)
{
	const Bin *at = &w->bins[y * w->columns + x];
	double most = block(at, w->columns, w->nx + 1 + w->dx, w->ny + 1 + w->dy, false);
	double least = block(at + w->dy * w->columns + w->dx, w->columns, w->nx + 1 - w->dx,
						 w->ny + 1 - w->dy, true);

	return (Weights){most + w->high[0], surge_higher(least + w->low[1], 0)};
}

static inline Weights
weigh_first(const Weigher *w, size_t x, size_t y)
{
	const Bin *at = &w->bins[y * w->columns + x];

	return (Weights){block(at, w->columns, w->nx + 1, w->ny + 1, false) + w->low[0],
					 block(at, w->columns, w->nx + 1, w->ny + 1, true) + w->high[1]};
}

static SURGE_INLINE void
bound_bursts(const SurgeScoring *scoring, const Weigher weigher, double *parts, SurgeBounds *bounds)
{
	double rise = (double) scoring->rise;
	double fall = (double) scoring->fall;
	double level = (double) scoring->level;
	double top_rising = 0;
	double top_level = 0;
	double reached = bounds->reached;

	for (size_t y = 0; y < weigher.ny; y++)
	{
		for (size_t x = 0; x < weigher.nx; x++)
		{
			Weights best = weigh_best(&weigher, x, y);
			Weights first = weigh_first(&weigher, x, y);
			double rising = rise * best.current - fall * best.past;

			top_rising = surge_higher(top_rising, rising);
			top_level = surge_higher(top_level, level * best.current);
			if (parts == NULL)
				continue;
			*parts++ = surge_higher(rising, level * best.current);
			reached = surge_higher(reached, surge_higher(rise * first.current - fall * first.past,
														 level * first.current));
		}
	}
	bounds->rising = top_rising;
	bounds->level = top_level;
	bounds->reached = reached;
}

static SURGE_INLINE void
bound_surprises(const SurgeScaler scaler, const Weigher weigher, double *parts, SurgeBounds *bounds)
{
	double top = 0;
	double reached = bounds->reached;

	for (size_t y = 0; y < weigher.ny; y++)
	{
		for (size_t x = 0; x < weigher.nx; x++)
		{
			Weights best = weigh_best(&weigher, x, y);
			double bound =
				surge_scaler_bound(&scaler, best.current - scaler.surprise.rate * best.past,
								   best.past, parts == NULL ? top : reached);

			top = surge_higher(top, bound);
			if (parts == NULL)
				continue;
			*parts++ = bound;
			if (bound > reached)
			{
				Weights first = weigh_first(&weigher, x, y);
				double score = surge_surprise(&scaler.surprise, first.current, first.past);

				reached = surge_higher(reached, score * (1 - SURGE_SURPRISE_MARGIN));
			}
		}
	}
	bounds->rising = top;
	bounds->level = 0;
	bounds->reached = reached;
}

static SURGE_INLINE void
bound_parts(const SurgeScaler *scaler, const Weigher weigher, double *parts, SurgeBounds *bounds)
{
	if (scaler->kind == SURGE_SCORE_BURST)
		bound_bursts(&scaler->linear, weigher, parts, bounds);
	else
		bound_surprises(*scaler, weigher, parts, bounds);
}

/* Choose the parts, and fill in their histogram. */
static bool
weigh_range(SurgeRefiner *refiner, const SurgeCornerRange *range, size_t nparts,
			SurgeBounds *bounds, Weigher *weigher)
{
	Histogram histogram;
	size_t size;

	choose_parts(range, nparts, bounds);
	histogram.columns = 2 * (size_t) bounds->nparts[0] + 3;
	histogram.rows = 2 * (size_t) bounds->nparts[1] + 3;
	size = histogram.columns * histogram.rows * sizeof(Bin);
	histogram.bins = surge_job_scratch(refiner->job, &refiner->bins, size);
	if (histogram.bins == NULL || !surge_job_tick(refiner->job, range->count))
		return false;

	memset(histogram.bins, 0, size);
	for (int i = 0; i < range->nruns; i++)
	{
		if (range->runs[i].cornered && range->runs[i].count > 0)
			add_corner_run(range, &range->runs[i], bounds, &histogram);
		else
			add_run(range, &range->runs[i], bounds, &histogram);
	}
	accumulate(&histogram);
	*weigher = make_weigher(range, &histogram, bounds);
	return true;
}

bool
surge_bounds_compute(SurgeRefiner *refiner, const SurgeCornerRange *range, size_t nparts,
					 SurgeBounds *bounds)
{
	Weigher weigher;
	double *parts;

	if (!weigh_range(refiner, range, nparts, bounds, &weigher))
		return false;
	parts =
		surge_job_scratch(refiner->job, &refiner->parts, sizeof(double) * weigher.nx * weigher.ny);
	if (parts == NULL)
		return false;
	bound_parts(&refiner->scaler, weigher, parts, bounds);
	bounds->parts = parts;
	return true;
}

double
surge_bounds_highest(SurgeRefiner *refiner, const SurgeCornerRange *range, size_t nparts)
{
	SurgeBounds bounds = {.reached = 0};
	Weigher weigher;

	if (!weigh_range(refiner, range, nparts, &bounds, &weigher))
		return 0;
	bound_parts(&refiner->scaler, weigher, NULL, &bounds);
	return fmax(bounds.rising, bounds.level);
}
