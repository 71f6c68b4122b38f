/*
 * detect.c
 *		Choosing the columns that a call of surge.watch leaves out.
 *
 * A time or a location is known by its type, and a pair of coordinates by its names.  A wrong
 * choice would give plausible answers to another question, so nothing is chosen that has a rival.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "api/advice/detect.h"
#include "api/advice/names.h"
#include "definition/expression.h"
#include "definition/location.h"

/* A candidate: one column, or the x and the y of a pair. */
typedef struct Choice
{
	Form_pg_attribute first;
	Form_pg_attribute second; /* or NULL */
} Choice;

static Choice *
make_choice(Form_pg_attribute first, Form_pg_attribute second)
{
	Choice *choice = palloc(sizeof(Choice));

	*choice = (Choice){first, second};
	return choice;
}

static const char *
name_of(Form_pg_attribute column)
{
	return NameStr(column->attname);
}

static const char *
identifier_of(Form_pg_attribute column)
{
	return quote_identifier(name_of(column));
}

static const char *
literal_of(Form_pg_attribute column)
{
	return quote_literal_cstr(name_of(column));
}

static bool
is_text(Oid type)
{
	return TypeCategory(type) == TYPCATEGORY_STRING;
}

static bool
is_text_or_number(Oid type)
{
	return is_text(type) || surge_type_is_number(type);
}

static bool
is_time_of_day(Oid type)
{
	return getBaseType(type) == TIMEOID || getBaseType(type) == TIMETZOID;
}

static List *
columns_of_type(Relation table, bool (*suits)(Oid type))
{
	List *choices = NIL;

	for (int i = 0; i < RelationGetNumberOfAttributes(table); i++)
	{
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(table), i);

		if (!column->attisdropped && suits(column->atttypid))
			choices = lappend(choices, make_choice(column, NULL));
	}
	return choices;
}

static List *
pairs_of_type(Relation table, bool (*suits)(Oid type))
{
	List *columns = columns_of_type(table, suits);
	List *pairs = NIL;
	ListCell *x;
	ListCell *y;

	foreach(x, columns)
	{
		foreach(y, columns)
		{
			Choice pair = {((Choice *) lfirst(x))->first, ((Choice *) lfirst(y))->first};

			if (surge_names_pair(name_of(pair.first), name_of(pair.second)))
				pairs = lappend(pairs, make_choice(pair.first, pair.second));
		}
	}
	return pairs;
}

/* As in: "a", "b" and ("c", "d"). */
static char *
enumerate(List *choices)
{
	StringInfoData text;
	ListCell *cell;

	initStringInfo(&text);
	foreach(cell, choices)
	{
		const Choice *choice = lfirst(cell);

		if (text.len > 0)
			appendStringInfoString(&text, lnext(choices, cell) == NULL ? " and " : ", ");
		if (choice->second == NULL)
			appendStringInfo(&text, "\"%s\"", name_of(choice->first));
		else
			appendStringInfo(&text, "(\"%s\", \"%s\")", name_of(choice->first),
							 name_of(choice->second));
	}
	return text.data;
}

static void
refuse(Relation table, const char *what, List *candidates, const char *detail, const char *hint)
{
	ereport(ERROR, errcode(candidates == NIL ? ERRCODE_UNDEFINED_COLUMN : ERRCODE_AMBIGUOUS_COLUMN),
			errmsg("could not choose %s for table \"%s\"", what, RelationGetRelationName(table)),
			errdetail("%s", detail), errhint("%s", hint));
}

static const char *
both_or_all(List *choices)
{
	return list_length(choices) == 2 ? "both" : "all";
}

static void
refuse_without_time(Relation table)
{
	const char *detail = "No column has type timestamptz, timestamp or date.";
	ListCell *cell;

	foreach(cell, columns_of_type(table, is_text_or_number))
	{
		Form_pg_attribute column = ((Choice *) lfirst(cell))->first;

		if (surge_name_suggests_time(name_of(column)))
			refuse(table, "a time column", NIL,
				   psprintf("%s  Column \"%s\" has type %s.", detail, name_of(column),
							format_type_be(column->atttypid)),
				   surge_expression_time_hint(identifier_of(column), column->atttypid));
	}
	refuse(table, "a time column", NIL, detail,
		   "Give an expression, as in ts => 'to_timestamp(seconds)', or add a column of type "
		   "timestamptz with DEFAULT now().");
}

/* A date alone would put every row at midnight. */
static void
refuse_date_beside_time(Relation table, List *dates)
{
	Form_pg_attribute date = ((Choice *) linitial(dates))->first;
	List *times = columns_of_type(table, is_time_of_day);
	Form_pg_attribute time;

	if (getBaseType(date->atttypid) != DATEOID || times == NIL)
		return;
	time = ((Choice *) linitial(times))->first;
	refuse(
		table, "a time column", dates,
		psprintf("Column \"%s\" holds dates, and \"%s\" holds times of day.", name_of(date),
				 name_of(time)),
		psprintf("For both, write ts => %s; for the date alone, ts => %s.",
				 quote_literal_cstr(psprintf("%s + %s", identifier_of(date), identifier_of(time))),
				 literal_of(date)));
}

static const Choice *
choose_time(Relation table)
{
	List *times = columns_of_type(table, surge_type_is_time);

	if (times == NIL)
		refuse_without_time(table);
	if (list_length(times) > 1)
		refuse(
			table, "a time column", times,
			psprintf("Columns %s %s hold timestamps.", enumerate(times), both_or_all(times)),
			psprintf("Name one, as in ts => %s.", literal_of(((Choice *) linitial(times))->first)));
	refuse_date_beside_time(table, times);
	return linitial(times);
}

