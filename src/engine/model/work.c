/*
 * work.c
 *		Buffers of local memory.
 */
#include "engine/model/work.h"

#include <string.h>
#include <sys/mman.h>

#define SMALLEST_BUFFER 256
#define CACHE_LINE 64
#define HUGE_PAGE ((size_t) 2 << 20)

const uintptr_t surge_no_origins[2];

void
surge_advise_huge_pages(void *data, size_t size)
{
#ifdef MADV_HUGEPAGE
	size_t skip = -(uintptr_t) data % HUGE_PAGE;

	if (size >= skip + HUGE_PAGE)
		(void) madvise((char *) data + skip, (size - skip) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
#else
	(void) data;
	(void) size;
#endif
}

/* A large buffer is placed on whole huge pages, and any other at the start of a cache line. */
static SurgeBuffer
allocate(const SurgeHost *host, size_t size)
{
	size_t whole = size + -size % HUGE_PAGE;
	bool large = size > HUGE_PAGE / 2;
	char *block =
		host->allocate_local(host->context, large ? whole + HUGE_PAGE : size + CACHE_LINE);
	SurgeBuffer buffer = {NULL, size, block};

	if (block == NULL)
		return buffer;
	buffer.data = block + -(uintptr_t) block % (large ? HUGE_PAGE : CACHE_LINE);
	if (large)
		surge_advise_huge_pages(buffer.data, whole);
	return buffer;
}

bool
surge_buffer_grow(const SurgeHost *host, SurgeBuffer *buffer, size_t size)
{
	SurgeBuffer larger = allocate(host, size + size / 2 + SMALLEST_BUFFER);

	if (larger.data == NULL)
		return false;
	if (buffer->data != NULL)
		memcpy(larger.data, buffer->data, buffer->size);
	surge_buffer_trim(host, buffer, 0);
	*buffer = larger;
	return true;
}

void
surge_buffer_trim(const SurgeHost *host, SurgeBuffer *buffer, size_t keep)
{
	if (buffer->size <= keep)
		return;
	host->release_local(host->context, buffer->block);
	*buffer = (SurgeBuffer){0};
}
