/*
 * burst.h
 *		Following bursts from one of a monitor's answers to the next.
 */
#ifndef SURGE_BURST_H
#define SURGE_BURST_H

#include "nodes/pg_list.h"

#include "alert/alert_catalog.h"
#include "alert/burst_footprint.h"
#include "store/live.h"

/* Times are by the monitor's clock, and SURGE_NO_TIME where there is none. */
typedef struct SurgeBurst
{
	int64 id;		/* 0 until one is drawn */
	bool recorded;	/* its start has been committed */
	bool changed;	/* its row is behind */
	bool inherited; /* read from the history, and not yet compared with an answer */

	int64 started_at;
	int64 ended_at;
	int64 seen_at;	   /* the last answer in which it qualified */
	int64 quiet_since; /* the first one since then */

	int64 peak_at;
	double peak_score;
	BOX peak_box;
	int srid;

	SurgeFootprint footprint;
} SurgeBurst;

typedef struct SurgeBurstRules
{
	const SurgeAlert *alert;
	const SurgeSpec *spec;
	bool event_clock;
} SurgeBurstRules;

/* A burst with no times and no footprint, in the current memory context. */
extern SurgeBurst *surge_burst_create(void);
extern void surge_burst_free(SurgeBurst *burst);

static inline bool
surge_burst_is_open(const SurgeBurst *burst)
{
	return burst->ended_at == SURGE_NO_TIME;
}

/* Whether a region that ranks after this one can still qualify. */
extern bool surge_burst_may_follow(const SurgeBurstRules *rules, const SurgeRegion *region);

/*
 * Bring a list of bursts, oldest first, up to date with an answer.  Those that end stay in it, and
 * those that start are appended, in "memory".
 */
extern void surge_burst_follow(List **bursts, MemoryContext memory, const SurgeBurstRules *rules,
							   const SurgeAnswer *answer);

#endif /* SURGE_BURST_H */
