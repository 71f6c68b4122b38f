/*
 * exclude.h
 *		Leaving a winner's rows out of the ranks after it.
 *
 * A winner masks the cells of every size whose boxes can overlap it.  In each, the variant with
 * that winner in its mask comes into force, and lends the cell its priority until the search ends.
 */
#ifndef SURGE_EXCLUDE_H
#define SURGE_EXCLUDE_H

#include "engine/exact/follow.h"

/* Lasts for one search.  Starts as zeroes, but for the view. */
typedef struct SurgeExclusion
{
	SurgeView *view;
	SurgeLayer *layer; /* the one being masked */
	size_t ncells;
	SurgeMoves moves;
} SurgeExclusion;

extern SurgeStatus surge_exclude(SurgeExclusion *exclusion, const SurgeWinner *winner);

/* Give the masked cells their own priorities again. */
extern void surge_exclusion_end(const SurgeExclusion *exclusion);

#endif /* SURGE_EXCLUDE_H */
