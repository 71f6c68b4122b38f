/*
 * query_table.h
 *		What the catalogs say about how a monitor's table can be queried.
 */
#ifndef SURGE_QUERY_TABLE_H
#define SURGE_QUERY_TABLE_H

#include "definition/extractor.h"

/* Whether any of these locked tables may have been truncated or rewritten since the snapshot. */
extern bool surge_tables_changed_since(const List *tables);

/* Whether tables inherit from it that are not partitions, as TimescaleDB's chunks do. */
extern bool surge_table_has_children(Oid table);

/* The times before "limit" at which partitions meet, newest first, and then PG_INT64_MIN. */
extern const int64 *surge_table_cuts(const SurgeDefinition *definition,
									 const SurgeExtractor *extractor, int64 limit);

extern bool surge_table_time_may_be_null(const SurgeDefinition *definition,
										 const SurgeExtractor *extractor);

/* Whether a role other than the owner may have the monitor's time in its query. */
extern bool surge_table_time_is_for_anyone(const SurgeDefinition *definition);

/* Whether a policy's verdict on a row may depend on the rows of some table. */
extern bool surge_table_policies_read_rows(Oid oid);

#endif /* SURGE_QUERY_TABLE_H */
