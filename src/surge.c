/*
 * surge.c
 *		The library's entry point.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "storage/proc.h"

#include "common/guc.h"
#include "definition/monitor.h"
#include "feed/buffer.h"
#include "store/root.h"
#include "worker/resume.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void
_PG_init(void); /* NOLINT: the server fixes this name, and 15 does not declare it */

void
_PG_init(void)
{
	surge_guc_init();
	surge_monitor_init();
	surge_buffer_init();
	if (process_shared_preload_libraries_in_progress)
		surge_resume_register();
	else if (MyProc != NULL)
		(void) surge_root_attach(); /* now, so that the library loaded last is known to be so */
}
