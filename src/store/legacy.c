/*
 * legacy.c
 *		Living in one server with processes that have loaded surge 0.1.0.
 *
 * That version knows nothing of others, and its writers leave no sign of a change that they found
 * no store for.  But none commits before it has made its directory, or has counted a loss for want
 * of one.  Once its root shows either, nobody uses a store again until the server restarts: we
 * trust none of ours, and it has none, because we stop its workers and the postmaster starts them
 * again from the installed library.  Ours take their place in its directory, so that its sessions
 * can wake them and can read the reason.
 *
 * The structs are 0.1.0's, and must not change.
 */
#include "postgres.h"

#include <signal.h>

#include "datatype/timestamp.h"
#include "miscadmin.h"
#include "storage/latch.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/builtins.h"
#include "utils/dsa.h"

#include "common/guard.h"
#include "store/legacy.h"

#define OLD_WORKERS 128
#define OLD_LISTINGS 512

/* As launched_at, marks an entry as ours.  0.1.0 leaves that field alone while there is a latch. */
#define STAND_IN DT_NOBEGIN

typedef struct OldRoot
{
	int tranche;
	dsm_handle segment;
	pg_atomic_uint64 losses;
} OldRoot;

typedef struct OldWorker
{
	Oid database;
	Latch *latch;
	bool settled;
	TimestampTz launched_at;
	bool refused;
	pg_atomic_uint64 calls;
} OldWorker;

typedef struct OldListing
{
	Oid database;
	NameData monitor;
	uint64 store;
	dsa_handle area;
	dsa_pointer header;
	char reason[320];
} OldListing;

typedef struct OldDirectory
{
	LWLock lock;
	pg_atomic_uint64 stores_made;
	int listings_used;
	OldWorker workers[OLD_WORKERS];
	OldListing listings[OLD_LISTINGS];
} OldDirectory;

static volatile OldRoot *old_root;
static OldDirectory *old_directory;
static OldWorker *own_entry;
static uint64 calls_seen;

void
surge_legacy_attach(void)
{
	bool found;
	OldRoot *shared = ShmemInitStruct("surge", sizeof(OldRoot), &found);

	if (!found)
	{
		shared->tranche = LWLockNewTrancheId();
		shared->segment = DSM_HANDLE_INVALID;
		pg_atomic_init_u64(&shared->losses, 0);
	}
	old_root = shared;
}

bool
surge_legacy_is_in_use(void)
{
	return old_root != NULL &&
		   (old_root->segment != DSM_HANDLE_INVALID || pg_atomic_read_u64(&old_root->losses) != 0);
}

static void
map_directory(void *unused)
{
	dsm_segment *segment;

	LWLockAcquire(AddinShmemInitLock, LW_SHARED);
	segment = dsm_attach(old_root->segment);
	LWLockRelease(AddinShmemInitLock);
	if (segment != NULL)
		old_directory = dsm_segment_address(segment);
}

static bool
lock_directory(void)
{
	if (old_directory == NULL && old_root != NULL && old_root->segment != DSM_HANDLE_INVALID)
		(void) surge_guard_shared(map_directory, NULL);
	if (old_directory != NULL)
		LWLockAcquire(&old_directory->lock, LW_EXCLUSIVE);
	return old_directory != NULL;
}

void
surge_legacy_count_loss(void)
{
	if (surge_legacy_is_in_use())
		(void) pg_atomic_fetch_add_u64(&old_root->losses, 1);
}

/* In this order, a store is either older than the loss, or its worker stops before it is loaded. */
void
surge_legacy_retire(void)
{
	if (lock_directory())
	{
		for (int i = 0; i < OLD_WORKERS; i++)
		{
			const OldWorker *worker = &old_directory->workers[i];

			/* A worker needs this lock in order to leave, so the process is still there. */
			if (worker->latch != NULL && worker->launched_at != STAND_IN &&
				worker->latch->owner_pid > 0)
				(void) kill(worker->latch->owner_pid, SIGTERM);
		}
		LWLockRelease(&old_directory->lock);
	}
	surge_legacy_count_loss();
}

static OldWorker *
find_worker(Oid database)
{
	for (int i = 0; i < OLD_WORKERS; i++)
	{
		if (old_directory->workers[i].database == database)
			return &old_directory->workers[i];
	}
	return NULL;
}

bool
surge_legacy_stand_in(void)
{
	OldWorker *worker;
	bool taken;

	if (own_entry != NULL || !lock_directory())
		return true;
	worker = find_worker(MyDatabaseId);
	if (worker == NULL)
		worker = find_worker(InvalidOid);
	taken = worker != NULL && worker->latch != NULL;
	if (worker != NULL && !taken)
	{
		worker->database = MyDatabaseId;
		worker->latch = MyLatch;
		worker->launched_at = STAND_IN;
		worker->refused = false;
		own_entry = worker;
	}
	LWLockRelease(&old_directory->lock);
	if (taken)
		surge_legacy_retire();
	return !taken;
}

bool
surge_legacy_has_called(void)
{
	uint64 before = calls_seen;

	if (own_entry != NULL)
		calls_seen = pg_atomic_read_u64(&own_entry->calls);
	return calls_seen != before;
}

void
surge_legacy_stand_down(void)
{
	if (own_entry == NULL || !lock_directory())
		return;
	own_entry->database = InvalidOid;
	own_entry->latch = NULL;
	own_entry->launched_at = 0;
	own_entry = NULL;
	LWLockRelease(&old_directory->lock);
}

void
surge_legacy_tell(const char *monitor, const char *reason)
{
	OldListing *place = NULL;

	if (own_entry == NULL || !lock_directory())
		return;
	for (int i = OLD_LISTINGS - 1; i >= 0; i--)
	{
		OldListing *listing = &old_directory->listings[i];

		if (listing->database == MyDatabaseId &&
			(monitor == NULL || namestrcmp(&listing->monitor, monitor) == 0))
			listing->database = InvalidOid;
		if (!OidIsValid(listing->database))
			place = listing;
	}
	if (reason != NULL && place != NULL)
	{
		*place = (OldListing){MyDatabaseId};
		namestrcpy(&place->monitor, monitor);
		strlcpy(place->reason, reason, sizeof(place->reason));
		old_directory->listings_used = OLD_LISTINGS;
	}
	LWLockRelease(&old_directory->lock);
}
