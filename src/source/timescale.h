/*
 * timescale.h
 *		What TimescaleDB's catalog says of a table.
 *
 * With no snapshot, these go by the catalog as it is now.
 */
#ifndef SURGE_TIMESCALE_H
#define SURGE_TIMESCALE_H

#include "catalog/pg_class.h"
#include "utils/snapshot.h"

typedef struct SurgeTimescale
{
	bool installed;
	bool known; /* its catalog is as we know it; if not, no table is found there */

	/* The indexes that find a table's row. */
	Oid hypertables;
	Oid chunks;
	Oid compression;

	Oid herald; /* a table that is invalidated whenever a chunk's row changes */
} SurgeTimescale;

typedef struct SurgeChunk
{
	TransactionId version; /* the xmin of its row, which is invalid if the table is no chunk */
	Oid compressed;		   /* the table that holds its compressed rows, or InvalidOid */
} SurgeChunk;

extern SurgeTimescale surge_timescale_find(void);

extern SurgeChunk surge_timescale_chunk_at(const SurgeTimescale *timescale, Form_pg_class table,
										   Snapshot snapshot);
extern SurgeChunk surge_timescale_chunk(Oid table);

extern bool surge_timescale_is_hypertable(Oid table);

#endif /* SURGE_TIMESCALE_H */
