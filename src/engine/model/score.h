/*
 * score.h
 *		What a box is worth.  No other file has the formula.
 *
 * With c the current weight and p the scaled past weight, the score is the larger of
 *		burst = c - alpha * p   and   steady = (1 - alpha) * c.
 * Each is a plain sum over a box's rows, so the searches carry both at once, as a pair.
 */
#ifndef SURGE_SCORE_H
#define SURGE_SCORE_H

#include "engine/model/lattice.h"
#include "engine/model/pair.h"
#include "engine/model/spec.h"

/* The score of a box that holds these plain sums of weights. */
extern double surge_score(const SurgeSpec *spec, double current, double past);

/* Whether any region that ranks after one with this score can reach "threshold". */
extern bool surge_score_may_follow(const SurgeSpec *spec, double score, double threshold);

/* What one step of weight adds to the two sums. */
typedef struct SurgeRates
{
	SurgePair current;
	SurgePair past;
} SurgeRates;

extern SurgeRates surge_rates_make(const SurgeSpec *spec);

/*
 * A score is the larger of two linear functions of the current and past weights, c and p.  Times a
 * power of two, that is its scaled score: max(rise * c - fall * p, level * c), exact in integers,
 * so that the order of the rows cannot change it.
 */
typedef struct SurgeScoring
{
	int64_t rise;
	int64_t fall;
	int64_t level;
} SurgeScoring;

/* The largest multipliers with which no sum of rows that weigh this much overflows. */
extern SurgeScoring surge_scoring_make(const SurgeSpec *spec, SurgeSum current, SurgeSum past);

#endif /* SURGE_SCORE_H */
