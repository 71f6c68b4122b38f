/*
 * directory.h
 *		The one piece of shared memory that every process can find: it lists stores and workers.
 */
#ifndef SURGE_DIRECTORY_H
#define SURGE_DIRECTORY_H

#include "datatype/timestamp.h"
#include "storage/latch.h"
#include "storage/lwlock.h"

#include "common/guc.h"
#include "engine/model/host.h"
#include "store/root.h"

#define SURGE_MAX_LISTINGS 512 /* monitors in the whole server */
#define SURGE_REASON_LENGTH 320

#define SURGE_NO_SLOTS_REASON                                                                      \
	"the server has no slot free for a dynamic shared memory segment; raising max_connections adds some"

/* What a database's worker has to say about one monitor.  Only that worker writes it. */
typedef struct SurgeListing
{
	Oid database; /* InvalidOid in a free entry */
	NameData monitor;

	uint64 store;		/* a number that no other store has had, or 0 if there is no store */
	dsm_handle segment; /* the store's first */
	SurgeHandle header;

	char reason[SURGE_REASON_LENGTH]; /* why it cannot be live, or empty */
} SurgeListing;

/* Why the last attempt to start a worker came to nothing. */
typedef enum SurgeRefusal
{
	SURGE_NOT_REFUSED,
	SURGE_REFUSED_BY_SERVER, /* it has no slot free */
	SURGE_REFUSED_BY_BUDGET	 /* other databases have all of surge.max_workers */
} SurgeRefusal;

typedef enum SurgeHelperKind
{
	SURGE_LOADER,
	SURGE_SCANNER,
	SURGE_HELPER_KINDS
} SurgeHelperKind;

/* What has to be kept from one scanner to the next, beside the history.  Starts as zeroes. */
typedef struct SurgeScanNotes
{
	TimestampTz restoring_since;
	TimestampTz next_report;
} SurgeScanNotes;

/* A database's worker. */
typedef struct SurgeWorkerEntry
{
	Oid database; /* InvalidOid in a free entry */
	Latch *latch; /* NULL until a worker has taken the entry */
	bool settled; /* the worker found monitors, and will stay */
	int helpers[SURGE_HELPER_KINDS];
	pg_atomic_uint64 calls; /* counts the times that it was wanted, to look at the catalog */
	pg_atomic_uint32 asked; /* by a session, since it last looked */

	/* While there is no worker.  A time is 0 if there is none. */
	TimestampTz launched_at;	/* the last attempt to start one */
	TimestampTz expected_since; /* the first that the server accepted */
	TimestampTz left_at;		/* when one that will come back did, keeping its place */
	SurgeRefusal refusal;
	bool logged; /* that it is past the budget */

	/* While it is past the budget; see waiting.c. */
	uint64 calls_scanned; /* "calls", before a scanner that found no alert */
	TimestampTz scanned_at;
	TimestampTz next_scan;
	SurgeScanNotes notes;
} SurgeWorkerEntry;

/* One lock guards both arrays.  It is never held for more than a look or a mapping. */
typedef struct SurgeDirectory
{
	LWLock lock;
	TimestampTz made_at;
	bool resumed; /* see surge_launcher_has_forgotten() */
	pg_atomic_uint64 stores_made;
	int listings_used; /* no entry from here on has ever been used */
	SurgeWorkerEntry workers[SURGE_MAX_WORKERS];
	SurgeListing listings[SURGE_MAX_LISTINGS];
} SurgeDirectory;

/* Find or make the directory.  NULL, and no error, if this process cannot have it. */
extern SurgeDirectory *surge_directory(void);

/* A monitor of this database, or NULL.  The caller holds the lock. */
extern SurgeListing *surge_directory_find(SurgeDirectory *directory, const char *monitor);

/* A database's entry, or with InvalidOid a free one, or NULL.  The caller holds the lock. */
extern SurgeWorkerEntry *surge_directory_worker(SurgeDirectory *directory, Oid database);
extern void surge_directory_reset_worker(SurgeWorkerEntry *entry, Oid database, Latch *latch);

/* Make or replace the listing of this database and monitor.  False if there is no room. */
extern bool surge_directory_publish(const SurgeListing *listing);

/* Change only the reason of a monitor that is listed with no store. */
extern void surge_directory_explain(const char *monitor, const char *reason);

/* Remove a monitor's listing, or with NULL all of this database's. */
extern void surge_directory_withdraw(const char *monitor);

/* A copy of the worker's reason why a monitor cannot be live, or NULL. */
extern const char *surge_directory_reason(const char *monitor);

#endif /* SURGE_DIRECTORY_H */
