/*
 * advice.c
 *		The notices of surge.watch about a monitor whose answers would puzzle.
 *
 * Writers are waiting, so these go by a sample, an index or the catalog.  A false alarm teaches
 * people to ignore notices: where the evidence is thin, nothing is said.  Those on times and on
 * places have files of their own.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "catalog/pg_am.h"
#include "catalog/pg_inherits.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/partcache.h"
#include "utils/rel.h"
#include "utils/timestamp.h"

#include "api/advice/advice.h"
#include "api/advice/case.h"
#include "api/advice/choose.h"
#include "api/advice/grain.h"
#include "api/advice/wording.h"
#include "definition/expression.h"
#include "engine/model/area.h"
#include "source/citus.h"
#include "source/source.h"

/* What becomes of some sampled rows. */
typedef struct Fates
{
	int rows;
	int skipped[SURGE_SKIP_KINDS];
	int outside;
	int inside_if_swapped;
	int weightless;
	int counting;
	SurgeRow outsider;
} Fates;

/* Compared as text, which is the same in every partition whatever the order of its columns. */
static bool
begins_with(Relation index, const char *ts)
{
	const char *key = TextDatumGetCString(
		DirectFunctionCall3(pg_get_indexdef_ext, ObjectIdGetDatum(RelationGetRelid(index)),
							Int32GetDatum(1), BoolGetDatum(false)));

	return strcmp(key, ts) == 0 || strcmp(key, psprintf("(%s)", ts)) == 0;
}

/* Adds to the case's unordered pages, and returns how many have no index on the time at all. */
static double
survey_table(SurgeCase *c, Oid oid)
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
	if (!ordered)
		c->unordered_pages += surge_citus_has_shards(oid) ? get_float8_infinity() : pages;
	table_close(table, NoLock);
	return indexed ? 0 : pages;
}

/* If so, a query passes over the old partitions, with an index or without. */
static bool
is_split_by_time(Relation table, const char *ts)
{
	PartitionKey key = RelationGetPartitionKey(table);

	return key != NULL && key->strategy != PARTITION_STRATEGY_HASH && key->partattrs[0] > 0 &&
		   strcmp(quote_identifier(get_attname(RelationGetRelid(table), key->partattrs[0], false)),
				  ts) == 0;
}

static void
advise_on_index(SurgeCase *c)
{
	const char *ts = c->definition.expression[SURGE_FIELD_TS];
	Relation table = table_open(c->definition.source, NoLock);
	SurgeIdentity saved = surge_expression_assume_owner(table);
	List *tables = find_all_inheritors(c->definition.source, AccessShareLock, NULL);
	bool split = is_split_by_time(table, ts);
	double unindexed = 0;
	ListCell *cell;

	c->has_children = list_length(tables) > 1;
	foreach(cell, tables)
	{
		double pages = survey_table(c, lfirst_oid(cell));

		unindexed = split ? Max(unindexed, pages) : unindexed + pages;
	}
	surge_identity_restore(&saved);

	if (unindexed >= SURGE_LARGE_TABLE)
		ereport(
			NOTICE, errmsg("table \"%s\" is large and has no index on %s", c->table, ts),
			errdetail("Loading the monitor, and each answer that comes from the table, will "
					  "read old rows as well as recent ones."),
			errhint("Run CREATE INDEX ON %s (%s)%s.",
					surge_source_qualified_name(c->definition.source),
					c->extractor->fields[SURGE_FIELD_TS].state == NULL ? ts : psprintf("(%s)", ts),
					c->has_children && table->rd_rel->relkind == RELKIND_RELATION
						? ", and the same on any child that this does not reach"
						: ""));
	table_close(table, NoLock);
}

/* Of the rows dated after "since", or of all. */
static void
add_fates(Fates *fates, const SurgeCase *c, SurgeSample sample, int64 since)
{
	SurgeUnit unit = c->extractor->spec.size.unit;

	for (const SurgeExtract *each = sample.rows; each < sample.rows + sample.count; each++)
	{
		SurgeRow mirror = {each->row.ts, each->row.y, each->row.x, each->row.weight};

		if (since != PG_INT64_MIN && !(surge_row_has_time(each) && each->row.ts > since))
			continue;
		fates->rows++;
		if (each->skip != SURGE_USABLE)
			fates->skipped[each->skip]++;
		else if (!surge_area_holds(&c->area, unit, &each->row))
		{
			fates->outside++;
			fates->outsider = each->row;
			fates->inside_if_swapped += surge_row_check(&mirror, unit) == SURGE_USABLE &&
										surge_area_holds(&c->area, unit, &mirror);
		}
		else if (each->row.weight == 0)
			fates->weightless++;
		else
			fates->counting++;
	}
}

/* Of the fields that a row cannot do without, the one that is most often NULL. */
static SurgeField
emptiest_field(const SurgeDefinition *definition)
{
	SurgeField emptiest = SURGE_FIELD_TS;
	double least = 2;

	for (int field = SURGE_FIELD_TS; field <= SURGE_FIELD_WEIGHT; field++)
	{
		const char *sql = definition->expression[field];
		double share = sql == NULL ? least : surge_form_share_filled(definition, sql);

		if (share < least)
		{
			least = share;
			emptiest = field;
		}
	}
	return emptiest;
}

static const char *
null_hint(const SurgeDefinition *definition, SurgeField field)
{
	const char *sql = definition->expression[field];
	const char *other;

	if (field == SURGE_FIELD_WEIGHT)
		other = surge_word_argument(field, psprintf("coalesce(%s, 1)", sql));
	else if (field == SURGE_FIELD_TS)
		other = surge_choose_offer_time(definition);
	else
		other = surge_choose_offer_place(definition);

	if (other == NULL || strstr(other, surge_word_argument(field, sql)) != NULL)
		return "Fill it in, or watch again with another column.";
	return psprintf("Watch again with %s.", other);
}

