/*
 * roster.h
 *		Which partitions a store's rows came from, so that the others can come and go.
 *
 * All of this is for the loader, or the holder of the engine lock.  The functions that return a
 * bool return false when they have had to close the store.
 */
#ifndef SURGE_ROSTER_H
#define SURGE_ROSTER_H

#include "source/source.h"
#include "store/store.h"

/* A partition as a writer found it. */
typedef struct SurgeOrigin
{
	SurgeMarks marks;
	bool born; /* it was empty when the writer's transaction gave it the trigger */
} SurgeOrigin;

/* Rows, each with the place of its origin in a list, from 1; 0 for the monitor's own table. */
typedef struct SurgeOriginRows
{
	const SurgeOrigin *origins;
	size_t norigins;
	const SurgeRow *rows; /* those added, then those removed */
	const uint32 *places;
	size_t added;
	size_t removed;
} SurgeOriginRows;

/* The rows of a load: every usable one later than "after" when the clock read "now". */
typedef struct SurgeLoadedRows
{
	const SurgeRow *rows;
	const Oid *tables;
	size_t count;
	int64 after;
	int64 now;
} SurgeLoadedRows;

/* "source" is the table as the load's snapshot saw it. */
extern bool surge_roster_start(SurgeStore *store, const SurgeSource *source,
							   const SurgeLoadedRows *loaded);

/* Take account of a transaction's rows, which the engine has had. */
extern bool surge_roster_count(SurgeStore *store, const SurgeOriginRows *rows);

/* Have the next delivery of the inbox end with a review. */
extern void surge_roster_doubt(SurgeStore *store);

/* Follow the partitions as the snapshot sees them.  Every commit in it has been counted. */
extern bool surge_roster_review(SurgeStore *store, Snapshot snapshot);

/*
 * After a review: whether a session that last saw the table as "source" may use the store.  If not,
 * the store stays open, since the difference may be that session's own uncommitted work.
 */
extern bool surge_roster_serves(SurgeStore *store, const SurgeSource *source);

#endif /* SURGE_ROSTER_H */
