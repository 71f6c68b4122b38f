/*
 * exact_events.c
 *		What an event does: it changes one site, and the bounds of the cells that the site feeds.
 */
#include "engine/exact/exact.h"

#include <float.h>

#include "engine/exact/variant.h"

/* Putting changes off pays once the sites outgrow the processor's cache, but not for cells about to
 * go. */
#define CACHED_ROWS 16384
#define PENDING_FROM 4

/* With more cells than this, finding one waits for memory, so fetch them first. */
#define CACHED_CELLS 32768
#define LOOK_AHEAD 2

#define GROUP_ROWS 32

/* Two columns in each of two bands, on each side of the antimeridian. */
#define MAX_FED 8

/* A cell that a row feeds. */
typedef struct Target
{
	SurgeCell *cell;
	uint32_t number;
	bool turned; /* whether it sees the row past the antimeridian */
} Target;

/* Some rows' cells, which are all found before any is changed, so that waits for memory overlap. */
typedef struct Group
{
	Target *starts[GROUP_ROWS + 1]; /* of each row's targets, the cell that it lies in first */
	Target targets[GROUP_ROWS * MAX_FED];
} Group;

void
surge_exact_clear_cell(const SurgeHost *host, void *record)
{
	SurgeCell *cell = record;

	surge_sites_release(host, cell->sites);
	while (cell->variants != 0)
		surge_variant_drop(host, &cell->variants);
}

/* The functions that fill in targets return the next to fill, or NULL if memory is refused. */
static SURGE_INLINE Target *
find_target(SurgeLayer *layer, Target *target, int64_t column, int64_t band, bool turned)
{
	uint32_t number;
	SurgeCell *cell;

	if (target == NULL ||
		(cell = surge_cell_map_obtain(&layer->cells, column, band, &number)) == NULL)
		return NULL;
	*target = (Target){cell, number, turned};
	return target + 1;
}

/* A band's cells, from the first whose boxes reach a spot, up to but not including "end". */
static Target *
find_columns(SurgeLayer *layer, Target *target, const SurgeSpot *spot, int64_t band, bool turned,
			 int64_t end)
{
	const SurgeSpace *space = &layer->space;
	int64_t width = surge_band_width(layer, band);
	int64_t west = spot->x + turned * SURGE_TURN - width + 1;

	if (space->earth && west < -SURGE_HALF_TURN)
		west = -SURGE_HALF_TURN;
	for (int64_t column = surge_cell_column(space, west, width); column < end; column++)
		target = find_target(layer, target, column, band, turned);
	return target;
}

/* All but the spot's own cell, whatever the widths, on a cell's last line and across 180 degrees.
 */
static SURGE_APART Target *
find_anywhere(SurgeLayer *layer, Target *target, const SurgeSpot *spot, int64_t own_band)
{
	const SurgeSpace *space = &layer->space;

	for (int64_t band = own_band; (band + 2) * space->height - 1 > spot->y; band--)
	{
		int64_t width = surge_band_width(layer, band);
		int64_t column = surge_cell_column(space, spot->x, width);

		target = find_columns(layer, target, spot, band, false, column + (band != own_band));
		if (space->earth && spot->x - width + 1 < -SURGE_HALF_TURN)
			target = find_columns(layer, target, spot, band, true,
								  surge_cell_column(space, SURGE_HALF_TURN - 1, width) + 1);
	}
	return target;
}

static SURGE_INLINE Target *
find_targets(SurgeLayer *layer, Target *target, const SurgeSpot *spot)
{
	const SurgeSpace *space = &layer->space;
	int64_t band = surge_floor_div(spot->y, space->height);
	int64_t width = surge_band_width(layer, band);
	int64_t column = surge_cell_column(space, spot->x, width);

	__builtin_prefetch(surge_cell_map_bucket(&layer->cells, column, band - 1));
	target = find_target(layer, target, column, band, false);
	if (space->width == 0 || (space->earth && column == 0) ||
		spot->x + 1 == surge_cell_west(space, column + 1, width) ||
		spot->y + 1 == (band + 1) * space->height)
		return find_anywhere(layer, target, spot, band);
	target = find_target(layer, target, column - 1, band, false);
	target = find_target(layer, target, column, band - 1, false);
	return find_target(layer, target, column - 1, band - 1, false);
}

/* Start to fetch a row's buckets, or later, when those have come, the first cell in each. */
static SURGE_INLINE void
look_ahead(SurgeLayer *layer, const SurgeSpot *spot, bool buckets_have_come)
{
	const SurgeCellMap *cells = &layer->cells;
	int64_t band = surge_floor_div(spot->y, layer->space.height);

	for (int64_t y = band - 1; y <= band; y++)
	{
		int64_t column = surge_cell_column(&layer->space, spot->x, surge_band_width(layer, y));

		for (int64_t x = column - 1; x <= column; x++)
		{
			const uint32_t *bucket = surge_cell_map_bucket(cells, x, y);

			if (buckets_have_come)
				surge_cell_map_prefetch(cells, *bucket != SURGE_NO_RECORD ? *bucket : 0);
			else
				__builtin_prefetch(bucket);
		}
	}
}

/* In a thin stream each move of the clock passes a row or two, so the fetching spans the moves. */
void
surge_exact_foresee(SurgeLayer *layer, size_t passed, const SurgeEntry *rows, size_t nrows)
{
	if (layer->cells.state->count <= CACHED_CELLS || nrows < 2 * LOOK_AHEAD)
		return;
	for (size_t i = 1; i <= passed && i <= LOOK_AHEAD; i++)
	{
		look_ahead(layer, &rows[2 * LOOK_AHEAD - i].spot, false);
		look_ahead(layer, &rows[LOOK_AHEAD - i].spot, true);
	}
}

