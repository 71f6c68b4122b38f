/*
 * alert_look.c
 *		Bringing an alert's bursts up to date with its monitor's answer, wherever that comes from.
 */
#include "postgres.h"

#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "alert/alert_look.h"
#include "common/labels.h"
#include "read/scan.h"
#include "shards/distributed.h"

/* No burst starts while this many are followed, or are waiting to be written. */
#define MAX_BURSTS 100000

/* Moves whenever a value of any enum may have been renamed.  0 until that is watched for. */
static uint64 enum_changes;

void
surge_look_afresh(SurgeLookout *lookout)
{
	if (lookout->tracks != NULL)
		MemoryContextDelete(lookout->tracks->memory);
	lookout->tracks = NULL;
	lookout->knows_all_keys = false;
}

/* A burst ends if the monitor has been given keys or coordinates of another kind. */
static void
make_tracks(SurgeLookout *lookout, const SurgeBurstRules *rules, Oid owner)
{
	SurgeTracks *tracks = surge_tracks_create(CurrentMemoryContext, &rules->key_type);
	ListCell *cell;

	foreach(cell, lookout->bursts)
	{
		SurgeBurst *burst = lfirst(cell);

		if (surge_burst_is_open(burst) &&
			(burst->srid != rules->srid || !surge_tracks_adopt(tracks, burst, owner)))
			surge_burst_end(burst, burst->seen_at);
	}
	MemoryContextSetParent(tracks->memory, lookout->memory);
	lookout->tracks = tracks;
}

static void
count_enum_change(Datum argument, int cache, uint32 hash)
{
	enum_changes++;
}

/*
 * The next worker will know a burst only by its key's text, so that has to keep up.  An enum may
 * also be inside a key, whose bytes can be read only while the monitor is as it was.
 */
static void
follow_renames(SurgeLookout *lookout, const SurgeExtractor *extractor)
{
	const SurgeLabelType *type = &extractor->labelling.key;

	if (enum_changes == 0)
	{
		CacheRegisterSyscacheCallback(ENUMOID, count_enum_change, (Datum) 0);
		enum_changes = 1;
	}
	if (lookout->enum_changes == enum_changes)
		return;
	lookout->enum_changes = enum_changes;
	if (lookout->tracks != NULL && lookout->tracks->type.id == type->id &&
		(type_is_enum(type->id) || lookout->extractor_hash == extractor->hash))
		surge_tracks_rename(lookout->tracks, lookout->memory);
}

static bool
ask_store(SurgeLookout *lookout, const SurgeBurstRules *rules, SurgeStore *store, int64 *now)
{
	bool all = !lookout->knows_all_keys;

	if (!(all && rules->key_type.id != 0 ? surge_live_begin_long(store) : surge_live_begin(store)))
		return false;
	*now = surge_live_now(store);
	lookout->knows_all_keys = false;
	lookout->knows_all_keys =
		surge_tracks_ask(lookout->tracks, rules, &(SurgeAnswerer){store->keyed, store}, all);
	surge_live_end(store);
	return lookout->knows_all_keys;
}

static SurgeWeights
weigh_rows(const SurgeSpec *spec, const SurgeRows *rows, int64 now)
{
	SurgeWeights whole = {0};

	for (const SurgeRow *row = rows->rows; row < rows->rows + rows->count; row++)
	{
		if (row->ts > now - spec->window)
			whole.current += row->weight;
		else if (row->ts <= now - spec->past_offset)
			whole.past += row->weight;
	}
	return whole;
}

static void
take_answer(SurgeLookout *lookout, const SurgeBurstRules *rules, const SurgeAnswer *answer,
			SurgeWeights whole)
{
	SurgeHits hits = surge_hits_in(rules, answer, whole);

	surge_tracks_tell(lookout->tracks, &hits);
}

/* This and the next return the time of the answer. */
static int64
ask_table(SurgeLookout *lookout, const SurgeBurstRules *rules, SurgeMonitor *monitor,
		  void (*poll)(void))
{
	const SurgeLabelling *labelling = &surge_monitor_extractor(monitor)->labelling;
	SurgeScan scan = {.extent = SURGE_SCAN_WINDOWS, .poll = poll};

	surge_scan_committed(monitor, &scan);
	if (surge_labelling_is_used(labelling))
	{
		SurgeAnswerer answerer = {surge_labels_load(rules->spec, labelling, &scan.rows, scan.now)};

		(void) surge_tracks_ask(lookout->tracks, rules, &answerer, true);
	}
	else
	{
		SurgeAnswer answer = surge_local_solve(rules->spec, &scan.rows, scan.now, rules->k);

		take_answer(lookout, rules, &answer, weigh_rows(rules->spec, &scan.rows, scan.now));
	}
	return scan.now;
}

static int64
ask_shards(SurgeLookout *lookout, const SurgeBurstRules *rules, SurgeMonitor *monitor)
{
	double weights[2];
	SurgeAnswer answer = surge_shards_top(monitor, rules->k, NULL, NULL, weights);

	take_answer(lookout, rules, &answer, (SurgeWeights){weights[0], weights[1]});
	return answer.as_of;
}

void
surge_look(SurgeLookout *lookout, const SurgeAlert *alert, SurgeMonitor *monitor, SurgeStore *store,
		   void (*poll)(void))
{
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	SurgeBurstRules rules = surge_rules_make(monitor, alert);
	int64 now;

	follow_renames(lookout, extractor);
	if (lookout->extractor_hash != extractor->hash)
		surge_look_afresh(lookout);
	lookout->extractor_hash = extractor->hash;
	if (lookout->tracks == NULL)
		make_tracks(lookout, &rules, extractor->owner);
	if (store == NULL)
	{
		lookout->knows_all_keys = false;
		now = surge_shards_serve(monitor) ? ask_shards(lookout, &rules, monitor)
										  : ask_table(lookout, &rules, monitor, poll);
	}
	else if (!ask_store(lookout, &rules, store, &now))
		return;
	surge_tracks_follow(lookout->tracks, &rules, now, &lookout->bursts,
						list_length(lookout->bursts) < MAX_BURSTS ? lookout->memory : NULL);
}
