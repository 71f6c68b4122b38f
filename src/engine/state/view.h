/*
 * view.h
 *		What the methods share: one process's view of an engine's cells, winners and settings.
 */
#ifndef SURGE_VIEW_H
#define SURGE_VIEW_H

#include "engine/model/grid_cells.h"
#include "engine/search/range_search.h"
#include "engine/state/cell_map.h"
#include "engine/state/pending.h"
#include "engine/state/winners.h"

#define SURGE_KNOWN_WIDTHS 64

/* Working space, by its use. */
typedef enum SurgeScratch
{
	SURGE_SCRATCH_CHANGED, /* cells whose keys a search must put back */
	SURGE_SCRATCH_BOXES,
	SURGE_SCRATCH_RECTS,
	SURGE_SCRATCH_MOVES,
	SURGE_SCRATCH_MOVED_SITES,
	SURGE_SCRATCH_KINDS
} SurgeScratch;

typedef struct SurgeView
{
	SurgeWork work;
	SurgeSpace space;
	SurgeRates rates;
	SurgeCellMap cells;
	SurgeWinners winners;
	SurgePending *pending;
	const size_t *nrows; /* held */
	uint64_t *round;	 /* how many searches there have been */

	/* Widths that have been worked out, since in metres each takes a cosine. */
	SurgeBox recent[SURGE_MAX_GRIDS];
	struct
	{
		int64_t band;
		int64_t width;
	} widths[SURGE_KNOWN_WIDTHS];

	SurgeRangeSearcher searcher;
	SurgeBuffer scratch[SURGE_SCRATCH_KINDS];
} SurgeView;

/* At least this many bytes of working space, with what it held before.  NULL if refused. */
static inline void *
surge_view_scratch(SurgeView *view, SurgeScratch use, size_t size)
{
	SurgeBuffer *buffer = &view->scratch[use];

	return surge_buffer_reserve(&view->work.host, buffer, size) ? buffer->data : NULL;
}

#endif /* SURGE_VIEW_H */
