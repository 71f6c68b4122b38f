/*
 * watch.c
 *		surge.watch, surge.refresh and surge.unwatch.
 *
 * Each changes only the catalog and the table's trigger, so each can be rolled back.  The worker
 * hears of the change when it commits.
 */
#include "postgres.h"

#include "access/table.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/formatting.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/timestamp.h"

#include "alert/alert_catalog.h"
#include "alert/alert_stop.h"
#include "api/advice/advice.h"
#include "api/advice/detect.h"
#include "api/arguments.h"
#include "api/question.h"
#include "definition/dependency.h"
#include "definition/expression.h"
#include "definition/monitor.h"
#include "definition/srid.h"
#include "definition/zone.h"
#include "shards/distributed.h"

PG_FUNCTION_INFO_V1(surge_watch);
PG_FUNCTION_INFO_V1(surge_watch_0_2);
PG_FUNCTION_INFO_V1(surge_refresh);
PG_FUNCTION_INFO_V1(surge_unwatch);
PG_FUNCTION_INFO_V1(surge_monitor_name);

/* The arguments of surge.watch. */
enum
{
	ARG_SOURCE,
	ARG_SIZE,
	ARG_WINDOW_SIZE,
	ARG_NAME,
	ARG_TS,
	ARG_LOCATION,
	ARG_X,
	ARG_Y,
	ARG_WEIGHT,
	ARG_FILTER,
	ARG_AREA,
	ARG_ALPHA,
	ARG_PAST_WINDOW_SIZE,
	ARG_PAST_OFFSET,
	ARG_METHOD,
	ARG_K,
	ARG_CLOCK,
	ARG_SCORE, /* the shorter surge.watch has none from here on */
	ARG_TOLERANCE,
	ARG_ENTITY,
	ARG_PER,
	ARG_REPLACE
};

static const int field_arguments[SURGE_FIELDS] = {ARG_TS,	  ARG_LOCATION, ARG_X,		ARG_Y,
												  ARG_WEIGHT, ARG_FILTER,	ARG_ENTITY, ARG_PER};

static bool
is_event_clock(const char *clock)
{
	if (pg_strcasecmp(clock, "wall") != 0 && pg_strcasecmp(clock, "event") != 0)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("invalid clock \"%s\"", clock),
			errhint("Use 'wall' for the time of day, or 'event' for the time of the newest row."));
	return pg_strcasecmp(clock, "event") == 0;
}

/* The catalog spells out every default, and has one spelling for each word. */
static void
complete_settings(SurgeSettings *settings)
{
	(void) surge_settings_spec(settings);
	settings->past_window_size = surge_settings_past_window(settings);
	if (settings->past_offset == NULL)
		settings->past_offset = settings->window_size;
	settings->method = asc_tolower(settings->method, strlen(settings->method));
	settings->score = asc_tolower(settings->score, strlen(settings->score));
}

static void
read_settings(FunctionCallInfo fcinfo, SurgeDefinition *definition)
{
	SurgeSettings *settings = &definition->settings;

	settings->size = surge_optional_text(fcinfo, ARG_SIZE);
	settings->window_size = surge_interval_or(fcinfo, ARG_WINDOW_SIZE, NULL);
	settings->past_window_size = surge_interval_or(fcinfo, ARG_PAST_WINDOW_SIZE, NULL);
	settings->past_offset = surge_interval_or(fcinfo, ARG_PAST_OFFSET, NULL);
	settings->area = PG_ARGISNULL(ARG_AREA) ? NULL : PG_GETARG_BOX_P(ARG_AREA);
	settings->alpha = surge_number_or(fcinfo, ARG_ALPHA, SURGE_USUAL_ALPHA);
	settings->method = surge_text_or(fcinfo, ARG_METHOD, "exact");
	settings->score = surge_text_or(fcinfo, ARG_SCORE, SURGE_USUAL_SCORE);
	settings->tolerance = surge_number_or(fcinfo, ARG_TOLERANCE, SURGE_USUAL_TOLERANCE);
	complete_settings(settings);

	definition->k = surge_question_k(fcinfo, ARG_K, SURGE_DEFAULT_K);
	definition->event_clock = is_event_clock(surge_text_or(fcinfo, ARG_CLOCK, "wall"));
}

static Relation
open_source(Oid oid)
{
	char kind = get_rel_relkind(oid);
	Relation table;

	if (kind == '\0')
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("relation with OID %u does not exist", oid));
	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("cannot watch \"%s\", which is not a table of this server", get_rel_name(oid)),
			errhint("Watch the table that its rows are written to, or pass the rows to "
					"surge.collect() and surge.find()."));
	surge_monitor_require_owner(oid);

	table = table_open(oid, AccessShareLock);
	surge_monitor_require_owner(oid);
	if (table->rd_rel->relpersistence == RELPERSISTENCE_TEMP)
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("cannot watch temporary table \"%s\"", RelationGetRelationName(table)),
			errdetail("No other process can read it."),
			errhint(
				"Use an unlogged table, or pass the rows to surge.collect() and surge.find()."));
	return table;
}

