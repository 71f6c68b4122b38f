/*
 * expression.c
 *		The SQL expressions in a monitor's definition, as text and as trees.
 *
 * What a user types is parsed once, under that user's search_path, and stored as deparsed text.
 * The stored text is only ever read back as the table's owner, under a fixed search_path.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "parser/parser.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"

#include "definition/expression.h"
#include "definition/location.h"

/* What is being parsed, for messages. */
typedef struct Subject
{
	Relation table;
	SurgeField field;
	const char *text;
} Subject;

static const struct
{
	const char *name;
	const char *kind;
} fields[SURGE_FIELDS] = {{"ts", "a time"},		 {"location", "a place"}, {"x", "a number"},
						  {"y", "a number"},	 {"weight", "a number"},  {"filter", "a condition"},
						  {"entity", "a value"}, {"per", "a value"}};

const char *
surge_field_name(SurgeField field)
{
	return fields[field].name;
}

bool
surge_type_is_number(Oid type)
{
	type = getBaseType(type);
	return type == FLOAT8OID || type == FLOAT4OID || type == NUMERICOID || type == INT8OID ||
		   type == INT4OID || type == INT2OID;
}

bool
surge_type_is_time(Oid type)
{
	type = getBaseType(type);
	return type == TIMESTAMPTZOID || type == TIMESTAMPOID || type == DATEOID;
}

SurgeIdentity
surge_expression_assume_owner(Relation table)
{
	SurgeIdentity saved = surge_identity_assume(table->rd_rel->relowner);

	surge_identity_set("standard_conforming_strings", "on");
	surge_identity_set("transform_null_equals", "off");
	surge_identity_set("quote_all_identifiers", "off");
	surge_identity_set("array_nulls", "on");
	surge_identity_set("datestyle", "ISO");
	surge_identity_set("intervalstyle", "postgres");
	surge_identity_set("extra_float_digits", "3");
	return saved;
}

/* A position is an offset into the expression, not into the statement that the client sent. */
static void
report_subject(void *argument)
{
	const Subject *subject = argument;
	int position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(subject->text);
	}
	errcontext("%s => %s", surge_field_name(subject->field), quote_literal_cstr(subject->text));
}

char *
surge_expression_column_list(Relation table)
{
	StringInfoData list;

	initStringInfo(&list);
	for (int i = 0; i < RelationGetNumberOfAttributes(table); i++)
	{
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(table), i);

		if (!column->attisdropped)
			appendStringInfo(&list, "%s%s", list.len > 0 ? ", " : "",
							 quote_identifier(NameStr(column->attname)));
	}
	return list.data;
}

/* The parser's own message for an unknown column does not say what there is to choose from. */
static Node *
check_column(ParseState *state, ColumnRef *reference, Node *found)
{
	const Subject *subject = state->p_ref_hook_state;

	if (found == NULL && list_length(reference->fields) == 1 &&
		IsA(linitial(reference->fields), String))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column \"%s\" does not exist in table \"%s\"",
					   strVal(linitial(reference->fields)),
					   RelationGetRelationName(subject->table)),
				errhint("Its columns are %s.", surge_expression_column_list(subject->table)));
	return NULL;
}

/* The grammar's only entry point for an expression also takes the clauses of a SELECT. */
static Node *
parse_raw(const Subject *subject)
{
	List *statements = raw_parser(subject->text, RAW_PARSE_PLPGSQL_EXPR);
	SelectStmt *select = castNode(SelectStmt, linitial_node(RawStmt, statements)->stmt);
	SelectStmt *bare = makeNode(SelectStmt);

	bare->targetList = select->targetList;
	if (!equal(select, bare) || list_length(select->targetList) != 1 ||
		linitial_node(ResTarget, select->targetList)->name != NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("%s must be one column or one expression, not \"%s\"",
					   surge_field_name(subject->field), subject->text),
				errhint("Write what would stand between the parentheses of CREATE INDEX."));
	return linitial_node(ResTarget, select->targetList)->val;
}

static bool
reads_other_than_columns(Node *expression)
{
	ListCell *cell;

	foreach(cell, pull_var_clause(expression, 0))
	{
		if (lfirst_node(Var, cell)->varattno <= 0)
			return true;
	}
	return false;
}

