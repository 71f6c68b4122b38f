/*
 * catalog.c
 *		The table surge.monitor_catalog, which holds each monitor's definition.
 *
 * It is an ordinary table that pg_dump includes, so it holds text rather than node trees and
 * attribute numbers.  Users have no rights on it; they see the view surge.monitors.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "common/pg_prng.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "common/guard.h"
#include "definition/catalog.h"
#include "source/source.h"

/* The table's columns, in order. */
enum
{
	COLUMN_NAME,
	COLUMN_VERSION,
	COLUMN_SOURCE,
	COLUMN_EXPRESSIONS, /* one for each SurgeField */
	COLUMN_TIME_ZONE = COLUMN_EXPRESSIONS + SURGE_FIELDS,
	COLUMN_SRID,
	COLUMN_SIZE,
	COLUMN_WINDOW_SIZE,
	COLUMN_PAST_WINDOW_SIZE,
	COLUMN_PAST_OFFSET,
	COLUMN_AREA,
	COLUMN_ALPHA,
	COLUMN_METHOD,
	COLUMN_K,
	COLUMN_CLOCK,
	COLUMNS
};

/* The source is a surge.table_ref, which is stored as a regclass is and casts from one. */
static Oid column_types[COLUMNS] = {TEXTOID, INT8OID,	REGCLASSOID, TEXTOID,	  TEXTOID,
									TEXTOID, TEXTOID,	TEXTOID,	 TEXTOID,	  TEXTOID,
									INT4OID, TEXTOID,	INTERVALOID, INTERVALOID, INTERVALOID,
									BOXOID,	 FLOAT8OID, TEXTOID,	 INT4OID,	  TEXTOID};

Oid
surge_catalog_table(const char *name)
{
	Oid schema = get_namespace_oid("surge", true);

	return OidIsValid(schema) ? get_relname_relid(name, schema) : InvalidOid;
}

/* Whoever owns the schema can leave a table of this name in it once the extension is gone. */
static bool
has_our_columns(TupleDesc descriptor)
{
	if (descriptor->natts < COLUMNS)
		return false;
	for (int i = 0; i < COLUMNS; i++)
	{
		if (i != COLUMN_SOURCE && TupleDescAttr(descriptor, i)->atttypid != column_types[i])
			return false;
	}
	return true;
}

/* The definition points into the tuple, which is therefore a copy. */
static SurgeDefinition *
definition_from_tuple(HeapTuple tuple, TupleDesc descriptor)
{
	SurgeDefinition *definition = palloc0(sizeof(SurgeDefinition));
	SurgeSettings *settings = &definition->settings;
	Datum *values = palloc(descriptor->natts * sizeof(Datum));
	bool *nulls = palloc(descriptor->natts * sizeof(bool));
	const char *texts[COLUMNS] = {NULL};

	heap_deform_tuple(heap_copytuple(tuple), descriptor, values, nulls);
	for (int i = 0; i < COLUMNS; i++)
	{
		if (nulls[i])
			values[i] = (Datum) 0;
		else if (column_types[i] == TEXTOID)
			texts[i] = TextDatumGetCString(values[i]);
	}

	definition->name = texts[COLUMN_NAME];
	definition->version = DatumGetInt64(values[COLUMN_VERSION]);
	definition->source = DatumGetObjectId(values[COLUMN_SOURCE]);
	for (int field = 0; field < SURGE_FIELDS; field++)
		definition->expression[field] = texts[COLUMN_EXPRESSIONS + field];
	definition->time_zone = texts[COLUMN_TIME_ZONE];
	definition->srid = DatumGetInt32(values[COLUMN_SRID]);
	definition->k = DatumGetInt32(values[COLUMN_K]);
	definition->event_clock = texts[COLUMN_CLOCK] && strcmp(texts[COLUMN_CLOCK], "event") == 0;
	settings->size = texts[COLUMN_SIZE];
	settings->window_size = DatumGetIntervalP(values[COLUMN_WINDOW_SIZE]);
	settings->past_window_size = DatumGetIntervalP(values[COLUMN_PAST_WINDOW_SIZE]);
	settings->past_offset = DatumGetIntervalP(values[COLUMN_PAST_OFFSET]);
	settings->area = DatumGetBoxP(values[COLUMN_AREA]);
	settings->alpha = DatumGetFloat8(values[COLUMN_ALPHA]);
	settings->method = texts[COLUMN_METHOD];
	return definition;
}

