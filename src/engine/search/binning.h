/*
 * binning.h
 *		Lines that cut one axis of a mesh into parts.
 *
 * Lines are drawn on edges that exist.  A pile of rows on one point then falls wholly on one side,
 * and where coordinates have few digits every edge gets a line and bounds are exact.
 */
#ifndef SURGE_BINNING_H
#define SURGE_BINNING_H

#include "engine/search/sweep.h"

typedef enum SurgeAxis
{
	SURGE_X,
	SURGE_Y
} SurgeAxis;

/*
 * The lines along one axis.  Part i runs from lines[i] up to lines[i + 1].  Equal slots, of
 * 2^shift steps from the span's low, lead to a position's part, with a search only where one is
 * crowded.
 */
typedef struct SurgeBinning
{
	SurgeSpan span;
	int shift;
	int nparts;
	bool crowded; /* whether some slot may have more than one line */
	int64_t *lines;
	uint16_t *first_parts; /* for each slot and one more, the part that reaches it from before */
} SurgeBinning;

/* A binning, yet to be drawn, with the most slots that are no more than "nslots". */
extern SurgeBinning surge_binning_plan(SurgeSpan span, int nslots);

/*
 * Draw a planned binning's lines, in the buffer: one in each slot that has an edge, and more at the
 * quantiles of a crowded slot's edges.  Given a coarse binning, it gets that one's lines too.
 * Otherwise it gets at most twice as many lines as it has slots, and heavy edges are preferred.
 * False if memory is refused.
 */
extern bool surge_binning_draw(const SurgeHost *host, SurgeBuffer *buffer, SurgeBinning *binning,
							   SurgeAxis axis, const SurgeRectSet *set, const SurgeBinning *coarse);

/* Fill in first_parts from the lines, and say whether that leaves a slot crowded. */
extern bool surge_binning_index(const SurgeBinning *binning);

static inline int
surge_binning_slots(const SurgeBinning *binning)
{
	return (int) ((binning->span.high - 1 - binning->span.low) >> binning->shift) + 1;
}

/* The part that holds a position in the span. */
static inline size_t
surge_binning_part(const SurgeBinning *binning, int64_t at)
{
	size_t slot = (size_t) (at - binning->span.low) >> binning->shift;
	size_t part = binning->first_parts[slot];

	part += at >= binning->lines[part + 1];
	if (__builtin_expect(at >= binning->lines[part + 1], false))
		for (size_t count = binning->first_parts[slot + 1] - part + 1; count > 1;
			 count -= count / 2)
			part += at >= binning->lines[part + count / 2] ? count / 2 : 0;
	return part;
}

/* The number of the line at a position, which may be the span's high. */
static inline int
surge_binning_line(const SurgeBinning *binning, int64_t at)
{
	return at < binning->span.high ? (int) surge_binning_part(binning, at) : binning->nparts;
}

/*
 * The number of the line at the edge of a rectangle that touches the span, and ends in it or else
 * starts in it.  An edge between lines goes to the one that makes a gain larger, or a loss smaller.
 */
static inline size_t
surge_binning_round(const SurgeBinning *binning, int64_t at, bool ends, bool loss)
{
	int64_t edge = surge_span_edge(&binning->span, at);
	int upward = (ends != loss) & (edge > binning->span.low);

	return surge_binning_part(binning, edge - upward) + upward;
}

#endif /* SURGE_BINNING_H */
