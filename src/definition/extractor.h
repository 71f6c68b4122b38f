/*
 * extractor.h
 *		A definition compiled against its table: how a table row becomes a SurgeRow.
 */
#ifndef SURGE_EXTRACTOR_H
#define SURGE_EXTRACTOR_H

#include "nodes/execnodes.h"
#include "pgtime.h"

#include "common/labels.h"
#include "definition/catalog.h"
#include "definition/location.h"

typedef struct SurgeFieldReader
{
	Oid type;		  /* its base type; InvalidOid when the definition leaves the field out */
	int column;		  /* its place among the extractor's columns, if it is a plain column */
	ExprState *state; /* if it is not */

	/*
	 * A function can keep notes from call to call, and PostGIS picks its algorithm by them: the
	 * same row may fail at first and pass later.  So where that could be, each row gets a new
	 * state.
	 */
	bool starts_afresh;
} SurgeFieldReader;

typedef struct SurgeExtractor
{
	SurgeSpec spec;
	int srid; /* of the regions */

	/* Equal in two processes when they make the same of every row. */
	uint64 hash;

	List *uses; /* as surge_uses_find() gives them */
	Oid owner;
	const char *function_time_zone;
	bool may_heed_zone;	 /* it calls a function that someone has written in this database */
	bool runs_user_code; /* and so must run as the owner */
	bool can_fail;		 /* and so may need a subtransaction */

	TupleDesc columns; /* the table's columns that it reads, and no others */
	SurgeFieldReader fields[SURGE_FIELDS];
	SurgeLabelling labelling;
	SurgePacker *packer; /* NULL if that is not used */
	pg_tz *zone;		 /* for a time that has none */
	SurgeLocator *locator;
	ExprContext *context;
	MemoryContext error_memory;
	bool running;
} SurgeExtractor;

/* Compile in the current memory context.  Raises an error if the definition does not fit. */
extern SurgeExtractor *surge_extractor_compile(const SurgeDefinition *definition);

#endif /* SURGE_EXTRACTOR_H */
