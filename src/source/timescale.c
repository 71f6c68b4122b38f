/*
 * timescale.c
 *		What TimescaleDB's catalog says of a table.
 *
 * A chunk is an inheritance child that is given its hypertable's row triggers, so for the most part
 * it passes for a partition.  But compression moves its rows to another table and back, which may
 * leave no mark in the system catalogs, and TRUNCATE then gives that other table the new file.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "executor/spi.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "source/timescale.h"

/* Of _timescaledb_catalog.compression_settings. */
#define COLUMN_COMPRESSED 2

static bool
names_compressed_table(Oid index)
{
	Oid catalog = IndexGetRelation(index, true);

	return get_attnum(catalog, "compress_relid") == COLUMN_COMPRESSED &&
		   get_atttype(catalog, COLUMN_COMPRESSED) == REGCLASSOID;
}

SurgeTimescale
surge_timescale_find(void)
{
	Oid schema = get_namespace_oid("_timescaledb_catalog", true);
	SurgeTimescale timescale = {false};

	if (!OidIsValid(schema) || !OidIsValid(get_extension_oid("timescaledb", true)))
		return timescale;
	timescale.installed = true;
	timescale.hypertables = get_relname_relid("hypertable_table_name_schema_name_key", schema);
	timescale.compression = get_relname_relid("compression_settings_pkey", schema);
	timescale.herald =
		get_relname_relid("cache_inval_hypertable", get_namespace_oid("_timescaledb_cache", true));

	/* Up to 2.28 a chunk is listed by name. */
	timescale.chunks = get_relname_relid("chunk_relid_key", schema);
	if (!OidIsValid(timescale.chunks))
		timescale.chunks = get_relname_relid("chunk_schema_name_table_name_key", schema);

	timescale.known = OidIsValid(timescale.hypertables) && OidIsValid(timescale.chunks) &&
					  OidIsValid(timescale.herald) && names_compressed_table(timescale.compression);
	return timescale;
}

/* Each column of these indexes is a table's OID, its name or its schema's. */
static int
make_keys(ScanKey keys, Relation catalog, Oid index, Form_pg_class table, Name schema)
{
	HeapTuple tuple = SearchSysCacheCopy1(INDEXRELID, ObjectIdGetDatum(index));
	Form_pg_index form;

	if (tuple == NULL)
		elog(ERROR, "cache lookup failed for index %u", index);
	form = (Form_pg_index) GETSTRUCT(tuple);
	for (int i = 0; i < form->indnkeyatts; i++)
	{
		AttrNumber number = form->indkey.values[i];
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(catalog), number - 1);
		Name name = strcmp(NameStr(column->attname), "schema_name") == 0 ? schema : &table->relname;

		if (column->atttypid == NAMEOID)
			ScanKeyInit(&keys[i], number, BTEqualStrategyNumber, F_NAMEEQ, NameGetDatum(name));
		else
			ScanKeyInit(&keys[i], number, BTEqualStrategyNumber, F_OIDEQ,
						ObjectIdGetDatum(table->oid));
	}
	return form->indnkeyatts;
}

/* Returns the xmin of the table's row, if it has one.  "compressed" may be NULL. */
static TransactionId
find_row(Oid index, Form_pg_class table, Snapshot snapshot, Oid *compressed)
{
	Relation catalog = table_open(IndexGetRelation(index, false), AccessShareLock);
	const char *schema_name = get_namespace_name(table->relnamespace);
	TransactionId xmin = InvalidTransactionId;
	ScanKeyData keys[INDEX_MAX_KEYS];
	NameData schema;
	SysScanDesc scan;
	HeapTuple tuple;

	namestrcpy(&schema, schema_name != NULL ? schema_name : "");
	scan = systable_beginscan(catalog, index, true, snapshot,
							  make_keys(keys, catalog, index, table, &schema), keys);
	tuple = systable_getnext(scan);
	if (HeapTupleIsValid(tuple))
		xmin = HeapTupleHeaderGetRawXmin(tuple->t_data);
	if (HeapTupleIsValid(tuple) && compressed != NULL)
	{
		bool isnull;
		Datum value = SPI_getbinval(tuple, RelationGetDescr(catalog), COLUMN_COMPRESSED, &isnull);

		*compressed = isnull ? InvalidOid : DatumGetObjectId(value);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return xmin;
}

SurgeChunk
surge_timescale_chunk_at(const SurgeTimescale *timescale, Form_pg_class table, Snapshot snapshot)
{
	SurgeChunk chunk = {InvalidTransactionId};

	if (timescale->known && !table->relispartition)
		chunk.version = find_row(timescale->chunks, table, snapshot, NULL);
	if (TransactionIdIsValid(chunk.version))
		(void) find_row(timescale->compression, table, snapshot, &chunk.compressed);
	return chunk;
}

/* NULL if the table is gone, or cannot be TimescaleDB's. */
static Form_pg_class
class_now(const SurgeTimescale *timescale, Oid table)
{
	HeapTuple tuple =
		timescale->known ? SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(table)) : NULL;

	return tuple == NULL ? NULL : (Form_pg_class) GETSTRUCT(tuple);
}

SurgeChunk
surge_timescale_chunk(Oid table)
{
	SurgeTimescale timescale = surge_timescale_find();
	Form_pg_class form = class_now(&timescale, table);

	return form == NULL ? (SurgeChunk){InvalidTransactionId}
						: surge_timescale_chunk_at(&timescale, form, NULL);
}

bool
surge_timescale_is_hypertable(Oid table)
{
	SurgeTimescale timescale = surge_timescale_find();
	Form_pg_class form = class_now(&timescale, table);

	return form != NULL && TransactionIdIsValid(find_row(timescale.hypertables, form, NULL, NULL));
}