static SURGE_INLINE bool
find_group(SurgeLayer *layer, Group *group, const SurgeEntry *rows, size_t nrows)
{
	if (nrows > LOOK_AHEAD && layer->cells.state->count > CACHED_CELLS)
	{
		for (size_t i = 0; i < nrows; i++)
			look_ahead(layer, &rows[i].spot, false);
		for (size_t i = 0; i < nrows; i++)
			look_ahead(layer, &rows[i].spot, true);
	}
	group->starts[0] = group->targets;
	for (size_t i = 0; i < nrows; i++)
		if ((group->starts[i + 1] = find_targets(layer, group->starts[i], &rows[i].spot)) == NULL)
			return false;
	return true;
}

static SURGE_INLINE bool
change_sites(SurgeLayer *layer, const Group *group, const SurgeEntry *rows, size_t nrows,
			 SurgeTransition transition)
{
	for (size_t i = 0; i < nrows; i++)
	{
		const SurgeSpot *spot = &rows[i].spot;
		SurgeCell *home = group->starts[i]->cell;
		bool at_once = *layer->view->nrows <= CACHED_ROWS || home->record.count < PENDING_FROM;
		SurgeSite own;
		SurgeSite *site = at_once ? &own : surge_pending_add(&layer->state->pending, &home->record);

		*site = (SurgeSite){spot->x, spot->y, surge_sums_of_row(spot->weight, transition)};
		if (at_once && surge_sites_change(layer->host, &home->sites, site) != SURGE_OK)
			return false;
		if (layer->state->pending.count == SURGE_PENDING_ROOM &&
			surge_pending_apply(layer) != SURGE_OK)
			return false;
	}
	return true;
}

static SURGE_INLINE bool
change_bounds(SurgeLayer *layer, const Group *group, const SurgeEntry *rows, size_t nrows,
			  SurgeTransition transition)
{
	SurgePair rate = layer->scorer->current * (double) transition.current +
					 layer->scorer->past * (double) transition.past;
	double most = surge_pair_gain(rate);

	for (size_t i = 0; i < nrows; i++)
	{
		const SurgeSpot *spot = &rows[i].spot;
		const Target *end = group->starts[i + 1];
		double weight = (double) spot->weight;
		double gain = most * weight;
		SurgeHandle variants = 0;

		for (const Target *target = group->starts[i]; target < end; target++)
		{
			SurgeCell *cell = target->cell;

			/* Rounded up, so that it stays a bound however large a weight has come and gone. */
			double current = (cell->current + transition.current * weight) * (1 + 2 * DBL_EPSILON);
			double bound = cell->bound + gain < current ? cell->bound + gain : current;

			cell->record.count += transition.current + transition.past;
			cell->current = current;
			cell->bound = bound;
			variants |= cell->variants;
			if (most > 0 && cell->variants == 0)
				surge_ranking_raise(&layer->cells.ranking, target->number, bound);
		}
		if (variants != 0)
		{
			SurgeChange change = {{spot->x, spot->y, surge_sums_of_row(spot->weight, transition)},
								  rate * weight,
								  surge_pair_size(rate) * weight,
								  gain};

			for (const Target *target = group->starts[i]; target < end; target++)
				if (target->cell->variants != 0 &&
					surge_variants_change(layer, target->cell, target->number, &change,
										  target->turned * SURGE_TURN) != SURGE_OK)
					return false;
		}
	}
	return true;
}

/* A cell that comes twice is a gap the second time, and its count is then not 0. */
static bool
remove_unfed(SurgeLayer *layer, const Target *target, const Target *end)
{
	for (; target < end; target++)
		if (target->cell->record.count == 0)
		{
			if (target->cell->sites != 0 && surge_pending_apply(layer) != SURGE_OK)
				return false;
			surge_exact_clear_cell(layer->host, target->cell);
			surge_cell_map_vacate(&layer->cells, target->number);
		}
	return surge_cell_map_tidy(&layer->cells) == SURGE_OK;
}

/* An answer of one box outlasts events that miss it, unless they lift some bound above its score.
 */
static inline bool
answer_stands(const SurgeLayer *layer, const SurgeEntry *rows, size_t nrows)
{
	const SurgeWinnersState *winners = layer->view->winners.state;
	const SurgeWinner *winner = layer->view->winners.list;

	if (winners->settled != 1 || winner->blocked ||
		surge_ranking_highest(&layer->cells.ranking) > layer->state->floor)
		return false;
	for (size_t i = 0; i < nrows; i++)
		if (surge_box_holds(&layer->space, &winner->box, &rows[i].spot))
			return false;
	return true;
}

SurgeStatus
surge_exact_apply(SurgeLayer *layer, const SurgeEntry *rows, size_t nrows,
				  SurgeTransition transition)
{
	for (size_t done = 0; done < nrows; done += GROUP_ROWS)
	{
		size_t count = nrows - done < GROUP_ROWS ? nrows - done : GROUP_ROWS;
		Group group;

		if (!find_group(layer, &group, rows + done, count) ||
			!change_sites(layer, &group, rows + done, count, transition) ||
			!change_bounds(layer, &group, rows + done, count, transition) ||
			(transition.current + transition.past < 0 &&
			 !remove_unfed(layer, group.targets, group.starts[count])))
			return SURGE_NO_MEMORY;
	}
	if (!answer_stands(layer, rows, nrows))
		layer->view->winners.state->settled = 0;
	return SURGE_OK;
}
