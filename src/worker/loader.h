/*
 * loader.h
 *		Running a load so that the database's other monitors do not wait long for it.
 */
#ifndef SURGE_LOADER_H
#define SURGE_LOADER_H

#include "store/live.h"
#include "worker/helper.h"

/* What the worker remembers of a monitor's loads.  It starts as zeroes. */
typedef struct SurgeLoader
{
	SurgeHelper helper;
	TimestampTz started;
	int64 length; /* of the last load, as far as it got */
} SurgeLoader;

/*
 * In a transaction that has locked the table: load a listed store, have another process do so, or
 * leave it for the next call.  The store is still loading afterwards in the last two cases.
 * A load that lasts too long here ends with an error for its time, and is slow from then on.
 */
extern void surge_loader_run(SurgeLoader *loader, SurgeMonitor *monitor, SurgeStore *store);

/* Whether the process has finished.  The store is then live, or closed with header->problem. */
extern bool surge_loader_is_done(SurgeLoader *loader, SurgeStore *store);

/* Note the load's length, and stop the process if there is one. */
extern void surge_loader_end(SurgeLoader *loader);

#endif /* SURGE_LOADER_H */
