/*
 * nodes.c
 *		All that surge asks of Citus: where shards lie, and to carry a call to their nodes.
 *
 * Only Citus's SQL interface is used.  It connects as the current user, with its own credentials.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/backend_status.h"
#include "utils/builtins.h"
#include "utils/snapmgr.h"

#include "common/guard.h"
#include "shards/nodes.h"

/*
 * A shard with no placement on an active node comes out under a NULL host.  Of several copies the
 * coordinator's is taken, or else any, so that all the nodes share the work.
 */
static const char *const nodes_query =
	"SELECT coalesce(json_agg(node ORDER BY host, port), '[]') FROM ("
	" SELECT host, port, coalesce(array_agg(name ORDER BY id) FILTER (WHERE copy = 1), '{}') shards"
	" FROM ("
	"  SELECT n.nodename AS host, n.nodeport AS port, s.shardid AS id,"
	"   row_number() OVER (PARTITION BY s.shardid"
	"    ORDER BY p.groupid <> 0, hashint8(s.shardid * 1000 + p.groupid), p.groupid) AS copy,"
	"   format('%s.%I', c.relnamespace::regnamespace, part[cardinality(part)]) AS name"
	"  FROM pg_class c JOIN pg_dist_shard s ON s.logicalrelid = c.oid"
	"   CROSS JOIN parse_ident(shard_name(s.logicalrelid, s.shardid)) AS part"
	"   LEFT JOIN (pg_dist_placement p JOIN pg_dist_node n ON n.groupid = p.groupid"
	"    AND n.noderole = 'primary' AND n.isactive AND p.shardstate = 1) ON p.shardid = s.shardid"
	"  WHERE c.oid = $1::oid) AS placement"
	" GROUP BY host, port) AS node";

static const char *const call_query =
	"WITH node AS ("
	" SELECT * FROM json_to_recordset($1::json) AS (host text, port int, shards text[])"
	" WHERE $2::bool OR shards <> '{}')"
	" SELECT NULL, 'a shard has no placement on an active node' FROM node WHERE host IS NULL"
	" UNION ALL"
	" SELECT CASE WHEN success THEN result END,"
	"  CASE WHEN NOT success THEN format('node %s:%s: %s', node_name, node_port,"
	"   rtrim(regexp_replace(result, '^ERROR: *', ''), chr(10))) END"
	" FROM (SELECT array_agg(host) AS hosts, array_agg(port) AS ports,"
	"   array_agg(format('SELECT surge.%I(%L, %s) FROM pg_catalog.set_config(%L, %L, true)',"
	"    $3, shards, $4, 'lock_timeout', current_setting('lock_timeout'))) AS commands"
	"  FROM node WHERE host IS NOT NULL HAVING count(*) > 0) AS calls,"
	"  master_run_on_worker(hosts, ports, commands, true)";

/* Run a query whose parameters are text, and return its values row by row.  NULL stays NULL. */
static List *
run(const char *sql, int nargs, const char *const *args)
{
	MemoryContext outer = CurrentMemoryContext;
	SurgeIdentity saved = surge_identity_assume(GetUserId());
	Oid types[] = {TEXTOID, TEXTOID, TEXTOID, TEXTOID};
	Datum values[lengthof(types)];
	List *result = NIL;

	for (int i = 0; i < nargs; i++)
		values[i] = CStringGetTextDatum(args[i]);

	/* Citus sleeps this many milliseconds between two looks for a result. */
	surge_identity_set("citus.remote_task_check_interval", "1");

	/* A node that does not answer must not hold up the other monitors for long. */
	if (MyBackendType == B_BG_WORKER)
		surge_identity_set("citus.node_connection_timeout", "1s");

	PushActiveSnapshot(GetLatestSnapshot());
	SPI_connect();
	if (SPI_execute_with_args(sql, nargs, types, values, NULL, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\"", sql);
	MemoryContextSwitchTo(outer);
	for (uint64 row = 0; row < SPI_processed; row++)
		for (int column = 1; column <= SPI_tuptable->tupdesc->natts; column++)
			result = lappend(result,
							 SPI_getvalue(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, column));
	SPI_finish();
	PopActiveSnapshot();
	surge_identity_restore(&saved);
	return result;
}

static char *
ask_about(const char *sql, Oid table)
{
	const char *oid = psprintf("%u", table);
	List *values = run(sql, 1, &oid);

	return values == NIL ? NULL : linitial(values);
}

char *
surge_nodes_of(Oid table)
{
	return ask_about(nodes_query, table);
}

List *
surge_nodes_call(const char *nodes, bool to_all, const char *function, const char *arguments,
				 const char **failure)
{
	const char *args[] = {nodes, to_all ? "true" : "false", function, arguments};
	List *values = run(call_query, lengthof(args), args);
	List *results = NIL;

	*failure = values == NIL ? "the table has no shards" : NULL;
	for (int i = 0; i < list_length(values) && *failure == NULL; i += 2)
	{
		results = lappend(results, list_nth(values, i));
		*failure = list_nth(values, i + 1);
	}
	return *failure == NULL ? results : NIL;
}

/* Citus passes on the text of a node's error, but not its code. */
void
surge_nodes_raise(const char *monitor, const char *failure, const char *hint)
{
	ereport(ERROR, errcode(ERRCODE_CONNECTION_EXCEPTION),
			errmsg("a shard of monitor \"%s\" failed: %s", monitor, failure),
			hint != NULL ? errhint("%s", hint) : 0);
}

const char *
surge_nodes_column(Oid table)
{
	return ask_about("SELECT quote_ident(column_to_column_name(logicalrelid, partkey)) "
					 "FROM pg_dist_partition WHERE logicalrelid = $1::oid AND partkey IS NOT NULL",
					 table);
}

bool
surge_nodes_is_coordinator(void)
{
	return strcmp(linitial(run("SELECT citus_is_coordinator()", 0, NULL)), "t") == 0;
}
