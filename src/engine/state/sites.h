/*
 * sites.h
 *		The rows of one cell, added up by place.  A pile of rows on one point is one site.
 */
#ifndef SURGE_SITES_H
#define SURGE_SITES_H

#include "engine/model/sums.h"
#include "engine/model/work.h"

typedef struct SurgeSite
{
	int64_t x;
	int64_t y;
	SurgeSums sums;
} SurgeSite;

/*
 * One block: the x of each site, then each y, then each one's sums, and for a long list a hash
 * index.  An empty list has no block.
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

/* A list of some sites, at least one, which lie in different places.  0 if refused. */
extern SurgeHandle surge_sites_make(const SurgeHost *host, const SurgeSite *first, size_t count);

/* Add to a site's sums.  The site is there while those are not empty. */
extern SurgeStatus surge_sites_change(const SurgeHost *host, SurgeHandle *handle,
									  const SurgeSite *change);

#define SURGE_MAX_PREFETCHED 32

/* Start to fetch from memory what these changes to these lists will need.  A list may be NULL. */
extern void surge_sites_prefetch(const SurgeSites *const *lists, const SurgeSite *changes,
								 size_t count);

extern bool surge_sites_have(const SurgeHost *host, SurgeHandle handle, const SurgeSite *place);
extern void surge_sites_release(const SurgeHost *host, SurgeHandle handle);

#endif /* SURGE_SITES_H */
