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
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/datum.h"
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
	COLUMN_TS,
	COLUMN_LOCATION,
	COLUMN_X,
	COLUMN_Y,
	COLUMN_WEIGHT,
	COLUMN_FILTER,
	COLUMN_TIME_ZONE,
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
	COLUMN_SCORE,
	COLUMN_TOLERANCE,
	COLUMN_ENTITY,
	COLUMN_PER,
	COLUMN_FUNCTION_TIME_ZONE,
	COLUMNS,
	COLUMNS_0_1 = COLUMN_SCORE /* all that it has until ALTER EXTENSION UPDATE */
};

/* The source is a surge.table_ref, which is stored as a regclass is and casts from one. */
static Oid column_types[COLUMNS] = {TEXTOID, INT8OID,	REGCLASSOID, TEXTOID,	  TEXTOID,
									TEXTOID, TEXTOID,	TEXTOID,	 TEXTOID,	  TEXTOID,
									INT4OID, TEXTOID,	INTERVALOID, INTERVALOID, INTERVALOID,
									BOXOID,	 FLOAT8OID, TEXTOID,	 INT4OID,	  TEXTOID,
									TEXTOID, FLOAT8OID, TEXTOID,	 TEXTOID,	  TEXTOID};

static const int field_columns[SURGE_FIELDS] = {COLUMN_TS,	   COLUMN_LOCATION, COLUMN_X,
												COLUMN_Y,	   COLUMN_WEIGHT,	COLUMN_FILTER,
												COLUMN_ENTITY, COLUMN_PER};

/*
 * A session that still runs 0.1.0 reads that version's columns only.  With this after the method it
 * refuses the monitor, and quotes the reason, where it would otherwise answer another question.
 */
#define NOTE_FOR_0_1 " (this monitor needs surge 0.2.0: reconnect)"

typedef struct Row
{
	Datum values[COLUMNS];
	char nulls[COLUMNS];
} Row;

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
	if (descriptor->natts < COLUMNS_0_1)
		return false;
	for (int i = 0; i < Min(descriptor->natts, COLUMNS); i++)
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
	for (int i = 0; i < Min(descriptor->natts, COLUMNS); i++)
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
		definition->expression[field] = texts[field_columns[field]];
	definition->time_zone = texts[COLUMN_TIME_ZONE];
	definition->function_time_zone = texts[COLUMN_FUNCTION_TIME_ZONE];
	definition->srid = DatumGetInt32(values[COLUMN_SRID]);
	definition->k = DatumGetInt32(values[COLUMN_K]);
	definition->event_clock = texts[COLUMN_CLOCK] && strcmp(texts[COLUMN_CLOCK], "event") == 0;
	settings->size = texts[COLUMN_SIZE];
	settings->window_size = DatumGetIntervalP(values[COLUMN_WINDOW_SIZE]);
	settings->past_window_size = DatumGetIntervalP(values[COLUMN_PAST_WINDOW_SIZE]);
	settings->past_offset = DatumGetIntervalP(values[COLUMN_PAST_OFFSET]);
	settings->area = DatumGetBoxP(values[COLUMN_AREA]);
	settings->alpha = DatumGetFloat8(values[COLUMN_ALPHA]);
	settings->method = pnstrdup(texts[COLUMN_METHOD], strcspn(texts[COLUMN_METHOD], " "));
	settings->score = descriptor->natts < COLUMNS ? SURGE_USUAL_SCORE : texts[COLUMN_SCORE];
	settings->tolerance = descriptor->natts < COLUMNS ? SURGE_USUAL_TOLERANCE
													  : DatumGetFloat8(values[COLUMN_TOLERANCE]);
	return definition;
}

static const char *
copy_text(const char *text)
{
	return text == NULL ? NULL : pstrdup(text);
}

static const void *
copy_bytes(const void *bytes, size_t size)
{
	return bytes == NULL ? NULL : memcpy(palloc(size), bytes, size);
}

