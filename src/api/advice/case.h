/*
 * case.h
 *		What is known of a new monitor and its rows, for the files that advise on it.
 */
#ifndef SURGE_CASE_H
#define SURGE_CASE_H

#include "definition/sample.h"

#define SURGE_PAGES_IN_MB (1024.0 * 1024 / BLCKSZ)
#define SURGE_LARGE_TABLE (4 * SURGE_PAGES_IN_MB)

typedef struct SurgeCase
{
	SurgeDefinition definition; /* with no area, which would hide the rows that show a mistake */
	SurgeArea area;
	const SurgeExtractor *extractor;
	const char *table;
	int64 now;

	SurgeSample sample;
	SurgeSample tail; /* empty if the sample is whole */

	/* Of the table and its children. */
	bool has_children;
	double unordered_pages; /* with no B-tree on the time */
} SurgeCase;

/* Each of these raises its notices.  True means that one of them explains why no row counts. */
extern bool surge_advise_on_places(const SurgeCase *c);
extern bool surge_advise_on_time_unit(const SurgeCase *c);
extern void surge_advise_on_times(const SurgeCase *c);

/* The way out for coordinates that are beyond their range. */
extern const char *surge_advise_range_hint(const SurgeCase *c);

#endif /* SURGE_CASE_H */
