/*
 * buffer.c
 *		A transaction's changes, kept in its own memory until it is about to commit.
 *
 * Nothing here waits, and nothing here fails a commit.  When the changes cannot be handed over,
 * for whatever reason, the store is closed and the worker reads them from the table.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_class.h"
#include "catalog/pg_trigger.h"
#include "storage/ipc.h"
#include "storage/sinval.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "common/guc.h"
#include "feed/buffer.h"
#include "source/timescale.h"
#include "store/inbox.h"
#include "store/launcher.h"
#include "store/root.h"

/* A batch this large is applied at once; smaller ones wait for a reader or the worker's round. */
#define LARGE_BATCH 10000

/* So are this many, so that their memory is used again: each new page costs a session a fault. */
#define MANY_BATCHES 512

/* What labels may take, for each of the surge.max_transaction_rows; and whatever that setting is.
 */
#define LABEL_BYTES_PER_ROW 64
#define LEAST_LABEL_BYTES ((size_t) 1024 * 1024)

typedef struct Array
{
	char *bytes;
	size_t capacity;
} Array;

/* The rows added, or those removed. */
typedef struct Side
{
	Array rows;
	Array places;
	Array labels;
} Side;

typedef struct Progress
{
	SurgeChangeCounts counts;
	size_t added_label_bytes;
	size_t removed_label_bytes;
} Progress;

/* How far a buffer had got when a subtransaction first wrote to it. */
typedef struct Mark
{
	struct Mark *outer;
	int level;
	Progress progress;
} Mark;

/* How often the trigger has fired for an origin, whatever became of the rows. */
typedef struct Calls
{
	int64 count;
	bool table_is_new;
} Calls;

struct SurgeTransactionBuffer
{
	SurgeTransactionBuffer *next;
	NameData monitor;
	uint64 extractor_hash;
	bool whole;
	Progress progress;
	Side added;
	Side removed;
	Mark *mark;

	/* Not trimmed with the rows: one that has none left, and was not born here, is passed over. */
	Array origins;
	Array calls;
	uint32 norigins;
};

/* All that the current transaction has asked for. */
typedef struct Pending
{
	SurgeTransactionBuffer *buffers;
	int64 events;
	size_t label_bytes;
	bool over_limit;
	bool needs_worker;
	bool calls_worker;
	Latch *wake;
} Pending;

static Pending pending;
static object_access_hook_type next_access_hook;

static SurgeTransactionBuffer *
find_buffer(const char *monitor)
{
	SurgeTransactionBuffer *buffer = pending.buffers;

	while (buffer != NULL && strcmp(NameStr(buffer->monitor), monitor) != 0)
		buffer = buffer->next;
	return buffer;
}

bool
surge_buffer_has_changes(const char *monitor)
{
	const SurgeTransactionBuffer *buffer = find_buffer(monitor);

	return buffer != NULL &&
		   (!buffer->whole || buffer->progress.counts.added + buffer->progress.counts.removed > 0);
}

SurgeTransactionBuffer *
surge_buffer_for(const char *monitor, uint64 extractor_hash)
{
	SurgeTransactionBuffer *buffer = find_buffer(monitor);

	if (buffer == NULL)
	{
		buffer = MemoryContextAllocZero(TopTransactionContext, sizeof(SurgeTransactionBuffer));
		namestrcpy(&buffer->monitor, monitor);
		buffer->extractor_hash = extractor_hash;
		buffer->whole = true;
		buffer->next = pending.buffers;
		pending.buffers = buffer;
	}
	if (buffer->extractor_hash != extractor_hash)
		surge_buffer_give_up(buffer);
	return buffer;
}

static void
free_array(Array *array)
{
	if (array->bytes != NULL)
		pfree(array->bytes);
	*array = (Array){0};
}

static void
free_side(Side *side)
{
	free_array(&side->rows);
	free_array(&side->places);
	free_array(&side->labels);
}

