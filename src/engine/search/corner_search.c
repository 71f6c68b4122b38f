/*
 * corner_search.c
 *		The fine mesh of a search, and the sweeps that follow it.
 *
 * The fine mesh has a few parts for each rectangle.  It then costs no more than reading them, and
 * its bounds are off by less than scores differ by chance, so few parts are swept.
 */
#include "engine/search/corner_search.h"

#include <string.h>

/* A set this small is quicker to sweep whole. */
#define SWEPT_WHOLE 12

#define FINE_PARTS_PER_RECT 10
#define MAX_FINE_PARTS (1 << 20)
#define MAX_FINE_SLOTS 8192

/* Draw the columns again if the rows leave room for this many times more. */
#define LOPSIDED 8

/* Each sweep starts by reading the whole set.  Past this many, one large sweep costs less. */
#define MAX_SWEEPS 48

typedef struct CornerSearch
{
	SurgeSearcher *searcher;
	const SurgeRectSet *set;
	SurgeBest *best;
	const SurgeMesh *coarse;
	SurgeSection section;
	SurgeMesh fine; /* with no bounds of its own */
	SurgeHistogram histogram;
} CornerSearch;

void
surge_searcher_trim(SurgeSearcher *searcher, size_t keep)
{
	const SurgeHost *host = &searcher->work->host;

	surge_buffer_trim(host, &searcher->binnings[SURGE_X], keep);
	surge_buffer_trim(host, &searcher->binnings[SURGE_Y], keep);
	surge_buffer_trim(host, &searcher->bins, keep);
	surge_buffer_trim(host, &searcher->rects, keep);
	surge_buffer_trim(host, &searcher->sweep, keep);
}

/* Draw one axis of the fine mesh, with no more than "most" slots. */
static bool
draw_finely(CornerSearch *search, SurgeAxis axis, size_t most)
{
	SurgeSearcher *searcher = search->searcher;
	const SurgeBinning *coarse = axis == SURGE_X ? &search->coarse->x : &search->coarse->y;
	SurgeBinning *fine = axis == SURGE_X ? &search->fine.x : &search->fine.y;
	SurgeSpan span = axis == SURGE_X ? search->set->corners.x : search->set->corners.y;

	most = surge_smaller(most, surge_smaller(2 * search->set->nrects, MAX_FINE_SLOTS));
	*fine = surge_binning_plan(span, most > 0 ? (int) most : 1);
	return surge_binning_draw(&searcher->work->host, &searcher->binnings[axis], fine, axis,
							  search->set, coarse);
}

/*
 * The fine parts are to have about the shape of the coarse ones.  But an axis with few edges needs
 * few lines, and leaves more for the other.
 */
static bool
enter_finely(CornerSearch *search)
{
	SurgeSearcher *searcher = search->searcher;
	const SurgeSection *section = &search->section;
	const SurgeMesh *fine = &search->fine;
	size_t nparts = surge_smaller(search->set->nrects * FINE_PARTS_PER_RECT, MAX_FINE_PARTS);
	size_t ncolumns = (size_t) sqrt((double) nparts * (section->east - section->west) /
									(section->north - section->south));

	if (!draw_finely(search, SURGE_X, ncolumns) ||
		!draw_finely(search, SURGE_Y, nparts / fine->x.nparts))
		return false;
	if (nparts / fine->y.nparts > LOPSIDED * ncolumns &&
		!draw_finely(search, SURGE_X, nparts / fine->y.nparts))
		return false;
	return surge_histogram_fill(&searcher->work->host, &searcher->bins, fine, search->set,
								section->north - section->south, &search->histogram);
}

/* Sum the histogram, and lower each coarse bound to the highest of the fine ones within it. */
static void
lower_coarse_bounds(const CornerSearch *search)
{
	const SurgeMesh *coarse = search->coarse;
	const SurgeSection section = search->section;
	int columns[SURGE_MAX_COARSE_PARTS + SURGE_MOST_LANES];
	int rows[SURGE_MAX_COARSE_PARTS + 1];
	const SurgeBlocks blocks = {surge_mesh_row(coarse, section.south) + section.west,
								coarse->x.nparts,
								section.east - section.west,
								section.north - section.south,
								columns,
								rows};

	for (size_t i = 0; i < blocks.ncolumns; i++)
		columns[i] = (int) surge_binning_part(&search->fine.x, coarse->x.lines[section.west + i]);
	for (size_t i = 0; i < SURGE_MOST_LANES; i++)
		columns[blocks.ncolumns + i] = search->fine.x.nparts;
	for (size_t i = 0; i < blocks.nrows; i++)
		rows[i] = (int) surge_binning_part(&search->fine.y, coarse->y.lines[section.south + i]);
	rows[blocks.nrows] = search->fine.y.nparts;
	surge_loops->lower_bounds(&search->histogram, &blocks);
}

static inline SurgePair
fine_bound(const CornerSearch *search, int column, int row)
{
	const SurgeHistogram *histogram = &search->histogram;

	return surge_histogram_bound(histogram, histogram->bins[row * histogram->stride + column]);
}

/* Choose the fine parts to sweep: the highest alone, or a section around all that can win. */
static SurgeSection
choose_fine_parts(const CornerSearch *search, SurgeSection within, bool only_highest)
{
	SurgeSection chosen = SURGE_NO_SECTION;
	double level = search->best->to_beat;

	for (int row = within.south; row < within.north; row++)
		for (int column = within.west; column < within.east; column++)
		{
			double bound =
				surge_scorer_against(search->best->scorer, fine_bound(search, column, row), level);

			if (bound <= level)
				continue;
			if (only_highest)
			{
				chosen = SURGE_NO_SECTION;
				level = bound;
			}
			surge_section_include(&chosen, column, row);
		}
	return chosen;
}

