/*
 * engine.h
 *		The continuous answer: rows come and go, the clock moves, and the top k stay current.
 *
 * An engine's state lives in the host's lasting blocks and holds no pointer.  A SurgeEngine is one
 * process's view of that state.  Processes may take turns with it, under a lock of the host's.
 *
 * docs/engine.md explains how it works.
 *
 * After SURGE_NO_MEMORY the engine can only be destroyed or detached.
 */
#ifndef SURGE_ENGINE_H
#define SURGE_ENGINE_H

#include "engine/model/host.h"
#include "engine/model/space.h"

typedef struct SurgeEngine SurgeEngine;

typedef struct SurgeEngineStats
{
	uint64_t events;		   /* times that a row entered or left a window */
	uint64_t searches;		   /* calls for an answer that bounds alone did not settle */
	uint64_t swept_rectangles; /* the sizes of all sweeps, added up; histograms are not counted */
} SurgeEngineStats;

/* Make an empty engine whose clock reads "now".  The host is copied. */
extern SurgeStatus surge_engine_create(const SurgeHost *host, const SurgeSpec *spec, int64_t now,
									   SurgeEngine **engine);

/* Free the state and the view. */
extern void surge_engine_destroy(SurgeEngine *engine);

/* What another process needs in order to attach.  It never changes. */
extern SurgeHandle surge_engine_handle(const SurgeEngine *engine);
extern SurgeStatus surge_engine_attach(const SurgeHost *host, SurgeHandle handle,
									   SurgeEngine **engine);

/* Catch the view up at the start of a turn.  Quick, whatever the engine's size. */
extern SurgeStatus surge_engine_sync(SurgeEngine *engine);

/* Free the view alone, without reading the state. */
extern void surge_engine_detach(SurgeEngine *engine);

/*
 * Add usable rows, in any order of time.  Rows outside the area or already past both windows are
 * dropped; rows ahead of the clock wait.  Never interrupted, so pass some thousands at a time.
 */
extern SurgeStatus surge_engine_add(SurgeEngine *engine, const SurgeRow *rows, size_t nrows);

/* Remove one row equal to this one.  A row that would be dropped on adding needs no removing. */
extern SurgeStatus surge_engine_remove(SurgeEngine *engine, const SurgeRow *row);

/* Move the clock forward; an earlier time is ignored.  An interrupt leaves it part of the way. */
extern SurgeStatus surge_engine_advance(SurgeEngine *engine, int64_t now);
extern int64_t surge_engine_now(const SurgeEngine *engine);

/* No row enters or leaves a window while the clock stays below this.  It may be INT64_MAX. */
extern int64_t surge_engine_next_event(const SurgeEngine *engine);

/* No row that is ahead of the clock is older than this.  It may be INT64_MAX. */
extern int64_t surge_engine_next_arrival(const SurgeEngine *engine);

/* The time of the newest held row at or before "limit".  False if there is none. */
extern bool surge_engine_newest(SurgeEngine *engine, int64_t limit, int64_t *ts);

/* The top k scores alone, which spares the work of centring boxes. */
extern SurgeStatus surge_engine_scores(SurgeEngine *engine, int k, double *scores, int *found);

/* The top k regions.  k may differ from call to call; a smaller k gives a prefix. */
extern SurgeStatus surge_engine_top(SurgeEngine *engine, int k, SurgeRegion *regions, int *found);

/* Rows in the windows, between them, and ahead of the clock. */
extern size_t surge_engine_rows_held(const SurgeEngine *engine);

/* All the weight in the current window, and in the past one. */
extern void surge_engine_weights(const SurgeEngine *engine, double *current, double *past);

/*
 * Copy out the held rows that lie in the area and are not ahead of the clock, in no set order, and
 * return their number.  "rows" has room for surge_engine_rows_held().
 */
extern size_t surge_engine_export(SurgeEngine *engine, const SurgeArea *area, SurgeRow *rows);

/* Visit the held rows with after < ts <= until, whatever the clock.  "visit" need not return. */
extern void surge_engine_visit(SurgeEngine *engine, int64_t after, int64_t until,
							   SurgeRunVisitor visit, void *argument);

extern SurgeEngineStats surge_engine_stats(const SurgeEngine *engine);

#endif /* SURGE_ENGINE_H */
