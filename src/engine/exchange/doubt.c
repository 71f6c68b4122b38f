/*
 * doubt.c
 *		Finding the sums that stand between an answer and its proof.
 *
 * A box that cuts through no sum's extent scores the same from the sums as from the rows, and the
 * solver has judged all such boxes.  So the answer is exact once no region cuts a sum, and no box
 * that does could score as much as the region of its rank.  At most, such a box has the current
 * weight of the sums that it touches, and only the past weight of those that it covers.
 *
 * Such boxes, the rivals, are looked for by bounding each part of a mesh over a range of corners,
 * and halving the range while its parts are larger than the sums that they may cut.  The rank is a
 * third axis of a range, since a sum counts only until a region has taken it.
 */
#include "engine/exchange/doubt.h"

#include <string.h>

#include "engine/exchange/rivals.h"

/* Ranks are told apart once a range is shorter than so many boxes. */
#define RANK_BOXES 2

/* When looking less closely, no part need be smaller than a box divided by this. */
#define FINE_PARTS 256

/* A spread sum, a group or a pile, as the search needs it.  They are numbered in that order. */
typedef struct Lump
{
	SurgeExtent extent;
	double current;
	double past;
	uint32_t number;
	int16_t rank; /* the last at which it counts */
	uint8_t open; /* the axes along which it has a length, and is not doubted yet */
} Lump;

typedef struct Inquiry
{
	SurgeJob *job;
	const SurgeKnown *known;
	SurgeSpace space;
	SurgeBuffer buffer;
	Lump *lumps;
	size_t nlumps;
	double *bars; /* for each rank, the score to reach */
	SurgeRivals rivals;
	uint8_t *doubted;
	bool any;	   /* is doubted */
	bool generous; /* another round is certain, so look less closely and doubt more */
} Inquiry;

typedef struct Range
{
	SurgeExtent corners;
	int first_rank;
	int last_rank;
	double bar; /* the lowest of those ranks' */

	/* The weights that all its boxes hold, and the lumps from 0 on that only some may. */
	double current;
	double past;
	size_t nlumps;
} Range;

/* What at least one box of a range holds, and what all do. */
typedef struct Cover
{
	SurgeExtent some;
	SurgeExtent all;
} Cover;

/* With no branch.  On Earth a box also holds what lies a whole circle to the west of it. */
static inline bool
touches(const SurgeExtent *box, const SurgeExtent *extent, int64_t circle)
{
	return (extent->last[1] >= box->first[1]) & (extent->first[1] <= box->last[1]) &
		   (((extent->last[0] >= box->first[0]) & (extent->first[0] <= box->last[0])) |
			((circle != 0) & (extent->first[0] + circle <= box->last[0])));
}

/* The axes along which an extent reaches out of a box, as in surge_doubt(). */
static inline int
overhang(const SurgeExtent *box, const SurgeExtent *extent, int64_t circle)
{
	bool within_x = (extent->first[0] >= box->first[0] && extent->last[0] <= box->last[0]) ||
					(circle != 0 && extent->last[0] + circle <= box->last[0]);
	bool within_y = extent->first[1] >= box->first[1] && extent->last[1] <= box->last[1];

	return (within_x ? 0 : 1) | (within_y ? 0 : 2);
}

static inline int64_t
circle_of(const Inquiry *inquiry)
{
	return inquiry->space.earth ? SURGE_CIRCLE : 0;
}

static void
doubt(Inquiry *inquiry, Lump *lump, int axes)
{
	axes &= lump->open;
	if (axes == 0)
		return;
	lump->open &= ~axes;
	inquiry->doubted[lump->number] |= axes;
	inquiry->any = true;
}

