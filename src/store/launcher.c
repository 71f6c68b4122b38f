/*
 * launcher.c
 *		Seeing to it that a database with monitors has exactly one worker.
 *
 * Any process that wants a worker registers one, and a worker that finds its entry taken leaves at
 * once.  The postmaster restarts a worker that was stopped or killed, and forgets one that left
 * with status 0.  It would also restart, for ever, one that cannot load the library.  So sessions
 * register a worker that is never restarted, and that one, having come so far, registers the real
 * one.  Other versions start workers too, so the entry point and its argument are for good.
 *
 * surge.max_workers bounds the workers.  A database that is refused waits in its entry, and the
 * workers that there are start one for it when they can.  The directory's lock guards the entries.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/timestamp.h"

#include "store/launcher.h"

#define LAUNCH_EVERY_MS 1000 /* at most, however many are asking */
#define START_MS 3000		 /* a worker that takes longer has failed */
#define ENTRY_KEPT_MS 10000	 /* for a worker that has not come; also the wait to try one again */
#define BLIND_LAUNCH_MS 60000

BackgroundWorker
surge_launcher_describe(Oid database, const char *type, const char *function)
{
	BackgroundWorker worker = {0};

	worker.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION;
	worker.bgw_start_time = BgWorkerStart_RecoveryFinished;
	worker.bgw_restart_time = BGW_NEVER_RESTART;
	worker.bgw_main_arg = ObjectIdGetDatum(database);
	strlcpy(worker.bgw_library_name, "surge", sizeof(worker.bgw_library_name));
	strlcpy(worker.bgw_function_name, function, sizeof(worker.bgw_function_name));
	strlcpy(worker.bgw_type, type, sizeof(worker.bgw_type));
	if (OidIsValid(database))
		snprintf(worker.bgw_name, sizeof(worker.bgw_name), "%s for database %u", type, database);
	else
		strlcpy(worker.bgw_name, type, sizeof(worker.bgw_name));
	return worker;
}

bool
surge_launcher_register(Oid database, bool restarted, BackgroundWorkerHandle **handle)
{
	BackgroundWorker worker =
		surge_launcher_describe(database, "surge worker", "surge_worker_main");
	const SurgeDirectory *directory = surge_directory();

	if (restarted)
		worker.bgw_restart_time = SURGE_RESTART_SECONDS;
	if (directory != NULL)
		memcpy(worker.bgw_extra, &directory->made_at, sizeof(TimestampTz));
	return RegisterDynamicBackgroundWorker(&worker, handle);
}

bool
surge_launcher_hand_on(Oid database)
{
	return MyBgworkerEntry->bgw_restart_time == BGW_NEVER_RESTART &&
		   surge_launcher_register(database, true, NULL);
}

static bool
is_within(TimestampTz time, int milliseconds)
{
	TimestampTz now = GetCurrentTimestamp();

	return time != 0 && time <= now && !TimestampDifferenceExceeds(time, now, milliseconds);
}

static bool
has_place(const SurgeWorkerEntry *entry)
{
	return entry->latch != NULL || is_within(entry->left_at, ENTRY_KEPT_MS);
}

static SurgeWorkerEntry *
find_or_add_entry(SurgeDirectory *directory, Oid database)
{
	SurgeWorkerEntry *entry = surge_directory_worker(directory, database);

	if (entry != NULL)
		return entry;
	entry = surge_directory_worker(directory, InvalidOid);
	for (int i = 0; entry == NULL && i < SURGE_MAX_WORKERS; i++)
	{
		SurgeWorkerEntry *other = &directory->workers[i];

		if (!has_place(other) && !is_within(other->launched_at, ENTRY_KEPT_MS) &&
			!is_within(other->scanned_at, ENTRY_KEPT_MS))
			entry = other;
	}
	if (entry != NULL)
		surge_directory_reset_worker(entry, database, NULL);
	return entry;
}

int
surge_launcher_budget(void)
{
	return surge_max_workers >= 0 ? surge_max_workers : Max(max_worker_processes / 2, 1);
}

/* A budget that is no less than the server's slots is never the thing to raise. */
static bool
is_budget_spent(const SurgeDirectory *directory)
{
	int workers = 0;

	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
		workers += has_place(&directory->workers[i]);
	return workers >= surge_launcher_budget() && surge_launcher_budget() < max_worker_processes;
}

