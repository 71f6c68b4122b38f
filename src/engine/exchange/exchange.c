/*
 * exchange.c
 *		The coordinator's rounds: solve from the sums, and split those that are in doubt.
 *
 * Shards send only the sums of cells that were just split, with a digest of all their rows.  If the
 * digests show that rows have come or gone, sums of two rounds cannot be put together, and from
 * then on every round brings them all.
 */
#include "engine/exchange/exchange.h"

#include "engine/exchange/doubt.h"
#include "engine/solve/solve.h"

/* The first cells are from half a box to a box on each side. */
#define ROOT_BITS (-1)

/* A split cuts a sum's extent in about 2 to these powers: along both axes, or along one alone. */
#define SQUARE_BITS 3
#define STRIP_BITS 4

/* A sum of no more rows than this is split into its points. */
#define FEW_ROWS 128

/* So that the rounds end soon, they split more than they must: by this share, and then more. */
#define FIRST_SLACK 0.005
#define STEADY_ROUNDS 4

/* So that they end at all under any writes, this one asks for every point. */
#define LAST_ROUND 16

/* With more digits than a float8 has, a weight is given to the solver in parts. */
#define MAX_EXACT_WEIGHT (1000000 * SURGE_STEPS)

typedef struct StandIns
{
	SurgeJob *job;
	SurgeBuffer rows;
	size_t count;
} StandIns;

/* The power of two that exceeds a length, with "more" added. */
static uint8_t
bits_of(int64_t length, int more)
{
	int bits = length == 0 ? 0 : 64 - __builtin_clzll((uint64_t) length);

	return (uint8_t) surge_smaller(surge_larger(bits + more, 0), SURGE_MAX_GRAIN);
}

/* For the grid methods, shards move rows to the corners of the grids' cells, so points are sums. */
static SurgeGrain
root_grain(const SurgeSpec *spec)
{
	SurgeSpace space;

	if (spec->method != SURGE_EXACT)
		return (SurgeGrain){{0, 0}};
	surge_space_init(&space, &spec->size);
	return (SurgeGrain){
		{bits_of(surge_space_width(&space, 0), ROOT_BITS), bits_of(space.height, ROOT_BITS)}};
}

void
surge_exchange_begin(SurgeExchange *exchange, const SurgeHost *host, const SurgeSpec *spec,
					 int64_t at, int k, size_t few, SurgeRegion *regions)
{
	*exchange = (SurgeExchange){.request = {*spec, at, few, surge_tree_make(root_grain(spec))},
								.job = {.work.host = *host, .spec = &exchange->request.spec},
								.k = k,
								.regions = regions,
								.sums = surge_cell_sums_make()};
}

static void
take_sum(void *argument, SurgeCellSum *sum)
{
	SurgeExchange *exchange = argument;
	SurgeLeaf leaf = surge_tree_leaf(&exchange->request.tree, sum->extent.first);
	SurgeGrain grain = surge_extent_is_point(&sum->extent) ? (SurgeGrain){{0, 0}} : leaf.grain;
	SurgeKey last = surge_cell_key(sum->extent.last, grain);

	sum->cell = surge_cell_key(sum->extent.first, grain);
	exchange->misfit |= !leaf.wanted || last.x != sum->cell.x || last.y != sum->cell.y;
	exchange->traffic.sums++;
	if (surge_job_tick(&exchange->job, 32))
		surge_cell_sums_add(&exchange->job, &exchange->sums, sum);
}

bool
surge_exchange_take(SurgeExchange *exchange, const uint8_t *bytes, size_t size)
{
	uint64_t digest;
	bool read = surge_reply_read(bytes, size, exchange->request.spec.size.unit, &digest, take_sum,
								 exchange);

	exchange->digest += digest;
	return read && !exchange->misfit;
}

static void
stand_in(StandIns *stand_ins, int64_t x, int64_t y, SurgeSum weight, int64_t ts)
{
	const int64_t most = (int64_t) SURGE_MAX_WEIGHT * SURGE_STEPS;

	do
	{
		SurgeRow *rows = surge_job_reserve(stand_ins->job, &stand_ins->rows,
										   (stand_ins->count + 1) * sizeof(SurgeRow));
		SurgeSpot spot = {x, y, (int64_t) weight};

		if (rows == NULL)
			return;
		if (weight > MAX_EXACT_WEIGHT)
			spot.weight = SURGE_STEPS * ((weight < most ? (int64_t) weight : most) / SURGE_STEPS);
		rows[stand_ins->count++] = surge_space_unsnap(&spot, ts);
		weight -= spot.weight;
	} while (weight > 0);
}

