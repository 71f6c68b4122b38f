/*
 * hits.c
 *		Which of an answer's regions meet an alert's thresholds.
 */
#include "postgres.h"

#include "alert/hits.h"
#include "engine/model/score.h"

/* A bound and a score are rounded differently. */
#define MARGIN 1.001

SurgeBurstRules
surge_rules_make(SurgeMonitor *monitor, const SurgeAlert *alert)
{
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);

	return (SurgeBurstRules){.alert = alert,
							 .spec = &extractor->spec,
							 .key_type = extractor->labelling.key,
							 .k = monitor->definition.k,
							 .srid = extractor->srid,
							 .event_clock = monitor->definition.event_clock};
}

/* The ratio is multiplied out, so that a box with no past weight meets any. */
static bool
qualifies(const SurgeBurstRules *rules, const SurgeRegion *region)
{
	const SurgeAlert *alert = rules->alert;
	double scale = (double) rules->spec->past_window / (double) rules->spec->window;

	return region->score >= alert->min_score && region->current_count >= alert->min_count &&
		   region->current_weight * scale >= alert->min_ratio * region->past_weight;
}

/* Everywhere at once is what a gap in the feed looks like, or a new table. */
static bool
rest_has_risen(const SurgeBurstRules *rules, const SurgeRegion *region, SurgeWeights whole)
{
	double usual = (whole.past - region->past_weight) * (double) rules->spec->window /
				   (double) rules->spec->past_window;

	return rules->alert->max_rise > 0 &&
		   whole.current - region->current_weight > rules->alert->max_rise * (usual + 1);
}

SurgeHits
surge_hits_in(const SurgeBurstRules *rules, const SurgeAnswer *answer, SurgeWeights whole)
{
	SurgeHits hits = {palloc(answer->count * sizeof(SurgeHit))};

	for (int rank = 0; rank < answer->count; rank++)
	{
		const SurgeRegion *region = &answer->regions[rank];

		if (qualifies(rules, region))
			hits.items[hits.count++] = (SurgeHit){
				{.high = {region->east, region->north}, .low = {region->west, region->south}},
				region->score,
				!rest_has_risen(rules, region, whole)};
	}
	return hits;
}

static bool
ask_weights(const SurgeAnswerer *answerer, const SurgeLabel *key, SurgeWeights *whole)
{
	if (answerer->store != NULL)
		return surge_live_weights(answerer->store, key, &whole->current, &whole->past);
	surge_local_check(surge_keyed_weights(answerer->keyed, key, &whole->current, &whole->past));
	return true;
}

static bool
ask_regions(const SurgeAnswerer *answerer, const SurgeLabel *key, int k, SurgeAnswer *answer)
{
	if (answerer->store != NULL)
		return surge_live_regions(answerer->store, key, k, answer);
	answer->regions = palloc(k * sizeof(SurgeRegion));
	surge_local_check(surge_keyed_top(answerer->keyed, key, k, answer->regions, &answer->count));
	return true;
}

/* Mostly nothing is near the threshold, and the whole weight or the first rank will show it. */
bool
surge_hits_ask(const SurgeBurstRules *rules, const SurgeAnswerer *answerer, const SurgeLabel *key,
			   SurgeHits *hits)
{
	double threshold = rules->alert->min_score;
	int ranks = surge_score_may_follow(rules->spec, 0, threshold) ? rules->k : 1;
	SurgeWeights whole;
	SurgeAnswer answer;

	*hits = (SurgeHits){0};
	if (!ask_weights(answerer, key, &whole))
		return false;
	if (whole.current == 0 || surge_score(rules->spec, whole.current, 0) * MARGIN < threshold)
		return true;
	for (;; ranks = Min(2 * ranks, rules->k))
	{
		if (!ask_regions(answerer, key, ranks, &answer))
			return false;
		if (answer.count < ranks || ranks == rules->k ||
			!surge_score_may_follow(rules->spec, answer.regions[ranks - 1].score, threshold))
			break;
		pfree(answer.regions);
	}
	*hits = surge_hits_in(rules, &answer, whole);
	pfree(answer.regions);
	return true;
}

SurgeHits
surge_hits_copy(const SurgeHits *hits, MemoryContext memory)
{
	size_t size = hits->count * sizeof(SurgeHit);

	if (size == 0)
		return (SurgeHits){0};
	return (SurgeHits){memcpy(MemoryContextAlloc(memory, size), hits->items, size), hits->count};
}
