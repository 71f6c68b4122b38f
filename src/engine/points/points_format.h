/*
 * points_format.h
 *		The bytes of a surge.points value.
 *
 * People store these values, so format 1 must stay readable for good.  It is the same on every
 * machine, and needs no alignment:
 *
 *		value	"SRGP", format:byte, rows:varint, reasons:varint, skipped:varint[reasons], block...
 *		block	rows:varint, then a column each for ts, x, y and weight
 *		column	scale:byte, width:byte, base:varint, byte[width][rows]
 *
 * A varint has seven bits to a byte, lowest first; a set top bit means that more follow.  skipped
 * is in the order of SurgeSkip, from SURGE_SKIP_NULL.  A column holds one signed 64-bit integer for
 * each row: the base (zigzag coded) plus an offset, of which all the lowest bytes come first, then
 * all the second bytes, and so on.  A time is that integer times 10^scale microseconds from
 * 2000-01-01 UTC.  Any other value is that integer divided by 10^scale in float8 or, with the scale
 * SURGE_SCALE_BITS, the float8 that has the integer's bits.
 *
 * No value is rounded, yet a typical row shrinks from 32 bytes to under 10.  Packing a block while
 * it is in the cache costs less than moving the difference between processes.  Blocks stand alone,
 * so merging values is mostly copying.
 *
 * The SQL type ends these bytes with a checksum: see api/values/points.c.
 */
#ifndef SURGE_POINTS_FORMAT_H
#define SURGE_POINTS_FORMAT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "engine/model/row_source.h"

#define SURGE_POINTS_MAGIC "SRGP"
#define SURGE_POINTS_MAGIC_BYTES 4
#define SURGE_POINTS_FORMAT 1

/* So many rows that do not shrink at all still have a text form under 1 GB, and can be dumped. */
#define SURGE_POINTS_MAX_ROWS 20000000

/* A count of skipped rows stops here, so that sums of counts cannot overflow. */
#define SURGE_POINTS_MAX_SKIPPED (INT64_C(1) << 56)

#define SURGE_BLOCK_ROWS 1024
#define SURGE_BLOCK_COLUMNS 4
#define SURGE_MAX_SCALE 9
#define SURGE_SCALE_BITS 255

/* The most that a header, and a block of so many rows, can take. */
#define SURGE_VARINT_BYTES ((size_t) 10)
#define SURGE_HEADER_BYTES                                                                         \
	(SURGE_POINTS_MAGIC_BYTES + 1 + (1 + SURGE_SKIP_KINDS) * SURGE_VARINT_BYTES)
#define SURGE_BLOCK_BYTES(nrows)                                                                   \
	(SURGE_VARINT_BYTES +                                                                          \
	 SURGE_BLOCK_COLUMNS * (2 + SURGE_VARINT_BYTES + sizeof(int64_t) * (nrows)))

typedef struct SurgePointsHeader
{
	size_t nrows;
	int64_t skipped[SURGE_SKIP_KINDS];
} SurgePointsHeader;

typedef struct SurgePointsColumn
{
	int scale;
	int width;
	uint64_t base;
	const uint8_t *planes;
} SurgePointsColumn;

/* Points into the value that it was read from. */
typedef struct SurgePointsBlock
{
	const uint8_t *bytes;
	size_t size;
	size_t nrows;
	SurgePointsColumn columns[SURGE_BLOCK_COLUMNS];
} SurgePointsBlock;

typedef struct SurgePointsReader
{
	SurgePointsHeader header;
	const uint8_t *next;
	const uint8_t *end;
} SurgePointsReader;

typedef enum SurgePointsStatus
{
	SURGE_POINTS_OK,
	SURGE_POINTS_FOREIGN, /* does not begin as a value does */
	SURGE_POINTS_NEWER,	  /* written by a later release */
	SURGE_POINTS_DAMAGED
} SurgePointsStatus;

static inline int64_t
surge_points_power(int scale)
{
	int64_t power = 1;

	while (scale-- > 0)
		power *= 10;
	return power;
}

/* Each returns the number of bytes written.  A block has 1 to SURGE_BLOCK_ROWS rows. */
extern size_t surge_points_write_header(const SurgePointsHeader *header, uint8_t *out);
extern size_t surge_points_write_block(const SurgeRow *rows, size_t nrows, uint8_t *out);

/*
 * Check the layout of any bytes at all, and stand before the first block.  On success the blocks
 * hold exactly header.nrows rows, though nothing says that those are usable.
 */
extern SurgePointsStatus surge_points_open(SurgePointsReader *reader, const uint8_t *bytes,
										   size_t size);

/* False after the last block. */
extern bool surge_points_next(SurgePointsReader *reader, SurgePointsBlock *block);
extern void surge_points_unpack(const SurgePointsBlock *block, SurgeRow *rows);

/* Unpack straight to the lattice.  False if a row may be unusable, or must be wrapped. */
extern bool surge_points_snap(const SurgePointsBlock *block, bool earth, SurgeBatch *batch);

/* Without unpacking, find a lower and an upper limit for each field.  False if there are none. */
extern bool surge_points_limits(const SurgePointsBlock *block, SurgeRow limits[2]);

#endif /* SURGE_POINTS_FORMAT_H */
