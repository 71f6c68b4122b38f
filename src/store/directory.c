/*
 * directory.c
 *		The one piece of shared memory that every process can find: it lists stores and workers.
 *
 * A library that is not preloaded gets only a share of the little that the server's main segment
 * has to spare.  So just a root of a few bytes goes there, under AddinShmemInitLock, and leads to
 * a dynamic segment that stays until the server stops.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/shmem.h"
#include "utils/builtins.h"

#include "common/guard.h"
#include "store/directory.h"

typedef struct Root
{
	int tranche;
	dsm_handle segment;
	pg_atomic_uint64 losses;
} Root;

static Root *root;
static SurgeDirectory *attached;

static void
attach_root(void)
{
	bool found;
	Root *shared = ShmemInitStruct("surge", sizeof(Root), &found);

	if (!found)
	{
		shared->tranche = LWLockNewTrancheId();
		shared->segment = DSM_HANDLE_INVALID;
		pg_atomic_init_u64(&shared->losses, 0);
	}
	root = shared;
	LWLockRegisterTranche(root->tranche, "surge");
}

static dsm_segment *
create_directory(void)
{
	dsm_segment *segment = dsm_create(sizeof(SurgeDirectory), 0);
	SurgeDirectory *directory = dsm_segment_address(segment);

	memset(directory, 0, sizeof(SurgeDirectory));
	LWLockInitialize(&directory->lock, root->tranche);
	pg_atomic_init_u64(&directory->stores_made, 0);
	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
		pg_atomic_init_u64(&directory->workers[i].calls, 0);
	dsm_pin_segment(segment);
	root->segment = dsm_segment_handle(segment);
	return segment;
}

static void
attach(void *argument)
{
	dsm_segment *segment;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	if (root == NULL)
		attach_root();
	segment = root->segment == DSM_HANDLE_INVALID ? create_directory() : dsm_attach(root->segment);
	LWLockRelease(AddinShmemInitLock);
	if (segment != NULL)
		attached = dsm_segment_address(segment);
}

SurgeDirectory *
surge_directory(void)
{
	if (attached == NULL)
		(void) surge_guard_shared(attach, NULL);
	return attached;
}

SurgeListing *
surge_directory_find(SurgeDirectory *directory, const char *monitor)
{
	for (int i = 0; i < directory->listings_used; i++)
	{
		SurgeListing *listing = &directory->listings[i];

		if (listing->database == MyDatabaseId && namestrcmp(&listing->monitor, monitor) == 0)
			return listing;
	}
	return NULL;
}

static SurgeListing *
free_listing(SurgeDirectory *directory)
{
	for (int i = 0; i < SURGE_MAX_LISTINGS; i++)
	{
		if (!OidIsValid(directory->listings[i].database))
			return &directory->listings[i];
	}
	return NULL;
}

bool
surge_directory_publish(const SurgeListing *listing)
{
	SurgeListing *entry;

	LWLockAcquire(&attached->lock, LW_EXCLUSIVE);
	entry = surge_directory_find(attached, NameStr(listing->monitor));
	if (entry == NULL)
		entry = free_listing(attached);
	if (entry != NULL)
	{
		*entry = *listing;
		entry->database = MyDatabaseId;
		attached->listings_used =
			Max(attached->listings_used, (int) (entry - attached->listings) + 1);
	}
	LWLockRelease(&attached->lock);
	return entry != NULL;
}

void
surge_directory_withdraw(const char *monitor)
{
	LWLockAcquire(&attached->lock, LW_EXCLUSIVE);
	for (int i = 0; i < attached->listings_used; i++)
	{
		SurgeListing *listing = &attached->listings[i];

		if (listing->database == MyDatabaseId &&
			(monitor == NULL || namestrcmp(&listing->monitor, monitor) == 0))
			listing->database = InvalidOid;
	}
	LWLockRelease(&attached->lock);
}

const char *
surge_directory_reason(const char *monitor)
{
	SurgeDirectory *directory = surge_directory();
	const SurgeListing *listing;
	char reason[SURGE_REASON_LENGTH] = "";

	if (directory == NULL)
		return "the system is out of shared memory, whatever surge.max_memory allows";

	LWLockAcquire(&directory->lock, LW_SHARED);
	listing = surge_directory_find(directory, monitor);
	if (listing != NULL)
		strlcpy(reason, listing->reason, sizeof(reason));
	else if (free_listing(directory) == NULL)
		snprintf(reason, sizeof(reason), "the server has more than %d monitors",
				 SURGE_MAX_LISTINGS);
	LWLockRelease(&directory->lock);
	return reason[0] == '\0' ? NULL : pstrdup(reason);
}

/* With no root there can be no store either. */
void
surge_directory_count_loss(void)
{
	if (root != NULL)
		(void) pg_atomic_fetch_add_u64(&root->losses, 1);
}

uint64
surge_directory_losses(void)
{
	return pg_atomic_read_u64(&root->losses);
}
