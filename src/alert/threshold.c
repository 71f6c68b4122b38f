/*
 * threshold.c
 *		The lowest min_score at which, and above which, a history has no more than so many bursts.
 *
 * A lower threshold can join bursts as well as add them, so their number cannot be bisected.  The
 * search goes down through every score that a hit has, until there are too many.  Each score adds a
 * hit at some moment, and bursts are followed again from there only until they are as they were.
 *
 * A threshold that gives too many bursts in the history so far will do so in all of it.  So the
 * search is run whenever the hits have doubled, and those that it rules out are no longer kept, or
 * even looked for.  What is held is then about as much as the bursts that will be returned.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "alert/threshold.h"

/* A step at which a key had hits. */
typedef struct Moment
{
	SurgeStep step;
	SurgeHits hits;

	/* During a search, once some hit has reached the threshold. */
	bool reached;
	int started;  /* how many bursts */
	List *bursts; /* the open ones afterwards */
} Moment;

typedef struct Candidate
{
	double score;
	const List *moments;
	int index;
} Candidate;

static const SurgeHits no_hits;

static inline Moment *
moment_at(const List *moments, int index)
{
	return list_nth(moments, index);
}

/* Of a run of steps with no hit, only the first and the last can change a burst. */
static List *
pass_quiet_steps(const SurgeBurstRules *rules, List *bursts, int64 first, int64 last,
				 void (*ended)(SurgeBurst *burst))
{
	for (int i = 0; i < 2 && first <= last && bursts != NIL; i++)
	{
		(void) surge_burst_follow(bursts, rules, i == 0 ? first : last, &no_hits, NULL);
		bursts = surge_bursts_open(bursts, ended);
	}
	return bursts;
}

static void
free_bursts(List *bursts)
{
	ListCell *cell;

	foreach(cell, bursts)
		surge_burst_free(lfirst(cell));
	list_free(bursts);
}

/* Follow bursts into a moment from the one before, if any.  Returns whether that changes it. */
static bool
revise_moment(const SurgeBurstRules *rules, const Moment *before, Moment *moment)
{
	List *bursts = before != NULL ? surge_bursts_copy(before->bursts) : NIL;
	List *started;
	bool changed;

	if (before != NULL)
		bursts = pass_quiet_steps(rules, bursts, before->step.after, moment->step.before,
								  surge_burst_free);
	started =
		surge_burst_follow(bursts, rules, moment->step.now, &moment->hits, CurrentMemoryContext);
	bursts = list_concat(surge_bursts_open(bursts, surge_burst_free), started);
	changed = !moment->reached || !surge_bursts_alike(bursts, moment->bursts);

	free_bursts(moment->bursts);
	moment->reached = true;
	moment->started = list_length(started);
	moment->bursts = bursts;
	list_free(started);
	return changed;
}

/* Returns how many more bursts there are for the candidate's hit. */
static int64
admit(const SurgeBurstRules *rules, const Candidate *candidate)
{
	const Moment *before = NULL;
	bool changed = true;
	int64 more = 0;

	for (int i = candidate->index - 1; i >= 0 && before == NULL; i--)
	{
		if (moment_at(candidate->moments, i)->reached)
			before = moment_at(candidate->moments, i);
	}
	for (int i = candidate->index; i < list_length(candidate->moments) && changed; i++)
	{
		Moment *moment = moment_at(candidate->moments, i);

		if (i > candidate->index && !moment->reached)
			continue;
		CHECK_FOR_INTERRUPTS();
		more -= moment->started;
		changed = revise_moment(rules, before, moment);
		more += moment->started;
		before = moment;
	}
	return more;
}

static inline int
highest_first(const Candidate *a, const Candidate *b)
{
	return a->score != b->score ? (a->score < b->score) - (a->score > b->score)
								: a->index - b->index;
}

#define ST_SORT sort_candidates
#define ST_ELEMENT_TYPE Candidate
#define ST_COMPARE(a, b) highest_first(a, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static Candidate *
list_candidates(const SurgeThreshold *threshold)
{
	Candidate *candidates =
		MemoryContextAllocHuge(CurrentMemoryContext, threshold->hits * sizeof(Candidate));
	Candidate *next = candidates;
	ListCell *cell;

	foreach(cell, threshold->tracks->all)
	{
		const List *moments = ((SurgeTrack *) lfirst(cell))->moments;

		for (int i = 0; i < list_length(moments); i++)
		{
			Moment *moment = moment_at(moments, i);

			*moment = (Moment){moment->step, moment->hits};
			for (int rank = 0; rank < moment->hits.count; rank++)
				*next++ = (Candidate){moment->hits.items[rank].score, moments, i};
		}
	}
	sort_candidates(candidates, threshold->hits);
	return candidates;
}

