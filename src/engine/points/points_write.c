/*
 * points_write.c
 *		Packing rows in the format that points_format.h describes.
 */
#include <math.h>
#include <string.h>

#include "engine/model/varint.h"
#include "engine/points/points_format.h"

/* Up to here, every integer is a float8. */
#define MAX_EXACT_INTEGER 0x1p53

size_t
surge_points_write_header(const SurgePointsHeader *header, uint8_t *out)
{
	uint8_t *next = out;
	int reasons = SURGE_SKIP_KINDS - 1;

	/* With no trailing zeros, a release that knows fewer reasons can still read most values. */
	while (reasons > 0 && header->skipped[reasons] == 0)
		reasons--;

	for (int i = 0; i < SURGE_POINTS_MAGIC_BYTES; i++)
		*next++ = SURGE_POINTS_MAGIC[i];
	*next++ = SURGE_POINTS_FORMAT;
	next = surge_varint_put(next, header->nrows);
	next = surge_varint_put(next, reasons);
	for (int reason = 1; reason <= reasons; reason++)
		next = surge_varint_put(next, header->skipped[reason]);
	return next - out;
}

static inline void
write_plane(uint8_t *restrict out, const int64_t *restrict integers, size_t count, uint64_t base,
			int plane)
{
	for (size_t i = 0; i < count; i++)
		out[i] = (uint8_t) (((uint64_t) integers[i] - base) >> (8 * plane));
}

static uint8_t *
write_column(uint8_t *out, int scale, const int64_t *integers, size_t count)
{
	int64_t least = INT64_MAX;
	int64_t greatest = INT64_MIN;
	uint64_t base;
	int width = 0;

	for (size_t i = 0; i < count; i++)
	{
		least = integers[i] < least ? integers[i] : least;
		greatest = integers[i] > greatest ? integers[i] : greatest;
	}
	base = (uint64_t) least;
	for (uint64_t range = (uint64_t) greatest - base; range != 0; range >>= 8)
		width++;

	*out++ = (uint8_t) scale;
	*out++ = (uint8_t) width;
	out = surge_varint_put(out, surge_zigzag(least));
	for (int plane = 0; plane < width; plane++, out += count)
	{
		/* At -O2, GCC uses vector instructions only for a loop whose length it knows. */
		if (count == SURGE_BLOCK_ROWS)
			write_plane(out, integers, SURGE_BLOCK_ROWS, base, plane);
		else
			write_plane(out, integers, count, base, plane);
	}
	return out;
}

/* Inlined, so that the division is by a constant. */
static inline bool
divide_times(const SurgeRow *rows, size_t nrows, int64_t unit, int64_t *integers)
{
	for (size_t i = 0; i < nrows; i++)
	{
		integers[i] = rows[i].ts / unit;
		if (integers[i] * unit != rows[i].ts)
			return false;
	}
	return true;
}

/* Count times in seconds, milliseconds or microseconds, and return the scale. */
static int
scale_times(const SurgeRow *rows, size_t nrows, int64_t *integers)
{
	if (divide_times(rows, nrows, 1000000, integers))
		return 6;
	if (divide_times(rows, nrows, 1000, integers))
		return 3;
	divide_times(rows, nrows, 1, integers);
	return 0;
}

static inline double
field_of(const SurgeRow *row, size_t field)
{
	return *(const double *) ((const char *) row + field);
}

/* False unless the reader's own division will give each value back. */
static bool
multiply_values(const SurgeRow *rows, size_t nrows, size_t field, double power, int64_t *integers)
{
	for (size_t i = 0; i < nrows; i++)
	{
		double value = field_of(&rows[i], field);
		double scaled = value * power;

		if (!(fabs(scaled) < MAX_EXACT_INTEGER))
			return false;
		integers[i] = (int64_t) (scaled + copysign(0.5, scaled));
		if ((double) integers[i] / power != value)
			return false;
	}
	return true;
}

/* Find the fewest decimals that hold one field of every row, and return the scale. */
static int
scale_values(const SurgeRow *rows, size_t nrows, size_t field, int64_t *integers)
{
	/* A scale that is too small nearly always fails within a few rows. */
	for (int scale = 0; scale <= SURGE_MAX_SCALE; scale++)
	{
		if (multiply_values(rows, nrows, field, (double) surge_points_power(scale), integers))
			return scale;
	}
	for (size_t i = 0; i < nrows; i++)
		memcpy(&integers[i], (const char *) &rows[i] + field, sizeof(double));
	return SURGE_SCALE_BITS;
}

static bool
is_constant(const SurgeRow *rows, size_t nrows, size_t field)
{
	for (size_t i = 1; i < nrows; i++)
	{
		if (field_of(&rows[i], field) != field_of(&rows[0], field))
			return false;
	}
	return true;
}

size_t
surge_points_write_block(const SurgeRow *rows, size_t nrows, uint8_t *out)
{
	static const size_t fields[] = {offsetof(SurgeRow, x), offsetof(SurgeRow, y),
									offsetof(SurgeRow, weight)};
	int64_t integers[SURGE_BLOCK_ROWS];
	uint8_t *next = surge_varint_put(out, nrows);

	next = write_column(next, scale_times(rows, nrows, integers), integers, nrows);
	for (size_t i = 0; i < sizeof(fields) / sizeof(fields[0]); i++)
	{
		/* Weights are often all 1.  Such a column has no offsets, so one row stands for all. */
		size_t count = is_constant(rows, nrows, fields[i]) ? 1 : nrows;

		next = write_column(next, scale_values(rows, count, fields[i], integers), integers, count);
	}
	return next - out;
}
