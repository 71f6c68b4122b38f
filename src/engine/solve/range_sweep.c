/*
 * range_sweep.c
 *		Sweeps a range in integers, so that no rounding can make the order of the rows matter.
 *
 * A line crosses the axis with more distinct edges.  Along the other, the values of the boxes on
 * the line are the prefix sums of the changes at each edge, and a tree keeps the highest of these.
 * Its leaves are blocks of edges, and hold only a bound until that could win.  Most of the line is
 * far below the best box, so the tree stays small and most blocks are never added up again.
 *
 * Burst is the higher of two sums, which are swept in turn.  Surprise is no sum, so two trees are
 * kept at once: the most excess and the least past weight bound each stretch of the line, and every
 * box that they cannot rule out is scored.
 */
#include "engine/solve/range_sweep.h"

#include "engine/solve/edges.h"

#define BLOCK_EDGES 32

/* How many events ahead to fetch memory: in a large range each would miss the cache three times. */
#define AHEAD 24

/* The edges along one axis, in order. */
typedef struct Axis
{
	SurgeEdge *edges;
	size_t count;
	size_t distinct;
} Axis;

typedef struct Node
{
	SurgeSum sum;
	SurgeSum peak; /* no prefix that is not empty has a higher sum */
} Node;

/* The values of gain * c - loss * p along the line. */
typedef struct Profile
{
	int64_t gain;
	int64_t loss;
	SurgeSum base;	   /* in slot 0 */
	SurgeSum *changes; /* by slot */
	Node *tree;		   /* the root is tree[1] */
} Profile;

typedef struct Sweep
{
	SurgeJob *job;
	const SurgeScaler *scaler;
	const SurgeCornerRange *range;
	const SurgeItem *items;
	const int64_t *origin;
	int moving; /* the axis that the line crosses */
	Axis events;

	/* The other axis has a slot for each distinct edge.  Slot 0 is the range's own side. */
	uint32_t *slot_of; /* by item; 0 for one with no edge there */
	int64_t *positions;
	size_t nslots;
	size_t nleaves;

	Profile profiles[2]; /* the second is only for surprise: minus the past weight */
	int64_t position;	 /* of the line */
	SurgeBestCorner *best;
} Sweep;

static inline int64_t
position_of(const SurgeItem *item, int axis)
{
	return axis == 0 ? item->x : item->y;
}

static bool
order_axis(const Sweep *sweep, int axis, SurgeEdge *edges, SurgeEdge *spare, Axis *result)
{
	const SurgeCornerRange *range = sweep->range;
	size_t count = 0;
	size_t distinct = 0;

	for (size_t i = 0; i < range->count; i++)
	{
		edges[count] = (SurgeEdge){
			surge_corner_range_edge(range, axis, position_of(&sweep->items[i], axis)), {.item = i}};
		count += (edges[count].position < range->extent[axis]) &
				 (surge_item_weight(&sweep->items[i]) > 0);
	}
	if (!surge_edges_sort(sweep->job, edges, count, spare))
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
	SurgeEdge *edges = surge_job_scratch(sweep->job, &refiner->edges, 3 * room * sizeof(SurgeEdge));
	Axis axes[2];
	Node *nodes;
	size_t nnodes;

	if (edges == NULL || !order_axis(sweep, 0, edges, edges + 2 * room, &axes[0]) ||
		!order_axis(sweep, 1, edges + room, edges + 2 * room, &axes[1]))
		return false;
	sweep->moving = axes[1].distinct > axes[0].distinct;
	sweep->events = axes[sweep->moving];

	/* The sorts are done with their spare space, and the slots take the place of their edges. */
	sweep->positions = (int64_t *) (edges + 2 * room);
	sweep->slot_of = (uint32_t *) (sweep->positions + room);
	number_slots(sweep, &axes[!sweep->moving]);
	sweep->profiles[0].changes = (SurgeSum *) axes[!sweep->moving].edges;

	nnodes = 2 * sweep->nleaves;
	nodes = surge_job_scratch(sweep->job, &refiner->tree,
							  2 * nnodes * sizeof(Node) + sweep->nslots * sizeof(SurgeSum));
	if (nodes == NULL)
		return false;
	sweep->profiles[0].tree = nodes;
	sweep->profiles[1].tree = nodes + nnodes;
	sweep->profiles[1].changes = (SurgeSum *) (nodes + 2 * nnodes);
	return true;
}

