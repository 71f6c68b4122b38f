/*
 * binning.c
 *		Choosing lines from a sample of a set's edges.
 *
 * Even slots suit rows that are spread out.  Rows that bunch up, like the fixes of a parked
 * vehicle, crowd a slot, and that is cut at quantiles: at its median edge, and so on.
 */
#include "engine/search/binning.h"

#include <stdlib.h>
#include <string.h>

#define SAMPLES_PER_SLOT 6

/* A slot is crowded if its line misses this many samples. */
#define CROWDED (3 * SAMPLES_PER_SLOT)

/* An edge is heavy if its rectangle's value is this many times the average. */
#define HEAVY 4

typedef struct Drawing
{
	SurgeBinning *binning;
	SurgeAxis axis;
	const SurgeRectSet *set;
	size_t nslots;
	size_t step;	  /* from one sampled rectangle to the next */
	int64_t *choices; /* a line for each slot, or the span's low for none */
	uint16_t *counts; /* of the samples in each slot */
	int64_t *extras;  /* further lines, in any order */
	size_t nextras;
} Drawing;

SurgeBinning
surge_binning_plan(SurgeSpan span, int nslots)
{
	uint64_t too_short = (uint64_t) (span.high - 1 - span.low) / nslots;
	int shift = too_short > 0 ? 64 - __builtin_clzll(too_short) : 0;

	return (SurgeBinning){.span = span, .shift = shift};
}

static inline int64_t
edge_of(const SurgeSpan *span, SurgeAxis axis, const SurgeRect *rect)
{
	return surge_span_edge(span, axis == SURGE_X ? rect->x : rect->y);
}

static inline size_t
slot_of(const SurgeBinning *binning, int64_t at)
{
	return (size_t) (at - binning->span.low) >> binning->shift;
}

/* Give each slot one of its sampled edges. */
static inline void
choose_any(const Drawing *drawing, SurgeAxis axis)
{
	const SurgeBinning binning = *drawing->binning;
	const SurgeRect *rects = drawing->set->rects;
	const size_t nrects = drawing->set->nrects;
	const size_t step = drawing->step;
	int64_t *choices = drawing->choices;

	for (size_t slot = 0, nslots = drawing->nslots; slot < nslots; slot++)
		choices[slot] = binning.span.low;
	for (size_t i = 0; i < nrects; i += step)
	{
		int64_t edge = edge_of(&binning.span, axis, &rects[i]);

		choices[slot_of(&binning, edge)] = edge;
	}
}

/* Count the samples in each slot that its line misses.  True if some slot is crowded. */
static bool
count_missed(const Drawing *drawing)
{
	const SurgeBinning binning = *drawing->binning;
	bool crowded = false;

	memset(drawing->counts, 0, drawing->nslots * sizeof(uint16_t));
	for (size_t i = 0; i < drawing->set->nrects; i += drawing->step)
	{
		int64_t edge = edge_of(&binning.span, drawing->axis, &drawing->set->rects[i]);
		size_t slot = slot_of(&binning, edge);

		drawing->counts[slot] += (edge > binning.span.low) & (edge != drawing->choices[slot]);
		crowded |= drawing->counts[slot] == CROWDED;
	}
	return crowded;
}

static int
compare_lines(const void *a, const void *b)
{
	return (*(const int64_t *) a > *(const int64_t *) b) -
		   (*(const int64_t *) a < *(const int64_t *) b);
}

/* Add lines at evenly spaced ranks among the crowded slots' samples, the first and last too. */
static void
choose_quantiles(Drawing *drawing)
{
	const SurgeBinning *binning = drawing->binning;
	int64_t *samples = drawing->extras;
	size_t count = 0;
	size_t nlines;

	for (size_t i = 0; i < drawing->set->nrects; i += drawing->step)
	{
		samples[count] = edge_of(&binning->span, drawing->axis, &drawing->set->rects[i]);
		count += samples[count] > binning->span.low &&
				 drawing->counts[slot_of(binning, samples[count])] >= CROWDED;
	}
	qsort(samples, count, sizeof(int64_t), compare_lines);
	nlines = count / SAMPLES_PER_SLOT;
	for (size_t line = 1; line < nlines; line++)
		samples[line] = samples[line * (count - 1) / (nlines - 1)];
	drawing->nextras = nlines;
}

/* A pile is one site among many, so a sample would miss it.  The counts are free to use. */
static void
choose_heavy(const Drawing *drawing)
{
	const SurgeBinning binning = *drawing->binning;
	const SurgeRectSet *set = drawing->set;
	const double heavy = HEAVY * set->size / (double) (set->nrects + 1);

	memset(drawing->counts, 0, drawing->nslots * sizeof(uint16_t));
	for (const SurgeRect *rect = set->rects; rect < set->rects + set->nrects; rect++)
	{
		double size = surge_pair_size(rect->value);
		int64_t edge;
		uint16_t share;

		if (size <= heavy)
			continue;
		edge = edge_of(&binning.span, drawing->axis, rect);
		share = (uint16_t) (size / set->size * (UINT16_MAX - 1) + 1);
		if (edge > binning.span.low && share > drawing->counts[slot_of(&binning, edge)])
		{
			drawing->counts[slot_of(&binning, edge)] = share;
			drawing->choices[slot_of(&binning, edge)] = edge;
		}
	}
}

