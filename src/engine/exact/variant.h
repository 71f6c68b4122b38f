/*
 * variant.h
 *		What is known about a cell when some boxes' rows are left out.
 *
 * Each rank of the top k leaves out the rows of the ranks before it, but only the winners within a
 * box of a cell matter to that cell.  So a cell has a variant for each set of near winners, its
 * mask, and all the ranks with that mask share it.  The bare variant has no mask, and is there to
 * hold a tile, a candidate, or the peak of a curved score.  Most cells have no variant at all.
 *
 * Events are written once, in the cell's journal.  Each variant reads them when it is needed.
 */
#ifndef SURGE_VARIANT_H
#define SURGE_VARIANT_H

#include "engine/exact/tile.h"

/* The paper's candidate point: a box whose sums are kept exact. */
typedef struct SurgeCandidate
{
	SurgeBox box; /* with a width of 0 if there is none */
	SurgeSums sums;
	double score;			/* of the sums, or below 0 if it has not been worked out */
	uint64_t won;			/* the last search in which it won a rank */
	bool measured;			/* whether the extent is known */
	SurgeSpotExtent extent; /* of the box's sites, from its corner */
} SurgeCandidate;

/* The masked ones are blocks in a list that starts at the bare one.  Each is followed by its mask.
 */
typedef struct SurgeVariant
{
	SurgeHandle next;
	SurgeHandle tile;
	uint32_t nheard; /* the journal's events that are in all that follows here */
	uint32_t ntaken; /* those that are in the tile */
	uint32_t idle;	 /* events since it was of use, counted each time that the journal is full */
	int nmask;
	uint64_t serial;  /* the last search that put it in force, as the first masked one */
	double bound;	  /* linear; the bare variant's is the cell's own */
	SurgePair heard;  /* the journal's gains, after those events */
	SurgePair gained; /* the most that events since the last search have added to each sum */
	SurgePeak peak;	  /* at that search.  Only a curved score uses these two. */
	SurgeCandidate candidate;
} SurgeVariant;

/* One block.  After the events' places come the changes that they make to the weights. */
typedef struct SurgeJournal
{
	uint32_t count;
	uint32_t room;
	SurgePair gains; /* the events' values that are above 0, added up and rounded up */
	SurgeVariant bare;
	SurgePlace places[];
} SurgeJournal;

static inline SurgeJournal *
surge_cell_journal(const SurgeLayer *layer, const SurgeCell *cell)
{
	return surge_block_address(layer->host, cell->journal);
}

static inline SurgeWeights *
surge_journal_weights(const SurgeJournal *journal)
{
	return (SurgeWeights *) (journal->places + journal->room);
}

/* The events from one on. */
static inline SurgeSiteRun
surge_journal_run(const SurgeJournal *journal, size_t first)
{
	return (SurgeSiteRun){.places = journal->places + first,
						  .weights = surge_journal_weights(journal) + first,
						  .count = journal->count - first};
}

static inline SurgeBox *
surge_variant_boxes(const SurgeVariant *variant)
{
	return (SurgeBox *) (variant + 1);
}

static inline SurgeMask
surge_variant_mask(const SurgeVariant *variant)
{
	return variant != NULL ? (SurgeMask){surge_variant_boxes(variant), variant->nmask}
						   : (SurgeMask){0};
}

static inline bool
surge_candidate_holds(const SurgeCandidate *candidate, int64_t x, int64_t y)
{
	return ((uint64_t) (x - candidate->box.west) < (uint64_t) candidate->box.width) &
		   ((uint64_t) (y - candidate->box.south) < (uint64_t) candidate->box.height);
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

/* A variant that knows nothing yet, and has no use for the events so far. */
extern void surge_variant_start(SurgeVariant *variant, const SurgeCell *cell,
								const SurgeJournal *journal);

/* Add a masked one, as the first.  NULL if memory is refused. */
extern SurgeVariant *surge_variant_add(const SurgeHost *host, const SurgeCell *cell,
									   SurgeJournal *journal, SurgeMask mask);

/* Free the masked variant that a link leads to, and close the list. */
extern void surge_variant_drop(const SurgeHost *host, SurgeHandle *link);

/* Change the sums of a variant's candidate, at a place in its box, unless the mask hides that. */
extern void surge_variant_count(const SurgeSpace *space, SurgeVariant *variant, SurgePlace place,
								const SurgeSums *change);

/* Bring all but the tile up to date. */
extern void surge_variant_hear(const SurgeLayer *layer, const SurgeJournal *journal,
							   SurgeVariant *variant);

/*
 * The variant that a search sees, with all but its tile up to date: the last that the search put in
 * force, or else the bare one, or NULL.
 */
static inline SurgeVariant *
surge_variant_in_force(const SurgeLayer *layer, SurgeJournal *journal)
{
	SurgeVariant *variant;

	if (journal == NULL)
		return NULL;
	variant = surge_block_address(layer->host, journal->bare.next);
	if (variant == NULL || variant->serial != *layer->view->serial)
		variant = &journal->bare;
	if (variant->nheard < journal->count)
		surge_variant_hear(layer, journal, variant);
	return variant;
}

/* Add the events that its tile has yet to take to a set, which the tile must then be given. */
extern SurgeStatus surge_variant_take(SurgeLayer *layer, const SurgeJournal *journal,
									  SurgeVariant *variant, SurgeRectSet *events);

/* Bring a variant's tile up to date, and find its highest bounds. */
extern SurgeStatus surge_variant_catch_up(SurgeLayer *layer, const SurgeJournal *journal,
										  SurgeVariant *variant, SurgePair *peak);

/*
 * Likewise for a masked variant in force that has no tile.  It gets a copy of the one that was in
 * force before it, less the sites that only its own mask hides.  It may be left with none.
 */
extern SurgeStatus surge_variant_inherit(SurgeLayer *layer, const SurgeCell *cell,
										 const SurgeJournal *journal, SurgeVariant *variant,
										 SurgePair *peak);

#endif /* SURGE_VARIANT_H */
