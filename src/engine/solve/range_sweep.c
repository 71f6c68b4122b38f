/*
 * range_sweep.c
 *		Sweeps a range in integers, so that no rounding can make the order of the rows matter.
 *
 * A line crosses the axis with more distinct edges.  Along the other, the values of the boxes on
 * the line are the prefix sums of the changes at each edge, and a tree keeps the highest of these.
 * Its leaves are blocks of edges, and hold only a bound until that could win.  Most of the line is
 * far below the best box, so the tree stays small and most blocks are never added up again.
 */
#include <string.h>

#include "engine/solve/range_sweep.h"

/* With more edges than this, counting sorts faster than inserting. */
#define FEW_EDGES 40

/* So many edges are sorted within the cache. */
#define CACHED_EDGES 16384

#define BLOCK_EDGES 32

/* How many events ahead to fetch memory: in a large range each would miss the cache three times. */
#define AHEAD 24

#define DIGIT_BITS 8
#define DIGITS (1 << DIGIT_BITS)

typedef struct Edge
{
	int64_t position;
	union
	{
		size_t item;
		int64_t weight; /* in a flat range, which needs nothing else of the item */
	};
} Edge;

/* The edges along one axis, in order. */
typedef struct Axis
{
	Edge *edges;
	size_t count;
	size_t distinct;
} Axis;

typedef struct Node
{
	SurgeSum sum;
	SurgeSum peak; /* no prefix that is not empty has a higher sum */
} Node;

typedef struct Sweep
{
	SurgeJob *job;
	const SurgeCornerRange *range;
	const SurgeItem *items;
	const int64_t *origin;
	int moving; /* the axis that the line crosses */
	Axis events;

	/* The other axis has a slot for each distinct edge.  Slot 0 is the range's own side. */
	uint32_t *slot_of; /* by item; 0 for one with no edge there */
	int64_t *positions;
	SurgeSum *changes;
	size_t nslots;

	Node *tree; /* the root is tree[1] */
	size_t nleaves;

	/* The function being swept, and its value in slot 0. */
	int64_t gain;
	int64_t loss;
	SurgeSum base;
} Sweep;

static inline int64_t
position_of(const SurgeItem *item, int axis)
{
	return axis == 0 ? item->x : item->y;
}

static void
insert_edges(Edge *edges, size_t count)
{
	for (size_t next = 1; next < count; next++)
	{
		Edge edge = edges[next];
		Edge *hole = &edges[next];

		for (; hole > edges && hole[-1].position > edge.position; hole--)
			*hole = hole[-1];
		*hole = edge;
	}
}

static void
sort_by_digit(const Edge *from, Edge *to, size_t count, int shift)
{
	uint32_t starts[DIGITS] = {0};
	uint32_t total = 0;

	for (size_t i = 0; i < count; i++)
		starts[(from[i].position >> shift) % DIGITS]++;
	for (int digit = 0; digit < DIGITS; digit++)
	{
		total += starts[digit];
		starts[digit] = total - starts[digit];
	}
	for (size_t i = 0; i < count; i++)
		to[starts[(from[i].position >> shift) % DIGITS]++] = from[i];
}

static bool sort_edges(SurgeJob *job, Edge *edges, size_t count, Edge *spare);

/* Split by the highest digit, and sort each share by itself, so that only one pass leaves the
 * cache. */
static bool
sort_in_shares(SurgeJob *job, Edge *edges, size_t count, Edge *spare, int shift)
{
	size_t end;

	sort_by_digit(edges, spare, count, shift);
	for (size_t first = 0; first < count; first = end)
	{
		int64_t digits = spare[first].position >> shift;

		for (end = first; end < count && spare[end].position >> shift == digits; end++)
			edges[end] = spare[end];
		if (!sort_edges(job, edges + first, end - first, spare))
			return false;
	}
	return true;
}

