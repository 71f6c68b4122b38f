/*
 * sweep.c
 *		A line moves north across a set, and a tree over its vertical edges keeps each sum's peak.
 *
 * Wherever the peaks could beat the best, a walk down the tree finds the gaps that do.
 *
 * Nothing is ever subtracted.  Each value in the tree is a sum over just the rectangles that cover
 * some corner, so a huge weight in one place cannot swallow a tiny one in another.
 */
#include "engine/search/sweep.h"

#include <string.h>

#define INSERTION_RUN 8

typedef struct Edge
{
	int64_t at;
	size_t item; /* a rectangle for a vertical edge, a leaf for a horizontal one */
} Edge;

/* A leaf stands for one vertical edge and the gap east of it; a parent for its children's. */
typedef struct Node
{
	SurgePair westward; /* rectangles that end here, and so cover every gap further west */
	SurgePair eastward; /* rectangles that start here */
	SurgePair best;		/* of the gaps here, counting only the rectangles here */
} Node;

typedef struct Sweep
{
	SurgeWork *work;
	const SurgeRectSet *set;
	SurgeBest *best;
	int64_t south;	 /* where the line is */
	Edge *verticals; /* one for each leaf; the first is the set's own west side */
	size_t nverticals;
	Edge *horizontals;
	size_t nhorizontals;
	Node *tree; /* the root is tree[1] */
	size_t nleaves;
} Sweep;

static void
sort_run(Edge *edges, size_t count)
{
	for (size_t i = 1; i < count; i++)
	{
		Edge edge = edges[i];
		size_t j = i;

		for (; j > 0 && edges[j - 1].at > edge.at; j--)
			edges[j] = edges[j - 1];
		edges[j] = edge;
	}
}

static void
merge_runs(const Edge *left, const Edge *middle, const Edge *end, Edge *out)
{
	const Edge *right = middle;

	while (left < middle && right < end)
	{
		bool from_right = right->at < left->at;

		*out++ = *(from_right ? right : left);
		right += from_right;
		left += !from_right;
	}
	while (left < middle)
		*out++ = *left++;
	while (right < end)
		*out++ = *right++;
}

static inline size_t
at_most(size_t value, size_t limit)
{
	return value < limit ? value : limit;
}

/* A stable merge sort.  False if it was interrupted. */
static bool
sort_edges(SurgeWork *work, Edge *edges, size_t count, Edge *spare)
{
	Edge *from = edges;

	for (size_t i = 0; i < count; i += INSERTION_RUN)
		sort_run(edges + i, at_most(INSERTION_RUN, count - i));
	for (size_t run = INSERTION_RUN; run < count; run *= 2)
	{
		Edge *to = from == edges ? spare : edges;

		for (size_t i = 0; i < count; i += 2 * run)
			merge_runs(from + i, from + at_most(i + run, count), from + at_most(i + 2 * run, count),
					   to + i);
		from = to;
		if (surge_work_interrupted(work, count))
			return false;
	}
	if (from != edges)
		memcpy(edges, from, count * sizeof(Edge));
	return true;
}

/* Put both kinds of edge in order.  The tree's space is free until it is built. */
static bool
order_edges(Sweep *sweep)
{
	const SurgeRectSet *set = sweep->set;
	const SurgeCorners *corners = &set->corners;

	sweep->verticals[0] = (Edge){corners->x.low, 0};
	for (size_t i = 0; i < set->nrects; i++)
		sweep->verticals[i + 1] = (Edge){surge_span_edge(&corners->x, set->rects.x[i]), i};
	if (!sort_edges(sweep->work, sweep->verticals + 1, set->nrects, (Edge *) sweep->tree))
		return false;

	for (size_t leaf = 1; leaf < sweep->nverticals; leaf++)
	{
		int64_t at = surge_span_edge(&corners->y, set->rects.y[sweep->verticals[leaf].item]);

		sweep->horizontals[sweep->nhorizontals] = (Edge){at, leaf};
		sweep->nhorizontals += at > corners->y.low;
	}
	return sort_edges(sweep->work, sweep->horizontals, sweep->nhorizontals, (Edge *) sweep->tree);
}

/* A leaf as it is where the line is.  Edges in one place have no gap between them. */
static inline Node
make_leaf(const Sweep *sweep, size_t leaf)
{
	const SurgeCorners *corners = &sweep->set->corners;
	const Edge *edge = &sweep->verticals[leaf];
	bool gap = leaf + 1 == sweep->nverticals || edge[1].at > edge->at;
	Node node = {.best = surge_pair_both(gap ? 0 : SURGE_NOWHERE)};

	if (leaf > 0)
	{
		const SurgeRects *rects = &sweep->set->rects;
		const SurgePair value = surge_set_value(sweep->set, edge->item);
		int on_line =
			(uint64_t) (rects->y[edge->item] - sweep->south) < (uint64_t) corners->y.length;
		int ends = surge_span_ends(&corners->x, rects->x[edge->item]);

		node.westward = value * (double) (on_line & ends);
		node.eastward = value * (double) (on_line & !ends);
		node.best += node.eastward;
	}
	return node;
}