/* The caller holds the lock.  Returns whether the database has to wait. */
static bool
refuse_over_budget(const SurgeDirectory *directory, SurgeWorkerEntry *entry)
{
	if (has_place(entry) || !is_budget_spent(directory))
		return false;
	(void) pg_atomic_fetch_add_u64(&entry->calls, 1);
	entry->refusal = SURGE_REFUSED_BY_BUDGET;
	entry->launched_at = GetCurrentTimestamp();
	entry->expected_since = 0;
	return true;
}

void
surge_launcher_log_refusal(void)
{
	SurgeDirectory *directory = surge_directory();
	SurgeWorkerEntry *entry;
	bool news;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = surge_directory_worker(directory, MyDatabaseId);
	news = entry != NULL && entry->refusal == SURGE_REFUSED_BY_BUDGET && !entry->logged;
	if (news)
		entry->logged = true;
	LWLockRelease(&directory->lock);
	if (news)
		ereport(LOG,
				errmsg("surge has no worker for database %u: other databases have the %d that "
					   "surge.max_workers allows",
					   MyDatabaseId, surge_launcher_budget()),
				errdetail("Its monitors are answered from their tables, and its alerts %s.",
						  surge_launcher_budget() > 0 ? "come late" : "wait"),
				errhint("Raise surge.max_workers, or max_worker_processes."), errhidestmt(true));
}

/* The caller holds the lock. */
static void
launch_for(SurgeWorkerEntry *entry)
{
	entry->launched_at = GetCurrentTimestamp();
	entry->refusal = surge_launcher_register(entry->database, false, NULL)
						 ? SURGE_NOT_REFUSED
						 : SURGE_REFUSED_BY_SERVER;
	if (entry->refusal != SURGE_NOT_REFUSED)
		entry->expected_since = 0;
	else if (entry->expected_since == 0)
		entry->expected_since = entry->launched_at;
}

static bool
fails_to_start(const SurgeWorkerEntry *entry)
{
	return entry->expected_since != 0 && !is_within(entry->expected_since, START_MS);
}

/* The caller holds the lock. */
static void
launch_or_refuse(const SurgeDirectory *directory, SurgeWorkerEntry *entry)
{
	if (!refuse_over_budget(directory, entry) &&
		!is_within(entry->launched_at, fails_to_start(entry) ? ENTRY_KEPT_MS : LAUNCH_EVERY_MS))
		launch_for(entry);
}

bool
surge_launcher_launch(Oid database)
{
	SurgeDirectory *directory = surge_directory();
	SurgeWorkerEntry *entry;
	bool waits;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = find_or_add_entry(directory, database);
	if (entry != NULL && entry->latch == NULL)
		launch_or_refuse(directory, entry);
	waits = entry != NULL && entry->refusal == SURGE_REFUSED_BY_BUDGET;
	LWLockRelease(&directory->lock);
	return waits;
}

/* A superseded session cannot see whether there is a worker. */
static void
launch_blindly(void)
{
	static TimestampTz last;

	if (is_within(last, BLIND_LAUNCH_MS))
		return;
	last = GetCurrentTimestamp();
	(void) surge_launcher_register(MyDatabaseId, false, NULL);
}

static void
request(bool wake)
{
	SurgeDirectory *directory = IsUnderPostmaster && !IsBinaryUpgrade ? surge_directory() : NULL;
	SurgeWorkerEntry *entry;
	bool running;

	if (surge_root_is_superseded())
		launch_blindly();
	if (directory == NULL || surge_root_is_superseded())
		return;
	LWLockAcquire(&directory->lock, LW_SHARED);
	entry = surge_directory_worker(directory, MyDatabaseId);
	running = entry != NULL && entry->latch != NULL;
	if (running && !pg_atomic_read_u32(&entry->asked))
		pg_atomic_write_u32(&entry->asked, true);
	if (running && wake)
	{
		(void) pg_atomic_fetch_add_u64(&entry->calls, 1);
		SetLatch(entry->latch);
	}
	LWLockRelease(&directory->lock);
	if (!running && surge_launcher_launch(MyDatabaseId))
		surge_launcher_log_refusal();
}

void
surge_launcher_ensure(void)
{
	request(false);
}

void
surge_launcher_call(void)
{
	request(true);
}

