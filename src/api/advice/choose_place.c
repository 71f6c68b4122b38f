/*
 * choose_place.c
 *		Choosing the place that a call of surge.watch leaves out.
 *
 * A location is known by its type, and a pair of coordinates by its names.  Only where there is
 * neither do the values of other columns count: text, JSON or an array may hold a place.
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "api/advice/choose.h"
#include "api/advice/wording.h"
#include "definition/expression.h"
#include "definition/location.h"

#define MAX_SEARCHED 32 /* columns; each costs a sample, while writers wait */

static SurgePlace *
make_location(const SurgeValue *column)
{
	SurgePlace *place = palloc0(sizeof(SurgePlace));

	place->sql[SURGE_FIELD_LOCATION] = column->sql;
	place->label = psprintf("\"%s\"", column->name);
	place->arguments = surge_word_argument(SURGE_FIELD_LOCATION, column->sql);
	return place;
}

static SurgePlace *
make_axes(const char *label, const char *x, const char *y)
{
	SurgePlace *place = palloc0(sizeof(SurgePlace));

	place->sql[SURGE_FIELD_X] = x;
	place->sql[SURGE_FIELD_Y] = y;
	place->label = label;
	place->arguments = surge_word_axes(x, y);
	return place;
}

/* The pairs of numbers.  Given a definition to sample by, those of text as well. */
static List *
named_pairs(Oid table, const SurgeDefinition *definition)
{
	List *columns = surge_form_columns(table);
	List *pairs = NIL;
	ListCell *one;
	ListCell *other;

	foreach(one, columns)
	{
		foreach(other, columns)
		{
			const SurgeValue *x = lfirst(one);
			const SurgeValue *y = lfirst(other);
			const char *label;

			if (!surge_names_pair(x->name, y->name))
				continue;
			label = psprintf("(\"%s\", \"%s\")", x->name, y->name);
			if (surge_type_is_number(x->type) && surge_type_is_number(y->type))
				pairs = lappend(pairs, make_axes(label, x->sql, y->sql));
			else if (definition != NULL && surge_form_is_text_or_number(x) &&
					 surge_form_is_text_or_number(y))
				pairs = lappend(pairs, make_axes(label, surge_form_number(definition, x),
												 surge_form_number(definition, y)));
		}
	}
	return pairs;
}

List *
surge_choose_list_places(Oid table)
{
	List *places = NIL;
	ListCell *cell;

	foreach(cell, surge_form_columns(table))
	{
		if (surge_type_is_location(((SurgeValue *) lfirst(cell))->type))
			places = lappend(places, make_location(lfirst(cell)));
	}
	return list_concat(places, named_pairs(table, NULL));
}

static SurgePlace *
in_order(const SurgeValue *value, SurgePair pair)
{
	const char *label = psprintf("\"%s\"", value->name);

	return pair.order == SURGE_LATITUDE_FIRST ? make_axes(label, pair.second, pair.first)
											  : make_axes(label, pair.first, pair.second);
}

static const char *
either_order(SurgePair pair)
{
	return psprintf("If the latitude comes first, write %s; if the longitude does, %s.",
					surge_word_axes(pair.second, pair.first),
					surge_word_axes(pair.first, pair.second));
}

static const char *
one_of_several(const SurgeValue *value)
{
	return psprintf(
		"Name the member that holds one, as in %s.",
		surge_word_argument(SURGE_FIELD_LOCATION, psprintf("%s::jsonb -> '...'", value->sql)));
}

const char *
surge_choose_place_hint(const SurgeDefinition *definition, const SurgeValue *value)
{
	SurgePair pair = surge_form_pair(definition, value);

	if (pair.first == NULL)
		return NULL;
	if (pair.is_one_of_several)
		return one_of_several(value);
	if (pair.order == SURGE_ORDER_UNKNOWN)
		return either_order(pair);
	return psprintf("To read the places that it holds, write %s.",
					in_order(value, pair)->arguments);
}

/* The columns that hold a place in another type.  Those named for a place are searched first. */
static List *
written_places(const SurgeDefinition *definition)
{
	List *named = NIL;
	List *others = NIL;
	List *places = NIL;
	ListCell *cell;

	foreach(cell, surge_form_columns(definition->source))
	{
		SurgeValue *column = lfirst(cell);

		if (surge_name_suggests_place(column->name))
			named = lappend(named, column);
		else if (!surge_type_is_number(column->type))
			others = lappend(others, column);
	}
	foreach(cell, list_truncate(list_concat(named, others), MAX_SEARCHED))
	{
		const SurgeValue *column = lfirst(cell);
		SurgePair pair = surge_form_pair(definition, column);

		if (pair.is_one_of_several)
			surge_word_refusal(
				definition, "a place", true,
				psprintf("Column \"%s\" holds several places in each row.", column->name),
				one_of_several(column));
		if (pair.first != NULL && pair.order == SURGE_ORDER_UNKNOWN && places != NIL)
			surge_word_refusal(
				definition, "a place", true,
				psprintf("Columns %s and \"%s\" both hold places.",
						 ((SurgePlace *) linitial(places))->label, column->name),
				psprintf("Name one, as in %s.", ((SurgePlace *) linitial(places))->arguments));
		if (pair.first != NULL && pair.order == SURGE_ORDER_UNKNOWN)
			surge_word_refusal(
				definition, "a place", true,
				psprintf("Column \"%s\" holds two numbers, and nothing tells for sure which is the "
						 "latitude.",
						 column->name),
				either_order(pair));
		if (pair.first != NULL)
			places = lappend(places, in_order(column, pair));
	}
	return places;
}

