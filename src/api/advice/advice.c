/*
 * advice.c
 *		The notices of surge.watch about a monitor whose answers would puzzle.
 *
 * Writers are waiting, so these go by a sample, an index or the catalog.  A false alarm teaches
 * people to ignore notices: where the evidence is thin, nothing is said.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "catalog/pg_am.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/partcache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "api/advice/advice.h"
#include "api/advice/names.h"
#include "definition/expression.h"
#include "definition/sample.h"
#include "read/query.h"
#include "source/source.h"

#define PAGES_IN_MB (1024.0 * 1024 / BLCKSZ)
#define LARGE_TABLE (4 * PAGES_IN_MB)
#define MAX_SEARCHED (32 * PAGES_IN_MB) /* for the newest row, with no index */

/* Fewer rows than this may lie close together by chance. */
#define ENOUGH_ROWS 20

typedef struct Case
{
	SurgeDefinition definition;
	const SurgeExtractor *extractor;
	const char *table;
	SurgeSample sample;

	/* Of the table and its children. */
	bool has_children;
	bool split_by_time;
	double unindexed_pages; /* or those of the largest partition, if split by time */
	double unordered_pages; /* with no B-tree on the time */
} Case;

/* The times of a sample's rows. */
typedef struct Times
{
	int64 oldest;
	int64 newest;
} Times;

/* Compared as text, which is the same in every partition whatever the order of its columns. */
static bool
begins_with(Relation index, const char *ts)
{
	const char *key = TextDatumGetCString(
		DirectFunctionCall3(pg_get_indexdef_ext, ObjectIdGetDatum(RelationGetRelid(index)),
							Int32GetDatum(1), BoolGetDatum(false)));

	return strcmp(key, ts) == 0 || strcmp(key, psprintf("(%s)", ts)) == 0;
}

static void
survey_table(Case *c, Oid oid)
{
	Relation table = table_open(oid, AccessShareLock);
	double pages = surge_sample_pages(oid);
	bool indexed = false;
	bool ordered = false;
	ListCell *cell;

	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		if (index->rd_index->indisvalid && index->rd_rel->relam != HASH_AM_OID &&
			RelationGetIndexPredicate(index) == NIL &&
			begins_with(index, c->definition.expression[SURGE_FIELD_TS]))
		{
			indexed = true;
			ordered |= index->rd_rel->relam == BTREE_AM_OID;
		}
		index_close(index, AccessShareLock);
	}
	if (!indexed)
		c->unindexed_pages =
			c->split_by_time ? Max(c->unindexed_pages, pages) : c->unindexed_pages + pages;
	if (!ordered)
		c->unordered_pages += pages;
	table_close(table, NoLock);
}

static SurgeIdentity
assume_owner(const Case *c)
{
	Relation table = table_open(c->definition.source, NoLock);
	SurgeIdentity saved = surge_expression_assume_owner(table);

	table_close(table, NoLock);
	return saved;
}

/* If so, a query passes over the old partitions, with an index or without. */
static bool
is_split_by_time(const Case *c)
{
	Relation table = table_open(c->definition.source, NoLock);
	PartitionKey key = RelationGetPartitionKey(table);
	bool split =
		key != NULL && key->strategy != PARTITION_STRATEGY_HASH && key->partattrs[0] > 0 &&
		strcmp(quote_identifier(get_attname(c->definition.source, key->partattrs[0], false)),
			   c->definition.expression[SURGE_FIELD_TS]) == 0;

	table_close(table, NoLock);
	return split;
}

static void
survey_indexes(Case *c)
{
	SurgeIdentity saved = assume_owner(c);
	List *tables = find_all_inheritors(c->definition.source, AccessShareLock, NULL);
	ListCell *cell;

	c->has_children = list_length(tables) > 1;
	c->split_by_time = is_split_by_time(c);
	foreach(cell, tables)
		survey_table(c, lfirst_oid(cell));
	surge_identity_restore(&saved);
}

static bool
time_is_column(const Case *c)
{
	return c->extractor->fields[SURGE_FIELD_TS].state == NULL;
}

