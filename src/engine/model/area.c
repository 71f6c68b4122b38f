/*
 * area.c
 *		Which rows lie in an area.
 */
#include "engine/model/area.h"

/* An edge may lie anywhere, even at infinity. */
static int64_t
floor_edge(double edge)
{
	return surge_lattice_floor(
		fmin(fmax(edge, -2 * SURGE_MAX_COORDINATE), 2 * SURGE_MAX_COORDINATE));
}

/*
 * An edge beyond the antimeridian, floored as a row written the same way would be.  Taking 360 off
 * can leave it a step away from floor_edge().
 */
static int64_t
floor_wrapped_edge(double edge)
{
	if (edge >= 180)
		return floor_edge(edge - 360) + SURGE_CIRCLE;
	if (edge < -180)
		return floor_edge(edge + 360) - SURGE_CIRCLE;
	return floor_edge(edge);
}

SurgeLatticeArea
surge_lattice_area_make(const SurgeArea *area, SurgeUnit unit)
{
	SurgeLatticeArea lattice_area = {INT64_MIN, INT64_MIN, INT64_MAX, INT64_MAX, 0};

	if (!area->bounded)
		return lattice_area;
	lattice_area.west = floor_edge(area->west);
	lattice_area.south = floor_edge(area->south);
	lattice_area.east = floor_edge(area->east);
	lattice_area.north = floor_edge(area->north);
	if (unit != SURGE_PLANE)
	{
		/* A row on an edge is inside whichever way its longitude is written. */
		int64_t west = floor_wrapped_edge(area->west);
		int64_t east = floor_wrapped_edge(area->east);

		lattice_area.west = west < lattice_area.west ? west : lattice_area.west;
		lattice_area.east = east > lattice_area.east ? east : lattice_area.east;
		lattice_area.circle = SURGE_CIRCLE;
	}
	return lattice_area;
}

bool
surge_area_holds(const SurgeArea *area, SurgeUnit unit, const SurgeRow *row)
{
	SurgeSpace space = {.earth = unit != SURGE_PLANE};
	SurgeLatticeArea lattice_area;
	SurgeSpot spot;

	if (!area->bounded)
		return true;
	lattice_area = surge_lattice_area_make(area, unit);
	spot = surge_space_snap(&space, row);
	return surge_lattice_area_holds(&lattice_area, &spot);
}
