/*
 * live.h
 *		Taking a turn with a store's engine.
 *
 * The functions that return a bool return false when they have had to close the store.
 */
#ifndef SURGE_LIVE_H
#define SURGE_LIVE_H

#include "common/local.h"
#include "store/store.h"

/* What an event clock reads while there is no usable row. */
#define SURGE_NO_TIME (-SURGE_MAX_TIME - 1)

/*
 * Wait for the engine, and bring it up to date with the clock and with every commit so far.  On
 * true the caller may use store->engine until it calls surge_live_end(), or raises an error.
 */
extern bool surge_live_begin(SurgeStore *store);
extern void surge_live_end(SurgeStore *store);

/* The engine's clock. */
extern int64 surge_live_now(SurgeStore *store);

/* Sets all but the answer's srid. */
extern bool surge_live_top(SurgeStore *store, int k, SurgeAnswer *answer);

/* The held rows in the area that are not ahead of the clock. */
extern SurgeRows surge_live_rows(SurgeStore *store, const SurgeArea *area);

/* For the loader, which has the store to itself: make the engine, and give it these rows. */
extern bool surge_live_fill(SurgeStore *store, const SurgeSpec *spec, const SurgeRows *rows,
							int64 now);

#endif /* SURGE_LIVE_H */
