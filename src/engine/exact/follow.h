/*
 * follow.h
 *		Changing a variant's mask for one that is nearly the same.
 *
 * From one answer to the next a winner mostly stays, or moves a little.  A variant follows such
 * a move by taking the few sites that it uncovers or hides as events, and so keeps its bounds.
 */
#ifndef SURGE_FOLLOW_H
#define SURGE_FOLLOW_H

#include "engine/exact/variant.h"

/* The moves that one search has listed in the view's working space.  Starts as zeroes. */
typedef struct SurgeMoves
{
	size_t count;
	size_t nsites;
} SurgeMoves;

/*
 * Move each of a variant's boxes to its place in a mask.  A candidate that this changes is given
 * up.  The variant stays as it is if the sites that would change are too heavy to be events.
 */
extern SurgeStatus surge_follow(SurgeMoves *moves, SurgeLayer *layer, const SurgeCell *cell,
								SurgeVariant *variant, const SurgeBox *mask, bool *followed);

#endif /* SURGE_FOLLOW_H */
