/*
 * gather.c
 *		Sorting sites into those that miss some corners, cover them, or have an edge across them.
 */
#include "engine/exact/gather.h"

/* Where the sites lie that a box at any of the corners holds. */
static SurgeEnvelope
envelope_touching(const SurgeCorners *corners)
{
	return (SurgeEnvelope){corners->x.low, corners->y.low, corners->x.high - 1 + corners->x.length,
						   corners->y.high - 1 + corners->y.length};
}

/* And those that all of them do. */
static SurgeEnvelope
envelope_covering(const SurgeCorners *corners)
{
	return (SurgeEnvelope){corners->x.high - 1, corners->y.high - 1,
						   corners->x.low + corners->x.length, corners->y.low + corners->y.length};
}

static inline void
add_sums(const SurgeSiteReader *reader, uint64_t bits, SurgeSums *total)
{
	const SurgeSums *sums = surge_sites_sums(reader->list->sites) + reader->first;
	SurgeSums sum = *total;

	for (; bits != 0; bits &= bits - 1)
		surge_sums_add(&sum, &sums[(unsigned) __builtin_ctzll(bits)]);
	*total = sum;
}

static inline SurgeStatus
add_rects(const SurgeSiteReader *reader, uint64_t bits, SurgeRectSet *set)
{
	SurgeLayer *layer = reader->layer;
	const SurgePair rates[2] = {layer->scorer->current, layer->scorer->past};
	const int64_t x_offset = reader->list->x_offset;
	const int64_t *x = reader->list->sites->x + reader->first;
	const int64_t *y = surge_sites_y(reader->list->sites) + reader->first;
	const SurgeSums *sums = surge_sites_sums(reader->list->sites) + reader->first;
	SurgePair size = {0, 0};
	SurgeRect *rect;

	set->rects = surge_view_scratch(layer->view, SURGE_SCRATCH_RECTS,
									(set->nrects + SURGE_READER_SITES) * sizeof(SurgeRect));
	if (set->rects == NULL)
		return SURGE_NO_MEMORY;
	for (rect = set->rects + set->nrects; bits != 0; bits &= bits - 1)
	{
		size_t i = (unsigned) __builtin_ctzll(bits);
		SurgePair value = surge_sums_at_rates(&sums[i], rates[0], rates[1]);

		*rect++ = (SurgeRect){x[i] + x_offset, y[i], value};
		size += surge_pair_abs(value);
	}
	set->nrects = rect - set->rects;
	set->size += surge_pair_higher(size);
	return SURGE_OK;
}

SurgeStatus
surge_gather(SurgeLayer *layer, SurgeMask mask, SurgeRectSet *set, SurgeSums *covering)
{
	SurgeSiteReader reader = {.layer = layer,
							  .wanted = envelope_touching(&set->corners),
							  .middle = envelope_covering(&set->corners),
							  .mask = mask};
	const bool one_corner = surge_envelope_holds(&reader.middle, &reader.wanted);

	/* Hardly a site covers a whole cell, and a set may list one that does. */
	const bool whole_box = reader.middle.east - reader.middle.west == 1;

	set->nrects = 0;
	set->size = 0;
	if (surge_reader_start(&reader) != SURGE_OK)
		return SURGE_NO_MEMORY;
	*covering = reader.unread;
	while (surge_reader_next(&reader))
	{
		uint64_t touched = surge_reader_wanted(&reader);
		uint64_t covered = one_corner ? touched : 0;

		if (touched == 0)
			continue;
		if (!one_corner && !whole_box)
			covered = touched & surge_reader_inside(&reader, reader.middle);
		add_sums(&reader, covered, covering);
		if (add_rects(&reader, touched ^ covered, set) != SURGE_OK)
			return SURGE_NO_MEMORY;
	}
	set->base = surge_sums_value(covering, layer->scorer);
	return SURGE_OK;
}
