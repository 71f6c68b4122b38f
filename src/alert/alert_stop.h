/*
 * alert_stop.h
 *		Ending an alert, together with its open bursts.
 */
#ifndef SURGE_ALERT_STOP_H
#define SURGE_ALERT_STOP_H

/* Ends the open bursts too.  False if the monitor has no alert. */
extern bool surge_alert_stop(const char *monitor, bool event_clock);

/* The monitor is being dropped. */
extern void surge_alert_drop(const char *monitor);

#endif /* SURGE_ALERT_STOP_H */
