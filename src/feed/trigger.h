/*
 * trigger.h
 *		The row trigger that feeds a monitor.
 */
#ifndef SURGE_TRIGGER_H
#define SURGE_TRIGGER_H

#include "executor/tuptable.h"
#include "utils/relcache.h"
#include "utils/reltrigger.h"

/*
 * Do now what the trigger would do later for an inserted row, if that needs no catalog and runs
 * nobody's code.  False if the trigger has to fire after all.
 */
extern bool surge_feed_at_once(Relation table, const Trigger *trigger, TupleTableSlot *row);

#endif /* SURGE_TRIGGER_H */
