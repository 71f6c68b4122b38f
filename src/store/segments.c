/*
 * segments.c
 *		A set of dynamic shared memory segments that lasts while any process is attached to it.
 *
 * Every user maps segment 0.  The others are pinned, since whoever made one may leave before
 * anybody else has mapped it, and the last user to leave unpins them.  Each segment counts against
 * the server-wide budget of slots for as long as it is in a set.
 */
#include "postgres.h"

#include "store/root.h"
#include "store/segments.h"

dsm_segment *
surge_segment_create(size_t size, SurgeShortage *shortage)
{
	dsm_segment *segment;

	*shortage = SURGE_SHORT_OF_BUDGET;
	if (surge_root_slots_left() <= 0)
		return NULL;
	*shortage = SURGE_SHORT_OF_MEMORY; /* if it raises an error */
	segment = dsm_create(size, DSM_CREATE_NULL_IF_MAXSEGMENTS);
	if (segment == NULL)
		*shortage = SURGE_SHORT_OF_SLOTS;
	else
		dsm_pin_mapping(segment);
	return segment;
}

static void
note_mapping(SurgeSegments *set, int number, dsm_segment *segment)
{
	set->mapped[number] = segment;
	set->origins[number] = (segment == NULL ? 0 : (uintptr_t) dsm_segment_address(segment)) -
						   ((SurgeHandle) number << SURGE_OFFSET_BITS);
}

static void
unmap(SurgeSegments *set, int number)
{
	if (set->mapped[number] != NULL)
		dsm_detach(set->mapped[number]);
	note_mapping(set, number, NULL);
}

static void
map(SurgeSegments *set, int number, dsm_handle handle)
{
	dsm_segment *segment = dsm_find_mapping(handle);

	/* An attempt that failed leaves this behind, when there is no resource owner. */
	if (segment != NULL)
		dsm_detach(segment);
	segment = dsm_attach(handle);
	if (segment == NULL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("could not map the shared memory of a monitor"));
	dsm_pin_mapping(segment);
	note_mapping(set, number, segment);
}

/* Runs as segment 0 is detached, which the server does for a process that exits. */
static void
leave(dsm_segment *first, Datum unused)
{
	SurgeSegmentTable *table = dsm_segment_address(first);

	if (pg_atomic_sub_fetch_u32(&table->users, 1) > 0)
		return;
	for (int number = 0; number < table->numbers_used; number++)
	{
		if (table->list[number].handle == DSM_HANDLE_INVALID)
			continue;
		if (number > 0)
			dsm_unpin_segment(table->list[number].handle);
		surge_root_return_slot();
	}
}

static void
join(SurgeSegments *set)
{
	set->table = dsm_segment_address(set->mapped[0]);
	on_dsm_detach(set->mapped[0], leave, (Datum) 0);
	(void) pg_atomic_fetch_add_u32(&set->table->users, 1);
}

bool
surge_segments_create(SurgeSegments *set, size_t size, SurgeShortage *shortage)
{
	dsm_segment *segment = surge_segment_create(size, shortage);
	SurgeSegmentTable *table;

	if (segment == NULL)
		return false;
	note_mapping(set, 0, segment);
	table = dsm_segment_address(segment);
	memset(table, 0, sizeof(SurgeSegmentTable));
	pg_atomic_init_u32(&table->changes, 0);
	pg_atomic_init_u32(&table->users, 0);
	LWLockInitialize(&table->lock, surge_root_tranche());
	join(set);
	return surge_segments_add(set, segment, size, shortage) == 0;
}

void
surge_segments_attach(SurgeSegments *set, dsm_handle first)
{
	map(set, 0, first);
	join(set);
}

void
surge_segments_detach(SurgeSegments *set)
{
	for (int number = SURGE_MAX_SEGMENTS - 1; number >= 0; number--)
		unmap(set, number);
	set->table = NULL;
}

/* This needs no lock: the server does not use a handle again while we have its segment mapped. */
static bool
is_current(const SurgeSegments *set, int number)
{
	return set->mapped[number] != NULL &&
		   dsm_segment_handle(set->mapped[number]) == set->table->list[number].handle;
}

void
surge_segments_unmap_removed(SurgeSegments *set)
{
	if (pg_atomic_read_u32(&set->table->changes) == set->changes)
		return;
	for (int number = 1; number < set->table->numbers_used; number++)
	{
		if (!is_current(set, number))
			unmap(set, number);
	}
}

void
surge_segments_lock(SurgeSegments *set, LWLockMode mode)
{
	SurgeSegmentTable *table = set->table;

	LWLockAcquire(&table->lock, mode);
	if (pg_atomic_read_u32(&table->changes) == set->changes)
		return;
	surge_segments_unmap_removed(set);
	for (int number = 1; number < table->numbers_used; number++)
	{
		if (set->mapped[number] == NULL && table->list[number].handle != DSM_HANDLE_INVALID)
			map(set, number, table->list[number].handle);
	}
	set->changes = pg_atomic_read_u32(&table->changes);
}

void *
surge_segments_reach(SurgeSegments *set, SurgeHandle handle)
{
	int number = (int) (handle >> SURGE_OFFSET_BITS);

	/* The entry cannot change while the segment has a block in use. */
	pg_read_barrier();
	if (!is_current(set, number))
	{
		unmap(set, number);
		map(set, number, set->table->list[number].handle);
	}
	return surge_segments_mapped(set, handle);
}

int
surge_segments_add(SurgeSegments *set, dsm_segment *segment, size_t size, SurgeShortage *shortage)
{
	SurgeSegmentTable *table = set->table;
	int number = 0;

	while (number < SURGE_MAX_SEGMENTS && table->list[number].handle != DSM_HANDLE_INVALID)
		number++;
	if (number == SURGE_MAX_SEGMENTS || !surge_root_take_slot())
	{
		*shortage = SURGE_SHORT_OF_BUDGET;
		return -1;
	}
	if (number > 0)
		dsm_pin_segment(segment);
	note_mapping(set, number, segment);
	table->list[number].handle = dsm_segment_handle(segment);
	table->list[number].size = size;
	table->numbers_used = Max(table->numbers_used, number + 1);
	table->taken += size;
	set->changes = pg_atomic_add_fetch_u32(&table->changes, 1);
	return number;
}

/* The mapping is left to surge_segments_unmap_removed(), since freeing pages takes time. */
void
surge_segments_remove(SurgeSegments *set, int number)
{
	SurgeSegmentTable *table = set->table;

	dsm_unpin_segment(table->list[number].handle);
	surge_root_return_slot();
	table->list[number].handle = DSM_HANDLE_INVALID;
	table->taken -= table->list[number].size;
	(void) pg_atomic_fetch_add_u32(&table->changes, 1);
}
