/*
 * oracle.c
 *		Tries every box, or every cell, that holds a different set of rows.
 *
 * The sizes of boxes in metres, and the cells of the grids, are as docs/coordinates.md gives them.
 */
#include "oracle.h"

#include <math.h>
#include <stdlib.h>

#include "check.h"

#define CIRCLE (360 * BILLION)

__extension__ typedef __int128 Sum;

/* The rows that count, from west to east. */
typedef struct Rows
{
	const SurgeSpec *spec;
	int64_t at;
	bool earth;
	Fact *facts;
	size_t count;
	SurgeSize sizes[SURGE_MAX_SIZES]; /* smallest first */
	int nsizes;
} Rows;

typedef struct Box
{
	int64_t west;
	int64_t south;
	int64_t width;
	int64_t height;
} Box;

/* Current and past weight. */
typedef struct Sums
{
	Sum weight[2];
} Sums;

static int64_t
multiple_below(int64_t value, int64_t length)
{
	return value - ((value % length) + length) % length;
}

int64_t
oracle_height(const SurgeSize *size)
{
	return llroundl(size->height * 1e9L / (size->unit == SURGE_METRES ? 111000 : 1));
}

int64_t
oracle_width(const SurgeSize *size, int64_t south)
{
	int64_t height = oracle_height(size);
	int64_t from_pole = 90 * BILLION - llabs(multiple_below(south, height) + height);
	long double pi = acosl(-1);
	long double reduced;

	if (size->unit != SURGE_METRES)
		return llroundl(size->width * 1e9L);
	if (from_pole < height / 2)
		from_pole = height / 2;

	/* A parallel's radius is the equator's times the sine of its reduced angle from the pole. */
	reduced = atanl(tanl(from_pole * pi / 180e9L) / (1 - 1 / 298.257223563L));
	return llroundl(fminl(size->width / (2 * pi * 6378137 * fabsl(sinl(reduced))), 1) * 360e9L);
}

static double
longitude(SurgeUnit unit, const SurgeRow *row)
{
	return unit != SURGE_PLANE && row->x >= 180 ? row->x - 360 : row->x;
}

bool
oracle_in_area(const SurgeSpec *spec, const SurgeRow *row)
{
	const SurgeArea *area = &spec->area;
	int circles = spec->size.unit != SURGE_PLANE;

	if (!area->bounded)
		return true;
	for (int circle = -circles; circle <= circles; circle++)
	{
		/* Adding 360 rounds, by far less than the billionth between two of the tests' places. */
		double x = longitude(spec->size.unit, row) + 360 * circle;
		double slack = circle == 0 ? 0 : 1e-12;

		if (x >= area->west - slack && x <= area->east + slack)
			return row->y >= area->south && row->y <= area->north;
	}
	return false;
}

bool
oracle_holds(const SurgeRegion *region, SurgeUnit unit, const SurgeRow *row)
{
	double x = longitude(unit, row);
	bool wraps = unit != SURGE_PLANE && region->east > 180;

	return ((x >= region->west && x < region->east) || (wraps && x + 360 < region->east)) &&
		   row->y >= region->south && row->y < region->north;
}

static bool
is_past(const Rows *rows, const Fact *fact)
{
	int64_t end = rows->at - rows->spec->past_offset;

	return fact->row.ts > end - rows->spec->past_window && fact->row.ts <= end;
}

static int
compare_integers(const void *a, const void *b)
{
	return (*(const int64_t *) a > *(const int64_t *) b) -
		   (*(const int64_t *) a < *(const int64_t *) b);
}

static int
compare_facts(const void *a, const void *b)
{
	return compare_integers(&((const Fact *) a)->x, &((const Fact *) b)->x);
}

