/*
 * variant.h
 *		What is known about a cell when some boxes' rows are left out.
 *
 * Each rank of the top k leaves out the rows of the ranks before it, but only the winners within a
 * box of a cell matter to that cell.  So a cell has a variant for each set of near winners, its
 * mask, and all the ranks with that mask share it.  Most cells have no variant, or only the bare
 * one with no mask, which is there to hold a tile, a candidate, or the peak of a curved score.
 */
#ifndef SURGE_VARIANT_H
#define SURGE_VARIANT_H

#include "engine/exact/targets.h"
#include "engine/exact/tile.h"

/* The paper's candidate point: a box whose sums are kept exact. */
typedef struct SurgeCandidate
{
	SurgeBox box; /* with a width of 0 if there is none */
	SurgeSums sums;
	double score;			/* of the sums, or below 0 if it has not been worked out */
	bool measured;			/* whether the extent is known */
	SurgeSpotExtent extent; /* of the box's sites, from its corner */
} SurgeCandidate;

/* One block, in a list that starts at the cell.  What every event needs comes first. */
typedef struct SurgeVariant
{
	SurgeHandle next;
	uint32_t idle; /* events since it was of use */
	int nmask;
	SurgeTile tile;
	double bound;	  /* linear; the bare variant's is the cell's own */
	uint64_t serial;  /* the last search that put it in force, as the head of the list */
	SurgePair gained; /* the most that events since the last search have added to each sum */
	SurgePeak peak;	  /* at that search.  Only a curved score uses these two. */
	SurgeCandidate candidate;
	SurgeBox mask[];
} SurgeVariant;

/* A cell with variants, and a row whose event has touched it. */
typedef struct SurgeTouch
{
	SurgeTarget target;
	const SurgeSpot *spot;
} SurgeTouch;

static inline SurgeMask
surge_variant_mask(const SurgeVariant *variant)
{
	return variant != NULL ? (SurgeMask){variant->mask, variant->nmask} : (SurgeMask){0};
}

static inline double *
surge_variant_linear_bound(SurgeCell *cell, SurgeVariant *variant)
{
	return variant != NULL && variant->nmask > 0 ? &variant->bound : &cell->bound;
}

/* The tightest bound that is known for a cell, under a variant or none. */
static inline double
surge_variant_bound(const SurgeScorer *scorer, SurgeCell *cell, SurgeVariant *variant)
{
	double bound = surge_higher(*surge_variant_linear_bound(cell, variant), 0);
	double curved;

	if (!scorer->curved || variant == NULL)
		return bound;
	curved = surge_scorer_bound_after(scorer, &variant->peak, variant->gained);
	return curved < bound ? curved : bound;
}

static inline double
surge_candidate_score(const SurgeScorer *scorer, SurgeCandidate *candidate)
{
	if (candidate->score < 0)
		candidate->score = surge_sums_score(&candidate->sums, scorer);
	return candidate->score;
}

/* The variant that a search sees: the last that it put in force, or else the bare one, or NULL. */
extern SurgeVariant *surge_variant_in_force(const SurgeLayer *layer, const SurgeCell *cell);

/* Add a variant that knows nothing yet, at the head of the list.  NULL if memory is refused. */
extern SurgeVariant *surge_variant_add(const SurgeHost *host, SurgeCell *cell, const SurgeBox *mask,
									   int nmask);

/* Tell one variant of a change that its mask does not hide, and of the exact sums behind it. */
extern SurgeStatus surge_variant_change(SurgeLayer *layer, SurgeVariant *variant, SurgeRect change,
										const SurgeSums *sums);

/*
 * Tell all the variants in some cells of an event, and drop those that have long been of no use.
 * For a curved score, raise the priority of each cell that had any.
 */
extern SurgeStatus surge_variants_change(SurgeLayer *layer, const SurgeTouch *touch,
										 const SurgeTouch *end, SurgeTransition transition);

/* Free the variant that a link leads to, and close the list. */
extern void surge_variant_drop(const SurgeHost *host, SurgeHandle *link);

#endif /* SURGE_VARIANT_H */
