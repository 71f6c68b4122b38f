/*
 * choose.h
 *		The candidates for a table's time and place, and the choice among them.
 */
#ifndef SURGE_CHOOSE_H
#define SURGE_CHOOSE_H

#include "utils/relcache.h"

#include "api/advice/forms.h"

/* A place: one location, or an x and a y.  Each is SQL, and NULL where it has no part. */
typedef struct SurgePlace
{
	const char *sql[SURGE_FIELDS];
	const char *label;	   /* its columns, for a list */
	const char *arguments; /* of surge.watch */
} SurgePlace;

/* Each of these returns the one candidate, or raises an error that says how to name one. */
extern const SurgeValue *surge_choose_time(const SurgeDefinition *definition);
extern const SurgePlace *surge_choose_place(const SurgeDefinition *definition, Relation table);

/* The other axis, where the definition has only x or only y. */
extern const SurgeValue *surge_choose_partner(const SurgeDefinition *definition, Relation table,
											  SurgeField wanted);

/* The columns of a type for places, and the pairs of numbers named like coordinates. */
extern List *surge_choose_list_places(Oid table);

/* The arguments of surge.watch for the likeliest candidate that has values, or NULL. */
extern const char *surge_choose_offer_time(const SurgeDefinition *definition);
extern const char *surge_choose_offer_place(const SurgeDefinition *definition);

/* How to read a value that has the wrong type for a time or a location, or NULL. */
extern const char *surge_choose_time_hint(const SurgeDefinition *definition,
										  const SurgeValue *value);
extern const char *surge_choose_place_hint(const SurgeDefinition *definition,
										   const SurgeValue *value);

#endif /* SURGE_CHOOSE_H */
