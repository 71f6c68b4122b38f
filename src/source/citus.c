/*
 * citus.c
 *		Telling whether Citus keeps a table's rows in shards.
 *
 * Citus invalidates a table's relcache entry when it lists the table in pg_dist_partition, so the
 * verdict may be cached as long as anything else about the table.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/stratnum.h"
#include "access/table.h"
#include "catalog/pg_namespace.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "source/citus.h"

bool
surge_citus_has_shards(Oid table)
{
	Oid list = get_relname_relid("pg_dist_partition", PG_CATALOG_NAMESPACE);
	Relation tables = OidIsValid(list) ? try_table_open(list, AccessShareLock) : NULL;
	Oid index;
	ScanKeyData key;
	SysScanDesc scan;
	bool found;

	if (tables == NULL)
		return false;
	index = get_relname_relid("pg_dist_partition_logical_relid_index", PG_CATALOG_NAMESPACE);
	ScanKeyInit(&key, get_attnum(list, "logicalrelid"), BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(table));
	scan = systable_beginscan(tables, index, OidIsValid(index), NULL, 1, &key);
	found = systable_getnext(scan) != NULL;
	systable_endscan(scan);
	table_close(tables, AccessShareLock);
	return found;
}

const char *
surge_citus_problem(Oid table)
{
	if (!surge_citus_has_shards(table))
		return NULL;
	return psprintf("Citus keeps the rows of \"%s\" in shards, whose changes fire no trigger here",
					get_rel_name(table));
}
