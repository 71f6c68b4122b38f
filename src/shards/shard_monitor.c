/*
 * shard_monitor.c
 *		Finding, making and dropping the monitors of a node's shards.
 *
 * A shard's monitor is named after the coordinator's, the shard and the coordinator's version, as
 * in "rides/17204/9f3c1a2b".  So one that was made for an earlier definition is never read, and
 * nothing has to be recorded about which shard has what.  It only holds rows, by the cheapest
 * method.
 *
 * Whoever may read a shard can send any recipe, so that is run with the sender's rights alone.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"

#include "definition/dependency.h"
#include "shards/reply.h"
#include "shards/rounds.h"
#include "shards/shard_monitor.h"

/* A shard holds rows this much longer than the coordinator's windows, for the rounds to end. */
#define GRACE (30 * USECS_PER_SEC)

#define MAX_STEM 32 /* bytes of the coordinator's name */
#define VERSION_DIGITS 8

/* A recipe is an array of text. */
enum
{
	ITEM_NAME,
	ITEM_VERSION,
	ITEM_SIZE,
	ITEM_WINDOW, /* these three in microseconds */
	ITEM_PAST_WINDOW,
	ITEM_PAST_OFFSET,
	ITEM_SRID,
	ITEM_CLOCK,
	ITEM_EXPRESSIONS, /* one for each SurgeField.  After the first, items may be NULL */
	ITEM_TIME_ZONE = ITEM_EXPRESSIONS + SURGE_FIELDS,
	ITEM_FUNCTION_TIME_ZONE,
	ITEM_AREA,
	ITEMS
};

static char *
number_text(int64 number)
{
	return psprintf(INT64_FORMAT, number);
}

char *
surge_shard_recipe(const SurgeDefinition *definition)
{
	SurgeSpec spec = surge_settings_spec(&definition->settings);
	const BOX *area = definition->settings.area;
	const char *items[ITEMS] = {
		[ITEM_NAME] = definition->name,
		[ITEM_VERSION] = psprintf("%0*x", VERSION_DIGITS, (uint32) definition->version),
		[ITEM_SIZE] = spec.size.unit == SURGE_PLANE ? "1e9" : "90 deg",
		[ITEM_WINDOW] = number_text(spec.window),
		[ITEM_PAST_WINDOW] = number_text(Min(spec.past_window + GRACE, SURGE_MAX_WINDOW)),
		[ITEM_PAST_OFFSET] = number_text(spec.past_offset),
		[ITEM_SRID] = number_text(definition->srid),
		[ITEM_CLOCK] = definition->event_clock ? "event" : "wall",
		[ITEM_TIME_ZONE] = definition->time_zone,
		[ITEM_FUNCTION_TIME_ZONE] = definition->function_time_zone,
		[ITEM_AREA] = area == NULL ? NULL
								   : psprintf("%.17g,%.17g,%.17g,%.17g", area->low.x, area->low.y,
											  area->high.x, area->high.y)};
	StringInfoData sql;

	memcpy(&items[ITEM_EXPRESSIONS], definition->expression, sizeof(definition->expression));
	initStringInfo(&sql);
	for (int i = 0; i < ITEMS; i++)
		appendStringInfo(&sql, "%s%s", i == 0 ? "ARRAY[" : ", ",
						 items[i] == NULL ? "NULL" : quote_literal_cstr(items[i]));
	appendStringInfoChar(&sql, ']');
	return sql.data;
}

static const char **
read_recipe(ArrayType *recipe)
{
	const char **items = palloc0(ITEMS * sizeof(char *));
	Datum *values;
	bool *nulls;
	int count;
	bool whole;

	deconstruct_array(recipe, TEXTOID, -1, false, TYPALIGN_INT, &values, &nulls, &count);
	whole = count == ITEMS;
	for (int i = 0; whole && i < ITEMS; i++)
	{
		items[i] = nulls[i] ? NULL : TextDatumGetCString(values[i]);
		whole = !nulls[i] || i > ITEM_EXPRESSIONS + SURGE_FIELD_TS;
	}
	if (whole)
	{
		const char **expression = &items[ITEM_EXPRESSIONS];
		bool has_location = expression[SURGE_FIELD_LOCATION] != NULL;

		whole = strlen(items[ITEM_VERSION]) == VERSION_DIGITS &&
				expression[SURGE_FIELD_PER] == NULL &&
				(expression[SURGE_FIELD_X] == NULL) == has_location &&
				(expression[SURGE_FIELD_Y] == NULL) == has_location;
	}
	if (!whole)
		surge_message_refuse("definition");
	return items;
}

