/*
 * job.h
 *		What every part of surge_solve() needs: working memory, an index of cells, and a queue.
 *
 * The first refusal or interrupt is kept in SurgeJob.status.  A function that meets one returns
 * false or NULL, and its callers only have to stop and release their buffers.
 */
#ifndef SURGE_JOB_H
#define SURGE_JOB_H

#include "engine/model/area.h"
#include "engine/model/row_source.h"
#include "engine/model/score.h"
#include "engine/model/work.h"

/* One call of surge_solve(). */
typedef struct SurgeJob
{
	SurgeWork work;
	const SurgeSpec *spec;
	SurgeSpace spaces[SURGE_MAX_SIZES]; /* smallest first */
	int nsizes;
	SurgeLatticeArea lattice_area;
	int64_t at;
	double least; /* regions that score less need not be found */

	const SurgeRowSource *source;
	SurgeBatch *batch;

	SurgeStatus status;
} SurgeJob;

/* Records that each start with a SurgeKey, numbered from 0 in order of arrival. */
typedef struct SurgeIndex
{
	size_t record_size; /* set this, and start the rest as zeroes */
	uint32_t count;
	uint32_t mask;
	SurgeBuffer records;
	SurgeBuffer slots;
} SurgeIndex;

typedef struct SurgeKey
{
	int64_t y;
	int64_t x;
} SurgeKey;

/* A slot is empty when its "number" is 0, so that is the record's number plus one. */
typedef struct SurgeSlot
{
	uint32_t hash;
	uint32_t number;
} SurgeSlot;

/* A place that may rank next.  Ties go by size and then by place, never by the order of rows. */
typedef struct SurgeTask
{
	SurgeSum scaled_score;
	SurgeKey place;
	uint32_t record;
	uint8_t size;
	uint8_t stage;
	uint16_t version;
} SurgeTask;

/* A heap of tasks, best first.  Starts as zeroes. */
typedef struct SurgeTasks
{
	SurgeBuffer buffer;
	size_t count;
} SurgeTasks;

/* An index with up to this many slots stays in cache. */
#define SURGE_CACHED_SLOTS 65536

/* For a pass over an array that is out of cache, which runs up to twice as fast for it. */
static inline void
surge_fetch_ahead(const void *element)
{
	__builtin_prefetch((const char *) element + 2048);
}

/* Account for some steps of a few nanoseconds each, and say whether to go on. */
static inline bool
surge_job_tick(SurgeJob *job, size_t steps)
{
	if (job->status == SURGE_OK && surge_work_interrupted(&job->work, steps))
		job->status = SURGE_INTERRUPTED;
	return job->status == SURGE_OK;
}

static inline bool
surge_job_is_past(const SurgeJob *job, int64_t ts)
{
	return ts <= job->at - job->spec->window;
}

/* The box that holds the same rows as a reported region. */
extern SurgeBox surge_job_box_of(const SurgeJob *job, const SurgeRegion *region);

/*
 * Start a pass over the rows, with or without their weights, and take the next batch of those in
 * the windows and the area.  NULL ends the pass, also when the work must stop.
 */
extern void surge_job_rewind(SurgeJob *job, bool weighed);
extern const SurgeBatch *surge_job_read(SurgeJob *job);

/* Make room for "size" bytes, keeping the contents, or not caring for them. */
extern void *surge_job_reserve(SurgeJob *job, SurgeBuffer *buffer, size_t size);
extern void *surge_job_scratch(SurgeJob *job, SurgeBuffer *buffer, size_t size);
extern void surge_job_release(SurgeJob *job, SurgeBuffer *buffer);

static inline void *
surge_index_record(const SurgeIndex *index, uint32_t number)
{
	return (char *) index->records.data + number * index->record_size;
}

static inline uint32_t
surge_key_hash(SurgeKey key)
{
	uint64_t mixed = (uint64_t) key.y * UINT64_C(0x9e3779b97f4a7c15) + ((uint64_t) key.x >> 2);

	/* Four neighbours in x share a cache line. */
	return (uint32_t) (((mixed ^ (mixed >> 29)) * UINT64_C(0xbf58476d1ce4e5b9)) >> 32) ^
		   (key.x & 3);
}

/* Start fetching a key's slot.  Unless made to inline this, GCC drops it as having no effect. */
static inline __attribute__((always_inline)) void
surge_index_expect(const SurgeIndex *index, SurgeKey key)
{
	if (index->mask >= SURGE_CACHED_SLOTS)
		__builtin_prefetch((const SurgeSlot *) index->slots.data +
						   (surge_key_hash(key) & index->mask));
}

/* The number of a key's record, or SURGE_NO_RECORD. */
static inline uint32_t
surge_index_find(const SurgeIndex *index, SurgeKey key)
{
	const SurgeSlot *slots = index->slots.data;
	uint32_t hash = surge_key_hash(key);

	if (slots == NULL)
		return SURGE_NO_RECORD;
	for (uint32_t i = hash & index->mask; slots[i].number != 0; i = (i + 1) & index->mask)
	{
		const SurgeKey *held = surge_index_record(index, slots[i].number - 1);

		if (slots[i].hash == hash && held->y == key.y && held->x == key.x)
			return slots[i].number - 1;
	}
	return SURGE_NO_RECORD;
}

/* Make room for this many records in all.  This may move them. */
extern bool surge_index_reserve(SurgeJob *job, SurgeIndex *index, size_t count);

/* Add a record of zeroes for a new key.  This may move the others. */
extern uint32_t surge_index_add(SurgeJob *job, SurgeIndex *index, SurgeKey key);
extern void surge_index_release(SurgeJob *job, SurgeIndex *index);

static inline uint32_t
surge_index_enter(SurgeJob *job, SurgeIndex *index, SurgeKey key)
{
	uint32_t number = surge_index_find(index, key);

	return number != SURGE_NO_RECORD ? number : surge_index_add(job, index, key);
}

static inline bool
surge_task_precedes(const SurgeTask *a, const SurgeTask *b)
{
	if (a->scaled_score != b->scaled_score)
		return a->scaled_score > b->scaled_score;
	if (a->size != b->size)
		return a->size < b->size;
	return a->place.y != b->place.y ? a->place.y < b->place.y : a->place.x < b->place.x;
}

extern bool surge_tasks_push(SurgeJob *job, SurgeTasks *tasks, const SurgeTask *task);

/* Take out the best task.  False if there is none, or the work must stop. */
extern bool surge_tasks_pop(SurgeJob *job, SurgeTasks *tasks, SurgeTask *task);

#endif /* SURGE_JOB_H */
