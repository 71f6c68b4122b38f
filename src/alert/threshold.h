/*
 * threshold.h
 *		The lowest min_score at which, and above which, a history has no more than so many bursts.
 */
#ifndef SURGE_THRESHOLD_H
#define SURGE_THRESHOLD_H

#include "alert/tracks.h"

/* The caller sets the first five, with a min_score of 0, which rises as the history is played. */
typedef struct SurgeThreshold
{
	SurgeTracks *tracks;
	const SurgeBurstRules *rules;
	double *min_score; /* that of the rules */
	int64 step;
	int64 allowed; /* bursts */

	int64 hits; /* kept in the tracks */
	int64 hits_after_search;
} SurgeThreshold;

/* Keep the tracks' hits, as those of the next step. */
extern void surge_threshold_note(SurgeThreshold *threshold, int64 now);

/* Settle min_score, and return the bursts that it gives up to the last step. */
extern List *surge_threshold_finish(SurgeThreshold *threshold, int64 last);

#endif /* SURGE_THRESHOLD_H */
