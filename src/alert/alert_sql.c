/*
 * alert_sql.c
 *		Running statements on the tables of alerts and bursts, as their owner.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "alert/alert_sql.h"
#include "common/guard.h"
#include "source/source.h"
#include "store/live.h"

SurgeArguments
surge_arguments_for(const char *monitor)
{
	SurgeArguments arguments = {0};

	surge_arguments_add(&arguments, TEXTOID, CStringGetTextDatum(monitor));
	return arguments;
}

void
surge_arguments_add(SurgeArguments *arguments, Oid type, Datum value)
{
	Assert(arguments->count < SURGE_MAX_ARGUMENTS);
	arguments->types[arguments->count] = type;
	arguments->values[arguments->count] = value;
	arguments->nulls[arguments->count++] = ' ';
}

void
surge_arguments_add_pointer(SurgeArguments *arguments, Oid type, const void *value)
{
	surge_arguments_add(arguments, type, PointerGetDatum(value));
	if (value == NULL)
		arguments->nulls[arguments->count - 1] = 'n';
}

void
surge_arguments_add_time(SurgeArguments *arguments, int64 time)
{
	surge_arguments_add(arguments, TIMESTAMPTZOID, TimestampTzGetDatum(time));
	if (time == SURGE_NO_TIME)
		arguments->nulls[arguments->count - 1] = 'n';
}

bool
surge_sql_has_column(const char *table, const char *column)
{
	Oid oid = surge_catalog_table(table);

	LockRelationOid(oid, AccessShareLock);
	return get_attnum(oid, column) != InvalidAttrNumber;
}

uint64
surge_sql_change(const char *sql, SurgeArguments *arguments)
{
	return surge_catalog_execute(sql, arguments->count, arguments->types, arguments->values,
								 arguments->nulls);
}

void
surge_sql_select(const char *sql, SurgeArguments *arguments, SurgeRowVisitor visit, void *argument)
{
	SurgeIdentity saved =
		surge_identity_assume(surge_source_owner(surge_catalog_table("alert_catalog")));
	SPIPlanPtr plan;
	Datum *values;
	bool *nulls;

	SPI_connect();
	plan = SPI_prepare(sql, arguments->count, arguments->types);

	/* A REPEATABLE READ caller of surge.unalert must see the bursts that are open now. */
	if (plan == NULL ||
		SPI_execute_snapshot(plan, arguments->values, arguments->nulls, GetLatestSnapshot(),
							 InvalidSnapshot, false, false, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\"", sql);
	values = palloc(SPI_tuptable->tupdesc->natts * sizeof(Datum));
	nulls = palloc(SPI_tuptable->tupdesc->natts * sizeof(bool));
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		heap_deform_tuple(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, values, nulls);
		visit(argument, values, nulls);
	}
	SPI_finish();
	surge_identity_restore(&saved);
}