static Rows
rows_that_count(const SurgeSpec *spec, const Fact *facts, size_t nfacts, int64_t at)
{
	Rows rows = {.spec = spec,
				 .at = at,
				 .earth = spec->size.unit != SURGE_PLANE,
				 .facts = must_allocate(nfacts, sizeof(Fact)),
				 .sizes = {spec->size},
				 .nsizes = 1};

	for (int times = 2; times * spec->size.width < spec->largest.width * 0.999999; times *= 2)
		rows.sizes[rows.nsizes++] =
			(SurgeSize){spec->size.unit, times * spec->size.width, times * spec->size.height};
	if (spec->largest.width > spec->size.width)
		rows.sizes[rows.nsizes++] = spec->largest;

	for (size_t i = 0; i < nfacts; i++)
	{
		bool current = facts[i].row.ts > at - spec->window && facts[i].row.ts <= at;

		if ((current || is_past(&rows, &facts[i])) && oracle_in_area(spec, &facts[i].row))
			rows.facts[rows.count++] = facts[i];
	}
	qsort(rows.facts, rows.count, sizeof(Fact), compare_facts);
	return rows;
}

/* c ln(c / (n q)) + p ln(p / (n (1 - q))), with each ratio written as 1 plus the rest. */
static double
surprise_of(const SurgeSpec *spec, const Sums *sums)
{
	long double c = (long double) sums->weight[0];
	long double p = (long double) sums->weight[1];
	long double tolerated = (long double) spec->tolerance * spec->window;
	long double above = c * spec->past_window - p * tolerated;

	if (above <= 0)
		return 0;
	return (
		double) ((c * log1pl(above / ((c + p) * tolerated)) +
				  (p > 0 ? p * log1pl(fmaxl(-above / ((c + p) * spec->past_window), -1 + 0x1p-63L))
						 : 0)) /
				 1e9L);
}

/* Where c is all but r p, float8 has few digits of their difference, and so of the surprise. */
static bool
same_score(const SurgeSpec *spec, double a, double b, double weight)
{
	return nearly(a, b) ||
		   (spec->score == SURGE_SCORE_SURPRISE && fabs(sqrt(a) - sqrt(b)) <= 1e-13 * sqrt(weight));
}

static double
weight_of(const Rows *rows)
{
	double weight = 0;

	for (size_t i = 0; i < rows->count; i++)
		weight += rows->facts[i].row.weight;
	return weight;
}

static double
score_of(const SurgeSpec *spec, const Sums *sums)
{
	double c = (double) sums->weight[0] / 1e9;
	double p = (double) sums->weight[1] / 1e9 * (double) spec->window / (double) spec->past_window;

	if (spec->score == SURGE_SCORE_SURPRISE)
		return surprise_of(spec, sums);
	return spec->alpha * (c > p ? c - p : 0) + (1 - spec->alpha) * c;
}

/* The x of the i-th row of a strip, going round the Earth as often as it takes. */
static int64_t
x_along(const Fact *const *strip, size_t count, size_t i)
{
	int64_t circles = 0;

	for (; i >= count; i -= count)
		circles++;
	return strip[i]->x + circles * CIRCLE;
}

/* Push a box east along its strip, and score it each time that rows enter or leave. */
static double
best_in_strip(const Rows *rows, const Fact *const *strip, size_t count, int64_t width)
{
	size_t total = rows->earth ? 3 * count : count;
	size_t entered = 0;
	size_t left = 0;
	Sums sums = {{0, 0}};
	double best = 0;

	while (left < total)
	{
		int64_t west = x_along(strip, count, left) + 1;

		if (entered < total && x_along(strip, count, entered) - width + 1 < west)
			west = x_along(strip, count, entered) - width + 1;
		if (rows->earth && west >= CIRCLE + CIRCLE / 2)
			break;
		for (; entered < total && x_along(strip, count, entered) < west + width; entered++)
			sums.weight[is_past(rows, strip[entered % count])] += strip[entered % count]->weight;
		for (; left < entered && x_along(strip, count, left) < west; left++)
			sums.weight[is_past(rows, strip[left % count])] -= strip[left % count]->weight;

		/* On Earth, only the second time round has rows on both sides. */
		if (!rows->earth || west >= CIRCLE / 2)
			best = fmax(best, score_of(rows->spec, &sums));
	}
	return best;
}

