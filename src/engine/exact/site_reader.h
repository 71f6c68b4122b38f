/*
 * site_reader.h
 *		Reading sites 64 at a time.  Each test of place gives a word with a bit for each site, so
 *		tests combine without branches, and only the sites that pass are read in full.
 */
#ifndef SURGE_SITE_READER_H
#define SURGE_SITE_READER_H

#include "engine/state/cells.h"

#define SURGE_READER_SITES 64

/* Boxes whose sites are left out. */
typedef struct SurgeMask
{
	const SurgeBox *boxes;
	int count;
} SurgeMask;

/* A list that is to be read. */
typedef struct SurgeListed
{
	const SurgeSites *sites;
	SurgeSiteRun run;
} SurgeListed;

/* The caller fills in the layer, the mask and the sieve's two envelopes.  The rest are zeroes. */
typedef struct SurgeSiteReader
{
	SurgeLayer *layer;
	SurgeMask mask;

	/* Some that are read will not pass it.  Sites in its middle may be added up instead of read. */
	SurgeSieve sieve;

	SurgeSums unread; /* the sites that were added up */
	size_t nsites;	  /* in all the lists */
	size_t nlists;	  /* still to come */
	const SurgeListed *list;
	size_t first;
	size_t count;
} SurgeSiteReader;

/* Make a sieve's holes from a mask.  They last until the next call.  False if memory is refused. */
extern bool surge_sieve_mask(SurgeLayer *layer, SurgeSieve *sieve, SurgeMask mask);

/* Only one reader can be in use at a time. */
extern SurgeStatus surge_reader_start(SurgeSiteReader *reader);

/* Move on to the next sites.  False at the end. */
static inline bool
surge_reader_next(SurgeSiteReader *reader)
{
	reader->first += reader->count;
	if (reader->nlists > 0 && reader->first == reader->list->run.count)
	{
		reader->nlists--;
		reader->list++;
		reader->first = 0;
	}
	if (reader->nlists == 0)
		return false;
	reader->count = surge_smaller(reader->list->run.count - reader->first, SURGE_READER_SITES);
	return true;
}

/* The sites in an envelope, once this much is added to their x. */
static inline uint64_t
surge_reader_inside(const SurgeSiteReader *reader, SurgeEnvelope envelope, int64_t x_offset)
{
	envelope = surge_envelope_shift(envelope, -x_offset);
	return surge_loops->inside(reader->list->run.places + reader->first, reader->count, &envelope);
}

/* The sites that a box holds, on either side of the antimeridian. */
static inline uint64_t
surge_reader_held(const SurgeSiteReader *reader, const SurgeBox *box)
{
	uint64_t bits = surge_reader_inside(reader, surge_box_envelope(box), 0);

	if (reader->layer->space.earth && box->west + box->width > SURGE_HALF_CIRCLE)
		bits |= surge_reader_inside(reader, surge_box_envelope(box), SURGE_CIRCLE);
	return bits;
}

/* The sites that are wanted, and not masked. */
static inline uint64_t
surge_reader_wanted(const SurgeSiteReader *reader)
{
	const SurgeSieve *sieve = &reader->sieve;
	uint64_t bits = surge_reader_inside(reader, sieve->wanted, reader->list->run.x_offset);

	for (size_t i = 0; i < sieve->nholes; i++)
		bits &= ~surge_reader_inside(reader, sieve->holes[i], reader->list->run.x_offset);
	return bits;
}

/* Clear one of the bits, and return its site, with no offset. */
static inline SurgeSite
surge_reader_take(const SurgeSiteReader *reader, uint64_t *bits)
{
	size_t number = reader->first + __builtin_ctzll(*bits);

	*bits &= *bits - 1;
	return surge_sites_get(reader->list->sites, number);
}

#endif /* SURGE_SITE_READER_H */
