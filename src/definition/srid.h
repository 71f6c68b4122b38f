/*
 * srid.h
 *		Choosing the one SRID that a monitor's geometries must have.
 */
#ifndef SURGE_SRID_H
#define SURGE_SRID_H

#include "utils/relcache.h"

#include "definition/catalog.h"

/* Set the definition's SRID from its location's type or rows.  Returns whether that changed it. */
extern bool surge_srid_choose(SurgeDefinition *definition, Relation table);

#endif /* SURGE_SRID_H */
