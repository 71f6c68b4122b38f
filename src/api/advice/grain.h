/*
 * grain.h
 *		The times of sampled rows, and how coarse they are.
 */
#ifndef SURGE_GRAIN_H
#define SURGE_GRAIN_H

#include "pgtime.h"

#include "definition/sample.h"

/* The grain of times that are all the first of a month: the least gap between two. */
#define SURGE_MONTH_GRAIN (28 * USECS_PER_DAY)

/* Start with zeroes. */
typedef struct SurgeTimes
{
	int64 *at; /* in order */
	int count;
} SurgeTimes;

/* Whether the row's time was read.  It may be unusable for its place. */
extern bool surge_row_has_time(const SurgeExtract *row);

extern void surge_times_add(SurgeTimes *times, SurgeSample sample);
extern int surge_times_after(const SurgeTimes *times, int64 instant);
extern bool surge_times_are_midnights(const SurgeTimes *times, pg_tz *zone);

/* The step that the times are rounded to, in the zone or in UTC.  1 if they are too few to tell. */
extern int64 surge_times_grain(const SurgeTimes *times, pg_tz *zone);

#endif /* SURGE_GRAIN_H */