static void
advise_on_index(const Case *c)
{
	const char *ts = c->definition.expression[SURGE_FIELD_TS];

	if (c->unindexed_pages >= LARGE_TABLE)
		ereport(NOTICE, errmsg("table \"%s\" is large and has no index on %s", c->table, ts),
				errdetail("Loading the monitor, and each answer that comes from the table, will "
						  "read old rows as well as recent ones."),
				errhint("Run CREATE INDEX ON %s (%s).",
						surge_source_qualified_name(c->definition.source),
						time_is_column(c) ? ts : psprintf("(%s)", ts)));
}

/* A row that is unusable for its place still shows that the table is being written to. */
static void
widen_times(Times *times, SurgeSample sample)
{
	for (int i = 0; i < sample.count; i++)
	{
		int64 ts = sample.rows[i].row.ts;
		bool was_read = ts != 0 || sample.rows[i].skip == SURGE_USABLE;

		if (was_read && ts >= -SURGE_MAX_TIME && ts <= SURGE_MAX_TIME)
			*times = (Times){Min(times->oldest, ts), Max(times->newest, ts)};
	}
}

static bool
can_search_for_newest(const Case *c)
{
	double budget = time_is_column(c) ? MAX_SEARCHED : LARGE_TABLE;

	if (check_enable_rls(c->definition.source, InvalidOid, true) == RLS_ENABLED)
		return false;

	/* A user's own function may take any time. */
	return c->unordered_pages <= (!time_is_column(c) && c->extractor->runs_user_code ? 0 : budget);
}

/* The caller is exempt from row-level security, but the owner may not be. */
static bool
search_for_newest(const Case *c, int64 *newest)
{
	SurgeQuery query = {&c->definition, c->extractor, true};
	SurgeIdentity saved = assume_owner(c);
	bool found;

	SetUserIdAndSecContext(c->extractor->owner, SECURITY_LOCAL_USERID_CHANGE |
													SECURITY_RESTRICTED_OPERATION |
													SECURITY_NOFORCE_RLS);
	PushActiveSnapshot(GetLatestSnapshot());
	found = surge_query_latest(&query, SURGE_MAX_TIME, newest);
	PopActiveSnapshot();
	surge_identity_restore(&saved);
	return found;
}

/*
 * New rows are a tiny part of a large table.  They lie at its end, unless they fill the space of
 * old ones that were deleted, and then the sample's newest row is not far behind them.
 */
static bool
looks_abandoned(const Case *c, Times *times, int64 expiry)
{
	SurgeSample tail;

	if (c->has_children)
		return false;
	tail = surge_sample(&c->definition, SURGE_SAMPLE_TAIL);
	widen_times(times, tail);
	return tail.count > 0 && tail.left_out + c->sample.left_out == 0 &&
		   times->newest <= expiry - (times->newest / 4 - times->oldest / 4);
}

static void
advise_on_clock(const Case *c)
{
	int64 expiry = GetCurrentTimestamp() - surge_spec_reach(&c->extractor->spec);
	Times times = {PG_INT64_MAX, PG_INT64_MIN};
	bool certain = c->sample.whole && c->sample.left_out == 0;

	widen_times(&times, c->sample);
	if (c->definition.event_clock || times.newest == PG_INT64_MIN || times.newest > expiry)
		return;
	if (!certain && can_search_for_newest(c))
		certain = search_for_newest(c, &times.newest);
	if (certain ? times.newest > expiry : !looks_abandoned(c, &times, expiry))
		return;

	ereport(NOTICE,
			errmsg("every row %s table \"%s\" is older than the monitor's windows",
				   certain ? "of" : "sampled from", c->table),
			errdetail("The newest is from %s, and the wall clock looks back from now.",
					  timestamptz_to_str(times.newest)),
			errhint("To look back from the newest row, run surge.unwatch(%s) and watch again with "
					"clock => 'event'.",
					quote_literal_cstr(c->definition.name)));
}

/* The arguments of surge.watch that would read the two axes the other way round. */
static const char *
swapped_arguments(const Case *c)
{
	const char *const *expression = c->definition.expression;
	const char *location = expression[SURGE_FIELD_LOCATION];

	if (location == NULL)
		return psprintf("x => %s, y => %s", quote_literal_cstr(expression[SURGE_FIELD_Y]),
						quote_literal_cstr(expression[SURGE_FIELD_X]));
	if (c->extractor->fields[SURGE_FIELD_LOCATION].type == POINTOID)
		location = psprintf("point((%s)[1], (%s)[0])", location, location);
	else
		location = psprintf("ST_FlipCoordinates(%s)", location);
	return psprintf("location => %s", quote_literal_cstr(location));
}

