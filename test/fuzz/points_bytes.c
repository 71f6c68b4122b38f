/*
 * points_bytes.c
 *		Any bytes are either refused, or hold as many rows as they claim.  Any rows survive packing.
 *
 * The checksum is checked above this layer, so the fuzzer need not forge one to get in.
 */
#include "fuzz.h"

#include <math.h>

#include "engine/points/points_format.h"

/* A few bytes can stand for a full block, and checking thousands of those would slow the search. */
#define MAX_REPACKED_ROWS ((size_t) 2 * SURGE_BLOCK_ROWS)

static bool
same_value(double a, double b)
{
	return a == b || (isnan(a) && isnan(b));
}

static void
check_rows(const SurgePointsBlock *block, const SurgeRow *expected)
{
	SurgeRow *rows = fuzz_allocate(block->nrows * sizeof(SurgeRow));

	surge_points_unpack(block, rows);
	for (size_t i = 0; i < block->nrows; i++)
	{
		assert(rows[i].ts == expected[i].ts && same_value(rows[i].x, expected[i].x));
		assert(same_value(rows[i].y, expected[i].y) &&
			   same_value(rows[i].weight, expected[i].weight));
	}
	free(rows);
}

static void
check_limits(const SurgePointsBlock *block, const SurgeRow *rows)
{
	SurgeRow limits[2];

	if (!surge_points_limits(block, limits))
		return;
	for (const SurgeRow *row = rows; row < rows + block->nrows; row++)
	{
		assert(row->ts >= limits[0].ts && row->ts <= limits[1].ts);
		assert(row->x >= limits[0].x && row->x <= limits[1].x);
		assert(row->y >= limits[0].y && row->y <= limits[1].y);
		assert(row->weight >= limits[0].weight && row->weight <= limits[1].weight);
	}
}

/* The quick way to the lattice gives what the slow one does, or declines. */
static void
check_snapping(const SurgePointsBlock *block, const SurgeRow *rows, bool earth)
{
	static SurgeBatch batch;
	SurgeSpace space = {.earth = earth};

	if (!surge_points_snap(block, earth, &batch))
		return;
	assert(batch.count == block->nrows);
	for (size_t i = 0; i < block->nrows; i++)
	{
		SurgeSpot spot;

		assert(surge_row_check(&rows[i], earth ? SURGE_DEGREES : SURGE_PLANE) == SURGE_USABLE);
		spot = surge_space_snap(&space, &rows[i]);
		assert(batch.ts[i] == rows[i].ts && batch.weight[i] == spot.weight);
		assert(batch.x[i] == spot.x && batch.y[i] == spot.y);
	}
}

static void
check_round_trip(SurgePointsHeader header, const SurgeRow *rows, size_t nrows)
{
	uint8_t *bytes = fuzz_allocate(SURGE_HEADER_BYTES + SURGE_BLOCK_BYTES(nrows));
	SurgePointsReader reader;
	SurgePointsBlock block;
	size_t header_size;
	size_t block_size;
	bool read;

	header.nrows = nrows;
	header_size = surge_points_write_header(&header, bytes);
	block_size = surge_points_write_block(rows, nrows, bytes + header_size);
	assert(header_size <= SURGE_HEADER_BYTES && block_size <= SURGE_BLOCK_BYTES(nrows));

	read = surge_points_open(&reader, bytes, header_size + block_size) == SURGE_POINTS_OK &&
		   surge_points_next(&reader, &block);
	assert(read && block.nrows == nrows && block.size == block_size);
	assert(memcmp(reader.header.skipped, header.skipped, sizeof(header.skipped)) == 0);
	check_rows(&block, rows);
	check_limits(&block, rows);
	check_snapping(&block, rows, true);
	free(bytes);
}

static void
read_as_value(const uint8_t *data, size_t size)
{
	SurgePointsReader reader;
	SurgePointsBlock block;
	size_t total = 0;

	if (surge_points_open(&reader, data, size) != SURGE_POINTS_OK)
		return;
	while (surge_points_next(&reader, &block))
	{
		SurgeRow *rows = fuzz_allocate(block.nrows * sizeof(SurgeRow));

		assert(block.nrows <= SURGE_BLOCK_ROWS);
		surge_points_unpack(&block, rows);
		total += block.nrows;
		if (total <= MAX_REPACKED_ROWS)
		{
			check_limits(&block, rows);
			check_snapping(&block, rows, false);
			check_snapping(&block, rows, true);
			check_round_trip(reader.header, rows, block.nrows);
		}
		free(rows);
	}
	assert(total == reader.header.nrows && total <= SURGE_POINTS_MAX_ROWS);
}

static void
read_as_rows(const uint8_t *data, size_t size)
{
	static SurgeRow rows[SURGE_BLOCK_ROWS];
	size_t nrows = (size < sizeof(rows) ? size : sizeof(rows)) / sizeof(SurgeRow);

	if (nrows == 0)
		return;
	memcpy(rows, data, nrows * sizeof(SurgeRow));
	check_round_trip((SurgePointsHeader){0}, rows, nrows);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	read_as_value(data, size);
	read_as_rows(data, size);
	return 0;
}
