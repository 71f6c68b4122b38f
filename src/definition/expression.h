/*
 * expression.h
 *		The SQL expressions in a monitor's definition, as text and as trees.
 */
#ifndef SURGE_EXPRESSION_H
#define SURGE_EXPRESSION_H

#include "utils/relcache.h"

#include "common/guard.h"
#include "definition/catalog.h"

typedef struct SurgeTrees
{
	Node *of[SURGE_FIELDS]; /* NULL where the definition has no expression */
} SurgeTrees;

/* The parameter of surge.watch that gives the field. */
extern const char *surge_field_name(SurgeField field);

/* Become a role, with the settings under which stored text always means and gives the same. */
extern SurgeIdentity surge_expression_assume(Oid role);
extern SurgeIdentity surge_expression_assume_owner(Relation table);

/* The same for running a monitor's expressions: under its function_time_zone too. */
extern SurgeIdentity surge_expression_assume_in(Oid role, const char *time_zone);

/* Whether the session has those settings anyway, search_path apart. */
extern bool surge_expression_settings_are_fixed(void);

/* The role that reads and runs a definition's expressions. */
extern Oid surge_expression_role(const SurgeDefinition *definition);

/* As the owner, parse one expression over the table's columns, and check that it suits the field.
 */
extern Node *surge_expression_parse_stored(Relation table, SurgeField field, const char *text);

/* The same for all of a definition.  Takes no lock on its table. */
extern SurgeTrees surge_expression_parse_all(const SurgeDefinition *definition);

/* Whether a definition reads a column of this name, which need not exist any longer. */
extern bool surge_expression_reads(const SurgeDefinition *definition, const char *column);

/* Text to store: it names the schema of everything outside pg_catalog. */
extern char *surge_expression_deparse(Relation table, Node *expression);

/* Text to store for what a user typed, which is read under the user's own search_path. */
extern char *surge_expression_normalize(Relation table, SurgeField field, const char *typed);

/* For hints: the table's columns, and how to turn an expression of this type into a time. */
extern char *surge_expression_column_list(Relation table);
extern char *surge_expression_time_hint(const char *text, Oid type);

/* Whether x, y and weight can be read from values of this type, or of a domain over it. */
extern bool surge_type_is_number(Oid type);

/* The same for ts. */
extern bool surge_type_is_time(Oid type);

#endif /* SURGE_EXPRESSION_H */