SurgeDefinition
surge_catalog_copy(const SurgeDefinition *definition)
{
	SurgeDefinition copy = *definition;
	SurgeSettings *settings = &copy.settings;

	copy.name = copy_text(copy.name);
	for (int field = 0; field < SURGE_FIELDS; field++)
		copy.expression[field] = copy_text(copy.expression[field]);
	copy.time_zone = copy_text(copy.time_zone);
	copy.function_time_zone = copy_text(copy.function_time_zone);
	settings->size = copy_text(settings->size);
	settings->window_size = copy_bytes(settings->window_size, sizeof(Interval));
	settings->past_window_size = copy_bytes(settings->past_window_size, sizeof(Interval));
	settings->past_offset = copy_bytes(settings->past_offset, sizeof(Interval));
	settings->area = copy_bytes(settings->area, sizeof(BOX));
	settings->method = copy_text(settings->method);
	settings->score = copy_text(settings->score);
	return copy;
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

static bool
is_beyond_0_1(const SurgeDefinition *definition)
{
	return strcmp(definition->settings.score, SURGE_USUAL_SCORE) != 0 ||
		   definition->expression[SURGE_FIELD_ENTITY] != NULL ||
		   definition->expression[SURGE_FIELD_PER] != NULL;
}

static Row
definition_to_row(const SurgeDefinition *definition, int64 version)
{
	const SurgeSettings *settings = &definition->settings;
	Row row;
	Datum *values = row.values;

	values[COLUMN_NAME] = text_or_zero(definition->name);
	values[COLUMN_VERSION] = Int64GetDatum(version);
	values[COLUMN_SOURCE] = ObjectIdGetDatum(definition->source);
	for (int field = 0; field < SURGE_FIELDS; field++)
		values[field_columns[field]] = text_or_zero(definition->expression[field]);
	values[COLUMN_TIME_ZONE] = text_or_zero(definition->time_zone);
	values[COLUMN_FUNCTION_TIME_ZONE] = text_or_zero(definition->function_time_zone);
	values[COLUMN_SRID] = Int32GetDatum(definition->srid);
	values[COLUMN_SIZE] = text_or_zero(settings->size);
	values[COLUMN_WINDOW_SIZE] = PointerGetDatum(settings->window_size);
	values[COLUMN_PAST_WINDOW_SIZE] = PointerGetDatum(settings->past_window_size);
	values[COLUMN_PAST_OFFSET] = PointerGetDatum(settings->past_offset);
	values[COLUMN_AREA] = PointerGetDatum(settings->area);
	values[COLUMN_ALPHA] = Float8GetDatum(settings->alpha);
	values[COLUMN_METHOD] = text_or_zero(
		psprintf("%s%s", settings->method, is_beyond_0_1(definition) ? NOTE_FOR_0_1 : ""));
	values[COLUMN_K] = Int32GetDatum(definition->k);
	values[COLUMN_CLOCK] = text_or_zero(definition->event_clock ? "event" : "wall");
	values[COLUMN_SCORE] = text_or_zero(settings->score);
	values[COLUMN_TOLERANCE] = Float8GetDatum(settings->tolerance);

	for (int i = 0; i < COLUMNS; i++)
		row.nulls[i] = values[i] == (Datum) 0 && !get_typbyval(column_types[i]) ? 'n' : ' ';
	return row;
}

bool
surge_catalog_same(const SurgeDefinition *a, const SurgeDefinition *b)
{
	Row first = definition_to_row(a, 0);
	Row second = definition_to_row(b, 0);

	for (int i = 0; i < COLUMNS; i++)
	{
		if (first.nulls[i] != second.nulls[i] ||
			(first.nulls[i] != 'n' &&
			 !datumIsEqual(first.values[i], second.values[i], get_typbyval(column_types[i]),
						   get_typlen(column_types[i]))))
			return false;
	}
	return true;
}

/* Run a statement whose parameters are the table's columns, with a new version. */
static void
execute_with(const char *sql, const SurgeDefinition *definition)
{
	Row row = definition_to_row(definition, pg_prng_int64(&pg_global_prng_state));

	(void) surge_catalog_execute(sql, COLUMNS, column_types, row.values, row.nulls);
}

/* The names of the columns that the table has now, or the parameters for them. */
static char *
column_list(bool as_parameters)
{
	Oid catalog = surge_catalog_table("monitor_catalog");
	StringInfoData list;

	LockRelationOid(catalog, RowExclusiveLock);
	initStringInfo(&list);
	for (int number = 1; number <= COLUMNS; number++)
	{
		const char *name = get_attname(catalog, (AttrNumber) number, true);

		if (name != NULL)
			appendStringInfo(&list, "%s%s", number > 1 ? ", " : "",
							 as_parameters ? psprintf("$%d", number) : quote_identifier(name));
	}
	return list.data;
}

void
surge_catalog_insert(const SurgeDefinition *definition)
{
	execute_with(psprintf("INSERT INTO surge.monitor_catalog VALUES (%s)", column_list(true)),
				 definition);
}

void
surge_catalog_update(const SurgeDefinition *definition)
{
	execute_with(psprintf("UPDATE surge.monitor_catalog SET (%s) = (%s) "
						  "WHERE name = $1 AND source::regclass = $3",
						  column_list(false), column_list(true)),
				 definition);
}

void
surge_catalog_delete(const SurgeDefinition *definition)
{
	execute_with("DELETE FROM surge.monitor_catalog WHERE name = $1 AND source::regclass = $3",
				 definition);
}
