/*
 * mesh.c
 *		Changing a mesh's bounds, and looking through them.
 */
#include "engine/search/mesh.h"

/* The parts before or after two lines. */
static inline SurgeSection
quarter(const SurgeMesh *mesh, int column, int row, bool x_ends, bool y_ends)
{
	return (SurgeSection){x_ends ? 0 : column, y_ends ? 0 : row, x_ends ? column : mesh->x.nparts,
						  y_ends ? row : mesh->y.nparts};
}

static inline void
add_rounded(const SurgeMesh *mesh, const SurgeRect *rect, SurgePair value, bool loss)
{
	bool x_ends = surge_span_ends(&mesh->x.span, rect->x);
	bool y_ends = surge_span_ends(&mesh->y.span, rect->y);
	SurgeSection section =
		quarter(mesh, (int) surge_binning_round(&mesh->x, rect->x, x_ends, loss),
				(int) surge_binning_round(&mesh->y, rect->y, y_ends, loss), x_ends, y_ends);

	surge_loops->add(surge_mesh_row(mesh, section.south) + section.west, mesh->x.nparts,
					 section.east - section.west, section.north - section.south, value);
}

void
surge_mesh_add(const SurgeMesh *mesh, const SurgeRect *rect)
{
	const SurgePair zero = {0, 0};

	if (surge_pair_higher(rect->value) > 0)
		add_rounded(mesh, rect, surge_pair_max(rect->value, zero), false);
	if (surge_pair_higher(-rect->value) > 0)
		add_rounded(mesh, rect, surge_pair_min(rect->value, zero), true);
}

/* The unsettled parts that may be above a level, of the 64 from "first", a multiple of 64. */
static inline uint64_t
parts_above(const SurgeMesh *mesh, const SurgeScorer *scorer, int first, int end, double level)
{
	return surge_loops->above(mesh->bounds + first, surge_smaller(end - first, 64), level,
							  scorer->spread) &
		   ~mesh->settled[first / 64];
}

/* The parts from the section's first to its last lie together, so they are tested as one list. */
int
surge_mesh_find(const SurgeMesh *mesh, const SurgeScorer *scorer, SurgeSection section,
				double level, SurgeSection *highest, SurgeSection *around)
{
	const int stride = mesh->x.nparts;
	const int end = (section.north - 1) * stride + section.east;
	SurgeSection found = SURGE_NO_SECTION;
	double top = level;
	int top_part = 0;
	int count = 0;

	*highest = *around = SURGE_NO_SECTION;
	if (section.east == 0)
		return 0;
	for (int first = (section.south * stride + section.west) / 64 * 64; first < end; first += 64)
		for (uint64_t bits = parts_above(mesh, scorer, first, end, level); bits != 0;
			 bits &= bits - 1)
		{
			int part = first + __builtin_ctzll(bits);
			int column = part % stride;
			double bound;

			if (column < section.west || column >= section.east || part / stride < section.south ||
				(bound = surge_scorer_against(scorer, mesh->bounds[part], level)) <= level)
				continue;
			count++;
			surge_section_include(&found, column, part / stride);
			top_part = bound > top ? part : top_part;
			top = bound > top ? bound : top;
		}
	*around = found;
	if (count > 0)
		surge_section_include(highest, top_part % stride, top_part / stride);
	return count;
}

void
surge_mesh_lower(const SurgeMesh *mesh, SurgeSection section, SurgePair peak, bool settle)
{
	for (int row = section.south; row < section.north; row++)
		for (int column = section.west; column < section.east; column++)
		{
			size_t part = (size_t) row * mesh->x.nparts + column;

			mesh->bounds[part] = surge_pair_min(mesh->bounds[part], peak);
			mesh->settled[part / 64] |= (uint64_t) settle << part % 64;
		}
}

bool
surge_mesh_pass_over(const SurgeMesh *mesh, SurgeBest *best)
{
	const int end = mesh->x.nparts * mesh->y.nparts;

	for (int first = 0; first < end; first += 64)
		for (uint64_t bits = parts_above(mesh, best->scorer, first, end, best->seen); bits != 0;
			 bits &= bits - 1)
			if (!surge_best_pass_over(best, mesh->bounds[first + __builtin_ctzll(bits)]))
				return false;
	return true;
}

/* Only a curved score needs more than the peak.  Rounding can leave a part a hair too high. */
SurgePair
surge_mesh_close(const SurgeMesh *mesh, SurgeBest *best)
{
	if (!best->scorer->curved || !surge_mesh_pass_over(mesh, best))
		best->seen = best->to_beat;
	return surge_mesh_peak(mesh);
}