static void
check_name(const char *name)
{
	if (name[0] == '\0' || strlen(name) >= NAMEDATALEN)
		ereport(ERROR, errcode(ERRCODE_INVALID_NAME), errmsg("invalid monitor name \"%s\"", name),
				errhint("Give a name of 1 to %d bytes.", NAMEDATALEN - 1));
}

/* The monitor that this one is to replace, locked, or NULL if the name is free. */
static SurgeMonitor *
find_predecessor(const SurgeDefinition *definition, bool replace)
{
	const char *name = definition->name;
	SurgeMonitor *monitor;

	AcceptInvalidationMessages();
	monitor = surge_monitor_find(name);
	if (monitor != NULL && replace && monitor->definition.source == definition->source)
		return surge_monitor_lock(monitor);
	if (monitor != NULL)
		ereport(
			ERROR, errcode(ERRCODE_DUPLICATE_OBJECT), errmsg("monitor \"%s\" already exists", name),
			replace ? errdetail("It watches another table, so it cannot be replaced.") : 0,
			monitor->definition.source == definition->source
				? errhint(
					  "To change it, add replace => true.  For a second one, give name => '...'.")
				: errhint(
					  "Choose another with name => '...', or drop it first with surge.unwatch(%s).",
					  quote_literal_cstr(name)));
	if (list_length(surge_monitor_list()) >= SURGE_MAX_MONITORS)
		ereport(
			ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			errmsg("cannot make monitor \"%s\"", name),
			errdetail("A database can have at most %d monitors.", SURGE_MAX_MONITORS),
			errhint("Drop one with surge.unwatch().  To serve many areas from one monitor, pass "
					"area to surge.top()."));
	return NULL;
}

static bool
same_text(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

typedef struct Comparison
{
	SurgeDefinition *definition;
	const SurgeDefinition *before;
} Comparison;

/* One expression can be stored in several ways, as a time is in each session's zone. */
static void
keep_equal_texts(void *argument)
{
	const Comparison *both = argument;
	SurgeTrees trees = surge_expression_parse_all(both->definition);
	SurgeTrees before = surge_expression_parse_all(both->before);

	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		if (equal(trees.of[field], before.of[field]))
			both->definition->expression[field] = both->before->expression[field];
	}
}

/* What the call leaves to be chosen is not chosen afresh, from today's rows and session. */
static void
keep_choices(SurgeDefinition *definition, const SurgeDefinition *before)
{
	const char **expression = definition->expression;
	Comparison both = {definition, before};

	(void) surge_guard(keep_equal_texts, &both);
	if (expression[SURGE_FIELD_TS] == NULL)
		expression[SURGE_FIELD_TS] = before->expression[SURGE_FIELD_TS];
	if (expression[SURGE_FIELD_LOCATION] == NULL && expression[SURGE_FIELD_X] == NULL &&
		expression[SURGE_FIELD_Y] == NULL)
	{
		for (int field = SURGE_FIELD_LOCATION; field <= SURGE_FIELD_Y; field++)
			expression[field] = before->expression[field];
	}
	if (same_text(expression[SURGE_FIELD_TS], before->expression[SURGE_FIELD_TS]))
		definition->time_zone = before->time_zone;
}

static void
read_fields(FunctionCallInfo fcinfo, SurgeDefinition *definition, Relation table,
			const SurgeDefinition *before)
{
	const char **expression = definition->expression;
	const char *chosen;

	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		const char *typed = surge_optional_text(fcinfo, field_arguments[field]);

		if (typed == NULL)
			continue;
		surge_detect_explain(definition, table, field, typed);
		expression[field] = surge_expression_normalize(table, field, typed);
	}
	if (expression[SURGE_FIELD_LOCATION] != NULL &&
		(expression[SURGE_FIELD_X] != NULL || expression[SURGE_FIELD_Y] != NULL))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("location cannot be given together with x or y"),
				errhint("Give location for one column that holds a place, or x and y for two."));
	if (before != NULL)
		keep_choices(definition, before);

	chosen = surge_detect_columns(definition, table);
	if (chosen != NULL)
		ereport(NOTICE, errmsg("monitor \"%s\" uses %s", definition->name, chosen));
	(void) surge_zone_choose(definition, table);
	if (before != NULL &&
		same_text(expression[SURGE_FIELD_LOCATION], before->expression[SURGE_FIELD_LOCATION]))
		definition->srid = before->srid;
	else
		(void) surge_srid_choose(definition, table);
}

/*
 * Compiling makes the checks that remain, as the role that will run the expressions.  Many a
 * function is marked immutable and yet heeds TimeZone, so it gets the same one in every session.
 */
