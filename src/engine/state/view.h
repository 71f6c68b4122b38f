/*
 * view.h
 *		What the methods share: one process's view of an engine's cells, winners and settings.
 */
#ifndef SURGE_VIEW_H
#define SURGE_VIEW_H

#include "engine/model/grid_cells.h"
#include "engine/search/corner_search.h"
#include "engine/state/cell_map.h"
#include "engine/state/pending.h"
#include "engine/state/winners.h"

#define SURGE_KNOWN_WIDTHS 64

/* Working space, by its use. */
typedef enum SurgeScratch
{
	SURGE_SCRATCH_CHANGED,
	SURGE_SCRATCH_BOXES,
	SURGE_SCRATCH_RECTS,
	SURGE_SCRATCH_LISTS,
	SURGE_SCRATCH_HOLES,
	SURGE_SCRATCH_MOVES,
	SURGE_SCRATCH_MOVED_PLACES,
	SURGE_SCRATCH_MOVED_WEIGHTS,
	SURGE_SCRATCH_KINDS
} SurgeScratch;

/* The lasting state of a layer.  Starts as zeroes. */
typedef struct SurgeLayerState
{
	SurgeCellMapState cells;
	double floor; /* a cell whose priority stays below this cannot change the winners */
	SurgePending pending;
} SurgeLayerState;

/* The cells of one size. */
typedef struct SurgeLayer
{
	struct SurgeView *view;
	const SurgeHost *host;
	const SurgeScorer *scorer;
	SurgeLayerState *state;
	struct SurgeLayer *keeper; /* the layer whose cells store the sites: the largest */
	SurgeSpace space;
	int64_t per_height; /* 2^63 over each length, or 0 where that varies */
	int64_t per_width;
	SurgeCellMap cells;

	/* Widths that have been worked out, since in metres each takes a cosine. */
	SurgeBox recent[SURGE_MAX_GRIDS];
	struct
	{
		int64_t band;
		int64_t width;
	} widths[SURGE_KNOWN_WIDTHS];
} SurgeLayer;

typedef struct SurgeView
{
	SurgeWork work;
	SurgeScorer scorer;
	SurgeLayer *layers; /* the smallest size first */
	int nlayers;
	SurgeWinners winners;
	const size_t *nrows; /* held */
	uint64_t *serial;	 /* how many searches there have been */
	SurgeSearcher searcher;
	SurgeBuffer scratch[SURGE_SCRATCH_KINDS];
} SurgeView;

/* A cell whose priority a search has changed, and must put back. */
typedef struct SurgeChangedCell
{
	SurgeLayer *layer;
	uint32_t number;
	double priority; /* before */
} SurgeChangedCell;

/* At least this many bytes of working space, with what it held before.  NULL if refused. */
static inline void *
surge_view_scratch(SurgeView *view, SurgeScratch use, size_t size)
{
	SurgeBuffer *buffer = &view->scratch[use];

	return surge_buffer_reserve(&view->work.host, buffer, size) ? buffer->data : NULL;
}

/* Give back each kind of working space of which there is more than "keep" bytes. */
static inline void
surge_view_trim(SurgeView *view, size_t keep)
{
	for (int use = 0; use < SURGE_SCRATCH_KINDS; use++)
		surge_buffer_trim(&view->work.host, &view->scratch[use], keep);
	surge_searcher_trim(&view->searcher, keep);
}

/* The layer with the highest priority, and the smallest of those that tie. */
static inline SurgeLayer *
surge_view_first_layer(const SurgeView *view)
{
	SurgeLayer *first = view->layers;

	for (SurgeLayer *layer = first + 1; layer < view->layers + view->nlayers; layer++)
		if (surge_ranking_highest(&layer->cells.ranking) >
			surge_ranking_highest(&first->cells.ranking) * (1 + SURGE_TIE))
			first = layer;
	return first;
}

#endif /* SURGE_VIEW_H */
