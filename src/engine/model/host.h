/*
 * host.h
 *		What the engine asks of the program around it: memory, and leave to go on.
 */
#ifndef SURGE_HOST_H
#define SURGE_HOST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum SurgeStatus
{
	SURGE_OK,
	SURGE_NO_MEMORY,   /* the host refused an allocation */
	SURGE_INTERRUPTED, /* the host asked to stop; nothing is damaged, so call again */
	SURGE_NOT_HELD	   /* a row to remove should have been held, and was not */
} SurgeStatus;

/* Names a block in every process that shares it, where a pointer would not.  0 is no block. */
typedef uint64_t SurgeHandle;

/* Blocks of either kind come uninitialised, aligned to 8 bytes and no more. */
typedef struct SurgeHost
{
	void *context;

	/* Lasting state, which may be shared.  allocate returns 0 to refuse. */
	SurgeHandle (*allocate)(void *context, size_t size);
	void (*release)(void *context, SurgeHandle block, size_t size);

	/* A block lies at its handle plus origins[handle >> region_shift], throughout a call. */
	const uintptr_t *origins;
	int region_shift;

	/* Working space that only this process sees.  allocate_local returns NULL to refuse. */
	void *(*allocate_local)(void *context, size_t size);
	void (*release_local)(void *context, void *block);

	/* Asked every few milliseconds of a long call.  May be NULL. */
	bool (*interrupted)(void *context);
} SurgeHost;

/* For a host whose handles are addresses. */
#define SURGE_HANDLES_ARE_ADDRESSES .origins = surge_no_origins, .region_shift = 63
extern const uintptr_t surge_no_origins[2];

#endif /* SURGE_HOST_H */
