/*
 * segments.h
 *		A set of dynamic shared memory segments that lasts while any process is attached to it.
 */
#ifndef SURGE_SEGMENTS_H
#define SURGE_SEGMENTS_H

#include "storage/dsm.h"
#include "storage/lwlock.h"

#include "engine/model/host.h"

#define SURGE_MAX_SEGMENTS 256

/* A handle is a segment's number, above an offset of this many bits. */
#define SURGE_OFFSET_BITS 40

/* Why more memory could not be had. */
typedef enum SurgeShortage
{
	SURGE_SHORT_OF_LIMIT,  /* the store's own */
	SURGE_SHORT_OF_MEMORY, /* the system's */
	SURGE_SHORT_OF_BUDGET, /* surge's share of the server's segment slots */
	SURGE_SHORT_OF_SLOTS   /* others have taken the rest */
} SurgeShortage;

/* This stands at the start of segment 0. */
typedef struct SurgeSegmentTable
{
	pg_atomic_uint32 changes; /* counts segments added and removed */
	pg_atomic_uint32 users;
	struct
	{
		dsm_handle handle; /* DSM_HANDLE_INVALID for a free number */
		size_t size;
	} list[SURGE_MAX_SEGMENTS];
	int numbers_used;
	size_t taken; /* the sum of the sizes */
	LWLock lock;  /* guards the last three, and whatever the caller likes */
} SurgeSegmentTable;

/* One process's mappings.  Starts as zeroes. */
typedef struct SurgeSegments
{
	SurgeSegmentTable *table;
	uint32 changes;						   /* table->changes when every segment was last mapped */
	uintptr_t origins[SURGE_MAX_SEGMENTS]; /* a block's address, less its handle */
	dsm_segment *mapped[SURGE_MAX_SEGMENTS];
} SurgeSegments;

/* Any of these can raise an error, unless it says otherwise. */

/* A segment that is in no set yet, or NULL. */
extern dsm_segment *surge_segment_create(size_t size, SurgeShortage *shortage);

/* Make a set of one segment. */
extern bool surge_segments_create(SurgeSegments *set, size_t size, SurgeShortage *shortage);

/* The caller must know that some other process stays attached meanwhile. */
extern void surge_segments_attach(SurgeSegments *set, dsm_handle first);

/* Raises no error, and also clears up after a failure of those two. */
extern void surge_segments_detach(SurgeSegments *set);

/* Take table->lock, and map every segment. */
extern void surge_segments_lock(SurgeSegments *set, LWLockMode mode);

/* Under that lock.  The first returns the segment's number, or -1 if the set cannot have it. */
extern int surge_segments_add(SurgeSegments *set, dsm_segment *segment, size_t size,
							  SurgeShortage *shortage);
extern void surge_segments_remove(SurgeSegments *set, int number);

/* Let go of the segments that others have removed.  Raises no error. */
extern void surge_segments_unmap_removed(SurgeSegments *set);

/* surge_segments_address() for a process that needs few segments: this maps only the handle's. */
extern void *surge_segments_reach(SurgeSegments *set, SurgeHandle handle);

/* For a handle whose segment is known to be mapped, as under the lock. */
static inline void *
surge_segments_mapped(const SurgeSegments *set, SurgeHandle handle)
{
	return (void *) (uintptr_t) (handle + set->origins[handle >> SURGE_OFFSET_BITS]);
}

/* A segment was added before any handle into it could reach us, so the count shows it. */
static inline void
surge_segments_map_all(SurgeSegments *set)
{
	pg_read_barrier();
	if (unlikely(pg_atomic_read_u32(&set->table->changes) != set->changes))
	{
		surge_segments_lock(set, LW_SHARED);
		LWLockRelease(&set->table->lock);
	}
}

static inline void *
surge_segments_address(SurgeSegments *set, SurgeHandle handle)
{
	surge_segments_map_all(set);
	return surge_segments_mapped(set, handle);
}

#endif /* SURGE_SEGMENTS_H */
