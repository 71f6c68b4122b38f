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

/* The first cells are from a quarter to half of a box on each side. */
#define ROOT_BITS (-2)

/* A split cuts a sum's extent in about 2 to these powers: along both axes, or along one alone. */
#define SQUARE_BITS 3
#define STRIP_BITS 4

/* A sum is split into its points if it has so few rows, or coarse coordinates allow so few. */
#define FEW_ROWS 128
#define FEW_POINTS 1024

/*
 * So many doubted sums mean a plateau, where most of their parts would be doubted in turn.  A
 * spread sum costs the coordinator far more than a point, so unless they have more rows than this
 * on average, they are all split into their points.
 */
#define PLATEAU_SUMS 2048
#define PLATEAU_ROWS 1024

/* So that the rounds end soon, they split more than they must: by this share, and then more. */
#define FIRST_SLACK 0.02
#define STEADY_ROUNDS 4

/* So that they end at all under any writes, this one asks for every point. */
#define LAST_ROUND 16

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
								.known = surge_known_make(),
								.stride = SURGE_STEPS};
}

static void
take_sum(void *argument, SurgeCellSum *sum)
{
	SurgeExchange *exchange = argument;

	exchange->traffic.sums++;
	if (surge_job_tick(&exchange->job, 32))
		exchange->misfit |=
			!surge_known_add(&exchange->job, &exchange->known, &exchange->request.tree, sum);
}

bool
surge_exchange_take(SurgeExchange *exchange, const uint8_t *bytes, size_t size)
{
	SurgeReplyHead head;
	bool read =
		surge_reply_read(bytes, size, exchange->request.spec.size.unit, &head, take_sum, exchange);

	exchange->digest += head.digest;
	exchange->stride = surge_smaller(exchange->stride, head.stride);
	return read && !exchange->misfit;
}

static int64_t
rows_of(const SurgeCellSum *sum)
{
	return sum->totals.current_count + sum->totals.past_count;
}

static bool
has_few_points(const SurgeExchange *exchange, const SurgeCellSum *sum)
{
	int64_t columns = surge_extent_length(&sum->extent, 0) / exchange->stride + 1;
	int64_t lines = surge_extent_length(&sum->extent, 1) / exchange->stride + 1;

	return rows_of(sum) <= FEW_ROWS || columns <= FEW_POINTS / lines;
}

static bool
is_plateau(const SurgeIndex *sums, const uint8_t *doubted)
{
	double count = 0;
	double rows = 0;

	for (uint32_t number = 0; number < sums->count; number++)
	{
		if (!doubted[number])
			continue;
		count++;
		rows += (double) rows_of(surge_index_record(sums, number));
	}
	return count > PLATEAU_SUMS && rows <= PLATEAU_ROWS * count;
}

static void
split(SurgeExchange *exchange, const SurgeCellSum *sum, int axes, bool plateau)
{
	SurgeGrain parts = {{0, 0}};

	if (!plateau && !has_few_points(exchange, sum))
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
	const SurgeIndex *sums = &exchange->known.sums;
	int late = (int) surge_larger(exchange->traffic.rounds - STEADY_ROUNDS, 0);
	SurgeBuffer buffer = {0};
	uint8_t *doubted = surge_job_scratch(&exchange->job, &buffer, sums->count);
	bool any = doubted != NULL &&
			   surge_doubt(&exchange->job, &exchange->known, exchange->k, exchange->regions,
						   exchange->found, fmin(ldexp(FIRST_SLACK, late), 1), doubted);
	bool plateau = any && is_plateau(sums, doubted);

	exchange->request.tree.settled = exchange->request.tree.splits.count;
	for (uint32_t number = 0; any && number < sums->count; number++)
		if (doubted[number])
			split(exchange, surge_index_record(sums, number), doubted[number], plateau);
	surge_job_release(&exchange->job, &buffer);
	return any;
}

bool
surge_exchange_ask(SurgeExchange *exchange)
{
	SurgeCellTree *tree = &exchange->request.tree;

	if (!tree->whole && exchange->digest != exchange->known_digest)
		exchange->changing = true;
	else if (exchange->traffic.rounds > 0)
	{
		exchange->found =
			surge_known_solve(&exchange->job, &exchange->known, exchange->k, exchange->regions);
		if (!split_doubted(exchange))
			return false;
	}
	tree->whole = exchange->changing || exchange->traffic.rounds == 0;
	if (++exchange->traffic.rounds == LAST_ROUND)
	{
		surge_index_release(&exchange->job, &tree->splits);
		*tree = surge_tree_make((SurgeGrain){{0, 0}});
	}
	surge_known_drop_wanted(&exchange->job, &exchange->known, tree);
	exchange->known_digest = exchange->digest;
	exchange->digest = 0;
	surge_request_write(&exchange->job, &exchange->request, &exchange->message);
	return exchange->job.status == SURGE_OK;
}

void
surge_exchange_weights(const SurgeExchange *exchange, double *current, double *past)
{
	SurgeTotals all = surge_known_totals(&exchange->known);

	*current = surge_lattice_amount(all.current_weight);
	*past = surge_lattice_amount(all.past_weight);
}

SurgeStatus
surge_exchange_end(SurgeExchange *exchange, int *found)
{
	surge_index_release(&exchange->job, &exchange->request.tree.splits);
	surge_known_release(&exchange->job, &exchange->known);
	surge_job_release(&exchange->job, &exchange->message.buffer);
	*found = exchange->job.status == SURGE_OK ? exchange->found : 0;
	return exchange->job.status;
}