static double
best_of_size(const Rows *rows, const SurgeSize *size)
{
	int64_t height = oracle_height(size);
	const Fact **strip = must_allocate(rows->count, sizeof(Fact *));
	int64_t *souths = must_allocate(3 * rows->count, sizeof(int64_t));
	size_t nsouths = 0;
	double best = 0;

	/* Going north, a box changes where a row enters or leaves, and where its width does. */
	for (size_t i = 0; i < rows->count; i++)
	{
		souths[nsouths++] = rows->facts[i].y - height + 1;
		souths[nsouths++] = rows->facts[i].y + 1;
		souths[nsouths++] = multiple_below(rows->facts[i].y, height);
	}
	qsort(souths, nsouths, sizeof(int64_t), compare_integers);
	for (size_t s = 0; s < nsouths; s++)
	{
		size_t count = 0;

		if (s > 0 && souths[s] == souths[s - 1])
			continue;
		for (size_t i = 0; i < rows->count; i++)
			if (rows->facts[i].y >= souths[s] && rows->facts[i].y < souths[s] + height)
				strip[count++] = &rows->facts[i];
		best = fmax(best, best_in_strip(rows, strip, count, oracle_width(size, souths[s])));
	}
	free(souths);
	free(strip);
	return best;
}

double
oracle_best(const SurgeSpec *spec, const Fact *facts, size_t nfacts, int64_t at)
{
	Rows rows = rows_that_count(spec, facts, nfacts, at);
	double best = 0;

	for (int i = 0; i < rows.nsizes; i++)
		best = fmax(best, best_of_size(&rows, &rows.sizes[i]));
	free(rows.facts);
	return best;
}

/* Check a region's figures against the rows, and return its score.  "take" removes its rows. */
static double
recount(Rows *rows, const SurgeRegion *region, bool take)
{
	Sums sums = {{0, 0}};
	int64_t counts[2] = {0, 0};
	double weight = weight_of(rows);
	size_t kept = 0;

	for (size_t i = 0; i < rows->count; i++)
	{
		Fact fact = rows->facts[i];
		bool held = oracle_holds(region, rows->spec->size.unit, &fact.row);

		sums.weight[is_past(rows, &fact)] += held ? fact.weight : 0;
		counts[is_past(rows, &fact)] += held;
		if (!held || !take)
			rows->facts[kept++] = fact;
	}
	rows->count = kept;
	CHECK_THAT(counts[0] == region->current_count && counts[1] == region->past_count,
			   "the box at %.9f %.9f holds %d and %d rows, not %d and %d", region->west,
			   region->south, (int) counts[0], (int) counts[1], (int) region->current_count,
			   (int) region->past_count);
	CHECK(nearly(region->current_weight, (double) sums.weight[0] / 1e9));
	CHECK(nearly(region->past_weight, (double) sums.weight[1] / 1e9));
	CHECK(same_score(rows->spec, region->score, score_of(rows->spec, &sums), weight));
	CHECK(region->score > 0);
	CHECK(!rows->earth || (region->west >= -180 && region->west < 180));
	return score_of(rows->spec, &sums);
}

/* How far an edge may be from its ideal place: a few billionths, or its last digit of fifteen. */
static double
tolerance(double edge)
{
	return 2.5e-9 + fabs(edge) * 2e-14;
}

static bool
lies_at(double edge, double ideal)
{
	return fabs(edge - ideal) <= tolerance(edge);
}

/* Which of the sizes a region has. */
static int
size_of(const Rows *rows, const SurgeRegion *region)
{
	for (int i = 0; i < rows->nsizes; i++)
	{
		double width = (double) oracle_width(&rows->sizes[i], llround(region->south * 1e9)) / 1e9;
		double height = (double) oracle_height(&rows->sizes[i]) / 1e9;

		if (fabs(region->east - region->west - width) <=
				tolerance(fmax(fabs(region->west), fabs(region->east))) &&
			fabs(region->north - region->south - height) <=
				tolerance(fmax(fabs(region->south), fabs(region->north))))
			return i;
	}
	check_fail(__FILE__, __LINE__, "the box at %.9f %.9f has none of the sizes", region->west,
			   region->south);
}

