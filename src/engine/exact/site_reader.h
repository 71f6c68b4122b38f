/*
 * site_reader.h
 *		Reading sites 64 at a time.  Each test of place gives a word with a bit for each site, so
 *		tests combine without branches, and only the sites that pass are read in full.
 */
#ifndef SURGE_SITE_READER_H
#define SURGE_SITE_READER_H

#include "engine/state/cells.h"

#define SURGE_READER_SITES 64

typedef struct SurgeSiteReader
{
	SurgeWalk walk;
	bool walking;	   /* false for a single list */
	SurgeCorners cell; /* where the sites lie, with no offset */
	const SurgeSites *sites;
	size_t first;
	size_t count;
} SurgeSiteReader;

/* Read the cells that overlap an envelope.  Some of their sites will lie outside it. */
static inline SurgeStatus
surge_reader_cells(SurgeSiteReader *reader, SurgeLayer *layer, SurgeEnvelope envelope)
{
	*reader = (SurgeSiteReader){.walk = surge_walk_start(layer, envelope), .walking = true};
	return surge_pending_apply(layer);
}

static inline void
surge_reader_list(SurgeSiteReader *reader, SurgeLayer *layer, SurgeHandle list)
{
	*reader = (SurgeSiteReader){.walk = {.layer = layer},
								.sites = surge_block_address(layer->host, list)};
}

/* Move on to the next sites.  False at the end. */
static inline bool
surge_reader_next(SurgeSiteReader *reader)
{
	SurgeLayer *layer = reader->walk.layer;

	reader->first += reader->count;
	while (reader->sites == NULL || reader->first == reader->sites->count)
	{
		const SurgeCell *cell = reader->walking ? surge_walk_next(&reader->walk) : NULL;

		if (cell == NULL)
			return false;
		reader->sites = surge_block_address(layer->host, cell->sites);
		reader->cell = surge_cell_corners(layer, cell);
		reader->first = 0;
	}
	reader->count = reader->sites->count - reader->first;
	reader->count = reader->count < SURGE_READER_SITES ? reader->count : SURGE_READER_SITES;
	layer->view->work.steps += reader->count;
	return true;
}

/* The sites in an envelope, once this much is added to their x. */
static inline uint64_t
surge_reader_offset(const SurgeSiteReader *reader, SurgeEnvelope envelope, int64_t x_offset)
{
	envelope.west -= x_offset;
	envelope.east -= x_offset;
	return surge_simd_inside(reader->sites->x + reader->first,
							 surge_sites_y(reader->sites) + reader->first, reader->count,
							 &envelope);
}

/* The sites in an envelope, on the side of the antimeridian that the walk is on. */
static inline uint64_t
surge_reader_inside(const SurgeSiteReader *reader, SurgeEnvelope envelope)
{
	return surge_reader_offset(reader, envelope, reader->walk.x_offset);
}

/* The sites that a box holds, on either side.  Only for a reader of cells. */
static inline uint64_t
surge_reader_held(const SurgeSiteReader *reader, const SurgeBox *box)
{
	const SurgeSpace *space = &reader->walk.layer->space;
	const SurgeCorners *cell = &reader->cell;
	SurgeEnvelope envelope = surge_box_envelope(box);
	uint64_t bits = 0;

	if (envelope.south >= cell->y.high || envelope.north <= cell->y.low)
		return 0;
	if (envelope.west < cell->x.high && envelope.east > cell->x.low)
		bits = surge_reader_offset(reader, envelope, 0);
	if (space->earth && envelope.east > cell->x.low + SURGE_CIRCLE)
		bits |= surge_reader_offset(reader, envelope, SURGE_CIRCLE);
	return bits;
}

static inline uint64_t
surge_reader_masked(const SurgeSiteReader *reader, const SurgeBox *mask, int nmask)
{
	uint64_t bits = 0;

	for (int i = 0; i < nmask; i++)
		bits |= surge_reader_held(reader, &mask[i]);
	return bits;
}

/* Clear one of the bits, and return its site's number in reader->sites. */
static inline size_t
surge_reader_take(const SurgeSiteReader *reader, uint64_t *bits)
{
	size_t number = reader->first + __builtin_ctzll(*bits);

	*bits &= *bits - 1;
	return number;
}

#endif /* SURGE_SITE_READER_H */