/* Call after asking for the worker. */
const char *
surge_launcher_reason(void)
{
	SurgeDirectory *directory = surge_directory();
	const SurgeWorkerEntry *entry;
	const char *reason = NULL;

	if (!IsUnderPostmaster || IsBinaryUpgrade)
		return "the server is running without background workers";
	if (directory == NULL)
		return NULL;

	LWLockAcquire(&directory->lock, LW_SHARED);
	entry = surge_directory_worker(directory, MyDatabaseId);
	if (entry == NULL)
	{
		if (surge_directory_worker(directory, InvalidOid) == NULL)
			reason = "more than " CppAsString2(SURGE_MAX_WORKERS) " databases have monitors";
	}
	else if (entry->refusal == SURGE_REFUSED_BY_SERVER)
		reason = "no background worker slot is free; raise max_worker_processes";
	else if (entry->refusal == SURGE_REFUSED_BY_BUDGET)
		reason = psprintf("other databases have all %d workers that surge.max_workers allows",
						  surge_launcher_budget());
	else if (fails_to_start(entry))
		reason = "the background worker does not start, as when it cannot load the surge library; "
				 "see the server log";
	LWLockRelease(&directory->lock);
	return reason;
}

SurgeWorkerEntry *
surge_launcher_claim_entry(Oid database)
{
	SurgeDirectory *directory = surge_directory();
	SurgeWorkerEntry *entry;
	bool claimed;

	if (directory == NULL)
		return NULL;
	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = find_or_add_entry(directory, database);
	claimed = entry != NULL && entry->latch == NULL && !refuse_over_budget(directory, entry);
	if (claimed)
		surge_directory_reset_worker(entry, database, MyLatch);
	LWLockRelease(&directory->lock);
	return claimed ? entry : NULL;
}

/* The postmaster remembers workers through a crash, but only the directory knew who was waiting. */
bool
surge_launcher_has_forgotten(void)
{
	SurgeDirectory *directory = surge_directory();
	bool forgotten;

	if (directory == NULL || MyBgworkerEntry->bgw_restart_time == BGW_NEVER_RESTART ||
		memcmp(MyBgworkerEntry->bgw_extra, &directory->made_at, sizeof(TimestampTz)) == 0)
		return false;
	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	forgotten = !directory->resumed && is_budget_spent(directory);
	directory->resumed |= forgotten;
	LWLockRelease(&directory->lock);
	return forgotten;
}

/* The caller holds the lock.  The one that asked or was scanned last is the likeliest to care. */
static SurgeWorkerEntry *
find_refused(SurgeDirectory *directory, SurgeRefusal refusal)
{
	SurgeWorkerEntry *found = NULL;

	for (int i = 0; i < SURGE_MAX_WORKERS; i++)
	{
		SurgeWorkerEntry *entry = &directory->workers[i];

		if (entry->refusal == refusal &&
			(found == NULL || Max(entry->launched_at, entry->scanned_at) >
								  Max(found->launched_at, found->scanned_at)))
			found = entry;
	}
	return found;
}

/* The caller holds the lock. */
static void
launch_for_waiting(SurgeDirectory *directory)
{
	SurgeWorkerEntry *waiting = find_refused(directory, SURGE_REFUSED_BY_BUDGET);

	if (waiting != NULL && !is_budget_spent(directory))
		launch_for(waiting);
}

bool
surge_launcher_retry_refused(void)
{
	SurgeDirectory *directory = surge_directory();
	SurgeWorkerEntry *entry;
	bool crowded;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	entry = find_refused(directory, SURGE_REFUSED_BY_SERVER);
	if (entry == NULL)
		launch_for_waiting(directory);
	else
		launch_or_refuse(directory, entry);
	crowded = find_refused(directory, SURGE_REFUSED_BY_BUDGET) != NULL;
	LWLockRelease(&directory->lock);
	return crowded;
}

bool
surge_launcher_release_entry(SurgeWorkerEntry *entry, const uint64 *calls)
{
	SurgeDirectory *directory = surge_directory();
	bool leave;

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	leave = calls == NULL || *calls == pg_atomic_read_u64(&entry->calls);
	if (leave)
		surge_directory_reset_worker(entry, InvalidOid, NULL);
	launch_for_waiting(directory);
	LWLockRelease(&directory->lock);
	return leave;
}

void
surge_launcher_step_aside(SurgeWorkerEntry *entry)
{
	SurgeDirectory *directory = surge_directory();

	LWLockAcquire(&directory->lock, LW_EXCLUSIVE);
	surge_directory_reset_worker(entry, entry->database, NULL);
	entry->left_at = GetCurrentTimestamp();
	LWLockRelease(&directory->lock);
}
