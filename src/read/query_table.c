/*
 * query_table.c
 *		What the catalogs say about how a monitor's table can be queried.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "access/xact.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "lib/qunique.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "partitioning/partbounds.h"
#include "partitioning/partdesc.h"
#include "rewrite/rowsecurity.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/partcache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "definition/expression.h"
#include "definition/extract.h"
#include "read/query_table.h"

typedef struct Cuts
{
	const SurgeDefinition *definition;
	const SurgeExtractor *extractor;
	int64 limit;
	int64 *times; /* with room for one more */
	int count;
} Cuts;

/* A cached tuple never hears that it was frozen, so an xmin that seems yet to come is very old. */
static bool
is_too_new(TransactionId xmin)
{
	return TransactionIdIsNormal(xmin) && !TransactionIdIsCurrentTransactionId(xmin) &&
		   XidInMVCCSnapshot(xmin, GetActiveSnapshot()) &&
		   TransactionIdPrecedes(xmin, ReadNextTransactionId());
}

/* Neither command leaves the old rows for an older snapshot, and both write the pg_class row. */
bool
surge_tables_changed_since(const List *tables)
{
	bool changed = false;
	ListCell *cell;

	foreach(cell, tables)
	{
		HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(lfirst_oid(cell)));

		if (!HeapTupleIsValid(tuple))
			continue;
		changed |= is_too_new(HeapTupleHeaderGetXmin(tuple->t_data));
		ReleaseSysCache(tuple);
	}
	return changed;
}

bool
surge_table_has_children(Oid table)
{
	return get_rel_relkind(table) == RELKIND_RELATION && has_subclass(table);
}

static bool
is_cut_by_time(Relation table, const char *ts)
{
	PartitionKey key = RelationGetPartitionKey(table);

	if (key->strategy != PARTITION_STRATEGY_RANGE)
		return false;
	if (key->partattrs[0] == 0)
		return strcmp(ts, surge_expression_deparse(table, linitial(key->partexprs))) == 0;
	return strcmp(ts, quote_identifier(
						  get_attname(RelationGetRelid(table), key->partattrs[0], false))) == 0;
}

static void
add_bounds(Cuts *cuts, PartitionBoundInfo bounds)
{
	cuts->times = repalloc(cuts->times, (cuts->count + bounds->ndatums + 1) * sizeof(int64));
	for (int i = 0; i < bounds->ndatums; i++)
	{
		if (bounds->kind[i][0] != PARTITION_RANGE_DATUM_VALUE)
			continue;
		cuts->times[cuts->count] = surge_extract_time(cuts->extractor, bounds->datums[i][0]);
		cuts->count += cuts->times[cuts->count] < cuts->limit;
	}
}

/* A hypertable's bounds are not in PostgreSQL's catalogs, so look ever further back. */
static void
guess_bounds(Cuts *cuts)
{
	for (int64 back = surge_spec_reach(&cuts->extractor->spec); back < SURGE_MAX_WINDOW; back *= 8)
	{
		cuts->times = repalloc(cuts->times, (cuts->count + 2) * sizeof(int64));
		cuts->times[cuts->count++] = cuts->limit - back;
	}
}

/* Above the level that is cut by time, a query needs every partition anyway. */
static void
add_cuts(Cuts *cuts, Oid oid)
{
	Relation table = try_table_open(oid, AccessShareLock);
	List *below = NIL;
	ListCell *cell;

	if (table == NULL)
		return;
	if (table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE)
	{
		bool by_time = is_cut_by_time(table, cuts->definition->expression[SURGE_FIELD_TS]);
		PartitionDesc partitions = RelationGetPartitionDesc(table, true);

		if (by_time && partitions->nparts > 0)
			add_bounds(cuts, partitions->boundinfo);
		for (int i = 0; !by_time && i < partitions->nparts; i++)
		{
			if (!partitions->is_leaf[i])
				below = lappend_oid(below, partitions->oids[i]);
		}
	}
	table_close(table, NoLock);
	foreach(cell, below)
		add_cuts(cuts, lfirst_oid(cell));
}

