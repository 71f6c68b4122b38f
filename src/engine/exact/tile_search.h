/*
 * tile_search.h
 *		Searching one cell, through its tile if it has enough rows for one.
 */
#ifndef SURGE_TILE_SEARCH_H
#define SURGE_TILE_SEARCH_H

#include "engine/exact/tile.h"

/*
 * Take the best corner in a cell if it beats "best", making or replacing the cell's tile as
 * need be.  If there is a tile, it is up to date, and the peak has its highest bounds.
 * The peak's score is then no higher than best->to_beat.
 */
extern SurgeStatus surge_tile_search(SurgeLayer *layer, const SurgeCell *cell, SurgeHandle *handle,
									 SurgeMask mask, SurgeBest *best, SurgePeak *peak);

#endif /* SURGE_TILE_SEARCH_H */
