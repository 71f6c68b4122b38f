/*
 * expression.c
 *		The SQL expressions in a monitor's definition, as text and as trees.
 *
 * What a user types is parsed once, under that user's search_path, and stored as deparsed text.
 * The stored text is only ever read back as the table's owner, under a fixed search_path.
 *
 * Parsing goes by the system caches and never opens the table.  The trigger on a partition must
 * not wait for a lock on its parent.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "commands/dbcommands.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parser.h"
#include "pgtime.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/bytea.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"
#include "utils/xml.h"

#include "definition/expression.h"
#include "definition/location.h"
#include "definition/uses.h"
#include "source/source.h"

/* What is being parsed, for messages. */
typedef struct Subject
{
	Oid table;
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

bool
surge_expression_settings_are_fixed(void)
{
	return standard_conforming_strings && !Transform_null_equals && !quote_all_identifiers &&
		   Array_nulls && DateStyle == USE_ISO_DATES && IntervalStyle == INTSTYLE_POSTGRES &&
		   extra_float_digits > 0 && bytea_output == BYTEA_OUTPUT_HEX &&
		   xmloption == XMLOPTION_CONTENT && xmlbinary == XMLBINARY_BASE64;
}

SurgeIdentity
surge_expression_assume(Oid role)
{
	SurgeIdentity saved = surge_identity_assume(role);

	if (surge_expression_settings_are_fixed())
		return saved;
	surge_identity_set("standard_conforming_strings", "on");
	surge_identity_set("transform_null_equals", "off");
	surge_identity_set("quote_all_identifiers", "off");
	surge_identity_set("array_nulls", "on");
	surge_identity_set("datestyle", "ISO");
	surge_identity_set("intervalstyle", "postgres");
	surge_identity_set("extra_float_digits", "3");
	surge_identity_set("bytea_output", "hex");
	surge_identity_set("xmloption", "content");
	surge_identity_set("xmlbinary", "base64");
	return saved;
}

SurgeIdentity
surge_expression_assume_in(Oid role, const char *time_zone)
{
	SurgeIdentity saved = surge_expression_assume(role);

	if (time_zone != NULL && strcmp(time_zone, pg_get_timezone_name(session_timezone)) != 0)
		surge_identity_set("timezone", time_zone);
	return saved;
}

SurgeIdentity
surge_expression_assume_owner(Relation table)
{
	return surge_expression_assume(table->rd_rel->relowner);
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

static char *
list_columns(Oid table)
{
	StringInfoData list;
	const char *name;

	initStringInfo(&list);
	for (AttrNumber number = 1; (name = get_attname(table, number, true)) != NULL; number++)
	{
		if (get_attnum(table, name) == number)
			appendStringInfo(&list, "%s%s", list.len > 0 ? ", " : "", quote_identifier(name));
	}
	return list.data;
}

char *
surge_expression_column_list(Relation table)
{
	return list_columns(RelationGetRelid(table));
}

static void
refuse_form(const Subject *subject)
{
	ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
			errmsg("%s must be one column or one expression, not \"%s\"",
				   surge_field_name(subject->field), subject->text),
			errhint("Write what would stand between the parentheses of CREATE INDEX."));
}

static void
refuse_reach(const Subject *subject)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("%s must be computed from the columns of one row, unlike \"%s\"",
				   surge_field_name(subject->field), subject->text),
			errhint("Leave out subqueries, aggregates, window and set-returning "
					"functions, system columns and whole-row references."));
}

/* Whether the names before a column's are its table's, its schema's and its database's. */
static bool
is_of_table(const List *names, Oid table)
{
	int count = list_length(names);

	return count <= 4 &&
		   (count < 2 || strcmp(strVal(list_nth(names, count - 2)), get_rel_name(table)) == 0) &&
		   (count < 3 || get_namespace_oid(strVal(list_nth(names, count - 3)), true) ==
							 get_rel_namespace(table)) &&
		   (count < 4 || get_database_oid(strVal(linitial(names)), true) == MyDatabaseId);
}

/* Stands in for the parser's own lookup, which needs an open table. */
static Node *
find_column(ParseState *state, ColumnRef *reference)
{
	const Subject *subject = state->p_ref_hook_state;
	const char *table = get_rel_name(subject->table);
	const char *name;
	AttrNumber number;
	Oid type;
	int32 typmod;
	Oid collation;

	if (table == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("relation with OID %u does not exist", subject->table));
	if (state->parentParseState != NULL)
		refuse_reach(subject);
	if (IsA(linitial(reference->fields), A_Star))
		refuse_form(subject);
	if (IsA(llast(reference->fields), A_Star))
		refuse_reach(subject);
	if (!is_of_table(reference->fields, subject->table))
		return NULL;

	name = strVal(llast(reference->fields));
	number = get_attnum(subject->table, name);
	if (number < 0 || (number == 0 && strcmp(name, table) == 0))
		refuse_reach(subject);
	if (number == 0)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column \"%s\" does not exist in table \"%s\"", name, table),
				errhint("Its columns are %s.", list_columns(subject->table)));
	get_atttypetypmodcoll(subject->table, number, &type, &typmod, &collation);
	return (Node *) makeVar(1, number, type, typmod, collation, 0);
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
		refuse_form(subject);
	return linitial_node(ResTarget, select->targetList)->val;
}

