/*
 * test_host.c
 *		A host that gives no more than host.h promises: blocks full of rubbish, aligned only to 8.
 */
#include "test_host.h"

#include <sanitizer/asan_interface.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "check.h"

/* Holds the block's size, and spoils malloc's alignment. */
#define HEADER sizeof(size_t)

/* Each block is a region of its own. */
#define MOST_BLOCKS (1 << 22)

struct TestBlock
{
	void *mapping[2]; /* by process; the one whose turn it is not is poisoned */
	size_t size;
	bool used;
};

static void *
obtain(size_t size)
{
	size_t *header = malloc(HEADER + size);

	CHECK(header != NULL);
	*header = size;
	return memset(header + 1, 0xa5, size);
}

static void
give_back(void *block)
{
	if (block != NULL)
		free((char *) block - HEADER);
}

static bool
grant(TestHost *host, size_t *bytes, size_t size)
{
	if (++host->allocations == host->refuse_at)
		return false;
	*bytes += size;
	if (host->lasting_bytes + host->local_bytes > host->peak_bytes)
		host->peak_bytes = host->lasting_bytes + host->local_bytes;
	return true;
}

static TestBlock *
block_of(const TestHost *host, SurgeHandle handle)
{
	CHECK(handle >= 1 && handle <= host->nblocks && host->blocks[handle - 1].used);
	return &host->blocks[handle - 1];
}

static void
show_block(const TestHost *host, SurgeHandle handle, const void *address)
{
	((uintptr_t *) host->host.origins)[handle] = (uintptr_t) address - handle;
}

/* Handles are used again, as a real allocator's are. */
static SurgeHandle
allocate(void *context, size_t size)
{
	TestHost *host = context;
	size_t i = 0;

	if (!grant(host, &host->lasting_bytes, size))
		return 0;
	while (i < host->nblocks && host->blocks[i].used)
		i++;
	if (i == host->nblocks)
	{
		TestBlock *blocks = realloc(host->blocks, ++host->nblocks * sizeof(TestBlock));

		CHECK(blocks != NULL);
		host->blocks = blocks;
	}
	host->blocks[i] = (TestBlock){.size = size, .used = true};
	host->blocks[i].mapping[host->process] = obtain(size);
	CHECK(i + 1 < MOST_BLOCKS);
	show_block(host, i + 1, host->blocks[i].mapping[host->process]);
	return i + 1;
}

static void
release(void *context, SurgeHandle handle, size_t size)
{
	TestHost *host = context;
	TestBlock *block = block_of(host, handle);

	CHECK(size == block->size);
	host->lasting_bytes -= size;
	give_back(block->mapping[0]);
	give_back(block->mapping[1]);
	block->used = false;
	show_block(host, handle, NULL);
}

static void *
allocate_local(void *context, size_t size)
{
	TestHost *host = context;

	return grant(host, &host->local_bytes, size) ? obtain(size) : NULL;
}

static void
release_local(void *context, void *block)
{
	TestHost *host = context;

	CHECK(block != NULL);
	host->local_bytes -= ((const size_t *) block)[-1];
	give_back(block);
}

static bool
interrupted(void *context)
{
	TestHost *host = context;

	return ++host->polls == host->interrupt_at;
}

void
test_host_start(TestHost *host)
{
	uintptr_t *origins = mmap(NULL, MOST_BLOCKS * sizeof(uintptr_t), PROT_READ | PROT_WRITE,
							  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	CHECK(origins != MAP_FAILED);
	*host = (TestHost){
		.host = {host, allocate, release, origins, 0, allocate_local, release_local, interrupted}};
}

void
test_host_finish(TestHost *host)
{
	CHECK_THAT(host->lasting_bytes == 0 && host->local_bytes == 0,
			   "leaked %zu lasting and %zu local bytes", host->lasting_bytes, host->local_bytes);
	free(host->blocks);
	munmap((void *) host->host.origins, MOST_BLOCKS * sizeof(uintptr_t));
}

void
test_host_switch(TestHost *host)
{
	int from = host->process;
	int to = !from;

	for (size_t i = 0; i < host->nblocks; i++)
	{
		TestBlock *block = &host->blocks[i];

		if (!block->used)
			continue;
		if (block->mapping[to] == NULL)
			block->mapping[to] = obtain(block->size);
		ASAN_UNPOISON_MEMORY_REGION(block->mapping[to], block->size);
		memcpy(block->mapping[to], block->mapping[from], block->size);
		ASAN_POISON_MEMORY_REGION(block->mapping[from], block->size);
		show_block(host, i + 1, block->mapping[to]);
	}
	host->process = to;
}
