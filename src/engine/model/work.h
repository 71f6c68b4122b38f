/*
 * work.h
 *		What a long call needs from its host: buffers that are used again, and leave to go on.
 */
#ifndef SURGE_WORK_H
#define SURGE_WORK_H

#include "engine/model/host.h"

/* Steps of a few nanoseconds each between two questions to the host. */
#define SURGE_POLL_STEPS 50000

/* In place of the number of a record that is not there. */
#define SURGE_NO_RECORD UINT32_MAX

/* Keeps a function out of its caller, whose usual path then needs no large frame. */
#define SURGE_APART __attribute__((noinline))

/* For a function that is meant to be compiled anew for each caller's constants. */
#define SURGE_INLINE inline __attribute__((always_inline))

/* Local working space.  Starts as zeroes. */
typedef struct SurgeBuffer
{
	void *data;
	size_t size;
	void *block; /* the host's, in which the data may start further on */
} SurgeBuffer;

typedef struct SurgeWork
{
	SurgeHost host;
	size_t steps; /* since the host was last asked */
} SurgeWork;

static inline SurgeHandle
surge_block_allocate(const SurgeHost *host, size_t size)
{
	return host->allocate(host->context, size);
}

static inline void
surge_block_release(const SurgeHost *host, SurgeHandle block, size_t size)
{
	if (block != 0)
		host->release(host->context, block, size);
}

/* The block exists. */
static inline void *
surge_block_at(const SurgeHost *host, SurgeHandle block)
{
	return (void *) (uintptr_t) (block + host->origins[block >> host->region_shift]);
}

static inline void *
surge_block_address(const SurgeHost *host, SurgeHandle block)
{
	return block != 0 ? surge_block_at(host, block) : NULL;
}

/* Account for some steps of work, and say whether the host wants the call to end. */
static inline bool
surge_work_interrupted(SurgeWork *work, size_t steps)
{
	work->steps += steps;
	if (work->steps < SURGE_POLL_STEPS)
		return false;
	work->steps = 0;
	return work->host.interrupted != NULL && work->host.interrupted(work->host.context);
}

/*
 * A large block is fresh from the system and is soon freed, so faulting it in by small pages can
 * cost as much as the work done in it.  Call this before touching it.  A refusal does no harm.
 */
extern void surge_advise_huge_pages(void *data, size_t size);

extern bool surge_buffer_grow(const SurgeHost *host, SurgeBuffer *buffer, size_t size);

/* Make room for "size" bytes, keeping the contents.  False if the host refuses. */
static inline bool
surge_buffer_reserve(const SurgeHost *host, SurgeBuffer *buffer, size_t size)
{
	return size < buffer->size || surge_buffer_grow(host, buffer, size);
}

/* Give the space back if there is more of it than "keep" bytes. */
extern void surge_buffer_trim(const SurgeHost *host, SurgeBuffer *buffer, size_t keep);

#endif /* SURGE_WORK_H */
