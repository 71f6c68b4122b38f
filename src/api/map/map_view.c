/*
 * map_view.c
 *		Choosing the part of the world that a map shows.
 *
 * The frame holds the bulk of the rows and the first region.  Stray rows, and lesser regions far
 * from the rest, are left outside: one bad position would otherwise shrink a city to a dot.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "api/map/map.h"

#define SAMPLE_ROWS 8192

/* The bulk leaves out this share of the rows on each side, and takes back those near the rest. */
#define TAIL 0.05
#define TAIL_REACH 0.25

/* A lesser region may make the frame this many times as wide. */
#define REGION_REACH 3.0

/* The share of the frame that its contents fill. */
#define FILL 0.86

typedef struct Span
{
	double low; /* above "high" when the span is empty */
	double high;
} Span;

static const Span empty_span = {INFINITY, -INFINITY};

static Span
span_with(Span span, double low, double high)
{
	return (Span){Min(span.low, low), Max(span.high, high)};
}

static double
span_length(Span span)
{
	return Max(span.high - span.low, 0);
}

/* Degrees east of the antimeridian. */
static int
degree_of(double longitude)
{
	return ((int) floor(longitude) + 180 + 720) % 360;
}

/* Cut the globe open in the middle of its widest, emptiest stretch of longitude. */
static double
choose_seam(const SurgeMap *map)
{
	int64 load[360] = {0};
	int64 least = PG_INT64_MAX;
	int longest = 0;
	int seam = 0;

	for (int layer = 0; layer < SURGE_LAYERS; layer++)
	{
		for (size_t i = 0; i < map->layers[layer].count; i++)
			load[degree_of(map->layers[layer].rows[i].x)]++;
	}
	for (int i = 0; i < map->nregions; i++)
	{
		const SurgeRegion *box = &map->regions[i].region;

		for (int x = (int) floor(box->west); x <= box->east; x++)
			load[degree_of(x)] += PG_INT32_MAX;
	}

	for (int i = 0; i < 360; i++)
		least = Min(least, load[i]);
	for (int i = 0, run = 0; i < 2 * 360; i++)
	{
		run = load[i % 360] == least ? run + 1 : 0;
		if (run > longest)
		{
			longest = run;
			seam = (i - run / 2) % 360;
		}
	}
	return longest >= 360 ? -180 : seam - 180;
}

double
surge_view_unwrap(const SurgeView *view, double x)
{
	return view->earth ? x - 360 * floor((x - view->seam) / 360) : x;
}

static int
compare_doubles(const void *a, const void *b)
{
	double left = *(const double *) a;
	double right = *(const double *) b;

	return (left > right) - (left < right);
}

/* Sorts the values. */
static Span
middle_of(double *values, size_t count)
{
	size_t tail = (size_t) ((double) count * TAIL);

	if (count == 0)
		return empty_span;
	qsort(values, count, sizeof(double), compare_doubles);
	return (Span){values[tail], values[count - 1 - tail]};
}

/* The extent of the rows, less the strays, judged from a sample. */
static void
frame_rows(const SurgeMap *map, const SurgeView *view, Span *x, Span *y)
{
	size_t stride = (map->layers[0].count + map->layers[1].count) / SAMPLE_ROWS + 1;
	double *xs = palloc((SAMPLE_ROWS + SURGE_LAYERS) * sizeof(double));
	double *ys = palloc((SAMPLE_ROWS + SURGE_LAYERS) * sizeof(double));
	size_t count = 0;
	Span middle_x;
	Span middle_y;
	double reach;

	for (int layer = 0; layer < SURGE_LAYERS; layer++)
	{
		for (size_t i = 0; i < map->layers[layer].count; i += stride, count++)
		{
			xs[count] = surge_view_unwrap(view, map->layers[layer].rows[i].x);
			ys[count] = map->layers[layer].rows[i].y;
		}
	}
	middle_x = middle_of(xs, count);
	middle_y = middle_of(ys, count);
	reach = TAIL_REACH * Max(span_length(middle_x), span_length(middle_y));

	*x = *y = empty_span;
	for (size_t i = 0; i < count; i++)
	{
		if (xs[i] >= middle_x.low - reach && xs[i] <= middle_x.high + reach)
			*x = span_with(*x, xs[i], xs[i]);
		if (ys[i] >= middle_y.low - reach && ys[i] <= middle_y.high + reach)
			*y = span_with(*y, ys[i], ys[i]);
	}
}

static void
frame_regions(const SurgeMap *map, const SurgeView *view, Span *x, Span *y)
{
	double reach = INFINITY;

	for (int i = 0; i < map->nregions; i++)
	{
		const SurgeRegion *box = &map->regions[i].region;
		double west = surge_view_unwrap(view, box->west);
		Span wider = span_with(*x, west, west + (box->east - box->west));
		Span taller = span_with(*y, box->south, box->north);
		double extent = Max(span_length(wider), span_length(taller));

		if (extent > reach)
			continue;
		*x = wider;
		*y = taller;
		if (i == 0)
			reach = REGION_REACH * Max(extent, 10 * (box->north - box->south));
	}
}

/* The span that the frame must hold, which is never too short for float8 to divide into pixels. */
static double
visible_length(Span span, double fallback)
{
	if (span_length(span) == 0)
		return fallback;
	return Max(span_length(span), Max(1e-8, 1e-12 * fabs(span.high)));
}

/* At the very pole, a degree of longitude would have none. */
double
surge_view_metres_east(double latitude)
{
	double radians = Min(fabs(latitude), 89) * M_PI / 180;

	return 111412.84 * cos(radians) - 93.5 * cos(3 * radians);
}

SurgeView
surge_view_fit(const SurgeMap *map)
{
	SurgeView view = {.earth = map->earth, .seam = map->earth ? choose_seam(map) : 0};
	double unit_x = 1;
	double unit_y = 1;
	double fallback;
	Span x;
	Span y;

	CHECK_FOR_INTERRUPTS();
	frame_rows(map, &view, &x, &y);
	frame_regions(map, &view, &x, &y);
	if (x.low > x.high)
		x = y = (Span){0, 0};
	view.middle_x = (x.low + x.high) / 2;
	view.middle_y = (y.low + y.high) / 2;

	if (map->earth)
	{
		unit_x = surge_view_metres_east(view.middle_y);
		unit_y = 111132.95 - 559.82 * cos(2 * Min(fabs(view.middle_y), 89) * M_PI / 180);
	}

	/* Rows on one point give no scale of their own. */
	fallback = span_length(x) > 0 || span_length(y) > 0 ? 0 : map->earth ? 0.01 : 1;
	view.pixel_length = Max(visible_length(x, fallback) * unit_x / (FILL * SURGE_MAP_WIDTH),
							visible_length(y, fallback) * unit_y / (FILL * SURGE_MAP_HEIGHT));
	view.scale_x = unit_x / view.pixel_length;
	view.scale_y = unit_y / view.pixel_length;
	return view;
}

SurgeRect
surge_view_box(const SurgeView *view, const SurgeRegion *region)
{
	double west = surge_view_unwrap(view, region->west);

	return (SurgeRect){.left = surge_view_column(view, west),
					   .top = surge_view_line(view, region->north),
					   .right = surge_view_column(view, west + (region->east - region->west)),
					   .bottom = surge_view_line(view, region->south)};
}

bool
surge_view_shows(const SurgeRect *rect)
{
	return rect->right >= 0 && rect->left < SURGE_MAP_WIDTH && rect->bottom >= 0 &&
		   rect->top < SURGE_MAP_HEIGHT;
}
