/*
 * local.h
 *		Running the engine in a backend's own memory.
 */
#ifndef SURGE_LOCAL_H
#define SURGE_LOCAL_H

#include "engine/model/host.h"
#include "engine/model/spec.h"

/* Longitude and latitude on WGS 84. */
#define SURGE_EARTH_SRID 4326

/* Rows, and the count of those that could not be used, by reason. */
typedef struct SurgeRows
{
	SurgeRow *rows;
	size_t count;
	int64 skipped[SURGE_SKIP_KINDS];
	char *labels; /* those of each row in turn; NULL if the monitor has no entities or keys */
} SurgeRows;

typedef struct SurgeAnswer
{
	SurgeRegion *regions;
	int count;
	int64 as_of;
	int srid; /* 4326 on Earth; on a plane the geometry's, or 0 */
} SurgeAnswer;

/*
 * A host whose blocks all come from the memory context.  It raises PostgreSQL's own errors when
 * memory runs out or the query is cancelled, so the engine never sees a refusal.
 */
extern SurgeHost surge_local_host(MemoryContext context);

/* A block that may be very large, such as one for all of a monitor's rows. */
extern void *surge_local_allocate(MemoryContext context, size_t size);

/* Raise an error unless an engine call on such a host succeeded. */
extern void surge_local_check(SurgeStatus status);

/* The SRID of boxes of this size, as far as the size alone tells: 4326 or 0. */
extern int surge_local_srid(const SurgeSpec *spec);

/* The top k for usable rows at a time, allocated in the current context.  srid is 4326 or 0. */
extern SurgeAnswer surge_local_solve(const SurgeSpec *spec, const SurgeRows *rows, int64 at, int k);

/* The same for rows whose first ranks are known: a copy of that answer, with the rest added. */
extern SurgeAnswer surge_local_continue(const SurgeSpec *spec, const SurgeRows *rows,
										const SurgeAnswer *first, int k);

#endif /* SURGE_LOCAL_H */
