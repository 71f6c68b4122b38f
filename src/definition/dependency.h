/*
 * dependency.h
 *		What a monitor uses, as pg_depend knows it.
 */
#ifndef SURGE_DEPENDENCY_H
#define SURGE_DEPENDENCY_H

#include "definition/catalog.h"

typedef struct SurgeRecording
{
	bool settled; /* false if it is worth another try, as when the text cannot be parsed */
	bool missing; /* there is no record, and none could be made */
	List *uses;	  /* in the form of uses.h: those of the record, or else of the text */
} SurgeRecording;

/* Have the monitor's trigger, if there is one, depend on just what the definition's text now uses.
 */
extern void surge_dependency_record(const SurgeDefinition *definition);

/* The same if nobody has yet.  Takes no lock on the table, and raises no error over the text. */
extern SurgeRecording surge_dependency_ensure(const SurgeDefinition *definition);

/* The OIDs of all the triggers that have a record. */
extern List *surge_dependency_triggers(void);

/* Raise an error if the text, which has just been found to use these, meant something else. */
extern void surge_dependency_check(const SurgeDefinition *definition, const List *uses);

/* Before renaming an object: wait for those who are recording it, and keep out any more. */
extern void surge_dependency_hold_off(Oid object);

#endif /* SURGE_DEPENDENCY_H */