/* A box that is off the centre of its rows must have another row in its way. */
static void
check_centred(const Rows *rows, const SurgeRegion *region)
{
	SurgeUnit unit = rows->spec->size.unit;
	SurgeRegion span = {.west = INFINITY, .south = INFINITY, .east = -INFINITY, .north = -INFINITY};
	double dx;
	double dy;
	double margin = tolerance(fabs(region->west) + fabs(region->east) + fabs(region->south) +
							  fabs(region->north));
	int64_t count = 0;

	for (size_t i = 0; i < rows->count; i++)
	{
		double x = longitude(unit, &rows->facts[i].row);
		double y = rows->facts[i].row.y;

		if (!oracle_holds(region, unit, &rows->facts[i].row))
			continue;
		x += x < region->west ? 360 : 0;
		span = (SurgeRegion){.west = fmin(span.west, x),
							 .south = fmin(span.south, y),
							 .east = fmax(span.east, x),
							 .north = fmax(span.north, y)};
	}
	dx = (span.west - region->west + span.east - region->east) / 2;
	dy = (span.south - region->south + span.north - region->north) / 2;
	if (fabs(dx) <= margin && fabs(dy) <= margin)
		return;

	dx += rows->earth && region->west + dx - margin < -180 ? 360 : 0;
	span = (SurgeRegion){.west = region->west + dx - margin,
						 .south = region->south + dy - margin,
						 .east = region->east + dx + margin,
						 .north = region->north + dy + margin};
	for (size_t i = 0; i < rows->count; i++)
		count += oracle_holds(&span, unit, &rows->facts[i].row);
	CHECK_THAT(count > region->current_count + region->past_count,
			   "the box at %.9f %.9f is off centre by %g %g", region->west, region->south, dx, dy);
}

static void
judge_boxes(Rows *rows, int k, const SurgeRegion *regions, int found)
{
	for (int rank = 0; rank < k && rank <= found; rank++)
	{
		double score = rank < found ? regions[rank].score : 0;
		int size = rank < found ? size_of(rows, &regions[rank]) : 0;
		double best = 0;
		double best_smaller = 0;

		for (int i = 0; i < rows->nsizes; i++)
		{
			best = fmax(best, best_of_size(rows, &rows->sizes[i]));
			best_smaller = i < size ? best : best_smaller;
		}
		CHECK_THAT(same_score(rows->spec, score, best, weight_of(rows)),
				   "rank %d of %d scores %.15g, but the best box %.15g", rank + 1, k, score, best);
		if (rank == found)
			break;

		/* In metres, a box that moves north or south may become too narrow for its rows. */
		if (rows->spec->size.unit != SURGE_METRES)
			check_centred(rows, &regions[rank]);
		CHECK_THAT(recount(rows, &regions[rank], true) != best_smaller,
				   "rank %d ties with a smaller box", rank + 1);
	}
}

static bool
spans(const Rows *rows, const Box *box, int64_t x)
{
	return (x >= box->west && x < box->west + box->width) ||
		   (rows->earth && x + CIRCLE < box->west + box->width);
}

/* Append cells of one grid, among them all that hold a row. */
static size_t
list_cells(const Rows *rows, const SurgeSize *size, int grid, const Fact *fact, Box *cells)
{
	int64_t height = oracle_height(size);
	int64_t up = grid / 2 * (height / 2);
	int64_t south = multiple_below(fact->y - up, height) + up;
	int64_t width = oracle_width(size, south);
	int64_t over;
	int64_t last;
	int64_t before_first;
	size_t count = 0;

	if (south % height == 0 && oracle_width(size, south - 1) > width)
		width = oracle_width(size, south - 1);
	over = grid % 2 * (width / 2);
	cells[0] = (Box){multiple_below(fact->x - over, width) + over, south, width, height};
	if (!rows->earth)
		return 1;

	count += cells[0].west >= -CIRCLE / 2;
	last = multiple_below(CIRCLE / 2 - 1 - over, width) + over;
	before_first = multiple_below(-CIRCLE / 2 - 1 - over, width) + over;
	cells[count++] = (Box){last, south, width, height};
	if (last + width < before_first + width + CIRCLE)
		cells[count++] = (Box){before_first + CIRCLE, south, width, height};
	return count;
}