/* What the names of all the shards' monitors start with. */
static char *
stem_of(const char **items)
{
	const char *name = items[ITEM_NAME];
	int length = (int) strlen(name);

	if (length <= MAX_STEM)
		return psprintf("%s/", name);
	return psprintf("%s_%08x/", pnstrdup(name, pg_mbcliplen(name, length, MAX_STEM)),
					hash_bytes((const unsigned char *) name, length));
}

static const Interval *
interval_item(const char **items, int item)
{
	return surge_reply_interval(pg_strtoint64(items[item]));
}

static SurgeDefinition
define(const char **items, Oid shard)
{
	SurgeDefinition definition = {
		.name = psprintf("%s%u/%s", stem_of(items), shard, items[ITEM_VERSION]),
		.source = shard,
		.settings = {.size = items[ITEM_SIZE],
					 .window_size = interval_item(items, ITEM_WINDOW),
					 .past_window_size = interval_item(items, ITEM_PAST_WINDOW),
					 .past_offset = interval_item(items, ITEM_PAST_OFFSET),
					 .alpha = SURGE_USUAL_ALPHA,
					 .method = "grid",
					 .score = SURGE_USUAL_SCORE,
					 .tolerance = SURGE_USUAL_TOLERANCE},
		.k = 1,
		.event_clock = strcmp(items[ITEM_CLOCK], "event") == 0,
		.time_zone = items[ITEM_TIME_ZONE],
		.function_time_zone = items[ITEM_FUNCTION_TIME_ZONE],
		.srid = pg_strtoint32(items[ITEM_SRID])};

	memcpy(definition.expression, &items[ITEM_EXPRESSIONS], sizeof(definition.expression));
	if (items[ITEM_AREA] != NULL)
		definition.settings.area =
			DatumGetBoxP(DirectFunctionCall1(box_in, CStringGetDatum(items[ITEM_AREA])));
	return definition;
}

/* A monitor of that name on another table is a stranger's. */
static bool
is_watched(const SurgeDefinition *definition)
{
	const SurgeMonitor *monitor = surge_monitor_find(definition->name);

	return monitor != NULL && monitor->definition.source == definition->source;
}

static void
require_reader(Oid shard)
{
	char kind = get_rel_relkind(shard);

	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("shard %s is not a table of this server",
					   DatumGetCString(DirectFunctionCall1(regclassout, ObjectIdGetDatum(shard)))));
	if (!surge_monitor_may_read_table(shard))
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_TABLE, get_rel_name(shard));
}

List *
surge_shard_monitors(const List *shards, ArrayType *recipe)
{
	const char **items = read_recipe(recipe);
	List *monitors = NIL;
	ListCell *cell;

	foreach(cell, shards)
	{
		SurgeDefinition definition = define(items, lfirst_oid(cell));

		require_reader(definition.source);
		LockRelationOid(definition.source, AccessShareLock);
		require_reader(definition.source);

		/* The owner's code is never run with more than the owner's rights, either. */
		if (!has_privs_of_role(GetUserId(), surge_source_owner(definition.source)))
			definition.runs_as = GetUserId();
		monitors = lappend(monitors, is_watched(&definition) ? surge_monitor_find(definition.name)
															 : surge_reply_unlisted(&definition));
	}
	return monitors;
}

void
surge_shard_add_status(SurgeMonitorStatus *total, const SurgeMonitorStatus *part)
{
	total->live &= part->live;
	total->reason = total->reason != NULL ? total->reason : part->reason;
	total->as_of = Max(total->as_of, part->as_of);
	total->rows_held += part->rows_held;
	total->memory_bytes += part->memory_bytes;
	for (int reason = 0; reason < SURGE_SKIP_KINDS; reason++)
		total->skipped[reason] += part->skipped[reason];
}