void
surge_buffer_give_up(SurgeTransactionBuffer *buffer)
{
	buffer->whole = false;
	free_side(&buffer->added);
	free_side(&buffer->removed);
	free_array(&buffer->origins);
	free_array(&buffer->calls);
	buffer->norigins = 0;
}

bool
surge_buffer_admit(void)
{
	if (++pending.events > surge_max_transaction_rows)
		pending.over_limit = true;
	return !pending.over_limit;
}

bool
surge_buffer_is_whole(SurgeTransactionBuffer *buffer)
{
	if (pending.over_limit)
		surge_buffer_give_up(buffer);
	return buffer->whole;
}

static void
mark_subtransaction(SurgeTransactionBuffer *buffer)
{
	int level = GetCurrentTransactionNestLevel();
	Mark *mark;

	if (level <= (buffer->mark == NULL ? 1 : buffer->mark->level))
		return;
	mark = MemoryContextAlloc(TopTransactionContext, sizeof(Mark));
	*mark = (Mark){buffer->mark, level, buffer->progress};
	buffer->mark = mark;
}

static void
grow(Array *array, size_t needed)
{
	size_t capacity = Max(needed, 2 * array->capacity);

	array->bytes = array->bytes == NULL ? MemoryContextAllocHuge(TopTransactionContext, capacity)
										: repalloc_huge(array->bytes, capacity);
	array->capacity = capacity;
}

static inline void
put(Array *array, size_t offset, const void *bytes, size_t size)
{
	if (offset + size > array->capacity)
		grow(array, offset + size);
	memcpy(array->bytes + offset, bytes, size);
}

static SurgeOrigin *
origins_of(const SurgeTransactionBuffer *buffer)
{
	return (SurgeOrigin *) buffer->origins.bytes;
}

static Calls *
calls_of(const SurgeTransactionBuffer *buffer)
{
	return (Calls *) buffer->calls.bytes;
}

uint32
surge_buffer_origin(SurgeTransactionBuffer *buffer, const SurgeMarks *marks)
{
	SurgeOrigin origin = {*marks, false};
	Calls calls = {0};

	for (uint32 place = buffer->norigins; place > 0; place--)
	{
		if (memcmp(&origins_of(buffer)[place - 1].marks, marks, sizeof(SurgeMarks)) == 0)
			return place;
	}
	if (!buffer->whole)
		return 0;
	put(&buffer->origins, buffer->norigins * sizeof(SurgeOrigin), &origin, sizeof(SurgeOrigin));
	put(&buffer->calls, buffer->norigins * sizeof(Calls), &calls, sizeof(Calls));
	return ++buffer->norigins;
}

void
surge_buffer_vouch(SurgeTransactionBuffer *buffer, uint32 origin)
{
	if (buffer->whole && origin != 0)
		origins_of(buffer)[origin - 1].born = true;
}

void
surge_buffer_count_call(SurgeTransactionBuffer *buffer, uint32 origin, bool table_is_new)
{
	if (!buffer->whole || origin == 0)
		return;
	calls_of(buffer)[origin - 1].count++;
	calls_of(buffer)[origin - 1].table_is_new = table_is_new;
}

/*
 * TimescaleDB makes a chunk with no event trigger, and with a row trigger that misses the replica
 * role until it first fires.  It has missed nothing if it fired for each row that the server
 * counted.
 */
static void
vouch_for_new_tables(SurgeTransactionBuffer *buffer)
{
	for (uint32 i = 0; i < buffer->norigins; i++)
	{
		SurgeOrigin *origin = &origins_of(buffer)[i];
		const Calls *calls = &calls_of(buffer)[i];

		if (calls->table_is_new && calls->count == surge_source_rows_written(origin->marks.table))
			origin->born = true;
	}
}

