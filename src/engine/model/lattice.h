/*
 * lattice.h
 *		One coordinate, or one weight, as a whole number of steps and back.
 *
 * Lattice lines are the decimals with at most nine places and at most fifteen digits.  Each has a
 * float8 of its own, the one that its text would be read as.  Positions are always counted in
 * steps of 1e-9, so from a million units on, only every 10th, 100th or 1000th step is a line.
 */
#ifndef SURGE_LATTICE_H
#define SURGE_LATTICE_H

#include <math.h>
#include <stdint.h>

/* Lattice steps in one unit of a coordinate, and in one unit of weight. */
#define SURGE_STEPS INT64_C(1000000000)

#define SURGE_HALF_CIRCLE (180 * SURGE_STEPS)
#define SURGE_CIRCLE (360 * SURGE_STEPS)

/* Past these a row is unusable, or a size refused.  Each is 1e18 steps, so a few can be added. */
#define SURGE_MAX_COORDINATE 1e9
#define SURGE_MAX_WEIGHT 1e9

/* A sum of weights in steps: ten of the largest overflow 64 bits.  Hosts align memory only to 8. */
__extension__ typedef __int128 SurgeSum __attribute__((aligned(8)));

static inline int64_t
surge_smaller(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

static inline int64_t
surge_larger(int64_t a, int64_t b)
{
	return a > b ? a : b;
}

/* One instruction, where fmax() is a call that has to allow for NaN. */
static inline double
surge_higher(double a, double b)
{
	return a > b ? a : b;
}

/* Division that rounds down, by a positive divisor. */
static inline int64_t
surge_floor_div(int64_t value, int64_t divisor)
{
	return value / divisor - (value % divisor < 0);
}

/* The same meridian, in [-SURGE_HALF_CIRCLE, SURGE_HALF_CIRCLE). */
static inline int64_t
surge_lattice_wrap(int64_t x)
{
	return x - surge_floor_div(x + SURGE_HALF_CIRCLE, SURGE_CIRCLE) * SURGE_CIRCLE;
}

/* The steps from one line to the next, at a coordinate of this magnitude. */
static inline int64_t
surge_lattice_stride(double magnitude)
{
	if (magnitude < 1e6)
		return 1;
	if (magnitude < 1e7)
		return 10;
	return magnitude < 1e8 ? 100 : 1000;
}

/* The product may round either way, but the answer is the nearest line or the one below it. */
static inline int64_t
surge_lattice_line_below(double value, double lines_per_unit)
{
	int64_t nearest = (int64_t) (value * lines_per_unit + copysign(0.5, value));

	return nearest - ((double) nearest / lines_per_unit > value);
}

/* The last line whose float8 is at or below the value. */
static inline int64_t
surge_lattice_floor(double value)
{
	int64_t stride = surge_lattice_stride(fabs(value));

	if (stride == 1)
		return surge_lattice_line_below(value, SURGE_STEPS);
	return surge_lattice_line_below(value, SURGE_STEPS / (double) stride) * stride;
}

/* The first line at or after a position: x >= this just when x floors to the position or more. */
static inline double
surge_lattice_value(int64_t position)
{
	int64_t stride = surge_lattice_stride(fabs((double) position / SURGE_STEPS));
	int64_t line = -surge_floor_div(-position, stride);

	return (double) line / (SURGE_STEPS / (double) stride);
}

/* A weight or a length, to the nearest step.  In two parts, as one product would lose digits. */
static inline int64_t
surge_lattice_round(double amount)
{
	int64_t whole = (int64_t) amount;

	return whole * SURGE_STEPS + (int64_t) ((amount - (double) whole) * SURGE_STEPS + 0.5);
}

/* A sum of weights, in units. */
static inline double
surge_lattice_amount(SurgeSum steps)
{
	SurgeSum whole;

	if (steps < INT64_C(1) << 53)
		return (double) (int64_t) steps / SURGE_STEPS;
	whole = steps / SURGE_STEPS;
	return (double) whole + (double) (steps - whole * SURGE_STEPS) / SURGE_STEPS;
}

#endif /* SURGE_LATTICE_H */
