/*
 * tile_search.h
 *		Searching one cell, through its tile if it has enough rows for one.
 */
#ifndef SURGE_TILE_SEARCH_H
#define SURGE_TILE_SEARCH_H

#include "engine/exact/tile.h"

/* Search a cell's range as surge_range_search() does, making or replacing its tile as need be. */
extern SurgeStatus surge_tile_search(SurgeView *view, SurgeHandle *handle,
									 const SurgeSiteSource *source, const SurgeRange *range,
									 size_t nrows, SurgeBest *best, SurgePair *peak);

/* Narrow a source to the smallest subset in a tile, if it has any, that serves this corner. */
extern void surge_tile_focus(const SurgeHost *host, SurgeHandle handle, SurgeCorner corner,
							 SurgeSiteSource *source);

#endif /* SURGE_TILE_SEARCH_H */