/* Each sum weighs at its middle.  Its corners weigh nothing, but have boxes centred rightly. */
static void
solve_from_sums(SurgeExchange *exchange)
{
	SurgeJob *job = &exchange->job;
	SurgeSpec spec = exchange->request.spec;
	StandIns stand_ins = {.job = job};

	for (uint32_t number = 0; number < exchange->sums.count && surge_job_tick(job, 32); number++)
	{
		const SurgeCellSum *sum = surge_index_record(&exchange->sums, number);
		const SurgeExtent *extent = &sum->extent;
		int64_t x = surge_extent_middle(extent, 0);
		int64_t y = surge_extent_middle(extent, 1);

		if (sum->totals.current_count > 0)
			stand_in(&stand_ins, x, y, sum->totals.current_weight, 0);
		if (sum->totals.past_count > 0)
			stand_in(&stand_ins, x, y, sum->totals.past_weight, -spec.past_offset);
		if (surge_extent_is_point(extent))
			continue;
		stand_in(&stand_ins, extent->first[0], extent->first[1], 0, 0);
		stand_in(&stand_ins, extent->last[0], extent->last[1], 0, 0);
	}

	/* The shards have seen to the area, and a middle may lie outside it. */
	spec.area.bounded = false;
	if (job->status == SURGE_OK)
		job->status = surge_solve(&job->work.host, &spec, stand_ins.rows.data, stand_ins.count, 0,
								  exchange->k, exchange->regions, &exchange->found);
	surge_job_release(job, &stand_ins.rows);
}

static void
split(SurgeExchange *exchange, const SurgeCellSum *sum, int axes)
{
	SurgeGrain parts = {{0, 0}};

	if (sum->totals.current_count + sum->totals.past_count > FEW_ROWS)
	{
		parts = surge_tree_leaf(&exchange->request.tree, sum->extent.first).grain;
		for (int axis = 0; axis < 2; axis++)
			if (axes & 1 << axis)
				parts.bits[axis] = bits_of(surge_extent_length(&sum->extent, axis),
										   axes == 3 ? -SQUARE_BITS : -STRIP_BITS);
	}
	surge_tree_split(&exchange->job, &exchange->request.tree, sum->cell, parts);
}

/* False if the answer stands. */
static bool
split_doubted(SurgeExchange *exchange)
{
	const SurgeIndex *sums = &exchange->sums;
	int late = (int) surge_larger(exchange->traffic.rounds - STEADY_ROUNDS, 0);
	SurgeBuffer buffer = {NULL, 0};
	uint8_t *doubted = surge_job_scratch(&exchange->job, &buffer, sums->count);
	bool any =
		doubted != NULL && surge_doubt(&exchange->job, sums, exchange->k, exchange->regions,
									   exchange->found, fmin(ldexp(FIRST_SLACK, late), 1), doubted);

	exchange->request.tree.settled = exchange->request.tree.splits.count;
	for (uint32_t number = 0; any && number < sums->count; number++)
		if (doubted[number])
			split(exchange, surge_index_record(sums, number), doubted[number]);
	surge_job_release(&exchange->job, &buffer);
	return any;
}

/* Keep only the sums that the next replies will not bring. */
static void
drop_wanted(SurgeExchange *exchange)
{
	SurgeIndex old = exchange->sums;

	exchange->sums = surge_cell_sums_make();
	for (uint32_t number = 0; number < old.count && surge_job_tick(&exchange->job, 32); number++)
	{
		const SurgeCellSum *sum = surge_index_record(&old, number);

		if (!surge_tree_leaf(&exchange->request.tree, sum->extent.first).wanted)
			surge_cell_sums_add(&exchange->job, &exchange->sums, sum);
	}
	surge_index_release(&exchange->job, &old);
}

bool
surge_exchange_ask(SurgeExchange *exchange)
{
	SurgeCellTree *tree = &exchange->request.tree;

	if (!tree->whole && exchange->digest != exchange->known_digest)
		exchange->changing = true;
	else if (exchange->traffic.rounds > 0)
	{
		solve_from_sums(exchange);
		if (!split_doubted(exchange))
			return false;
	}
	tree->whole = exchange->changing || exchange->traffic.rounds == 0;
	if (++exchange->traffic.rounds == LAST_ROUND)
	{
		surge_index_release(&exchange->job, &tree->splits);
		*tree = surge_tree_make((SurgeGrain){{0, 0}});
	}
	drop_wanted(exchange);
	exchange->known_digest = exchange->digest;
	exchange->digest = 0;
	surge_request_write(&exchange->job, &exchange->request, &exchange->message);
	return exchange->job.status == SURGE_OK;
}

void
surge_exchange_weights(const SurgeExchange *exchange, double *current, double *past)
{
	SurgeTotals all = {0};

	for (uint32_t number = 0; number < exchange->sums.count; number++)
	{
		const SurgeCellSum *sum = surge_index_record(&exchange->sums, number);

		all.current_weight += sum->totals.current_weight;
		all.past_weight += sum->totals.past_weight;
	}
	*current = surge_lattice_amount(all.current_weight);
	*past = surge_lattice_amount(all.past_weight);
}

SurgeStatus
surge_exchange_end(SurgeExchange *exchange, int *found)
{
	surge_index_release(&exchange->job, &exchange->request.tree.splits);
	surge_index_release(&exchange->job, &exchange->sums);
	surge_job_release(&exchange->job, &exchange->message.buffer);
	*found = exchange->job.status == SURGE_OK ? exchange->found : 0;
	return exchange->job.status;
}
