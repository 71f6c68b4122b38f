/*
 * work.c
 *		Buffers of local memory.
 */
#include "engine/model/work.h"

#include <string.h>
#include <sys/mman.h>

#define SMALLEST_BUFFER 256
#define HUGE_PAGE ((size_t) 2 << 20)

/*
 * A large buffer is fresh from the system and is soon freed, so faulting it in by small pages can
 * cost as much as the work done in it.  It gets whole huge pages, if the system takes that advice.
 */
static SurgeBuffer
allocate(const SurgeHost *host, size_t size)
{
	size_t whole = size + -size % HUGE_PAGE;
	bool large = size > HUGE_PAGE / 2;
	char *block = host->allocate_local(host->context, large ? whole + HUGE_PAGE : size);
	SurgeBuffer buffer = {block, size, block};

#ifdef MADV_HUGEPAGE
	if (large && block != NULL)
	{
		buffer.data = block + -(uintptr_t) block % HUGE_PAGE;
		(void) madvise(buffer.data, whole, MADV_HUGEPAGE);
	}
#endif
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
