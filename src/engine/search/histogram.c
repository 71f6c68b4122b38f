/*
 * histogram.c
 *		Entering rectangles in a table of differences.
 */
#include "engine/search/histogram.h"

#include <float.h>
#include <string.h>

/* Leaves room in 31 bits for sums of either sign, and for the rounding of every rectangle. */
#define UNITS_PER_SET 0x1p28

/* Added to each sum, so that it is never negative. */
#define BIAS (INT64_C(1) << 29)

/* In units.  Taking the bias off the base rounds it, by far less than this. */
#define BIAS_ALLOWANCE 0x1p-20

/* Around the bins lie a spare column and row for edges at the far sides, and a row of zeroes. */
bool
surge_histogram_fill(const SurgeHost *host, SurgeBuffer *buffer, const SurgeMesh *mesh,
					 const SurgeRectSet *set, size_t nspare, SurgeHistogram *histogram)
{
	size_t stride = ((size_t) mesh->x.nparts / SURGE_MOST_LANES + 1) * SURGE_MOST_LANES;
	size_t size = stride * (mesh->y.nparts + 2 + nspare) * sizeof(SurgeBin);
	double unit = set->size / UNITS_PER_SET + DBL_MIN; /* never too small to divide by */
	SurgeBin *space;

	if (!surge_buffer_reserve(host, buffer, size))
		return false;
	space = memset(buffer->data, 0, size);
	*histogram = (SurgeHistogram){set->base - unit * (BIAS - BIAS_ALLOWANCE), unit,
								  space + (nspare + 1) * stride, stride, space};
	histogram->bins[0] = BIAS + (BIAS << 32);
	surge_loops->enter(set, &mesh->x, &mesh->y, histogram);
	return true;
}
