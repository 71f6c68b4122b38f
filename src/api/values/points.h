/*
 * points.h
 *		The type surge.points.
 */
#ifndef SURGE_POINTS_H
#define SURGE_POINTS_H

#include "nodes/pg_list.h"

#include "common/local.h"
#include "engine/points/points_format.h"

/* A surge.points value of these rows.  Refuses more than the type can hold. */
extern Datum surge_points_make(const SurgeRows *rows);

/* The rows that boxes in this unit can use.  The others join the value's own skipped counts. */
extern SurgeRows surge_points_rows(Datum value, SurgeUnit unit);

/* The same for one block, all of which must fit in "rows".  Returns the number of usable rows. */
extern size_t surge_points_usable(const SurgePointsBlock *block, SurgeUnit unit, SurgeRow *rows,
								  int64 skipped[SURGE_SKIP_KINDS]);

/* A value of some packed blocks, each in a bytea, followed by less than a block of loose rows. */
extern Datum surge_points_assemble(const SurgePointsHeader *header, const List *blocks,
								   const SurgeRow *rows, size_t nrows);

/* Detoast a value and stand before its first block.  Raises an error if it is damaged. */
extern SurgePointsReader surge_points_reader(Datum value);

#endif /* SURGE_POINTS_H */
