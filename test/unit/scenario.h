/*
 * scenario.h
 *		Random questions, and rows chosen to be awkward for them.
 */
#ifndef SCENARIO_H
#define SCENARIO_H

#include "oracle.h"

#define MAX_TEST_K 10
#define MAX_PILES 4

typedef enum Weights
{
	WEIGHTS_ONE,
	WEIGHTS_FEW,
	WEIGHTS_MANY,
	WEIGHTS_DECIMAL,
	WEIGHTS_EXTREME,
	WEIGHTS_KINDS
} Weights;

/* Rows lie on a mesh, so that they share coordinates, and lie exactly one box apart. */
typedef struct Scenario
{
	SurgeSpec spec;
	int64_t centre[2];
	int64_t tick[2];
	int64_t reach[2]; /* in ticks, either side of the centre */
	Weights weights;
	Fact piles[MAX_PILES];
	int npiles;
} Scenario;

/* Rows spread over up to "boxes" boxes each way.  Windows are some hundreds of microseconds. */
extern Scenario scenario_make(SurgeMethod method, int boxes);

/* The same for the surprise score, at some tolerance, and often with a range of sizes. */
extern Scenario scenario_make_surprise(SurgeMethod method, int boxes);

/* Always with several sizes, for the exact method, and such that there are many regions. */
extern Scenario scenario_make_sizes(int boxes);

extern Fact scenario_row(const Scenario *scenario, int64_t ts);

/* Rows for time 0: most are in the windows, some are too old and some too new. */
extern Fact *scenario_rows(const Scenario *scenario, size_t count);

/* A row at these decimals, given in billionths. */
extern Fact make_fact(int64_t ts, int64_t x, int64_t y, int64_t weight);

/* Adjacent windows of 100 microseconds. */
extern SurgeSpec make_spec(SurgeSize size, double alpha, SurgeMethod method);

/* The rows alone, as the engine takes them.  The caller frees them. */
extern SurgeRow *rows_of(const Fact *facts, size_t count);

/* surge_solve(), which must succeed and leak nothing.  Returns the number of regions. */
extern int solve_facts(const SurgeSpec *spec, const Fact *facts, size_t count, int64_t at, int k,
					   SurgeRegion *regions);

extern bool same_regions(const SurgeRegion *a, const SurgeRegion *b, int count);

#endif /* SCENARIO_H */
