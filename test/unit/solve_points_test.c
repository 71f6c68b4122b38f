/*
 * solve_points_test.c
 *		Packed rows reach the same lattice positions by the quick way as by the slow one.
 */
#include <math.h>

#include "check.h"
#include "engine/points/points_format.h"

/* How one column's values are drawn: decimals around a centre, or now and then any float8. */
typedef struct Column
{
	double centre;
	double power;
	int64_t reach;
	bool ragged;
} Column;

static Column
draw_column(double limit)
{
	static const double shares[] = {0, 0.3, 0.3, 0.3, -0.3, 1, -1, 1e-3};
	static const int64_t reaches[] = {0, 1, 100, 30000, 3000000, 3000000000, 300000000000};
	double power = pow(10, (double) random_below(11));

	return (Column){rint(limit * ONE_OF(shares) * power), power, ONE_OF(reaches), one_in(8)};
}

static double
draw_value(const Column *column)
{
	double value = (column->centre + (double) random_between(-column->reach / 8, column->reach)) /
				   column->power;

	return column->ragged ? value / 3 : value;
}

/* Returns whether the quick way took the block. */
static bool
snap_a_block(void)
{
	static SurgeRow rows[SURGE_BLOCK_ROWS];
	static uint8_t bytes[SURGE_BLOCK_BYTES(SURGE_BLOCK_ROWS)];
	static SurgeBatch batch;
	SurgeSpace space = {.earth = one_in(2)};
	Column x = draw_column(space.earth ? 180 : 1e9);
	Column y = draw_column(space.earth ? 90 : 1e9);
	Column weight = draw_column(1e9);
	size_t count = one_in(4) ? SURGE_BLOCK_ROWS : (size_t) random_between(1, 20);
	int64_t start = one_in(20) ? SURGE_MAX_TIME - 1000 : random_between(-1000, 1000) * 1000000000;
	int64_t unit = one_in(2) ? 1 : 1000000;
	SurgePointsReader reader = {.next = bytes};
	SurgePointsBlock block;

	for (size_t i = 0; i < count; i++)
		rows[i] = (SurgeRow){start + unit * random_below(10000000000), draw_value(&x),
							 draw_value(&y), draw_value(&weight)};
	reader.end = bytes + surge_points_write_block(rows, count, bytes);
	CHECK(surge_points_next(&reader, &block));
	if (!surge_points_snap(&block, space.earth, &batch))
		return false;

	CHECK(batch.count == count);
	for (size_t i = 0; i < count; i++)
	{
		SurgeSpot spot;

		CHECK(surge_row_check(&rows[i], space.earth ? SURGE_DEGREES : SURGE_PLANE) == SURGE_USABLE);
		spot = surge_space_snap(&space, &rows[i]);
		CHECK(batch.ts[i] == rows[i].ts && batch.weight[i] == spot.weight);
		CHECK(batch.x[i] == spot.x && batch.y[i] == spot.y);
	}
	return true;
}

static void
test_snapping(void)
{
	int taken = 0;

	for (int block = 0; block < 200; block++)
		taken += snap_a_block();
	CHECK_THAT(taken >= 10 && taken <= 190, "%d blocks were taken", taken);
}

const Test solve_points_tests[] = {
	{"points: straight to the lattice", test_snapping, 40},
	{NULL, NULL, 0},
};
