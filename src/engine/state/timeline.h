/*
 * timeline.h
 *		Every held row, in order of time.
 *
 * The timeline knows nothing of windows.  The engine keeps a cursor at each end of a window, and
 * reads off the rows that a cursor passes when the clock moves.
 */
#ifndef SURGE_TIMELINE_H
#define SURGE_TIMELINE_H

#include "engine/model/space.h"
#include "engine/model/work.h"

/* Starts as zeroes. */
typedef struct SurgeTimelineState
{
	SurgeHandle directory; /* describes "capacity" pages, of which first to end - 1 are in use */
	size_t capacity;
	size_t first;
	size_t end;
	size_t nrows;
} SurgeTimelineState;

/* One process's view. */
typedef struct SurgeTimeline
{
	const SurgeHost *host;
	SurgeTimelineState *state;
	struct SurgePage *pages;
} SurgeTimeline;

/* Seeking checks the position before it trusts it, so adding and removing may leave it stale. */
typedef struct SurgeCursor
{
	size_t page;
	size_t slot;
	int64_t next;	  /* the time of the row that the last read stopped at; INT64_MAX at the end */
	size_t following; /* how many more rows lie in memory after the last run */
} SurgeCursor;

extern void surge_timeline_sync(SurgeTimeline *timeline);
extern void surge_timeline_clear(SurgeTimeline *timeline);

extern SurgeStatus surge_timeline_add(SurgeTimeline *timeline, const SurgeEntry *entry);
extern SurgeStatus surge_timeline_remove(SurgeTimeline *timeline, const SurgeEntry *entry);

/* Put a cursor at the first row later than "after". */
extern void surge_timeline_seek(SurgeTimeline *timeline, SurgeCursor *cursor, int64_t after);

/*
 * Move a cursor over a run of rows no later than "until", and return their number.  More follow
 * while cursor->next <= until.
 */
extern size_t surge_timeline_read(SurgeTimeline *timeline, SurgeCursor *cursor, int64_t until,
								  const SurgeEntry **run);

/* A time some thousands of rows beyond a cursor, or INT64_MAX. */
extern int64_t surge_timeline_horizon(const SurgeTimeline *timeline, const SurgeCursor *cursor);

/* Forget every row before a cursor that has just been read from. */
extern SurgeStatus surge_timeline_drop(SurgeTimeline *timeline, const SurgeCursor *cursor);

/* The time of the newest row at or before "limit".  False if there is none. */
extern bool surge_timeline_newest(SurgeTimeline *timeline, int64_t limit, int64_t *ts);

#endif /* SURGE_TIMELINE_H */
