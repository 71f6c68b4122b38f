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
	const SurgeSums *sums = surge_sites_sums(reader->sites) + reader->first;
	SurgeSums sum = *total;

	for (; bits != 0; bits &= bits - 1)
		surge_sums_add(&sum, &sums[(unsigned) __builtin_ctzll(bits)]);
	*total = sum;
}

static inline SurgeStatus
add_rects(const SurgeSiteReader *reader, uint64_t bits, SurgeRectSet *set)
{
	SurgeLayer *layer = reader->walk.layer;
	const SurgePair rates[2] = {layer->scorer->current, layer->scorer->past};
	const int64_t x_offset = reader->walk.x_offset;
	const int64_t *x = reader->sites->x + reader->first;
	const int64_t *y = surge_sites_y(reader->sites) + reader->first;
	const SurgeSums *sums = surge_sites_sums(reader->sites) + reader->first;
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

/* Copy sites to working space, after those behind the set's rectangles so far. */
static SurgeStatus
copy_sites(const SurgeSiteReader *reader, uint64_t bits, const SurgeRectSet *set)
{
	SurgeSite *site = surge_view_scratch(reader->walk.layer->view, SURGE_SCRATCH_CROSSING,
										 (set->nrects + SURGE_READER_SITES) * sizeof(SurgeSite));

	if (site == NULL)
		return SURGE_NO_MEMORY;
	for (site += set->nrects; bits != 0; site++)
	{
		*site = surge_sites_get(reader->sites, surge_reader_take(reader, &bits));
		site->x += reader->walk.x_offset;
	}
	return SURGE_OK;
}

SurgeStatus
surge_gather(SurgeLayer *layer, const SurgeSiteSource *source, SurgeRectSet *set,
			 SurgeSums *covering, SurgeHandle *crossing)
{
	const SurgeEnvelope touching = envelope_touching(&set->corners);
	const SurgeEnvelope inner = envelope_covering(&set->corners);
	const SurgeSubset *subset = source->subset;
	bool one_corner = inner.west == touching.west && inner.south == touching.south;
	/* Hardly a site covers a whole cell, and a set may list one that does. */
	bool whole_box = crossing == NULL && inner.east - inner.west == 1;
	SurgeSiteReader reader;

	set->nrects = 0;
	set->size = 0;
	*covering = subset != NULL ? subset->base : (SurgeSums){0};
	if (subset != NULL)
		surge_reader_list(&reader, layer, subset->sites);
	else if (surge_reader_cells(&reader, layer, touching) != SURGE_OK)
		return SURGE_NO_MEMORY;

	while (surge_reader_next(&reader))
	{
		uint64_t touched = surge_reader_inside(&reader, touching) &
						   ~surge_reader_masked(&reader, source->mask, source->nmask);
		uint64_t covered = one_corner ? touched : 0;

		if (touched == 0)
			continue;
		if (!one_corner && !whole_box)
			covered = touched & surge_reader_inside(&reader, inner);
		add_sums(&reader, covered, covering);
		if ((crossing != NULL && copy_sites(&reader, touched ^ covered, set) != SURGE_OK) ||
			add_rects(&reader, touched ^ covered, set) != SURGE_OK)
			return SURGE_NO_MEMORY;
	}
	set->base = surge_sums_value(covering, layer->scorer);
	if (crossing == NULL || set->nrects == 0)
		return SURGE_OK;
	*crossing = surge_sites_make(layer->host, layer->view->scratch[SURGE_SCRATCH_CROSSING].data,
								 set->nrects);
	return *crossing != 0 ? SURGE_OK : SURGE_NO_MEMORY;
}
