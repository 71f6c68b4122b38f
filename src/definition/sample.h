/*
 * sample.h
 *		A quick look at some rows of a table, however large it is.
 */
#ifndef SURGE_SAMPLE_H
#define SURGE_SAMPLE_H

#include "definition/extract.h"

/* Fewer rows than this may show a pattern by chance. */
#define SURGE_ENOUGH_ROWS 20

typedef enum SurgeSampling
{
	SURGE_SAMPLE_SPREAD, /* from all over the table and its children */
	SURGE_SAMPLE_TAIL,	 /* from its last pages, or those of its newest child */
	SURGE_SAMPLE_SEARCH	 /* from far more pages, passing over rows in which all is NULL */
} SurgeSampling;

typedef struct SurgeSample
{
	SurgeExtract *rows; /* those that the filter and the area leave in */
	int count;
	int left_out;
	bool whole; /* the table has no other row that the current user may see */
} SurgeSample;

/*
 * The rows are those that the current user may see.  There are none if the table cannot be read, or
 * the definition does not compile.
 */
extern SurgeSample surge_sample(const SurgeDefinition *definition, SurgeSampling sampling);

/*
 * A definition for sampling two numeric expressions, as the x and y of a plane.  The extractor then
 * runs them with all its safeguards.  It keeps the filter.
 */
extern SurgeDefinition surge_sample_probe(const SurgeDefinition *definition, const char *x,
										  const char *y);

/* The size of one table, without its children.  It stays locked. */
extern double surge_sample_pages(Oid table);

#endif /* SURGE_SAMPLE_H */