/* A radix sort, on just the bits that differ. */
static bool
sort_edges(SurgeJob *job, Edge *edges, size_t count, Edge *spare)
{
	Edge *from = edges;
	uint64_t differing = 0;

	if (count <= FEW_EDGES)
	{
		insert_edges(edges, count);
		return true;
	}
	for (size_t i = 1; i < count; i++)
		differing |= (uint64_t) (edges[i].position ^ edges[0].position);
	if (count > CACHED_EDGES && differing >= DIGITS)
		return sort_in_shares(job, edges, count, spare,
							  64 - __builtin_clzll(differing) - DIGIT_BITS);
	while (differing != 0)
	{
		int shift = __builtin_ctzll(differing);
		Edge *to = from == edges ? spare : edges;

		if (!surge_job_tick(job, count))
			return false;
		sort_by_digit(from, to, count, shift);
		differing &= ~((uint64_t) (DIGITS - 1) << shift);
		from = to;
	}
	if (from != edges)
		memcpy(edges, from, count * sizeof(Edge));
	return true;
}

static bool
order_axis(const Sweep *sweep, int axis, Edge *edges, Edge *spare, Axis *result)
{
	const SurgeCornerRange *range = sweep->range;
	size_t count = 0;
	size_t distinct = 0;

	for (size_t i = 0; i < range->count; i++)
	{
		edges[count] = (Edge){
			surge_corner_range_edge(range, axis, position_of(&sweep->items[i], axis)), {.item = i}};
		count += edges[count].position < range->extent[axis];
	}
	if (!sort_edges(sweep->job, edges, count, spare))
		return false;
	for (size_t i = 0; i < count; i++)
		distinct += i == 0 || edges[i].position != edges[i - 1].position;
	*result = (Axis){edges, count, distinct};
	return true;
}

static void
number_slots(Sweep *sweep, const Axis *axis)
{
	uint32_t slot = 0;

	memset(sweep->slot_of, 0, sweep->range->count * sizeof(uint32_t));
	sweep->positions[0] = 0;
	for (size_t i = 0; i < axis->count; i++)
	{
		slot += axis->edges[i].position != sweep->positions[slot];
		sweep->positions[slot] = axis->edges[i].position;
		sweep->slot_of[axis->edges[i].item] = slot;
	}
	sweep->nslots = (size_t) slot + 1;
	for (sweep->nleaves = 1; sweep->nleaves * BLOCK_EDGES < sweep->nslots;)
		sweep->nleaves *= 2;
}

static bool
prepare(SurgeRefiner *refiner, Sweep *sweep)
{
	size_t room = sweep->range->count + 1;
	Edge *edges = surge_job_scratch(sweep->job, &refiner->edges, 3 * room * sizeof(Edge));
	Axis axes[2];

	if (edges == NULL || !order_axis(sweep, 0, edges, edges + 2 * room, &axes[0]) ||
		!order_axis(sweep, 1, edges + room, edges + 2 * room, &axes[1]))
		return false;
	sweep->moving = axes[1].distinct > axes[0].distinct;
	sweep->events = axes[sweep->moving];

	/* The sorts are done with their spare space, and the slots take the place of their edges. */
	sweep->positions = (int64_t *) (edges + 2 * room);
	sweep->slot_of = (uint32_t *) (sweep->positions + room);
	number_slots(sweep, &axes[!sweep->moving]);
	sweep->changes = (SurgeSum *) axes[!sweep->moving].edges;
	sweep->tree = surge_job_scratch(sweep->job, &refiner->tree, 2 * sweep->nleaves * sizeof(Node));
	return sweep->tree != NULL;
}

/* Whether boxes gain the item at its edge along this axis.  If not, the first box holds it. */
static inline bool
enters(const Sweep *sweep, size_t item, int axis)
{
	return position_of(&sweep->items[item], axis) >= sweep->range->box[axis];
}

/* Put an item on the line (sign 1) or take it off (-1), and return the change in its slot. */
static inline SurgeSum
apply(Sweep *sweep, size_t item, int64_t sign)
{
	int64_t past = -(int64_t) surge_item_is_past(&sweep->items[item]);
	int64_t factor = sign * ((sweep->gain & ~past) - (sweep->loss & past));
	int64_t weight = surge_item_weight(&sweep->items[item]);
	int64_t gained = enters(sweep, item, !sweep->moving);
	size_t slot = sweep->slot_of[item];
	SurgeSum change = (SurgeSum) (factor * (2 * gained - 1) * (slot > 0)) * weight;

	sweep->base += (SurgeSum) (factor * (1 - gained)) * weight;
	sweep->changes[slot] += change;
	return change;
}