static double
cell_score(const Rows *rows, const Box *cell)
{
	Sums sums = {{0, 0}};

	for (const Fact *fact = rows->facts; fact < rows->facts + rows->count; fact++)
		if (spans(rows, cell, fact->x) && fact->y >= cell->south &&
			fact->y < cell->south + cell->height)
			sums.weight[is_past(rows, fact)] += fact->weight;
	return score_of(rows->spec, &sums);
}

/* The cell that a region stands for.  Edges are rounded up to fifteen digits. */
static const Box *
cell_of(const SurgeRegion *region, const Box *cells, size_t ncells)
{
	const Box *nearest = NULL;
	long double least = INFINITY;

	for (const Box *cell = cells; cell < cells + ncells; cell++)
	{
		long double distance = fabsl(region->west * 1e9L - cell->west) +
							   fabsl(region->south * 1e9L - cell->south) +
							   fabsl(region->north * 1e9L - cell->south - cell->height);

		if (distance < least)
		{
			least = distance;
			nearest = cell;
		}
	}
	CHECK_THAT(nearest != NULL && lies_at(region->west, (double) nearest->west / 1e9) &&
				   lies_at(region->south, (double) nearest->south / 1e9) &&
				   lies_at(region->east, (double) (nearest->west + nearest->width) / 1e9),
			   "no cell lies at %.9f %.9f", region->west, region->south);
	return nearest;
}

static void
judge_cells(Rows *rows, int k, const SurgeRegion *regions, int found)
{
	Box *cells = must_allocate(12 * rows->count * rows->nsizes, sizeof(Box));
	double *scores = must_allocate(12 * rows->count * rows->nsizes, sizeof(double));
	size_t ncells = 0;

	for (const SurgeSize *size = rows->sizes; size < rows->sizes + rows->nsizes; size++)
		for (int grid = 0; grid < (rows->spec->method == SURGE_GRID ? 1 : 4); grid++)
			for (size_t i = 0; i < rows->count; i++)
				ncells += list_cells(rows, size, grid, &rows->facts[i], cells + ncells);
	for (size_t i = 0; i < ncells; i++)
		scores[i] = cell_score(rows, &cells[i]);

	for (int rank = 0; rank < k && rank <= found; rank++)
	{
		double score = rank < found ? regions[rank].score : 0;
		double best = 0;
		const Box *cell;

		for (size_t i = 0; i < ncells; i++)
			best = fmax(best, scores[i]);
		CHECK_THAT(same_score(rows->spec, score, best, weight_of(rows)),
				   "rank %d of %d scores %.15g, but the best cell %.15g", rank + 1, k, score, best);
		if (rank == found)
			break;
		cell = cell_of(&regions[rank], cells, ncells);
		CHECK_THAT(scores[cell - cells] > 0, "rank %d overlaps an earlier one", rank + 1);
		CHECK(lies_at(regions[rank].north, (double) (cell->south + cell->height) / 1e9));
		recount(rows, &regions[rank], false);
		for (size_t i = 0; i < ncells; i++)
			CHECK_THAT(cells[i].height >= cell->height || scores[i] != scores[cell - cells],
					   "rank %d ties with a smaller cell", rank + 1);
		for (size_t i = 0; i < ncells; i++)
			if (cells[i].south < cell->south + cell->height &&
				cell->south < cells[i].south + cells[i].height &&
				(spans(rows, cell, cells[i].west) || spans(rows, &cells[i], cell->west)))
				scores[i] = 0;
	}
	free(scores);
	free(cells);
}

void
oracle_judge(const SurgeSpec *spec, const Fact *facts, size_t nfacts, int64_t at, int k,
			 const SurgeRegion *regions, int found)
{
	Rows rows = rows_that_count(spec, facts, nfacts, at);

	CHECK(found >= 0 && found <= k);
	if (spec->method == SURGE_EXACT)
		judge_boxes(&rows, k, regions, found);
	else
		judge_cells(&rows, k, regions, found);
	free(rows.facts);
}
