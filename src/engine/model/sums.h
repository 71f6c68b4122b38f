/*
 * sums.h
 *		Exact sums of rows, and what a row's transition does to them.
 */
#ifndef SURGE_SUMS_H
#define SURGE_SUMS_H

#include "engine/model/score.h"
#include "engine/model/space.h"

/*
 * A number of 128 bits, with a sum of weights in the lower 96 and a count of rows in the upper 32,
 * so that one addition keeps both.  The most rows, all of the largest weight, fit.
 */
typedef struct SurgePackedSum
{
	uint64_t low;
	uint64_t high;
} SurgePackedSum;

/* A cell that spans the Earth counts a row twice. */
#define SURGE_MAX_ROWS INT32_MAX

typedef struct SurgeSums
{
	SurgePackedSum current;
	SurgePackedSum past;
} SurgeSums;

/* For each window: 1 when rows enter it, -1 when they leave it, or else 0. */
typedef struct SurgeTransition
{
	int current;
	int past;
} SurgeTransition;

/*
 * Call an inline function whose last argument is a transition.  An event is so little work that it
 * pays to have code for each of the paper's three kinds.
 */
#define SURGE_FOR_TRANSITION(t, function, ...)                                                     \
	((t).current == 1					  ? function(__VA_ARGS__, (SurgeTransition){1, 0})         \
	 : (t).current == -1 && (t).past == 1 ? function(__VA_ARGS__, (SurgeTransition){-1, 1})        \
	 : (t).current == 0 && (t).past == -1 ? function(__VA_ARGS__, (SurgeTransition){0, -1})        \
										  : function(__VA_ARGS__, t))

/* Whether a score can rise by it. */
static inline bool
surge_transition_gains(SurgeTransition transition)
{
	return transition.current > 0 || transition.past < 0;
}

static inline SurgePackedSum
surge_packed_of_row(int64_t weight, int64_t sign)
{
	return (SurgePackedSum){weight * sign, sign * (INT64_C(1) << 32) - (weight * sign < 0)};
}

static inline void
surge_packed_add(SurgePackedSum *sum, SurgePackedSum change)
{
	sum->high += change.high + __builtin_add_overflow(sum->low, change.low, &sum->low);
}

static inline SurgePackedSum
surge_packed_negate(SurgePackedSum sum)
{
	return (SurgePackedSum){-sum.low, -sum.high - (sum.low != 0)};
}

/* The weight in a sum that is not negative, in steps. */
static inline SurgeSum
surge_packed_weight(SurgePackedSum sum)
{
	return (SurgeSum) (uint32_t) sum.high << 64 | sum.low;
}

static inline SurgeSums
surge_sums_of_row(int64_t weight, SurgeTransition transition)
{
	return (SurgeSums){surge_packed_of_row(weight, transition.current),
					   surge_packed_of_row(weight, transition.past)};
}

static inline void
surge_sums_add(SurgeSums *sums, const SurgeSums *change)
{
	surge_packed_add(&sums->current, change->current);
	surge_packed_add(&sums->past, change->past);
}

static inline bool
surge_sums_empty(const SurgeSums *sums)
{
	return (sums->current.low | sums->current.high | sums->past.low | sums->past.high) == 0;
}

/* Whether one of the weights is too much for 63 bits. */
static inline bool
surge_sums_heavy(const SurgeSums *sums)
{
	return ((uint32_t) (sums->current.high | sums->past.high) |
			(sums->current.low | sums->past.low) >> 63) != 0;
}

static inline SurgePair
surge_sums_at_rates(const SurgeSums *sums, SurgePair current, SurgePair past)
{
	if (__builtin_expect(!surge_sums_heavy(sums), true))
		return current * (double) (int64_t) sums->current.low +
			   past * (double) (int64_t) sums->past.low;
	return current * ((uint32_t) sums->current.high * 0x1p64 + (double) sums->current.low) +
		   past * ((uint32_t) sums->past.high * 0x1p64 + (double) sums->past.low);
}

static inline SurgePair
surge_sums_value(const SurgeSums *sums, const SurgeScorer *scorer)
{
	return surge_sums_at_rates(sums, scorer->current, scorer->past);
}

/* What an event adds to the scorer's two sums, for each step of its row's weight. */
static inline SurgePair
surge_transition_rate(SurgeTransition transition, const SurgeScorer *scorer)
{
	return scorer->current * (double) transition.current + scorer->past * (double) transition.past;
}

/* In the scorer's units, for comparing.  The score that users see comes from the totals. */
static inline double
surge_sums_score(const SurgeSums *sums, const SurgeScorer *scorer)
{
	return surge_scorer_score(scorer, surge_sums_value(sums, scorer));
}

static inline SurgeTotals
surge_sums_totals(const SurgeSums *sums)
{
	return (SurgeTotals){surge_packed_weight(sums->current), surge_packed_weight(sums->past),
						 (int64_t) (sums->current.high >> 32), (int64_t) (sums->past.high >> 32)};
}

#endif /* SURGE_SUMS_H */
