/*
 * apply.h
 *		Changing a store's engine during a turn.  A result of false means that the store is closed.
 */
#ifndef SURGE_APPLY_H
#define SURGE_APPLY_H

#include "common/local.h"
#include "store/store.h"

extern bool surge_apply_rows(SurgeStore *store, const SurgeRows *rows);

/* Apply the batches that have committed, and move the clock. */
extern bool surge_apply_commits(SurgeStore *store);

/* Close the store, with the reason, unless a call of its engine succeeded. */
extern bool surge_apply_succeeded(SurgeStore *store, SurgeStatus status);

/* Call only where the engine is whole. */
extern void surge_apply_allow_interrupt(SurgeStore *store);

#endif /* SURGE_APPLY_H */
