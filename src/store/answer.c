/*
 * answer.c
 *		What readers get from a monitor's store.
 *
 * The engine is shared, so it answers only questions that cost about as much as the monitor's own.
 * For a larger k, or an area, a reader copies the rows and searches them on its own time.  The
 * first ranks of a large k are still the engine's, so that among ties a smaller k gives a prefix.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "store/answer.h"
#include "store/launcher.h"
#include "store/posted.h"

/* The engine gives twice the monitor's k, and at least this many ranks. */
#define LEAST_SHARED_RANKS 20

/*
 * A reader of all keys copies the rows of those with so few, and searches them after its turn.  It
 * does that with all but large keys too, once it has had so many rows searched in the turn.
 */
#define FEW_ROWS 100
#define MOST_ROWS_SEARCHED 100000

static const SurgeArea everywhere = {.bounded = false};

typedef struct Question
{
	SurgeSpec spec;
	int srid;
	int k;
	int shared_ranks; /* how many of them come from the engine */
} Question;

/* What one turn has taken for one key. */
typedef struct Taken
{
	SurgeKeyAnswer first; /* the engine's ranks */
	SurgeRow *rows;		  /* if there may be more */
	size_t nrows;
} Taken;

static int
most_shared_ranks(const SurgeMonitor *monitor)
{
	return Max(2 * monitor->definition.k, LEAST_SHARED_RANKS);
}

static Question
make_question(SurgeMonitor *monitor, int k, const SurgeArea *area)
{
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	Question question = {extractor->spec, extractor->srid, k};

	/* The rows are within the monitor's own area already, so the caller's takes its place. */
	if (area != NULL)
		question.spec.area = *area;
	else
		question.shared_ranks = Min(k, most_shared_ranks(monitor));
	return question;
}

static SurgeStore *
find_store(const char *name, SurgeMonitor *locked)
{
	bool unknown;
	SurgeStore *store = surge_store_find(name, &unknown);

	return store != NULL && (locked == NULL || surge_store_is_of(store, locked)) ? store : NULL;
}

static bool
served(bool succeeded)
{
	if (!succeeded)
		surge_launcher_call();
	return succeeded;
}

static bool
take(SurgeStore *store, const Question *question, const SurgeLabel *key, Taken *taken)
{
	SurgeAnswer *first = &taken->first.answer;

	*taken = (Taken){.first.answer = {.as_of = surge_live_now(store), .srid = question->srid}};
	if (question->shared_ranks > 0 &&
		!surge_live_regions(store, key, question->shared_ranks, first))
		return false;
	if (first->count == question->shared_ranks && first->count < question->k)
		taken->rows = surge_live_copy(store, key, &question->spec.area, &taken->nrows);
	return true;
}

/* After the turn: find the ranks that the engine did not give. */
static void
complete(const Question *question, Taken *taken)
{
	SurgeAnswer *answer = &taken->first.answer;

	if (taken->rows == NULL)
		return;

	/* Each region holds a row, and there may be a great many keys with a few. */
	if (taken->nrows > 0)
		*answer = surge_local_continue(&question->spec, &(SurgeRows){taken->rows, taken->nrows},
									   answer, (int) Min((size_t) question->k, taken->nrows));
	pfree(taken->rows);
}

/* Unless "query" is NULL, the answer is posted for it. */
static bool
search(SurgeStore *store, const Question *question, const SurgeLabel *key,
	   const SurgePostedQuery *query, SurgeAnswer *answer)
{
	bool is_short = question->shared_ranks == question->k;
	SurgeStamp stamp;
	bool succeeded;
	Taken taken;

	if (!(is_short ? surge_live_begin(store) : surge_live_begin_long(store)))
		return false;
	succeeded = take(store, question, key, &taken);
	if (succeeded && query != NULL)
		stamp = surge_posted_stamp(store);
	surge_live_end(store);
	if (!succeeded)
		return false;
	complete(question, &taken);
	*answer = taken.first.answer;
	if (query != NULL)
		surge_posted_write(store, query, &stamp, answer);
	return true;
}

