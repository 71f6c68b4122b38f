/*
 * test_host.h
 *		A host that counts its memory, and can refuse it, interrupt, or act as two processes.
 */
#ifndef TEST_HOST_H
#define TEST_HOST_H

#include "engine/model/host.h"

typedef struct TestBlock TestBlock;

typedef struct TestHost
{
	SurgeHost host;

	/* Counted from 1.  The one with the given number fails; 0 is none. */
	long allocations;
	long refuse_at;
	long polls;
	long interrupt_at;

	size_t lasting_bytes;
	size_t local_bytes;
	size_t peak_bytes; /* of both together */

	int process; /* whose turn it is, 0 or 1 */
	TestBlock *blocks;
	size_t nblocks;
} TestHost;

extern void test_host_start(TestHost *host);

/* Checks that all memory has come back. */
extern void test_host_finish(TestHost *host);

/* Let the other process have a turn.  It sees each lasting block at an address of its own. */
extern void test_host_switch(TestHost *host);

#endif /* TEST_HOST_H */
