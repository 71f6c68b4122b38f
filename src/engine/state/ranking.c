/*
 * ranking.c
 *		The layout of a tournament, and the walks that must look at whole groups of priorities.
 */
#include "engine/state/ranking.h"

#include "engine/model/lattice.h"
#include "engine/model/pair.h"

static size_t
groups_of(size_t count)
{
	return (count + SURGE_RANKING_FAN - 1) / SURGE_RANKING_FAN;
}

size_t
surge_ranking_size(size_t capacity)
{
	size_t priorities = 1;

	for (size_t count = capacity; count > 1; count = groups_of(count))
		priorities += groups_of(count) * SURGE_RANKING_FAN;
	return priorities * sizeof(double);
}

void
surge_ranking_place(SurgeRanking *ranking, void *space, size_t capacity)
{
	double *priorities = space;

	ranking->top = 0;
	for (size_t count = capacity; count > 1; count = groups_of(count))
	{
		ranking->levels[ranking->top++] = priorities;
		priorities += groups_of(count) * SURGE_RANKING_FAN;
	}
	ranking->levels[ranking->top] = priorities;
}

/* One priority at a time: a wider load would wait for the priority that has just been stored. */
static inline double
highest_of_group(const double *priorities)
{
	return surge_higher(surge_higher(surge_higher(priorities[0], priorities[1]),
									 surge_higher(priorities[2], priorities[3])),
						surge_higher(surge_higher(priorities[4], priorities[5]),
									 surge_higher(priorities[6], priorities[7])));
}

void
surge_ranking_lower(SurgeRanking *ranking, uint32_t item, double priority)
{
	double old = ranking->levels[0][item];

	ranking->levels[0][item] = priority;
	for (int level = 1; level <= ranking->top && priority < old; level++)
	{
		item /= SURGE_RANKING_FAN;
		if (ranking->levels[level][item] > old)
			break;
		priority = highest_of_group(ranking->levels[level - 1] + (size_t) item * SURGE_RANKING_FAN);
		ranking->levels[level][item] = priority;
	}
}

uint32_t
surge_ranking_first(const SurgeRanking *ranking)
{
	double highest = surge_ranking_highest(ranking);
	uint32_t item = 0;

	for (int level = ranking->top - 1; level >= 0; level--)
	{
		const SurgePair *priorities =
			(const SurgePair *) (ranking->levels[level] + (size_t) item * SURGE_RANKING_FAN);
		unsigned bits = surge_pair_reaching(priorities[0], highest) |
						surge_pair_reaching(priorities[1], highest) << 2 |
						surge_pair_reaching(priorities[2], highest) << 4 |
						surge_pair_reaching(priorities[3], highest) << 6;

		item = item * SURGE_RANKING_FAN + __builtin_ctz(bits);
	}
	return item;
}
