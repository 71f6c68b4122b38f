/*
 * ranking.h
 *		Which of many numbered items has the highest priority: the paper's heap, as a tournament.
 *
 * Level 0 has each item's priority, and each level above has the highest of eight below.  Items
 * never move, and most changes end at the first level.  Priorities are not negative; an unused item
 * has 0. There is room for at least two items.
 */
#ifndef SURGE_RANKING_H
#define SURGE_RANKING_H

#include <stddef.h>
#include <stdint.h>

#define SURGE_RANKING_FAN 8
#define SURGE_RANKING_LEVELS 12

/* One process's view of priorities that lie in a block of someone else's. */
typedef struct SurgeRanking
{
	int top; /* the level with one priority */
	double *levels[SURGE_RANKING_LEVELS];
} SurgeRanking;

/* The bytes that this many items take.  They start as zeroes. */
extern size_t surge_ranking_size(size_t capacity);
extern void surge_ranking_place(SurgeRanking *ranking, void *space, size_t capacity);

/* Give an item a priority no higher than the one that it has. */
extern void surge_ranking_lower(SurgeRanking *ranking, uint32_t item, double priority);

/* An item with the highest priority. */
extern uint32_t surge_ranking_first(const SurgeRanking *ranking);

static inline double
surge_ranking_priority(const SurgeRanking *ranking, uint32_t item)
{
	return ranking->levels[0][item];
}

static inline double
surge_ranking_highest(const SurgeRanking *ranking)
{
	return ranking->levels[ranking->top][0];
}

/* Make a priority at least this high.  Whether the lowest levels change cannot be predicted. */
static inline void
surge_ranking_raise(SurgeRanking *ranking, uint32_t item, double priority)
{
	double *own = &ranking->levels[0][item];
	double *group = &ranking->levels[1][item /= SURGE_RANKING_FAN];

	*own = *own > priority ? *own : priority;
	*group = *group > priority ? *group : priority;
	for (int level = 2; level <= ranking->top; level++)
	{
		item /= SURGE_RANKING_FAN;
		if (ranking->levels[level][item] >= priority)
			break;
		ranking->levels[level][item] = priority;
	}
}

static inline void
surge_ranking_set(SurgeRanking *ranking, uint32_t item, double priority)
{
	if (priority < surge_ranking_priority(ranking, item))
		surge_ranking_lower(ranking, item, priority);
	else
		surge_ranking_raise(ranking, item, priority);
}

#endif /* SURGE_RANKING_H */
