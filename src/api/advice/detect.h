/*
 * detect.h
 *		Choosing the columns that a call of surge.watch leaves out.
 */
#ifndef SURGE_DETECT_H
#define SURGE_DETECT_H

#include "utils/relcache.h"

#include "definition/catalog.h"

/*
 * Fill in the definition's time and place, or raise an error that lists the candidates.  Returns
 * what was chosen, written as arguments, or NULL if nothing was left out.
 */
extern char *surge_detect_columns(SurgeDefinition *definition, Relation table);

/*
 * If what was typed for a time or a location has the wrong type, and its values show how to read
 * it, raise that error with a hint to match.  Any other fault is left to the parser.
 */
extern void surge_detect_explain(const SurgeDefinition *definition, Relation table,
								 SurgeField field, const char *typed);

#endif /* SURGE_DETECT_H */