static Node *
analyze(Subject *subject, Node *raw)
{
	ParseState *state = make_parsestate(NULL);
	Node *expression;

	state->p_sourcetext = subject->text;
	state->p_post_columnref_hook = check_column;
	state->p_ref_hook_state = subject;
	addNSItemToQuery(
		state,
		addRangeTableEntryForRelation(state, subject->table, AccessShareLock, NULL, false, true),
		false, true, true);
	expression = transformExpr(state, raw, EXPR_KIND_OTHER);
	if (state->p_hasSubLinks || state->p_hasAggs || state->p_hasWindowFuncs ||
		expression_returns_set(expression) || reads_other_than_columns(expression))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("%s must be computed from the columns of one row, unlike \"%s\"",
					   surge_field_name(subject->field), subject->text),
				errhint("Leave out subqueries, aggregates, window and set-returning "
						"functions, system columns and whole-row references."));
	assign_expr_collations(state, expression);
	free_parsestate(state);
	return expression;
}

/* A cast from text depends on the session's settings, so it is not immutable and will not do. */
char *
surge_expression_time_hint(const char *text, Oid type)
{
	if (surge_type_is_number(type))
		return psprintf("For seconds since 1970, write ts => %s; for milliseconds, ts => %s.",
						quote_literal_cstr(psprintf("to_timestamp(%s)", text)),
						quote_literal_cstr(psprintf("to_timestamp(%s / 1000.0)", text)));
	if (TypeCategory(type) == TYPCATEGORY_STRING)
		return psprintf(
			"For text such as 2024-01-31 23:59:00, write ts => %s.",
			quote_literal_cstr(
				psprintf("make_timestamp(substr(%s, 1, 4)::int, substr(%s, 6, 2)::int, "
						 "substr(%s, 9, 2)::int, substr(%s, 12, 2)::int, substr(%s, 15, 2)::int, "
						 "substr(%s, 18, 2)::int)",
						 text, text, text, text, text, text)));
	return pstrdup("Name a column of type timestamptz, timestamp or date.");
}

/* NULL if the field can have this type; otherwise the way out. */
static const char *
type_hint(const Subject *subject, Oid type)
{
	switch (subject->field)
	{
		case SURGE_FIELD_TS:
			return surge_type_is_time(type) ? NULL
											: surge_expression_time_hint(subject->text, type);
		case SURGE_FIELD_LOCATION:
			return surge_type_is_location(type)
					   ? NULL
					   : "Name a column of type point, geometry or geography, or give x and y.";
		case SURGE_FIELD_FILTER:
			return getBaseType(type) == BOOLOID ? NULL : "Write a condition, as after WHERE.";
		case SURGE_FIELD_ENTITY:
		case SURGE_FIELD_PER:
			return get_typtype(type) != TYPTYPE_PSEUDO
					   ? NULL
					   : "Name a column, or join several into one text with ||.";
		default:
			if (surge_type_is_number(type))
				return NULL;
			if (TypeCategory(type) != TYPCATEGORY_STRING)
				return "Name a column of a numeric type.";
			return psprintf("If the text is a number, write %s => %s.",
							surge_field_name(subject->field),
							quote_literal_cstr(psprintf("(%s)::float8", subject->text)));
	}
}

Node *
surge_expression_parse(Relation table, SurgeField field, const char *text)
{
	Subject subject = {table, field, text};
	ErrorContextCallback callback = {error_context_stack, report_subject, &subject};
	Node *expression;
	const char *hint;

	error_context_stack = &callback;
	expression = analyze(&subject, parse_raw(&subject));
	error_context_stack = callback.previous;

	hint = type_hint(&subject, exprType(expression));
	if (hint != NULL)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%s => %s has type %s, which is not %s", fields[field].name,
					   quote_literal_cstr(text), format_type_be(exprType(expression)),
					   fields[field].kind),
				errhint("%s", hint));
	return expression;
}

Node *
surge_expression_parse_stored(Relation table, SurgeField field, const char *text)
{
	SurgeIdentity saved = surge_expression_assume_owner(table);
	Node *expression = surge_expression_parse(table, field, text);

	surge_identity_restore(&saved);
	return expression;
}

char *
surge_expression_deparse(Relation table, Node *expression)
{
	SurgeIdentity saved = surge_expression_assume_owner(table);
	char *text = deparse_expression(
		expression, deparse_context_for(RelationGetRelationName(table), RelationGetRelid(table)),
		false, false);

	surge_identity_restore(&saved);
	return text;
}

char *
surge_expression_normalize(Relation table, SurgeField field, const char *typed)
{
	/* A column's exact name needs no quotes, whatever is in it. */
	if (strlen(typed) < NAMEDATALEN && get_attnum(RelationGetRelid(table), typed) > 0)
		typed = quote_identifier(typed);
	return surge_expression_deparse(table, surge_expression_parse(table, field, typed));
}
