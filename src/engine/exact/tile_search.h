/*
 * tile_search.h
 *		Searching one cell, through its tile if it has enough rows for one.
 */
#ifndef SURGE_TILE_SEARCH_H
#define SURGE_TILE_SEARCH_H

#include "engine/exact/tile.h"

/*
 * Take the best corner in a cell if it beats "best", making or replacing the cell's tile as
 * need be.  The peak's score is then no higher than best->to_beat.
 */
extern SurgeStatus surge_tile_search(SurgeLayer *layer, SurgeTile *tile, SurgeMask mask,
									 const SurgeCorners *corners, size_t nrows, SurgeBest *best,
									 SurgePeak *peak);

#endif /* SURGE_TILE_SEARCH_H */
