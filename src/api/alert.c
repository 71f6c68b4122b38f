/*
 * alert.c
 *		surge.alert and surge.unalert, and the functions behind their tables and views.
 *
 * Both change only tables, so both can be rolled back.  The worker hears of them when they commit.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/timestamp.h"

#include "alert/alert_stop.h"
#include "alert/backtest.h"
#include "api/alert_arguments.h"
#include "api/arguments.h"
#include "definition/monitor.h"
#include "store/launcher.h"

PG_FUNCTION_INFO_V1(surge_alert);
PG_FUNCTION_INFO_V1(surge_alert_0_2);
PG_FUNCTION_INFO_V1(surge_max_rise_needs_0_2);
PG_FUNCTION_INFO_V1(surge_unalert);
PG_FUNCTION_INFO_V1(surge_drop_alert);
PG_FUNCTION_INFO_V1(surge_resume);

/* The arguments of surge.alert. */
enum
{
	ARG_MONITOR,
	ARG_MIN_SCORE,
	ARG_MIN_COUNT,
	ARG_MIN_RATIO,
	ARG_HOLD,
	ARG_CHANNEL,
	ARG_KEEP,
	ARG_EVERY,
	ARG_MAX_RISE
};

static const Interval usual_keep = {.day = 30};

static SurgeMonitor *
open_monitor(FunctionCallInfo fcinfo, const char *command)
{
	const char *name;

	PreventCommandIfReadOnly(command);
	name = surge_required_text(fcinfo, ARG_MONITOR, "monitor");
	return surge_monitor_open_to_change(name, AccessShareLock);
}

static const char *
read_channel(const char *channel)
{
	if (channel[0] == '\0' || strlen(channel) >= NAMEDATALEN)
		ereport(ERROR, errcode(ERRCODE_INVALID_NAME), errmsg("invalid channel \"%s\"", channel),
				errhint("Give a name of 1 to %d bytes, as for LISTEN.", NAMEDATALEN - 1));
	return channel;
}

/* The alert will judge every row, so its threshold has to come from them all. */
static double
find_threshold(SurgeMonitor *monitor, const SurgeAlert *alert)
{
	SurgeBacktest test = {*alert, SURGE_NO_TIME, SURGE_NO_TIME, .for_alert = true};
	Oid table = monitor->definition.source;

	if (check_enable_rls(table, InvalidOid, true) == RLS_ENABLED)
		ereport(
			ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			errmsg("cannot work out a threshold under row-level security"),
			errdetail("It is forced on the owner of table \"%s\", and an alert judges every row.",
					  get_rel_name(table)),
			errhint("Give min_score, or call this as an owner that has BYPASSRLS."));
	surge_backtest_run(surge_monitor_open_to_read(monitor->definition.name), &test);
	surge_backtest_report(&test);
	return test.alert.min_score;
}

Datum
surge_alert(PG_FUNCTION_ARGS)
{
	static const SurgeAlertPlaces places = {ARG_MIN_SCORE, ARG_EVERY, ARG_MIN_COUNT,
											ARG_MIN_RATIO, ARG_HOLD,  ARG_MAX_RISE};
	SurgeMonitor *monitor = open_monitor(fcinfo, "surge.alert()");
	SurgeAlert alert = surge_alert_arguments(fcinfo, &places, monitor->definition.name);
	const Interval *keep = surge_interval_or(fcinfo, ARG_KEEP, &usual_keep);

	namestrcpy(&alert.channel, read_channel(surge_text_or(fcinfo, ARG_CHANNEL, "surge")));
	alert.keep = surge_settings_duration(keep, "keep", false);
	if (alert.every > 0)
		alert.min_score = find_threshold(monitor, &alert);
	surge_alert_set(&alert, surge_interval_or(fcinfo, ARG_HOLD, &surge_usual_hold), keep,
					surge_interval_or(fcinfo, ARG_EVERY, NULL));
	PG_RETURN_VOID();
}

Datum
surge_alert_0_2(PG_FUNCTION_ARGS)
{
	surge_require_twin(fcinfo);
	return surge_alert(fcinfo);
}

/* All that this trigger has to do is exist, which it does not in the library of 0.1.0. */
Datum
surge_max_rise_needs_0_2(PG_FUNCTION_ARGS)
{
	return PointerGetDatum(NULL);
}

Datum
surge_unalert(PG_FUNCTION_ARGS)
{
	const SurgeDefinition *definition = &open_monitor(fcinfo, "surge.unalert()")->definition;

	if (!surge_alert_stop(definition->name, definition->event_clock))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("monitor \"%s\" has no alert", definition->name),
				errhint("The view surge.alerts lists the alerts, and surge.alert() makes one."));
	PG_RETURN_VOID();
}

/* It acts with the extension owner's rights, so it works on one table alone. */
Datum
surge_drop_alert(PG_FUNCTION_ARGS)
{
	const TriggerData *call = (const TriggerData *) fcinfo->context;

	if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_FOR_ROW(call->tg_event) ||
		RelationGetRelid(call->tg_relation) != surge_catalog_table("monitor_catalog"))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("this function can only be a row trigger of surge.monitor_catalog"));
	surge_alert_drop(SPI_getvalue(call->tg_trigtuple, RelationGetDescr(call->tg_relation), 1));
	return PointerGetDatum(NULL);
}

/* After a restart a listener may be the only one there, and its open bursts have yet to end. */
Datum
surge_resume(PG_FUNCTION_ARGS)
{
	if (!RecoveryInProgress() && surge_monitor_list() != NIL)
		surge_launcher_ensure();
	PG_RETURN_BOOL(true);
}
