/*
 * points.c
 *		The type surge.points: its text and binary forms, and the way back to rows.
 *
 * A value is a varlena that holds the bytes that engine/points/points_format.h describes, and then
 * their CRC-32C, highest byte first.  The binary form is the same, and the text form is that in
 * base64.  Every use checks the whole value, which costs little beside unpacking it.
 */
#include "postgres.h"

#include "fmgr.h"
#include "libpq/pqformat.h"
#include "miscadmin.h"
#include "port/pg_bswap.h"
#include "port/pg_crc32c.h"
#include "utils/memutils.h"

#include "api/values/points.h"
#include "compat.h"
#include "engine/model/work.h"
#include "engine/points/points_text.h"

#define CHECKSUM_BYTES sizeof(uint32)

PG_FUNCTION_INFO_V1(surge_points_in);
PG_FUNCTION_INFO_V1(surge_points_out);
PG_FUNCTION_INFO_V1(surge_points_recv);
PG_FUNCTION_INFO_V1(surge_points_send);

/* In the byte order in which it is stored. */
static uint32
checksum(const uint8 *bytes, size_t size)
{
	pg_crc32c crc;

	INIT_CRC32C(crc);
	COMP_CRC32C(crc, bytes, size);
	FIN_CRC32C(crc);
	return pg_hton32(crc);
}

static void
refuse(int code, const char *cause)
{
	ereport(ERROR, errcode(code), errmsg("invalid surge.points value"), errdetail("%s", cause),
			errhint("Copy the value again in full, or make a new one with surge.collect()."));
}

static SurgePointsReader
open_value(const struct varlena *value, int code)
{
	const uint8 *bytes = (const uint8 *) VARDATA_ANY(value);
	size_t size = Max(VARSIZE_ANY_EXHDR(value), CHECKSUM_BYTES) - CHECKSUM_BYTES;
	SurgePointsReader reader;
	SurgePointsStatus status = surge_points_open(&reader, bytes, size);
	uint32 crc;

	if (status == SURGE_POINTS_FOREIGN)
		refuse(code, "It does not begin as such a value does.");
	if (status == SURGE_POINTS_NEWER)
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("surge.points value is in an unknown format"),
			errdetail("It is damaged, or comes from a later release. This release reads format %d.",
					  SURGE_POINTS_FORMAT),
			errhint("Update the extension on this server."));
	if (status != SURGE_POINTS_OK)
		refuse(code, "It is cut short or damaged.");

	crc = checksum(bytes, size);
	if (memcmp(&crc, bytes + size, CHECKSUM_BYTES) != 0)
		refuse(code, "Its checksum does not match.");
	return reader;
}

SurgePointsReader
surge_points_reader(Datum value)
{
	return open_value(PG_DETOAST_DATUM_PACKED(value), ERRCODE_DATA_CORRUPTED);
}

Datum
surge_points_assemble(const SurgePointsHeader *header, const List *blocks, const SurgeRow *rows,
					  size_t nrows)
{
	size_t room = VARHDRSZ + SURGE_HEADER_BYTES + SURGE_BLOCK_BYTES(nrows) + CHECKSUM_BYTES;
	struct varlena *value;
	uint8 *bytes;
	size_t used;
	uint32 crc;
	ListCell *cell;

	foreach(cell, blocks)
		room += VARSIZE(lfirst(cell));
	value = palloc(room);
	surge_advise_huge_pages(value, room);
	bytes = (uint8 *) value + VARHDRSZ;
	used = surge_points_write_header(header, bytes);
	foreach(cell, blocks)
	{
		size_t size = VARSIZE(lfirst(cell)) - VARHDRSZ;

		memcpy(bytes + used, VARDATA(lfirst(cell)), size);
		used += size;
	}
	if (nrows > 0)
		used += surge_points_write_block(rows, nrows, bytes + used);

	crc = checksum(bytes, used);
	memcpy(bytes + used, &crc, CHECKSUM_BYTES);
	SET_VARSIZE(value, VARHDRSZ + used + CHECKSUM_BYTES);
	return PointerGetDatum(value);
}

/* Usable rows fill a range of each field, but for a hole at the origin. */
static bool
is_surely_usable(const SurgePointsBlock *block, SurgeUnit unit)
{
	SurgeRow limits[2];

	return surge_points_limits(block, limits) &&
		   surge_row_check(&limits[0], unit) == SURGE_USABLE &&
		   surge_row_check(&limits[1], unit) == SURGE_USABLE &&
		   (limits[0].x > 0 || limits[1].x < 0 || limits[0].y > 0 || limits[1].y < 0);
}

size_t
surge_points_usable(const SurgePointsBlock *block, SurgeUnit unit, SurgeRow *rows,
					int64 skipped[SURGE_SKIP_KINDS])
{
	size_t count = 0;

	CHECK_FOR_INTERRUPTS();
	surge_points_unpack(block, rows);
	if (is_surely_usable(block, unit))
		return block->nrows;
	for (size_t i = 0; i < block->nrows; i++)
	{
		SurgeSkip reason = surge_row_check(&rows[i], unit);

		if (reason == SURGE_USABLE)
			rows[count++] = rows[i];
		else
			skipped[reason]++;
	}
	return count;
}

SurgeRows
surge_points_rows(Datum value, SurgeUnit unit)
{
	SurgePointsReader reader = surge_points_reader(value);
	SurgePointsBlock block;
	SurgeRows result = {
		.rows = surge_local_allocate(CurrentMemoryContext, reader.header.nrows * sizeof(SurgeRow))};

	memcpy(result.skipped, reader.header.skipped, sizeof(result.skipped));
	while (surge_points_next(&reader, &block))
		result.count +=
			surge_points_usable(&block, unit, result.rows + result.count, result.skipped);
	return result;
}

Datum
surge_points_in(PG_FUNCTION_ARGS)
{
	const char *input = PG_GETARG_CSTRING(0);
	struct varlena *value = palloc(VARHDRSZ + SURGE_BYTES_ROOM(strlen(input)));
	size_t size;

	if (!surge_points_from_text(input, (uint8 *) value + VARHDRSZ, &size))
		refuse(ERRCODE_INVALID_TEXT_REPRESENTATION, "The text is cut short, or is not base64.");
	SET_VARSIZE(value, VARHDRSZ + size);
	open_value(value, ERRCODE_INVALID_TEXT_REPRESENTATION);
	PG_RETURN_POINTER(value);
}

/* Output checks nothing, so that one damaged value does not stop a dump. */
Datum
surge_points_out(PG_FUNCTION_ARGS)
{
	const bytea *value = PG_GETARG_BYTEA_PP(0);
	size_t size = VARSIZE_ANY_EXHDR(value);
	char *output = palloc(SURGE_TEXT_ROOM(size));

	surge_points_to_text((const uint8 *) VARDATA_ANY(value), size, output);
	PG_RETURN_CSTRING(output);
}

Datum
surge_points_recv(PG_FUNCTION_ARGS)
{
	StringInfo message = (StringInfo) PG_GETARG_POINTER(0);
	int size = message->len - message->cursor;
	struct varlena *value = palloc(VARHDRSZ + size);

	SET_VARSIZE(value, VARHDRSZ + size);
	pq_copymsgbytes(message, VARDATA(value), size);
	open_value(value, ERRCODE_INVALID_BINARY_REPRESENTATION);
	PG_RETURN_POINTER(value);
}

Datum
surge_points_send(PG_FUNCTION_ARGS)
{
	PG_RETURN_BYTEA_P(PG_GETARG_BYTEA_P_COPY(0));
}
