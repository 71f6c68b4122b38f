/*
 * forms.h
 *		The forms that times and places take in text and numbers, and the SQL that reads each.
 */
#ifndef SURGE_FORMS_H
#define SURGE_FORMS_H

#include "api/advice/names.h"
#include "definition/catalog.h"

/* A column or an expression, as SQL that binds tighter than any operator. */
typedef struct SurgeValue
{
	const char *name; /* of a column, or "" */
	const char *sql;
	Oid type; /* its base type; InvalidOid if that is not known */
} SurgeValue;

/* A place in one value. */
typedef struct SurgePair
{
	const char *first; /* NULL if it holds none */
	const char *second;
	SurgeAxisOrder order;
	bool is_one_of_several; /* in the same JSON document */
} SurgePair;

/* The table's columns, as a list of SurgeValue. */
extern List *surge_form_columns(Oid table);

extern bool surge_form_is_text(const SurgeValue *value);
extern bool surge_form_is_text_or_number(const SurgeValue *value);

/*
 * All that follow go by a sample of the definition's table, under its filter.
 *
 * The share of the rows in which the SQL is not NULL, or -1 if there is no row.
 */
extern double surge_form_share_filled(const SurgeDefinition *definition, const char *sql);

/* Whether the pattern fits the whole text of most values, in any letter case. */
extern bool surge_form_matches(const SurgeDefinition *definition, const SurgeValue *value,
							   const char *pattern);

/* The value as a time, with the value's name.  Its SQL is NULL if most rows hold none. */
extern SurgeValue surge_form_time(const SurgeDefinition *definition, const SurgeValue *value);

/* SQL for the value as a time of day that can be added to a date, or NULL. */
extern const char *surge_form_clock(const SurgeDefinition *definition, const SurgeValue *value);

/* SQL for the value as a number. */
extern const char *surge_form_number(const SurgeDefinition *definition, const SurgeValue *value);

extern SurgePair surge_form_pair(const SurgeDefinition *definition, const SurgeValue *value);

#endif /* SURGE_FORMS_H */