/* A mask, as compilers would branch on a comparison this wide, and it cannot be predicted. */
static inline SurgeSum
positive_part(SurgeSum value)
{
	return value & ~(value >> 127);
}

static inline void
join(Node *tree, size_t parent)
{
	const Node *left = &tree[2 * parent];

	tree[parent] = (Node){left->sum + left[1].sum,
						  left->peak + positive_part(left->sum + left[1].peak - left->peak)};
}

static inline void
join_above(Node *tree, size_t node)
{
	while ((node /= 2) > 0)
		join(tree, node);
}

/* Make a leaf's peak exact, and return the first slot that reaches it. */
static size_t
add_up(const Sweep *sweep, size_t leaf)
{
	size_t first = leaf * BLOCK_EDGES;
	size_t end = first + BLOCK_EDGES < sweep->nslots ? first + BLOCK_EDGES : sweep->nslots;
	size_t top = first;
	Node node = {0, 0};

	for (size_t slot = first; slot < end; slot++)
	{
		node.sum += sweep->changes[slot];
		if (slot == first || node.sum > node.peak)
		{
			node.peak = node.sum;
			top = slot;
		}
	}
	sweep->tree[sweep->nleaves + leaf] = node;
	return top;
}

static void
keep_better(SurgeBestCorner *best, const SurgeBestCorner *box)
{
	bool earlier = box->corner[1] < best->corner[1] ||
				   (box->corner[1] == best->corner[1] && box->corner[0] < best->corner[0]);

	if (box->scaled_score > best->scaled_score ||
		(box->scaled_score == best->scaled_score && earlier))
		*best = *box;
}

static void
offer(const Sweep *sweep, int64_t position, size_t slot, SurgeBestCorner *best)
{
	SurgeBestCorner box = {sweep->base + sweep->tree[1].peak, {0, 0}};

	box.corner[sweep->moving] = sweep->origin[sweep->moving] + position;
	box.corner[!sweep->moving] = sweep->origin[!sweep->moving] + sweep->positions[slot];
	keep_better(best, &box);
}

/* While the line seems to hold a box as good as the best, look into the first block with its peak.
 */
static void
examine_line(const Sweep *sweep, int64_t position, SurgeBestCorner *best)
{
	Node *tree = sweep->tree;

	while (sweep->base + tree[1].peak >= best->scaled_score)
	{
		size_t node = 1;
		SurgeSum bound;
		size_t slot;

		while (node < sweep->nleaves)
			node = 2 * node + (tree[2 * node].peak != tree[node].peak);
		bound = tree[node].peak;
		slot = add_up(sweep, node - sweep->nleaves);
		if (tree[node].peak == bound)
		{
			offer(sweep, position, slot, best);
			return;
		}
		join_above(tree, node);
	}
}

static void
plant(Sweep *sweep)
{
	sweep->base =
		sweep->range->current_weight * sweep->gain - sweep->range->past_weight * sweep->loss;
	memset(sweep->changes, 0, sweep->nslots * sizeof(SurgeSum));
	for (size_t item = 0; item < sweep->range->count; item++)
		apply(sweep, item, !enters(sweep, item, sweep->moving));
	for (size_t leaf = 0; leaf < sweep->nleaves; leaf++)
		add_up(sweep, leaf);
	for (size_t parent = sweep->nleaves - 1; parent > 0; parent--)
		join(sweep->tree, parent);
}

