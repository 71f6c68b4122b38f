/*
 * alert.c
 *		surge.alert and surge.unalert, and the functions behind their tables and views.
 *
 * Both change only tables, so both can be rolled back.  The worker hears of them when they commit.
 */
#include "postgres.h"

#include <math.h>

#include "access/xlog.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/rel.h"
#include "utils/timestamp.h"

#include "alert/alert_catalog.h"
#include "alert/alert_stop.h"
#include "api/arguments.h"
#include "definition/monitor.h"
#include "store/launcher.h"

PG_FUNCTION_INFO_V1(surge_alert);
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
	ARG_KEEP
};

static const SurgeDefinition *
open_monitor(FunctionCallInfo fcinfo, const char *command)
{
	const char *name;

	PreventCommandIfReadOnly(command);
	name = surge_required_text(fcinfo, ARG_MONITOR, "monitor");
	return &surge_monitor_open_to_change(name, AccessShareLock)->definition;
}

static double
read_threshold(double value, const char *parameter, const char *hint)
{
	if (!isfinite(value) || value < 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid %s %s", parameter, float8out_internal(value)),
				errdetail("It must be finite, and not negative."), errhint("%s", hint));
	return value;
}

static int64
read_min_count(int64 count)
{
	if (count < 0)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid min_count %lld", (long long) count),
			errhint("Give the fewest current rows that a burst may have, as in min_count => 20."));
	return count;
}

static const char *
read_channel(const char *channel)
{
	if (channel[0] == '\0' || strlen(channel) >= NAMEDATALEN)
		ereport(ERROR, errcode(ERRCODE_INVALID_NAME), errmsg("invalid channel \"%s\"", channel),
				errhint("Give a name of 1 to %d bytes, as for LISTEN.", NAMEDATALEN - 1));
	return channel;
}

Datum
surge_alert(PG_FUNCTION_ARGS)
{
	const SurgeDefinition *definition = open_monitor(fcinfo, "surge.alert()");
	const Interval *hold = PG_ARGISNULL(ARG_HOLD) ? NULL : PG_GETARG_INTERVAL_P(ARG_HOLD);
	const Interval *keep = PG_ARGISNULL(ARG_KEEP) ? NULL : PG_GETARG_INTERVAL_P(ARG_KEEP);
	SurgeAlert alert = {0};

	surge_settings_require(!PG_ARGISNULL(ARG_MIN_SCORE), "min_score");
	surge_settings_require(!PG_ARGISNULL(ARG_MIN_COUNT), "min_count");
	surge_settings_require(!PG_ARGISNULL(ARG_CHANNEL), "channel");

	namestrcpy(&alert.monitor, definition->name);
	alert.min_score = read_threshold(PG_GETARG_FLOAT8(ARG_MIN_SCORE), "min_score",
									 "A score reads as a number of rows.  surge.replay() shows "
									 "the scores that past rows would have reached.");
	alert.min_count = read_min_count(PG_GETARG_INT64(ARG_MIN_COUNT));
	if (!PG_ARGISNULL(ARG_MIN_RATIO))
		alert.min_ratio = read_threshold(PG_GETARG_FLOAT8(ARG_MIN_RATIO), "min_ratio",
										 "Use 2 for twice the past weight, or NULL for any.");
	alert.hold = surge_settings_duration(hold, "hold", true);
	namestrcpy(&alert.channel, read_channel(text_to_cstring(PG_GETARG_TEXT_PP(ARG_CHANNEL))));
	alert.keep = surge_settings_duration(keep, "keep", false);

	surge_alert_set(&alert, hold, keep);
	PG_RETURN_VOID();
}

Datum
surge_unalert(PG_FUNCTION_ARGS)
{
	const SurgeDefinition *definition = open_monitor(fcinfo, "surge.unalert()");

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
