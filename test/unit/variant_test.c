/*
 * variant_test.c
 *		What each variant knows of its cell, against plain sums over the rows outside its mask.
 *
 * An answer shows only the bounds near the best score.  This tries them all, at corners anywhere.
 */
#include "check.h"
#include "engine/exact/variant.h"
#include "engine/stream/engine_state.h"
#include "stream.h"

/* Of make_spec(). */
#define WINDOW 100

#define SIDE 4000000
#define ROWS 700
#define CORNERS_TRIED 6

typedef struct Town
{
	Stream stream;
	int64_t west;
	int64_t spacing; /* of the places that rows can have */
	int64_t weight;	 /* the least above 0 */
} Town;

static void
add_row(Town *town)
{
	const int64_t places = 3 * SIDE / town->spacing;
	const int64_t x =
		town->west + (random_below(places) + random_below(places)) / 2 * town->spacing;
	const int64_t y = BILLION + (random_below(places) + random_below(places)) / 2 * town->spacing;

	CHECK(stream_add(&town->stream, make_fact(town->stream.now - random_below(2 * WINDOW),
											  x < 180 * BILLION ? x : x - 360 * BILLION, y,
											  town->weight * random_below(11))) == SURGE_OK);
}

static bool
holds(const SurgeBox *box, const Fact *fact)
{
	const int64_t east = (fact->x - box->west + 360 * BILLION) % (360 * BILLION);

	return east < box->width && fact->y >= box->south && fact->y < box->south + box->height;
}

static SurgeTotals
totals_in(const Stream *stream, const SurgeBox *box, SurgeMask mask)
{
	SurgeTotals totals = {0};

	for (const Fact *fact = stream->facts; fact < stream->facts + stream->count; fact++)
	{
		const int64_t age = stream->now - fact->row.ts;
		bool counts = age < 2 * WINDOW && holds(box, fact);

		for (int i = 0; counts && i < mask.count; i++)
			counts = !holds(&mask.boxes[i], fact);
		if (counts)
			surge_totals_add(&totals, fact->weight, age >= WINDOW);
	}
	return totals;
}

static void
check_candidate(const Stream *stream, const SurgeVariant *variant)
{
	const SurgeTotals kept = surge_sums_totals(&variant->candidate.sums);
	const SurgeTotals due = totals_in(stream, &variant->candidate.box, surge_variant_mask(variant));

	CHECK(kept.current_weight == due.current_weight && kept.past_weight == due.past_weight);
	CHECK(kept.current_count == due.current_count && kept.past_count == due.past_count);
}

static void
check_corner(const Stream *stream, SurgeLayer *layer, SurgeCell *cell, SurgeVariant *variant)
{
	const SurgeCorners corners = surge_cell_corners(layer, cell);
	const SurgeBox box = {random_between(corners.x.low, corners.x.high - 1),
						  random_between(corners.y.low, corners.y.high - 1), corners.x.length,
						  corners.y.length};
	const SurgeTotals totals = totals_in(stream, &box, surge_variant_mask(variant));
	const double slack = 1e-13 * (double) (totals.current_weight + totals.past_weight);
	const SurgePair sums = layer->scorer->current * (double) totals.current_weight +
						   layer->scorer->past * (double) totals.past_weight - slack;

	CHECK(surge_scorer_score(layer->scorer, sums) <=
		  surge_variant_bound(layer->scorer, cell, variant) * (1 + 1e-11));
	if (variant->tile != 0)
	{
		const SurgeMesh mesh = surge_tile_mesh(surge_block_at(layer->host, variant->tile));
		const SurgePair bound = surge_mesh_row(
			&mesh,
			(int) surge_binning_part(&mesh.y, box.south))[surge_binning_part(&mesh.x, box.west)];

		CHECK(sums[0] <= bound[0] && sums[1] <= bound[1]);
	}
}

/* Returns how many masked variants had a tile. */
static int
check_layer(const Stream *stream, SurgeLayer *layer)
{
	int ntiled = 0;

	for (uint32_t number = 0; number < layer->cells.state->count; number++)
	{
		SurgeCell *cell = surge_cell_map_record(&layer->cells, number);
		SurgeJournal *journal = surge_cell_journal(layer, cell);
		SurgePair peak;

		for (SurgeVariant *variant = journal != NULL ? &journal->bare : NULL; variant != NULL;
			 variant = surge_block_address(layer->host, variant->next))
		{
			surge_variant_hear(layer, journal, variant);
			CHECK(variant->tile == 0 ||
				  surge_variant_catch_up(layer, journal, variant, &peak) == SURGE_OK);
			ntiled += variant->tile != 0 && variant->nmask > 0;
			check_candidate(stream, variant);
			for (int i = 0; i < CORNERS_TRIED; i++)
				check_corner(stream, layer, cell, variant);
		}
	}
	return ntiled;
}

static void
run_town(int64_t spacing, int64_t weight)
{
	SurgeSpec spec =
		make_spec((SurgeSize){SURGE_DEGREES, SIDE / 1e9, SIDE / 1e9}, 0.5, SURGE_EXACT);
	Town town = {
		.west = one_in(3) ? 180 * BILLION - SIDE : 0, .spacing = spacing, .weight = weight};
	Stream *stream = &town.stream;
	int ntiled = 0;

	spec.score = (SurgeScoreKind) random_below(2);
	spec.tolerance = 1;
	if (spec.score == SURGE_SCORE_SURPRISE && one_in(2))
		spec.largest = (SurgeSize){SURGE_DEGREES, 2 * SIDE / 1e9, 2 * SIDE / 1e9};
	stream_start(stream, (Scenario){.spec = spec}, 1);
	CHECK(stream_create_engine(stream) == SURGE_OK);
	while (stream->count < ROWS)
		add_row(&town);
	for (int round = 0; round < 30; round++)
	{
		Answer answer;

		check_note("round %d", round);
		CHECK(stream_ask(stream, 6, &answer) == SURGE_OK);
		for (int64_t changes = random_below(one_in(2) ? 5 : 80); changes > 0; changes--)
		{
			CHECK(stream_remove(stream, random_below(ROWS)) == SURGE_OK);
			add_row(&town);
		}
		for (int i = 0; round % 3 == 2 && i < stream->engine->view.nlayers; i++)
			ntiled += check_layer(stream, &stream->engine->layers[i]);
	}
	CHECK(ntiled > 0);
	stream_finish(stream);
}

static void
test_spread_rows(void)
{
	run_town(one_in(2) ? 1 : SIDE / 40, one_in(2) ? 1 : BILLION);
}

/* Such piles make their lists wide, and are too heavy to be a move's events. */
static void
test_heavy_piles(void)
{
	run_town(SIDE / 3, BILLION * BILLION / 10);
}

const Test variant_tests[] = {
	{"variants: bounds and candidates hold under every mask", test_spread_rows, 18},
	{"variants: they hold among piles of the heaviest rows", test_heavy_piles, 12},
	{NULL, NULL, 0},
};
