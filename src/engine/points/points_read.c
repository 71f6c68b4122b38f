/*
 * points_read.c
 *		Reading the format that points_format.h describes, from bytes that nobody vouches for.
 */
#include <string.h>

#include "engine/points/points_format.h"
#include "engine/model/work.h"

/* Below a million, every step is a lattice line, so a decimal's position is just its digits. */
#define MAX_PLAIN_STEPS (1000000 * SURGE_STEPS - 1)

_Static_assert(SURGE_BLOCK_ROWS <= SURGE_BATCH_ROWS, "a block must fit in a batch");

/* Stands in for the planes that a column does not have. */
static const uint8_t zeroes[SURGE_BLOCK_ROWS];

static bool
read_bytes(SurgePointsReader *reader, size_t size, const uint8_t **bytes)
{
	if (size > (size_t) (reader->end - reader->next))
		return false;
	*bytes = reader->next;
	reader->next += size;
	return true;
}

static bool
read_varint(SurgePointsReader *reader, uint64_t most, uint64_t *value)
{
	*value = 0;
	for (int shift = 0; shift < 64 && reader->next < reader->end; shift += 7)
	{
		uint8_t byte = *reader->next++;

		*value |= (uint64_t) (byte & 0x7F) << shift;
		if (byte < 0x80)
			return *value <= most;
	}
	return false;
}

static SurgePointsStatus
read_header(SurgePointsReader *reader)
{
	const uint8_t *bytes;
	uint64_t nrows;
	uint64_t reasons;

	if (!read_bytes(reader, SURGE_POINTS_MAGIC_BYTES, &bytes) ||
		memcmp(bytes, SURGE_POINTS_MAGIC, SURGE_POINTS_MAGIC_BYTES) != 0)
		return SURGE_POINTS_FOREIGN;
	if (!read_bytes(reader, 1, &bytes) || *bytes == 0)
		return SURGE_POINTS_DAMAGED;
	if (*bytes > SURGE_POINTS_FORMAT)
		return SURGE_POINTS_NEWER;

	if (!read_varint(reader, SURGE_POINTS_MAX_ROWS, &nrows) ||
		!read_varint(reader, UINT8_MAX, &reasons))
		return SURGE_POINTS_DAMAGED;
	if (reasons >= SURGE_SKIP_KINDS)
		return SURGE_POINTS_NEWER;

	reader->header.nrows = nrows;
	for (size_t reason = 1; reason <= reasons; reason++)
	{
		uint64_t count;

		if (!read_varint(reader, SURGE_POINTS_MAX_SKIPPED, &count))
			return SURGE_POINTS_DAMAGED;
		reader->header.skipped[reason] = (int64_t) count;
	}
	return SURGE_POINTS_OK;
}

static bool
read_column(SurgePointsReader *reader, size_t nrows, bool is_time, SurgePointsColumn *column)
{
	const uint8_t *bytes;
	uint64_t zigzag;

	if (!read_bytes(reader, 2, &bytes) || !read_varint(reader, UINT64_MAX, &zigzag))
		return false;
	column->scale = bytes[0];
	column->width = bytes[1];
	column->base = (zigzag & 1) ? ~(zigzag >> 1) : zigzag >> 1;

	if (column->scale > SURGE_MAX_SCALE && (is_time || column->scale != SURGE_SCALE_BITS))
		return false;
	return column->width <= (int) sizeof(uint64_t) &&
		   read_bytes(reader, nrows * column->width, &column->planes);
}

bool
surge_points_next(SurgePointsReader *reader, SurgePointsBlock *block)
{
	uint64_t nrows;

	block->bytes = reader->next;
	if (!read_varint(reader, SURGE_BLOCK_ROWS, &nrows) || nrows == 0)
		return false;
	block->nrows = nrows;
	for (int i = 0; i < SURGE_BLOCK_COLUMNS; i++)
	{
		if (!read_column(reader, block->nrows, i == 0, &block->columns[i]))
			return false;
	}
	block->size = reader->next - block->bytes;
	return true;
}

