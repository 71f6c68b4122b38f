/*
 * upkeep.c
 *		The worker's care of one monitor: load it, keep it current, and say why when it cannot.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "utils/guc.h"
#include "utils/timestamp.h"

#include "feed/partition.h"
#include "store/posted.h"
#include "store/tray.h"
#include "worker/process.h"
#include "worker/upkeep.h"

/*
 * After a failure the wait doubles from a second up to this.  A store that has lasted this long
 * wipes the slate.
 */
#define LONGEST_RETRY (32 * USECS_PER_SEC)

/* And it is at least this many times what the failed load cost, for each failure up to as many. */
#define RETRY_COST_FACTOR 10

/* The wait after a load that met somebody else's lock, and after giving back memory. */
#define LOCKED_RETRY (USECS_PER_SEC / 4)
#define TRIM_EVERY_MS 1000

/* Long enough for a pause in the writing not to cost a store its tray. */
#define TEND_EVERY_MS 2000

/* One row that a store lacks may be bad luck.  Another so soon afterwards is not. */
#define MISMATCH_MEMORY_MS (10 * 60 * 1000)

bool
surge_upkeep_is_in(const SurgeUpkeep *upkeep, SurgeStoreState state)
{
	return upkeep->store != NULL && surge_store_state(upkeep->store) == state;
}

/* Readers go to the table from here on, and the memory is freed when they have all let go. */
static void
give_up(SurgeUpkeep *upkeep)
{
	SurgeListing listing = {.monitor = upkeep->name};

	if (upkeep->store != NULL)
		surge_store_set_state(upkeep->store, SURGE_STORE_STALE);
	surge_loader_end(&upkeep->loader);
	strlcpy(listing.reason, upkeep->reason, sizeof(listing.reason));
	(void) surge_directory_publish(&listing);
	if (upkeep->store != NULL)
		surge_store_discard(upkeep->store);
	upkeep->store = NULL;
}

void
surge_upkeep_report(SurgeUpkeep *upkeep, const char *reason)
{
	int length = pg_mbcliplen(reason, (int) strlen(reason), SURGE_REASON_LENGTH - 1);
	const char *clipped = pnstrdup(reason, length);

	if (length > 0 && strcmp(upkeep->reason, clipped) != 0)
		ereport(LOG, errmsg("surge monitor \"%s\" is answered from its table: %s",
							NameStr(upkeep->name), reason));
	strlcpy(upkeep->reason, clipped, sizeof(upkeep->reason));
	give_up(upkeep);
}

static void
fail(SurgeUpkeep *upkeep, const char *reason, TimestampTz started)
{
	TimestampTz now = GetCurrentTimestamp();
	int64 wait = Min(USECS_PER_SEC << Min(upkeep->failures, 8), LONGEST_RETRY);

	upkeep->failures++;
	upkeep->next_load = now + Max(wait, (now - started) * RETRY_COST_FACTOR *
											Min(upkeep->failures, RETRY_COST_FACTOR));
	surge_upkeep_report(upkeep, reason);
}

static const char *
memory_reason(SurgeStoreState state)
{
	const char *limit = GetConfigOptionByName("surge.max_memory", NULL, false);

	if (state == SURGE_STORE_OVER_LIMIT)
		return psprintf("its rows need more memory than surge.max_memory (%s)", limit);
	if (state == SURGE_STORE_OVER_BUDGET)
		return psprintf("monitors have the %d dynamic shared memory segments that they may take; "
						"raising max_connections adds some",
						surge_root_slot_budget());
	if (state == SURGE_STORE_NO_SLOTS)
		return SURGE_NO_SLOTS_REASON;
	return psprintf("the system ran out of shared memory before surge.max_memory (%s) was "
					"reached; enlarge /dev/shm",
					limit);
}

static void
note_mismatch(SurgeUpkeep *upkeep, TimestampTz now)
{
	if (TimestampDifferenceExceeds(upkeep->mismatch_at, now, MISMATCH_MEMORY_MS))
		give_up(upkeep);
	else
		fail(upkeep,
			 "deleted rows do not give the values that they gave before; check that its functions "
			 "are truly immutable",
			 now);
	upkeep->mismatch_at = now;
}