/* Raise min_score to just above the highest score that gives too many bursts, if one does. */
static void
search(SurgeThreshold *threshold)
{
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "surge threshold", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	const Candidate *next = list_candidates(threshold);
	const Candidate *end = next + threshold->hits;
	SurgeAlert trial = *threshold->rules->alert;
	SurgeBurstRules rules = *threshold->rules;
	int64 bursts = 0;

	rules.alert = &trial;
	while (next < end && bursts <= threshold->allowed)
	{
		for (trial.min_score = next->score; next < end && next->score == trial.min_score; next++)
			bursts += admit(&rules, next);
	}
	if (bursts > threshold->allowed)
		*threshold->min_score = nextafter(trial.min_score, INFINITY);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(memory);
}

static void
drop_low_hits(SurgeHits *hits, double min_score)
{
	int kept = 0;

	for (int i = 0; i < hits->count; i++)
	{
		if (hits->items[i].score >= min_score)
			hits->items[kept++] = hits->items[i];
	}
	hits->count = kept;
}

static void
prune_track(SurgeThreshold *threshold, SurgeTrack *track)
{
	int kept = 0;
	ListCell *cell;

	drop_low_hits(&track->hits, *threshold->min_score);
	if (track->hits.count == 0 && track->hits.items != NULL)
	{
		pfree(track->hits.items);
		track->hits.items = NULL;
	}
	foreach(cell, track->moments)
	{
		Moment *moment = lfirst(cell);

		drop_low_hits(&moment->hits, *threshold->min_score);
		threshold->hits += moment->hits.count;
		if (moment->hits.count > 0)
		{
			lfirst(list_nth_cell(track->moments, kept++)) = moment;
			continue;
		}
		pfree(moment->hits.items);
		pfree(moment);
	}
	track->moments = surge_list_keep(track->moments, kept);
}

static void
search_and_prune(SurgeThreshold *threshold)
{
	ListCell *cell;

	search(threshold);
	threshold->hits = 0;
	foreach(cell, threshold->tracks->all)
		prune_track(threshold, lfirst(cell));
	threshold->hits_after_search = threshold->hits;
}

void
surge_threshold_note(SurgeThreshold *threshold, const SurgeStep *step)
{
	MemoryContext outer = MemoryContextSwitchTo(threshold->tracks->memory);
	ListCell *cell;

	foreach(cell, threshold->tracks->all)
	{
		SurgeTrack *track = lfirst(cell);
		Moment *moment;

		if (track->hits.count == 0)
			continue;
		moment = palloc(sizeof(Moment));
		*moment = (Moment){*step, surge_hits_copy(&track->hits, CurrentMemoryContext)};
		track->moments = lappend(track->moments, moment);
		threshold->hits += track->hits.count;
	}
	MemoryContextSwitchTo(outer);
	if (threshold->hits > 2 * Max(threshold->hits_after_search, threshold->allowed))
		search_and_prune(threshold);
}

static void
follow_track(const SurgeThreshold *threshold, SurgeTrack *track, int64 last, List **bursts)
{
	int count = list_length(track->moments);

	for (int i = 0; i < count; i++)
	{
		const Moment *moment = moment_at(track->moments, i);
		int64 quiet_until = i + 1 < count ? moment_at(track->moments, i + 1)->step.before : last;

		CHECK_FOR_INTERRUPTS();
		surge_track_follow(threshold->tracks, track, threshold->rules, moment->step.now,
						   &moment->hits, bursts, CurrentMemoryContext);
		track->bursts = pass_quiet_steps(threshold->rules, track->bursts, moment->step.after,
										 quiet_until, NULL);
	}
}

List *
surge_threshold_finish(SurgeThreshold *threshold, int64 last)
{
	List *bursts = NIL;
	ListCell *cell;

	search_and_prune(threshold);
	foreach(cell, threshold->tracks->all)
		follow_track(threshold, lfirst(cell), last, &bursts);
	surge_bursts_sort(bursts, 0);
	return bursts;
}
