/*
 * zone.c
 *		Times that carry no zone: timestamp and date.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/datetime.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "definition/expression.h"
#include "definition/zone.h"
#include "engine/model/row.h"

/* Finite, but refused by surge_row_check(). */
#define PAST_LIMIT (SURGE_MAX_TIME + 1)

bool
surge_zone_choose(SurgeDefinition *definition, Relation table)
{
	const char *ts = definition->expression[SURGE_FIELD_TS];
	const Node *time = surge_expression_parse_stored(table, SURGE_FIELD_TS, ts);
	Oid type = getBaseType(exprType(time));
	long offset;
	bool may_be_utc;

	if (definition->time_zone != NULL || type == TIMESTAMPTZOID)
		return false;

	/* Rails, Ecto and Prisma keep UTC in such a column, and a new table has no row to show it. */
	may_be_utc = IsA(time, Var) && type == TIMESTAMPOID && !definition->event_clock &&
				 !(pg_get_timezone_offset(session_timezone, &offset) && offset == 0);
	definition->time_zone = pstrdup(pg_get_timezone_name(session_timezone));
	ereport(NOTICE,
			errmsg("%s has no time zone, so monitor \"%s\" reads it in %s", ts, definition->name,
				   definition->time_zone),
			may_be_utc
				? errhint("If it holds UTC, watch again with ts => %s.  For another zone, SET "
						  "TimeZone before surge.watch().",
						  quote_literal_cstr(psprintf("%s AT TIME ZONE 'UTC'", ts)))
				: errhint("For another zone, SET TimeZone before surge.watch()."));
	return true;
}

int64
surge_zone_instant(Datum value, Oid type, pg_tz *zone)
{
	Timestamp local = DatumGetTimestamp(value);
	struct pg_tm fields;
	fsec_t fraction;

	if (type == DATEOID)
	{
		int overflow;

		local = date2timestamp_opt_overflow(DatumGetDateADT(value), &overflow);
		if (overflow != 0)
			return PAST_LIMIT;
	}
	if (TIMESTAMP_NOT_FINITE(local))
		return local;
	if (local > SURGE_MAX_TIME || timestamp2tm(local, NULL, &fields, &fraction, NULL, NULL) != 0)
		return PAST_LIMIT;
	return local + DetermineTimeZoneOffset(&fields, zone) * USECS_PER_SEC;
}

/* The instant on the zone's clocks, by the offset in force some days before or after it. */
static Timestamp
local_by_offset_of(int64 instant, int days, pg_tz *zone)
{
	pg_time_t moment = timestamptz_to_time_t(instant) + (pg_time_t) days * SECS_PER_DAY;
	const struct pg_tm *fields = pg_localtime(&moment, zone);

	return fields == NULL ? instant : instant + fields->tm_gmtoff * USECS_PER_SEC;
}

int64
surge_zone_offset(int64 instant, pg_tz *zone)
{
	return local_by_offset_of(instant, 0, zone) - instant;
}

/* Like DetermineTimeZoneOffset(), these take it that no zone changes twice within two days. */
Timestamp
surge_zone_earliest_local(int64 instant, pg_tz *zone)
{
	return Min(local_by_offset_of(instant, -1, zone), local_by_offset_of(instant, 1, zone));
}

Timestamp
surge_zone_latest_local(int64 instant, pg_tz *zone)
{
	return Max(local_by_offset_of(instant, -1, zone), local_by_offset_of(instant, 1, zone));
}