static void
compile(SurgeDefinition *definition, const SurgeMonitor *before)
{
	if (before != NULL)
		definition->function_time_zone = before->definition.function_time_zone;
	if (!surge_extractor_compile(definition)->may_heed_zone)
		definition->function_time_zone = NULL;
	else if (definition->function_time_zone == NULL &&
			 (before == NULL || !surge_catalog_same(definition, &before->definition)))
		definition->function_time_zone = pstrdup(pg_get_timezone_name(session_timezone));
}

static void
create(const SurgeDefinition *definition)
{
	surge_source_add_trigger(definition->source, definition->name);
	surge_dependency_record(definition);

	/* A partial restore can leave the alert of another table's monitor under this name. */
	surge_alert_drop(definition->name);
	surge_catalog_insert(definition);
	surge_advise(definition);
}

static void
replace(const SurgeDefinition *definition, SurgeMonitor *before)
{
	bool same = surge_catalog_same(definition, &before->definition);

	if (surge_monitor_source(before)->needs_trigger)
		surge_source_add_trigger(definition->source, definition->name);
	else if (same && surge_monitor_try_extractor(before, NULL) != NULL)
		return;
	surge_dependency_record(definition);
	surge_catalog_update(definition);
	if (same)
		return;
	if (surge_alert_read(definition->name).active)
		ereport(
			NOTICE, errmsg("monitor \"%s\" keeps its alert", definition->name),
			errhint(
				"If the new settings change the scale of its scores, call surge.alert() again."));
	surge_advise(definition);
}

Datum
surge_watch(PG_FUNCTION_ARGS)
{
	bool may_replace = surge_is_given(fcinfo, ARG_REPLACE) && PG_GETARG_BOOL(ARG_REPLACE);
	SurgeDefinition definition = {0};
	SurgeMonitor *before;
	Relation table;

	PreventCommandIfReadOnly("surge.watch()");
	surge_settings_require(!PG_ARGISNULL(ARG_SOURCE), "source");
	read_settings(fcinfo, &definition);

	definition.source = PG_GETARG_OID(ARG_SOURCE);
	table = open_source(definition.source);
	definition.name = surge_text_or(fcinfo, ARG_NAME, pstrdup(RelationGetRelationName(table)));
	check_name(definition.name);

	/*
	 * A new monitor takes CREATE TRIGGER's lock, which waits out writers whose rows no trigger
	 * would have seen, and others who are making the same monitor.
	 */
	before = find_predecessor(&definition, may_replace);
	if (before == NULL)
	{
		LockRelationOid(definition.source, ShareRowExclusiveLock);
		before = find_predecessor(&definition, may_replace);
	}
	read_fields(fcinfo, &definition, table, before == NULL ? NULL : &before->definition);
	table_close(table, NoLock);

	compile(&definition, before);
	surge_shards_check(&definition);
	if (before == NULL)
		create(&definition);
	else
		replace(&definition, before);
	PG_RETURN_TEXT_P(cstring_to_text(definition.name));
}

/* A symbol that 0.1.0 lacks, so that an old session fails rather than ignores the options. */
Datum
surge_watch_0_2(PG_FUNCTION_ARGS)
{
	surge_require_twin(fcinfo);
	return surge_watch(fcinfo);
}

static void
record_dependencies(void *definition)
{
	surge_dependency_record(definition);
}

Datum
surge_refresh(PG_FUNCTION_ARGS)
{
	const char *name = surge_required_text(fcinfo, 0, "monitor");
	SurgeMonitor *monitor;

	PreventCommandIfReadOnly("surge.refresh()");

	/* Writers are held up only if the trigger has to be put back. */
	monitor = surge_monitor_open_to_change(name, AccessShareLock);
	if (surge_monitor_source(monitor)->needs_trigger)
		surge_source_add_trigger(monitor->definition.source, monitor->definition.name);
	monitor = surge_monitor_lock(monitor);
	if (monitor == NULL)
		elog(ERROR, "monitor \"%s\" was dropped while its table was locked", name);

	/* Text that cannot be parsed keeps the dependencies that it has. */
	(void) surge_guard(record_dependencies, &monitor->definition);
	surge_catalog_update(&monitor->definition);
	PG_RETURN_VOID();
}

Datum
surge_unwatch(PG_FUNCTION_ARGS)
{
	const char *name = surge_required_text(fcinfo, 0, "monitor");
	const SurgeMonitor *monitor;

	PreventCommandIfReadOnly("surge.unwatch()");
	monitor = surge_monitor_open_to_change(name, AccessExclusiveLock);
	surge_shards_unwatch(&monitor->definition);
	surge_source_drop_trigger(monitor->definition.source, monitor->definition.name);
	surge_catalog_delete(&monitor->definition);
	PG_RETURN_VOID();
}

Datum
surge_monitor_name(PG_FUNCTION_ARGS)
{
	const char *name = surge_required_text(fcinfo, 0, "monitor");

	PG_RETURN_TEXT_P(cstring_to_text(surge_monitor_open_to_read(name)->definition.name));
}
