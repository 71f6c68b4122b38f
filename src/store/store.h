/*
 * store.h
 *		One monitor's shared memory, from one load until it is given up.
 */
#ifndef SURGE_STORE_H
#define SURGE_STORE_H

#include "lib/ilist.h"

#include "definition/monitor.h"
#include "engine/keyed/keyed.h"
#include "store/directory.h"
#include "store/segments.h"

/* What an event clock reads while there is no usable row. */
#define SURGE_NO_TIME (-SURGE_MAX_TIME - 1)

/* The error that has the worker put long work aside for its other monitors.  It is never shown. */
#define SURGE_ERRCODE_TIME_UP MAKE_SQLSTATE('5', '7', 'S', '0', '1')

/* A store only ever moves down this list.  From SURGE_STORE_STALE on it is closed. */
typedef enum SurgeStoreState
{
	SURGE_STORE_LOADING,
	SURGE_STORE_LIVE,
	SURGE_STORE_STALE,		 /* it may have missed a change; a new load will mend that */
	SURGE_STORE_MISMATCH,	 /* it did not have a row that was deleted */
	SURGE_STORE_OVER_LIMIT,	 /* its rows outgrew surge.max_memory */
	SURGE_STORE_NO_MEMORY,	 /* the system had no more to give */
	SURGE_STORE_OVER_BUDGET, /* stores have all the segments that they may */
	SURGE_STORE_NO_SLOTS	 /* the server can have no more segments */
} SurgeStoreState;

/* The answers that are posted: the engine's own, and one with more ranks than that gives. */
typedef enum SurgePostKind
{
	SURGE_POST_SHORT,
	SURGE_POST_LONG,
	SURGE_POST_KINDS
} SurgePostKind;

#define SURGE_TRAY_SIZE ((size_t) 512 * 1024)

/* See tray.h.  All zeroes while there is none. */
typedef struct SurgeTray
{
	SurgeHandle block;
	SurgeHandle top; /* the first free place, which names the next */
	int taken;
} SurgeTray;

typedef struct SurgeStoreHeader
{
	/* Set before the store is listed. */
	uint64 extractor_hash;
	uint64 losses;
	bool event_clock;
	Latch *worker;

	pg_atomic_uint32 state;
	pg_atomic_uint32 eager;		   /* whether the worker wants to hear of each commit */
	pg_atomic_uint64 marks;		   /* the fingerprint of the table that it holds the rows of */
	pg_atomic_uint32 doubted;	   /* the table's partitions need a look at the next turn */
	pg_atomic_uint64 batches;	   /* counts those left in the inbox, each once it is linked */
	pg_atomic_uint32 worker_waits; /* for the engine lock */
	pg_atomic_uint32 used;		   /* by a reader or a writer, since the worker last looked */
	pg_atomic_uint64 turns;		   /* counts those begun with the engine */
	pg_atomic_uint64 bytes;
	pg_atomic_uint64 limit;

	/* See posted.c. */
	LWLock posted_lock;
	SurgeHandle posted[SURGE_POST_KINDS];
	pg_atomic_uint64 long_answer_used; /* the time, or 0 while there is none */

	/* Guarded by inbox_lock; see inbox.c. */
	LWLock inbox_lock;
	SurgeHandle first_batch;
	SurgeHandle last_batch;
	SurgeHandle suspects;
	int nsuspects;
	SurgeTray tray;

	/* Guarded by the engine lock; while loading, the worker's alone. */
	SurgeHandle held_batches;
	SurgeHandle roster;
	SurgeHandle engine;
	bool busy;
	TimestampTz short_turn_at; /* when the last ended */
	int short_turn_pid;
	int64 skipped[SURGE_SKIP_KINDS];

	/* Guarded by the lock for long turns: when the next may begin. */
	TimestampTz next_long_turn;

	/* Left by a loader process before it closes the store: its error, and that error's code. */
	char problem[SURGE_REASON_LENGTH];
	int problem_code;
} SurgeStoreHeader;

#define SURGE_BATCHES_AWAITED PG_UINT64_MAX

/* One process's hold on a store. */
typedef struct SurgeStore
{
	dlist_node node;
	SurgeListing listing;
	SurgeSegments *segments;
	SurgeStoreHeader *header;
	MemoryContext memory;
	SurgeKeyed *keyed;			 /* this process's view, once it has taken a turn */
	SurgeStoreState refusal;	 /* why the last allocation failed */
	TimestampTz catch_up_until;	 /* when the worker puts the inbox aside, or 0 */
	TimestampTz long_turn_began; /* or 0 in a short one */
	uint64 turn;				 /* header->turns in this one */
	uint64 batches_applied;		 /* header->batches in this turn, or SURGE_BATCHES_AWAITED */
	bool owned;					 /* this is the worker that made it */
	void (*poll)(void);			 /* called now and then during the engine's work, if not NULL */
} SurgeStore;

/* For the worker: make a store that is loading and not yet listed.  NULL if memory is short. */
extern SurgeStore *surge_store_create(const char *monitor, uint64 extractor_hash,
									  uint64 fingerprint, bool event_clock,
									  SurgeStoreState *refusal);

/* For the worker: give back memory that a peak has left unused.  True if there was some. */
extern bool surge_store_trim(SurgeStore *store);

/* Follow a change of surge.max_memory. */
extern void surge_store_apply_limit(SurgeStore *store);

/* For the worker, once the store is no longer listed. */
extern void surge_store_discard(SurgeStore *store);

/*
 * A monitor's store, if it has one that is not closed.  Raises no error: *unknown is set if there
 * may be one that this process cannot reach.  Valid until the transaction ends.
 */
extern SurgeStore *surge_store_find(const char *monitor, bool *unknown);

/* The same for a writer.  A large store has dozens of segments, and this maps only the first. */
extern SurgeStore *surge_store_find_inbox(const char *monitor, bool *unknown);

/* Let go of closed stores, whose memory is returned when the last process has done so. */
extern void surge_store_release_closed(void);

/* Close the stores that this process owns, as it exits. */
extern void surge_store_close_owned(void);

extern SurgeStoreState surge_store_state(SurgeStore *store);

/* Whether it was loaded under today's definition, and every change still reaches the trigger. */
extern bool surge_store_is_of(SurgeStore *store, SurgeMonitor *monitor);

/* Move the store on, unless it is closed already. */
extern void surge_store_set_state(SurgeStore *store, SurgeStoreState state);

/* Raises no error: returns 0 and sets store->refusal. */
extern SurgeHandle surge_store_allocate(SurgeStore *store, size_t size);

/* Take this much in one segment, if it can be had, rather than in many as it is needed. */
extern void surge_store_reserve(SurgeStore *store, size_t size);

/* These may have to map a segment, which can raise an error.  The address of 0 is NULL. */
extern void surge_store_free(SurgeStore *store, SurgeHandle block, size_t size);
extern void *surge_store_address(const SurgeStore *store, SurgeHandle block);

/* The host for an engine that lives in this store. */
extern SurgeHost surge_store_host(SurgeStore *store);

#endif /* SURGE_STORE_H */
