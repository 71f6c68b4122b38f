/*
 * settings.h
 *		From the SQL values that describe a question to a checked SurgeSpec.
 */
#ifndef SURGE_SETTINGS_H
#define SURGE_SETTINGS_H

#include "datatype/timestamp.h"
#include "utils/geo_decls.h"

#include "engine/model/spec.h"

/* A NULL pointer is an SQL NULL. */
typedef struct SurgeSettings
{
	const char *size;
	const Interval *window_size;
	const Interval *past_window_size;
	const Interval *past_offset;
	const BOX *area;
	double alpha;
	const char *method;
	const char *score; /* NULL means burst, and then the tolerance is not read */
	double tolerance;
} SurgeSettings;

/* Each of these raises an error that names the bad value and the way out. */
extern SurgeSpec surge_settings_spec(const SurgeSettings *settings);
extern SurgeArea surge_settings_area(const BOX *area, SurgeUnit unit);
extern void surge_settings_check_k(int k);
extern int64 surge_settings_time(TimestampTz time, const char *parameter);

/* past_window_size, or else its default: one window for burst, and 12 for surprise. */
extern const Interval *surge_settings_past_window(const SurgeSettings *settings);

/* An interval as microseconds: a day is 24 hours, and months and years are refused. */
extern int64 surge_settings_duration(const Interval *interval, const char *parameter,
									 bool zero_allowed);

/* Raise the error for a parameter that was given as NULL and cannot be. */
extern void surge_settings_require(bool present, const char *parameter);

#endif /* SURGE_SETTINGS_H */
