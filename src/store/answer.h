/*
 * answer.h
 *		What readers get from a monitor's store.
 *
 * The caller has checked the user's rights, and has locked the monitor's table.  False means that
 * the store cannot serve: the worker has been called, and the caller must go to the table.  A key
 * is NULL for a monitor that has none, and an area is NULL for the monitor's own.
 */
#ifndef SURGE_ANSWER_H
#define SURGE_ANSWER_H

#include "store/live.h"

typedef struct SurgeKeyAnswer
{
	SurgeLabel key;
	SurgeAnswer answer;
} SurgeKeyAnswer;

typedef struct SurgeFigures
{
	int64 as_of; /* or SURGE_NO_TIME */
	int64 rows_held;
	int64 memory_bytes;
	int64 skipped[SURGE_SKIP_KINDS];
} SurgeFigures;

extern bool surge_answer_top(SurgeMonitor *monitor, const SurgeLabel *key, int k,
							 const SurgeArea *area, SurgeAnswer *answer);

/* The same for every key that has rows, at one moment and in no set order: SurgeKeyAnswers. */
extern bool surge_answer_each(SurgeMonitor *monitor, int k, const SurgeArea *area, List **answers);

/* The held rows that are not ahead of the clock, and unless it is NULL, the answer for them. */
extern bool surge_answer_rows(SurgeMonitor *monitor, const SurgeLabel *key, SurgeRows *rows,
							  SurgeAnswer *answer);

/* "locked" is NULL if the caller could not lock the table without a wait. */
extern bool surge_answer_figures(const char *name, SurgeMonitor *locked, SurgeFigures *figures);

/* After one of those has returned false: why the monitor cannot be live, or NULL if it will be. */
extern const char *surge_answer_reason(const char *name);

#endif /* SURGE_ANSWER_H */
