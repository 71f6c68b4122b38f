/*
 * query.h
 *		Reading a monitor's table by SQL, under the active snapshot, as the current user.
 */
#ifndef SURGE_QUERY_H
#define SURGE_QUERY_H

#include "definition/extractor.h"

/* The times in (after, until]; PG_INT64_MIN and PG_INT64_MAX leave an end open. */
typedef struct SurgeTimeRange
{
	int64 after;
	int64 until;
} SurgeTimeRange;

typedef struct SurgeQuery
{
	const SurgeDefinition *definition;
	const SurgeExtractor *extractor;

	/* Whether the SQL may mention ts.  If not, it has to read the whole table. */
	bool may_use_ts;

	void (*poll)(void); /* called now and then, if not NULL */
	const bool *enough; /* if not NULL, a visitor may set it to end the query */

	/* If not NULL, it is set when the snapshot is too old for a query.  None runs after that. */
	bool *overtaken;

	const char *system_column; /* to pass after the extractor's columns, or NULL */
} SurgeQuery;

typedef void (*SurgeRowVisitor)(void *argument, const Datum *values, const bool *nulls);

/*
 * Pass "visit" the extractor's columns of at least the rows in one or two ranges, earliest first,
 * and with "untimed" those of the rows whose time is NULL or infinite too.
 */
extern void surge_query_rows(const SurgeQuery *query, const SurgeTimeRange *ranges, int nranges,
							 bool untimed, SurgeRowVisitor visit, void *argument);

/* About the latest time in the table up to "limit", usable or not.  False if that is not known. */
extern bool surge_query_latest(const SurgeQuery *query, int64 limit, int64 *latest);

#endif /* SURGE_QUERY_H */
