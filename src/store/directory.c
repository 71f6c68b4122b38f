/*
 * directory.c
 *		The one piece of shared memory that every process can find: it lists stores and workers.
 *
 * It is a dynamic segment that the root leads to, and stays until the server stops or a library
 * with another layout is loaded.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "common/guard.h"
#include "store/directory.h"
#include "store/legacy.h"

static SurgeDirectory *attached;
static bool server_lacks_slots; /* at the last attempt to make it */

static dsm_segment *
create_directory(dsm_handle *handle)
{
	dsm_segment *segment = dsm_create(sizeof(SurgeDirectory), DSM_CREATE_NULL_IF_MAXSEGMENTS);
	SurgeDirectory *directory;

	server_lacks_slots = segment == NULL;
	if (segment == NULL)
		return NULL;
	directory = dsm_segment_address(segment);
	memset(directory, 0, sizeof(SurgeDirectory));
	LWLockInitialize(&directory->lock, surge_root_tranche());
	directory->made_at = GetCurrentTimestamp();
	pg_atomic_init_u64(&directory->stores_made, 0);
	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
	{
		pg_atomic_init_u64(&directory->workers[i].calls, 0);
		pg_atomic_init_u32(&directory->workers[i].asked, false);
	}
	dsm_pin_segment(segment);
	*handle = dsm_segment_handle(segment);
	return segment;
}

static void
attach(void *argument)
{
	dsm_segment *segment = NULL;
	dsm_handle *handle;

	server_lacks_slots = false;
	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	handle = surge_root_directory();
	if (handle != NULL)
		segment = *handle == DSM_HANDLE_INVALID ? create_directory(handle) : dsm_attach(*handle);
	LWLockRelease(AddinShmemInitLock);
	if (segment != NULL)
		attached = dsm_segment_address(segment);
}

SurgeDirectory *
surge_directory(void)
{
	if (attached == NULL && surge_root_attach() && !surge_root_is_superseded())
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

SurgeWorkerEntry *
surge_directory_worker(SurgeDirectory *directory, Oid database)
{
	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
	{
		if (directory->workers[i].database == database)
			return &directory->workers[i];
	}
	return NULL;
}

void
surge_directory_reset_worker(SurgeWorkerEntry *entry, Oid database, Latch *latch)
{
	entry->database = database;
	entry->latch = latch;
	entry->settled = false;
	memset(entry->helpers, 0, sizeof(entry->helpers));
	entry->launched_at = entry->expected_since = entry->left_at = 0;
	entry->refusal = SURGE_NOT_REFUSED;
	entry->logged = false;
	entry->scanned_at = entry->next_scan = 0;
	entry->notes = (SurgeScanNotes){0};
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
	surge_legacy_tell(NameStr(listing->monitor), listing->reason);
	return entry != NULL;
}

void
surge_directory_explain(const char *monitor, const char *reason)
{
	SurgeDirectory *directory = surge_directory();
	SurgeListing *listing;

	if (directory == NULL)
		return;
	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	listing = surge_directory_find(directory, monitor);
	if (listing != NULL && listing->store == 0)
		strlcpy(listing->reason, reason, sizeof(listing->reason));
	LWLockRelease(&directory->lock);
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
	surge_legacy_tell(monitor, NULL);
}

const char *
surge_directory_reason(const char *monitor)
{
	SurgeDirectory *directory = surge_directory();
	const SurgeListing *listing;
	char reason[SURGE_REASON_LENGTH] = "";

	if (directory == NULL && server_lacks_slots)
		return SURGE_NO_SLOTS_REASON;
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
