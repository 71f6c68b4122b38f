/*
 * waiting.c
 *		Following the alerts of databases that are past the budget of workers.
 *
 * Such a database keeps no slot.  The workers of the others send it a scanner now and then, which
 * follows its alerts from their tables.  If that finds none, no more come until a session there has
 * asked for a worker again.  The directory's lock guards the entries.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/ipc.h"
#include "utils/timestamp.h"

#include "worker/process.h"
#include "worker/scanner.h"
#include "worker/waiting.h"

#define LOOK_EVERY_MS 100

/* The pause after a scanner: this many times as long as it ran, and this at least. */
#define COST_FACTOR 10
#define SHORTEST_PAUSE (USECS_PER_SEC / 2)

/* The wait after a scanner that found no alert, and after the start of one that is not heard of. */
#define NO_ALERT_PAUSE (2 * USECS_PER_SEC)
#define FAILURE_PAUSE (10 * USECS_PER_SEC)

/* In a worker. */
static SurgeHelper helper;

/* In a scanner. */
static Oid scanned;
static uint64 calls_before;
static TimestampTz began;

static bool
is_waiting(const SurgeWorkerEntry *entry)
{
	return entry != NULL && entry->refusal == SURGE_REFUSED_BY_BUDGET;
}

/* The caller holds the lock.  The last condition is for a clock that has been set back. */
static SurgeWorkerEntry *
find_due(SurgeDirectory *directory, TimestampTz now)
{
	SurgeWorkerEntry *found = NULL;

	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
	{
		SurgeWorkerEntry *entry = &directory->workers[i];

		if (is_waiting(entry) && entry->calls_scanned != pg_atomic_read_u64(&entry->calls) &&
			(found == NULL || entry->next_scan < found->next_scan) &&
			(now >= entry->next_scan || now < entry->scanned_at))
			found = entry;
	}
	return found;
}

static void
schedule(Oid database, TimestampTz next_scan)
{
	SurgeDirectory *directory = surge_directory();
	SurgeWorkerEntry *entry;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = surge_directory_worker(directory, database);
	if (is_waiting(entry))
		entry->next_scan = next_scan;
	LWLockRelease(&directory->lock);
}

static void
send_scanner(TimestampTz now)
{
	SurgeDirectory *directory = surge_directory();
	SurgeWorkerEntry *entry;
	SurgeOrder order;
	Oid database;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = find_due(directory, now);
	if (entry != NULL)
	{
		database = entry->database;
		order = surge_scanner_order(&entry->notes, "");
		entry->scanned_at = now;
		entry->next_scan = now + FAILURE_PAUSE;
	}
	LWLockRelease(&directory->lock);
	if (entry != NULL &&
		surge_helper_start(&helper, SURGE_SCANNER, database, &order) != SURGE_NOT_REFUSED)
		schedule(database, now);
}

bool
surge_waiting_serve(void)
{
	static bool crowded;
	static TimestampTz last_look;
	TimestampTz now = GetCurrentTimestamp();

	if (helper.process != NULL && surge_helper_has_stopped(&helper))
		surge_helper_end(&helper);
	else if (now >= last_look && !TimestampDifferenceExceeds(last_look, now, LOOK_EVERY_MS))
		return crowded;
	last_look = now;
	crowded = surge_launcher_retry_refused();
	if (crowded && helper.process == NULL)
		send_scanner(now);
	return crowded;
}

static void
forget_dropped_database(int status, Datum unused)
{
	if (!surge_process_found_no_database())
		return;
	LWLockReleaseAll();
	surge_waiting_end_scan(false, false);
}

void
surge_waiting_begin_scan(Oid database)
{
	SurgeDirectory *directory = surge_directory();
	SurgeWorkerEntry *entry;

	if (directory == NULL)
		proc_exit(0);
	scanned = database;
	began = GetCurrentTimestamp();
	LWLockAcquire(&directory->lock, LW_SHARED);
	entry = surge_directory_worker(directory, database);
	if (entry != NULL)
		calls_before = pg_atomic_read_u64(&entry->calls);
	LWLockRelease(&directory->lock);
	before_shmem_exit(forget_dropped_database, (Datum) 0);
}

/* A call since the scan began may be for a monitor or an alert that it did not yet see. */
void
surge_waiting_end_scan(bool has_monitors, bool has_alerts)
{
	SurgeDirectory *directory = surge_directory();
	TimestampTz now = GetCurrentTimestamp();
	SurgeWorkerEntry *entry;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = surge_directory_worker(directory, scanned);
	if (is_waiting(entry))
	{
		entry->next_scan =
			now + (has_alerts ? Max(SHORTEST_PAUSE, (now - began) * COST_FACTOR) : NO_ALERT_PAUSE);
		if (!has_alerts)
			entry->calls_scanned = calls_before;
		if (!has_monitors && calls_before == pg_atomic_read_u64(&entry->calls))
			surge_directory_reset_worker(entry, InvalidOid, NULL);
	}
	LWLockRelease(&directory->lock);
}
