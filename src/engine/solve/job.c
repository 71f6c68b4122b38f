/*
 * job.c
 *		The rows, working memory, the index of cells and the queue of tasks for surge_solve().
 */
#include "engine/solve/job.h"

#include <string.h>

#define FIRST_SLOTS 256

/* An east edge past the antimeridian was rounded twice, so on Earth take the nearest step. */
SurgeBox
surge_job_box_of(const SurgeJob *job, const SurgeRegion *region)
{
	int64_t west = surge_lattice_floor(region->west);
	int64_t south = surge_lattice_floor(region->south);
	int64_t east = job->spaces->earth ? llround(region->east * SURGE_STEPS)
									  : surge_lattice_floor(region->east);

	return (SurgeBox){west, south, east - west, surge_lattice_floor(region->north) - south};
}

void
surge_job_rewind(SurgeJob *job, bool weighed)
{
	job->batch->weighed = weighed;
	job->source->start(job->source->state);
}

static inline bool
counts(const SurgeJob *job, const SurgeBatch *batch, size_t i)
{
	const SurgeSpec *spec = job->spec;
	uint64_t age = (uint64_t) job->at - (uint64_t) batch->ts[i];
	bool current = age < (uint64_t) spec->window;
	bool past = age - (uint64_t) spec->past_offset < (uint64_t) spec->past_window;
	SurgeSpot spot = {batch->x[i], batch->y[i], 0};

	return (current | past) &&
		   (!spec->area.bounded || surge_lattice_area_holds(&job->lattice_area, &spot));
}

const SurgeBatch *
surge_job_read(SurgeJob *job)
{
	const SurgeSpec *spec = job->spec;
	SurgeBatch *batch = job->batch;
	size_t count;
	size_t kept = 0;

	if (!job->source->read(job->source->state, batch) || !surge_job_tick(job, batch->count + 64))
		return NULL;
	count = batch->count;
	if (!spec->area.bounded && spec->past_offset == spec->window &&
		surge_column_within(batch->ts, count, job->at - surge_spec_reach(spec) + 1, job->at))
		return batch;
	for (size_t i = 0; i < count; i++)
	{
		if (!counts(job, batch, i))
			continue;
		batch->ts[kept] = batch->ts[i];
		batch->x[kept] = batch->x[i];
		batch->y[kept] = batch->y[i];
		batch->weight[kept++] = batch->weight[i];
	}
	batch->count = kept;
	return batch;
}

void *
surge_job_reserve(SurgeJob *job, SurgeBuffer *buffer, size_t size)
{
	if (job->status == SURGE_OK && !surge_buffer_reserve(&job->work.host, buffer, size))
		job->status = SURGE_NO_MEMORY;
	return job->status == SURGE_OK ? buffer->data : NULL;
}

void *
surge_job_scratch(SurgeJob *job, SurgeBuffer *buffer, size_t size)
{
	if (size >= buffer->size)
		surge_job_release(job, buffer);
	return surge_job_reserve(job, buffer, size);
}

void
surge_job_release(SurgeJob *job, SurgeBuffer *buffer)
{
	surge_buffer_trim(&job->work.host, buffer, 0);
}

static void
place_slot(SurgeSlot *slots, uint32_t mask, SurgeSlot slot)
{
	uint32_t i = slot.hash & mask;

	while (slots[i].number != 0)
		i = (i + 1) & mask;
	slots[i] = slot;
}

static bool
resize_slots(SurgeJob *job, SurgeIndex *index, size_t nslots)
{
	const SurgeSlot *old = index->slots.data;
	size_t nold = old == NULL ? 0 : (size_t) index->mask + 1;
	SurgeBuffer slots = {0};

	if (!surge_job_scratch(job, &slots, nslots * sizeof(SurgeSlot)))
		return false;
	memset(slots.data, 0, nslots * sizeof(SurgeSlot));
	index->mask = (uint32_t) (nslots - 1);
	for (size_t i = 0; i < nold; i++)
		if (old[i].number != 0)
			place_slot(slots.data, index->mask, old[i]);
	surge_job_release(job, &index->slots);
	index->slots = slots;
	return true;
}

/* Every collision is a mispredicted branch, so slots are kept emptier while they fit in cache. */
static inline bool
hold(size_t nslots, size_t count)
{
	return count <= nslots / (nslots < SURGE_CACHED_SLOTS ? 8 : 2);
}

bool
surge_index_reserve(SurgeJob *job, SurgeIndex *index, size_t count)
{
	size_t nslots = surge_larger((size_t) index->mask + 1, FIRST_SLOTS);

	while (!hold(nslots, count))
		nslots *= 2;
	return (nslots == (size_t) index->mask + 1 || resize_slots(job, index, nslots)) &&
		   surge_job_reserve(job, &index->records, count * index->record_size) != NULL;
}

uint32_t
surge_index_add(SurgeJob *job, SurgeIndex *index, SurgeKey key)
{
	SurgeKey *record;

	if (!surge_index_reserve(job, index, index->count + 1))
		return SURGE_NO_RECORD;
	record = surge_index_record(index, index->count);
	memset(record, 0, index->record_size);
	*record = key;
	place_slot(index->slots.data, index->mask, (SurgeSlot){surge_key_hash(key), index->count + 1});
	return index->count++;
}

void
surge_index_release(SurgeJob *job, SurgeIndex *index)
{
	surge_job_release(job, &index->records);
	surge_job_release(job, &index->slots);
}

bool
surge_tasks_push(SurgeJob *job, SurgeTasks *tasks, const SurgeTask *task)
{
	size_t i = tasks->count;
	SurgeTask *heap = surge_job_reserve(job, &tasks->buffer, (i + 1) * sizeof(SurgeTask));

	if (heap == NULL)
		return false;
	for (; i > 0 && surge_task_precedes(task, &heap[(i - 1) / 2]); i = (i - 1) / 2)
		heap[i] = heap[(i - 1) / 2];
	heap[i] = *task;
	tasks->count++;
	return true;
}

bool
surge_tasks_pop(SurgeJob *job, SurgeTasks *tasks, SurgeTask *task)
{
	SurgeTask *heap = tasks->buffer.data;
	const SurgeTask *last;
	size_t i = 0;

	/* Taking a task costs about as much as reading this many rows. */
	if (tasks->count == 0 || !surge_job_tick(job, 16))
		return false;
	*task = heap[0];
	last = &heap[--tasks->count];
	for (size_t child = 1; child < tasks->count; child = 2 * i + 1)
	{
		if (child + 1 < tasks->count && surge_task_precedes(&heap[child + 1], &heap[child]))
			child++;
		if (!surge_task_precedes(&heap[child], last))
			break;
		heap[i] = heap[child];
		i = child;
	}
	heap[i] = *last;
	return true;
}
