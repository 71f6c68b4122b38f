/*
 * guc.c
 *		The server settings that surge adds.
 */
#include "postgres.h"

#include <limits.h>

#include "utils/guc.h"

#include "common/guc.h"

int surge_max_memory = 1024 * 1024;
int surge_max_transaction_rows = 1000000;
int surge_max_workers = -1;
int surge_worker_idle_timeout = 60 * 1000;

void
surge_guc_init(void)
{
	DefineCustomIntVariable("surge.max_memory", "Sets the shared memory that one monitor may use.",
							"A monitor that needs more is answered from its table.",
							&surge_max_memory, surge_max_memory, 64, MAX_KILOBYTES, PGC_SIGHUP,
							GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"surge.max_transaction_rows", "Sets how many rows one transaction may pass to monitors.",
		"After a larger transaction, the monitors that it wrote to reload from their tables.",
		&surge_max_transaction_rows, surge_max_transaction_rows, 1, 16000000, PGC_SUSET, 0, NULL,
		NULL, NULL);
	DefineCustomIntVariable(
		"surge.max_workers", "Sets how many databases may have a worker at once.",
		"-1 means half of max_worker_processes.", &surge_max_workers, surge_max_workers, -1,
		SURGE_MAX_WORKERS, PGC_SIGHUP, 0, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"surge.worker_idle_timeout",
		"Sets how long a worker with no alert stays after its monitors were last used.",
		"0 keeps it for as long as there are monitors.", &surge_worker_idle_timeout,
		surge_worker_idle_timeout, 0, INT_MAX, PGC_SIGHUP, GUC_UNIT_MS, NULL, NULL, NULL);
	MarkGUCPrefixReserved("surge");
}
