/*
 * burst.c
 *		Following bursts from one of a monitor's answers to the next.
 *
 * The regions that qualify are gathered into clusters that touch, and each cluster goes to a burst
 * whose footprint it touches, or starts one.  This is the same for a live alert and a backtest, and
 * goes on whether or not the history can be written just now.
 */
#include "postgres.h"

#include <math.h>

#include "alert/burst.h"

/*
 * On the wall clock a gap between answers is the server's doing, not the rows', so a burst is taken
 * to have lasted through it.  Not so if no worker ran, and the gap is this much too long for it.
 */
#define OUTAGE (5 * USECS_PER_MINUTE)

/* Which is why a burst's row need only be this current while nothing else about it changes. */
#define HEARTBEAT USECS_PER_MINUTE

/* An event clock's every move is written, but not with keys: thousands of bursts may be open. */
#define HEARTBEATS_PER_WINDOW 16

typedef struct Hit
{
	BOX box;
	double score;
	bool may_start;
	bool taken;
	int cluster; /* the first hit of its cluster */
} Hit;

typedef struct Look
{
	const SurgeBurstRules *rules;
	int64 now;
	int64 hold;
	bool wraps;
	Hit *hits;
	int count;
} Look;

SurgeBurst *
surge_burst_create(void)
{
	SurgeBurst *burst = palloc0(sizeof(SurgeBurst));

	burst->ended_at = burst->quiet_since = SURGE_NO_TIME;
	surge_footprint_init(&burst->footprint);
	return burst;
}

void
surge_burst_free(SurgeBurst *burst)
{
	if (burst->key != NULL)
		pfree(burst->key);
	pfree(burst->footprint.boxes);
	pfree(burst);
}

static void
join_clusters(Look *look, int a, int b)
{
	for (int i = 0; i < look->count; i++)
	{
		if (look->hits[i].cluster == Max(a, b))
			look->hits[i].cluster = Min(a, b);
	}
}

static void
find_clusters(Look *look, const SurgeHits *hits)
{
	look->hits = palloc(hits->count * sizeof(Hit));
	for (const SurgeHit *given = hits->items; given < hits->items + hits->count; given++)
	{
		Hit *hit = &look->hits[look->count];

		if (given->score < look->rules->alert->min_score)
			continue;
		*hit = (Hit){given->box, given->score, given->may_start, .cluster = look->count++};
		for (const Hit *other = look->hits; other < hit; other++)
		{
			if (other->cluster != hit->cluster &&
				surge_boxes_touch(&other->box, &hit->box, look->wraps))
				join_clusters(look, other->cluster, hit->cluster);
		}
	}
}

static void
take_cluster(Look *look, SurgeBurst *burst, int cluster)
{
	for (Hit *hit = look->hits; hit < look->hits + look->count; hit++)
	{
		if (hit->cluster != cluster)
			continue;
		hit->taken = true;
		burst->changed |=
			surge_footprint_mark(&burst->footprint, &hit->box, look->now, look->wraps);
		if (hit->score > burst->peak_score)
		{
			burst->peak_score = hit->score;
			burst->peak_box = hit->box;
			burst->peak_at = Max(look->now, burst->started_at);
			burst->changed = true;
		}
	}
}

/* Of the clusters that touch a burst and are not taken, the nearest to its peak; or -1. */
static int
nearest_cluster(const Look *look, const SurgeBurst *burst)
{
	double least = INFINITY;
	int cluster = -1;

	for (const Hit *hit = look->hits; hit < look->hits + look->count; hit++)
	{
		double apart = surge_boxes_apart(&hit->box, &burst->peak_box, look->wraps);

		if (!hit->taken && apart < least &&
			surge_footprint_touches(&burst->footprint, &hit->box, look->wraps))
		{
			least = apart;
			cluster = hit->cluster;
		}
	}
	return cluster;
}

static int64
heartbeat(const SurgeBurstRules *rules)
{
	if (!rules->event_clock)
		return HEARTBEAT;
	return rules->key_type.id == 0 ? 1 : rules->spec->window / HEARTBEATS_PER_WINDOW + 1;
}

static void
note_seen(const Look *look, SurgeBurst *burst)
{
	int64 grain = heartbeat(look->rules);

	burst->changed |= surge_footprint_fade(&burst->footprint, look->now, look->hold);
	burst->changed |=
		burst->quiet_since != SURGE_NO_TIME || look->now / grain != burst->seen_at / grain;
	burst->seen_at = look->now;
	burst->quiet_since = SURGE_NO_TIME;
}

void
surge_burst_end(SurgeBurst *burst, int64 time)
{
	burst->ended_at = Max(time, burst->peak_at);
	burst->changed = true;
}

/* The latest that a burst can have gone quiet: by then, the rows that it was seen with had gone. */
static int64
quiet_by(const Look *look, const SurgeBurst *burst)
{
	return burst->quiet_since != SURGE_NO_TIME ? burst->quiet_since
											   : burst->seen_at + look->rules->spec->window;
}

/* A clock can go back, and can leap so far that whatever is there now is another burst. */
static void
allow_for_clock(const Look *look, SurgeBurst *burst)
{
	int64 end;

	burst->changed |= look->now < Max(burst->seen_at, burst->quiet_since);
	burst->seen_at = Min(burst->seen_at, look->now);
	burst->quiet_since = Min(burst->quiet_since, look->now);

	end = quiet_by(look, burst) + look->hold;
	if (look->rules->event_clock ? look->now > end : burst->inherited && look->now > end + OUTAGE)
		surge_burst_end(burst, end);
	burst->inherited = false;
}

