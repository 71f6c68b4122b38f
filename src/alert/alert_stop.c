/*
 * alert_stop.c
 *		Ending an alert, together with its open bursts.
 */
#include "postgres.h"

#include "alert/alert_stop.h"
#include "alert/burst_history.h"

bool
surge_alert_stop(const char *monitor, bool event_clock)
{
	if (!surge_alert_deactivate(monitor))
		return false;
	surge_history_end_all(monitor, event_clock);
	return true;
}

void
surge_alert_drop(const char *monitor)
{
	/* Listeners hear an end for every start, even though the row will be gone. */
	(void) surge_alert_stop(monitor, false);
	surge_alert_delete(monitor);
	surge_history_trim(monitor, DT_NOEND);
}
