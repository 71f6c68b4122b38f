/*
 * threshold.h
 *		The lowest min_score at which, and above which, a history has no more than so many bursts.
 */
#ifndef SURGE_THRESHOLD_H
#define SURGE_THRESHOLD_H

#include "alert/tracks.h"

/* The time of an answer, and of those on either side of it. */
typedef struct SurgeStep
{
	int64 before;
	int64 now;
	int64 after;
} SurgeStep;

/* The caller sets the first four, with a min_score of 0, which rises as the history is played. */
typedef struct SurgeThreshold
{
	SurgeTracks *tracks;
	const SurgeBurstRules *rules;
	double *min_score; /* that of the rules */
	int64 allowed;	   /* bursts */

	int64 hits; /* kept in the tracks */
	int64 hits_after_search;
} SurgeThreshold;

/* Keep the tracks' hits, as those of the next step. */
extern void surge_threshold_note(SurgeThreshold *threshold, const SurgeStep *step);

/* Settle min_score, and return the bursts that it gives up to the last step. */
extern List *surge_threshold_finish(SurgeThreshold *threshold, int64 last);

#endif /* SURGE_THRESHOLD_H */
