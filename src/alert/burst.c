/*
 * burst.c
 *		Following bursts from one of a monitor's answers to the next.
 *
 * The regions that qualify are gathered into clusters that touch, and each cluster goes to a burst
 * whose footprint it touches, or starts one.  All of this is in the worker's own memory, and goes
 * on whether or not the history can be written just now.
 */
#include "postgres.h"

#include <math.h>

#include "alert/burst.h"
#include "engine/model/score.h"

/*
 * On the wall clock a gap between answers is the server's doing, not the rows', so a burst is taken
 * to have lasted through it.  Not so if no worker ran, and the gap is this much too long for it.
 */
#define OUTAGE (5 * USECS_PER_MINUTE)

/* Which is why a burst's row need only be this current while nothing else about it changes. */
#define HEARTBEAT USECS_PER_MINUTE

/* No burst starts while this many are followed, or are waiting to be written. */
#define MAX_BURSTS 10000

/* A region that qualifies. */
typedef struct Hit
{
	BOX box;
	double score;
	int cluster; /* the first hit of its cluster */
	bool taken;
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
	pfree(burst->footprint.boxes);
	pfree(burst);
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

bool
surge_burst_may_follow(const SurgeBurstRules *rules, const SurgeRegion *region)
{
	return surge_score_may_follow(rules->spec, region->score, rules->alert->min_score);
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
find_hits(Look *look, const SurgeAnswer *answer)
{
	look->hits = palloc(answer->count * sizeof(Hit));
	for (int rank = 0; rank < answer->count; rank++)
	{
		const SurgeRegion *region = &answer->regions[rank];
		Hit *hit = &look->hits[look->count];

		if (!qualifies(look->rules, region))
			continue;
		*hit = (Hit){
			.box = {.high = {region->east, region->north}, .low = {region->west, region->south}},
			.score = region->score,
			.cluster = look->count++};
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

static void
note_seen(const Look *look, SurgeBurst *burst)
{
	int64 grain = look->rules->event_clock ? 1 : HEARTBEAT;

	burst->changed |= surge_footprint_fade(&burst->footprint, look->now, look->hold);
	burst->changed |=
		burst->quiet_since != SURGE_NO_TIME || look->now / grain != burst->seen_at / grain;
	burst->seen_at = look->now;
	burst->quiet_since = SURGE_NO_TIME;
}

static void
end_at(SurgeBurst *burst, int64 time)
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
		end_at(burst, end);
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
		end_at(burst, burst->quiet_since + look->hold);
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

		if (surge_burst_is_open(burst))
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
}

/* An event clock with no row has no time in which to wait out a hold. */
static void
lose_clock(const Look *look, const List *bursts)
{
	ListCell *cell;

	foreach(cell, bursts)
	{
		SurgeBurst *burst = lfirst(cell);

		if (look->hold == 0 && surge_burst_is_open(burst))
			end_at(burst, burst->seen_at);
	}
}

void
surge_burst_follow(List **bursts, MemoryContext memory, const SurgeBurstRules *rules,
				   const SurgeAnswer *answer)
{
	Look look = {rules, answer->as_of, rules->alert->hold, rules->spec->size.unit != SURGE_PLANE};

	if (look.now == SURGE_NO_TIME)
	{
		lose_clock(&look, *bursts);
		return;
	}
	find_hits(&look, answer);
	continue_bursts(&look, *bursts);

	for (int i = 0; i < look.count && list_length(*bursts) < MAX_BURSTS; i++)
	{
		MemoryContext outer;
		SurgeBurst *burst;

		if (look.hits[i].taken)
			continue;
		outer = MemoryContextSwitchTo(memory);
		burst = surge_burst_create();
		burst->started_at = look.now;
		burst->srid = answer->srid;
		take_cluster(&look, burst, look.hits[i].cluster);
		note_seen(&look, burst);
		*bursts = lappend(*bursts, burst);
		MemoryContextSwitchTo(outer);
	}
}
