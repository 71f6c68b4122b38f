/*
 * ranking.c
 *		The layout of a tournament, and the walks that must look at whole groups of keys.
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
	size_t keys = 1;

	for (size_t count = capacity; count > 1; count = groups_of(count))
		keys += groups_of(count) * SURGE_RANKING_FAN;
	return keys * sizeof(double);
}

void
surge_ranking_place(SurgeRanking *ranking, void *space, size_t capacity)
{
	double *keys = space;

	ranking->top = 0;
	for (size_t count = capacity; count > 1; count = groups_of(count))
	{
		ranking->levels[ranking->top++] = keys;
		keys += groups_of(count) * SURGE_RANKING_FAN;
	}
	ranking->levels[ranking->top] = keys;
}

/* One key at a time: a wider load would wait for the key that has just been stored. */
static inline double
highest_of_group(const double *keys)
{
	return surge_higher(
		surge_higher(surge_higher(keys[0], keys[1]), surge_higher(keys[2], keys[3])),
		surge_higher(surge_higher(keys[4], keys[5]), surge_higher(keys[6], keys[7])));
}

void
surge_ranking_lower(SurgeRanking *ranking, uint32_t item, double key)
{
	double old = ranking->levels[0][item];

	ranking->levels[0][item] = key;
	for (int level = 1; level <= ranking->top && key < old; level++)
	{
		item /= SURGE_RANKING_FAN;
		if (ranking->levels[level][item] > old)
			break;
		key = highest_of_group(ranking->levels[level - 1] + (size_t) item * SURGE_RANKING_FAN);
		ranking->levels[level][item] = key;
	}
}

uint32_t
surge_ranking_first(const SurgeRanking *ranking)
{
	double highest = surge_ranking_highest(ranking);
	uint32_t item = 0;

	for (int level = ranking->top - 1; level >= 0; level--)
	{
		const SurgePair *keys =
			(const SurgePair *) (ranking->levels[level] + (size_t) item * SURGE_RANKING_FAN);
		unsigned bits =
			surge_pair_reaching(keys[0], highest) | surge_pair_reaching(keys[1], highest) << 2 |
			surge_pair_reaching(keys[2], highest) << 4 | surge_pair_reaching(keys[3], highest) << 6;

		item = item * SURGE_RANKING_FAN + __builtin_ctz(bits);
	}
	return item;
}