static bool
admit_labels(size_t size)
{
	pending.label_bytes += size;
	return pending.label_bytes <=
		   Max((size_t) surge_max_transaction_rows * LABEL_BYTES_PER_ROW, LEAST_LABEL_BYTES);
}

/* False if its labels are too much. */
static bool
append(Side *side, size_t *count, size_t *label_bytes, uint32 origin, const SurgeExtract *extract)
{
	size_t size = surge_labels_size(extract->labels);

	if (size > 0)
	{
		if (!admit_labels(size))
			return false;
		put(&side->labels, *label_bytes, extract->labels, size);
	}
	put(&side->rows, *count * sizeof(SurgeRow), &extract->row, sizeof(SurgeRow));
	put(&side->places, *count * sizeof(uint32), &origin, sizeof(uint32));
	*label_bytes += size;
	(*count)++;
	return true;
}

void
surge_buffer_add(SurgeTransactionBuffer *buffer, uint32 origin, const SurgeExtract *extract)
{
	Progress *progress = &buffer->progress;

	if (!buffer->whole || !extract->wanted)
		return;
	mark_subtransaction(buffer);
	if (extract->skip != SURGE_USABLE)
		progress->counts.skipped[extract->skip]++;
	else if (!append(&buffer->added, &progress->counts.added, &progress->added_label_bytes, origin,
					 extract))
		surge_buffer_give_up(buffer);
}

void
surge_buffer_remove(SurgeTransactionBuffer *buffer, uint32 origin, const SurgeExtract *extract)
{
	Progress *progress = &buffer->progress;

	if (!buffer->whole || !extract->wanted || extract->skip != SURGE_USABLE)
		return;
	mark_subtransaction(buffer);
	if (!append(&buffer->removed, &progress->counts.removed, &progress->removed_label_bytes, origin,
				extract))
		surge_buffer_give_up(buffer);
}

static bool
is_changed_by(const SurgeMarks *marks, bool written, ObjectAccessType access, Oid class, Oid object,
			  int column)
{
	if (class == TriggerRelationId)
		return (access == OAT_POST_ALTER || access == OAT_POST_CREATE) && object == marks->trigger;
	if (!written)
		return false;
	if (access == OAT_TRUNCATE)
		return object == marks->table || object == surge_timescale_chunk(marks->table).compressed;
	return access == OAT_POST_ALTER && column != 0 && object == marks->table;
}

/*
 * A transaction's second change to something may leave no new mark: a catalog row gets the same
 * xmin again, and a file that is new is truncated in place.
 */
static void
note_access(ObjectAccessType access, Oid class, Oid object, int column, void *argument)
{
	if (next_access_hook != NULL)
		next_access_hook(access, class, object, column, argument);
	if (class != RelationRelationId && class != TriggerRelationId)
		return;
	for (SurgeTransactionBuffer *buffer = pending.buffers; buffer != NULL; buffer = buffer->next)
	{
		for (uint32 i = 0; i < buffer->norigins; i++)
		{
			if (is_changed_by(&origins_of(buffer)[i].marks, calls_of(buffer)[i].count > 0, access,
							  class, object, column))
				surge_buffer_give_up(buffer);
		}
	}
}

void
surge_buffer_call_worker(void)
{
	pending.calls_worker = true;
}

static void
end_subtransaction(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *unused)
{
	int level = GetCurrentTransactionNestLevel();

	if (event != SUBXACT_EVENT_COMMIT_SUB && event != SUBXACT_EVENT_ABORT_SUB)
		return;
	for (SurgeTransactionBuffer *buffer = pending.buffers; buffer != NULL; buffer = buffer->next)
	{
		Mark *mark = buffer->mark;

		if (mark == NULL || mark->level < level)
			continue;
		if (event == SUBXACT_EVENT_ABORT_SUB)
			buffer->progress = mark->progress;
		else if (--mark->level > (mark->outer == NULL ? 1 : mark->outer->level))
			continue; /* the parent had not written yet, so the mark is now the parent's */
		buffer->mark = mark->outer;
		pfree(mark);
	}
}

