/*
 * srid.c
 *		Choosing the one SRID that a monitor's geometries must have.
 *
 * The choice is stored, since what becomes of a row must not depend on which other rows there are.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "common/local.h"
#include "definition/expression.h"
#include "definition/postgis.h"
#include "definition/sample.h"
#include "definition/srid.h"

typedef struct Vote
{
	int srid;
	int rows; /* that have it */
	int total;
} Vote;

/* Returns whether there can be no others. */
static bool
sample_srids(const SurgeDefinition *probe, SurgeSampling sampling, List **srids)
{
	SurgeSample sample = surge_sample(probe, sampling);

	for (int i = 0; i < sample.count; i++)
	{
		if (sample.rows[i].skip == SURGE_USABLE)
			*srids = lappend_int(*srids, (int) sample.rows[i].row.x);
	}
	return sample.whole;
}

/* A wrong choice would skip every row, so it is worth a search where few rows have a location. */
static List *
gather_srids(const SurgeDefinition *probe)
{
	List *srids = NIL;
	List *found = NIL;

	if (!sample_srids(probe, SURGE_SAMPLE_SPREAD, &srids) && list_length(srids) < SURGE_ENOUGH_ROWS)
		(void) sample_srids(probe, SURGE_SAMPLE_SEARCH, &found);
	return list_length(found) > list_length(srids) ? found : srids;
}

static bool
share_a_column(Node *one, Node *other)
{
	Bitmapset *ones = NULL;
	Bitmapset *others = NULL;

	pull_varattnos(one, 1, &ones);
	pull_varattnos(other, 1, &others);
	return bms_overlap(ones, others);
}

/* While no row passes the filter the others tell, unless the filter may be there to pick an SRID.
 */
static List *
list_srids(const SurgeDefinition *definition, Relation table, Node *location,
		   const SurgePostgis *postgis)
{
	const char *filter = definition->expression[SURGE_FIELD_FILTER];
	SurgeDefinition probe = surge_sample_probe(
		definition, surge_postgis_srid_sql(postgis, definition->expression[SURGE_FIELD_LOCATION]),
		"0");
	List *srids = gather_srids(&probe);

	if (srids != NIL || filter == NULL ||
		share_a_column(location, surge_expression_parse_stored(table, SURGE_FIELD_FILTER, filter)))
		return srids;
	probe.expression[SURGE_FIELD_FILTER] = NULL;
	return gather_srids(&probe);
}

/* The commonest SRID, and the highest of several that tie, so that any beats none. */
static Vote
count_votes(List *srids)
{
	Vote vote = {SURGE_NO_SRID};
	int run = 0;

	list_sort(srids, list_int_cmp);
	for (int i = 0; i < list_length(srids); i++)
	{
		run = i > 0 && list_nth_int(srids, i) == list_nth_int(srids, i - 1) ? run + 1 : 1;
		if (run >= vote.rows)
			vote = (Vote){list_nth_int(srids, i), run, list_length(srids)};
	}
	return vote;
}

/* A definition gets its version from the catalog. */
static bool
is_stored(const SurgeDefinition *definition)
{
	return definition->version != 0;
}

static void
report_vote(const SurgeDefinition *definition, Vote vote)
{
	const char *location = definition->expression[SURGE_FIELD_LOCATION];
	bool on_earth = surge_settings_spec(&definition->settings).size.unit != SURGE_PLANE;

	ereport(NOTICE,
			errmsg("%s has no declared SRID, so monitor \"%s\" takes rows with SRID %s", location,
				   definition->name,
				   vote.srid == SURGE_NO_SRID && on_earth ? "0 or 4326, as longitude and latitude"
														  : psprintf("%d", vote.srid)),
			vote.total == 0 ? errdetail("There is no row to go by.")
			: vote.rows < vote.total
				? errdetail("Of %d rows sampled, %d have another SRID than %d.", vote.total,
							vote.total - vote.rows, vote.srid)
				: 0,
			errhint("Other rows are skipped.  To choose the SRID, declare it, as in "
					"geometry(Point, 3857), or give location as a call of ST_Transform()."));
}

static int
find_srid(const SurgeDefinition *definition, Relation table)
{
	const char *text = definition->expression[SURGE_FIELD_LOCATION];
	Node *location;
	const SurgePostgis *postgis;
	int evident;
	List *srids;
	Vote vote;

	if (text == NULL)
		return SURGE_NO_SRID;
	location = surge_expression_parse_stored(table, SURGE_FIELD_LOCATION, text);
	postgis = surge_postgis_open(exprType(location));
	if (postgis == NULL)
		return SURGE_NO_SRID;
	evident = surge_postgis_evident_srid(location);
	if (evident != SURGE_NO_SRID)
		return evident;

	/* A monitor whose table is altered keeps its choice, unless all the rows have left it. */
	srids = list_srids(definition, table, location, postgis);
	if (is_stored(definition) && (srids == NIL || list_member_int(srids, definition->srid)))
		return definition->srid;
	vote = count_votes(srids);

	/* It goes without saying that a geography is on WGS 84. */
	if (surge_postgis_is_geography(postgis) && vote.rows == vote.total &&
		(vote.total == 0 || vote.srid == SURGE_EARTH_SRID))
		return SURGE_EARTH_SRID;
	report_vote(definition, vote);
	return vote.srid;
}

bool
surge_srid_choose(SurgeDefinition *definition, Relation table)
{
	int before = definition->srid;

	definition->srid = find_srid(definition, table);
	if (is_stored(definition) && definition->srid != before && definition->srid != SURGE_NO_SRID)
		ereport(NOTICE, errmsg("monitor \"%s\" changes from SRID %d to SRID %d", definition->name,
							   before, definition->srid));
	return definition->srid != before;
}
