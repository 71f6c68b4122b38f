/*
 * detect.c
 *		Choosing the columns that a call of surge.watch leaves out.
 *
 * A wrong choice would give plausible answers to another question, so nothing is chosen that has a
 * rival.  choose_time.c and choose_place.c say what counts as one.
 */
#include "postgres.h"

#include "api/advice/choose.h"
#include "api/advice/detect.h"
#include "api/advice/wording.h"
#include "definition/expression.h"

typedef struct Attempt
{
	Relation table;
	SurgeField field;
	const char *typed;
} Attempt;

static void
find_columns(const SurgeDefinition *definition, Relation table, const char **found)
{
	bool has_x = definition->expression[SURGE_FIELD_X] != NULL;
	bool has_y = definition->expression[SURGE_FIELD_Y] != NULL;

	if (definition->expression[SURGE_FIELD_TS] == NULL)
		found[SURGE_FIELD_TS] = surge_choose_time(definition)->sql;
	if (has_x != has_y)
	{
		SurgeField wanted = has_x ? SURGE_FIELD_Y : SURGE_FIELD_X;

		found[wanted] = surge_choose_partner(definition, table, wanted)->sql;
	}
	else if (!has_x && definition->expression[SURGE_FIELD_LOCATION] == NULL)
	{
		const SurgePlace *place = surge_choose_place(definition, table);

		for (int field = SURGE_FIELD_LOCATION; field <= SURGE_FIELD_Y; field++)
			found[field] = place->sql[field];
	}
}

char *
surge_detect_columns(SurgeDefinition *definition, Relation table)
{
	const char *found[SURGE_FIELDS] = {NULL};
	char *chosen = NULL;

	find_columns(definition, table, found);
	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		char *argument;

		if (found[field] == NULL)
			continue;

		/* Not under the caller's search_path, where anyone's function might be a better match. */
		definition->expression[field] = surge_expression_deparse(
			table, surge_expression_parse_stored(table, field, found[field]));
		argument = surge_word_argument(field, found[field]);
		chosen = chosen == NULL ? argument : psprintf("%s, %s", chosen, argument);
	}
	return chosen;
}

static void
attempt(void *argument)
{
	const Attempt *given = argument;

	(void) surge_expression_normalize(given->table, given->field, given->typed);
}

static SurgeValue
value_of(const SurgeDefinition *definition, const char *typed)
{
	ListCell *cell;

	foreach(cell, surge_form_columns(definition->source))
	{
		const SurgeValue *column = lfirst(cell);

		if (strcmp(typed, column->name) == 0 || strcmp(typed, column->sql) == 0)
			return *column;
	}
	return (SurgeValue){"", psprintf("(%s)", typed)};
}

void
surge_detect_explain(const SurgeDefinition *definition, Relation table, SurgeField field,
					 const char *typed)
{
	Attempt given = {table, field, typed};
	ErrorData *error;
	SurgeValue value;
	const char *hint;

	if (field != SURGE_FIELD_TS && field != SURGE_FIELD_LOCATION)
		return;
	error = surge_guard(attempt, &given);
	if (error == NULL || error->sqlerrcode != ERRCODE_DATATYPE_MISMATCH)
		return;

	value = value_of(definition, typed);
	if (field == SURGE_FIELD_LOCATION)
		hint = surge_choose_place_hint(definition, &value);
	else
		hint = surge_form_is_text_or_number(&value) ? surge_choose_time_hint(definition, &value)
													: NULL;
	if (hint == NULL)
		return;
	error->hint = pstrdup(hint);
	ReThrowError(error);
}
