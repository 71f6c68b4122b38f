/*
 * scenario.c
 *		Random questions, and rows chosen to be awkward for them.
 */
#include "scenario.h"

#include <stdlib.h>

#include "check.h"
#include "engine/solve/solve.h"
#include "test_host.h"

/* Where rows gather, and about how large a box is there. */
typedef struct Setting
{
	SurgeUnit unit;
	double x;
	double y;
	double size;
} Setting;

static const Setting settings[] = {
	{SURGE_PLANE, 0, 0, 10},
	{SURGE_PLANE, 0.3, -0.7, 0.1},
	{SURGE_PLANE, 0, 0, 1e-9},
	{SURGE_PLANE, 2e7, -1e7, 0.1},
	{SURGE_PLANE, -33554432, 1e6, 500},
	{SURGE_PLANE, 1e9, -1e9, 0.01},
	{SURGE_PLANE, 0, 0, 1e9},
	{SURGE_DEGREES, -74, 40.75, 0.005},
	{SURGE_DEGREES, 0, 0, 0.01},
	{SURGE_DEGREES, 180, -17, 2},
	{SURGE_DEGREES, 180, 52, 0.07},
	{SURGE_DEGREES, 180, 0, 47},
	{SURGE_DEGREES, 170, 10, 360},
	{SURGE_DEGREES, 20, 90, 1},
	{SURGE_METRES, -74, 40.75, 500},
	{SURGE_METRES, 151, -60, 50000},
	{SURGE_METRES, 0, 0, 1000},
	{SURGE_METRES, 180, 65, 20000},
	{SURGE_METRES, 180, -45, 900000},
	{SURGE_METRES, 100, 90, 3000},
	{SURGE_METRES, 180, -90, 100000},
	{SURGE_METRES, -30, 20, 20000000},
};

/* The float8 that the decimal's text would be read as. */
static double
decimal(int64_t billionths)
{
	int64_t millionths = billionths / 1000;

	return billionths % 1000 == 0 ? (double) millionths / 1e6 : (double) billionths / 1e9;
}

Fact
make_fact(int64_t ts, int64_t x, int64_t y, int64_t weight)
{
	return (Fact){{ts, decimal(x), decimal(y), decimal(weight)}, x, y, weight};
}

SurgeSpec
make_spec(SurgeSize size, double alpha, SurgeMethod method)
{
	return (SurgeSpec){.size = size,
					   .window = 100,
					   .past_window = 100,
					   .past_offset = 100,
					   .alpha = alpha,
					   .method = method};
}

static int64_t
clamp(int64_t value, int64_t limit)
{
	return value < -limit ? -limit : value > limit ? limit : value;
}

/* Choose the box's side along one axis, and the mesh that the rows lie on. */
static double
choose_side(Scenario *scenario, const Setting *setting, int axis, int boxes)
{
	static const int64_t divisions[] = {1, 2, 3, 5, 10, 25, 1000};
	int64_t ticks = ONE_OF(divisions);
	double side = setting->size / (setting->unit == SURGE_DEGREES && axis == 1 ? 2 : 1);
	int64_t length;

	side /= (double) random_between(1, 2);
	length = (int64_t) (side * 1e9);
	if (setting->unit == SURGE_METRES)
	{
		SurgeSize size = {SURGE_METRES, side, setting->size};

		length = axis == 0 ? oracle_width(&size, scenario->centre[1])
						   : oracle_height(&(SurgeSize){SURGE_METRES, side, side});
	}

	/* Whole millionths can be written at any magnitude. */
	scenario->tick[axis] = length / ticks >= 1000 ? length / ticks / 1000 * 1000 : 1;
	scenario->reach[axis] = one_in(12) ? 0 : (ticks * random_between(1, boxes) + 1) / 2;
	return setting->unit == SURGE_METRES ? side : decimal(scenario->tick[axis] * ticks);
}

static int64_t
mesh_position(const Scenario *scenario, int axis)
{
	int64_t reach = scenario->reach[axis];
	int64_t ticks = random_between(-reach, reach);

	/* The widest meshes would leave 64 bits. */
	ticks = clamp(ticks, 2 * BILLION * BILLION / scenario->tick[axis]);
	return scenario->centre[axis] + ticks * scenario->tick[axis];
}

static SurgeArea
choose_area(const Scenario *scenario)
{
	int64_t edges[2][2];

	for (int axis = 0; axis < 2; axis++)
	{
		int64_t limit = scenario->spec.size.unit == SURGE_PLANE ? BILLION * BILLION : 360 * BILLION;
		int64_t a = clamp(mesh_position(scenario, axis), limit);
		int64_t b = clamp(mesh_position(scenario, axis), limit);

		edges[axis][0] = a < b ? a : b;
		edges[axis][1] = a < b ? b : a;
	}
	if (scenario->spec.size.unit != SURGE_PLANE && edges[0][1] > 180 * BILLION && one_in(2))
	{
		edges[0][0] -= 360 * BILLION;
		edges[0][1] -= 360 * BILLION;
	}
	return (SurgeArea){true, decimal(edges[0][0]), decimal(edges[1][0]), decimal(edges[0][1]),
					   decimal(edges[1][1])};
}

