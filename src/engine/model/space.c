/*
 * space.c
 *		A box's size on the lattice, and its place in an answer.
 */
#include "engine/model/space.h"

#include <float.h>
#include <stdlib.h>

#include "engine/model/score.h"

/* WGS 84 */
#define EQUATOR_RADIUS 6378137.0
#define FLATTENING (1 / 298.257223563)
#define ECCENTRICITY_SQUARED (FLATTENING * (2 - FLATTENING))

/* A degree of latitude grows from 110,574 m at the equator to 111,412 m at 60 degrees. */
#define METRES_PER_DEGREE_NORTH 111000.0

#define RADIANS_PER_DEGREE (3.14159265358979323846 / 180)

/* A box on its way to the middle of its members. */
typedef struct Centring
{
	const SurgeSpace *space;
	const SurgeMember *near;
	size_t nnear;
	SurgeBox start;
	SurgeTotals totals;

	/* The members' extent, ends included.  Like every west here, not wrapped: near start.west. */
	int64_t west;
	int64_t east;
	int64_t south;
	int64_t north;
} Centring;

void
surge_space_init(SurgeSpace *space, const SurgeSize *size)
{
	bool metres = size->unit == SURGE_METRES;

	space->size = *size;
	space->earth = size->unit != SURGE_PLANE;
	space->height =
		surge_lattice_round(metres ? size->height / METRES_PER_DEGREE_NORTH : size->height);
	space->width = metres ? 0 : surge_lattice_round(size->width);
}

int64_t
surge_space_width(const SurgeSpace *space, int64_t band)
{
	int64_t from_pole;
	double cosine;
	double radius;

	if (space->width != 0)
		return space->width;

	/*
	 * The middles of a band's boxes lie within half a height of the band's north edge.  Stopping
	 * short of the pole keeps each band within three times the width of the next.
	 */
	from_pole = SURGE_HALF_CIRCLE / 2 - llabs((band + 1) * space->height);
	from_pole = surge_larger(from_pole, space->height / 2);
	cosine = sin((double) from_pole / SURGE_STEPS * RADIANS_PER_DEGREE);
	radius = EQUATOR_RADIUS * cosine / sqrt(1 - ECCENTRICITY_SQUARED * (1 - cosine * cosine));
	return surge_lattice_round(fmin(space->size.width / (radius * RADIANS_PER_DEGREE), 360));
}

SurgeRow
surge_space_unsnap(const SurgeSpot *spot, int64_t ts)
{
	SurgeRow row = {ts, surge_lattice_value(spot->x), surge_lattice_value(spot->y),
					surge_lattice_amount(spot->weight)};

	/* Usable rows snap to the origin too, and must stay usable on Earth. */
	if (spot->x == 0 && spot->y == 0)
		row.x = DBL_MIN;
	return row;
}

void
surge_space_report(const SurgeSpace *space, const SurgeSpec *spec, const SurgeBox *box,
				   const SurgeTotals *totals, SurgeRegion *region)
{
	int64_t west = space->earth ? surge_lattice_wrap(box->west) : box->west;
	int64_t east = west + box->width;

	region->west = surge_lattice_value(west);
	region->south = surge_lattice_value(box->south);
	region->north = surge_lattice_value(box->south + box->height);

	/* Round as "x + 360 < east" does, so that a row on that edge is not below it. */
	if (space->earth && east > SURGE_HALF_CIRCLE)
		region->east = surge_lattice_value(east - SURGE_CIRCLE) + 360;
	else
		region->east = surge_lattice_value(east);

	region->current_weight = surge_lattice_amount(totals->current_weight);
	region->past_weight = surge_lattice_amount(totals->past_weight);
	region->current_count = totals->current_count;
	region->past_count = totals->past_count;
	region->score = surge_score(spec, region->current_weight, region->past_weight);
}

/* Add up the starting box's members, and find their extent. */
static void
measure(Centring *centring)
{
	const SurgeBox box = centring->start;

	centring->west = centring->south = INT64_MAX;
	centring->east = centring->north = INT64_MIN;
	for (size_t i = 0; i < centring->nnear; i++)
	{
		const SurgeMember *member = &centring->near[i];
		int64_t x;

		if (!surge_box_holds(centring->space, &box, &member->spot))
			continue;
		x = box.west + surge_space_east_of(centring->space, box.west, member->spot.x);
		centring->west = surge_smaller(centring->west, x);
		centring->east = surge_larger(centring->east, x);
		centring->south = surge_smaller(centring->south, member->spot.y);
		centring->north = surge_larger(centring->north, member->spot.y);
		surge_totals_add(&centring->totals, member->spot.weight, member->past);
	}
}

