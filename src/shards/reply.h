/*
 * reply.h
 *		What a shard tells its coordinator of some monitors' rows.
 *
 * The caller has checked the user's right to read each monitor, and has locked its table.
 */
#ifndef SURGE_REPLY_H
#define SURGE_REPLY_H

#include "definition/monitor.h"

/* One reply for all their rows. */
extern char *surge_reply_to(const List *monitors, const char *request);

/* The latest of their clocks, or SURGE_NO_TIME. */
extern int64 surge_reply_clock(const List *monitors);

/* A monitor that is in no catalog.  With version 0 it is always read from its table. */
extern SurgeMonitor *surge_reply_unlisted(const SurgeDefinition *definition);
extern const Interval *surge_reply_interval(int64 microseconds);

#endif /* SURGE_REPLY_H */