static bool
is_temporary(Oid table)
{
	Oid schema = get_rel_namespace(table);

	return OidIsValid(schema) && isTempOrTempToastNamespace(schema);
}

/* Whether the transaction has changed the shape of any table that others can see. */
static bool
ran_ddl(void)
{
	SharedInvalidationMessage *messages;
	bool unused;
	int count = xactGetCommittedInvalidationMessages(&messages, &unused);

	for (int i = 0; i < count; i++)
	{
		if (messages[i].id == SHAREDINVALRELCACHE_ID && !is_temporary(messages[i].rc.relId))
			return true;
	}
	return false;
}

static SurgeChangedRows
changed_rows(const Side *side, size_t label_bytes)
{
	return (SurgeChangedRows){(const SurgeRow *) side->rows.bytes,
							  (const uint32 *) side->places.bytes, side->labels.bytes, label_bytes};
}

static bool
push(SurgeStore *store, const SurgeTransactionBuffer *buffer)
{
	SurgeChanges changes = {buffer->progress.counts,
							changed_rows(&buffer->added, buffer->progress.added_label_bytes),
							changed_rows(&buffer->removed, buffer->progress.removed_label_bytes),
							origins_of(buffer),
							buffer->norigins,
							ran_ddl()};

	return surge_inbox_push(store, &changes);
}

/* A store that is listed after this look will find us among the table's writers. */
static void
hand_over(const SurgeTransactionBuffer *buffer)
{
	const SurgeChangeCounts *counts = &buffer->progress.counts;
	bool unknown;
	SurgeStore *store = surge_store_find_inbox(NameStr(buffer->monitor), &unknown);

	if (unknown)
		surge_root_count_loss();
	if (store == NULL)
		pending.needs_worker = true;
	else if (!buffer->whole || buffer->extractor_hash != store->header->extractor_hash ||
			 !push(store, buffer))
	{
		surge_store_set_state(store, SURGE_STORE_STALE);
		pending.calls_worker = true;
	}
	else if (pg_atomic_read_u32(&store->header->eager) ||
			 counts->added + counts->removed >= LARGE_BATCH ||
			 pg_atomic_read_u64(&store->header->batches) % MANY_BATCHES == 0)
		pending.wake = store->header->worker;
}

static void
end_transaction(XactEvent event, void *unused)
{
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
	{
		for (SurgeTransactionBuffer *buffer = pending.buffers; buffer != NULL;
			 buffer = buffer->next)
		{
			vouch_for_new_tables(buffer);
			hand_over(buffer);
		}
		pending.buffers = NULL;
	}
	else if (event == XACT_EVENT_COMMIT || event == XACT_EVENT_PREPARE)
	{
		/* Another library's commit callback ran after ours, and wrote. */
		if (pending.buffers != NULL)
			surge_root_count_loss();
	}
}

/* Only now are the commit's invalidations sent and its locks gone, for the worker to see it all. */
static void
after_transaction(ResourceReleasePhase phase, bool committed, bool top_level, void *unused)
{
	Pending asked;

	if (phase != RESOURCE_RELEASE_AFTER_LOCKS || !top_level)
		return;
	asked = pending;
	pending = (Pending){0};
	if (proc_exit_inprogress)
		return;
	surge_store_release_closed();
	if (asked.wake != NULL)
		SetLatch(asked.wake);
	if (committed && asked.calls_worker)
		surge_launcher_call();
	else if (committed && asked.needs_worker)
		surge_launcher_ensure();
}

void
surge_buffer_init(void)
{
	next_access_hook = object_access_hook;
	object_access_hook = note_access;
	RegisterXactCallback(end_transaction, NULL);
	RegisterSubXactCallback(end_subtransaction, NULL);
	RegisterResourceReleaseCallback(after_transaction, NULL);
}
