/*
 * helper.h
 *		The short-lived processes that a worker gives slow work to.
 */
#ifndef SURGE_HELPER_H
#define SURGE_HELPER_H

#include "store/launcher.h"

/* What a helper is told, in bgw_extra. */
typedef struct SurgeOrder
{
	NameData monitor;			 /* empty for a scanner that is to see to a whole database */
	uint64 store;				 /* for a loader */
	TimestampTz restoring_since; /* for a scanner; see SurgeFollower */
	bool may_report;			 /* whether it may log an alert's failure */
} SurgeOrder;

/* Starts as zeroes. */
typedef struct SurgeHelper
{
	BackgroundWorkerHandle *process; /* NULL unless one has been started, and not yet ended */
	SurgeHelperKind kind;
} SurgeHelper;

/* The worker's latch is set when the process stops. */
extern SurgeRefusal surge_helper_start(SurgeHelper *helper, SurgeHelperKind kind, Oid database,
									   const SurgeOrder *order);
extern bool surge_helper_has_stopped(const SurgeHelper *helper);

/* Tell the process, if there is one, to stop, and forget it. */
extern void surge_helper_end(SurgeHelper *helper);

/* For the helper itself. */
extern SurgeOrder surge_helper_order(void);
extern void surge_helper_begin(Oid database);

#endif /* SURGE_HELPER_H */
