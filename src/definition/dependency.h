/*
 * dependency.h
 *		What a monitor uses, as pg_depend knows it.
 */
#ifndef SURGE_DEPENDENCY_H
#define SURGE_DEPENDENCY_H

#include "definition/catalog.h"

/* Have the monitor's trigger, if there is one, depend on just what the definition's text now uses.
 */
extern void surge_dependency_record(const SurgeDefinition *definition);

/*
 * What the monitor uses, in the form of uses.h.  Records that if nobody has yet.  Takes no lock on
 * the table.  Returns false if it is worth asking again, as when the text cannot be parsed.
 */
extern bool surge_dependency_list(const SurgeDefinition *definition, List **uses);

/* Raise an error if the text, which has just been found to use these, meant something else. */
extern void surge_dependency_check(const SurgeDefinition *definition, const List *uses);

/* Before renaming an object: wait for those who are recording it, and keep out any more. */
extern void surge_dependency_hold_off(Oid object);

#endif /* SURGE_DEPENDENCY_H */