static bool
has_values(const SurgeDefinition *definition, const SurgePlace *place)
{
	const char *location = place->sql[SURGE_FIELD_LOCATION];

	return surge_form_share_filled(definition,
								   location != NULL ? location : place->sql[SURGE_FIELD_X]) > 0;
}

/* In the same order, but with those that have no value last. */
static List *
filled_first(const SurgeDefinition *definition, List *places)
{
	List *filled = NIL;
	ListCell *cell;

	foreach(cell, places)
	{
		if (has_values(definition, lfirst(cell)))
			filled = lappend(filled, lfirst(cell));
	}
	return list_concat_unique_ptr(filled, places);
}

const char *
surge_choose_offer_place(const SurgeDefinition *definition)
{
	ListCell *cell;

	foreach(cell, surge_choose_list_places(definition->source))
	{
		if (has_values(definition, lfirst(cell)))
			return ((SurgePlace *) lfirst(cell))->arguments;
	}
	return NULL;
}

static const char *
labels_of(List *places)
{
	List *labels = NIL;
	ListCell *cell;

	foreach(cell, places)
		labels = lappend(labels, pstrdup(((SurgePlace *) lfirst(cell))->label));
	return surge_word_list(labels);
}

static const char *
arguments_of(List *places, int index)
{
	return ((SurgePlace *) list_nth(places, index))->arguments;
}

const SurgePlace *
surge_choose_place(const SurgeDefinition *definition, Relation table)
{
	List *places = surge_choose_list_places(definition->source);
	List *texts = places == NIL ? named_pairs(definition->source, definition) : NIL;

	if (texts != NIL)
		surge_word_refusal(
			definition, "a place", false,
			psprintf("Columns %s are named like coordinates, but hold text.", labels_of(texts)),
			psprintf("If the text is numbers, write %s.", arguments_of(texts, 0)));
	if (places == NIL)
		places = written_places(definition);
	if (places == NIL)
		surge_word_refusal(
			definition, "a place", false,
			"No column has type point, geometry or geography, and no two numeric columns are named "
			"like lon and lat, or x and y.",
			psprintf("Name two columns with x => '...' and y => '...'.  The table has %s.",
					 surge_expression_column_list(table)));
	if (list_length(places) > 1)
	{
		List *offers = filled_first(definition, places);

		surge_word_refusal(definition, "a place", true,
						   psprintf("Columns %s %s hold places.", labels_of(places),
									surge_word_both_or_all(places)),
						   psprintf("Name one, as in %s, or %s.", arguments_of(offers, 0),
									arguments_of(offers, 1)));
	}
	return linitial(places);
}

/* The columns that pair with the given one by name, or else those named just for the axis. */
static List *
partners_of(Oid table, const char *given, SurgeField wanted)
{
	List *paired = NIL;
	List *plain = NIL;
	ListCell *cell;

	foreach(cell, surge_form_columns(table))
	{
		SurgeValue *column = lfirst(cell);

		if (!surge_type_is_number(column->type))
			continue;
		if (wanted == SURGE_FIELD_X ? surge_names_pair(column->name, given)
									: surge_names_pair(given, column->name))
			paired = lappend(paired, column);
		else if (surge_name_is_axis(column->name, wanted) && strcmp(column->name, given) != 0)
			plain = lappend(plain, column);
	}
	return paired != NIL ? paired : plain;
}

const SurgeValue *
surge_choose_partner(const SurgeDefinition *definition, Relation table, SurgeField wanted)
{
	SurgeField other = wanted == SURGE_FIELD_X ? SURGE_FIELD_Y : SURGE_FIELD_X;
	const char *text = definition->expression[other];
	const Node *given = surge_expression_parse_stored(table, other, text);
	const char *column =
		IsA(given, Var) ? get_attname(definition->source, ((const Var *) given)->varattno, false)
						: "";
	List *partners = partners_of(definition->source, column, wanted);
	const char *what = psprintf("a column for %s", surge_field_name(wanted));
	const char *argument = surge_word_argument(other, text);
	List *labels = NIL;
	ListCell *cell;

	if (partners == NIL)
		surge_word_refusal(definition, what, false,
						   psprintf("No numeric column is named to go with %s.", argument),
						   psprintf("Name one with %s => '...'.  The table has %s.",
									surge_field_name(wanted), surge_expression_column_list(table)));
	foreach(cell, partners)
		labels = lappend(labels, psprintf("\"%s\"", ((SurgeValue *) lfirst(cell))->name));
	if (list_length(partners) > 1)
		surge_word_refusal(
			definition, what, true,
			psprintf("Columns %s could %s go with %s.", surge_word_list(labels),
					 surge_word_both_or_all(labels), argument),
			psprintf("Name one, as in %s.",
					 surge_word_argument(wanted, ((SurgeValue *) linitial(partners))->sql)));
	return linitial(partners);
}