/* A region's east edge beyond the antimeridian is not quite a lattice line, so round on Earth. */
static SurgeExtent
extent_of(const Inquiry *inquiry, const SurgeRegion *region)
{
	int64_t east = inquiry->space.earth ? llround(region->east * SURGE_STEPS)
										: surge_lattice_floor(region->east);

	return (SurgeExtent){{surge_lattice_floor(region->west), surge_lattice_floor(region->south)},
						 {east - 1, surge_lattice_floor(region->north) - 1}};
}

static inline SurgeCellSum
sum_of(const SurgeKnown *known, size_t number)
{
	const SurgePile *pile;
	SurgeCellSum sum = {0};

	if (number < known->sums.count)
		return *(const SurgeCellSum *) surge_index_record(&known->sums, (uint32_t) number);
	number -= known->sums.count;
	if (number < known->groups.count)
		return *(const SurgeCellSum *) surge_index_record(&known->groups, (uint32_t) number);
	pile = (const SurgePile *) known->piles.data + (number - known->groups.count);
	sum.extent = (SurgeExtent){{pile->spot.x, pile->spot.y}, {pile->spot.x, pile->spot.y}};
	*(pile->past ? &sum.totals.past_weight : &sum.totals.current_weight) = pile->spot.weight;
	*(pile->past ? &sum.totals.past_count : &sum.totals.current_count) = pile->count;
	return sum;
}

static void
add_lump(Inquiry *inquiry, size_t number, int k)
{
	SurgeCellSum sum = sum_of(inquiry->known, number);
	int open = (surge_extent_length(&sum.extent, 0) > 0) | (surge_extent_length(&sum.extent, 1) > 0)
															   << 1;

	inquiry->lumps =
		surge_job_reserve(inquiry->job, &inquiry->buffer, (inquiry->nlumps + 1) * sizeof(Lump));
	if (inquiry->lumps != NULL)
		inquiry->lumps[inquiry->nlumps++] =
			(Lump){sum.extent,
				   surge_lattice_amount(sum.totals.current_weight),
				   surge_lattice_amount(sum.totals.past_weight),
				   (uint32_t) number,
				   (int16_t) k,
				   (uint8_t) (number < inquiry->known->sums.count ? open : 0)};
}

/* A group counts as one lump unless a region cuts it.  "cut" has a false for each group. */
static void
list_lumps(Inquiry *inquiry, int k, const SurgeRegion *regions, int found, bool *cut)
{
	const SurgeKnown *known = inquiry->known;
	const SurgePile *piles = known->piles.data;
	int64_t circle = circle_of(inquiry);
	size_t number = 0;

	for (int rank = 0; rank < found && surge_job_tick(inquiry->job, known->groups.count); rank++)
	{
		SurgeExtent box = extent_of(inquiry, &regions[rank]);

		for (uint32_t i = 0; i < known->groups.count; i++)
		{
			const SurgeCellSum *group = surge_index_record(&known->groups, i);

			cut[i] |= !surge_group_is_empty(group) && touches(&box, &group->extent, circle) &&
					  overhang(&box, &group->extent, circle) != 0;
		}
	}
	for (; number < known->sums.count; number++)
		add_lump(inquiry, number, k);
	for (uint32_t i = 0; i < known->groups.count; i++, number++)
		if (!cut[i] && !surge_group_is_empty(surge_index_record(&known->groups, i)))
			add_lump(inquiry, number, k);
	for (size_t i = 0; i < known->npiles; i++, number++)
		if (cut[piles[i].group])
			add_lump(inquiry, number, k);
}

/* The share of an extent that lies in a box, along one axis. */
static double
share_along(const SurgeExtent *box, const SurgeExtent *extent, int axis, int64_t shift)
{
	int64_t common = surge_smaller(box->last[axis], extent->last[axis] + shift) -
					 surge_larger(box->first[axis], extent->first[axis] + shift) + 1;

	return (double) surge_larger(common, 0) / (double) (surge_extent_length(extent, axis) + 1);
}