/* The highest fine bounds in one section but not in another.  "pass_over" if none can win. */
static SurgePair
peak_outside(const CornerSearch *search, SurgeSection within, SurgeSection hole, bool pass_over)
{
	SurgePair peak = surge_pair_both(SURGE_NOWHERE);

	for (int row = within.south; row < within.north; row++)
		for (int column = within.west; column < within.east; column++)
			if (row < hole.south || row >= hole.north || column < hole.west || column >= hole.east)
			{
				SurgePair bound = fine_bound(search, column, row);

				peak = surge_pair_max(peak, bound);
				if (pass_over)
					surge_best_pass_over(search->best, bound);
			}
	return peak;
}

static SurgeStatus
sweep_set(SurgeSearcher *searcher, const SurgeRectSet *set, SurgeBest *best, SurgePair *peak)
{
	searcher->swept += set->nrects;
	return surge_sweep(searcher->work, &searcher->sweep, set, best, peak);
}

static SurgeStatus
sweep_fine_section(CornerSearch *search, SurgeSection section, SurgePair *peak)
{
	SurgeSearcher *searcher = search->searcher;
	const SurgeRectSet *whole = search->set;
	SurgeRectSet set = {.corners = surge_mesh_corners(&search->fine, section)};

	if (surge_work_interrupted(searcher->work, whole->nrects))
		return SURGE_INTERRUPTED;
	if (!surge_set_reserve(&searcher->work->host, &searcher->rects, &set, whole->nrects))
		return SURGE_NO_MEMORY;
	surge_loops->narrow(whole, &set);
	return sweep_set(searcher, &set, search->best, peak);
}

/*
 * Sweep what can win within a coarse section: only its highest fine part, or else all that can,
 * which settles the section.
 */
static SurgeStatus
sweep_coarse_section(CornerSearch *search, SurgeSection section, bool only_highest)
{
	SurgeCorners corners = surge_mesh_corners(search->coarse, section);
	SurgeSection within = surge_mesh_section(&search->fine, &corners);
	SurgeSection chosen = choose_fine_parts(search, within, only_highest);
	SurgePair peak = surge_pair_both(SURGE_NOWHERE);
	SurgeStatus status = chosen.east > 0 ? sweep_fine_section(search, chosen, &peak) : SURGE_OK;

	if (status == SURGE_OK)
		surge_mesh_lower(search->coarse, section,
						 surge_pair_max(peak, peak_outside(search, within, chosen, !only_highest)),
						 !only_highest);
	return status;
}

/* One small sweep usually finds the best corner, or nearly, and rules out most of the others. */
static SurgeStatus
sweep_contenders(CornerSearch *search)
{
	const SurgeMesh *coarse = search->coarse;
	SurgeSection around = search->section;
	SurgeStatus status = SURGE_OK;

	for (bool first = true; status == SURGE_OK; first = false)
	{
		SurgeSection highest;
		int count = surge_mesh_find(coarse, search->best->scorer, around, search->best->to_beat,
									&highest, &around);

		if (count == 0)
			break;
		status =
			sweep_coarse_section(search, !first && count > MAX_SWEEPS ? around : highest, first);
	}
	return status;
}

SurgeStatus
surge_corner_search_section(SurgeSearcher *searcher, const SurgeRectSet *set, SurgeBest *best,
							const SurgeMesh *mesh, SurgeSection section)
{
	CornerSearch search = {
		.searcher = searcher, .set = set, .best = best, .coarse = mesh, .section = section};

	searcher->searched++;
	if (surge_work_interrupted(searcher->work, 4 * set->nrects + 16))
		return SURGE_INTERRUPTED;
	if (set->nrects <= SWEPT_WHOLE)
	{
		SurgePair peak;
		SurgeStatus status = sweep_set(searcher, set, best, &peak);

		if (status == SURGE_OK)
			surge_mesh_lower(mesh, section, peak, true);
		return status;
	}
	if (!enter_finely(&search))
		return SURGE_NO_MEMORY;
	lower_coarse_bounds(&search);
	return sweep_contenders(&search);
}

SurgeStatus
surge_corner_search(SurgeSearcher *searcher, const SurgeRectSet *set, SurgeBest *best,
					SurgePair *peak)
{
	const SurgeCorners *corners = &set->corners;
	int64_t columns[2] = {corners->x.low, corners->x.high};
	int64_t rows[2] = {corners->y.low, corners->y.high};
	int64_t guide = 0;
	uint64_t settled = 0;
	SurgeMesh whole = {surge_binning_plan(corners->x, 1), surge_binning_plan(corners->y, 1), peak,
					   &settled};
	SurgeStatus status;

	whole.x.nparts = whole.y.nparts = 1;
	whole.x.lines = columns;
	whole.y.lines = rows;
	whole.x.guides = whole.y.guides = &guide;
	*peak = surge_pair_both(-SURGE_NOWHERE);
	status = surge_corner_search_section(searcher, set, best, &whole, (SurgeSection){0, 0, 1, 1});
	if (status == SURGE_OK)
		surge_mesh_close(&whole, best);
	return status;
}
