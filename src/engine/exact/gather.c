/*
 * gather.c
 *		Sorting sites into those that miss some corners, cover them, or have an edge across them.
 */
#include "engine/exact/gather.h"

static inline bool
reserve(SurgeLayer *layer, SurgeRectSet *set, size_t more)
{
	return surge_set_reserve(layer->host, &layer->view->scratch[SURGE_SCRATCH_RECTS], set, more);
}

/* The same as the loop that sifts, for a wide list. */
static SURGE_APART SurgeSums
sift_wide(const SurgeSiteReader *of_all, const SurgeRates *rates, SurgeRectSet *set)
{
	const int64_t x_offset = of_all->list->run.x_offset;
	SurgeSiteReader reader = *of_all;
	SurgeSums covering = {0};

	for (reader.nlists = 1; surge_reader_next(&reader);)
	{
		uint64_t crossing = surge_reader_wanted(&reader);
		uint64_t covers = crossing & surge_reader_inside(&reader, reader.sieve.middle, x_offset);

		for (crossing ^= covers; crossing != 0;)
		{
			const SurgeSite site = surge_reader_take(&reader, &crossing);

			surge_set_add(
				set, (SurgeRect){site.x + x_offset, site.y,
								 surge_sums_at_rates(&site.sums, rates->current, rates->past)});
		}
		while (covers != 0)
		{
			const SurgeSite site = surge_reader_take(&reader, &covers);

			surge_sums_add(&covering, &site.sums);
		}
	}
	return covering;
}

/* A list has too few sites for their words to add up to more than the loop can hold. */
_Static_assert(2 * SURGE_LONGEST_LIST < 1 << SURGE_COUNT_BITS, "weights must fit 63 bits");

SurgeStatus
surge_gather_read(SurgeSiteReader *reader, const SurgeRates *rates, SurgeRectSet *set,
				  SurgeSums *covering)
{
	if (surge_reader_start(reader) != SURGE_OK || !reserve(reader->layer, set, reader->nsites))
		return SURGE_NO_MEMORY;
	*covering = reader->unread;
	for (; reader->nlists > 0; reader->nlists--, reader->list++)
	{
		const SurgeSums sums =
			reader->list->sites->wide
				? sift_wide(reader, rates, set)
				: surge_loops->sift(&reader->list->run, &reader->sieve, rates, set);

		surge_sums_add(covering, &sums);
	}
	set->base += surge_sums_at_rates(covering, rates->current, rates->past);
	return SURGE_OK;
}

SurgeStatus
surge_gather(SurgeLayer *layer, SurgeMask mask, SurgeRectSet *set, SurgeSums *covering)
{
	SurgeSiteReader reader = {.layer = layer,
							  .mask = mask,
							  .sieve = {.wanted = surge_corners_touching(&set->corners),
										.middle = surge_corners_covering(&set->corners)}};

	/* Hardly a site covers a whole cell, and a set may list one that does. */
	if (set->corners.x.high - set->corners.x.low == set->corners.x.length &&
		set->corners.x.length > 1)
		reader.sieve.middle = (SurgeEnvelope){0};
	return surge_gather_read(&reader, &(SurgeRates){layer->scorer->current, layer->scorer->past},
							 set, covering);
}

SurgeStatus
surge_gather_run(SurgeLayer *layer, SurgeMask mask, const SurgeSiteRun *run, SurgeRectSet *set)
{
	SurgeSieve sieve = {.wanted = surge_corners_touching(&set->corners)};

	if (run->count == 0)
		return SURGE_OK;
	if (!reserve(layer, set, run->count) ||
		(mask.count > 0 && !surge_sieve_mask(layer, &sieve, mask)))
		return SURGE_NO_MEMORY;
	surge_loops->sift(run, &sieve, &(SurgeRates){layer->scorer->current, layer->scorer->past}, set);
	return SURGE_OK;
}
