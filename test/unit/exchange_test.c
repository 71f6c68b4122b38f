/*
 * exchange_test.c
 *		The exchange between shards and their coordinator, against the oracle.
 */
#include <stdlib.h>
#include <string.h>

#include "check.h"
#include "engine/exchange/exchange.h"
#include "engine/exchange/tally.h"
#include "scenario.h"
#include "test_host.h"

/* Rows that are dealt out to shards in turn. */
typedef struct Cluster
{
	Scenario scenario;
	Fact *facts;
	size_t count;
	size_t nshards;
	size_t few;
	size_t churn; /* rows that are replaced between two rounds */

	TestHost host;
	SurgeTraffic traffic;
	SurgeRegion regions[MAX_TEST_K];
	int found;
} Cluster;

static Cluster
cluster_make(Scenario scenario, size_t count)
{
	return (Cluster){.scenario = scenario,
					 .facts = scenario_rows(&scenario, count),
					 .count = count,
					 .nshards = (size_t) random_between(1, 4),
					 .few = one_in(2) ? 0 : (size_t) random_below(40)};
}

static Scenario
any_scenario(SurgeMethod method, int boxes)
{
	return one_in(2) ? scenario_make(method, boxes) : scenario_make_surprise(method, boxes);
}

static SurgeStatus
tally_shard(Cluster *cluster, size_t shard, const SurgeMessage *request, SurgeTally *tally)
{
	CHECK(surge_tally_begin(tally, &cluster->host.host, request->buffer.data, request->size));
	for (size_t i = shard; i < cluster->count; i += cluster->nshards)
		surge_tally_rows(tally, &cluster->facts[i].row, 1);
	return surge_tally_finish(tally);
}

static void
write_some(Cluster *cluster)
{
	for (size_t i = 0; i < cluster->churn && cluster->count > 0; i++)
		cluster->facts[random_below((int64_t) cluster->count)] = scenario_row(
			&cluster->scenario, -random_below(surge_spec_reach(&cluster->scenario.spec)));

	/* Rows also move from shard to shard. */
	cluster->nshards = (size_t) random_between(1, 4);
}

static SurgeStatus
run_rounds(Cluster *cluster, int k)
{
	SurgeExchange exchange;
	SurgeStatus status = SURGE_OK;
	SurgeStatus ending;

	surge_exchange_begin(&exchange, &cluster->host.host, &cluster->scenario.spec, 0, k,
						 cluster->few, cluster->regions);
	while (status == SURGE_OK && surge_exchange_ask(&exchange))
	{
		write_some(cluster);
		for (size_t shard = 0; shard < cluster->nshards && status == SURGE_OK; shard++)
		{
			SurgeTally tally;

			status = tally_shard(cluster, shard, &exchange.message, &tally);
			CHECK(status != SURGE_OK ||
				  surge_exchange_take(&exchange, tally.reply.buffer.data, tally.reply.size));
			surge_tally_release(&tally);
		}
	}
	cluster->traffic = exchange.traffic;
	ending = surge_exchange_end(&exchange, &cluster->found);
	return status != SURGE_OK ? status : ending;
}

static void
run_whole(Cluster *cluster, int k)
{
	test_host_start(&cluster->host);
	CHECK(run_rounds(cluster, k) == SURGE_OK);
	test_host_finish(&cluster->host);
}

static void
run_and_judge(Cluster cluster, int k)
{
	run_whole(&cluster, k);
	oracle_judge(&cluster.scenario.spec, cluster.facts, cluster.count, 0, k, cluster.regions,
				 cluster.found);

	/* The round that asks for every point is for writes that never let the others end. */
	CHECK(cluster.churn > 0 || cluster.traffic.rounds < 16);
	free(cluster.facts);
}

static void
test_few_rows(void)
{
	run_and_judge(cluster_make(any_scenario(SURGE_EXACT, 8), (size_t) random_below(80)),
				  (int) random_between(1, MAX_TEST_K));
}

static void
test_many_rows(void)
{
	run_and_judge(cluster_make(any_scenario(SURGE_EXACT, 6), (size_t) random_between(100, 600)),
				  (int) random_between(1, 3));
}

