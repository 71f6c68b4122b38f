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
#include "utils/timestamp.h"

#include "store/answer.h"
#include "store/launcher.h"

/* The engine gives twice the monitor's k, and at least this many ranks. */
#define LEAST_SHARED_RANKS 20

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
	SurgeRows rows;		  /* if there may be more */
} Taken;

static Question
make_question(SurgeMonitor *monitor, int k, const SurgeArea *area)
{
	const SurgeExtractor *extractor = surge_monitor_extractor(monitor);
	Question question = {extractor->spec, extractor->srid, k};

	/* The rows are within the monitor's own area already, so the caller's takes its place. */
	if (area != NULL)
		question.spec.area = *area;
	else
		question.shared_ranks = Min(k, Max(2 * monitor->definition.k, LEAST_SHARED_RANKS));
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
	return first->count < question->shared_ranks || first->count == question->k ||
		   surge_live_copy(store, key, &question->spec.area, &taken->rows);
}

static bool
region_holds(const SurgeRegion *region, const SurgeRow *row, bool earth)
{
	return row->y >= region->south && row->y < region->north &&
		   ((row->x >= region->west && row->x < region->east) ||
			(earth && row->x + 360 < region->east));
}

static void
remove_ranked_rows(SurgeRows *rows, const SurgeAnswer *answer, bool earth)
{
	size_t kept = 0;

	for (size_t i = 0; i < rows->count; i++)
	{
		int rank = 0;

		CHECK_FOR_INTERRUPTS();
		while (rank < answer->count && !region_holds(&answer->regions[rank], &rows->rows[i], earth))
			rank++;
		if (rank == answer->count)
			rows->rows[kept++] = rows->rows[i];
	}
	rows->count = kept;
}

/* After the turn: find the ranks that the engine did not give. */
static void
complete(const Question *question, Taken *taken)
{
	SurgeAnswer *answer = &taken->first.answer;
	SurgeRegion *regions;
	SurgeAnswer rest;

	if (taken->rows.rows == NULL)
		return;
	if (question->spec.method != SURGE_EXACT)
		answer->count = 0;
	remove_ranked_rows(&taken->rows, answer, question->spec.size.unit != SURGE_PLANE);
	rest = surge_local_solve(&question->spec, &taken->rows, answer->as_of,
							 question->k - answer->count);
	regions = palloc((answer->count + rest.count) * sizeof(SurgeRegion));
	if (answer->count > 0)
		memcpy(regions, answer->regions, answer->count * sizeof(SurgeRegion));
	memcpy(regions + answer->count, rest.regions, rest.count * sizeof(SurgeRegion));
	answer->regions = regions;
	answer->count += rest.count;
	pfree(rest.regions);
	pfree(taken->rows.rows);
}

bool
surge_answer_top(SurgeMonitor *monitor, const SurgeLabel *key, int k, const SurgeArea *area,
				 SurgeAnswer *answer)
{
	Question question = make_question(monitor, k, area);
	SurgeStore *store = find_store(monitor->definition.name, monitor);
	bool is_short = question.shared_ranks == k;
	bool succeeded;
	Taken taken;

	if (store == NULL || !(is_short ? surge_live_begin(store) : surge_live_begin_long(store)))
		return served(false);
	succeeded = take(store, &question, key, &taken);
	surge_live_end(store);
	if (succeeded)
		complete(&question, &taken);
	*answer = taken.first.answer;
	return served(succeeded);
}

bool
surge_answer_each(SurgeMonitor *monitor, int k, const SurgeArea *area, List **answers)
{
	Question question = make_question(monitor, k, area);
	SurgeStore *store = find_store(monitor->definition.name, monitor);
	bool succeeded = true;
	List *keys;
	Taken *taken;

	if (store == NULL || !surge_live_begin_long(store))
		return served(false);
	keys = surge_live_keys(store);
	taken = MemoryContextAllocHuge(CurrentMemoryContext, list_length(keys) * sizeof(Taken));
	for (int i = 0; succeeded && i < list_length(keys); i++)
		succeeded = take(store, &question, list_nth(keys, i), &taken[i]);
	surge_live_end(store);

	*answers = NIL;
	for (int i = 0; succeeded && i < list_length(keys); i++)
	{
		complete(&question, &taken[i]);
		if (list_nth(keys, i) != NULL)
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
	succeeded = (answer == NULL || surge_live_regions(store, key, monitor->definition.k, answer)) &&
				surge_live_copy(store, key, &everywhere, rows);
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
	const char *reason = surge_launcher_reason();

	return reason != NULL ? reason : surge_directory_reason(name);
}