/* A box that would be centred but for a sum in its way may have no row in its way. */
static void
doubt_blockers(Inquiry *inquiry, SurgeExtent box, const SurgeExtent *held, int rank)
{
	int64_t circle = circle_of(inquiry);

	for (int axis = 0; axis < 2; axis++)
	{
		int64_t move = surge_extent_middle(held, axis) - surge_extent_middle(&box, axis);

		if (axis == 0 && circle != 0)
			move = surge_lattice_wrap(box.first[0] + move) - box.first[0];
		box.first[axis] += move;
		box.last[axis] += move;
	}
	for (Lump *lump = inquiry->lumps; lump < inquiry->lumps + inquiry->nlumps; lump++)
		if (lump->rank > rank && touches(&box, &lump->extent, circle))
			doubt(inquiry, lump, overhang(&box, &lump->extent, circle));
}

/*
 * Give a region its lumps and its counts, and doubt those that it cuts.  Returns the score that it
 * would have if their rows were spread evenly, which is a better guess than the solver's.
 */
static double
take_region(Inquiry *inquiry, SurgeRegion *region, int rank)
{
	SurgeExtent box = extent_of(inquiry, region);
	SurgeExtent held = SURGE_NO_EXTENT;
	int64_t circle = circle_of(inquiry);
	double current = 0;
	double past = 0;

	region->current_count = region->past_count = 0;
	for (Lump *lump = inquiry->lumps; lump < inquiry->lumps + inquiry->nlumps; lump++)
	{
		const SurgeExtent *extent = &lump->extent;
		SurgeTotals totals;
		SurgeExtent middle;
		double share;
		int64_t shift;

		if (lump->rank < rank || !touches(&box, extent, circle))
			continue;
		doubt(inquiry, lump, overhang(&box, extent, circle));
		share =
			share_along(&box, extent, 0, 0) + (circle ? share_along(&box, extent, 0, circle) : 0);
		share *= share_along(&box, extent, 1, 0);
		current += share * lump->current;
		past += share * lump->past;

		for (int axis = 0; axis < 2; axis++)
			middle.first[axis] = middle.last[axis] = surge_extent_middle(extent, axis);
		if (!touches(&box, &middle, circle))
			continue;
		lump->rank = (int16_t) rank;
		totals = sum_of(inquiry->known, lump->number).totals;
		region->current_count += totals.current_count;
		region->past_count += totals.past_count;
		shift = middle.first[0] < box.first[0] ? circle : 0;
		surge_extent_include(&held, &(SurgeExtent){{extent->first[0] + shift, extent->first[1]},
												   {extent->last[0] + shift, extent->last[1]}});
	}
	if (!inquiry->any && held.first[0] <= held.last[0])
		doubt_blockers(inquiry, box, &held, rank);
	return fmin(region->score, surge_score(inquiry->job->spec, current, past));
}

/* In metres, boxes widen from band -1 toward either pole. */
static Cover
cover_of(const SurgeSpace *space, const SurgeExtent *corners)
{
	int64_t south = surge_floor_div(corners->first[1], space->height);
	int64_t north = surge_floor_div(corners->last[1], space->height);
	int64_t narrowest = surge_space_width(space, surge_larger(south, surge_smaller(north, -1)));
	int64_t widest = south == north ? narrowest
									: surge_larger(surge_space_width(space, south),
												   surge_space_width(space, north));

	return (Cover){{{corners->first[0], corners->first[1]},
					{corners->last[0] + widest - 1, corners->last[1] + space->height - 1}},
				   {{corners->last[0], corners->last[1]},
					{corners->first[0] + narrowest - 1, corners->first[1] + space->height - 1}}};
}

