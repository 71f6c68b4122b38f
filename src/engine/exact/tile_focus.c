/*
 * tile_focus.c
 *		Moving a tile's lines to where it is searched.
 *
 * That pays in two cases.  Where coordinates have few digits, a part soon has no edge in it, and
 * its bound is exact.  And a part's two sums may peak at different corners: a curved score of them
 * then stays above the best however often it is searched, until the part is narrower.
 */
#include "engine/exact/tile.h"

#include <stdlib.h>

/* A part is cut once it is this many times as hot as the two that would be joined. */
#define HOTTER 2

/* The edges in a part to choose from. */
#define SAMPLES 8

/*
 * The edge within a part that is nearest to its middle.  The part's low line if there is none, or
 * if it must be one that rectangles share and is not.
 */
static int64_t
choose_edge(const SurgeRectSet *set, SurgeAxis axis, const int64_t lines[2], bool common)
{
	const SurgeSpan *span = axis == SURGE_X ? &set->corners.x : &set->corners.y;
	const int64_t *spots = surge_set_spots(set, axis);
	int64_t middle = lines[0] + (lines[1] - lines[0]) / 2;
	int64_t chosen = lines[0];
	int nsampled = 0;
	int nsame = 0;

	for (size_t i = 0; i < set->nrects && nsampled < SAMPLES; i++)
	{
		int64_t edge = surge_span_edge(span, spots[i]);

		if ((uint64_t) (edge - lines[0] - 1) >= (uint64_t) (lines[1] - lines[0] - 1))
			continue;
		if (nsampled++ == 0 || llabs(edge - middle) < llabs(chosen - middle))
		{
			chosen = edge;
			nsame = 0;
		}
		nsame += edge == chosen;
	}
	return !common || nsame > 1 ? chosen : lines[0];
}

/* The line with the least heat beside it, if that is below a limit, or else 0. */
static int
coldest_line(const SurgeBinning *binning, const float *heats, float limit, SurgeSpan kept)
{
	int coldest = 0;

	for (int line = 1; line < binning->nparts; line++)
		if (heats[line - 1] + heats[line] < limit && binning->lines[line] != kept.low &&
			binning->lines[line] != kept.high)
		{
			limit = heats[line - 1] + heats[line];
			coldest = line;
		}
	return coldest;
}

/* Join the parts at the cold line, and move those between up, so that the hot one comes twice. */
static void
move_bounds(const SurgeMesh *mesh, SurgeAxis axis, int cold, int hot)
{
	const size_t step = axis == SURGE_X ? 1 : mesh->x.nparts;
	const int way = cold < hot ? 1 : -1;

	for (int other = 0; other < (axis == SURGE_X ? mesh->y.nparts : mesh->x.nparts); other++)
	{
		SurgePair *bounds = axis == SURGE_X ? surge_mesh_row(mesh, other) : mesh->bounds + other;

		bounds[(cold - 1) * step] = bounds[cold * step] =
			surge_pair_max(bounds[(cold - 1) * step], bounds[cold * step]);
		for (int part = cold - (way < 0); part != hot; part += way)
			bounds[part * step] = bounds[(part + way) * step];
	}
}

/* Returns whether the axis is now crowded.  The cold line is never one of the hot part's own. */
static bool
focus_axis(const SurgeMesh *mesh, SurgeAxis axis, int hot, const SurgeRectSet *set, bool curved)
{
	const SurgeBinning *binning = axis == SURGE_X ? &mesh->x : &mesh->y;
	float *heats = surge_tile_heats(mesh) + (axis == SURGE_X ? 0 : mesh->x.nparts);
	int64_t *lines = binning->lines;
	int cold = coldest_line(binning, heats, ++heats[hot] / HOTTER,
							axis == SURGE_X ? set->corners.x : set->corners.y);
	int64_t edge = cold > 0 ? choose_edge(set, axis, lines + hot, !curved) : lines[hot];
	int way = cold < hot ? 1 : -1;

	if (edge == lines[hot])
		return binning->crowded;
	move_bounds(mesh, axis, cold, hot);
	heats[cold - 1] = heats[cold] = heats[cold - 1] + heats[cold];
	heats[hot] /= 2;
	for (int part = cold - (way < 0); part != hot; part += way)
		heats[part] = heats[part + way];
	for (int line = cold; line != hot + (way < 0); line += way)
		lines[line] = lines[line + way];
	lines[hot + (way < 0)] = edge;
	return surge_binning_index(binning);
}

void
surge_tile_focus(SurgeTile *tile, SurgeSection part, const SurgeRectSet *set, bool curved)
{
	const SurgeMesh mesh = surge_tile_mesh(tile);

	tile->x.crowded = focus_axis(&mesh, SURGE_X, part.west, set, curved);
	tile->y.crowded = focus_axis(&mesh, SURGE_Y, part.south, set, curved);
}
