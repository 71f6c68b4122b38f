/*
 * root.c
 *		The few bytes that all of a server's surge libraries share, whatever their versions.
 *
 * A library that is not preloaded gets only a share of the little that the server's main segment
 * has to spare.  So just the root goes there, under AddinShmemInitLock, and leads to the directory.
 *
 * The files can be replaced under a running server, whose processes then have two libraries.
 * Everything past the root has a layout, which the build names by a checksum of the source.  The
 * library that was loaded last is the installed one, so a process that brings another layout starts
 * a new epoch with an empty directory.  Those of earlier epochs are superseded: they read from the
 * tables, count a loss when they write, and if they are workers, leave to be started again.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/timestamp.h"

#include "common/guard.h"
#include "store/legacy.h"
#include "store/root.h"

#ifndef SURGE_LAYOUT
#define SURGE_LAYOUT "0"
#endif

/* After a superseded session has written, another write is likely, and would waste a load. */
#define SUPERSEDED_WRITES_MS 5000

/* This struct, its name and the meaning of its fields are for good. */
#define ROOT_NAME "surge root"

typedef struct Root
{
	char layout[64];
	int tranche;
	dsm_handle directory;
	pg_atomic_uint32 epoch;
	pg_atomic_uint32 slots; /* that the stores of all epochs have */
	pg_atomic_uint64 losses;
	pg_atomic_uint64 superseded_write; /* the time of the last */
} Root;

static const char *const layout = "surge layout " SURGE_LAYOUT;

static Root *root;
static uint32 epoch;

static void
initialize(Root *shared)
{
	shared->layout[0] = '\0';
	shared->tranche = LWLockNewTrancheId();
	shared->directory = DSM_HANDLE_INVALID;
	pg_atomic_init_u32(&shared->epoch, 0);
	pg_atomic_init_u32(&shared->slots, 0);
	pg_atomic_init_u64(&shared->losses, 0);
	pg_atomic_init_u64(&shared->superseded_write, 0);
}

static void
begin_epoch(Root *shared)
{
	dsm_handle old = shared->directory;

	strlcpy(shared->layout, layout, sizeof(shared->layout));
	shared->directory = DSM_HANDLE_INVALID;
	(void) pg_atomic_fetch_add_u32(&shared->epoch, 1);
	if (old != DSM_HANDLE_INVALID)
		dsm_unpin_segment(old);
}

static void
attach(void *unused)
{
	bool found;
	Root *shared;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	surge_legacy_attach();
	shared = ShmemInitStruct(ROOT_NAME, sizeof(Root), &found);
	if (!found)
		initialize(shared);
	if (strcmp(shared->layout, layout) != 0)
		begin_epoch(shared);
	epoch = pg_atomic_read_u32(&shared->epoch);
	root = shared;
	LWLockRelease(AddinShmemInitLock);
	LWLockRegisterTranche(root->tranche, "surge");
}

bool
surge_root_attach(void)
{
	if (root == NULL)
	{
		(void) surge_guard_shared(attach, NULL);
		surge_legacy_retire();
	}
	return root != NULL;
}

int
surge_root_tranche(void)
{
	return root->tranche;
}

dsm_handle *
surge_root_directory(void)
{
	return surge_root_is_superseded() ? NULL : &root->directory;
}

bool
surge_root_is_superseded(void)
{
	return root != NULL && pg_atomic_read_u32(&root->epoch) != epoch;
}

static bool
superseded_sessions_write(void)
{
	TimestampTz last = (TimestampTz) pg_atomic_read_u64(&root->superseded_write);
	TimestampTz now = GetCurrentTimestamp();

	return last <= now && !TimestampDifferenceExceeds(last, now, SUPERSEDED_WRITES_MS);
}

const char *
surge_root_obstacle(void)
{
	if (surge_legacy_is_in_use())
		return SURGE_LEGACY_REASON;
	if (surge_root_is_superseded())
		return "the surge library has been replaced since this session loaded it; reconnect";
	if (root != NULL && superseded_sessions_write())
		return "sessions that loaded the surge library before it was replaced are writing; "
			   "reconnect them";
	return NULL;
}

/* With no root there can be no store either. */
void
surge_root_count_loss(void)
{
	if (surge_root_is_superseded())
		pg_atomic_write_u64(&root->superseded_write, (uint64) GetCurrentTimestamp());
	if (root != NULL)
		(void) pg_atomic_fetch_add_u64(&root->losses, 1);
	surge_legacy_count_loss();
}

uint64
surge_root_losses(void)
{
	return pg_atomic_read_u64(&root->losses);
}

bool
surge_root_is_usable(void)
{
	return !surge_root_is_superseded() && !surge_legacy_is_in_use();
}

/* Two fifths of the number that dsm.c allows, which it does not export. */
int
surge_root_slot_budget(void)
{
	return (64 + 5 * MaxBackends) * 2 / 5;
}

int
surge_root_slots_left(void)
{
	return surge_root_slot_budget() - (int) pg_atomic_read_u32(&root->slots);
}

bool
surge_root_take_slot(void)
{
	if (pg_atomic_add_fetch_u32(&root->slots, 1) <= (uint32) surge_root_slot_budget())
		return true;
	surge_root_return_slot();
	return false;
}

void
surge_root_return_slot(void)
{
	(void) pg_atomic_fetch_sub_u32(&root->slots, 1);
}