/* Readers who want the same large k go one at a time, so that one search serves all who waited. */
static bool
share_search(SurgeStore *store, const Question *question, uint64 fingerprint, SurgeAnswer *answer)
{
	SurgePostedQuery query = {question->shared_ranks == question->k ? SURGE_POST_SHORT
																	: SURGE_POST_LONG,
							  question->k, fingerprint, pg_atomic_read_u64(&store->header->turns)};
	bool succeeded;

	if (surge_posted_read(store, &query, answer))
		return true;
	if (query.kind == SURGE_POST_SHORT)
		return search(store, question, NULL, &query, answer);
	surge_live_queue(store, query.k);
	succeeded =
		surge_posted_read(store, &query, answer) || search(store, question, NULL, &query, answer);
	surge_live_leave_queue(store, query.k);
	return succeeded;
}

bool
surge_answer_top(SurgeMonitor *monitor, const SurgeLabel *key, int k, const SurgeArea *area,
				 SurgeAnswer *answer)
{
	Question question = make_question(monitor, k, area);
	SurgeStore *store = find_store(monitor->definition.name, monitor);

	answer->srid = question.srid;
	if (store == NULL)
		return served(false);
	if (key != NULL || area != NULL)
		return served(search(store, &question, key, NULL, answer));
	return served(
		share_search(store, &question, surge_monitor_source(monitor)->fingerprint, answer));
}

static bool
uses_engine(SurgeStore *store, const SurgeLabel *key, size_t *searched)
{
	size_t rows = surge_keyed_rows_of(store->keyed, key);

	if (rows <= FEW_ROWS)
		return false;
	return surge_keyed_is_large(store->keyed, key) || (*searched += rows) <= MOST_ROWS_SEARCHED;
}

bool
surge_answer_each(SurgeMonitor *monitor, int k, const SurgeArea *area, List **answers)
{
	Question question = make_question(monitor, k, area);
	Question unshared = {question.spec, question.srid, k};
	SurgeStore *store = find_store(monitor->definition.name, monitor);
	bool succeeded = true;
	size_t searched = 0;
	List *keys;
	Taken *taken;

	if (store == NULL || !surge_live_begin_long(store))
		return served(false);
	keys = surge_live_keys(store);
	taken = MemoryContextAllocHuge(CurrentMemoryContext, list_length(keys) * sizeof(Taken));
	for (int i = 0; succeeded && i < list_length(keys); i++)
	{
		const SurgeLabel *key = list_nth(keys, i);
		bool shares = uses_engine(store, key, &searched);

		succeeded = take(store, shares ? &question : &unshared, key, &taken[i]);
	}
	surge_live_end(store);

	*answers = NIL;
	for (int i = 0; succeeded && i < list_length(keys); i++)
	{
		CHECK_FOR_INTERRUPTS();
		complete(&question, &taken[i]);
		taken[i].first.key = *(SurgeLabel *) list_nth(keys, i);
		*answers = lappend(*answers, &taken[i].first);
	}
	return served(succeeded);
}

bool
surge_answer_rows(SurgeMonitor *monitor, const SurgeLabel *key, SurgeRows *rows,
				  SurgeAnswer *answer)
{
	SurgeStore *store = find_store(monitor->definition.name, monitor);
	bool succeeded;

	if (answer != NULL)
		answer->srid = surge_monitor_extractor(monitor)->srid;
	if (store == NULL || !surge_live_begin_long(store))
		return served(false);
	succeeded = answer == NULL || surge_live_regions(store, key, monitor->definition.k, answer);
	*rows = (SurgeRows){0};
	if (succeeded)
		rows->rows = surge_live_copy(store, key, &everywhere, &rows->count);
	surge_live_end(store);
	return served(succeeded);
}

bool
surge_answer_figures(const char *name, SurgeMonitor *locked, SurgeFigures *figures)
{
	SurgeStore *store = find_store(name, locked);

	if (store == NULL ||
		!(locked != NULL ? surge_live_begin(store) : surge_live_begin_unchecked(store)))
		return served(false);
	figures->as_of = surge_live_now(store);
	figures->rows_held = (int64) surge_keyed_rows_held(store->keyed);
	figures->memory_bytes = (int64) pg_atomic_read_u64(&store->header->bytes);
	memcpy(figures->skipped, store->header->skipped, sizeof(figures->skipped));
	surge_live_end(store);
	return true;
}

const char *
surge_answer_reason(const char *name)
{
	const char *reason = surge_root_obstacle();

	if (reason == NULL)
		reason = surge_launcher_reason();
	return reason != NULL ? reason : surge_directory_reason(name);
}
