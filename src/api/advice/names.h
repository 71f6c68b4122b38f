/*
 * names.h
 *		What a column's name says about what it holds.
 */
#ifndef SURGE_NAMES_H
#define SURGE_NAMES_H

#include "definition/catalog.h"

/* Whether these are the x and the y of one place, as pickup_lon and pickup_lat are. */
extern bool surge_names_pair(const char *x, const char *y);

/* The same for longitude and latitude only.  These two may be expressions, of any length. */
extern bool surge_names_are_lon_lat(const char *x, const char *y);

/* Whether the name is nothing but a word for the axis, SURGE_FIELD_X or SURGE_FIELD_Y. */
extern bool surge_name_is_axis(const char *name, SurgeField axis);

extern bool surge_name_suggests_time(const char *name);

#endif /* SURGE_NAMES_H */
