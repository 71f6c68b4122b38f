/*
 * question.h
 *		The arguments that surge.find, surge.replay and surge.significance share.
 *
 * All begin with points, size and window_size, and go on with arguments of their own.  The
 * first two end with the same options.  A NULL for any optional argument means its default.
 */
#ifndef SURGE_QUESTION_H
#define SURGE_QUESTION_H

#include "fmgr.h"

#include "common/local.h"
#include "common/settings.h"

#define SURGE_POINTS_ARGUMENT 0
#define SURGE_FIRST_OWN_ARGUMENT 3

#define SURGE_DEFAULT_K 10

/* The usable rows in the area, and the times that they span if there are any. */
typedef struct SurgeTimedRows
{
	SurgeRows rows;
	int64 oldest;
	int64 newest;
} SurgeTimedRows;

/* The defaults, but for the arguments at these positions.  past_offset follows past_window_size. */
extern SurgeSettings surge_question_settings(FunctionCallInfo fcinfo, int area, int past_windows,
											 int tolerance);

/* "options" is the position of the first option. */
extern SurgeSpec surge_question_spec(FunctionCallInfo fcinfo, int options);
extern int surge_question_k(FunctionCallInfo fcinfo, int n, int fallback);
extern int64 surge_question_time(FunctionCallInfo fcinfo, int n, const char *parameter,
								 int64 fallback);

/* Say in a NOTICE which rows were skipped, if any.  Needs only the counts. */
extern void surge_question_report(const SurgeRows *rows);

/* Unpack the points, and report those skipped. */
extern SurgeTimedRows surge_question_rows(FunctionCallInfo fcinfo, const SurgeSpec *spec);

/* By time, place and weight, so that the order in which rows were collected cannot matter. */
extern void surge_question_sort(SurgeRows *rows);

#endif /* SURGE_QUESTION_H */
