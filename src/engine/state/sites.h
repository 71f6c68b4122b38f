/*
 * sites.h
 *		The rows of one cell, added up by place.  A pile of rows on one point is one site.
 */
#ifndef SURGE_SITES_H
#define SURGE_SITES_H

#include "engine/simd/simd.h"

/* A list with room for no more than this is short. */
#define SURGE_SHORT_LIST 6

typedef struct SurgeSite
{
	int64_t x;
	int64_t y;
	SurgeSums sums;
} SurgeSite;

/*
 * Nearly always, each of a site's sums fits one word, with the count in this many low bits.  A list
 * with a site that does not fit is wide: it keeps both words of each packed sum.
 */
#define SURGE_COUNT_BITS 14

/* The upper words of a site's two packed sums. */
typedef struct SurgeHighs
{
	uint64_t current;
	uint64_t past;
} SurgeHighs;

/*
 * One block: for a long list the total, then the place of each site, a word for each of its
 * sums, for a wide list the upper words, and for a long list a hash index.  An empty list has no
 * block.
 */
typedef struct SurgeSites
{
	uint32_t count;
	uint32_t capacity : 31;
	uint32_t wide : 1;
} SurgeSites;

/* With this spare word, no pair of words lies across two cache lines. */
typedef struct SurgeLongSites
{
	SurgeSites sites;
	uint64_t spare;
	SurgeSums total;
} SurgeLongSites;

/* The sums of all the sites.  NULL for a short list. */
static inline SurgeSums *
surge_sites_total(const SurgeSites *sites)
{
	return sites->capacity > SURGE_SHORT_LIST ? &((SurgeLongSites *) sites)->total : NULL;
}

static inline SurgePlace *
surge_sites_places(const SurgeSites *sites)
{
	return (SurgePlace *) ((char *) sites + (sites->capacity > SURGE_SHORT_LIST
												 ? sizeof(SurgeLongSites)
												 : sizeof(SurgeSites)));
}

static inline SurgeWeights *
surge_sites_lows(const SurgeSites *sites)
{
	return (SurgeWeights *) (surge_sites_places(sites) + sites->capacity);
}

static inline SurgeHighs *
surge_sites_highs(const SurgeSites *sites)
{
	return (SurgeHighs *) (surge_sites_lows(sites) + sites->capacity);
}

static inline SurgePackedSum
surge_packed_of_word(uint64_t word)
{
	return (SurgePackedSum){word >> SURGE_COUNT_BITS, (word & ((1 << SURGE_COUNT_BITS) - 1)) << 32};
}

/* Only a wide list's upper words are read. */
static inline SurgeSums
surge_sums_of_words(const SurgeWeights *lows, const SurgeHighs *highs, size_t number, bool wide)
{
	if (!wide)
		return (SurgeSums){surge_packed_of_word(lows[number].current),
						   surge_packed_of_word(lows[number].past)};
	return (SurgeSums){{lows[number].current, highs[number].current},
					   {lows[number].past, highs[number].past}};
}

static inline SurgeSite
surge_sites_get(const SurgeSites *sites, size_t number)
{
	const SurgePlace place = surge_sites_places(sites)[number];

	return (SurgeSite){place.x, place.y,
					   surge_sums_of_words(surge_sites_lows(sites), surge_sites_highs(sites),
										   number, sites->wide)};
}

/*
 * Add to a site's sums, in the list at "sites", which the link names.  The site is there while
 * those are not empty.  The link changes if the list has to be refitted.
 */
extern SurgeStatus surge_sites_change(const SurgeHost *host, SurgeHandle *link, SurgeSites *sites,
									  const SurgeSite *change);

#define SURGE_MAX_CHANGES 32

/* The same for several, whose waits for memory overlap.  "refitted" gets a bit for each that did.
 */
extern SurgeStatus surge_sites_change_all(const SurgeHost *host, SurgeHandle *const *links,
										  SurgeSites **lists, const SurgeSite *changes,
										  size_t count, uint64_t *refitted);

extern bool surge_sites_have(const SurgeSites *sites, const SurgeSite *place);
extern void surge_sites_release(const SurgeHost *host, SurgeHandle handle);

#endif /* SURGE_SITES_H */