static void
sweep_function(Sweep *sweep, int64_t gain, int64_t loss, SurgeBestCorner *best)
{
	const Edge *end = sweep->events.edges + sweep->events.count;

	sweep->gain = gain;
	sweep->loss = loss;
	plant(sweep);
	examine_line(sweep, 0, best);
	for (const Edge *edge = sweep->events.edges; edge < end && surge_job_tick(sweep->job, 8);
		 edge++)
	{
		size_t node = sweep->nleaves + sweep->slot_of[edge->item] / BLOCK_EDGES;
		SurgeSum change =
			apply(sweep, edge->item, 2 * enters(sweep, edge->item, sweep->moving) - 1);

		if (end - edge > AHEAD)
		{
			__builtin_prefetch(&sweep->items[edge[AHEAD].item]);
			__builtin_prefetch(&sweep->slot_of[edge[AHEAD].item]);
			__builtin_prefetch(&sweep->changes[sweep->slot_of[edge[AHEAD / 2].item]]);
		}
		if (change != 0)
		{
			sweep->tree[node].sum += change;
			sweep->tree[node].peak += positive_part(change);
			join_above(sweep->tree, node);
		}
		if (edge + 1 == end || edge[1].position != edge->position)
			examine_line(sweep, edge->position, best);
	}
}

/* Add an item's weight to sums of current and past weight, so many times. */
static inline void
weigh(SurgeSum sums[2], int64_t weight, int64_t times)
{
	int64_t past = weight >> 63;

	sums[0] += (weight & ~past) * times;
	sums[1] += (~weight & past) * times;
}

/* A flat range needs no tree.  An edge's position is doubled, and odd if boxes gain its item. */
static void
sweep_flat(SurgeRefiner *refiner, const SurgeCornerRange *range, const int64_t origin[2],
		   SurgeBestCorner *best)
{
	const SurgeScoring scoring = refiner->scoring;
	const SurgeItem *items = range->runs[0].items;
	size_t count = range->count;
	int axis = range->extent[0] == 1;
	Edge *edges = surge_job_scratch(refiner->job, &refiner->edges, 2 * count * sizeof(Edge));
	SurgeSum sums[2] = {range->current_weight, range->past_weight};
	SurgeBestCorner top = {-1, {origin[0], origin[1]}};
	int64_t position = 0;

	if (edges == NULL)
		return;
	for (size_t i = 0; i < count; i++)
	{
		int64_t place = position_of(&items[i], axis);
		bool gained = place >= range->box[axis];

		surge_fetch_ahead(&items[i]);
		edges[i] = (Edge){2 * surge_corner_range_edge(range, axis, place) + gained,
						  {.weight = items[i].weight}};
		weigh(sums, items[i].weight, !gained);
	}
	if (!sort_edges(refiner->job, edges, count, edges + count))
		return;
	for (size_t next = 0;; position = edges[next].position >> 1)
	{
		SurgeSum level;
		SurgeSum scaled_score;

		for (; next < count && edges[next].position >> 1 == position; next++)
			weigh(sums, edges[next].weight, 2 * (edges[next].position & 1) - 1);
		level = scoring.level * sums[0];
		scaled_score =
			level + positive_part(scoring.rise * sums[0] - scoring.fall * sums[1] - level);
		if (scaled_score > top.scaled_score)
		{
			top.scaled_score = scaled_score;
			top.corner[axis] = origin[axis] + position;
		}
		if (next == count)
			break;
	}
	keep_better(best, &top);
}

void
surge_corner_range_sweep(SurgeRefiner *refiner, const SurgeCornerRange *range,
						 const int64_t origin[2], const double bounds[2], SurgeBestCorner *best)
{
	const SurgeScoring *scoring = &refiner->scoring;
	Sweep sweep = {
		.job = refiner->job, .range = range, .items = range->runs[0].items, .origin = origin};
	bool any_past = range->past_weight > 0;

	if (surge_corner_range_is_flat(range))
	{
		sweep_flat(refiner, range, origin, best);
		return;
	}
	if (!prepare(refiner, &sweep))
		return;
	if (bounds[0] > 0)
		sweep_function(&sweep, scoring->rise, scoring->fall, best);

	/* Only past weight can bring the rising function below the level one. */
	for (size_t i = 0; i < range->count && !any_past; i++)
		any_past = surge_item_is_past(&sweep.items[i]);
	if (any_past && scoring->fall > 0 && bounds[1] > surge_best_corner_floor(best))
		sweep_function(&sweep, scoring->level, 0, best);
}
