/*
 * product.c
 *		surge's engine as methods of the driver, on a malloc host that counts its bytes.
 */
#include <stdlib.h>

#include "engine/solve/solve.h"
#include "engine/stream/engine.h"
#include "method.h"
#include "support.h"

#define METHODS (SURGE_MULTIGRID + 1)

typedef struct Product
{
	const Problem *problem;
	SurgeHost host;
	SurgeSpec spec;
	size_t bytes;
	size_t peak_bytes;
	size_t next; /* the first row not yet taken */

	SurgeEngine *engine;

	/* surge_solve keeps nothing, so its windows are kept for it. */
	size_t oldest;
	int64_t now;
	SurgeRegion *regions;
} Product;

static SurgeHandle
host_allocate(void *context, size_t size)
{
	Product *product = context;

	product->bytes += size;
	if (product->bytes > product->peak_bytes)
		product->peak_bytes = product->bytes;
	return (uintptr_t) malloc(size);
}

static void
host_release(void *context, SurgeHandle block, size_t size)
{
	((Product *) context)->bytes -= size;
	free((void *) (uintptr_t) block);
}

static void *
host_allocate_local(void *context, size_t size)
{
	return malloc(size);
}

static void
host_release_local(void *context, void *block)
{
	free(block);
}

static inline void
check(SurgeStatus status)
{
	if (status != SURGE_OK)
		fail("the engine returned status %d", (int) status);
}

static void *
product_create(const Problem *problem, int variant)
{
	Product *product = allocate_zeroed(1, sizeof(Product));
	Question question = (Question) (variant / METHODS);
	SurgeSize size = problem->size;

	product->problem = problem;
	product->regions = allocate_zeroed(problem->k, sizeof(SurgeRegion));
	product->host = (SurgeHost){.context = product,
								.allocate = host_allocate,
								.release = host_release,
								SURGE_HANDLES_ARE_ADDRESSES,
								.allocate_local = host_allocate_local,
								.release_local = host_release_local};
	product->spec =
		(SurgeSpec){.size = problem->size,
					.window = problem->window,
					.past_window = problem->past_window,
					.past_offset = problem->window,
					.alpha = problem->alpha,
					.method = (SurgeMethod) (variant % METHODS),
					.score = question == BURST ? SURGE_SCORE_BURST : SURGE_SCORE_SURPRISE,
					.tolerance = problem->tolerance};
	if (question == SURPRISE_OF_FOUR_SIZES)
	{
		product->spec.size = (SurgeSize){size.unit, size.width / 2, size.height / 2};
		product->spec.largest = (SurgeSize){size.unit, size.width * 4, size.height * 4};
	}
	return product;
}

static void
product_destroy(void *state)
{
	free(((Product *) state)->regions);
	free(state);
}

static int
take_scores(const SurgeRegion *regions, int found, double *scores)
{
	for (int i = 0; i < found; i++)
		scores[i] = regions[i].score;
	return found;
}

static void *
engine_create(const Problem *problem, int variant)
{
	Product *product = product_create(problem, variant);

	check(
		surge_engine_create(&product->host, &product->spec, problem->rows[0].ts, &product->engine));
	return product;
}

static void
engine_destroy(void *state)
{
	surge_engine_destroy(((Product *) state)->engine);
	product_destroy(state);
}

static void
engine_feed(void *state, int64_t now, size_t count)
{
	Product *product = state;

	check(surge_engine_advance(product->engine, now));
	check(surge_engine_add(product->engine, product->problem->rows + product->next, count));
	product->next += count;
}

static int
engine_answer(void *state, double *scores, SurgeRegion *boxes)
{
	Product *product = state;
	int found;

	if (boxes == NULL)
	{
		check(surge_engine_scores(product->engine, product->problem->k, scores, &found));
		return found;
	}
	check(surge_engine_top(product->engine, product->problem->k, boxes, &found));
	return take_scores(boxes, found, scores);
}

static Counters
engine_counters(void *state)
{
	Product *product = state;
	SurgeEngineStats stats = surge_engine_stats(product->engine);

	return (Counters){stats.searches, stats.swept_rectangles, product->peak_bytes};
}

static void
solve_feed(void *state, int64_t now, size_t count)
{
	Product *product = state;

	product->now = now;
	product->next += count;
	product->oldest = first_row_after(product->problem, product->oldest, product->next,
									  now - surge_spec_reach(&product->spec));
}

static int
solve_answer(void *state, double *scores, SurgeRegion *boxes)
{
	Product *product = state;
	SurgeRegion *regions = boxes != NULL ? boxes : product->regions;
	int found;

	check(surge_solve(&product->host, &product->spec, product->problem->rows + product->oldest,
					  product->next - product->oldest, product->now, product->problem->k, regions,
					  &found));
	return take_scores(regions, found, scores);
}

static Counters
solve_counters(void *state)
{
	return (Counters){0};
}

#define ASKING(what, how) .question = (what), .variant = METHODS * (what) + (how), .any_past = true

#define ENGINE_FUNCTIONS                                                                           \
	.create = engine_create, .destroy = engine_destroy, .feed = engine_feed,                       \
	.answer = engine_answer, .counters = engine_counters

#define SOLVE_FUNCTIONS                                                                            \
	.create = product_create, .destroy = product_destroy, .feed = solve_feed,                      \
	.answer = solve_answer, .counters = solve_counters

const Method exact_method = {
	.name = "exact",
	.summary = "surge's exact engine",
	ASKING(BURST, SURGE_EXACT),
	ENGINE_FUNCTIONS,
};

const Method grid_method = {
	.name = "grid",
	.summary = "surge's GAP-SURGE",
	.approximate = true,
	ASKING(BURST, SURGE_GRID),
	ENGINE_FUNCTIONS,
};

const Method multigrid_method = {
	.name = "multigrid",
	.summary = "surge's mGAP-SURGE",
	.approximate = true,
	ASKING(BURST, SURGE_MULTIGRID),
	ENGINE_FUNCTIONS,
};

const Method solve_method = {
	.name = "solve",
	.summary = "surge_solve, which starts afresh for each answer",
	ASKING(BURST, SURGE_EXACT),
	SOLVE_FUNCTIONS,
};

const Method surprise_method = {
	.name = "surprise",
	.summary = "the exact engine, with the surprise score",
	ASKING(SURPRISE, SURGE_EXACT),
	ENGINE_FUNCTIONS,
};

const Method sizes_method = {
	.name = "sizes",
	.summary = "the same over four sizes, from half of --size to four times it",
	ASKING(SURPRISE_OF_FOUR_SIZES, SURGE_EXACT),
	ENGINE_FUNCTIONS,
};

const Method surprise_solve_method = {
	.name = "surprise-solve",
	.summary = "surge_solve, with the surprise score",
	ASKING(SURPRISE, SURGE_EXACT),
	SOLVE_FUNCTIONS,
};

const Method sizes_solve_method = {
	.name = "sizes-solve",
	.summary = "the same over the four sizes",
	ASKING(SURPRISE_OF_FOUR_SIZES, SURGE_EXACT),
	SOLVE_FUNCTIONS,
};
