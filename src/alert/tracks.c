/*
 * tracks.c
 *		A monitor's hits and open bursts, key by key.
 *
 * Only keys with a hit or an open burst are here, and only keys that have changed are searched.  So
 * the cost of an alert does not grow with the keys that exist.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "alert/tracks.h"
#include "common/guard.h"
#include "common/labels.h"

/* A key's text, on its way to a label. */
typedef struct Reading
{
	const SurgeLabelType *type;
	const char *text;
	Oid owner;
	SurgeLabel label;
} Reading;

static uint32
hash_key(const void *key, Size size)
{
	return ((const SurgeTrackKey *) key)->label.hash;
}

static int
keys_differ(const void *left, const void *right, Size size)
{
	const SurgeTrackKey *a = left;
	const SurgeTrackKey *b = right;

	return !surge_labels_equal(a->type, &a->label, &b->label);
}

SurgeTracks *
surge_tracks_create(MemoryContext parent, const SurgeLabelType *type)
{
	MemoryContext memory = AllocSetContextCreate(parent, "surge tracks", ALLOCSET_SMALL_SIZES);
	SurgeTracks *tracks = MemoryContextAlloc(memory, sizeof(SurgeTracks));
	HASHCTL control = {.keysize = sizeof(SurgeTrackKey),
					   .entrysize = sizeof(SurgeTrack),
					   .hash = hash_key,
					   .match = keys_differ,
					   .hcxt = memory};

	*tracks = (SurgeTracks){memory, *type,
							hash_create("surge tracks", 16, &control,
										HASH_ELEM | HASH_FUNCTION | HASH_COMPARE | HASH_CONTEXT)};
	return tracks;
}

static SurgeTrack *
find_track(SurgeTracks *tracks, const SurgeLabel *label, bool create)
{
	SurgeTrackKey key = {label != NULL ? *label : (SurgeLabel){0}, &tracks->type};
	SurgeTrack *track = hash_search(tracks->by_key, &key, HASH_FIND, NULL);
	MemoryContext outer;

	if (track != NULL || !create)
		return track;
	outer = MemoryContextSwitchTo(tracks->memory);
	key.label = surge_label_copy(&key.label);
	track = hash_search(tracks->by_key, &key, HASH_ENTER, NULL);
	*track = (SurgeTrack){key};
	tracks->all = lappend(tracks->all, track);
	MemoryContextSwitchTo(outer);
	return track;
}

static void
drop_idle_tracks(SurgeTracks *tracks)
{
	int kept = 0;
	ListCell *cell;

	foreach(cell, tracks->all)
	{
		SurgeTrack *track = lfirst(cell);
		SurgeTrackKey key = track->key;

		if (track->hits.count > 0 || track->bursts != NIL || track->moments != NIL)
		{
			lfirst(list_nth_cell(tracks->all, kept++)) = track;
			continue;
		}
		(void) hash_search(tracks->by_key, &key, HASH_REMOVE, NULL);
		if (key.label.bytes != NULL)
			pfree(unconstify(char *, key.label.bytes));
	}
	tracks->all = surge_list_keep(tracks->all, kept);
}

static void
read_key(void *argument)
{
	Reading *reading = argument;

	reading->label = surge_label_from_text(reading->type, reading->text, reading->owner);
}

bool
surge_tracks_adopt(SurgeTracks *tracks, SurgeBurst *burst, Oid owner)
{
	Reading reading = {&tracks->type, burst->key, owner};
	SurgeTrack *track;
	MemoryContext outer;

	if (burst->key != NULL && (tracks->type.id == 0 || surge_guard(read_key, &reading) != NULL))
		return false;
	track = find_track(tracks, &reading.label, true);
	outer = MemoryContextSwitchTo(tracks->memory);
	track->bursts = lappend(track->bursts, burst);
	MemoryContextSwitchTo(outer);
	return true;
}

static void
rename_bursts(const List *bursts, const char *key, MemoryContext memory)
{
	ListCell *cell;

	foreach(cell, bursts)
	{
		SurgeBurst *burst = lfirst(cell);
		char *old = burst->key;

		if (strcmp(old, key) == 0)
			continue;
		burst->key = MemoryContextStrdup(memory, key);
		burst->changed = true;
		pfree(old);
	}
}

