/*
 * timescale.h
 *		Where TimescaleDB keeps a compressed chunk's rows.
 */
#ifndef SURGE_TIMESCALE_H
#define SURGE_TIMESCALE_H

#include "utils/snapshot.h"

/* The catalog that lists compressed chunks. */
typedef struct SurgeTimescale
{
	bool installed;
	Oid catalog; /* InvalidOid if it is not as we know it */
	Oid index;
	Oid herald; /* a table that is invalidated whenever a chunk's status changes */
} SurgeTimescale;

extern SurgeTimescale surge_timescale_find(void);

/* The table that holds a chunk's compressed rows, or InvalidOid.  With no snapshot, as of now. */
extern Oid surge_timescale_compressed(const SurgeTimescale *timescale, Oid chunk,
									  Snapshot snapshot);

#endif /* SURGE_TIMESCALE_H */
