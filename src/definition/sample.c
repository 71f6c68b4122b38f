/*
 * sample.c
 *		A quick look at some rows of a table, however large it is.
 *
 * The callers hold a lock that blocks writers, so the pages read and the rows evaluated are both
 * bounded.  The query only picks columns, as the current user and under that user's row-level
 * security; the extractor runs the expressions, as the owner.
 *
 * TABLESAMPLE will not do.  It draws the same page numbers in every partition, so many small ones
 * all give nothing.  Pages are named by ranges of ctid instead.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_am.h"
#include "catalog/pg_inherits.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "common/guard.h"
#include "definition/sample.h"
#include "source/citus.h"
#include "source/source.h"

#define RUNS 100 /* of adjacent pages; a spread sample has one page in each */
#define TAIL_PAGES 4
#define SEARCH_PAGES (256.0 * 1024 * 1024 / BLCKSZ)

#define MAX_FETCHED 60000
#define MAX_EVALUATED 10000
#define MAX_ROWS 1000

typedef struct Sampler
{
	const SurgeDefinition *definition;
	SurgeSampling sampling;
	bool by_page; /* if not, it takes the first rows that come */
	SurgeSample sample;
} Sampler;

/* A table and its children, less those that are empty. */
typedef struct Family
{
	int count;
	Oid *tables;
	double *pages;
	double total;
	double largest;
	bool has_pages; /* all keep their rows in heap pages of this server */
} Family;

double
surge_sample_pages(Oid table)
{
	Relation relation = table_open(table, AccessShareLock);
	double pages =
		RELKIND_HAS_STORAGE(relation->rd_rel->relkind) ? RelationGetNumberOfBlocks(relation) : 0;

	table_close(relation, NoLock);
	return pages;
}

static bool
has_pages(Oid table)
{
	Relation relation = table_open(table, NoLock);
	bool has = relation->rd_rel->relkind == RELKIND_PARTITIONED_TABLE ||
			   relation->rd_rel->relam == HEAP_TABLE_AM_OID;

	table_close(relation, NoLock);
	return has;
}

/* In the order in which they were made. */
static Family
measure_family(Oid root)
{
	List *tables = find_all_inheritors(root, AccessShareLock, NULL);
	Family family = {0, palloc(list_length(tables) * sizeof(Oid)),
					 palloc(list_length(tables) * sizeof(double)), .has_pages = true};
	ListCell *cell;

	list_sort(tables, list_oid_cmp);
	foreach(cell, tables)
	{
		double pages = surge_sample_pages(lfirst_oid(cell));

		family.has_pages &= has_pages(lfirst_oid(cell));
		if (pages == 0)
			continue;
		family.tables[family.count] = lfirst_oid(cell);
		family.pages[family.count++] = pages;
		family.total += pages;
		family.largest = Max(family.largest, pages);
	}
	return family;
}

static void
append_run(StringInfo runs, double first, double length)
{
	appendStringInfo(runs, "%s('(%.0f,0)'::pg_catalog.tid, '(%.0f,0)'::pg_catalog.tid)",
					 runs->len > 0 ? ", " : "", first, Min(first + length, MaxBlockNumber));
}

/*
 * Each run is read in every table that is long enough, so every table gives its first.  To keep
 * the small ones from outvoting the large, only those count on which a step falls, were all laid
 * end to end.
 */
static void
choose_pages(const Family *family, SurgeSampling sampling, StringInfo runs, StringInfo tables)
{
	bool searching = sampling == SURGE_SAMPLE_SEARCH;
	double step = ceil(family->total / RUNS);
	double length = searching ? ceil(SEARCH_PAGES / Max(RUNS, family->count)) : 1;
	double before = 0;

	if (sampling == SURGE_SAMPLE_TAIL)
	{
		append_run(runs, Max(family->pages[family->count - 1] - TAIL_PAGES, 0), TAIL_PAGES);
		appendStringInfo(tables, "%u", family->tables[family->count - 1]);
		return;
	}
	for (int i = 0; i * step < family->largest; i++)
		append_run(runs, i * step, length);

	/* Where old rows were deleted, or a column is new, what there is to find lies at the end. */
	if (searching)
		append_run(runs, Max(family->largest - length, 0), length);
	for (int i = 0; i < family->count; before += family->pages[i++])
	{
		if (searching || ceil(before / step) * step < before + family->pages[i])
			appendStringInfo(tables, "%s%u", tables->len > 0 ? "," : "", family->tables[i]);
	}
}