/* Keep in the range only the lumps that tell its boxes apart.  False if it is settled already. */
static bool
narrow(Inquiry *inquiry, Range *range, const Cover *cover)
{
	int64_t circle = circle_of(inquiry);
	double perhaps = 0;
	size_t kept = 0;
	int open = 0;

	for (size_t i = 0; i < range->nlumps; i++)
	{
		Lump lump = inquiry->lumps[i];

		if (lump.rank < range->first_rank || !touches(&cover->some, &lump.extent, circle))
			continue;
		if (lump.rank >= range->last_rank && overhang(&cover->all, &lump.extent, circle) == 0)
		{
			range->current += lump.current;
			range->past += lump.past;
			continue;
		}
		perhaps += lump.current;
		open |= lump.open;
		inquiry->lumps[i] = inquiry->lumps[kept];
		inquiry->lumps[kept++] = lump;
	}
	range->nlumps = kept;
	return open != 0 &&
		   surge_is_rival(inquiry->job->spec, (range->current + perhaps) * (1 + SURGE_ROUNDING),
						  range->past, range->bar);
}

static Range
with_ranks(const Inquiry *inquiry, Range range, int first, int last)
{
	range.first_rank = first;
	range.last_rank = last;
	range.bar = inquiry->bars[first];
	for (int rank = first + 1; rank <= last; rank++)
		range.bar = fmin(range.bar, inquiry->bars[rank]);
	return range;
}

/* Crop a range to its rivals.  False if it has none. */
static bool
find_rivals(Inquiry *inquiry, Range *range, const Cover *cover)
{
	SurgeRivals *rivals = &inquiry->rivals;

	surge_rivals_begin(rivals, &range->corners, cover->some.last, cover->all.last, range->nlumps);
	for (const Lump *lump = inquiry->lumps; lump < inquiry->lumps + range->nlumps; lump++)
		surge_rivals_add(rivals, &lump->extent, lump->current,
						 lump->rank >= range->last_rank ? lump->past : 0);
	return surge_rivals_find(rivals, inquiry->job->spec, range->current, range->past, range->bar,
							 &range->corners);
}

/* Doubt the lumps that rivals may cut.  False if some need a closer look. */
static bool
judge_lumps(Inquiry *inquiry, const Range *range, bool one_rank)
{
	const SurgeRivals *rivals = &inquiry->rivals;
	bool judged = true;
	bool fine = (rivals->most[0] >> rivals->bits[0]) >= FINE_PARTS &&
				(rivals->most[1] >> rivals->bits[1]) >= FINE_PARTS;

	for (Lump *lump = inquiry->lumps; lump < inquiry->lumps + range->nlumps; lump++)
	{
		int axes = lump->open != 0 ? surge_rivals_cut(rivals, &lump->extent) : 0;

		for (int axis = 0; axis < 2 && one_rank; axis++)
			if (surge_extent_length(&lump->extent, axis) >= (INT64_C(1) << rivals->bits[axis]) - 1)
				doubt(inquiry, lump, axes & 1 << axis);
		if (one_rank && inquiry->generous && fine)
			doubt(inquiry, lump, axes);
		judged &= (axes & lump->open) == 0;
	}
	return judged;
}

static void
examine(Inquiry *inquiry, Range range)
{
	Cover cover = cover_of(&inquiry->space, &range.corners);
	int first_taken = range.last_rank;
	double boxes[2];
	int axis;
	Range half;

	if (inquiry->any != inquiry->generous || !surge_job_tick(inquiry->job, 16 + 8 * range.nlumps) ||
		!narrow(inquiry, &range, &cover))
		return;
	for (size_t i = 0; i < range.nlumps; i++)
		first_taken = (int) surge_smaller(first_taken, inquiry->lumps[i].rank);
	if (!find_rivals(inquiry, &range, &cover) ||
		judge_lumps(inquiry, &range, first_taken == range.last_rank))
		return;

	for (axis = 0; axis < 2; axis++)
		boxes[axis] = (double) surge_extent_length(&range.corners, axis) /
					  (double) (inquiry->rivals.most[axis] + 1);
	axis = boxes[1] > boxes[0];
	half = range;
	if (first_taken < range.last_rank && boxes[axis] < RANK_BOXES)
	{
		half = with_ranks(inquiry, range, range.first_rank, first_taken);
		range = with_ranks(inquiry, range, first_taken + 1, range.last_rank);
	}
	else if (boxes[axis] > 0)
	{
		half.corners.last[axis] = surge_extent_middle(&range.corners, axis);
		range.corners.first[axis] = half.corners.last[axis] + 1;
	}
	examine(inquiry, half);
	examine(inquiry, range);
}