Scenario
scenario_make(SurgeMethod method, int boxes)
{
	static const double alphas[] = {0, 0.1, 0.5, 0.5, 0.9, 0.99};
	const Setting *setting = &ONE_OF(settings);
	Scenario scenario = {.centre = {(int64_t) (setting->x * 100) * (BILLION / 100),
									(int64_t) (setting->y * 100) * (BILLION / 100)}};
	SurgeSpec *spec = &scenario.spec;
	int npiles = one_in(2) ? 0 : (int) random_between(1, MAX_PILES);

	*spec = make_spec((SurgeSize){setting->unit, 0, 0}, ONE_OF(alphas), method);
	spec->size.width = choose_side(&scenario, setting, 0, boxes);
	spec->size.height = choose_side(&scenario, setting, 1, boxes);
	if (one_in(3))
		spec->past_window = random_between(10, 300);
	if (one_in(3))
		spec->past_offset += random_between(1, 150);
	if (one_in(6))
		spec->area = choose_area(&scenario);

	scenario.weights = (Weights) random_below(WEIGHTS_KINDS);
	for (int i = 0; i < npiles; i++)
		scenario.piles[i] = scenario_row(&scenario, 0);
	scenario.npiles = npiles;
	return scenario;
}

Scenario
scenario_make_surprise(SurgeMethod method, int boxes)
{
	static const double tolerances[] = {1, 1, 1.1, 1.5, 2, 2, 4, 17.3, 100, 1e6};
	static const double spans[] = {1.5, 2, 3, 4, 8, 32};
	Scenario scenario = scenario_make(method, boxes);
	SurgeSpec *spec = &scenario.spec;
	SurgeSize size = spec->size;
	double span = ONE_OF(spans);

	spec->score = SURGE_SCORE_SURPRISE;
	spec->tolerance = ONE_OF(tolerances);
	if (one_in(3))
		spec->past_window = 100 * random_between(2, 12);

	/* Tiny sides cannot be halved on the lattice, and huge ones cannot be doubled. */
	if (one_in(2) || size.width < 1e-6 || size.height < 1e-6)
		return scenario;
	if (one_in(2) && size.width * span < (size.unit == SURGE_DEGREES ? 90 : 1e6) &&
		size.height * span < (size.unit == SURGE_DEGREES ? 90 : 1e6))
		spec->largest = (SurgeSize){size.unit, size.width * span, size.height * span};
	else
	{
		/* A side that ends in half a billionth could be rounded either way. */
		span = span > 8 && size.unit != SURGE_METRES ? 8 : span;
		spec->size = (SurgeSize){size.unit, size.width / span, size.height / span};
		spec->largest = size;
	}
	return scenario;
}

Scenario
scenario_make_sizes(int boxes)
{
	Scenario scenario;

	do
		scenario = scenario_make_surprise(SURGE_EXACT, boxes);
	while (scenario.spec.largest.width == 0 || scenario.spec.tolerance > 1 ||
		   scenario.reach[0] * scenario.reach[1] < 100);
	return scenario;
}

static int64_t
choose_weight(Weights weights)
{
	static const int64_t extremes[] = {0, 1, 3, BILLION, BILLION * BILLION, BILLION * BILLION};

	switch (weights)
	{
		case WEIGHTS_FEW:
			return random_between(0, 3) * BILLION;
		case WEIGHTS_MANY:
			return random_between(1, 100) * BILLION;
		case WEIGHTS_DECIMAL:
			return random_below(10 * BILLION);
		case WEIGHTS_EXTREME:
			return ONE_OF(extremes);
		default:
			return BILLION;
	}
}

Fact
scenario_row(const Scenario *scenario, int64_t ts)
{
	int64_t x = mesh_position(scenario, 0);
	int64_t y = mesh_position(scenario, 1);
	int64_t weight = choose_weight(scenario->weights);
	Fact fact;

	if (scenario->npiles > 0 && one_in(2))
	{
		const Fact *pile = &scenario->piles[random_below(scenario->npiles)];

		x = pile->x;
		y = pile->y;
	}
	if (scenario->spec.size.unit == SURGE_PLANE)
		return make_fact(ts, clamp(x, BILLION * BILLION), clamp(y, BILLION * BILLION), weight);

	x = (x % (360 * BILLION) + 540 * BILLION) % (360 * BILLION) - 180 * BILLION;
	fact = make_fact(ts, x, x == 0 && y == 0 ? 1 : clamp(y, 90 * BILLION), weight);

	/* Up to 232, taking 360 off again gives the very float8 of the decimal. */
	if (x <= -128 * BILLION && one_in(4))
		fact.row.x = decimal(x + 360 * BILLION);
	return fact;
}

Fact *
scenario_rows(const Scenario *scenario, size_t count)
{
	Fact *facts = must_allocate(count, sizeof(Fact));
	int64_t oldest = -scenario->spec.past_offset - scenario->spec.past_window - 5;

	for (size_t i = 0; i < count; i++)
		facts[i] = scenario_row(scenario, random_between(oldest, 5));
	return facts;
}

SurgeRow *
rows_of(const Fact *facts, size_t count)
{
	SurgeRow *rows = must_allocate(count, sizeof(SurgeRow));

	for (size_t i = 0; i < count; i++)
		rows[i] = facts[i].row;
	return rows;
}

int
solve_facts(const SurgeSpec *spec, const Fact *facts, size_t count, int64_t at, int k,
			SurgeRegion *regions)
{
	SurgeRow *rows = rows_of(facts, count);
	TestHost host;
	int found = -1;

	test_host_start(&host);
	CHECK(surge_solve(&host.host, spec, rows, count, at, k, regions, &found) == SURGE_OK);
	test_host_finish(&host);
	free(rows);
	return found;
}

bool
same_regions(const SurgeRegion *a, const SurgeRegion *b, int count)
{
	for (int i = 0; i < count; i++)
		if (a[i].score != b[i].score || a[i].west != b[i].west || a[i].south != b[i].south ||
			a[i].east != b[i].east || a[i].north != b[i].north ||
			a[i].current_weight != b[i].current_weight || a[i].past_weight != b[i].past_weight ||
			a[i].current_count != b[i].current_count || a[i].past_count != b[i].past_count)
			return false;
	return true;
}
