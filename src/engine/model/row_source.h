/*
 * row_source.h
 *		Rows that come a batch at a time, so that they need never be in memory all at once.
 */
#ifndef SURGE_ROW_SOURCE_H
#define SURGE_ROW_SOURCE_H

#include "engine/model/space.h"
#include "engine/model/work.h"

#define SURGE_BATCH_ROWS 1024

/* Usable rows on the lattice, column by column. */
typedef struct SurgeBatch
{
	bool weighed; /* set by the reader; if false, the weights may be left out */
	size_t count;
	int64_t ts[SURGE_BATCH_ROWS];
	int64_t x[SURGE_BATCH_ROWS];
	int64_t y[SURGE_BATCH_ROWS];
	int64_t weight[SURGE_BATCH_ROWS];
} SurgeBatch;

typedef struct SurgeRowSource
{
	void *state;
	size_t most; /* there are no more rows than this */

	/* Go to the first batch.  Every pass must give the same rows in the same order. */
	void (*start)(void *state);

	/* Fill in the next batch, which may be empty.  False after the last. */
	bool (*read)(void *state, SurgeBatch *batch);
} SurgeRowSource;

static inline SurgeSpot
surge_batch_spot(const SurgeBatch *batch, size_t i)
{
	return (SurgeSpot){batch->x[i], batch->y[i], batch->weight[i]};
}

/* Where the top bit of the result is set, some value lies outside [least, most]. */
static SURGE_INLINE uint64_t
surge_column_marks(const int64_t *column, size_t count, int64_t least, int64_t most)
{
	uint64_t marks = 0;

	for (size_t i = 0; i < count; i++)
		marks |=
			((uint64_t) column[i] - (uint64_t) least) | ((uint64_t) most - (uint64_t) column[i]);
	return marks;
}

/* At -O2, GCC uses vector instructions only for a loop whose length it knows. */
static inline bool
surge_column_within(const int64_t *column, size_t count, int64_t least, int64_t most)
{
	return (count == SURGE_BATCH_ROWS ? surge_column_marks(column, SURGE_BATCH_ROWS, least, most)
									  : surge_column_marks(column, count, least, most)) >>
			   63 ==
		   0;
}

/* Make a batch of the rows with after < ts <= until, of no more than would fill one. */
static inline void
surge_batch_fill(SurgeBatch *batch, const SurgeSpace *space, const SurgeRow *rows, size_t nrows,
				 int64_t after, int64_t until)
{
	const SurgeSpace own = *space; /* which no store can change */
	bool weighed = batch->weighed;
	double x = NAN;
	double y = NAN;
	SurgeSpot spot = {0, 0, 0};
	size_t count = 0;

	for (const SurgeRow *row = rows; row < rows + nrows; row++)
	{
		__builtin_prefetch(row + 64);
		if (row->ts <= after || row->ts > until)
			continue;

		/* A run of rows on one point is snapped once. */
		if (row->x != x || row->y != y)
		{
			spot = surge_space_snap(&own, row);
			x = row->x;
			y = row->y;
		}
		batch->ts[count] = row->ts;
		batch->x[count] = spot.x;
		batch->y[count] = spot.y;
		if (weighed)
			batch->weight[count] = surge_lattice_round(row->weight);
		count++;
	}
	batch->count = count;
}

#endif /* SURGE_ROW_SOURCE_H */