SurgeMonitorStatus
surge_shard_status(const List *shards, ArrayType *recipe)
{
	const char **items = read_recipe(recipe);
	SurgeMonitorStatus total = {.live = true, .as_of = SURGE_NO_TIME};
	ListCell *cell;

	foreach(cell, shards)
	{
		SurgeDefinition definition = define(items, lfirst_oid(cell));
		SurgeMonitorStatus part = {0};

		require_reader(definition.source);
		if (is_watched(&definition) && surge_read_status(definition.name, &part) &&
			part.reason != NULL)
			part.reason =
				psprintf("on shard \"%s\", %s", get_rel_name(definition.source), part.reason);
		surge_shard_add_status(&total, &part);
	}
	return total;
}

/* The OID is not always the table's: a restore keeps the name, and gives the table another. */
static bool
is_oid_and_version(const char *text)
{
	size_t digits = strspn(text, "0123456789");

	return digits > 0 && text[digits] == '/' && strlen(text + digits + 1) == VERSION_DIGITS &&
		   strspn(text + digits + 1, "0123456789abcdef") == VERSION_DIGITS;
}

/* The monitors that were made for any recipe of this name, but for these shards' of this one. */
static List *
list_old(const char **items, const List *shards)
{
	const char *stem = stem_of(items);
	List *old = NIL;
	ListCell *cell;

	AcceptInvalidationMessages();
	foreach(cell, surge_monitor_list())
	{
		const SurgeDefinition *definition = &((SurgeMonitor *) lfirst(cell))->definition;

		if (strncmp(definition->name, stem, strlen(stem)) == 0 &&
			is_oid_and_version(definition->name + strlen(stem)) &&
			!(list_member_oid(shards, definition->source) &&
			  strcmp(definition->name, define(items, definition->source).name) == 0))
			old = lappend(old, (void *) definition);
	}
	return old;
}

static void
drop(const char *name)
{
	const SurgeDefinition *definition =
		&surge_monitor_open_to_change(name, AccessExclusiveLock)->definition;

	surge_source_drop_trigger(definition->source, name);
	surge_catalog_delete(definition);
}

/* Writers take their shards in any order, so to wait while holding one could deadlock with them. */
static bool
lock_next(Oid shard, LOCKMODE mode, bool *holding)
{
	surge_monitor_require_owner(shard);
	if (*holding)
		return ConditionalLockRelationOid(shard, mode);
	LockRelationOid(shard, mode);
	return *holding = true;
}

/* "clearing" says that old monitors are yet to go, which may have its name or its room. */
static bool
make(const SurgeDefinition *definition, bool clearing, bool *holding)
{
	if (clearing && surge_monitor_find(definition->name) != NULL)
		return false;
	if (list_length(surge_monitor_list()) >= SURGE_MAX_MONITORS)
	{
		if (clearing || *holding)
			return false;
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("each shard takes a monitor, and a database can have at most %d",
					   SURGE_MAX_MONITORS));
	}
	if (!lock_next(definition->source, ShareRowExclusiveLock, holding))
		return false;
	(void) surge_extractor_compile(definition);
	surge_source_add_trigger(definition->source, definition->name);
	surge_dependency_record(definition);
	surge_catalog_insert(definition);
	return true;
}

/* New monitors come first, since a long reader keeps an old one from going, but not those. */
bool
surge_shard_watch(const List *shards, ArrayType *recipe)
{
	const char **items = read_recipe(recipe);
	const List *old = list_old(items, shards);
	bool holding = false;
	bool done = true;
	ListCell *cell;

	foreach(cell, shards)
	{
		SurgeDefinition definition = define(items, lfirst_oid(cell));

		require_reader(definition.source);
		if (!is_watched(&definition))
			done &= make(&definition, old != NIL, &holding);
	}
	foreach(cell, old)
	{
		const SurgeDefinition *definition = lfirst(cell);

		if (lock_next(definition->source, AccessExclusiveLock, &holding))
			drop(definition->name);
		else
			done = false;
	}
	return done;
}
