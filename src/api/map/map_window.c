/*
 * map_window.c
 *		Parting rows by window, and working out the current window from regions alone.
 *
 * A region's current rows are the current_count newest in its box, so the window reaches back to
 * the oldest of those and stops short of the next.  Each region narrows the choice, and the
 * roundest length that is left is most often the one that was asked for.  Where it is not, the
 * rows in the boxes are still told apart rightly, and the legend names the length that was used.
 */
#include "postgres.h"

#include <math.h>

#include "datatype/timestamp.h"
#include "miscadmin.h"

#include "api/map/map.h"

/* Each costs a pass over the rows, and more would seldom narrow the choice. */
#define MAX_WITNESSES 16

typedef struct Aged
{
	int64 age;
	double weight;
} Aged;

/* above < window <= most */
typedef struct Bounds
{
	int64 above;
	int64 most;
} Bounds;

#define ST_SORT sort_by_age
#define ST_ELEMENT_TYPE Aged
#define ST_COMPARE(a, b) (((a)->age > (b)->age) - ((a)->age < (b)->age))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

SurgeMapLayer
surge_map_take(SurgeRows *rows, int64 start, int64 end)
{
	SurgeMapLayer layer = {.rows = rows->rows};

	CHECK_FOR_INTERRUPTS();
	for (size_t i = 0; i < rows->count; i++)
	{
		SurgeRow row = rows->rows[i];

		if (row.ts > start && row.ts <= end)
		{
			rows->rows[i] = rows->rows[layer.count];
			rows->rows[layer.count++] = row;
		}
	}
	if (layer.count > 0)
		rows->rows += layer.count;
	rows->count -= layer.count;
	return layer;
}

static bool
box_holds(const SurgeRankedRegion *ranked, const SurgeRow *row)
{
	const SurgeRegion *box = &ranked->region;
	double x = row->x;

	if (row->y < box->south || row->y >= box->north)
		return false;
	if (ranked->srid == SURGE_EARTH_SRID)
	{
		x = x >= 180 ? x - 360 : x;
		x = x < box->west ? x + 360 : x;
	}
	return x >= box->west && x < box->east;
}

/* Whether a higher rank of the same answer has taken the row. */
static bool
taken(const SurgeRankedRegion *regions, int nregions, const SurgeRankedRegion *region,
	  const SurgeRow *row)
{
	for (int i = 0; i < nregions; i++)
	{
		if (regions[i].as_of == region->as_of && regions[i].rank < region->rank &&
			box_holds(&regions[i], row))
			return true;
	}
	return false;
}

/* The rows that a region could have counted, newest first. */
static size_t
gather(const SurgeRows *rows, const SurgeRankedRegion *regions, int nregions,
	   const SurgeRankedRegion *region, Aged *aged)
{
	size_t count = 0;

	CHECK_FOR_INTERRUPTS();
	for (size_t i = 0; i < rows->count; i++)
	{
		const SurgeRow *row = &rows->rows[i];

		if (box_holds(region, row) && row->ts <= region->as_of &&
			row->ts > region->as_of - SURGE_MAX_WINDOW && !taken(regions, nregions, region, row))
			aged[count++] = (Aged){region->as_of - row->ts, row->weight};
	}
	sort_by_age(aged, count);
	return count;
}

/* A region whose figures these rows do not give, or that gainsays the others, is ignored. */
static void
narrow(Bounds *bounds, const SurgeRegion *region, const Aged *aged, size_t count)
{
	size_t ncurrent = (size_t) region->current_count;
	double weight = 0;
	Bounds narrowed = *bounds;

	if (region->current_count < 1 || region->current_count > (int64) count)
		return;
	for (size_t i = 0; i < ncurrent; i++)
		weight += aged[i].weight;

	/* The search rounds each weight to nine decimals, and this sum rounds as it goes. */
	if (fabs(weight - region->current_weight) > 1e-8 * (weight + (double) ncurrent))
		return;

	narrowed.above = Max(narrowed.above, aged[ncurrent - 1].age);
	if (ncurrent < count)
		narrowed.most = Min(narrowed.most, aged[ncurrent].age);
	if (narrowed.above < narrowed.most)
		*bounds = narrowed;
}

static int64
roundest(Bounds bounds)
{
	static const int64 units[] = {7 * USECS_PER_DAY,	 USECS_PER_DAY,
								  6 * USECS_PER_HOUR,	 USECS_PER_HOUR,
								  15 * USECS_PER_MINUTE, 5 * USECS_PER_MINUTE,
								  USECS_PER_MINUTE,		 5 * USECS_PER_SEC,
								  USECS_PER_SEC,		 1000};

	/* Where older rows set no near limit, do not claim much more than the rows show. */
	int64 most = Min(bounds.most, Max(2 * bounds.above, USECS_PER_SEC));

	for (size_t i = 0; i < lengthof(units); i++)
	{
		int64 length = (bounds.above / units[i] + 1) * units[i];

		if (length <= most)
			return length;
	}
	return most;
}

int64
surge_map_infer_window(const SurgeRows *rows, const SurgeRankedRegion *regions, int nregions)
{
	int witnesses = Min(nregions, MAX_WITNESSES);
	Aged *aged = palloc(rows->count * sizeof(Aged));
	Bounds bounds = {.above = -1, .most = SURGE_MAX_WINDOW};

	for (int i = 0; i < witnesses; i++)
		narrow(&bounds, &regions[i].region, aged,
			   gather(rows, regions, witnesses, &regions[i], aged));
	pfree(aged);
	return bounds.above < 0 ? 0 : roundest(bounds);
}