/* Where a side of this length starts when it is centred on first..last. */
static int64_t
centred(int64_t first, int64_t last, int64_t length)
{
	return first - (length - (last - first)) / 2;
}

static SurgeBox
wrapped(const SurgeSpace *space, SurgeBox box)
{
	if (space->earth)
		box.west = surge_lattice_wrap(box.west);
	return box;
}

/* Whether a box, whose south suits the members, holds them all and no others. */
static bool
holds_the_same(const Centring *centring, SurgeBox box)
{
	const SurgeBox *start = &centring->start;
	int64_t count = 0;

	if (box.west > centring->west || box.west + box.width <= centring->east)
		return false;

	/* Near a pole the next band's boxes are much wider, and may reach rows that were not given. */
	if (box.west < start->west - start->width ||
		box.west + box.width > start->west + 2 * start->width)
		return false;

	box = wrapped(centring->space, box);
	for (size_t i = 0; i < centring->nnear; i++)
		count += surge_box_holds(centring->space, &box, &centring->near[i].spot);
	return count == centring->totals.current_count + centring->totals.past_count;
}

/* Move east or west toward the middle, stopping short of the first row in the way. */
static void
slide_across(const Centring *centring, SurgeBox *box)
{
	const SurgeSpace *space = centring->space;
	int64_t west = wrapped(space, *box).west;
	int64_t move = centred(centring->west, centring->east, box->width) - box->west;

	for (size_t i = 0; i < centring->nnear && move != 0; i++)
	{
		const SurgeSpot *spot = &centring->near[i].spot;
		int64_t offset = surge_space_east_of(space, west, spot->x);

		if ((uint64_t) (spot->y - box->south) >= (uint64_t) space->height)
			continue;
		if (offset < 0)
			move = surge_larger(move, offset + 1);
		else if (offset >= box->width)
		{
			move = surge_smaller(move, offset - box->width);
			if (space->earth)
				move = surge_larger(move, offset - SURGE_CIRCLE + 1);
		}
	}
	box->west += move;
}

/* Put the box at another south.  If its width changes there, one of its sides stays in place. */
static bool
change_band(const Centring *centring, SurgeBox *box, int64_t south)
{
	const SurgeSpace *space = centring->space;
	SurgeBox moved = {box->west, south,
					  surge_space_width(space, surge_floor_div(south, space->height)),
					  space->height};

	if (moved.width != box->width && !holds_the_same(centring, moved))
	{
		moved.west += box->width - moved.width;
		if (!holds_the_same(centring, moved))
			return false;
	}
	*box = moved;
	return true;
}

/* Move north or south toward the middle, stopping short of the first row in the way. */
static void
slide_along(const Centring *centring, SurgeBox *box)
{
	const SurgeSpace *space = centring->space;
	int64_t west = wrapped(space, *box).west;
	int64_t move = centred(centring->south, centring->north, space->height) - box->south;
	int64_t band_south = surge_floor_div(box->south, space->height) * space->height;

	for (size_t i = 0; i < centring->nnear && move != 0; i++)
	{
		const SurgeSpot *spot = &centring->near[i].spot;
		int64_t offset = spot->y - box->south;

		if ((uint64_t) surge_space_east_of(space, west, spot->x) >= (uint64_t) box->width)
			continue;
		if (offset < 0)
			move = surge_larger(move, offset + 1);
		else if (offset >= space->height)
			move = surge_smaller(move, offset - space->height);
	}
	if (!change_band(centring, box, box->south + move))
		box->south = move < 0 ? band_south : band_south + space->height - 1;
}

static SurgeBox
centre(Centring *centring)
{
	const SurgeSpace *space = centring->space;
	SurgeBox box;

	measure(centring);
	if (centring->totals.current_count + centring->totals.past_count == 0)
		return centring->start;

	box.height = space->height;
	box.south = centred(centring->south, centring->north, space->height);
	box.width = surge_space_width(space, surge_floor_div(box.south, space->height));
	box.west = centred(centring->west, centring->east, box.width);
	if (holds_the_same(centring, box))
		return box;

	/* Moving along one axis can clear the way along the other. */
	box = centring->start;
	slide_across(centring, &box);
	slide_along(centring, &box);
	slide_across(centring, &box);
	return box;
}

SurgeBox
surge_space_centre(const SurgeSpace *space, SurgeBox box, const SurgeMember *near, size_t nnear)
{
	Centring centring = {
		.space = space, .near = near, .nnear = nnear, .start = wrapped(space, box)};

	return wrapped(space, centre(&centring));
}
