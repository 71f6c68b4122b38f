/*
 * row.h
 *		A row as the engine takes it, and the reasons why one cannot be used.
 */
#ifndef SURGE_ROW_H
#define SURGE_ROW_H

#include <stdint.h>

#include "engine/model/size.h"

/* Times are microseconds.  Within this limit, a time plus or minus any window fits in 64 bits. */
#define SURGE_MAX_TIME (INT64_C(1) << 62)

typedef struct SurgeRow
{
	int64_t ts; /* INT64_MIN and INT64_MAX are the infinite times */
	double x;
	double y;
	double weight;
} SurgeRow;

/* Stored surge.points values hold counts in this order: add new reasons at the end. */
typedef enum SurgeSkip
{
	SURGE_USABLE,
	SURGE_SKIP_NULL,
	SURGE_SKIP_NOT_FINITE,
	SURGE_SKIP_NEGATIVE_WEIGHT,
	SURGE_SKIP_PAST_LIMIT,
	SURGE_SKIP_BAD_LATITUDE,
	SURGE_SKIP_BAD_LONGITUDE,
	SURGE_SKIP_ZERO_ZERO,
	SURGE_SKIP_EMPTY_GEOMETRY,
	SURGE_SKIP_WRONG_SRID,
	SURGE_SKIP_EXPRESSION_ERROR,
	SURGE_SKIP_KINDS
} SurgeSkip;

/* Why boxes measured in this unit cannot use the row, or SURGE_USABLE. */
extern SurgeSkip surge_row_check(const SurgeRow *row, SurgeUnit unit);

/* The reason as users see it: the enumerator's last words in lower case, such as "not_finite". */
extern const char *surge_skip_name(SurgeSkip reason);

#endif /* SURGE_ROW_H */
