/*
 * oracle.h
 *		Judges answers by brute force, straight from the definition.  It calls nothing in src/.
 */
#ifndef ORACLE_H
#define ORACLE_H

#include <stddef.h>

#include "engine/model/spec.h"

/* The tests' places and weights are exact decimals, counted in billionths. */
#define BILLION INT64_C(1000000000)

/* A row, and the decimals that it was written from.  On Earth, -180 <= x < 180. */
typedef struct Fact
{
	SurgeRow row;
	int64_t x;
	int64_t y;
	int64_t weight;
} Fact;

/* The height of a box, and the width of one whose south edge is at "south", in billionths. */
extern int64_t oracle_height(const SurgeSize *size);
extern int64_t oracle_width(const SurgeSize *size, int64_t south);

extern bool oracle_in_area(const SurgeSpec *spec, const SurgeRow *row);

/* What a user's SQL says: whether the box holds the row, in float8. */
extern bool oracle_holds(const SurgeRegion *region, SurgeUnit unit, const SurgeRow *row);

/* The best score of any box, whatever the spec's method. */
extern double oracle_best(const SurgeSpec *spec, const Fact *facts, size_t nfacts, int64_t at);

/*
 * Fail the test unless this is a right answer.  Ties leave a choice, so each region must be a best
 * one given those returned before it.  Between sizes there is none: the smaller must win.
 */
extern void oracle_judge(const SurgeSpec *spec, const Fact *facts, size_t nfacts, int64_t at, int k,
						 const SurgeRegion *regions, int found);

#endif /* ORACLE_H */
