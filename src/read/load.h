/*
 * load.h
 *		Filling a new store from the table, while others go on writing to it.
 */
#ifndef SURGE_LOAD_H
#define SURGE_LOAD_H

#include "definition/monitor.h"
#include "store/store.h"

/* The store has just been listed.  It ends up live, or closed with the cause as its state. */
extern void surge_load(SurgeMonitor *monitor, SurgeStore *store, void (*poll)(void));

#endif /* SURGE_LOAD_H */
