/*
 * site_tree_test.c
 *		A cell's tree of sites, against a plain array.
 */
#include <stdlib.h>

#include "check.h"
#include "engine/state/site_tree.h"
#include "test_host.h"

#define PLACES (3 * SURGE_LONGEST_LIST)

typedef struct Model
{
	TestHost host;
	SurgeHandle tree;
	SurgeEnvelope place;
	SurgeSpot spots[PLACES]; /* each with the weight of all its rows, which weigh a step each */
} Model;

/* Distinct places, spread over the whole envelope or crowded into a corner of it. */
static Model *
start_model(void)
{
	static const int64_t sides[] = {PLACES, 5000000, INT64_C(1000000000000000000)};
	Model *model = must_allocate(1, sizeof(Model));
	int64_t side = ONE_OF(sides);
	int64_t stride = one_in(2) ? 1 : side / PLACES;
	int64_t height = one_in(3) ? 1 : stride * PLACES;

	test_host_start(&model->host);
	model->place = (SurgeEnvelope){-side, side, 0, 2 * side};
	for (int i = 0; i < PLACES; i++)
		model->spots[i] = (SurgeSpot){-1 - i * stride, side + random_below(height), 0};
	return model;
}

static void
finish_model(Model *model)
{
	surge_site_tree_release(&model->host.host, model->tree);
	test_host_finish(&model->host);
	free(model);
}

static SurgeStatus
change(Model *model, SurgeSpot *spot, int rows)
{
	const SurgeHost *host = &model->host.host;
	SurgeSite site = {spot->x, spot->y, surge_sums_of_row(1, (SurgeTransition){rows, 0})};
	SurgeHandle *link = &model->tree;
	SurgeSites *list = surge_site_tree_list(host, &link, &site);
	SurgeHandle before = *link;

	spot->weight += rows;
	if (surge_sites_change(host, link, list, &site) != SURGE_OK)
		return SURGE_NO_MEMORY;
	return *link == before ? SURGE_OK
						   : surge_site_tree_tidy(host, &model->tree, model->place, &site);
}

/* Check that each site lies where its branch says, and return the weight of them all. */
static int64_t
weigh(Model *model, SurgeHandle handle, SurgeEnvelope place)
{
	SurgeSites *sites = surge_block_address(&model->host.host, handle);
	const SurgeFork *fork = surge_as_fork(sites);
	int64_t weight = 0;

	for (int branch = 0; fork != NULL && branch < SURGE_BRANCHES; branch++)
		weight += weigh(model, fork->branches[branch], surge_fork_place(fork, branch));
	if (sites == NULL || fork != NULL)
		return weight;
	CHECK(sites->count <= 2 * SURGE_LONGEST_LIST);
	for (size_t number = 0; number < sites->count; number++)
	{
		SurgeSite site = surge_sites_get(sites, number);

		CHECK(site.x >= place.west && site.x < place.east);
		CHECK(site.y >= place.south && site.y < place.north);
		CHECK(site.sums.current.high >> 32 == surge_packed_weight(site.sums.current));
		weight += (int64_t) surge_packed_weight(site.sums.current);
	}
	CHECK(surge_sites_total(sites) == NULL ||
		  surge_packed_weight(surge_sites_total(sites)->current) == weight);
	return weight;
}

static void
judge(Model *model)
{
	int64_t weight = 0;

	for (const SurgeSpot *spot = model->spots; spot < model->spots + PLACES; spot++)
	{
		SurgeSite site = {.x = spot->x, .y = spot->y};
		SurgeHandle *link = &model->tree;

		CHECK(surge_sites_have(surge_site_tree_list(&model->host.host, &link, &site), &site) ==
			  (spot->weight > 0));
		weight += spot->weight;
	}
	CHECK(weigh(model, model->tree, model->place) == weight);
}

static bool
is_forked(Model *model)
{
	return surge_as_fork(surge_block_address(&model->host.host, model->tree)) != NULL;
}

static bool
is_wide(Model *model)
{
	return ((SurgeSites *) surge_block_address(&model->host.host, model->tree))->wide;
}

/* Fill nearly every place, and empty all but a few. */
static SurgeStatus
grow_and_shrink(Model *model)
{
	for (int i = 0; i < 3 * PLACES; i++)
		if (change(model, &model->spots[random_below(PLACES)], 1) != SURGE_OK)
			return SURGE_NO_MEMORY;
	judge(model);
	CHECK(is_forked(model));
	for (int i = 20; i < PLACES; i++)
	{
		while (model->spots[i].weight > 0)
			if (change(model, &model->spots[i], -1) != SURGE_OK)
				return SURGE_NO_MEMORY;
		if (i % 1000 == 0)
			judge(model);
	}
	judge(model);
	CHECK(!is_forked(model) && model->host.lasting_bytes < 5000);
	return SURGE_OK;
}

static void
test_growing_and_shrinking(void)
{
	Model *model = start_model();

	CHECK(grow_and_shrink(model) == SURGE_OK);
	CHECK(grow_and_shrink(model) == SURGE_OK);
	finish_model(model);
}

static void
test_refused_memory(void)
{
	Model *model = start_model();
	SurgeStatus status;

	model->host.refuse_at = random_between(1, 500);
	status = grow_and_shrink(model);
	CHECK(status ==
		  (model->host.allocations >= model->host.refuse_at ? SURGE_NO_MEMORY : SURGE_OK));
	finish_model(model);
}

/* A count outgrows its bits, or a change comes before the one that it undoes. */
static void
test_wide_lists(void)
{
	static const int counts[] = {0, 3, 40};
	Model *model = start_model();
	SurgeSpot *pile = model->spots;
	const int others = ONE_OF(counts);
	size_t narrow_bytes;

	for (int i = 0; i <= others; i++)
		CHECK(change(model, pile + i, 1) == SURGE_OK);
	while (pile->weight < (1 << SURGE_COUNT_BITS) - 1)
		CHECK(change(model, pile, 1) == SURGE_OK);
	narrow_bytes = model->host.lasting_bytes;
	CHECK(!is_wide(model));
	CHECK(change(model, pile, 1) == SURGE_OK && is_wide(model));
	CHECK(model->host.lasting_bytes > narrow_bytes);
	judge(model);

	/* It stays wide for as long as it must, however often it is refitted. */
	for (int i = 100; i < 200; i++)
		CHECK(change(model, pile + i, 1) == SURGE_OK && is_wide(model));
	CHECK(change(model, pile, -1) == SURGE_OK);
	for (int i = 200; i < 400; i++)
		CHECK(change(model, pile + i, 1) == SURGE_OK);
	CHECK(!is_wide(model));
	CHECK(change(model, pile + 400, -1) == SURGE_OK && is_wide(model));
	CHECK(change(model, pile + 400, 1) == SURGE_OK);
	judge(model);
	finish_model(model);
}

const Test site_tree_tests[] = {
	{"site tree: forks come and go with the sites", test_growing_and_shrinking, 12},
	{"site tree: refused memory leaks nothing", test_refused_memory, 60},
	{"site tree: a list is wide while a site needs that", test_wide_lists, 9},
	{NULL, NULL, 0},
};