SurgePointsStatus
surge_points_open(SurgePointsReader *reader, const uint8_t *bytes, size_t size)
{
	SurgePointsStatus status;
	SurgePointsReader ahead;
	SurgePointsBlock block;

	*reader = (SurgePointsReader){.next = bytes, .end = bytes + size};
	status = read_header(reader);
	if (status != SURGE_POINTS_OK)
		return status;

	ahead = *reader;
	for (size_t left = reader->header.nrows; left > 0; left -= block.nrows)
	{
		if (!surge_points_next(&ahead, &block) || block.nrows > left)
			return SURGE_POINTS_DAMAGED;
	}
	return ahead.next == ahead.end ? SURGE_POINTS_OK : SURGE_POINTS_DAMAGED;
}

static SURGE_INLINE void
join_planes(const SurgePointsColumn *column, int first, size_t count, uint32_t *restrict words)
{
	const uint8_t *planes[4];

	for (int i = 0; i < 4; i++)
		planes[i] = first + i < column->width ? column->planes + (first + i) * count : zeroes;
	for (size_t i = 0; i < count; i++)
	{
		uint16_t low = (uint16_t) (planes[0][i] | planes[1][i] << 8);
		uint16_t high = (uint16_t) (planes[2][i] | planes[3][i] << 8);

		words[i] = low | (uint32_t) high << 16;
	}
}

/*
 * The integers times a factor.  They are unsigned, so that a forged base only wraps around.  At
 * -O2, GCC uses vector instructions only for a loop whose length it knows, so this is inlined for
 * that.
 */
static SURGE_INLINE void
multiply_planes(const SurgePointsColumn *column, uint32_t factor, size_t count,
				uint64_t *restrict integers)
{
	uint64_t base = column->base * factor;
	uint32_t words[SURGE_BLOCK_ROWS];

	join_planes(column, 0, count, words);
	for (size_t i = 0; i < count; i++)
		integers[i] = base + (uint64_t) words[i] * factor;
	if (column->width <= 4)
		return;
	join_planes(column, 4, count, words);
	for (size_t i = 0; i < count; i++)
		integers[i] += ((uint64_t) words[i] * factor) << 32;
}

static SURGE_APART void
unpack_integers(const SurgePointsColumn *column, uint32_t factor, size_t count,
				uint64_t *restrict integers)
{
	if (count == SURGE_BLOCK_ROWS)
		multiply_planes(column, factor, SURGE_BLOCK_ROWS, integers);
	else
		multiply_planes(column, factor, count, integers);
}

static inline double
value_of(uint64_t integer, int scale, double power)
{
	double value;

	if (scale != SURGE_SCALE_BITS)
		return (double) (int64_t) integer / power;
	memcpy(&value, &integer, sizeof(value));
	return value;
}

static void
unpack_values(const SurgePointsColumn *column, size_t nrows, size_t field, SurgeRow *rows)
{
	uint64_t integers[SURGE_BLOCK_ROWS];
	int scale = column->scale;
	double power = scale == SURGE_SCALE_BITS ? 1 : (double) surge_points_power(scale);

	if (column->width == 0)
	{
		double value = value_of(column->base, scale, power);

		for (size_t i = 0; i < nrows; i++)
			*(double *) ((char *) &rows[i] + field) = value;
		return;
	}
	unpack_integers(column, 1, nrows, integers);
	for (size_t i = 0; i < nrows; i++)
		*(double *) ((char *) &rows[i] + field) = value_of(integers[i], scale, power);
}

void
surge_points_unpack(const SurgePointsBlock *block, SurgeRow *rows)
{
	uint64_t times[SURGE_BLOCK_ROWS];
	size_t nrows = block->nrows;

	unpack_integers(&block->columns[0], surge_points_power(block->columns[0].scale), nrows, times);
	for (size_t i = 0; i < nrows; i++)
		rows[i].ts = (int64_t) times[i];
	unpack_values(&block->columns[1], nrows, offsetof(SurgeRow, x), rows);
	unpack_values(&block->columns[2], nrows, offsetof(SurgeRow, y), rows);
	unpack_values(&block->columns[3], nrows, offsetof(SurgeRow, weight), rows);
}