static void
test_grids(void)
{
	Scenario scenario = any_scenario(one_in(2) ? SURGE_GRID : SURGE_MULTIGRID, 6);

	run_and_judge(cluster_make(scenario, (size_t) random_below(80)), MAX_TEST_K);
}

static void
test_writes_between_rounds(void)
{
	Cluster cluster = cluster_make(any_scenario(SURGE_EXACT, 8), (size_t) random_below(200));

	cluster.churn = one_in(3) ? cluster.count : (size_t) random_between(1, 4);
	run_and_judge(cluster, (int) random_between(1, 4));
}

/* Too many rows for the oracle: a city of overlapping crowds, at any of a million places a side. */
static void
test_city(void)
{
	SurgeSize size =
		one_in(2) ? (SurgeSize){SURGE_METRES, 500, 500} : (SurgeSize){SURGE_DEGREES, 0.005, 0.005};
	Cluster cluster = {
		.scenario.spec = make_spec(size, 0.5, SURGE_EXACT), .count = 100000, .nshards = 2};
	int64_t west = one_in(2) ? -74 * BILLION : 180 * BILLION - 20000000;
	int64_t crowds[12][2];
	SurgeRegion expected[5];

	cluster.facts = must_allocate(cluster.count, sizeof(Fact));
	for (size_t i = 0; i < lengthof(crowds) * 2; i++)
		crowds[i / 2][i % 2] = random_below(40000000);
	for (size_t i = 0; i < cluster.count; i++)
	{
		const int64_t *crowd = crowds[random_below(random_between(1, lengthof(crowds)))];
		int64_t x = west + crowd[0] + random_below(3000000) - random_below(3000000);
		int64_t y = 40 * BILLION + crowd[1] + random_below(3000000) - random_below(3000000);

		cluster.facts[i] =
			make_fact(-random_below(150), x >= 180 * BILLION ? x - 360 * BILLION : x, y, BILLION);
	}
	run_whole(&cluster, 5);
	CHECK(cluster.found == 5);
	CHECK(solve_facts(&cluster.scenario.spec, cluster.facts, cluster.count, 0, 5, expected) == 5);
	for (int i = 0; i < 5; i++)
		CHECK(cluster.regions[i].current_count == expected[i].current_count &&
			  cluster.regions[i].past_count == expected[i].past_count);
	CHECK_THAT(cluster.traffic.sums < (int64_t) cluster.count * 3 / 4, "%lld sums were sent",
			   (long long) cluster.traffic.sums);
	free(cluster.facts);
}

/* Rows so even that any box could win.  Their points are fetched with no round in between. */
static void
test_plateau(void)
{
	Cluster cluster = {.scenario.spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, SURGE_EXACT),
					   .count = 600000,
					   .nshards = 2};
	SurgeRegion expected[3];

	cluster.facts = must_allocate(cluster.count, sizeof(Fact));
	for (size_t i = 0; i < cluster.count; i++)
		cluster.facts[i] = make_fact(-random_below(150), random_below(3 * BILLION),
									 random_below(4 * BILLION), BILLION);
	run_whole(&cluster, 3);
	CHECK(solve_facts(&cluster.scenario.spec, cluster.facts, cluster.count, 0, 3, expected) == 3);
	for (int i = 0; i < 3; i++)
		CHECK(cluster.regions[i].west == expected[i].west &&
			  cluster.regions[i].south == expected[i].south &&
			  cluster.regions[i].current_count == expected[i].current_count &&
			  cluster.regions[i].past_count == expected[i].past_count);
	CHECK_THAT(cluster.traffic.rounds == 3, "it took %d rounds", cluster.traffic.rounds);
	free(cluster.facts);
}

/* A reply of a few bytes claims so much weight that it would take terabytes to stand in for it. */
static void
test_heavy_reply(void)
{
	SurgeSpec spec = make_spec((SurgeSize){SURGE_PLANE, 1, 1}, 0.5, SURGE_EXACT);
	SurgeCellSum sum = {.extent.last = {one_in(2), 0}, .totals.current_count = INT64_C(1) << 35};
	SurgeIndex sums = surge_cell_sums_make();
	SurgeMessage reply = {0};
	SurgeExchange exchange;
	SurgeRegion region;
	TestHost host;
	int found;

	test_host_start(&host);
	surge_exchange_begin(&exchange, &host.host, &spec, 0, 1, 0, &region);
	CHECK(surge_exchange_ask(&exchange));
	sum.totals.current_weight = (SurgeSum) sum.totals.current_count * SURGE_MAX_ROW_WEIGHT;
	(void) surge_cell_sums_add(&exchange.job, &sums, &sum);
	surge_reply_write(&exchange.job, &sums, 0, &reply);
	CHECK(surge_exchange_take(&exchange, reply.buffer.data, reply.size));
	CHECK(!surge_exchange_ask(&exchange));
	surge_index_release(&exchange.job, &sums);
	surge_job_release(&exchange.job, &reply.buffer);
	CHECK(surge_exchange_end(&exchange, &found) == SURGE_NO_MEMORY);
	test_host_finish(&host);
}

