/*
 * row_source.h
 *		Rows that come a batch at a time, so that they need never be in memory all at once.
 */
#ifndef SURGE_ROW_SOURCE_H
#define SURGE_ROW_SOURCE_H

#include <stddef.h>

#include "engine/model/row.h"

typedef struct SurgeRowSource
{
	void *state;
	size_t most; /* there are no more rows than this */

	/* Go to the first batch.  Every pass must give the same rows in the same order. */
	void (*start)(void *state);

	/* The size of the next batch, which is good until the next call, or 0 after the last. */
	size_t (*read)(void *state, const SurgeRow **rows);
} SurgeRowSource;

#endif /* SURGE_ROW_SOURCE_H */
