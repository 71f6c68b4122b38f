/*
 * timescale.c
 *		Where TimescaleDB keeps a compressed chunk's rows.
 *
 * A chunk is an inheritance child that is given its hypertable's row triggers, so for the most part
 * it passes for a partition.  But once it is compressed its rows are in another table, and TRUNCATE
 * gives that one the new file.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "executor/spi.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "source/timescale.h"

/* Columns of _timescaledb_catalog.compression_settings. */
#define COLUMN_CHUNK 1
#define COLUMN_COMPRESSED 2

static bool
is_column(Oid table, AttrNumber number, const char *name)
{
	return get_attnum(table, name) == number && get_atttype(table, number) == REGCLASSOID;
}

SurgeTimescale
surge_timescale_find(void)
{
	Oid schema = get_namespace_oid("_timescaledb_catalog", true);
	SurgeTimescale timescale = {false};
	Oid catalog;

	if (!OidIsValid(schema) || !OidIsValid(get_extension_oid("timescaledb", true)))
		return timescale;
	timescale.installed = true;
	timescale.index = get_relname_relid("compression_settings_pkey", schema);
	timescale.herald =
		get_relname_relid("cache_inval_hypertable", get_namespace_oid("_timescaledb_cache", true));
	catalog = get_relname_relid("compression_settings", schema);
	if (OidIsValid(timescale.index) && is_column(catalog, COLUMN_CHUNK, "relid") &&
		is_column(catalog, COLUMN_COMPRESSED, "compress_relid"))
		timescale.catalog = catalog;
	return timescale;
}

Oid
surge_timescale_compressed(const SurgeTimescale *timescale, Oid chunk, Snapshot snapshot)
{
	Relation catalog;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;
	Datum compressed = 0;
	bool isnull = true;

	if (!OidIsValid(timescale->catalog))
		return InvalidOid;
	catalog = table_open(timescale->catalog, AccessShareLock);
	ScanKeyInit(&key, COLUMN_CHUNK, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(chunk));
	scan = systable_beginscan(catalog, timescale->index, true, snapshot, 1, &key);
	tuple = systable_getnext(scan);
	if (HeapTupleIsValid(tuple))
		compressed = SPI_getbinval(tuple, RelationGetDescr(catalog), COLUMN_COMPRESSED, &isnull);
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return isnull ? InvalidOid : DatumGetObjectId(compressed);
}
