/*
 * tally.h
 *		A shard's side of the exchange: add up its rows by the cells of a request.
 *
 * A shard keeps nothing from one request to the next, so each may come over another connection.
 */
#ifndef SURGE_TALLY_H
#define SURGE_TALLY_H

#include "engine/exchange/message.h"
#include "engine/model/grid_cells.h"

/* Once begun it must not be moved.  Callers read only the request and the reply. */
typedef struct SurgeTally
{
	SurgeRequest request;
	SurgeMessage reply;

	SurgeJob job;
	SurgeIndex sums;
	bool by_point; /* they are still few */
	uint64_t digest;

	/* For the grid methods. */
	int nsizes;
	SurgeSpace spaces[SURGE_MAX_SIZES];
	SurgeBox recent[SURGE_MAX_SIZES][SURGE_MAX_GRIDS];
} SurgeTally;

/* False if the bytes are no request.  Either way, surge_tally_release() must follow. */
extern bool surge_tally_begin(SurgeTally *tally, const SurgeHost *host, const uint8_t *bytes,
							  size_t size);

/* Rows may lie outside the windows or the area. */
extern void surge_tally_entries(SurgeTally *tally, const SurgeEntry *entries, size_t count);
extern void surge_tally_rows(SurgeTally *tally, const SurgeRow *rows, size_t count);

/* Write the reply, or return the first thing that went wrong. */
extern SurgeStatus surge_tally_finish(SurgeTally *tally);
extern void surge_tally_release(SurgeTally *tally);

#endif /* SURGE_TALLY_H */
