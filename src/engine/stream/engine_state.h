/*
 * engine_state.h
 *		The inside of an engine, for the files that implement engine.h.
 */
#ifndef SURGE_ENGINE_STATE_H
#define SURGE_ENGINE_STATE_H

#include "engine/model/area.h"
#include "engine/state/timeline.h"
#include "engine/state/view.h"
#include "engine/stream/engine.h"

#define MAX_BOUNDARIES 4

typedef struct Boundary
{
	int64_t lag; /* behind the clock */
	SurgeTransition transition;
	SurgeCursor cursor; /* no row ahead of the boundary is older than cursor.next */
} Boundary;

/* The block that an engine's handle names. */
typedef struct State
{
	SurgeSpec spec;
	int64_t now;
	Boundary boundaries[MAX_BOUNDARIES]; /* in the order in which a row meets them */
	int nboundaries;
	SurgeSum current_weight;
	SurgeSum past_weight;

	SurgeTimelineState timeline;
	SurgeWinnersState winners;

	bool centred;	 /* whether the winners are fit to be shown */
	uint64_t serial; /* of the last exact search */
	SurgeEngineStats stats;

	int nlayers;
	SurgeLayerState layers[];
} State;

struct SurgeEngine
{
	SurgeHandle handle;
	State *state;
	unsigned searches; /* through this view */
	SurgeLatticeArea lattice_area;
	SurgeTimeline timeline;
	SurgeView view;
	SurgeLayer layers[];
};

/* A clock beyond these holds no row, and within them no sum of times overflows. */
static inline int64_t
limit_clock(int64_t now)
{
	const int64_t limit = SURGE_MAX_TIME + 3 * SURGE_MAX_WINDOW;

	if (now < -limit)
		return -limit;
	return now > limit ? limit : now;
}

#endif /* SURGE_ENGINE_STATE_H */