/* Whether boxes gain the item at its edge along this axis.  If not, the first box holds it. */
static inline bool
enters(const Sweep *sweep, size_t item, int axis)
{
	return position_of(&sweep->items[item], axis) >= sweep->range->box[axis];
}

/* Put an item on the line (sign 1) or take it off (-1), and return the change in its slot. */
static inline SurgeSum
apply(const Sweep *sweep, Profile *profile, size_t item, int64_t sign)
{
	int64_t past = -(int64_t) surge_item_is_past(&sweep->items[item]);
	int64_t factor = sign * ((profile->gain & ~past) - (profile->loss & past));
	int64_t weight = surge_item_weight(&sweep->items[item]);
	int64_t gained = enters(sweep, item, !sweep->moving);
	size_t slot = sweep->slot_of[item];
	SurgeSum change = (SurgeSum) (factor * (2 * gained - 1) * (slot > 0)) * weight;

	profile->base += (SurgeSum) (factor * (1 - gained)) * weight;
	profile->changes[slot] += change;
	return change;
}

static inline void
join(Node *tree, size_t parent)
{
	const Node *left = &tree[2 * parent];

	tree[parent] = (Node){left->sum + left[1].sum,
						  left->peak + surge_positive_part(left->sum + left[1].peak - left->peak)};
}

static inline void
join_above(Node *tree, size_t node)
{
	while ((node /= 2) > 0)
		join(tree, node);
}

