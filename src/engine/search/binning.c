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
	int64_t *samples; /* edges */
	size_t nsamples;
	int64_t *choices; /* a line for each slot, or the span's low for none */
	uint16_t *counts; /* of the samples in each slot */
	int64_t *extras;  /* further lines, in any order, which take the place of the samples */
	size_t nextras;
} Drawing;

SurgeBinning
surge_binning_plan(SurgeSpan span, int nslots)
{
	uint64_t too_short = (uint64_t) (span.high - 1 - span.low) / nslots;
	int shift = too_short > 0 ? 64 - __builtin_clzll(too_short) : 0;

	return (SurgeBinning){.span = span, .shift = shift};
}

static inline size_t
slot_of(const SurgeBinning *binning, int64_t at)
{
	return (size_t) (at - binning->span.low) >> binning->shift;
}

/* Count the samples in each slot that its line misses.  True if some slot is crowded. */
static bool
count_missed(const Drawing *drawing)
{
	const SurgeBinning binning = *drawing->binning;
	bool crowded = false;

	memset(drawing->counts, 0, drawing->nslots * sizeof(uint16_t));
	for (size_t i = 0; i < drawing->nsamples; i++)
	{
		int64_t edge = drawing->samples[i];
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
	int64_t *samples = drawing->samples;
	size_t count = 0;
	size_t nlines;

	for (size_t i = 0; i < drawing->nsamples; i++)
	{
		samples[count] = samples[i];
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
	for (size_t i = 0; i < set->nrects; i++)
	{
		double size = surge_pair_size(surge_set_value(set, i));
		int64_t edge;
		uint16_t share;

		if (size <= heavy)
			continue;
		edge = surge_span_edge(&binning.span, surge_set_spots(set, drawing->axis)[i]);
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

bool
surge_binning_index(const SurgeBinning *binning)
{
	const int64_t nslots = surge_binning_slots(binning);
	const int64_t width = INT64_C(1) << binning->shift;
	int64_t *guides = binning->guides;
	bool crowded = false;

	memset(guides, 0, (nslots + 1) * sizeof(int64_t));
	for (int line = 1; line < binning->nparts; line++)
		crowded |= guides[slot_of(binning, binning->lines[line]) + 1]++ > 0;
	for (int64_t slot = 0, part = 0; slot <= nslots; slot++)
		guides[slot] = part += guides[slot];
	for (int64_t slot = 0; !crowded && slot < nslots; slot++)
	{
		const int64_t part = guides[slot];

		guides[slot] = (part + 1) * width - (guides[slot + 1] > part
												 ? binning->lines[part + 1] - binning->span.low
												 : (slot + 1) * width);
	}
	return crowded;
}

/* Make the lines and the guides from the choices and the extras. */
static void
merge_up(Drawing *drawing)
{
	SurgeBinning *binning = drawing->binning;
	int64_t *all = drawing->extras;
	size_t count = drawing->nextras + drawing->nslots;

	memcpy(all + drawing->nextras, drawing->choices, drawing->nslots * sizeof(int64_t));
	qsort(all, count, sizeof(int64_t), compare_lines);
	binning->nparts = 1;
	for (size_t i = 0; i < count; i++)
		if (all[i] > binning->lines[binning->nparts - 1])
			binning->lines[binning->nparts++] = all[i];
	binning->crowded = surge_binning_index(binning);
}

static bool
lay_out(const SurgeHost *host, SurgeBuffer *buffer, Drawing *drawing, size_t ncoarse)
{
	size_t nslots = drawing->nslots + SURGE_MOST_LANES;
	size_t nlines = 2 * nslots + ncoarse + 2;
	size_t nextras = SAMPLES_PER_SLOT * nslots + nlines;

	if (!surge_buffer_reserve(host, buffer,
							  (nlines + 2 * nslots + 1 + nextras) * sizeof(int64_t) +
								  nslots * sizeof(uint16_t)))
		return false;
	drawing->binning->lines = buffer->data;
	drawing->choices = drawing->binning->lines + nlines;
	drawing->samples = drawing->extras = drawing->choices + nslots;
	drawing->binning->guides = drawing->extras + nextras;
	drawing->counts = (uint16_t *) (drawing->binning->guides + nslots + 1);
	return true;
}

bool
surge_binning_draw(const SurgeHost *host, SurgeBuffer *buffer, SurgeBinning *binning,
				   SurgeAxis axis, const SurgeRectSet *set, const SurgeBinning *coarse)
{
	Drawing drawing = {.binning = binning, .axis = axis, .set = set};

	drawing.nslots = surge_binning_slots(binning);
	if (!lay_out(host, buffer, &drawing, coarse != NULL ? coarse->nparts : 0))
		return false;
	drawing.nsamples =
		surge_loops->sample_edges(set, axis, set->nrects / (SAMPLES_PER_SLOT * drawing.nslots) + 1,
								  binning, drawing.samples, drawing.choices);

	/* A finer binning looks for crowds only where its coarse one found some. */
	if ((coarse == NULL || coarse->crowded) && count_missed(&drawing))
		choose_quantiles(&drawing);
	if (coarse != NULL)
		choose_coarse_lines(&drawing, coarse);
	else
		choose_heavy(&drawing);

	binning->crowded = false;
	binning->lines[0] = binning->span.low;
	if (drawing.nextras == 0)
		surge_loops->close_up(drawing.choices, binning);
	else
		merge_up(&drawing);
	binning->lines[binning->nparts] = binning->span.high;
	return true;
}