/* Returns NULL if there is nothing to read. */
static const char *
write_query(Sampler *sampler, TupleDesc wanted)
{
	Family family = measure_family(sampler->definition->source);
	bool searching = sampler->sampling == SURGE_SAMPLE_SEARCH;
	bool by_page = sampler->by_page && family.has_pages && family.count > 0;
	StringInfo columns = makeStringInfo();
	StringInfo runs = makeStringInfo();
	StringInfo tables = makeStringInfo();
	const char *select;

	for (int i = 0; i < wanted->natts; i++)
		appendStringInfo(columns, "%st.%s", i > 0 ? ", " : "",
						 quote_identifier(NameStr(TupleDescAttr(wanted, i)->attname)));
	select = psprintf("SELECT %s FROM %s AS t WHERE true", columns->data,
					  surge_source_qualified_name(sampler->definition->source));
	if (searching && by_page && wanted->natts > 0)
		select = psprintf("%s AND NOT ROW(%s) IS NULL", select, columns->data);

	if (sampler->sampling == SURGE_SAMPLE_TAIL)
	{
		if (!by_page)
			return NULL;
	}
	else if (!by_page || family.total <= (searching ? SEARCH_PAGES : RUNS))
	{
		sampler->sample.whole = true;
		return select;
	}
	choose_pages(&family, sampler->sampling, runs, tables);
	return psprintf("SELECT found.* FROM (VALUES %s) AS run (first, last), LATERAL (%s"
					" AND t.ctid OPERATOR(pg_catalog.>=) run.first"
					" AND t.ctid OPERATOR(pg_catalog.<) run.last"
					" AND t.tableoid OPERATOR(pg_catalog.=) ANY ('{%s}'::pg_catalog.oid[])"
					" OFFSET 0) AS found",
					runs->data, select, tables->data);
}

/* No setting of the session may turn each run into a scan of the whole table. */
static void
run_query(const char *sql, int limit)
{
	int level = NewGUCNestLevel();

	surge_identity_set("enable_tidscan", "on");
	surge_identity_set("enable_seqscan", "off");
	surge_identity_set("jit", "off");
	if (SPI_execute(psprintf("%s LIMIT %d", sql, limit), true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\"", sql);
	AtEOXact_GUC(false, level);
}

/*
 * At even steps back from the last row, which is the likeliest to be new.  If a filter leaves few,
 * the rows between those follow.
 */
static void
evaluate_rows(SurgeSample *sample, SurgeExtractor *extractor, const SPITupleTable *result)
{
	int fetched = (int) result->numvals;
	int step = (fetched + MAX_ROWS - 1) / MAX_ROWS;
	Datum *values = palloc(extractor->columns->natts * sizeof(Datum));
	bool *nulls = palloc(extractor->columns->natts * sizeof(bool));

	for (int pass = 0;
		 pass < step && sample->count < SURGE_ENOUGH_ROWS && sample->left_out < MAX_EVALUATED;
		 pass++)
	{
		for (int i = fetched - 1 - pass; i >= 0 && sample->count < MAX_ROWS; i -= step)
		{
			heap_deform_tuple(result->vals[i], result->tupdesc, values, nulls);
			sample->rows[sample->count] = surge_extract(extractor, values, nulls);
			if (sample->rows[sample->count].wanted)
				sample->count++;
			else
				sample->left_out++;
		}
	}
	sample->whole &= sample->count + sample->left_out == fetched;
}

static void
take_sample(void *argument)
{
	Sampler *sampler = argument;
	SurgeExtractor *extractor = surge_extractor_compile(sampler->definition);
	const char *sql = write_query(sampler, extractor->columns);

	/* Citus fetches that many from every shard. */
	int limit = surge_citus_has_shards(sampler->definition->source) ? MAX_ROWS : MAX_FETCHED;

	if (sql == NULL)
		return;

	/* The statement's own snapshot is older than the lock that it may have waited for. */
	PushActiveSnapshot(GetLatestSnapshot());
	SPI_connect();
	run_query(sql, limit);
	sampler->sample.whole &= SPI_processed < (uint64) limit;
	evaluate_rows(&sampler->sample, extractor, SPI_tuptable);
	SPI_finish();
	PopActiveSnapshot();
}

SurgeSample
surge_sample(const SurgeDefinition *definition, SurgeSampling sampling)
{
	SurgeSample none = {palloc(MAX_ROWS * sizeof(SurgeExtract))};
	Sampler by_page = {definition, sampling, true, none};
	Sampler first_rows = {definition, sampling, false, none};

	if (surge_guard(take_sample, &by_page) == NULL)
		return by_page.sample;

	/* A compressed chunk has no ctid, and a role with rights to columns may not read it. */
	return surge_guard(take_sample, &first_rows) == NULL ? first_rows.sample : none;
}

SurgeDefinition
surge_sample_probe(const SurgeDefinition *definition, const char *x, const char *y)
{
	SurgeDefinition probe = {definition->name, .source = definition->source,
							 .settings = definition->settings};

	probe.expression[SURGE_FIELD_TS] = "to_timestamp(0)";
	probe.expression[SURGE_FIELD_X] = x;
	probe.expression[SURGE_FIELD_Y] = y;
	probe.expression[SURGE_FIELD_FILTER] = definition->expression[SURGE_FIELD_FILTER];
	probe.settings.size = "1";
	probe.settings.area = NULL;
	return probe;
}