/* Make a leaf's peak exact, and return the first slot that reaches it. */
static size_t
add_up(const Sweep *sweep, const Profile *profile, size_t leaf)
{
	size_t first = leaf * BLOCK_EDGES;
	size_t end = first + BLOCK_EDGES < sweep->nslots ? first + BLOCK_EDGES : sweep->nslots;
	size_t top = first;
	Node node = {0, 0};

	for (size_t slot = first; slot < end; slot++)
	{
		node.sum += profile->changes[slot];
		if (slot == first || node.sum > node.peak)
		{
			node.peak = node.sum;
			top = slot;
		}
	}
	profile->tree[sweep->nleaves + leaf] = node;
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
offer(const Sweep *sweep, size_t slot, SurgeSum scaled_score)
{
	SurgeBestCorner box = {scaled_score, {0, 0}};

	box.corner[sweep->moving] = sweep->origin[sweep->moving] + sweep->position;
	box.corner[!sweep->moving] = sweep->origin[!sweep->moving] + sweep->positions[slot];
	keep_better(sweep->best, &box);
}

/* While the line seems to hold a box as good as the best, look into the first block that does. */
static void
examine_peak(const Sweep *sweep)
{
	const Profile *profile = &sweep->profiles[0];
	Node *tree = profile->tree;

	while (profile->base + tree[1].peak >= sweep->best->scaled_score)
	{
		size_t node = 1;
		SurgeSum bound;
		size_t slot;

		while (node < sweep->nleaves)
			node = 2 * node + (tree[2 * node].peak != tree[node].peak);
		bound = tree[node].peak;
		slot = add_up(sweep, profile, node - sweep->nleaves);
		if (tree[node].peak == bound)
		{
			offer(sweep, slot, profile->base + tree[1].peak);
			return;
		}
		join_above(tree, node);
	}
}

/* Whether a box under a node could be as surprising as the best, given the sums before the node. */
static inline bool
may_surprise(const Sweep *sweep, size_t node, SurgeSum excess, SurgeSum past)
{
	const SurgeScaler *scaler = sweep->scaler;
	double best = surge_scaler_below(scaler, sweep->best->scaled_score);
	double bound;

	excess += sweep->profiles[0].tree[node].peak;
	past = surge_positive_part(past - sweep->profiles[1].tree[node].peak);
	if (excess <= 0)
		return false;

	/* In halves, since a cast from 128 bits is a slow call. */
	bound = (double) (int64_t) (excess >> 63) * 0x1p63 + (double) ((int64_t) excess & INT64_MAX);
	bound = surge_scaler_bound(scaler, bound / (double) scaler->linear.rise, surge_sum_value(past),
							   best);
	return bound > 0 && bound >= best;
}

/* A slot with no change ties with the one before it, and loses. */
static void
score_block(const Sweep *sweep, size_t leaf, SurgeSum excess, SurgeSum past)
{
	const SurgeScaler *scaler = sweep->scaler;
	const SurgeSum *excesses = sweep->profiles[0].changes;
	const SurgeSum *pasts = sweep->profiles[1].changes;
	int shift = __builtin_ctzll((uint64_t) scaler->linear.rise);

	for (size_t slot = leaf * BLOCK_EDGES; slot < (leaf + 1) * BLOCK_EDGES && slot < sweep->nslots;
		 slot++)
	{
		SurgeSum scaled_score;

		excess += excesses[slot];
		past -= pasts[slot];
		if (excess <= 0 || (slot > 0 && excesses[slot] == 0 && pasts[slot] == 0))
			continue;
		scaled_score =
			surge_scaler_score(scaler, (excess + scaler->linear.fall * past) >> shift, past,
							   surge_scaler_below(scaler, sweep->best->scaled_score));
		if (scaled_score >= sweep->best->scaled_score)
			offer(sweep, slot, scaled_score);
	}
}

/* Score the boxes under a node that may be as surprising as the best, and tighten its peaks. */
static void
examine_node(const Sweep *sweep, size_t node, SurgeSum excess, SurgeSum past)
{
	const Profile *profiles = sweep->profiles;

	if (!may_surprise(sweep, node, excess, past))
		return;
	if (node < sweep->nleaves)
	{
		examine_node(sweep, 2 * node, excess, past);
		examine_node(sweep, 2 * node + 1, excess + profiles[0].tree[2 * node].sum,
					 past - profiles[1].tree[2 * node].sum);
		join(profiles[0].tree, node);
		join(profiles[1].tree, node);
		return;
	}
	add_up(sweep, &profiles[0], node - sweep->nleaves);
	add_up(sweep, &profiles[1], node - sweep->nleaves);
	if (surge_job_tick(sweep->job, BLOCK_EDGES) && may_surprise(sweep, node, excess, past))
		score_block(sweep, node - sweep->nleaves, excess, past);
}

static void
plant(const Sweep *sweep, Profile *profile, int64_t gain, int64_t loss)
{
	profile->gain = gain;
	profile->loss = loss;
	profile->base = sweep->range->current_weight * gain - sweep->range->past_weight * loss;
	memset(profile->changes, 0, sweep->nslots * sizeof(SurgeSum));
	for (size_t item = 0; item < sweep->range->count; item++)
		apply(sweep, profile, item, !enters(sweep, item, sweep->moving));
	for (size_t leaf = 0; leaf < sweep->nleaves; leaf++)
		add_up(sweep, profile, leaf);
	for (size_t parent = sweep->nleaves - 1; parent > 0; parent--)
		join(profile->tree, parent);
}

static inline void
cross(const Sweep *sweep, Profile *profile, size_t item)
{
	size_t node = sweep->nleaves + sweep->slot_of[item] / BLOCK_EDGES;
	SurgeSum change = apply(sweep, profile, item, 2 * enters(sweep, item, sweep->moving) - 1);

	if (change != 0)
	{
		profile->tree[node].sum += change;
		profile->tree[node].peak += surge_positive_part(change);
		join_above(profile->tree, node);
	}
}

static SURGE_INLINE void
examine_line(const Sweep *sweep, SurgeScoreKind kind)
{
	if (kind == SURGE_SCORE_BURST)
		examine_peak(sweep);
	else
		examine_node(sweep, 1, sweep->profiles[0].base, -sweep->profiles[1].base);
}

static SURGE_INLINE void
move_line(Sweep *sweep, SurgeScoreKind kind)
{
	const SurgeEdge *end = sweep->events.edges + sweep->events.count;

	sweep->position = 0;
	examine_line(sweep, kind);
	for (const SurgeEdge *edge = sweep->events.edges; edge < end && surge_job_tick(sweep->job, 8);
		 edge++)
	{
		if (end - edge > AHEAD)
		{
			__builtin_prefetch(&sweep->items[edge[AHEAD].item]);
			__builtin_prefetch(&sweep->slot_of[edge[AHEAD].item]);
			__builtin_prefetch(&sweep->profiles[0].changes[sweep->slot_of[edge[AHEAD / 2].item]]);
		}
		cross(sweep, &sweep->profiles[0], edge->item);
		if (kind == SURGE_SCORE_SURPRISE && surge_item_is_past(&sweep->items[edge->item]))
			cross(sweep, &sweep->profiles[1], edge->item);
		if (edge + 1 == end || edge[1].position != edge->position)
		{
			sweep->position = edge->position;
			examine_line(sweep, kind);
		}
	}
}

static void
sweep_sum(Sweep *sweep, int64_t gain, int64_t loss)
{
	plant(sweep, &sweep->profiles[0], gain, loss);
	move_line(sweep, SURGE_SCORE_BURST);
}

static void
sweep_surprise(Sweep *sweep)
{
	plant(sweep, &sweep->profiles[0], sweep->scaler->linear.rise, sweep->scaler->linear.fall);
	plant(sweep, &sweep->profiles[1], 0, 1);
	move_line(sweep, SURGE_SCORE_SURPRISE);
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
	const SurgeScaler scaler = refiner->scaler;
	double level = surge_scaler_below(&scaler, best->scaled_score);
	const SurgeItem *items = range->runs[0].items;
	size_t count = range->count;
	int axis = range->extent[0] == 1;
	SurgeEdge *edges =
		surge_job_scratch(refiner->job, &refiner->edges, 2 * count * sizeof(SurgeEdge));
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
		edges[i] = (SurgeEdge){2 * surge_corner_range_edge(range, axis, place) + gained,
							   {.weight = items[i].weight}};
		weigh(sums, items[i].weight, !gained);
	}
	if (!surge_edges_sort(refiner->job, edges, count, edges + count))
		return;
	for (size_t next = 0;; position = edges[next].position >> 1)
	{
		SurgeSum scaled_score;

		for (; next < count && edges[next].position >> 1 == position; next++)
			weigh(sums, edges[next].weight, 2 * (edges[next].position & 1) - 1);
		scaled_score = surge_scaler_score(&scaler, sums[0], sums[1], level);
		if (scaled_score > top.scaled_score)
		{
			top.scaled_score = scaled_score;
			level = surge_higher(level, surge_scaler_below(&scaler, scaled_score));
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
	const SurgeScoring *scoring = &refiner->scaler.linear;
	Sweep sweep = {.job = refiner->job,
				   .scaler = &refiner->scaler,
				   .range = range,
				   .items = range->runs[0].items,
				   .origin = origin,
				   .best = best};
	bool any_past = range->past_weight > 0;

	if (surge_corner_range_is_flat(range))
	{
		sweep_flat(refiner, range, origin, best);
		return;
	}
	if (!prepare(refiner, &sweep))
		return;
	if (refiner->scaler.kind == SURGE_SCORE_SURPRISE)
	{
		sweep_surprise(&sweep);
		return;
	}
	if (bounds[0] > 0)
		sweep_sum(&sweep, scoring->rise, scoring->fall);

	/* Only past weight can bring the rising function below the level one. */
	for (size_t i = 0; i < range->count && !any_past; i++)
		any_past = surge_item_is_past(&sweep.items[i]);
	if (any_past && scoring->fall > 0 &&
		bounds[1] > surge_scaler_below(&refiner->scaler, best->scaled_score))
		sweep_sum(&sweep, scoring->level, 0);
}
