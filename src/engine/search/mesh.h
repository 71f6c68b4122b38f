/*
 * mesh.h
 *		Corners cut into parts, each with an upper bound on the two sums.
 */
#ifndef SURGE_MESH_H
#define SURGE_MESH_H

#include "engine/search/binning.h"
#include "engine/search/sweep.h"

typedef struct SurgeMesh
{
	SurgeBinning x;
	SurgeBinning y;
	SurgePair *bounds; /* a row of parts at a time, from the south */

	/* During a search, a bit for each part that cannot beat the best, whatever its bounds say. */
	uint64_t *settled;
} SurgeMesh;

/* Some parts of a mesh: columns from west and rows from south, up to but not including the ends. */
typedef struct SurgeSection
{
	int west;
	int south;
	int east;
	int north;
} SurgeSection;

#define SURGE_NO_SECTION ((SurgeSection){INT32_MAX, INT32_MAX, 0, 0})

static inline void
surge_section_include(SurgeSection *section, int column, int row)
{
	section->west = column < section->west ? column : section->west;
	section->south = row < section->south ? row : section->south;
	section->east = column >= section->east ? column + 1 : section->east;
	section->north = row >= section->north ? row + 1 : section->north;
}

static inline SurgePair *
surge_mesh_row(const SurgeMesh *mesh, int row)
{
	return mesh->bounds + (size_t) row * mesh->x.nparts;
}

static inline SurgeCorners
surge_mesh_corners(const SurgeMesh *mesh, SurgeSection section)
{
	return (SurgeCorners){
		{mesh->x.lines[section.west], mesh->x.lines[section.east], mesh->x.span.length},
		{mesh->y.lines[section.south], mesh->y.lines[section.north], mesh->y.span.length}};
}

/* The section with some corners, whose sides are all lines. */
static inline SurgeSection
surge_mesh_section(const SurgeMesh *mesh, const SurgeCorners *corners)
{
	return (SurgeSection){surge_binning_line(&mesh->x, corners->x.low),
						  surge_binning_line(&mesh->y, corners->y.low),
						  surge_binning_line(&mesh->x, corners->x.high),
						  surge_binning_line(&mesh->y, corners->y.high)};
}

/* Add a gain to each part that a rectangle touches, and a loss to each that it covers. */
extern void surge_mesh_add(const SurgeMesh *mesh, const SurgeRect *rect);

/* Count the unsettled parts above "level".  Find the highest, and a section around all. */
extern int surge_mesh_find(const SurgeMesh *mesh, const SurgeScorer *scorer, SurgeSection section,
						   double level, SurgeSection *highest, SurgeSection *around);

/* Make the bounds in a section no higher than this, and with "settle" settle its parts. */
extern void surge_mesh_lower(const SurgeMesh *mesh, SurgeSection section, SurgePair peak,
							 bool settle);

/* Pass over the parts that are not settled.  False, and stops, if one of them can win. */
extern bool surge_mesh_pass_over(const SurgeMesh *mesh, SurgeBest *best);

/* End a search that has left no part able to win, and return the peak. */
extern SurgePair surge_mesh_close(const SurgeMesh *mesh, SurgeBest *best);

static inline SurgePair
surge_mesh_peak(const SurgeMesh *mesh)
{
	return surge_loops->peak(mesh->bounds, (size_t) mesh->x.nparts * mesh->y.nparts);
}

#endif /* SURGE_MESH_H */
