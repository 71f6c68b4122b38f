/*
 * question.h
 *		The arguments that surge.find and surge.replay share.
 *
 * Both begin with points, size and window_size, go on with arguments of their own, and end with
 * the same options.
 */
#ifndef SURGE_QUESTION_H
#define SURGE_QUESTION_H

#include "fmgr.h"

#include "common/local.h"

#define SURGE_POINTS_ARGUMENT 0
#define SURGE_FIRST_OWN_ARGUMENT 3

/* The usable rows in the area, and the times that they span if there are any. */
typedef struct SurgeTimedRows
{
	SurgeRows rows;
	int64 oldest;
	int64 newest;
} SurgeTimedRows;

/* "options" is the position of the first option. */
extern SurgeSpec surge_question_spec(FunctionCallInfo fcinfo, int options);
extern int surge_question_k(FunctionCallInfo fcinfo, int n);
extern int64 surge_question_time(FunctionCallInfo fcinfo, int n, const char *parameter,
								 int64 fallback);

/* Say in a NOTICE which rows were skipped, if any.  Needs only the counts. */
extern void surge_question_report(const SurgeRows *rows);

/* Unpack the points, and report those skipped. */
extern SurgeTimedRows surge_question_rows(FunctionCallInfo fcinfo, const SurgeSpec *spec);

#endif /* SURGE_QUESTION_H */
