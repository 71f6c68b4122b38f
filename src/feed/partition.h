/*
 * partition.h
 *		Letting a new partition join its monitors with no reload.
 */
#ifndef SURGE_PARTITION_H
#define SURGE_PARTITION_H

#include "definition/monitor.h"

/* For the end of a CREATE TABLE or ALTER TABLE, which may have made or attached a partition. */
extern void surge_feed_note_partitions(const Node *statement);

/* For the worker: have the trigger fire always on the chunks where it does not.  Never waits. */
extern void surge_feed_mend(SurgeMonitor *monitor);

#endif /* SURGE_PARTITION_H */