static Node *
analyze(Subject *subject, Node *raw)
{
	ParseState *state = make_parsestate(NULL);
	Node *expression;

	state->p_sourcetext = subject->text;
	state->p_pre_columnref_hook = find_column;
	state->p_ref_hook_state = subject;
	expression = transformExpr(state, raw, EXPR_KIND_OTHER);
	if (state->p_hasSubLinks || state->p_hasAggs || state->p_hasWindowFuncs ||
		expression_returns_set(expression))
		refuse_reach(subject);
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
						quote_literal_cstr(psprintf(strchr(text, ' ') == NULL || text[0] == '"'
														? "to_timestamp(%s / 1000.0)"
														: "to_timestamp((%s) / 1000.0)",
													text)));
	if (TypeCategory(type) == TYPCATEGORY_STRING)
		return psprintf(
			"For text such as 2024-01-31 23:59:00, write ts => %s.",
			quote_literal_cstr(
				psprintf("make_timestamp(substr(%s, 1, 4)::int, substr(%s, 6, 2)::int, "
						 "substr(%s, 9, 2)::int, substr(%s, 12, 2)::int, substr(%s, 15, 2)::int, "
						 "substr(%s, 18)::float8)",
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

static Node *
parse(Oid table, SurgeField field, const char *text)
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
	Node *expression = parse(RelationGetRelid(table), field, text);

	surge_identity_restore(&saved);
	return expression;
}

Oid
surge_expression_role(const SurgeDefinition *definition)
{
	return OidIsValid(definition->runs_as) ? definition->runs_as
										   : surge_source_owner(definition->source);
}

SurgeTrees
surge_expression_parse_all(const SurgeDefinition *definition)
{
	SurgeIdentity saved = surge_expression_assume(surge_expression_role(definition));
	SurgeTrees trees = {{NULL}};

	for (int field = 0; field < SURGE_FIELDS; field++)
	{
		if (definition->expression[field] != NULL)
			trees.of[field] = parse(definition->source, field, definition->expression[field]);
	}
	surge_identity_restore(&saved);
	return trees;
}

static bool
names_column(Node *raw, void *column)
{
	if (raw != NULL && IsA(raw, ColumnRef))
		return equal(llast(((ColumnRef *) raw)->fields), column);
	return raw_expression_tree_walker(raw, names_column, column);
}

bool
surge_expression_reads(const SurgeDefinition *definition, const char *column)
{
	SurgeIdentity saved = surge_expression_assume(GetUserId());
	bool found = false;

	for (int field = 0; field < SURGE_FIELDS && !found; field++)
	{
		Subject subject = {definition->source, field, definition->expression[field]};

		found =
			subject.text != NULL && names_column(parse_raw(&subject), makeString(pstrdup(column)));
	}
	surge_identity_restore(&saved);
	return found;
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

static bool
list_operators(Node *node, void *argument)
{
	List **operators = argument;

	if (node != NULL)
		*operators = list_concat(*operators, surge_uses_operators_of(node));
	return expression_tree_walker(node, list_operators, argument);
}

typedef struct Rereading
{
	Relation table;
	SurgeField field;
	const char *text;
	List *operators;
} Rereading;

static void
reread(void *argument)
{
	Rereading *stored = argument;

	(void) list_operators(surge_expression_parse_stored(stored->table, stored->field, stored->text),
						  &stored->operators);
}

/*
 * CASE x WHEN, IS DISTINCT FROM, NULLIF and the comparison of rows find their operators on the
 * search_path, and have no place to name a schema for each.  Text in those forms can come back as
 * another expression, or as none.  The whole trees cannot be compared, since casts and ANDs may be
 * grouped otherwise.
 */
static void
check_stored(Relation table, const Subject *typed, Node *expression, const char *stored)
{
	Rereading after = {table, typed->field, stored};
	List *before = NIL;
	ErrorData *error;

	(void) list_operators(expression, &before);
	error = before == NIL ? NULL : surge_guard(reread, &after);
	if (error != NULL && error->sqlerrcode != ERRCODE_UNDEFINED_FUNCTION)
		ReThrowError(error);
	if (!equal(before, after.operators))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("%s => %s cannot be stored with its meaning", surge_field_name(typed->field),
					   quote_literal_cstr(typed->text)),
				errdetail("It uses an operator from outside pg_catalog, in a form that cannot name "
						  "the operator's schema."),
				errhint("Write the operator out: CASE WHEN a = b for CASE a WHEN b and for NULLIF, "
						"and (a = b) IS NOT TRUE for a IS DISTINCT FROM a constant b."));
}

char *
surge_expression_normalize(Relation table, SurgeField field, const char *typed)
{
	Subject subject = {RelationGetRelid(table), field, typed};
	Node *expression;
	char *stored;

	/* A column's exact name needs no quotes, whatever is in it. */
	if (strlen(typed) < NAMEDATALEN && get_attnum(subject.table, typed) > 0)
		typed = quote_identifier(typed);
	expression = parse(subject.table, field, typed);
	stored = surge_expression_deparse(table, expression);
	check_stored(table, &subject, expression, stored);
	return stored;
}
