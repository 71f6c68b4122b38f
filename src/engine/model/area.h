/*
 * area.h
 *		Which rows lie in an area.
 */
#ifndef SURGE_AREA_H
#define SURGE_AREA_H

#include "engine/model/space.h"

/* Whether a usable row lies in the area. */
extern bool surge_area_holds(const SurgeArea *area, SurgeUnit unit, const SurgeRow *row);

/* An area on the lattice, edges included. */
typedef struct SurgeLatticeArea
{
	int64_t west;
	int64_t south;
	int64_t east;
	int64_t north;
	int64_t circle; /* SURGE_CIRCLE on Earth, else 0 */
} SurgeLatticeArea;

/* surge_area_holds() for many rows: put the area on the lattice once, then test spots. */
extern SurgeLatticeArea surge_lattice_area_make(const SurgeArea *area, SurgeUnit unit);

static inline bool
surge_lattice_area_holds(const SurgeLatticeArea *lattice_area, const SurgeSpot *spot)
{
	int64_t x = spot->x;

	if (x < lattice_area->west)
		x += lattice_area->circle;
	else if (x > lattice_area->east)
		x -= lattice_area->circle;
	return x >= lattice_area->west && x <= lattice_area->east && spot->y >= lattice_area->south &&
		   spot->y <= lattice_area->north;
}

#endif /* SURGE_AREA_H */