static int
hint_at_swap(const Case *c)
{
	return errhint("The axes look swapped: the longitude comes first.  Watch again with %s.",
				   swapped_arguments(c));
}

/* Within 90 degrees of Greenwich a swap leaves every value in range, and only the names show it. */
static void
advise_on_names(const Case *c)
{
	const char *x = c->definition.expression[SURGE_FIELD_X];
	const char *y = c->definition.expression[SURGE_FIELD_Y];

	if (x != NULL && surge_names_are_lon_lat(y, x))
		ereport(NOTICE,
				errmsg("monitor \"%s\" takes %s for the longitude and %s for the latitude",
					   c->definition.name, x, y),
				hint_at_swap(c));
}

/* Returns whether it had anything to say. */
static bool
advise_on_latitudes(const Case *c)
{
	int placed = 0;
	int bad = 0;
	int swapped = 0;

	for (int i = 0; i < c->sample.count; i++)
	{
		const SurgeExtract *each = &c->sample.rows[i];
		SurgeRow mirror = {each->row.ts, each->row.y, each->row.x, each->row.weight};

		placed += each->skip == SURGE_USABLE || each->skip == SURGE_SKIP_BAD_LATITUDE;
		if (each->skip != SURGE_SKIP_BAD_LATITUDE)
			continue;
		bad++;
		swapped += surge_row_check(&mirror, SURGE_DEGREES) == SURGE_USABLE;
	}

	/* One stray row is not many, unless it is the only one. */
	if (bad == 0 || bad * 10 < placed || (bad == 1 && placed > 1))
		return false;
	ereport(
		NOTICE, errmsg("many latitudes in table \"%s\" are out of range", c->table),
		errdetail("Of %d rows sampled, %d lie beyond 90 degrees and will be skipped.", placed, bad),
		swapped * 2 > bad ? hint_at_swap(c)
						  : errhint("A size with a unit needs longitude and latitude.  For other "
									"coordinates, give a size with no unit, such as '500'."));
	return true;
}

static void
advise_on_size(const Case *c)
{
	const SurgeSize *size = &c->extractor->spec.size;
	double far = get_float8_infinity();
	SurgeArea data = {true, far, far, -far, -far};
	int count = 0;
	double share;

	for (int i = 0; i < c->sample.count; i++)
	{
		const SurgeRow *row = &c->sample.rows[i].row;

		if (c->sample.rows[i].skip != SURGE_USABLE)
			continue;
		data = (SurgeArea){true, Min(data.west, row->x), Min(data.south, row->y),
						   Max(data.east, row->x), Max(data.north, row->y)};
		count++;
	}

	/* The less that we have seen, the smaller a part of one box it has to fill. */
	share = Max((data.east - data.west) / size->width, (data.north - data.south) / size->height);
	if (share <= 0 || share >= (count < ENOUGH_ROWS ? 0.01 : c->sample.whole ? 1 : 0.5))
		return;
	ereport(
		NOTICE,
		errmsg("size \"%s\" is wider than all the data %s table \"%s\"",
			   c->definition.settings.size, c->sample.whole ? "in" : "sampled from", c->table),
		errdetail("The rows span %g by %g, and a size with no unit is in the coordinates' own.",
				  data.east - data.west, data.north - data.south),
		c->extractor->srid == 0 && data.west >= -180 && data.east <= 360 && data.south >= -90 &&
				data.north <= 90
			? errhint("If they are longitude and latitude, give the size a unit, as in '500 m'.")
			: errhint("Give a smaller size."));
}

static void
advise(void *argument)
{
	Case *c = argument;

	/* An area would hide the very rows that show a mistake. */
	c->definition.settings.area = NULL;
	c->extractor = surge_extractor_compile(&c->definition);
	c->sample = surge_sample(&c->definition, SURGE_SAMPLE_SPREAD);
	survey_indexes(c);

	if (c->extractor->spec.size.unit == SURGE_PLANE)
		advise_on_size(c);
	else if (!advise_on_latitudes(c))
		advise_on_names(c);
	advise_on_index(c);

	/* Last, since an expression that fails on some row ends its search, and our advice. */
	advise_on_clock(c);
}

void
surge_advise(const SurgeDefinition *definition)
{
	Case c = {*definition, .table = get_rel_name(definition->source)};

	(void) surge_guard(advise, &c);
}
