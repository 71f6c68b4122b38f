/*
 * parts.h
 *		A time that is spread over several columns.
 */
#ifndef SURGE_PARTS_H
#define SURGE_PARTS_H

#include "api/advice/forms.h"
#include "definition/sample.h"

/* Rows with that time, read in the session's zone, and with the SQL "x" for their x. */
extern SurgeSample surge_parts_sample(const SurgeDefinition *definition, const SurgeValue *time,
									  const char *x);

/* Whether the time is only a day.  If so, *day is SQL to which a time of day can be added, or NULL.
 */
extern bool surge_parts_is_day(const SurgeDefinition *definition, const SurgeValue *time,
							   const char **day);

/* A year, a month and a day in three columns, under the day's name; or NULL. */
extern const SurgeValue *surge_parts_date(const SurgeDefinition *definition);

/* The time with its time of day, under the latter's name.  Its SQL is NULL if there is none. */
extern SurgeValue surge_parts_with_clock(const SurgeDefinition *definition, const SurgeValue *time);

/* The time in the zone that its name gives, or another column does; or NULL. */
extern const char *surge_parts_with_zone(const SurgeDefinition *definition, const SurgeValue *time);

#endif /* SURGE_PARTS_H */
