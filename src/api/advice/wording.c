/*
 * wording.c
 *		The pieces that questions and hints are made of.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"

#include "api/advice/wording.h"
#include "definition/expression.h"

char *
surge_word_argument(SurgeField field, const char *sql)
{
	List *names;

	if (sql[0] == '"' && SplitIdentifierString(pstrdup(sql), ',', &names) &&
		list_length(names) == 1)
		sql = linitial(names);
	return psprintf("%s => %s", surge_field_name(field), quote_literal_cstr(sql));
}

char *
surge_word_axes(const char *x, const char *y)
{
	return psprintf("%s, %s", surge_word_argument(SURGE_FIELD_X, x),
					surge_word_argument(SURGE_FIELD_Y, y));
}

char *
surge_word_list(List *strings)
{
	StringInfo text = makeStringInfo();
	ListCell *cell;

	foreach(cell, strings)
	{
		if (text->len > 0)
			appendStringInfoString(text, lnext(strings, cell) == NULL ? " and " : ", ");
		appendStringInfoString(text, lfirst(cell));
	}
	return text->data;
}

const char *
surge_word_both_or_all(List *list)
{
	return list_length(list) == 2 ? "both" : "all";
}

void
surge_word_refusal(const SurgeDefinition *definition, const char *what, bool rivals,
				   const char *detail, const char *hint)
{
	ereport(ERROR, errcode(rivals ? ERRCODE_AMBIGUOUS_COLUMN : ERRCODE_UNDEFINED_COLUMN),
			errmsg("could not choose %s for table \"%s\"", what, get_rel_name(definition->source)),
			errdetail("%s", detail), errhint("%s", hint));
}