static const char *
as_number(Form_pg_attribute column)
{
	return is_text(column->atttypid)
			   ? quote_literal_cstr(psprintf("%s::float8", identifier_of(column)))
			   : literal_of(column);
}

/* The arguments of surge.watch that would name this place. */
static const char *
place_arguments(const Choice *place)
{
	if (place->second == NULL)
		return psprintf("location => %s", literal_of(place->first));
	return psprintf("x => %s, y => %s", as_number(place->first), as_number(place->second));
}

static void
refuse_without_place(Relation table)
{
	List *texts = pairs_of_type(table, is_text_or_number);

	if (texts != NIL)
		refuse(table, "a place", NIL,
			   psprintf("Columns %s are named like coordinates, but hold text.", enumerate(texts)),
			   psprintf("If the text is numbers, write %s.", place_arguments(linitial(texts))));
	refuse(table, "a place", NIL,
		   "No column has type point, geometry or geography, and no two numeric columns are named "
		   "like lon and lat, or x and y.",
		   psprintf("Name two columns with x => '...' and y => '...'.  The table has %s.",
					surge_expression_column_list(table)));
}

static const Choice *
choose_place(Relation table)
{
	List *places = list_concat(columns_of_type(table, surge_type_is_location),
							   pairs_of_type(table, surge_type_is_number));

	if (places == NIL)
		refuse_without_place(table);
	if (list_length(places) > 1)
		refuse(table, "a place", places,
			   psprintf("Columns %s %s hold places.", enumerate(places), both_or_all(places)),
			   psprintf("Name one, as in %s, or %s.", place_arguments(linitial(places)),
						place_arguments(lsecond(places))));
	return linitial(places);
}

/* The columns that pair with the given one by name, or else those named just for the axis. */
static List *
partners_of(Relation table, const char *given, SurgeField wanted)
{
	List *paired = NIL;
	List *plain = NIL;
	ListCell *cell;

	foreach(cell, columns_of_type(table, surge_type_is_number))
	{
		const char *name = name_of(((Choice *) lfirst(cell))->first);

		if (wanted == SURGE_FIELD_X ? surge_names_pair(name, given) : surge_names_pair(given, name))
			paired = lappend(paired, lfirst(cell));
		else if (surge_name_is_axis(name, wanted) && strcmp(name, given) != 0)
			plain = lappend(plain, lfirst(cell));
	}
	return paired != NIL ? paired : plain;
}

static const Choice *
choose_partner(const SurgeDefinition *definition, Relation table, SurgeField wanted)
{
	SurgeField other = wanted == SURGE_FIELD_X ? SURGE_FIELD_Y : SURGE_FIELD_X;
	const char *text = definition->expression[other];
	const Node *given = surge_expression_parse_stored(table, other, text);
	const char *column =
		IsA(given, Var) ? get_attname(definition->source, ((const Var *) given)->varattno, false)
						: "";
	List *partners = partners_of(table, column, wanted);
	const char *axis = surge_field_name(wanted);
	const char *what = psprintf("a column for %s", axis);
	const char *argument = psprintf("%s => %s", surge_field_name(other), quote_literal_cstr(text));

	if (partners == NIL)
		refuse(table, what, NIL, psprintf("No numeric column is named to go with %s.", argument),
			   psprintf("Name one with %s => '...'.  The table has %s.", axis,
						surge_expression_column_list(table)));
	if (list_length(partners) > 1)
		refuse(table, what, partners,
			   psprintf("Columns %s could %s go with %s.", enumerate(partners),
						both_or_all(partners), argument),
			   psprintf("Name one, as in %s => %s.", axis,
						literal_of(((Choice *) linitial(partners))->first)));
	return linitial(partners);
}

static void
find_columns(const SurgeDefinition *definition, Relation table, Form_pg_attribute *found)
{
	bool has_x = definition->expression[SURGE_FIELD_X] != NULL;
	bool has_y = definition->expression[SURGE_FIELD_Y] != NULL;

	if (definition->expression[SURGE_FIELD_TS] == NULL)
		found[SURGE_FIELD_TS] = choose_time(table)->first;
	if (has_x != has_y)
	{
		SurgeField wanted = has_x ? SURGE_FIELD_Y : SURGE_FIELD_X;

		found[wanted] = choose_partner(definition, table, wanted)->first;
	}
	else if (!has_x && definition->expression[SURGE_FIELD_LOCATION] == NULL)
	{
		const Choice *place = choose_place(table);

		found[place->second == NULL ? SURGE_FIELD_LOCATION : SURGE_FIELD_X] = place->first;
		found[SURGE_FIELD_Y] = place->second;
	}
}

char *
surge_detect_columns(SurgeDefinition *definition, Relation table)
{
	Form_pg_attribute found[SURGE_FIELDS] = {NULL};
	char *chosen = NULL;

	find_columns(definition, table, found);
	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		char *argument;

		if (found[field] == NULL)
			continue;
		definition->expression[field] =
			surge_expression_normalize(table, field, name_of(found[field]));
		argument = psprintf("%s => %s", surge_field_name(field), literal_of(found[field]));
		chosen = chosen == NULL ? argument : psprintf("%s, %s", chosen, argument);
	}
	return chosen;
}
