/*
 * location.h
 *		Reading a place from a single value: a point, a geometry or a geography.
 */
#ifndef SURGE_LOCATION_H
#define SURGE_LOCATION_H

#include "engine/model/row.h"

typedef struct SurgeLocator SurgeLocator;

/* Whether a location can be read from values of this type, or of a domain over it. */
extern bool surge_type_is_location(Oid type);

/*
 * Prepare, in the current memory context, to read values of this type for boxes in this unit.
 * srid counts if the type names none.  Raises an error if the SRID and the unit do not go together.
 * The caller must have become the table's owner.
 */
extern SurgeLocator *surge_locator_create(Oid type, int32 typmod, int srid, SurgeUnit unit);

/* Whether every read runs PostGIS's code, and so must be guarded and run as the owner. */
extern bool surge_locator_calls_out(const SurgeLocator *locator);

/* The SRID of the coordinates that it gives for boxes on a plane, or 0. */
extern int surge_locator_srid(const SurgeLocator *locator);

/* Set the row's x and y from a value that is not NULL.  May leak into the current context. */
extern SurgeSkip surge_locator_read(SurgeLocator *locator, Datum value, SurgeRow *row);

#endif /* SURGE_LOCATION_H */
