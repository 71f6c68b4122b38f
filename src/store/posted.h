/*
 * posted.h
 *		The last answer of a monitor that has no keys, for readers who need no turn with its engine.
 */
#ifndef SURGE_POSTED_H
#define SURGE_POSTED_H

#include "common/local.h"
#include "store/store.h"

/* In a turn: leave the engine's top k.  "most" is the largest k that this store is ever given. */
extern void surge_posted_write(SurgeStore *store, const SurgeAnswer *answer, int k, int most);

/* False unless the top k is posted, and holds for a table with this fingerprint now. */
extern bool surge_posted_read(SurgeStore *store, uint64 fingerprint, int k, SurgeAnswer *answer);

#endif /* SURGE_POSTED_H */
