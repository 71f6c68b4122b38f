/*
 * wording.h
 *		The pieces that questions and hints are made of.
 */
#ifndef SURGE_WORDING_H
#define SURGE_WORDING_H

#include "definition/catalog.h"

/* As in ts => 'at'.  A column goes by its bare name, which needs no second pair of quotes. */
extern char *surge_word_argument(SurgeField field, const char *sql);

/* As in x => 'lon', y => 'lat'. */
extern char *surge_word_axes(const char *x, const char *y);

/* As in: a, b and c. */
extern char *surge_word_list(List *strings);
extern const char *surge_word_both_or_all(List *list);

/* Raise the error that "what" could not be chosen, among rivals or for want of any. */
extern void surge_word_refusal(const SurgeDefinition *definition, const char *what, bool rivals,
							   const char *detail, const char *hint);

#endif /* SURGE_WORDING_H */
