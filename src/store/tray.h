/*
 * tray.h
 *		Places for small batches, side by side, while a store gets many of them.
 *
 * The heap would put each in another of its gaps, and a session pays a page fault for every page
 * that it is the first to touch.  That costs a single-row INSERT more than all the rest of surge.
 */
#ifndef SURGE_TRAY_H
#define SURGE_TRAY_H

#include "store/store.h"

#define SURGE_TRAY_PLACE 256

/* A block of SURGE_TRAY_PLACE bytes, or 0.  The caller holds inbox_lock. */
extern SurgeHandle surge_tray_take(const SurgeStore *store);

/* False if the block is not the tray's. */
extern bool surge_tray_give_back(const SurgeStore *store, SurgeHandle block);

/* For the worker, now and then: make or free the tray, by the batches that have come since. */
extern void surge_tray_tend(SurgeStore *store, uint64 batches);

#endif /* SURGE_TRAY_H */