static void
examine_all(Inquiry *inquiry, int nranks)
{
	const SurgeSpec *spec = inquiry->job->spec;
	SurgeSize sizes[SURGE_MAX_SIZES];
	int nsizes = surge_size_list(&spec->size, &spec->largest, sizes);

	for (int i = 0; i < nsizes; i++)
	{
		SurgeSpace *space = &inquiry->space;
		Range range = {.corners = SURGE_NO_EXTENT, .nlumps = inquiry->nlumps};
		SurgeExtent *corners = &range.corners;

		surge_space_init(space, &sizes[i]);
		for (const Lump *lump = inquiry->lumps; lump < inquiry->lumps + inquiry->nlumps; lump++)
			surge_extent_include(corners, &lump->extent);
		corners->first[0] =
			space->earth ? -SURGE_HALF_CIRCLE : corners->first[0] - space->width + 1;
		corners->last[0] = space->earth ? SURGE_HALF_CIRCLE - 1 : corners->last[0];
		corners->first[1] -= space->height - 1;
		examine(inquiry, with_ranks(inquiry, range, 0, nranks - 1));
	}
}

static void
inquire(Inquiry *inquiry, int k, SurgeRegion *regions, int found, double slack)
{
	int nranks = found < k ? found + 1 : k;

	/* After the last region, no box may score at all. */
	inquiry->bars[nranks - 1] = 0;
	for (int rank = 0; rank < found && surge_job_tick(inquiry->job, inquiry->nlumps); rank++)
		inquiry->bars[rank] = take_region(inquiry, &regions[rank], rank);
	if (inquiry->known->sums.count == 0 || inquiry->job->status != SURGE_OK)
		return;
	if (!inquiry->any)
		examine_all(inquiry, nranks);
	if (!inquiry->any)
		return;
	inquiry->generous = true;
	for (int rank = 0; rank < nranks; rank++)
		inquiry->bars[rank] *= 1 - slack;
	examine_all(inquiry, nranks);
}

bool
surge_doubt(SurgeJob *job, const SurgeKnown *known, int k, SurgeRegion *regions, int found,
			double slack, uint8_t *doubted)
{
	SurgeBuffer cut = {0};
	SurgeBuffer bars = {0};
	SurgeBuffer parts = {0};
	Inquiry inquiry = {.job = job, .known = known, .doubted = doubted};

	(void) surge_job_scratch(job, &cut, known->groups.count);
	(void) surge_job_scratch(job, &inquiry.buffer,
							 ((size_t) known->sums.count + known->groups.count) * sizeof(Lump));
	inquiry.bars = surge_job_scratch(job, &bars, (size_t) k * sizeof(double));
	inquiry.rivals.parts = surge_job_scratch(job, &parts, SURGE_RIVALS_BYTES);
	surge_space_init(&inquiry.space, &job->spec->size);
	inquiry.rivals.earth = inquiry.space.earth;
	memset(doubted, 0, known->sums.count);
	if (job->status == SURGE_OK)
		list_lumps(&inquiry, k, regions, found, memset(cut.data, 0, known->groups.count));
	if (job->status == SURGE_OK)
		inquire(&inquiry, k, regions, found, slack);
	surge_job_release(job, &cut);
	surge_job_release(job, &inquiry.buffer);
	surge_job_release(job, &bars);
	surge_job_release(job, &parts);
	return inquiry.any;
}
