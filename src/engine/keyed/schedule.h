/*
 * schedule.h
 *		The keys' groups in a heap, by the time at which each one's answer may next change.
 */
#ifndef SURGE_SCHEDULE_H
#define SURGE_SCHEDULE_H

#include "engine/keyed/group.h"

/* For a group that has changed already. */
#define SURGE_DUE_NOW INT64_MIN

/* Part of the lasting state.  Starts as zeroes, and takes no memory while it is empty. */
typedef struct SurgeSchedule
{
	SurgeHandle heap;
	size_t count;
	size_t capacity;
} SurgeSchedule;

/* A new group is due now.  False if memory is refused. */
extern bool surge_schedule_add(const SurgeHost *host, SurgeSchedule *schedule, SurgeGroup *group);
extern void surge_schedule_remove(const SurgeHost *host, SurgeSchedule *schedule,
								  const SurgeGroup *group);
extern void surge_schedule_set(const SurgeHost *host, const SurgeSchedule *schedule,
							   const SurgeGroup *group, int64_t due);
extern void surge_schedule_clear(const SurgeHost *host, SurgeSchedule *schedule);

/* A group that is due by this time, or NULL. */
extern SurgeGroup *surge_schedule_due(const SurgeHost *host, const SurgeSchedule *schedule,
									  int64_t now);

#endif /* SURGE_SCHEDULE_H */
