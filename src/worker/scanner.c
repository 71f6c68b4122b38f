/*
 * scanner.c
 *		Having another process follow an alert whose answers are slow to come by.
 *
 * With no live store an answer takes a query, and no other alert can commit in the middle of it.
 * The worker tries that itself, and if it lasts, leaves the alert to scanners.  Each takes one
 * answer, writes what follows from it, and exits, so the history is all that they have in common.
 * Only one process follows an alert at a time: the worker goes on once its scanner has stopped.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "worker/scanner.h"

/* The pause after a scanner: this many times as long as it ran. */
#define TABLE_COST_FACTOR 20
#define SHARDS_COST_FACTOR 4

#define REPORT_EVERY USECS_PER_MINUTE

/* As restoring_since, this is too long ago for a restore to be going on. */
#define LONG_AGO 1

void
surge_scanner_take_over(SurgeScanner *scanner, SurgeFollower *follower)
{
	scanner->in_charge = true;
	scanner->next_scan = 0;
	scanner->notes.restoring_since = follower->restored ? LONG_AGO : follower->restoring_since;
	surge_follow_forget(follower);
}

static void
hand_back(SurgeScanner *scanner, SurgeFollower *follower)
{
	scanner->in_charge = false;
	follower->continues = true;
	follower->restoring_since = scanner->notes.restoring_since;
}

SurgeOrder
surge_scanner_order(SurgeScanNotes *notes, const char *monitor)
{
	TimestampTz now = GetCurrentTimestamp();
	SurgeOrder order = {.may_report = now >= notes->next_report};

	if (order.may_report)
		notes->next_report = now + REPORT_EVERY;
	if (notes->restoring_since == 0)
		notes->restoring_since = now;
	order.restoring_since = notes->restoring_since;
	namestrcpy(&order.monitor, monitor);
	return order;
}

bool
surge_scanner_run(SurgeScanner *scanner, SurgeFollower *follower, const char *monitor,
				  bool has_shards, bool wanted)
{
	TimestampTz now = GetCurrentTimestamp();
	SurgeRefusal refusal = SURGE_NOT_REFUSED;

	if (scanner->helper.process != NULL)
	{
		if (!wanted)
			TerminateBackgroundWorker(scanner->helper.process);
		if (!surge_helper_has_stopped(&scanner->helper))
			return true;
		surge_helper_end(&scanner->helper);
		scanner->next_scan =
			now + (now - scanner->started) * (has_shards ? SHARDS_COST_FACTOR : TABLE_COST_FACTOR);
		wanted &= TimestampDifferenceExceeds(scanner->started, now, SURGE_SLOW_SCAN_MS);
	}

	/* The second condition is for a clock that has been set back. */
	if (wanted && (now >= scanner->next_scan || now < scanner->started))
	{
		SurgeOrder order = surge_scanner_order(&scanner->notes, monitor);

		scanner->started = now;
		refusal = surge_helper_start(&scanner->helper, SURGE_SCANNER, MyDatabaseId, &order);
	}

	/* Other scanners will end, but the server may never have a slot. */
	if (!wanted || refusal == SURGE_REFUSED_BY_SERVER)
		hand_back(scanner, follower);
	return refusal != SURGE_REFUSED_BY_SERVER;
}

void
surge_scanner_stop(SurgeScanner *scanner)
{
	if (scanner->helper.process == NULL)
		return;
	TerminateBackgroundWorker(scanner->helper.process);
	(void) WaitForBackgroundWorkerShutdown(scanner->helper.process);
	surge_helper_end(&scanner->helper);
}
