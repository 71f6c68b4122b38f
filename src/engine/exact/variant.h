/*
 * variant.h
 *		What is known about a cell when some boxes' rows are left out.
 *
 * Each rank of the top k leaves out the rows of the ranks before it, but only the winners within a
 * box of a cell matter to that cell.  So a cell has a variant for each set of near winners, its
 *mask, and all the ranks with that mask share it.  Most cells have no variant, or only the bare one
 *with no mask, which is there to hold a tile or a candidate.
 */
#ifndef SURGE_VARIANT_H
#define SURGE_VARIANT_H

#include "engine/exact/tile.h"

/* The paper's candidate point: a box whose sums are kept exact. */
typedef struct SurgeCandidate
{
	SurgeBox box; /* with a width of 0 if there is none */
	SurgeSums sums;
	bool measured;		/* whether the extent is known */
	SurgeExtent extent; /* of the box's sites, from its corner */
} SurgeCandidate;

/* One block, in a list that starts at the cell. */
typedef struct SurgeVariant
{
	SurgeHandle next;
	SurgeHandle tile;
	double bound;	/* the bare variant's is the cell's own */
	uint64_t round; /* the last search that put it in force, as the head of the list */
	uint32_t idle;	/* events since it was of use */
	int nmask;
	SurgeCandidate candidate;
	SurgeBox mask[];
} SurgeVariant;

static inline SurgeSiteSource
surge_variant_source(const SurgeVariant *variant)
{
	return variant != NULL ? (SurgeSiteSource){NULL, variant->mask, variant->nmask}
						   : (SurgeSiteSource){0};
}

static inline double *
surge_variant_bound(SurgeCell *cell, SurgeVariant *variant)
{
	return variant != NULL && variant->nmask > 0 ? &variant->bound : &cell->bound;
}

/* The variant that a search sees: the last that it put in force, or else the bare one, or NULL. */
extern SurgeVariant *surge_variant_in_force(const SurgeView *view, const SurgeCell *cell);

/* Add a variant that knows nothing yet, at the head of the list.  NULL if memory is refused. */
extern SurgeVariant *surge_variant_add(const SurgeHost *host, SurgeCell *cell, const SurgeBox *mask,
									   int nmask);

/* Tell one variant of a change that its mask does not hide.  "turn" is added to the site's x. */
extern SurgeStatus surge_variant_change(SurgeView *view, SurgeVariant *variant,
										const SurgeChange *change, int64_t turn);

/* Tell all of a cell's variants of an event, and drop those that have long been of no use. */
extern SurgeStatus surge_variants_change(SurgeView *view, SurgeCell *cell,
										 const SurgeChange *change, int64_t turn);

/* Free the variant that a link leads to, and close the list. */
extern void surge_variant_drop(const SurgeHost *host, SurgeHandle *link);

#endif /* SURGE_VARIANT_H */