/* The worker acts on what it reads as a superuser would, so only the extension's table will do. */
static bool
is_ours(Relation table)
{
	Oid extension = get_extension_oid("surge", true);

	return OidIsValid(extension) &&
		   getExtensionOfObject(RelationRelationId, RelationGetRelid(table)) == extension &&
		   has_our_columns(RelationGetDescr(table));
}

List *
surge_catalog_read(Oid catalog)
{
	Relation table = try_table_open(catalog, AccessShareLock);
	List *definitions = NIL;

	if (table == NULL)
		return NIL;
	if (is_ours(table))
	{
		SysScanDesc scan = systable_beginscan(table, InvalidOid, false, NULL, 0, NULL);
		HeapTuple tuple;

		while ((tuple = systable_getnext(scan)) != NULL)
			definitions =
				lappend(definitions, definition_from_tuple(tuple, RelationGetDescr(table)));
		systable_endscan(scan);
	}
	table_close(table, AccessShareLock);
	return definitions;
}

uint64
surge_catalog_execute(const char *sql, int nargs, Oid *types, Datum *values, const char *nulls)
{
	SurgeIdentity saved =
		surge_identity_assume(surge_source_owner(surge_catalog_table("monitor_catalog")));
	SPIPlanPtr plan;
	uint64 touched;

	SPI_connect();
	plan = SPI_prepare(sql, nargs, types);

	/* As for the system catalogs, REPEATABLE READ must not hide a row that is there now. */
	CommandCounterIncrement();
	if (plan == NULL || SPI_execute_snapshot(plan, values, nulls, GetLatestSnapshot(),
											 InvalidSnapshot, false, true, 0) < 0)
		elog(ERROR, "could not run \"%s\"", sql);
	touched = SPI_processed;
	SPI_finish();
	surge_identity_restore(&saved);
	return touched;
}

static Datum
text_or_zero(const char *text)
{
	return text == NULL ? (Datum) 0 : CStringGetTextDatum(text);
}

/* Run a statement whose parameters are the table's columns. */
static void
execute_with(const char *sql, const SurgeDefinition *definition, int64 version)
{
	const SurgeSettings *settings = &definition->settings;
	Datum values[COLUMNS];
	char nulls[COLUMNS];

	values[COLUMN_NAME] = text_or_zero(definition->name);
	values[COLUMN_VERSION] = Int64GetDatum(version);
	values[COLUMN_SOURCE] = ObjectIdGetDatum(definition->source);
	for (int field = 0; field < SURGE_FIELDS; field++)
		values[COLUMN_EXPRESSIONS + field] = text_or_zero(definition->expression[field]);
	values[COLUMN_TIME_ZONE] = text_or_zero(definition->time_zone);
	values[COLUMN_SRID] = Int32GetDatum(definition->srid);
	values[COLUMN_SIZE] = text_or_zero(settings->size);
	values[COLUMN_WINDOW_SIZE] = PointerGetDatum(settings->window_size);
	values[COLUMN_PAST_WINDOW_SIZE] = PointerGetDatum(settings->past_window_size);
	values[COLUMN_PAST_OFFSET] = PointerGetDatum(settings->past_offset);
	values[COLUMN_AREA] = PointerGetDatum(settings->area);
	values[COLUMN_ALPHA] = Float8GetDatum(settings->alpha);
	values[COLUMN_METHOD] = text_or_zero(settings->method);
	values[COLUMN_K] = Int32GetDatum(definition->k);
	values[COLUMN_CLOCK] = text_or_zero(definition->event_clock ? "event" : "wall");

	for (int i = 0; i < COLUMNS; i++)
		nulls[i] = values[i] == (Datum) 0 && !get_typbyval(column_types[i]) ? 'n' : ' ';
	(void) surge_catalog_execute(sql, COLUMNS, column_types, values, nulls);
}

void
surge_catalog_insert(const SurgeDefinition *definition)
{
	execute_with("INSERT INTO surge.monitor_catalog VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, "
				 "$10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20)",
				 definition, pg_prng_int64(&pg_global_prng_state));
}

void
surge_catalog_update(const SurgeDefinition *definition)
{
	execute_with("UPDATE surge.monitor_catalog "
				 "SET (version, ts, location, x, y, weight, filter, time_zone, srid) = "
				 "($2, $4, $5, $6, $7, $8, $9, $10, $11) WHERE name = $1 AND source::regclass = $3",
				 definition, pg_prng_int64(&pg_global_prng_state));
}

void
surge_catalog_delete(const SurgeDefinition *definition)
{
	execute_with("DELETE FROM surge.monitor_catalog WHERE name = $1 AND source::regclass = $3",
				 definition, definition->version);
}
