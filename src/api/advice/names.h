/*
 * names.h
 *		What a column's name says about what it holds.
 */
#ifndef SURGE_NAMES_H
#define SURGE_NAMES_H

#include "definition/catalog.h"

/* From the least likely to be the time that is wanted, to the most. */
typedef enum SurgeTimeName
{
	SURGE_NAME_OTHER_TIME,	 /* updated_at, expires, birth_date */
	SURGE_NAME_STORING_TIME, /* created_at, imported */
	SURGE_NAME_NO_TIME,
	SURGE_NAME_SOME_TIME, /* pickup_time, date_reported */
	SURGE_NAME_OWN_TIME	  /* timestamp, event_date, recorded_at */
} SurgeTimeName;

typedef enum SurgeDatePart
{
	SURGE_YEAR,
	SURGE_MONTH,
	SURGE_DAY,
	SURGE_HOUR,
	SURGE_MINUTE,
	SURGE_SECOND,
	SURGE_DATE_PARTS
} SurgeDatePart;

typedef enum SurgeAxisOrder
{
	SURGE_ORDER_UNKNOWN,
	SURGE_LONGITUDE_FIRST,
	SURGE_LATITUDE_FIRST
} SurgeAxisOrder;

/* Whether these are the x and the y of one place, as pickup_lon and pickup_lat are. */
extern bool surge_names_pair(const char *x, const char *y);

/* The same for longitude and latitude only.  These two may be expressions, of any length. */
extern bool surge_names_are_lon_lat(const char *x, const char *y);

/* Whether the name is nothing but a word for the axis, SURGE_FIELD_X or SURGE_FIELD_Y. */
extern bool surge_name_is_axis(const char *name, SurgeField axis);

extern bool surge_name_is_z(const char *name);

/* Of a column that may hold both axes, such as "latlng". */
extern bool surge_name_suggests_place(const char *name);
extern SurgeAxisOrder surge_name_axis_order(const char *name);

/* Of a longitude.  In the FIT files of sports watches, position_long has 2^31 to half a turn. */
extern bool surge_name_says_radians(const char *name);
extern bool surge_name_says_semicircles(const char *name);

/* Whether it may hold the hemisphere of that coordinate, as lon_ref and ew may for lon. */
extern bool surge_name_is_hemisphere(const char *name, const char *coordinate);

/* The 7 of "latitudeE7", or 0. */
extern int surge_name_decimals(const char *name);

extern SurgeTimeName surge_name_as_time(const char *name);
extern bool surge_name_says_utc(const char *name);
extern bool surge_name_says_local(const char *name);
extern bool surge_name_is_zone(const char *name);
extern bool surge_name_is_half(const char *name); /* AM or PM */
extern bool surge_name_is_duration(const char *name);
extern bool surge_name_is_end(const char *name);

/* Whether the name is nothing but a word for the part, and whether it has one. */
extern bool surge_name_is_date_part(const char *name, SurgeDatePart part);
extern bool surge_name_has_date_part(const char *name, SurgeDatePart part);

/* Whether they differ only in the words for these parts, as occ_hour and occ_minute do. */
extern bool surge_names_are_parts(const char *one, SurgeDatePart its, const char *other,
								  SurgeDatePart others);

/* Whether it is the time of day for that date, as time_occ is for date_occ and wait_time is not. */
extern bool surge_name_is_clock(const char *name, const char *date);

#endif /* SURGE_NAMES_H */