static void
note_quiet(const Look *look, SurgeBurst *burst)
{
	if (burst->quiet_since == SURGE_NO_TIME)
	{
		burst->quiet_since =
			look->rules->event_clock ? Min(look->now, quiet_by(look, burst)) : look->now;
		burst->changed = true;
	}
	if (look->now >= burst->quiet_since + look->hold)
		surge_burst_end(burst, burst->quiet_since + look->hold);
}

/*
 * The oldest burst chooses first, so of two that grow together the younger goes quiet.  Each gets
 * one cluster before any gets a second, so two that part again within "hold" both go on.
 */
static void
continue_bursts(Look *look, const List *bursts)
{
	List *seen = NIL;
	ListCell *cell;
	int cluster;

	foreach(cell, bursts)
	{
		SurgeBurst *burst = lfirst(cell);

		allow_for_clock(look, burst);
		if (!surge_burst_is_open(burst))
			continue;
		if ((cluster = nearest_cluster(look, burst)) < 0)
			note_quiet(look, burst);
		else
		{
			take_cluster(look, burst, cluster);
			seen = lappend(seen, burst);
		}
	}
	foreach(cell, seen)
	{
		while ((cluster = nearest_cluster(look, lfirst(cell))) >= 0)
			take_cluster(look, lfirst(cell), cluster);
		note_seen(look, lfirst(cell));
	}
	list_free(seen);
}

/* An event clock with no row has no time in which to wait out a hold. */
static void
lose_clock(const Look *look, const List *bursts)
{
	ListCell *cell;

	foreach(cell, bursts)
	{
		SurgeBurst *burst = lfirst(cell);

		if (look->hold == 0)
			surge_burst_end(burst, burst->seen_at);
	}
}

static List *
start_bursts(Look *look, MemoryContext memory)
{
	List *started = NIL;

	for (int i = 0; i < look->count; i++)
	{
		MemoryContext outer;
		SurgeBurst *burst;

		if (look->hits[i].taken || !look->hits[i].may_start)
			continue;
		outer = MemoryContextSwitchTo(memory);
		burst = surge_burst_create();
		MemoryContextSwitchTo(outer);
		burst->rank = i;
		burst->started_at = look->now;
		burst->srid = look->rules->srid;
		take_cluster(look, burst, look->hits[i].cluster);
		note_seen(look, burst);
		started = lappend(started, burst);
	}
	return started;
}

List *
surge_burst_follow(const List *bursts, const SurgeBurstRules *rules, int64 now,
				   const SurgeHits *hits, MemoryContext memory)
{
	Look look = {rules, now, rules->alert->hold, rules->spec->size.unit != SURGE_PLANE};
	List *started;

	if (now == SURGE_NO_TIME)
	{
		lose_clock(&look, bursts);
		return NIL;
	}
	find_clusters(&look, hits);
	continue_bursts(&look, bursts);
	started = memory != NULL ? start_bursts(&look, memory) : NIL;
	pfree(look.hits);
	return started;
}

List *
surge_bursts_open(List *bursts, void (*ended)(SurgeBurst *burst))
{
	int kept = 0;
	ListCell *cell;

	foreach(cell, bursts)
	{
		if (surge_burst_is_open(lfirst(cell)))
			lfirst(list_nth_cell(bursts, kept++)) = lfirst(cell);
		else if (ended != NULL)
			ended(lfirst(cell));
	}
	return surge_list_keep(bursts, kept);
}

static int
by_start(const void *left, const void *right)
{
	const SurgeBurst *a = lfirst((const ListCell *) left);
	const SurgeBurst *b = lfirst((const ListCell *) right);
	int order = (a->started_at > b->started_at) - (a->started_at < b->started_at);

	if (order == 0)
		order = a->key != NULL && b->key != NULL ? strcmp(a->key, b->key)
												 : (a->key == NULL) - (b->key == NULL);
	return order != 0 ? order : a->rank - b->rank;
}

void
surge_bursts_sort(List *bursts, int from)
{
	if (list_length(bursts) > from)
		qsort(list_nth_cell(bursts, from), list_length(bursts) - from, sizeof(ListCell), by_start);
}

List *
surge_bursts_copy(const List *bursts)
{
	List *copies = list_copy(bursts);
	ListCell *cell;

	foreach(cell, copies)
	{
		SurgeBurst *copy = memcpy(palloc(sizeof(SurgeBurst)), lfirst(cell), sizeof(SurgeBurst));

		copy->footprint = surge_footprint_copy(&copy->footprint);
		lfirst(cell) = copy;
	}
	return copies;
}

bool
surge_bursts_alike(const List *a, const List *b)
{
	if (list_length(a) != list_length(b))
		return false;
	for (int i = 0; i < list_length(a); i++)
	{
		const SurgeBurst *one = list_nth(a, i);
		const SurgeBurst *other = list_nth(b, i);

		if (one->seen_at != other->seen_at || one->quiet_since != other->quiet_since ||
			one->peak_score != other->peak_score ||
			!surge_boxes_same(&one->peak_box, &other->peak_box) ||
			!surge_footprint_same(&one->footprint, &other->footprint))
			return false;
	}
	return true;
}
