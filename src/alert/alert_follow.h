/*
 * alert_follow.h
 *		The worker's care of one monitor's alert.
 */
#ifndef SURGE_ALERT_FOLLOW_H
#define SURGE_ALERT_FOLLOW_H

#include "alert/alert_look.h"

/* The parts of a step, in order.  Each can fail without holding up the others. */
typedef enum SurgeStage
{
	SURGE_STAGE_RECALL, /* read the settings and the open bursts */
	SURGE_STAGE_LOOK,	/* take an answer from the store */
	SURGE_STAGE_SCAN,	/* or from the table */
	SURGE_STAGE_WRITE,
	SURGE_STAGE_TRIM,
	SURGE_STAGES
} SurgeStage;

/* What the worker remembers of an alert.  It starts as zeroes.  Times are by the wall clock. */
typedef struct SurgeFollower
{
	SurgeAlert alert;
	uint64 changes; /* surge_alert_changes() when that was read */

	SurgeLookout lookout;
	List *written; /* the bursts that the step in progress has written */

	TimestampTz restoring_since; /* or 0 */
	bool restored;
	bool continues; /* another process looked just before, so the history's holds go on */

	SurgeStage stage; /* the one in progress, or SURGE_STAGES */
	TimestampTz stage_began;
	TimestampTz not_before[SURGE_STAGES];
	int failures[SURGE_STAGES]; /* in a row */
	int scan_cost_factor;

	TimestampTz next_figures;
	TimestampTz next_report;
} SurgeFollower;

/* Whether a step has anything to do. */
extern bool surge_follow_is_due(const SurgeFollower *follower);

/*
 * Take a step, in a transaction that has locked the monitor's table and a memory context that will
 * outlast it; then call one of the next two.  With no store, the answer comes from the table, and
 * "poll" is called now and then.
 */
extern void surge_follow_step(SurgeFollower *follower, SurgeMonitor *monitor, SurgeStore *store,
							  void (*poll)(void));
extern void surge_follow_committed(SurgeFollower *follower);

/* "problem" is NULL if it was only somebody else's lock. */
extern void surge_follow_failed(SurgeFollower *follower, const char *monitor, const char *problem);

/* Whether time alone may soon call for another step. */
extern bool surge_follow_is_busy(const SurgeFollower *follower);

extern void surge_follow_forget(SurgeFollower *follower);

#endif /* SURGE_ALERT_FOLLOW_H */
