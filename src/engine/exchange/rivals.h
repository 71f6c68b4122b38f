/*
 * rivals.h
 *		Where in a range of corners a box could reach some score, going by sums alone.
 *
 * A sum's rows may lie anywhere in its extent.  The range is cut into a mesh of parts.  A part's
 * bound has the current weight of every sum that one of its boxes touches, and the past weight of
 * those that all of them cover.
 */
#ifndef SURGE_RIVALS_H
#define SURGE_RIVALS_H

#include "engine/exchange/cell_tree.h"

/* Weights are added up in float8, and bounds are widened by this share of them. */
#define SURGE_ROUNDING 1e-9

#define SURGE_MESH_SIDE 256
#define SURGE_RIVALS_BYTES (sizeof(SurgeRivalPart) * (SURGE_MESH_SIDE + 1) * (SURGE_MESH_SIDE + 1))

typedef struct SurgeRivalPart
{
	SurgePair weights; /* current and past, as differences from the parts before */
	uint32_t rivals;   /* among the parts that lie before it along both axes */
} SurgeRivalPart;

typedef struct SurgeRivals
{
	/* The caller sets these two. */
	SurgeRivalPart *parts;
	bool earth;

	SurgeExtent corners;
	int bits[2]; /* a part's sides, as powers of two */
	int64_t count[2];
	int64_t most[2]; /* how far a box reaches from its corner */
	int64_t least[2];
	SurgePair total;
} SurgeRivals;

/* A tie counts, so that the solver chooses among equal boxes as it would from the rows. */
static inline bool
surge_is_rival(const SurgeSpec *spec, double current, double past, double bar)
{
	double score = surge_score(spec, current, past);

	return score > 0 && score >= bar;
}

/* No box of the range ends beyond "farthest", nor short of "nearest". */
extern void surge_rivals_begin(SurgeRivals *rivals, const SurgeExtent *corners,
							   const int64_t farthest[2], const int64_t nearest[2], size_t nsums);
extern void surge_rivals_add(SurgeRivals *rivals, const SurgeExtent *extent, double current,
							 double past);

/* With the weights that every box has besides, find the corners that may reach the bar, if any. */
extern bool surge_rivals_find(SurgeRivals *rivals, const SurgeSpec *spec, double current,
							  double past, double bar, SurgeExtent *corners);

/* After that, the axes along which such a box may cut an extent: 1 for x, plus 2 for y. */
extern int surge_rivals_cut(const SurgeRivals *rivals, const SurgeExtent *extent);

#endif /* SURGE_RIVALS_H */
