/*
 * extract.h
 *		Following an extractor for one table row.
 */
#ifndef SURGE_EXTRACT_H
#define SURGE_EXTRACT_H

#include "definition/extractor.h"

typedef struct SurgeExtract
{
	bool wanted;	/* false if the filter or the area leaves the row out */
	SurgeSkip skip; /* of a wanted row */
	SurgeRow row;	/* of a usable row */

	/* Of a usable row, if the monitor has entities or keys.  They last until the next row. */
	const char *labels;
} SurgeExtract;

/*
 * The values are those of the extractor's columns.  Runs as the owner where that matters, and calls
 * the row unusable if an expression raises an error.
 */
extern SurgeExtract surge_extract(SurgeExtractor *extractor, const Datum *values,
								  const bool *nulls);

/* The same for a caller that is the owner already, and catches errors itself. */
extern SurgeExtract surge_extract_unguarded(SurgeExtractor *extractor, const Datum *values,
											const bool *nulls);

/* The instant that a value of the extractor's time type names. */
extern int64 surge_extract_time(const SurgeExtractor *extractor, Datum value);

#endif /* SURGE_EXTRACT_H */