/* Deal with a store that somebody has closed. */
static void
clear_away(SurgeUpkeep *upkeep, TimestampTz started)
{
	SurgeStoreState state = surge_store_state(upkeep->store);

	/* A row that came with a partition, or a rewrite, may be deleted before that is noticed. */
	if (state == SURGE_STORE_MISMATCH &&
		upkeep->fingerprint != pg_atomic_read_u64(&upkeep->store->header->marks))
		state = SURGE_STORE_STALE;

	if (state == SURGE_STORE_STALE)
		give_up(upkeep);
	else if (state == SURGE_STORE_MISMATCH)
		note_mismatch(upkeep, started);
	else if (state > SURGE_STORE_STALE)
		fail(upkeep, memory_reason(state), started);
}

void
surge_upkeep_suffer(SurgeUpkeep *upkeep, int code, const char *message, TimestampTz started)
{
	if (code == SURGE_ERRCODE_TIME_UP)
	{
		if (!surge_upkeep_is_in(upkeep, SURGE_STORE_LIVE))
			give_up(upkeep);
	}
	else if (!surge_process_met_a_lock(code))
		fail(upkeep, message, started);
	else if (upkeep->store != NULL && !surge_upkeep_is_in(upkeep, SURGE_STORE_LIVE))
	{
		upkeep->next_load = GetCurrentTimestamp() + LOCKED_RETRY;
		give_up(upkeep);
	}
}

static void
list_new_store(SurgeUpkeep *upkeep, const SurgeMonitor *monitor)
{
	SurgeStoreState refusal;
	SurgeStore *store =
		surge_store_create(NameStr(upkeep->name), upkeep->extractor_hash, upkeep->fingerprint,
						   monitor->definition.event_clock, &refusal);

	if (store == NULL)
	{
		fail(upkeep, memory_reason(refusal), GetCurrentTimestamp());
		return;
	}

	/* A retry is not news: the monitor stays in state "table" until one succeeds. */
	upkeep->store = store;
	store->poll = surge_process_poll;
	strlcpy(store->listing.reason, upkeep->reason, sizeof(store->listing.reason));
	if (!surge_directory_publish(&store->listing))
		fail(upkeep, "the server has too many monitors", GetCurrentTimestamp());
}

/* The store is live by now, or closed. */
static void
end_load(SurgeUpkeep *upkeep)
{
	SurgeStore *store = upkeep->store;
	TimestampTz started = upkeep->loader.started;
	TimestampTz now = GetCurrentTimestamp();

	/* A monitor that keeps being closed may be loading for half of the time, and no more. */
	surge_loader_end(&upkeep->loader);
	upkeep->next_load = now + (now - started);
	if (surge_upkeep_is_in(upkeep, SURGE_STORE_LIVE))
	{
		upkeep->loads_overtaken = 0;
		upkeep->reason[0] = store->listing.reason[0] = '\0';
		(void) surge_directory_publish(&store->listing);
	}
	else if (store->header->problem_code != 0)
		surge_upkeep_suffer(upkeep, store->header->problem_code, pstrdup(store->header->problem),
							started);
	else
	{
		upkeep->loads_overtaken++;
		clear_away(upkeep, started);
	}
}

static void
tend_tray(SurgeUpkeep *upkeep, TimestampTz now)
{
	if (now >= upkeep->tended_at &&
		!TimestampDifferenceExceeds(upkeep->tended_at, now, TEND_EVERY_MS))
		return;

	/* A new store counts from 0. */
	surge_tray_tend(upkeep->store,
					upkeep->batches_seen - Min(upkeep->batches_tended, upkeep->batches_seen));
	upkeep->batches_tended = upkeep->batches_seen;
	upkeep->tended_at = now;
}

/* Returns whether anything was going on. */
static bool
keep_current(SurgeUpkeep *upkeep, SurgeMonitor *monitor)
{
	SurgeStore *store = upkeep->store;
	TimestampTz now = GetCurrentTimestamp();
	bool active;

	upkeep->batches_seen = pg_atomic_read_u64(&store->header->batches);
	active = surge_live_catch_up(store);

	/* Look into a change of partitions now, so that a reader seldom has to. */
	if (surge_monitor_source(monitor)->fingerprint != pg_atomic_read_u64(&store->header->marks) &&
		surge_live_begin(store))
		surge_live_end(store);

	surge_posted_expire(store);
	tend_tray(upkeep, now);
	if (now < upkeep->trimmed_at ||
		TimestampDifferenceExceeds(upkeep->trimmed_at, now, TRIM_EVERY_MS))
	{
		if (surge_store_trim(store))
			upkeep->trimmed_at = now;
	}
	if (now > upkeep->next_load + LONGEST_RETRY)
		upkeep->failures = 0;
	return active;
}

