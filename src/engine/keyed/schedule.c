/*
 * schedule.c
 *		A binary heap whose members know their place in it.
 */
#include "engine/keyed/schedule.h"

typedef struct Due
{
	int64_t time;
	SurgeHandle group;
} Due;

static void
put(const SurgeHost *host, Due *heap, size_t place, Due due)
{
	SurgeGroup *group = surge_block_at(host, due.group);

	heap[place] = due;
	group->schedule_place = (uint32_t) place;
	group->is_due = due.time == SURGE_DUE_NOW;
}

/* Fill a hole in the heap, moving it up or down to where this belongs. */
static void
settle(const SurgeHost *host, const SurgeSchedule *schedule, size_t place, Due due)
{
	Due *heap = surge_block_at(host, schedule->heap);

	for (; place > 0 && heap[(place - 1) / 2].time > due.time; place = (place - 1) / 2)
		put(host, heap, place, heap[(place - 1) / 2]);
	for (size_t child; (child = 2 * place + 1) < schedule->count; place = child)
	{
		child += child + 1 < schedule->count && heap[child + 1].time < heap[child].time;
		if (heap[child].time >= due.time)
			break;
		put(host, heap, place, heap[child]);
	}
	put(host, heap, place, due);
}

static bool
resize(const SurgeHost *host, SurgeSchedule *schedule, size_t capacity)
{
	SurgeHandle heap = surge_block_allocate(host, capacity * sizeof(Due));

	if (heap == 0)
		return false;
	if (schedule->count > 0)
		memcpy(surge_block_at(host, heap), surge_block_at(host, schedule->heap),
			   schedule->count * sizeof(Due));
	surge_block_release(host, schedule->heap, schedule->capacity * sizeof(Due));
	schedule->heap = heap;
	schedule->capacity = capacity;
	return true;
}

bool
surge_schedule_add(const SurgeHost *host, SurgeSchedule *schedule, SurgeGroup *group)
{
	if (schedule->count == schedule->capacity && !resize(host, schedule, 2 * schedule->count + 2))
		return false;
	schedule->count++;
	settle(host, schedule, schedule->count - 1, (Due){SURGE_DUE_NOW, group->labelled.self});
	return true;
}

/* If memory is refused, the larger heap goes on working. */
void
surge_schedule_remove(const SurgeHost *host, SurgeSchedule *schedule, const SurgeGroup *group)
{
	const Due *heap = surge_block_at(host, schedule->heap);

	if (group->schedule_place < --schedule->count)
		settle(host, schedule, group->schedule_place, heap[schedule->count]);
	if (schedule->count == 0)
		surge_schedule_clear(host, schedule);
	else if (schedule->count < schedule->capacity / 4)
		(void) resize(host, schedule, 2 * schedule->count);
}

void
surge_schedule_set(const SurgeHost *host, const SurgeSchedule *schedule, const SurgeGroup *group,
				   int64_t due)
{
	if (due != SURGE_DUE_NOW || !group->is_due)
		settle(host, schedule, group->schedule_place, (Due){due, group->labelled.self});
}

void
surge_schedule_clear(const SurgeHost *host, SurgeSchedule *schedule)
{
	surge_block_release(host, schedule->heap, schedule->capacity * sizeof(Due));
	*schedule = (SurgeSchedule){0};
}

SurgeGroup *
surge_schedule_due(const SurgeHost *host, const SurgeSchedule *schedule, int64_t now)
{
	const Due *heap = surge_block_address(host, schedule->heap);

	return heap != NULL && heap->time <= now ? surge_block_address(host, heap->group) : NULL;
}
