/*
 * sites.h
 *		The rows of one cell, added up by place.  A pile of rows on one point is one site.
 */
#ifndef SURGE_SITES_H
#define SURGE_SITES_H

#include "engine/model/sums.h"
#include "engine/model/work.h"

/* A list with room for no more than this is short. */
#define SURGE_SHORT_LIST 6

typedef struct SurgeSite
{
	int64_t x;
	int64_t y;
	SurgeSums sums;
} SurgeSite;

/*
 * One block: the x of each site, then each y, then each one's sums, and for a long list their total
 * and a hash index.  An empty list has no block.
 */
typedef struct SurgeSites
{
	uint32_t count;
	uint32_t capacity;
	int64_t x[];
} SurgeSites;

static inline int64_t *
surge_sites_y(const SurgeSites *sites)
{
	return (int64_t *) sites->x + sites->capacity;
}

static inline SurgeSums *
surge_sites_sums(const SurgeSites *sites)
{
	return (SurgeSums *) (surge_sites_y(sites) + sites->capacity);
}

static inline SurgeSite
surge_sites_get(const SurgeSites *sites, size_t number)
{
	return (SurgeSite){sites->x[number], surge_sites_y(sites)[number],
					   surge_sites_sums(sites)[number]};
}

/* The sums of all the sites.  NULL for a short list. */
static inline SurgeSums *
surge_sites_total(const SurgeSites *sites)
{
	return sites->capacity > SURGE_SHORT_LIST ? surge_sites_sums(sites) + sites->capacity : NULL;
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
