/*
 * live.h
 *		Taking a turn with a store's engine.
 *
 * The functions that return a bool return false when the store is of no use to the caller.  A key
 * is NULL for a monitor that has none.
 */
#ifndef SURGE_LIVE_H
#define SURGE_LIVE_H

#include "common/local.h"
#include "definition/monitor.h"
#include "store/store.h"

/* No engine holds a row in less. */
#define SURGE_LEAST_ROW_BYTES 24

/*
 * Wait for the engine, and bring it up to date with the clock and with every commit so far.  The
 * caller has locked the monitor's table.  On true the engine has that table's rows, and the caller
 * may use store->keyed until it calls surge_live_end(), or raises an error.
 */
extern bool surge_live_begin(SurgeStore *store);

/* The same for a turn that grows with the rows held.  Short ones, and the worker, go ahead. */
extern bool surge_live_begin_long(SurgeStore *store);

/* The same with no lock on the table, so the engine may have the rows of an earlier one. */
extern bool surge_live_begin_unchecked(SurgeStore *store);

extern void surge_live_end(SurgeStore *store);

/* Outside a turn: wait for those who came earlier to ask for the same k, and for nobody else. */
extern void surge_live_queue(SurgeStore *store, int k);
extern void surge_live_leave_queue(SurgeStore *store, int k);

/* For the worker: catch up, unless somebody else is at it.  Returns whether rows are moving. */
extern bool surge_live_catch_up(SurgeStore *store);

/* The engine's clock. */
extern int64 surge_live_now(SurgeStore *store);

/* A copy of each key that has rows, as a SurgeLabel pointer.  With no keys that is one NULL. */
extern List *surge_live_keys(SurgeStore *store);

/* Those whose windows have changed since the last such call. */
extern List *surge_live_changed_keys(SurgeStore *store);

/* All the weight in a key's current window, and in its past one. */
extern bool surge_live_weights(SurgeStore *store, const SurgeLabel *key, double *current,
							   double *past);

/* Sets all but the answer's srid. */
extern bool surge_live_regions(SurgeStore *store, const SurgeLabel *key, int k,
							   SurgeAnswer *answer);

/* Copy the held rows in the area that are not ahead of the clock. */
extern SurgeRow *surge_live_copy(SurgeStore *store, const SurgeLabel *key, const SurgeArea *area,
								 size_t *count);

/* Visit the held rows with after < ts <= until.  The visitor may raise an error. */
extern void surge_live_visit(SurgeStore *store, int64 after, int64 until, SurgeRunVisitor visit,
							 void *argument);

/* For the loader: make the engine and give it these rows.  The store ends up live, or closed. */
extern void surge_live_start(SurgeStore *store, SurgeMonitor *monitor, const SurgeRows *rows,
							 int64 now);

#endif /* SURGE_LIVE_H */
