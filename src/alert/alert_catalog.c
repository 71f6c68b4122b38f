/*
 * alert_catalog.c
 *		The table surge.alert_catalog, which holds each alert's settings.
 *
 * The lock on an alert's row guards its open bursts in surge.burst_history.  Whoever takes it
 * already has a lock on the monitor's table, which keeps the monitor from being dropped.
 */
#include "postgres.h"

#include "commands/sequence.h"
#include "common/pg_prng.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/timestamp.h"

#include "alert/alert_catalog.h"
#include "alert/alert_sql.h"

static Oid watched_table;
static uint64 changes;
static int64 last_id;

static int64
new_version(void)
{
	return pg_prng_int64(&pg_global_prng_state) | 1;
}

/* These lapse with the version, so a statement that does not know of them replaces them too. */
static void
set_options(const SurgeAlert *alert, const Interval *every)
{
	SurgeArguments arguments = surge_arguments_for(NameStr(alert->monitor));

	surge_arguments_add_pointer(&arguments, INTERVALOID, every);
	surge_arguments_add(&arguments, FLOAT8OID, Float8GetDatum(alert->max_rise));
	(void) surge_sql_change("UPDATE surge.alert_catalog "
							"SET (every, max_rise, options_version) = ($2, nullif($3, 0), version) "
							"WHERE monitor = $1",
							&arguments);
}

void
surge_alert_set(const SurgeAlert *alert, const Interval *hold, const Interval *keep,
				const Interval *every)
{
	SurgeArguments arguments = surge_arguments_for(NameStr(alert->monitor));

	surge_arguments_add(&arguments, INT8OID, Int64GetDatum(new_version()));
	surge_arguments_add(&arguments, FLOAT8OID, Float8GetDatum(alert->min_score));
	surge_arguments_add(&arguments, INT8OID, Int64GetDatum(alert->min_count));
	surge_arguments_add(&arguments, FLOAT8OID, Float8GetDatum(alert->min_ratio));
	surge_arguments_add(&arguments, INTERVALOID, PointerGetDatum(hold));
	surge_arguments_add(&arguments, TEXTOID, CStringGetTextDatum(NameStr(alert->channel)));
	surge_arguments_add(&arguments, INTERVALOID, PointerGetDatum(keep));
	(void) surge_sql_change("INSERT INTO surge.alert_catalog "
							"VALUES ($1, $2, true, $3, $4, nullif($5, 0), $6, $7, $8) "
							"ON CONFLICT (monitor) DO UPDATE "
							"SET (version, active, min_score, min_count, min_ratio, hold, "
							"channel, keep) = ($2, true, $3, $4, nullif($5, 0), $6, $7, $8)",
							&arguments);
	if (every != NULL || alert->max_rise > 0)
		set_options(alert, every);
}

bool
surge_alert_deactivate(const char *monitor)
{
	SurgeArguments arguments = surge_arguments_for(monitor);

	surge_arguments_add(&arguments, INT8OID, Int64GetDatum(new_version()));
	return surge_sql_change("UPDATE surge.alert_catalog "
							"SET (version, active, open_bursts) = ($2, false, 0) "
							"WHERE monitor = $1 AND active",
							&arguments) > 0;
}

void
surge_alert_delete(const char *monitor)
{
	SurgeArguments arguments = surge_arguments_for(monitor);

	(void) surge_sql_change("DELETE FROM surge.alert_catalog WHERE monitor = $1", &arguments);
}

static void
table_changed(Datum argument, Oid table)
{
	if (!OidIsValid(table) || table == watched_table)
		changes++;
}

uint64
surge_alert_changes(void)
{
	if (changes == 0)
	{
		CacheRegisterRelcacheCallback(table_changed, (Datum) 0);
		changes = 1;
	}
	return changes;
}

static void
take_last_id(void *unused, const Datum *values, const bool *nulls)
{
	last_id = DatumGetInt64(values[0]);
}

static void
take_settings(void *argument, const Datum *values, const bool *nulls)
{
	SurgeAlert *alert = argument;

	alert->version = DatumGetInt64(values[0]);
	alert->active = DatumGetBool(values[1]);
	alert->min_score = DatumGetFloat8(values[2]);
	alert->min_count = DatumGetInt64(values[3]);
	alert->min_ratio = nulls[4] ? 0 : DatumGetFloat8(values[4]);
	alert->hold = surge_settings_duration(DatumGetIntervalP(values[5]), "hold", true);
	alert->keep = surge_settings_duration(DatumGetIntervalP(values[6]), "keep", false);
	namestrcpy(&alert->channel, TextDatumGetCString(values[7]));
	alert->open_bursts = DatumGetInt32(values[8]);
	alert->max_rise = nulls[9] ? 0 : DatumGetFloat8(values[9]);
}

SurgeAlert
surge_alert_read(const char *monitor)
{
	SurgeArguments arguments = surge_arguments_for(monitor);
	const char *max_rise = surge_sql_has_column("alert_catalog", "max_rise")
							   ? "CASE WHEN options_version = version THEN max_rise END"
							   : "NULL";
	SurgeAlert alert = {0};

	watched_table = surge_catalog_table("alert_catalog");
	namestrcpy(&alert.monitor, monitor);
	surge_sql_select(
		psprintf("SELECT version, active, min_score, min_count, min_ratio, hold, keep, "
				 "channel, open_bursts, %s FROM surge.alert_catalog WHERE monitor = $1",
				 max_rise),
		&arguments, take_settings, &alert);
	if (alert.active)
		surge_sql_select("SELECT coalesce(max(last_id), 0) FROM surge.alert_catalog", &arguments,
						 take_last_id, NULL);
	return alert;
}

/* A restore may bring the alerts before it sets the sequence, or loads the history. */
int64
surge_alert_draw_id(void)
{
	Oid sequence = surge_catalog_table("burst_ids");
	int64 id = nextval_internal(sequence, false);

	if (id <= last_id)
		id = DatumGetInt64(DirectFunctionCall2(setval_oid, ObjectIdGetDatum(sequence),
											   Int64GetDatum(last_id + 1)));
	last_id = id;
	return id;
}

bool
surge_alert_claim(const SurgeAlert *alert, int open_bursts)
{
	SurgeArguments arguments = surge_arguments_for(NameStr(alert->monitor));

	surge_arguments_add(&arguments, INT8OID, Int64GetDatum(alert->version));
	surge_arguments_add(&arguments, INT4OID, Int32GetDatum(open_bursts));
	surge_arguments_add(&arguments, INT8OID, Int64GetDatum(last_id));
	return surge_sql_change("UPDATE surge.alert_catalog "
							"SET open_bursts = $3, last_id = greatest(last_id, $4) "
							"WHERE monitor = (SELECT monitor FROM surge.alert_catalog "
							"WHERE monitor = $1 AND version = $2 FOR UPDATE SKIP LOCKED)",
							&arguments) > 0;
}
