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
	SurgeEnvelope place; /* where they lie, with no offset */
	int64_t x_offset;	 /* 0, or SURGE_CIRCLE beyond the antimeridian */
} SurgeListed;

/* The caller fills in the first four, and leaves the rest as zeroes. */
typedef struct SurgeSiteReader
{
	SurgeLayer *layer;
	SurgeEnvelope wanted; /* some of the sites that are read will lie outside it */
	SurgeEnvelope middle; /* sites in here may be added up instead of read */
	SurgeMask mask;		  /* sites in there are not added up, and may be left out */

	SurgeSums unread; /* the sites that were added up */
	size_t nlists;	  /* still to come */
	const SurgeListed *list;
	size_t first;
	size_t count;
} SurgeSiteReader;

/* Only one reader can be in use at a time. */
extern SurgeStatus surge_reader_start(SurgeSiteReader *reader);

/* Move on to the next sites.  False at the end. */
static inline bool
surge_reader_next(SurgeSiteReader *reader)
{
	reader->first += reader->count;
	if (reader->nlists > 0 && reader->first == reader->list->sites->count)
	{
		reader->nlists--;
		reader->list++;
		reader->first = 0;
	}
	if (reader->nlists == 0)
		return false;
	reader->count = surge_smaller(reader->list->sites->count - reader->first, SURGE_READER_SITES);
	reader->layer->view->work.steps += reader->count;
	return true;
}

/* The sites in an envelope, once this much is added to their x. */
static inline uint64_t
surge_reader_offset(const SurgeSiteReader *reader, SurgeEnvelope envelope, int64_t x_offset)
{
	const SurgeSites *sites = reader->list->sites;

	envelope = surge_envelope_shift(envelope, -x_offset);
	if (!surge_envelopes_meet(&envelope, &reader->list->place))
		return 0;
	return surge_simd_inside(sites->x + reader->first, surge_sites_y(sites) + reader->first,
							 reader->count, &envelope);
}

/* The sites in an envelope, on the side of the antimeridian that the list is seen on. */
static inline uint64_t
surge_reader_inside(const SurgeSiteReader *reader, SurgeEnvelope envelope)
{
	return surge_reader_offset(reader, envelope, reader->list->x_offset);
}

/* The sites that a box holds, on either side. */
static inline uint64_t
surge_reader_held(const SurgeSiteReader *reader, const SurgeBox *box)
{
	uint64_t bits = surge_reader_offset(reader, surge_box_envelope(box), 0);

	if (reader->layer->space.earth)
		bits |= surge_reader_offset(reader, surge_box_envelope(box), SURGE_CIRCLE);
	return bits;
}

/* The sites that are wanted, and not masked. */
static inline uint64_t
surge_reader_wanted(const SurgeSiteReader *reader)
{
	uint64_t bits = surge_reader_inside(reader, reader->wanted);

	for (int i = 0; i < reader->mask.count; i++)
		bits &= ~surge_reader_held(reader, &reader->mask.boxes[i]);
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
