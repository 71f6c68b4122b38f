/*
 * method.h
 *		What the driver asks of anything that it times: surge's own methods and the baselines.
 */
#ifndef BENCH_METHOD_H
#define BENCH_METHOD_H

#include <stddef.h>

#include "engine/model/spec.h"

/* The stream and the question.  The two windows are adjacent. */
typedef struct Problem
{
	const SurgeRow *rows; /* in order of time */
	size_t nrows;
	SurgeSize size;
	int64_t window;
	int64_t past_window; /* the baselines know only the paper's, which is the same length */
	double alpha;
	double tolerance;
	int k;
} Problem;

typedef struct Counters
{
	uint64_t searches; /* answers that had to sweep */
	uint64_t swept;	   /* the sizes of all sweeps, added up */
	size_t peak_bytes; /* of lasting state; 0 where it is not counted */
} Counters;

/* Only methods with the same one can check each other. */
typedef enum Question
{
	BURST,
	SURPRISE,
	SURPRISE_OF_FOUR_SIZES /* from half the problem's size to four times it */
} Question;

typedef struct Method
{
	const char *name;
	const char *summary;
	int variant; /* tells apart the methods that share their functions */
	Question question;
	bool any_past;	  /* takes a past window of any length */
	bool approximate; /* may score below the optimum */
	bool top_one;	  /* has no top-k form */

	void *(*create)(const Problem *problem, int variant);
	void (*destroy)(void *state);

	/* Move the clock to "now", then take the next "count" rows of the stream. */
	void (*feed)(void *state, int64_t now, size_t count);

	/* Set the scores of the top k and return their number.  "boxes" may be NULL. */
	int (*answer)(void *state, double *scores, SurgeRegion *boxes);

	Counters (*counters)(void *state);
} Method;

extern const Method exact_method, grid_method, multigrid_method, solve_method;
extern const Method surprise_method, sizes_method, surprise_solve_method, sizes_solve_method;
extern const Method base_method, bccs_method, ccs_method, ag2_method, kccs_method, naive_method;

/* A row this old has left both windows. */
static inline int64_t
reach_of(const Problem *problem)
{
	return problem->window + problem->past_window;
}

/* The first of the rows from "first" up to "end" that is newer than "ts". */
static inline size_t
first_row_after(const Problem *problem, size_t first, size_t end, int64_t ts)
{
	while (first < end && problem->rows[first].ts <= ts)
		first++;
	return first;
}

#endif /* BENCH_METHOD_H */