/* Whether the monitor can be live at all.  Starts afresh if it, or its table, has changed. */
static bool
review(SurgeUpkeep *upkeep, SurgeMonitor *monitor)
{
	const SurgeSource *source = surge_monitor_source(monitor);
	const char *problem = source->problem != NULL ? source->problem : surge_root_obstacle();
	const SurgeExtractor *extractor =
		problem == NULL ? surge_monitor_try_extractor(monitor, &problem) : NULL;

	if (extractor == NULL)
	{
		upkeep->extractor_hash = 0;
		surge_upkeep_report(upkeep, problem);
		return false;
	}

	/* A store judges a change of its table for itself, but a failure may have been mended. */
	if (extractor->hash != upkeep->extractor_hash ||
		(source->fingerprint != upkeep->fingerprint && upkeep->store == NULL))
	{
		upkeep->reason[0] = '\0';
		upkeep->mismatch_at = 0;
		surge_upkeep_retry(upkeep);
		give_up(upkeep);
	}
	upkeep->extractor_hash = extractor->hash;
	upkeep->fingerprint = source->fingerprint;
	return true;
}

/* Returns whether that changed the table, which the next visit will then look at afresh. */
static bool
mend_triggers(SurgeMonitor *monitor)
{
	const SurgeSource *source = surge_monitor_source(monitor);

	if (source->narrow == NIL)
		return false;
	surge_feed_mend(monitor);
	return surge_monitor_find(monitor->definition.name) != monitor ||
		   surge_monitor_source(monitor) != source;
}

void
surge_upkeep_prepare(SurgeUpkeep *upkeep)
{
	if (upkeep->store != NULL)
		surge_store_apply_limit(upkeep->store);
	if (upkeep->loader.helper.process != NULL &&
		surge_loader_is_done(&upkeep->loader, upkeep->store))
		end_load(upkeep);
}

bool
surge_upkeep_keep_store(SurgeUpkeep *upkeep, SurgeMonitor *monitor, bool may_load, bool *loaded)
{
	bool active;

	if (mend_triggers(monitor))
		return true;
	active = surge_monitor_source(monitor)->narrow != NIL;
	if (!review(upkeep, monitor))
		return active;
	if (surge_upkeep_is_in(upkeep, SURGE_STORE_LIVE))
		active = keep_current(upkeep, monitor);
	if (upkeep->store != NULL)
		clear_away(upkeep, GetCurrentTimestamp());
	if (upkeep->store == NULL && may_load && GetCurrentTimestamp() >= upkeep->next_load)
		list_new_store(upkeep, monitor);
	if (surge_upkeep_is_in(upkeep, SURGE_STORE_LOADING) && may_load)
	{
		active = *loaded = true;
		surge_loader_run(&upkeep->loader, monitor, upkeep->store);
		if (upkeep->loader.helper.process == NULL && upkeep->loader.started != 0)
			end_load(upkeep);
	}
	return active || (!surge_upkeep_is_in(upkeep, SURGE_STORE_LIVE) && upkeep->reason[0] == '\0');
}

void
surge_upkeep_retry(SurgeUpkeep *upkeep)
{
	upkeep->failures = 0;
	upkeep->next_load = 0;
	upkeep->due = 0;
}

bool
surge_upkeep_has_alert(const SurgeUpkeep *upkeep)
{
	return upkeep->follower.alert.active || surge_follow_is_busy(&upkeep->follower);
}

bool
surge_upkeep_is_needed(SurgeUpkeep *upkeep)
{
	bool used =
		upkeep->store != NULL && pg_atomic_exchange_u32(&upkeep->store->header->used, false);

	return used || surge_upkeep_has_alert(upkeep) || upkeep->loader.helper.process != NULL;
}

/* A helper wakes the worker too, as it ends. */
bool
surge_upkeep_may_have_news(SurgeUpkeep *upkeep)
{
	return upkeep->scanner.helper.process != NULL ||
		   (upkeep->store != NULL &&
			(upkeep->loader.helper.process != NULL || upkeep->follower.alert.active ||
			 pg_atomic_read_u64(&upkeep->store->header->batches) != upkeep->batches_seen));
}

void
surge_upkeep_stop_helpers(SurgeUpkeep *upkeep)
{
	surge_loader_end(&upkeep->loader);
	surge_scanner_stop(&upkeep->scanner);
}

void
surge_upkeep_drop(SurgeUpkeep *upkeep)
{
	surge_scanner_stop(&upkeep->scanner);
	give_up(upkeep);
	surge_follow_forget(&upkeep->follower);
	surge_directory_withdraw(NameStr(upkeep->name));
}
