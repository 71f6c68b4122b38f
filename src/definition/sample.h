/*
 * sample.h
 *		A quick look at some rows of a table, however large it is.
 */
#ifndef SURGE_SAMPLE_H
#define SURGE_SAMPLE_H

#include "definition/extract.h"

typedef enum SurgeSampling
{
	SURGE_SAMPLE_SPREAD, /* from all over the table */
	SURGE_SAMPLE_TAIL	 /* from its last pages; the table must have no children */
} SurgeSampling;

typedef struct SurgeSample
{
	SurgeExtract *rows; /* those that the filter and the area leave in */
	int count;
	int left_out;
	bool whole; /* the table has no other row that the current user may see */
} SurgeSample;

/* The rows are those that the current user may see.  There are none if the table cannot be read. */
extern SurgeSample surge_sample(const SurgeDefinition *definition, SurgeSampling sampling);

/* The size of one table, without its children.  It stays locked. */
extern double surge_sample_pages(Oid table);

#endif /* SURGE_SAMPLE_H */
