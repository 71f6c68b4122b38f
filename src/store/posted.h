/*
 * posted.h
 *		The last answers of a monitor that has no keys, for readers to take without a turn.
 */
#ifndef SURGE_POSTED_H
#define SURGE_POSTED_H

#include "common/local.h"
#include "store/store.h"

/* What tells whether the answer of one turn will do for a later reader. */
typedef struct SurgeStamp
{
	uint64 turn;
	uint64 batches;
	uint64 marks;
	TimestampTz until;
} SurgeStamp;

typedef struct SurgePostedQuery
{
	SurgePostKind kind;
	int k;
	uint64 fingerprint; /* of the table, as the reader sees it */
	uint64 turns;		/* that had begun when the reader came */
} SurgePostedQuery;

/* In a turn. */
extern SurgeStamp surge_posted_stamp(SurgeStore *store);

/* Leave the answer to a query, if there is room.  That turn need not still be going on. */
extern void surge_posted_write(SurgeStore *store, const SurgePostedQuery *query,
							   const SurgeStamp *stamp, const SurgeAnswer *answer);

/* Sets all but the answer's srid.  False unless a posted answer will do. */
extern bool surge_posted_read(SurgeStore *store, const SurgePostedQuery *query,
							  SurgeAnswer *answer);

/* For the worker: free a long answer that nobody has asked for lately. */
extern void surge_posted_expire(SurgeStore *store);

#endif /* SURGE_POSTED_H */