void
surge_tracks_rename(const SurgeTracks *tracks, MemoryContext memory)
{
	ListCell *cell;

	foreach(cell, tracks->all)
	{
		const SurgeTrack *track = lfirst(cell);

		if (track->bursts != NIL && track->key.label.bytes != NULL)
			rename_bursts(track->bursts, surge_label_to_text(&tracks->type, &track->key.label),
						  memory);
	}
}

static void
set_hits(SurgeTracks *tracks, const SurgeLabel *key, const SurgeHits *hits)
{
	SurgeTrack *track = find_track(tracks, key, hits->count > 0);
	SurgeHit *old;

	if (track == NULL)
		return;
	old = track->hits.items;
	track->hits = surge_hits_copy(hits, tracks->memory);
	if (old != NULL)
		pfree(old);
}

void
surge_tracks_tell(SurgeTracks *tracks, const SurgeHits *hits)
{
	set_hits(tracks, NULL, hits);
	drop_idle_tracks(tracks);
}

static List *
list_keys(const SurgeAnswerer *answerer, bool all)
{
	List *keys = NIL;

	if (answerer->store != NULL)
		return all ? surge_live_keys(answerer->store) : surge_live_changed_keys(answerer->store);
	(all ? surge_keyed_list : surge_keyed_list_changed)(answerer->keyed, surge_label_collect,
														&keys);
	return keys;
}

bool
surge_tracks_ask(SurgeTracks *tracks, const SurgeBurstRules *rules, const SurgeAnswerer *answerer,
				 bool all)
{
	SurgeHits hits = {0};
	ListCell *cell;

	/* The engine does not list a key that has lost its last row. */
	foreach(cell, tracks->all)
	{
		const SurgeTrack *track = lfirst(cell);

		if (track->hits.count > 0 && surge_keyed_rows_of(answerer->keyed, &track->key.label) == 0)
			set_hits(tracks, &track->key.label, &hits);
	}

	/* Otherwise the keys that have changed would be searched now, and the next time too. */
	if (all)
		(void) list_keys(answerer, false);
	foreach(cell, list_keys(answerer, all))
	{
		if (answerer->store == NULL)
			CHECK_FOR_INTERRUPTS();
		if (!surge_hits_ask(rules, answerer, lfirst(cell), &hits))
			return false;
		set_hits(tracks, lfirst(cell), &hits);
		if (hits.items != NULL)
			pfree(hits.items);
	}
	drop_idle_tracks(tracks);
	return true;
}

void
surge_track_follow(SurgeTracks *tracks, SurgeTrack *track, const SurgeBurstRules *rules, int64 now,
				   const SurgeHits *hits, List **bursts, MemoryContext memory)
{
	List *started = surge_burst_follow(track->bursts, rules, now, hits, memory);
	const char *key;
	MemoryContext outer;
	ListCell *cell;

	track->bursts = surge_bursts_open(track->bursts, NULL);
	if (started == NIL)
		return;
	key = surge_label_to_text(&tracks->type, &track->key.label);
	outer = MemoryContextSwitchTo(memory);
	foreach(cell, started)
		((SurgeBurst *) lfirst(cell))->key = key != NULL ? pstrdup(key) : NULL;
	*bursts = list_concat(*bursts, started);
	MemoryContextSwitchTo(tracks->memory);
	track->bursts = list_concat(track->bursts, started);
	MemoryContextSwitchTo(outer);
	list_free(started);
}

void
surge_tracks_follow(SurgeTracks *tracks, const SurgeBurstRules *rules, int64 now, List **bursts,
					MemoryContext memory)
{
	int known = list_length(*bursts);
	ListCell *cell;

	foreach(cell, tracks->all)
	{
		SurgeTrack *track = lfirst(cell);

		surge_track_follow(tracks, track, rules, now, &track->hits, bursts, memory);
	}
	surge_bursts_sort(*bursts, known);
}
