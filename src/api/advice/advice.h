/*
 * advice.h
 *		The notices of surge.watch about a monitor whose answers would puzzle.
 */
#ifndef SURGE_ADVICE_H
#define SURGE_ADVICE_H

#include "definition/catalog.h"

/* Takes a bounded time, and raises no error but a cancel or the like. */
extern void surge_advise(const SurgeDefinition *definition);

#endif /* SURGE_ADVICE_H */
