/*
 * tracks.h
 *		A monitor's hits and open bursts, key by key.  With no keys there is one track at most.
 */
#ifndef SURGE_TRACKS_H
#define SURGE_TRACKS_H

#include "utils/hsearch.h"

#include "alert/burst.h"

typedef struct SurgeTrackKey
{
	SurgeLabel label;
	const SurgeLabelType *type;
} SurgeTrackKey;

/* A key has a track while any of these is not empty. */
typedef struct SurgeTrack
{
	SurgeTrackKey key;
	SurgeHits hits; /* of its last answer, which stands until its rows change */
	List *bursts;	/* the open ones, oldest first */
	List *moments;	/* its earlier hits, while a threshold is being sought */
} SurgeTrack;

/* The bursts belong to the caller, who must not free one that a track lists. */
typedef struct SurgeTracks
{
	MemoryContext memory; /* of all else; delete it to be rid of them */
	SurgeLabelType type;
	HTAB *by_key;
	List *all;
} SurgeTracks;

extern SurgeTracks *surge_tracks_create(MemoryContext parent, const SurgeLabelType *type);

/* Go on following an open burst.  False if its key is no value of the keys' type. */
extern bool surge_tracks_adopt(SurgeTracks *tracks, SurgeBurst *burst, Oid owner);

/* Give the open bursts, which are in "memory", the text that their keys have now. */
extern void surge_tracks_rename(const SurgeTracks *tracks, MemoryContext memory);

/*
 * Take new hits from an engine: for the keys that have changed since it was last asked, or for all.
 * False if its store has had to be closed.  After that or an error, all must be asked for again.
 */
extern bool surge_tracks_ask(SurgeTracks *tracks, const SurgeBurstRules *rules,
							 const SurgeAnswerer *answerer, bool all);

/* Or take them as given, for a monitor with no keys. */
extern void surge_tracks_tell(SurgeTracks *tracks, const SurgeHits *hits);

/*
 * Bring the bursts up to date with the hits.  Those that start are appended to *bursts, and are in
 * "memory", which may be NULL to have none start.  Those that end leave their tracks.
 */
extern void surge_tracks_follow(SurgeTracks *tracks, const SurgeBurstRules *rules, int64 now,
								List **bursts, MemoryContext memory);

/* The same for one track, and any hits. */
extern void surge_track_follow(SurgeTracks *tracks, SurgeTrack *track, const SurgeBurstRules *rules,
							   int64 now, const SurgeHits *hits, List **bursts,
							   MemoryContext memory);

#endif /* SURGE_TRACKS_H */