static int
latest_first(const void *left, const void *right)
{
	int64 a = *(const int64 *) left;
	int64 b = *(const int64 *) right;

	return (a < b) - (a > b);
}

const int64 *
surge_table_cuts(const SurgeDefinition *definition, const SurgeExtractor *extractor, int64 limit)
{
	Cuts cuts = {definition, extractor, limit, palloc(sizeof(int64))};

	if (surge_table_has_children(definition->source))
		guess_bounds(&cuts);
	else
		add_cuts(&cuts, definition->source);
	cuts.times[cuts.count++] = PG_INT64_MIN;
	qsort(cuts.times, cuts.count, sizeof(int64), latest_first);
	(void) qunique(cuts.times, cuts.count, sizeof(int64), latest_first);
	return cuts.times;
}

bool
surge_table_time_may_be_null(const SurgeDefinition *definition, const SurgeExtractor *extractor)
{
	const SurgeFieldReader *ts = &extractor->fields[SURGE_FIELD_TS];
	HeapTuple column;

	if (ts->state != NULL)
		return true;
	column = SearchSysCacheCopyAttName(
		definition->source, NameStr(TupleDescAttr(extractor->columns, ts->column)->attname));
	return column == NULL || !((Form_pg_attribute) GETSTRUCT(column))->attnotnull;
}

static bool
is_user_function(Oid function, void *unused)
{
	return function >= FirstNormalObjectId;
}

/* IMMUTABLE is believed only of C: people put it on a look-up of the tenant, to make it quick. */
static bool
may_read_rows(Oid function, void *unused)
{
	if (function < FirstNormalObjectId)
		return false;
	return func_volatile(function) != PROVOLATILE_IMMUTABLE ||
		   GetSysCacheOid1(PROCOID, Anum_pg_proc_prolang, ObjectIdGetDatum(function)) !=
			   ClanguageId;
}

/* Whether an expression runs a query, a domain's checks, or a function that *test picks. */
static bool
calls_out(Node *node, check_function_callback *test)
{
	if (node == NULL)
		return false;
	return IsA(node, SubLink) || IsA(node, CoerceToDomain) ||
		   check_functions_in_node(node, *test, NULL) ||
		   expression_tree_walker(node, calls_out, test);
}

static bool
is_indexed(const SurgeDefinition *definition, Node *expression)
{
	Relation table = table_open(definition->source, AccessShareLock);
	SurgeIdentity saved = surge_expression_assume(surge_expression_role(definition));
	bool found = false;
	ListCell *cell;

	expression = (Node *) expression_planner((Expr *) expression);
	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		found |= list_member(RelationGetIndexExpressions(index), expression);
		index_close(index, NoLock);
	}
	surge_identity_restore(&saved);
	table_close(table, NoLock);
	return found;
}

/* The owner's code runs as the owner, unless an index has the server run it as anybody already. */
bool
surge_table_time_is_for_anyone(const SurgeDefinition *definition)
{
	Node *ts = surge_expression_parse_all(definition).of[SURGE_FIELD_TS];
	check_function_callback test = is_user_function;

	return !calls_out(ts, &test) || is_indexed(definition, ts);
}

bool
surge_table_policies_read_rows(Oid oid)
{
	Relation table = table_open(oid, AccessShareLock);
	check_function_callback test = may_read_rows;
	bool reads = false;
	ListCell *cell;

	foreach(cell, table->rd_rsdesc != NULL ? table->rd_rsdesc->policies : NIL)
	{
		const RowSecurityPolicy *policy = lfirst(cell);

		if (policy->polcmd == '*' || policy->polcmd == ACL_SELECT_CHR)
			reads |= calls_out((Node *) policy->qual, &test);
	}
	table_close(table, NoLock);
	return reads;
}
