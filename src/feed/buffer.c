/*
 * buffer.c
 *		A transaction's changes, kept in its own memory until it is about to commit.
 *
 * Nothing here waits, and nothing here fails a commit.  When the changes cannot be handed over,
 * for whatever reason, the store is closed and the worker reads them from the table.
 */
#include "postgres.h"

#include "access/xact.h"
#include "storage/ipc.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "common/guc.h"
#include "feed/buffer.h"
#include "store/inbox.h"
#include "store/launcher.h"

/* A batch this large is applied at once; smaller ones wait for a reader or the worker's round. */
#define LARGE_BATCH 10000

typedef struct RowArray
{
	SurgeRow *rows;
	size_t capacity;
} RowArray;

/* How far a buffer had got when a subtransaction first wrote to it. */
typedef struct Mark
{
	struct Mark *outer;
	int level;
	SurgeChangeCounts counts;
} Mark;

struct SurgeTransactionBuffer
{
	SurgeTransactionBuffer *next;
	NameData monitor;
	uint64 extractor_hash;
	bool whole;
	SurgeChangeCounts counts;
	RowArray added;
	RowArray removed;
	Mark *mark;
};

/* All that the current transaction has asked for. */
typedef struct Pending
{
	SurgeTransactionBuffer *buffers;
	int64 events;
	bool over_limit;
	bool needs_worker;
	bool calls_worker;
	Latch *wake;
} Pending;

static Pending pending;

SurgeTransactionBuffer *
surge_buffer_for(const char *monitor, uint64 extractor_hash)
{
	SurgeTransactionBuffer *buffer = pending.buffers;

	while (buffer != NULL && strcmp(NameStr(buffer->monitor), monitor) != 0)
		buffer = buffer->next;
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
free_rows(RowArray *array)
{
	if (array->rows != NULL)
		pfree(array->rows);
	*array = (RowArray){0};
}

void
surge_buffer_give_up(SurgeTransactionBuffer *buffer)
{
	buffer->whole = false;
	free_rows(&buffer->added);
	free_rows(&buffer->removed);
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
	*mark = (Mark){buffer->mark, level, buffer->counts};
	buffer->mark = mark;
}

static void
append(RowArray *array, size_t *count, const SurgeRow *row)
{
	if (*count == array->capacity)
	{
		size_t capacity = Max(4, 2 * array->capacity);

		array->rows = array->rows == NULL
						  ? MemoryContextAlloc(TopTransactionContext, capacity * sizeof(SurgeRow))
						  : repalloc(array->rows, capacity * sizeof(SurgeRow));
		array->capacity = capacity;
	}
	array->rows[(*count)++] = *row;
}

void
surge_buffer_add(SurgeTransactionBuffer *buffer, const SurgeExtract *extract)
{
	if (!buffer->whole || !extract->wanted)
		return;
	mark_subtransaction(buffer);
	if (extract->skip == SURGE_USABLE)
		append(&buffer->added, &buffer->counts.added, &extract->row);
	else
		buffer->counts.skipped[extract->skip]++;
}

void
surge_buffer_remove(SurgeTransactionBuffer *buffer, const SurgeExtract *extract)
{
	if (!buffer->whole || !extract->wanted || extract->skip != SURGE_USABLE)
		return;
	mark_subtransaction(buffer);
	append(&buffer->removed, &buffer->counts.removed, &extract->row);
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
			buffer->counts = mark->counts;
		else if (--mark->level > (mark->outer == NULL ? 1 : mark->outer->level))
			continue; /* the parent had not written yet, so the mark is now the parent's */
		buffer->mark = mark->outer;
		pfree(mark);
	}
}

/* A store that is listed after this look will find us among the table's writers. */
static void
hand_over(const SurgeTransactionBuffer *buffer)
{
	bool unknown;
	SurgeStore *store = surge_store_find(NameStr(buffer->monitor), &unknown);

	if (unknown)
		surge_directory_count_loss();
	if (store == NULL)
		pending.needs_worker = true;
	else if (!buffer->whole || buffer->extractor_hash != store->header->extractor_hash ||
			 !surge_inbox_push(store, &buffer->counts, buffer->added.rows, buffer->removed.rows))
	{
		surge_store_set_state(store, SURGE_STORE_STALE);
		pending.calls_worker = true;
	}
	else if (pg_atomic_read_u32(&store->header->eager) ||
			 buffer->counts.added + buffer->counts.removed >= LARGE_BATCH)
		pending.wake = store->header->worker;
}

static void
end_transaction(XactEvent event, void *unused)
{
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
	{
		for (const SurgeTransactionBuffer *buffer = pending.buffers; buffer != NULL;
			 buffer = buffer->next)
			hand_over(buffer);
		pending.buffers = NULL;
	}
	else if (event == XACT_EVENT_COMMIT || event == XACT_EVENT_PREPARE)
	{
		/* Another library's commit callback ran after ours, and wrote. */
		if (pending.buffers != NULL)
			surge_directory_count_loss();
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
	RegisterXactCallback(end_transaction, NULL);
	RegisterSubXactCallback(end_subtransaction, NULL);
	RegisterResourceReleaseCallback(after_transaction, NULL);
}
