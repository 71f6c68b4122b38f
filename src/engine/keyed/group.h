/*
 * group.h
 *		The rows of one key, or all the rows of a monitor that has no keys, and their answer.
 *
 * A key keeps its rows in a list, and most have so few that an answer is solved from that afresh.
 * A larger one also gets an engine, which lags: it is given the newest rows, and the time, only
 *when the key is read or swept, or when many have gathered.  With no keys there is always an
 *engine, and no list.
 */
#ifndef SURGE_GROUP_H
#define SURGE_GROUP_H

#include "engine/keyed/entities.h"
#include "engine/model/area.h"
#include "engine/stream/engine.h"

/* Rows wait to be added to an engine together, up to so many. */
#define SURGE_GROUP_BATCH 128

/* A key with so many rows has an engine, whether or not it is read. */
#define SURGE_LARGE_KEY 8192

/* Part of the lasting state.  Starts as zeroes. */
typedef struct SurgeGroup
{
	SurgeLabelled labelled;
	SurgeRowList rows; /* with the weights that entities give them */
	SurgeDictionary entities;
	SurgeDictionary spellings;
	SurgeHandle answer; /* the last, where there is no engine to keep it */

	SurgeHandle engine;
	uint64_t engine_number; /* which no other engine has had, as its handle may have */
	int64_t fed_until;		/* the engine has just the rows up to this time */
	int64_t read_at;
	uint32_t unfed; /* about how many it lacks */

	/* The schedule's. */
	uint32_t schedule_place;
	bool is_due;
} SurgeGroup;

/* The lasting state that all groups share. */
typedef struct SurgeGroupsState
{
	SurgeSpec spec;
	SurgeLabelling labelling;
	int64_t now;
	uint64_t engines_made;
	size_t nengines;
} SurgeGroupsState;

/* One process's view of the groups. */
typedef struct SurgeGroups
{
	SurgeWork work;
	SurgeGroupsState *state;
	SurgeSpace space;
	SurgeDictionaryKind entities;
	SurgeBuffer scratch;

	struct SurgeGroupView *views; /* of the engines that it has lately used */
	size_t nviews;
	uint64_t turn; /* counts the calls of surge_groups_sync() */

	SurgeEngine *batch_engine;
	size_t nbatched;
	SurgeRow batch[SURGE_GROUP_BATCH];
} SurgeGroups;

extern SurgeStatus surge_groups_attach(SurgeGroups *groups, const SurgeHost *host,
									   SurgeLabelsEqual equal, SurgeGroupsState *state);
extern void surge_groups_sync(SurgeGroups *groups);
extern void surge_groups_detach(SurgeGroups *groups);

/* Rows up to this time never count again. */
static inline int64_t
surge_groups_horizon(const SurgeGroups *groups)
{
	return groups->state->now - surge_spec_reach(&groups->state->spec);
}

/* A row on its way in or out. */
typedef struct SurgeChange
{
	const SurgeRow *row;
	SurgeListRow listed;
	SurgeLabel entity; /* which may be the NULL one */
} SurgeChange;

/* The group's engine, which is made if it has none.  A key's may lag. */
extern SurgeStatus surge_group_engine(SurgeGroups *groups, SurgeGroup *group, SurgeEngine **engine);

/* Flush before using any other function. */
extern SurgeStatus surge_group_change(SurgeGroups *groups, SurgeGroup *group,
									  const SurgeChange *change, bool adding);
extern SurgeStatus surge_groups_flush(SurgeGroups *groups);

/* Forget what the clock has left behind. */
extern SurgeStatus surge_group_sweep(SurgeGroups *groups, SurgeGroup *group);
extern void surge_group_clear(SurgeGroups *groups, SurgeGroup *group);

extern SurgeStatus surge_group_top(SurgeGroups *groups, SurgeGroup *group, int k,
								   SurgeRegion *regions, int *found);
extern SurgeStatus surge_group_weights(SurgeGroups *groups, SurgeGroup *group, double *current,
									   double *past);

/* The rest are for a key's group. */
static inline bool
surge_group_is_empty(const SurgeGroup *group)
{
	return group->rows.count == 0 && group->entities.count == 0;
}

static inline bool
surge_group_has_rows(const SurgeGroups *groups, const SurgeGroup *group)
{
	return group->rows.count > 0 && group->rows.last.ts > surge_groups_horizon(groups);
}

/* Copy out the held rows up to the clock that lie in an area, which may be NULL. */
extern size_t surge_group_export(const SurgeGroups *groups, const SurgeGroup *group,
								 const SurgeArea *area, SurgeRow *rows);

/* When a row next enters or leaves a window, or INT64_MAX. */
extern int64_t surge_group_next_event(const SurgeGroups *groups, const SurgeGroup *group);

#endif /* SURGE_GROUP_H */