/* Whichever allocation is refused, the exchange says so and leaks nothing. */
static void
test_refusals(void)
{
	Cluster cluster = cluster_make(any_scenario(SURGE_EXACT, 6), 200);
	SurgeStatus status;

	test_host_start(&cluster.host);
	cluster.host.refuse_at = random_between(1, 60);
	status = run_rounds(&cluster, 3);
	CHECK(status ==
		  (cluster.host.allocations < cluster.host.refuse_at ? SURGE_OK : SURGE_NO_MEMORY));
	test_host_finish(&cluster.host);
	free(cluster.facts);
}

/* A copy with one byte changed, or cut short, in a block that ends where it does. */
static uint8_t *
damage(const SurgeMessage *message, size_t *size)
{
	uint8_t *bytes;

	*size = one_in(4) ? (size_t) random_between(1, (int64_t) message->size - 1) : message->size;
	bytes = must_allocate(*size, 1);
	memcpy(bytes, message->buffer.data, *size);
	if (*size == message->size)
		bytes[random_below((int64_t) *size)] ^= (uint8_t) random_between(1, 255);
	return bytes;
}

/* A short message is refused.  A changed one may be another message, and the sanitizers judge. */
static void
test_damaged_messages(void)
{
	Cluster cluster = cluster_make(any_scenario(one_in(2) ? SURGE_EXACT : SURGE_MULTIGRID, 6), 100);
	SurgeExchange exchange;
	bool going = true;

	test_host_start(&cluster.host);
	surge_exchange_begin(&exchange, &cluster.host.host, &cluster.scenario.spec, 0, 3, 0,
						 cluster.regions);
	while (going && surge_exchange_ask(&exchange))
	{
		SurgeTally tally;
		size_t size;
		uint8_t *bytes = damage(&exchange.message, &size);

		if (surge_tally_begin(&tally, &cluster.host.host, bytes, size))
		{
			CHECK(size == exchange.message.size);
			for (size_t i = 0; i < cluster.count; i++)
				if (surge_row_check(&cluster.facts[i].row, tally.request.spec.size.unit) ==
					SURGE_USABLE)
					surge_tally_rows(&tally, &cluster.facts[i].row, 1);
			CHECK(surge_tally_finish(&tally) == SURGE_OK);
		}
		surge_tally_release(&tally);
		free(bytes);

		CHECK(tally_shard(&cluster, 0, &exchange.message, &tally) == SURGE_OK);
		bytes = damage(&tally.reply, &size);
		if (one_in(2))
			CHECK(surge_exchange_take(&exchange, tally.reply.buffer.data, tally.reply.size));
		else
		{
			going = surge_exchange_take(&exchange, bytes, size);
			CHECK(!going || size == tally.reply.size);
		}
		surge_tally_release(&tally);
		free(bytes);
	}
	CHECK(surge_exchange_end(&exchange, &cluster.found) == SURGE_OK);
	test_host_finish(&cluster.host);
	free(cluster.facts);
}

const Test exchange_tests[] = {
	{"exchange: few rows", test_few_rows, 300},
	{"exchange: many rows", test_many_rows, 40},
	{"exchange: grids", test_grids, 200},
	{"exchange: writes between rounds", test_writes_between_rounds, 100},
	{"exchange: a city", test_city, 2},
	{"exchange: a plateau", test_plateau, 1},
	{"exchange: a reply of too much weight", test_heavy_reply, 4},
	{"exchange: refusals", test_refusals, 100},
	{"exchange: damaged messages", test_damaged_messages, 300},
	{NULL, NULL, 0},
};
