/*
 * points_read.c
 *		Reading the format that points_format.h describes, from bytes that nobody vouches for.
 */
#include <string.h>

#include "engine/points/points_format.h"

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

/* Add four planes to the integers.  They are unsigned, so that a forged base only wraps around. */
static inline void
add_planes(const uint8_t *const planes[4], int shift, size_t count, uint64_t *restrict integers)
{
	for (size_t i = 0; i < count; i++)
	{
		uint16_t low = (uint16_t) (planes[0][i] | planes[1][i] << 8);
		uint16_t high = (uint16_t) (planes[2][i] | planes[3][i] << 8);

		integers[i] += (uint64_t) (low | (uint32_t) high << 16) << shift;
	}
}

static void
unpack_integers(const SurgePointsColumn *column, size_t count, uint64_t *restrict integers)
{
	static const uint8_t zeroes[SURGE_BLOCK_ROWS];

	for (size_t i = 0; i < count; i++)
		integers[i] = column->base;
	for (int first = 0; first < column->width; first += 4)
	{
		const uint8_t *planes[4];

		for (int i = 0; i < 4; i++)
			planes[i] = first + i < column->width ? column->planes + (first + i) * count : zeroes;

		/* At -O2, GCC uses vector instructions only for a loop whose length it knows. */
		if (count == SURGE_BLOCK_ROWS)
			add_planes(planes, 8 * first, SURGE_BLOCK_ROWS, integers);
		else
			add_planes(planes, 8 * first, count, integers);
	}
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
	unpack_integers(column, nrows, integers);
	for (size_t i = 0; i < nrows; i++)
		*(double *) ((char *) &rows[i] + field) = value_of(integers[i], scale, power);
}

void
surge_points_unpack(const SurgePointsBlock *block, SurgeRow *rows)
{
	uint64_t times[SURGE_BLOCK_ROWS];
	uint64_t unit = surge_points_power(block->columns[0].scale);
	size_t nrows = block->nrows;

	unpack_integers(&block->columns[0], nrows, times);
	for (size_t i = 0; i < nrows; i++)
		rows[i].ts = (int64_t) (times[i] * unit);
	unpack_values(&block->columns[1], nrows, offsetof(SurgeRow, x), rows);
	unpack_values(&block->columns[2], nrows, offsetof(SurgeRow, y), rows);
	unpack_values(&block->columns[3], nrows, offsetof(SurgeRow, weight), rows);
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
