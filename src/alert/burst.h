/*
 * burst.h
 *		Following bursts from one of a monitor's answers to the next.
 */
#ifndef SURGE_BURST_H
#define SURGE_BURST_H

#include "nodes/pg_list.h"

#include "alert/burst_footprint.h"
#include "alert/hits.h"

/* Times are by the monitor's clock, and SURGE_NO_TIME where there is none. */
typedef struct SurgeBurst
{
	int64 id;		/* 0 until one is drawn */
	bool recorded;	/* its start has been committed */
	bool changed;	/* its row is behind */
	bool inherited; /* read from the history, and not yet compared with an answer */

	char *key; /* as text; NULL for the NULL key, and for none */
	int rank;  /* among the hits of the answer that started it */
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

/* A burst with no times and no footprint, in the current memory context. */
extern SurgeBurst *surge_burst_create(void);
extern void surge_burst_free(SurgeBurst *burst);

static inline bool
surge_burst_is_open(const SurgeBurst *burst)
{
	return burst->ended_at == SURGE_NO_TIME;
}

/* End it at this time, or at its peak if that is later. */
extern void surge_burst_end(SurgeBurst *burst, int64 time);

/*
 * Bring one key's open bursts, oldest first, up to date with the hits that reach min_score. Returns
 * those that start, which are in "memory".  If that is NULL, none does.
 */
extern List *surge_burst_follow(const List *bursts, const SurgeBurstRules *rules, int64 now,
								const SurgeHits *hits, MemoryContext memory);

/* Take the bursts that have ended out of a list, and pass each to "ended" if that is not NULL. */
extern List *surge_bursts_open(List *bursts, void (*ended)(SurgeBurst *burst));

/* Put the list, from this place on, in the order in which ids are given. */
extern void surge_bursts_sort(List *bursts, int from);

/* For open bursts with no key: a deep copy, and whether two lists will meet any answers alike. */
extern List *surge_bursts_copy(const List *bursts);
extern bool surge_bursts_alike(const List *a, const List *b);

/* list_truncate(), but one that ends up empty is freed. */
static inline List *
surge_list_keep(List *list, int length)
{
	if (length > 0)
		return list_truncate(list, length);
	list_free(list);
	return NIL;
}

#endif /* SURGE_BURST_H */