static inline void
join(Node *tree, size_t parent)
{
	const Node *west = &tree[2 * parent];
	const Node *east = west + 1;

	tree[parent] = (Node){west->westward + east->westward, west->eastward + east->eastward,
						  surge_pair_max(west->best + east->westward, east->best + west->eastward)};
}

static void
build_tree(Sweep *sweep)
{
	Node *leaves = sweep->tree + sweep->nleaves;

	for (size_t leaf = 0; leaf < sweep->nverticals; leaf++)
		leaves[leaf] = make_leaf(sweep, leaf);
	for (size_t leaf = sweep->nverticals; leaf < sweep->nleaves; leaf++)
		leaves[leaf] = (Node){.best = surge_pair_both(SURGE_NOWHERE)};
	for (size_t parent = sweep->nleaves - 1; parent > 0; parent--)
		join(sweep->tree, parent);
}

/*
 * Look at the gaps under a node, to each of which the rectangles elsewhere add "outside".  If the
 * score is the larger sum, this goes straight to the best.  It recurses to the depth of the tree.
 */
static void
search_gaps(const Sweep *sweep, size_t node, SurgePair outside)
{
	SurgeBest *best = sweep->best;
	const Node *west;
	SurgePair sums = outside + sweep->tree[node].best;
	SurgePair sides[2];
	size_t first;
	double score;

	sweep->work->steps++;
	if (node >= sweep->nleaves)
	{
		score = surge_scorer_ceiling(best->scorer, sums);
		if (score > best->to_beat)
			score = surge_scorer_score(best->scorer, sums);
		if (score > best->to_beat)
			surge_best_take(
				best, score,
				(SurgeCorner){sweep->verticals[node - sweep->nleaves].at, sweep->south});
		best->seen = surge_higher(best->seen, score);
		return;
	}
	if (surge_scorer_ceiling(best->scorer, sums) <= best->seen)
		return;
	west = &sweep->tree[2 * node];
	sides[0] = outside + west[1].westward;
	sides[1] = outside + west[0].eastward;
	first = surge_scorer_ceiling(best->scorer, sides[1] + west[1].best) >
			surge_scorer_ceiling(best->scorer, sides[0] + west[0].best);
	search_gaps(sweep, 2 * node + first, sides[first]);
	search_gaps(sweep, 2 * node + !first, sides[!first]);
}

static inline void
search_line(const Sweep *sweep, SurgePair *peak)
{
	SurgePair sums = sweep->set->base + sweep->tree[1].best;

	*peak = surge_pair_max(*peak, sums);
	if (surge_pair_higher(sums) > sweep->best->seen)
		search_gaps(sweep, 1, sweep->set->base);
}

/* Move the line past every horizontal edge.  False if it was interrupted. */
static bool
move_line(Sweep *sweep, SurgePair *peak)
{
	bool gained = false;

	*peak = surge_pair_both(SURGE_NOWHERE);
	build_tree(sweep);
	search_line(sweep, peak);
	for (size_t i = 0; i < sweep->nhorizontals; i++)
	{
		const Edge *edge = &sweep->horizontals[i];
		size_t node = sweep->nleaves + edge->item;
		Node *leaf = &sweep->tree[node];
		SurgePair before = leaf->westward + leaf->eastward;

		sweep->south = edge->at;
		*leaf = make_leaf(sweep, edge->item);
		gained |= surge_pair_higher(leaf->westward + leaf->eastward - before) > 0;
		while ((node /= 2) > 0)
			join(sweep->tree, node);
		if (surge_work_interrupted(sweep->work, 16))
			return false;
		if (gained && (i + 1 == sweep->nhorizontals || edge[1].at > edge->at))
		{
			search_line(sweep, peak);
			gained = false;
		}
	}
	return true;
}

SurgeStatus
surge_sweep(SurgeWork *work, SurgeBuffer *buffer, const SurgeRectSet *set, SurgeBest *best,
			SurgePair *peak)
{
	Sweep sweep = {.work = work,
				   .set = set,
				   .best = best,
				   .south = set->corners.y.low,
				   .nverticals = set->nrects + 1,
				   .nleaves = 1};

	while (sweep.nleaves < sweep.nverticals)
		sweep.nleaves *= 2;
	if (!surge_buffer_reserve(&work->host, buffer,
							  2 * (sweep.nleaves * sizeof(Node) + sweep.nverticals * sizeof(Edge))))
		return SURGE_NO_MEMORY;
	sweep.tree = buffer->data;
	sweep.verticals = (Edge *) (sweep.tree + 2 * sweep.nleaves);
	sweep.horizontals = sweep.verticals + sweep.nverticals;

	return order_edges(&sweep) && move_line(&sweep, peak) ? SURGE_OK : SURGE_INTERRUPTED;
}
