/*
 * alert_sql.h
 *		Running statements on the tables of alerts and bursts, as their owner.
 */
#ifndef SURGE_ALERT_SQL_H
#define SURGE_ALERT_SQL_H

#include "catalog/pg_type.h"

#include "read/query.h"

#define SURGE_MAX_ARGUMENTS 16

/* A statement's parameters.  $1 is always the monitor's name. */
typedef struct SurgeArguments
{
	int count;
	Oid types[SURGE_MAX_ARGUMENTS];
	Datum values[SURGE_MAX_ARGUMENTS];
	char nulls[SURGE_MAX_ARGUMENTS];
} SurgeArguments;

extern SurgeArguments surge_arguments_for(const char *monitor);
extern void surge_arguments_add(SurgeArguments *arguments, Oid type, Datum value);

/* A NULL pointer is NULL, and so is SURGE_NO_TIME. */
extern void surge_arguments_add_pointer(SurgeArguments *arguments, Oid type, const void *value);
extern void surge_arguments_add_time(SurgeArguments *arguments, int64 time);

/* Until ALTER EXTENSION UPDATE, the tables are those of 0.1.0.  This locks the table. */
extern bool surge_sql_has_column(const char *table, const char *column);

/* Returns how many rows the statement touched. */
extern uint64 surge_sql_change(const char *sql, SurgeArguments *arguments);

/* Pass "visit" each row of the result.  What it allocates in the current context does not last. */
extern void surge_sql_select(const char *sql, SurgeArguments *arguments, SurgeRowVisitor visit,
							 void *argument);

#endif /* SURGE_ALERT_SQL_H */
