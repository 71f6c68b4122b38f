/*
 * hits.h
 *		Which of an answer's regions meet an alert's thresholds.
 */
#ifndef SURGE_HITS_H
#define SURGE_HITS_H

#include "utils/geo_decls.h"

#include "alert/alert_catalog.h"
#include "definition/monitor.h"
#include "store/live.h"

/* All that the judging of answers takes from an alert and its monitor. */
typedef struct SurgeBurstRules
{
	const SurgeAlert *alert;
	const SurgeSpec *spec;
	SurgeLabelType key_type;
	int k;
	int srid;
	bool event_clock;
} SurgeBurstRules;

/* A region that qualifies. */
typedef struct SurgeHit
{
	BOX box;
	double score;
	bool may_start; /* false if max_rise lets it only continue a burst */
} SurgeHit;

/* In order of rank. */
typedef struct SurgeHits
{
	SurgeHit *items;
	int count;
} SurgeHits;

/* The whole weight in each window, of a monitor or of one of its keys. */
typedef struct SurgeWeights
{
	double current;
	double past;
} SurgeWeights;

/* An engine to ask: a store's, during a turn with it, or one in this process's own memory. */
typedef struct SurgeAnswerer
{
	SurgeKeyed *keyed;
	SurgeStore *store; /* or NULL */
} SurgeAnswerer;

extern SurgeBurstRules surge_rules_make(SurgeMonitor *monitor, const SurgeAlert *alert);

/* The hits are in the current memory context. */
extern SurgeHits surge_hits_in(const SurgeBurstRules *rules, const SurgeAnswer *answer,
							   SurgeWeights whole);

/* The same for one key of an engine.  False if its store has had to be closed. */
extern bool surge_hits_ask(const SurgeBurstRules *rules, const SurgeAnswerer *answerer,
						   const SurgeLabel *key, SurgeHits *hits);

extern SurgeHits surge_hits_copy(const SurgeHits *hits, MemoryContext memory);

#endif /* SURGE_HITS_H */