static void
choose_coarse_lines(Drawing *drawing, const SurgeBinning *coarse)
{
	const SurgeBinning *binning = drawing->binning;
	const int64_t *line = coarse->lines + surge_binning_part(coarse, binning->span.low) + 1;

	for (size_t filled = SIZE_MAX; *line < binning->span.high; line++)
	{
		size_t slot = slot_of(binning, *line);

		if (slot == filled)
			drawing->extras[drawing->nextras++] = *line;
		else
			drawing->choices[slot] = *line;
		filled = slot;
	}
}

/* Make the binning from the choices alone.  Returns the number of the last part. */
static size_t
close_up(const Drawing *drawing)
{
	const int64_t low = drawing->binning->span.low;
	const int64_t *choices = drawing->choices;
	int64_t *lines = drawing->binning->lines;
	uint16_t *first_parts = drawing->binning->first_parts;
	size_t nslots = drawing->nslots;
	size_t part = 0;

	for (size_t slot = 0; slot < nslots; slot++)
	{
		int64_t line = choices[slot];

		first_parts[slot] = part;
		lines[part + 1] = line;
		part += line > low;
	}
	return part;
}

bool
surge_binning_index(const SurgeBinning *binning)
{
	const size_t nslots = surge_binning_slots(binning);
	uint16_t *first_parts = binning->first_parts;
	bool crowded = false;

	memset(first_parts, 0, (nslots + 1) * sizeof(uint16_t));
	for (int line = 1; line < binning->nparts; line++)
		crowded |= first_parts[slot_of(binning, binning->lines[line]) + 1]++ > 0;
	for (size_t slot = 0, part = 0; slot <= nslots; slot++)
		first_parts[slot] = part += first_parts[slot];
	return crowded;
}

/* The same, with the extras too. */
static size_t
merge_up(Drawing *drawing)
{
	SurgeBinning *binning = drawing->binning;
	int64_t *all = drawing->extras;
	size_t count = drawing->nextras + drawing->nslots;
	size_t part = 0;
	size_t next = 0;

	memcpy(all + drawing->nextras, drawing->choices, drawing->nslots * sizeof(int64_t));
	qsort(all, count, sizeof(int64_t), compare_lines);
	for (size_t slot = 0; slot < drawing->nslots; slot++)
	{
		binning->first_parts[slot] = part;
		for (; next < count && slot_of(binning, all[next]) == slot; next++)
			if (all[next] > binning->lines[part])
				binning->lines[++part] = all[next];
	}
	return part;
}

static bool
lay_out(const SurgeHost *host, SurgeBuffer *buffer, Drawing *drawing, size_t ncoarse)
{
	size_t nslots = drawing->nslots;
	size_t nlines = 2 * nslots + ncoarse + 2;
	size_t nextras = SAMPLES_PER_SLOT * nslots + nlines;

	if (!surge_buffer_reserve(host, buffer,
							  (nlines + nslots + nextras) * sizeof(int64_t) +
								  (2 * nslots + 1) * sizeof(uint16_t)))
		return false;
	drawing->binning->lines = buffer->data;
	drawing->choices = drawing->binning->lines + nlines;
	drawing->extras = drawing->choices + nslots;
	drawing->counts = (uint16_t *) (drawing->extras + nextras);
	drawing->binning->first_parts = drawing->counts + nslots;
	return true;
}

bool
surge_binning_draw(const SurgeHost *host, SurgeBuffer *buffer, SurgeBinning *binning,
				   SurgeAxis axis, const SurgeRectSet *set, const SurgeBinning *coarse)
{
	Drawing drawing = {.binning = binning, .axis = axis, .set = set};
	size_t last;

	drawing.nslots = surge_binning_slots(binning);
	drawing.step = set->nrects / (SAMPLES_PER_SLOT * drawing.nslots) + 1;
	if (!lay_out(host, buffer, &drawing, coarse != NULL ? coarse->nparts : 0))
		return false;
	if (axis == SURGE_X)
		choose_any(&drawing, SURGE_X);
	else
		choose_any(&drawing, SURGE_Y);

	/* A finer binning looks for crowds only where its coarse one found some. */
	if ((coarse == NULL || coarse->crowded) && count_missed(&drawing))
		choose_quantiles(&drawing);
	if (coarse != NULL)
		choose_coarse_lines(&drawing, coarse);
	else
		choose_heavy(&drawing);

	binning->crowded = drawing.nextras > 0;
	binning->lines[0] = binning->span.low;
	last = drawing.nextras == 0 ? close_up(&drawing) : merge_up(&drawing);
	binning->first_parts[drawing.nslots] = last;
	binning->lines[last + 1] = binning->span.high;
	binning->nparts = (int) last + 1;
	return true;
}
