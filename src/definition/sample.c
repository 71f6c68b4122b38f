/*
 * sample.c
 *		A quick look at some rows of a table, however large it is.
 *
 * The callers hold a lock that blocks writers, so the pages read and the rows evaluated are both
 * bounded.  The query only picks columns, as the current user and under that user's row-level
 * security; the extractor runs the expressions, as the owner.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_inherits.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "common/guard.h"
#include "definition/sample.h"
#include "source/source.h"

#define SPREAD_PAGES 100
#define TAIL_PAGES 4
#define MAX_ROWS 1000

typedef struct Sampler
{
	const SurgeDefinition *definition;
	SurgeSampling sampling;
	SurgeSample sample;
} Sampler;

double
surge_sample_pages(Oid table)
{
	Relation relation = table_open(table, AccessShareLock);
	double pages =
		RELKIND_HAS_STORAGE(relation->rd_rel->relkind) ? RelationGetNumberOfBlocks(relation) : 0;

	table_close(relation, NoLock);
	return pages;
}

/* Append the clause that bounds the query.  False if none can: a foreign table is read whole. */
static bool
append_bound(StringInfo sql, Sampler *sampler)
{
	double pages = 0;
	ListCell *cell;

	foreach(cell, find_all_inheritors(sampler->definition->source, AccessShareLock, NULL))
	{
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE)
			return false;
		pages += surge_sample_pages(lfirst_oid(cell));
	}
	if (sampler->sampling == SURGE_SAMPLE_TAIL)
		appendStringInfo(sql, " WHERE ctid OPERATOR(pg_catalog.>=) '(%.0f,0)'",
						 Max(pages - TAIL_PAGES, 0));
	else if (pages > SPREAD_PAGES)
		appendStringInfo(sql, " TABLESAMPLE pg_catalog.system (%g) REPEATABLE (0)",
						 100 * SPREAD_PAGES / pages);
	else
		sampler->sample.whole = true;
	return true;
}

/* At even steps back from the last row, which is the likeliest to be new. */
static void
evaluate_rows(SurgeSample *sample, SurgeExtractor *extractor, const SPITupleTable *result)
{
	int64 step = ((int64) result->numvals + MAX_ROWS - 1) / MAX_ROWS;
	Datum *values = palloc(extractor->columns->natts * sizeof(Datum));
	bool *nulls = palloc(extractor->columns->natts * sizeof(bool));

	if (step > 1)
		sample->whole = false;
	for (int64 i = (int64) result->numvals - 1; i >= 0; i -= step)
	{
		heap_deform_tuple(result->vals[i], result->tupdesc, values, nulls);
		sample->rows[sample->count] = surge_extract(extractor, values, nulls);
		if (sample->rows[sample->count].wanted)
			sample->count++;
		else
			sample->left_out++;
	}
}

static void
take_sample(void *argument)
{
	Sampler *sampler = argument;
	SurgeExtractor *extractor = surge_extractor_compile(sampler->definition);
	StringInfoData sql;

	initStringInfo(&sql);
	for (int i = 0; i < extractor->columns->natts; i++)
		appendStringInfo(&sql, "%s %s", i == 0 ? "SELECT" : ",",
						 quote_identifier(NameStr(TupleDescAttr(extractor->columns, i)->attname)));
	appendStringInfo(&sql, " FROM %s", surge_source_qualified_name(sampler->definition->source));
	if (!append_bound(&sql, sampler))
		return;

	/* The statement's own snapshot is older than the lock that it may have waited for. */
	PushActiveSnapshot(GetLatestSnapshot());
	SPI_connect();
	if (SPI_execute(sql.data, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\"", sql.data);
	evaluate_rows(&sampler->sample, extractor, SPI_tuptable);
	SPI_finish();
	PopActiveSnapshot();
}

SurgeSample
surge_sample(const SurgeDefinition *definition, SurgeSampling sampling)
{
	Sampler sampler = {definition, sampling, {palloc(MAX_ROWS * sizeof(SurgeExtract))}};

	if (surge_guard(take_sample, &sampler) != NULL)
		return (SurgeSample){sampler.sample.rows};
	return sampler.sample;
}