static const char *
area_hint(const SurgeCase *c, const Fates *fates)
{
	if (fates->inside_if_swapped == 0)
		return "Watch again with an area that holds them, or with none.";
	return psprintf(
		"The axes look swapped: x, or the longitude, comes first.  If the rows lie where "
		"they should, watch again with area => '(%.10g,%.10g),(%.10g,%.10g)'.",
		c->area.south, c->area.west, c->area.north, c->area.east);
}

static const char *
skip_hint(const SurgeCase *c, SurgeSkip skip)
{
	switch (skip)
	{
		case SURGE_SKIP_BAD_LATITUDE:
		case SURGE_SKIP_BAD_LONGITUDE:
		case SURGE_SKIP_PAST_LIMIT:
			return surge_advise_range_hint(c);
		case SURGE_SKIP_ZERO_ZERO:
			return "The place (0, 0) stands for unknown.  Look for the true one in other columns.";
		case SURGE_SKIP_EXPRESSION_ERROR:
			if (c->extractor->locator != NULL && surge_locator_calls_out(c->extractor->locator))
				return "To see the error, run the monitor's expressions in a SELECT, with the "
					   "location in ST_Transform(..., 4326).  A geocentric location must have its Z.";
			return "To see the error, run the monitor's expressions in a SELECT.";
		default:
			return "Mend the rows, or watch again with other columns.";
	}
}

static void
say_nothing_counts(const SurgeCase *c, const char *rows, const char *detail, const char *hint)
{
	ereport(NOTICE,
			errmsg("no %s %s table \"%s\" counts for monitor \"%s\"", rows,
				   c->sample.whole ? "of" : "sampled from", c->table, c->definition.name),
			errdetail("%s", detail), errhint("%s", hint));
}

/* The commonest cause. */
static void
explain_fates(const SurgeCase *c, const char *rows, const Fates *fates)
{
	const char *of = psprintf("of %d", fates->rows);
	SurgeSkip skip = SURGE_USABLE;
	SurgeField field;

	for (int kind = 0; kind < SURGE_SKIP_KINDS; kind++)
		skip = fates->skipped[kind] > fates->skipped[skip] ? kind : skip;

	if (fates->outside >= Max(fates->skipped[skip], fates->weightless))
		say_nothing_counts(c, rows,
						   psprintf("The area leaves out %d %s, such as one at (%.10g, %.10g).",
									fates->outside, of, fates->outsider.x, fates->outsider.y),
						   area_hint(c, fates));
	else if (fates->weightless >= fates->skipped[skip])
		say_nothing_counts(c, rows, psprintf("The weight is 0 in %d %s.", fates->weightless, of),
						   "To count rows, watch again with no weight.");
	else if (skip != SURGE_SKIP_NULL)
		say_nothing_counts(
			c, rows,
			psprintf("The reason is %s in %d %s.", surge_skip_name(skip), fates->skipped[skip], of),
			skip_hint(c, skip));
	else
	{
		field = emptiest_field(&c->definition);
		say_nothing_counts(c, rows,
						   psprintf("A value is NULL in %d %s, most often that of %s.",
									fates->skipped[skip], of,
									surge_word_argument(field, c->definition.expression[field])),
						   null_hint(&c->definition, field));
	}
}

/* Old rows that count are no comfort if the column is no longer filled in. */
static void
advise_on_fates(const SurgeCase *c)
{
	int64 expiry = c->now - surge_spec_reach(&c->extractor->spec);
	Fates all = {0};
	Fates recent = {0};

	add_fates(&all, c, c->sample, PG_INT64_MIN);
	add_fates(&recent, c, c->sample, expiry);
	add_fates(&all, c, c->tail, PG_INT64_MIN);
	add_fates(&recent, c, c->tail, expiry);

	if (all.rows == 0 && c->sample.left_out > 0 &&
		c->definition.expression[SURGE_FIELD_FILTER] == NULL)
		say_nothing_counts(c, "row", "The array of keys is empty in every one.",
						   "A row counts once under each element, so give it one.");
	else if (all.rows == 0 && c->sample.left_out > 0)
		say_nothing_counts(c, "row", "The filter leaves out every one.",
						   "If some should pass, try the filter in a SELECT.");
	else if (all.rows > 0 && all.counting == 0)
		explain_fates(c, "row", &all);
	else if (recent.rows >= SURGE_ENOUGH_ROWS && recent.counting + recent.outside == 0)
		explain_fates(c, "recent row", &recent);
}

static void
advise(void *argument)
{
	SurgeCase *c = argument;
	bool misread;

	c->area = surge_settings_spec(&c->definition.settings).area;
	c->definition.settings.area = NULL;
	c->extractor = surge_extractor_compile(&c->definition);
	c->sample = surge_sample(&c->definition, SURGE_SAMPLE_SPREAD);
	if (!c->sample.whole)
		c->tail = surge_sample(&c->definition, SURGE_SAMPLE_TAIL);

	misread = surge_advise_on_time_unit(c);
	if (!surge_advise_on_places(c) && !misread)
		advise_on_fates(c);
	advise_on_index(c);

	/* Last, since an expression that fails on some row ends its search, and our advice. */
	if (!misread)
		surge_advise_on_times(c);
}

void
surge_advise(const SurgeDefinition *definition)
{
	SurgeCase c = {*definition, .table = get_rel_name(definition->source),
				   .now = GetCurrentTimestamp()};

	(void) surge_guard(advise, &c);
}
