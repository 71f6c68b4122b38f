/*
 * work.c
 *		Buffers of local memory.
 */
#include "engine/model/work.h"

#include <string.h>

#define SMALLEST_BUFFER 256

bool
surge_buffer_grow(const SurgeHost *host, SurgeBuffer *buffer, size_t size)
{
	size_t roomy = size + size / 2 + SMALLEST_BUFFER;
	void *data = host->allocate_local(host->context, roomy);

	if (data == NULL)
		return false;
	if (buffer->data != NULL)
	{
		memcpy(data, buffer->data, buffer->size);
		host->release_local(host->context, buffer->data);
	}
	*buffer = (SurgeBuffer){data, roomy};
	return true;
}

void
surge_buffer_trim(const SurgeHost *host, SurgeBuffer *buffer, size_t keep)
{
	if (buffer->size <= keep)
		return;
	host->release_local(host->context, buffer->data);
	*buffer = (SurgeBuffer){NULL, 0};
}
