/*
 * lines.h
 *		Lines that cut a span into parts, and finding the part that a position lies in.
 */
#ifndef SURGE_LINES_H
#define SURGE_LINES_H

#include "engine/model/rects.h"

/*
 * Part i runs from lines[i] up to lines[i + 1].  The span is also cut into equal slots of 2^shift
 * steps, each with a guide.  A position's distance from the span's low, plus its slot's guide, has
 * the part in its upper bits: the sum carries into them just where the slot's line is.
 *
 * That fails once a slot has two lines.  The guide of every slot, and of one more, is then the part
 * that reaches it from before, and a search goes on from there.
 */
typedef struct SurgeBinning
{
	SurgeSpan span;
	int shift;
	int nparts;
	bool crowded; /* whether the guides are of the second kind */
	int64_t *lines;
	int64_t *guides;
} SurgeBinning;

static inline int
surge_binning_slots(const SurgeBinning *binning)
{
	return (int) ((binning->span.high - 1 - binning->span.low) >> binning->shift) + 1;
}

/* The part that holds a position in the span. */
static inline size_t
surge_binning_part(const SurgeBinning *binning, int64_t at)
{
	const size_t distance = at - binning->span.low;
	const int64_t *guide = binning->guides + (distance >> binning->shift);
	size_t part = guide[0];

	if (!binning->crowded)
		return (distance + part) >> binning->shift;
	part += at >= binning->lines[part + 1];
	if (__builtin_expect(at >= binning->lines[part + 1], false))
		for (size_t count = guide[1] - part + 1; count > 1; count -= count / 2)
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

#endif /* SURGE_LINES_H */