/* False unless all the values are from "least" to "most" steps.  Only a weight's least is 0. */
static bool
snap_column(const SurgePointsColumn *column, size_t count, int64_t least, int64_t most,
			int64_t *steps)
{
	bool decimal = column->scale != SURGE_SCALE_BITS;
	int64_t power = decimal ? surge_points_power(column->scale) : 1;
	double lowest = (double) least / SURGE_STEPS;
	double highest = (double) most / SURGE_STEPS;

	/* The limits on the base and the width keep the products from wrapping. */
	if (decimal && fabs((double) (int64_t) column->base) < 1e6 * (double) power &&
		ldexp(1, 8 * column->width) < 5e9 * (double) power)
	{
		unpack_integers(column, SURGE_STEPS / power, count, (uint64_t *) steps);
		if (surge_column_within(steps, count, surge_larger(least, -MAX_PLAIN_STEPS),
								surge_smaller(most, MAX_PLAIN_STEPS)))
			return true;
	}
	unpack_integers(column, 1, count, (uint64_t *) steps);
	for (size_t i = 0; i < count; i++)
	{
		double value = value_of((uint64_t) steps[i], column->scale, (double) power);

		/* Written so that NaN fails too. */
		if (!(value >= lowest && value <= highest))
			return false;
		steps[i] = least == 0 ? surge_lattice_round(value) : surge_lattice_floor(value);
	}
	return true;
}

static bool
any_at_origin(const SurgeBatch *batch)
{
	if (surge_column_within(batch->y, batch->count, 1, SURGE_CIRCLE) ||
		surge_column_within(batch->y, batch->count, -SURGE_CIRCLE, -1))
		return false;
	for (size_t i = 0; i < batch->count; i++)
		if ((batch->x[i] | batch->y[i]) == 0)
			return true;
	return false;
}

bool
surge_points_snap(const SurgePointsBlock *block, bool earth, SurgeBatch *batch)
{
	const SurgePointsColumn *columns = block->columns;
	int64_t plane = (int64_t) SURGE_MAX_COORDINATE * SURGE_STEPS;
	int64_t east = earth ? SURGE_HALF_CIRCLE - 1 : plane;
	int64_t north = earth ? SURGE_HALF_CIRCLE / 2 : plane;
	size_t count = batch->count = block->nrows;

	unpack_integers(&columns[0], surge_points_power(columns[0].scale), count,
					(uint64_t *) batch->ts);
	return surge_column_within(batch->ts, count, 1 - SURGE_MAX_TIME, SURGE_MAX_TIME - 1) &&
		   snap_column(&columns[1], count, -east, east, batch->x) &&
		   snap_column(&columns[2], count, -north, north, batch->y) &&
		   snap_column(&columns[3], count, 0, (int64_t) SURGE_MAX_WEIGHT * SURGE_STEPS,
					   batch->weight) &&
		   !(earth && any_at_origin(batch));
}

bool
surge_points_limits(const SurgePointsBlock *block, SurgeRow limits[2])
{
	int64_t unit = surge_points_power(block->columns[0].scale);
	int64_t ends[SURGE_BLOCK_COLUMNS][2];
	double powers[SURGE_BLOCK_COLUMNS];

	for (int i = 0; i < SURGE_BLOCK_COLUMNS; i++)
	{
		const SurgePointsColumn *column = &block->columns[i];

		ends[i][0] = (int64_t) column->base;
		if (column->scale == SURGE_SCALE_BITS || column->width == sizeof(uint64_t) ||
			__builtin_add_overflow(ends[i][0], (INT64_C(1) << (8 * column->width)) - 1,
								   &ends[i][1]))
			return false;
		powers[i] = (double) surge_points_power(column->scale);
	}
	for (int end = 0; end < 2; end++)
	{
		if (__builtin_mul_overflow(ends[0][end], unit, &limits[end].ts))
			return false;
		limits[end].x = (double) ends[1][end] / powers[1];
		limits[end].y = (double) ends[2][end] / powers[2];
		limits[end].weight = (double) ends[3][end] / powers[3];
	}
	return true;
}
