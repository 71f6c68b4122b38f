/*
 * visit.h
 *		One visit to a monitor: a transaction for its store or its shards, and one for its alert.
 */
#ifndef SURGE_VISIT_H
#define SURGE_VISIT_H

#include "worker/upkeep.h"

/*
 * Do what the monitor and its alert need, each in a transaction of its own, and set upkeep->due.
 * Raises no error.  Returns whether it spent time on a load, or on as much work, which it does only
 * if it may.  "shared" says that the alert of another monitor waits meanwhile.
 */
extern bool surge_visit(SurgeUpkeep *upkeep, bool may_load, bool shared);

/* For a scanner: see to the monitor's shards and its alert, once.  Returns whether it has one. */
extern bool surge_visit_once(const char *monitor, const SurgeOrder *order);

#endif /* SURGE_VISIT_H */
