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

	surge_simd_add(surge_mesh_row(mesh, section.south) + section.west, mesh->x.nparts,
				   section.east - section.west, section.north - section.south, value);
}

void
surge_mesh_add(const SurgeMesh *mesh, const SurgeRect *rect)
{
	const SurgePair zero = {0, 0};

	if (surge_pair_score(rect->value) > 0)
		add_rounded(mesh, rect, surge_pair_max(rect->value, zero), false);
	if (surge_pair_score(-rect->value) > 0)
		add_rounded(mesh, rect, surge_pair_min(rect->value, zero), true);
}

/* The parts from the section's first to its last lie together, so they are tested as one list. */
int
surge_mesh_find(const SurgeMesh *mesh, SurgeSection section, double level, SurgeSection *highest,
				SurgeSection *around)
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
	for (int first = section.south * stride + section.west; first < end; first += 64)
		for (uint64_t bits =
				 surge_simd_above(mesh->bounds + first, surge_smaller(end - first, 64), level);
			 bits != 0; bits &= bits - 1)
		{
			int part = first + __builtin_ctzll(bits);
			int column = part % stride;
			double bound = surge_pair_score(mesh->bounds[part]);

			if (column < section.west || column >= section.east)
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
surge_mesh_lower(const SurgeMesh *mesh, SurgeSection section, SurgePair peak)
{
	for (int row = section.south; row < section.north; row++)
		for (int column = section.west; column < section.east; column++)
		{
			SurgePair *bound = &surge_mesh_row(mesh, row)[column];

			*bound = surge_pair_min(*bound, peak);
		}
}
