/*
 * centre.h
 *		Centring a winner on its rows, without handing every near row to surge_space_centre().
 */
#ifndef SURGE_CENTRE_H
#define SURGE_CENTRE_H

#include "engine/exact/variant.h"

/*
 * Centre one of the view's winners, which is the variant's candidate, if its rows call for that.
 * The candidate stays as it is; "moved" becomes the same for the winner's new box, or gets a width
 * of 0.
 */
extern SurgeStatus surge_centre_winner(SurgeLayer *layer, SurgeWinner *winner,
									   SurgeVariant *variant, SurgeCandidate *moved);

#endif /* SURGE_CENTRE_H */
