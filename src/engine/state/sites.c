/*
 * sites.c
 *		A list with no gaps, so that searches read it straight through, and an index to find a site.
 */
#include "engine/state/sites.h"

#include <string.h>

/* A list with room for no more than this has no index. */
#define SHORT_LIST 6

/*
 * The index is a table of slots, probed in a row.  A slot has a site's number in its low bits, and
 * some of its hash in the rest, so that a probe seldom reads a site that is not the one.
 */
#define SLOTS_PER_SITE 3
#define NO_SITE UINT32_MAX

typedef struct Probe
{
	uint32_t *slots;
	size_t nslots;
	size_t at;
	uint32_t number_bits;
	uint32_t tag;
} Probe;

static size_t
index_size(size_t capacity)
{
	return capacity > SHORT_LIST ? capacity * SLOTS_PER_SITE * sizeof(uint32_t) : 0;
}

static size_t
block_size(size_t capacity)
{
	return sizeof(SurgeSites) + capacity * sizeof(SurgeSite) + index_size(capacity);
}

static inline uint32_t *
slots_of(const SurgeSites *sites)
{
	return (uint32_t *) (surge_sites_sums(sites) + sites->capacity);
}

static inline Probe
start_probe(const SurgeSites *sites, int64_t x, int64_t y)
{
	size_t nslots = (size_t) sites->capacity * SLOTS_PER_SITE;
	uint32_t number_bits = UINT32_MAX >> __builtin_clz(sites->capacity);
	uint64_t hash =
		(uint64_t) x * UINT64_C(0x9e3779b97f4a7c15) + (uint64_t) y * UINT64_C(0xc2b2ae3d27d4eb4f);

	hash = (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
	return (Probe){slots_of(sites), nslots, (hash >> 34) * nslots >> 30, number_bits,
				   (uint32_t) hash & ~number_bits};
}

static inline size_t
slot_after(const Probe *probe, size_t at)
{
	return at + 1 < probe->nslots ? at + 1 : 0;
}

static inline Probe
probe_for(const SurgeSites *sites, uint32_t number)
{
	return start_probe(sites, sites->x[number], surge_sites_y(sites)[number]);
}

/* Go on to the first slot with just this in it. */
static inline uint32_t *
seek_slot(Probe *probe, uint32_t slot)
{
	while (probe->slots[probe->at] != slot)
		probe->at = slot_after(probe, probe->at);
	return &probe->slots[probe->at];
}

static inline bool
lies_at(const SurgeSites *sites, uint32_t number, int64_t x, int64_t y)
{
	return ((sites->x[number] ^ x) | (surge_sites_y(sites)[number] ^ y)) == 0;
}

/* In a long list, this leaves the probe at the site's slot, or at the one that it would take. */
static inline uint32_t
find(const SurgeSites *sites, const SurgeSite *site, Probe *probe)
{
	if (sites->capacity <= SHORT_LIST)
	{
		for (uint32_t number = 0; number < sites->count; number++)
			if (lies_at(sites, number, site->x, site->y))
				return number;
		return NO_SITE;
	}
	for (*probe = start_probe(sites, site->x, site->y); probe->slots[probe->at] != NO_SITE;
		 probe->at = slot_after(probe, probe->at))
	{
		uint32_t number = probe->slots[probe->at] ^ probe->tag;

		if (number <= probe->number_bits && lies_at(sites, number, site->x, site->y))
			return number;
	}
	return NO_SITE;
}

static inline void
index_site(const SurgeSites *sites, uint32_t number)
{
	Probe probe = probe_for(sites, number);

	*seek_slot(&probe, NO_SITE) = probe.tag | number;
}

/* Probes end at a free slot, so the sites in the slots that follow are indexed anew. */
static inline void
free_slot(const SurgeSites *sites, const Probe *probe)
{
	probe->slots[probe->at] = NO_SITE;
	for (size_t at = slot_after(probe, probe->at); probe->slots[at] != NO_SITE;
		 at = slot_after(probe, at))
	{
		uint32_t number = probe->slots[at] & probe->number_bits;

		probe->slots[at] = NO_SITE;
		index_site(sites, number);
	}
}

static inline void
put(SurgeSites *sites, uint32_t number, const SurgeSite *site)
{
	sites->x[number] = site->x;
	surge_sites_y(sites)[number] = site->y;
	surge_sites_sums(sites)[number] = site->sums;
}

static inline void
take_out(SurgeSites *sites, uint32_t number, const Probe *probe)
{
	uint32_t last = --sites->count;
	SurgeSite moved = surge_sites_get(sites, last);

	if (sites->capacity > SHORT_LIST)
	{
		Probe to_last = probe_for(sites, last);

		free_slot(sites, probe);
		if (number != last)
			*seek_slot(&to_last, to_last.tag | last) = to_last.tag | number;
	}
	put(sites, number, &moved);
}

/* A block for some sites, which are yet to be put in, and for some more.  0 if refused. */
static SurgeHandle
allocate(const SurgeHost *host, size_t count, size_t more)
{
	SurgeHandle block =
		count + more < NO_SITE ? surge_block_allocate(host, block_size(count + more)) : 0;

	if (block != 0)
		*(SurgeSites *) surge_block_address(host, block) = (SurgeSites){count, count + more};
	return block;
}

static void
make_index(const SurgeSites *sites)
{
	if (sites->capacity <= SHORT_LIST)
		return;
	memset(slots_of(sites), 0xff, index_size(sites->capacity));
	for (uint32_t number = 0; number < sites->count; number++)
		index_site(sites, number);
}

/* Move the list, which may be NULL, to a block with room for some more.  NULL if refused. */
static SurgeSites *
refit(const SurgeHost *host, SurgeHandle *handle, const SurgeSites *old)
{
	size_t count = old != NULL ? old->count : 0;
	SurgeHandle block = allocate(host, count, (count < 8 ? count : count / 2) + 1);
	SurgeSites *sites = surge_block_address(host, block);

	if (sites == NULL)
		return NULL;
	if (count > 0)
	{
		memcpy(sites->x, old->x, count * sizeof(int64_t));
		memcpy(surge_sites_y(sites), surge_sites_y(old), count * sizeof(int64_t));
		memcpy(surge_sites_sums(sites), surge_sites_sums(old), count * sizeof(SurgeSums));
	}
	make_index(sites);
	surge_sites_release(host, *handle);
	*handle = block;
	return sites;
}

SurgeHandle
surge_sites_make(const SurgeHost *host, const SurgeSite *first, size_t count)
{
	SurgeHandle block = allocate(host, count, count / 8);
	SurgeSites *sites = surge_block_address(host, block);

	if (sites == NULL)
		return 0;
	for (size_t number = 0; number < count; number++)
		put(sites, number, &first[number]);
	make_index(sites);
	return block;
}

SurgeStatus
surge_sites_change(const SurgeHost *host, SurgeHandle *handle, const SurgeSite *change)
{
	SurgeSites *sites = surge_block_address(host, *handle);
	Probe probe = {0};
	uint32_t number = sites != NULL ? find(sites, change, &probe) : NO_SITE;

	if (number == NO_SITE)
	{
		bool full = sites == NULL || sites->count == sites->capacity;

		if (full && (sites = refit(host, handle, sites)) == NULL)
			return SURGE_NO_MEMORY;
		number = sites->count++;
		put(sites, number, change);
		if (full && sites->capacity > SHORT_LIST)
			index_site(sites, number);
		else if (probe.slots != NULL)
			probe.slots[probe.at] = probe.tag | number;
		return SURGE_OK;
	}

	surge_sums_add(&surge_sites_sums(sites)[number], &change->sums);
	if (!surge_sums_empty(&surge_sites_sums(sites)[number]))
		return SURGE_OK;
	take_out(sites, number, &probe);
	if (sites->count == 0)
	{
		surge_sites_release(host, *handle);
		*handle = 0;
	}
	else if (2 * (size_t) sites->count + SHORT_LIST < sites->capacity &&
			 refit(host, handle, sites) == NULL)
		return SURGE_NO_MEMORY;
	return SURGE_OK;
}

/* Each pass waits for memory about once, where the changes would each wait in turn. */
void
surge_sites_prefetch(const SurgeSites *const *lists, const SurgeSite *changes, size_t count)
{
	Probe probes[SURGE_MAX_PREFETCHED];

	for (size_t i = 0; i < count; i++)
		if (lists[i] != NULL && lists[i]->capacity > SHORT_LIST)
		{
			probes[i] = start_probe(lists[i], changes[i].x, changes[i].y);
			__builtin_prefetch(probes[i].slots + probes[i].at);
		}
	for (size_t i = 0; i < count; i++)
		if (lists[i] != NULL && lists[i]->capacity > SHORT_LIST)
		{
			const SurgeSites *sites = lists[i];
			const Probe *probe = &probes[i];
			uint32_t first = probe->slots[probe->at] ^ probe->tag;
			uint32_t second = probe->slots[slot_after(probe, probe->at)] ^ probe->tag;

			/* A slot with another tag gives a large number.  A site that is not there goes last. */
			size_t number = surge_smaller(surge_smaller(first, second), sites->count);

			__builtin_prefetch(sites->x + number);
			__builtin_prefetch(surge_sites_y(sites) + number);
			__builtin_prefetch(&surge_sites_sums(sites)[number].current);
			__builtin_prefetch(&surge_sites_sums(sites)[number].past.high);
		}
}

bool
surge_sites_have(const SurgeHost *host, SurgeHandle handle, const SurgeSite *place)
{
	Probe probe;

	return handle != 0 && find(surge_block_address(host, handle), place, &probe) != NO_SITE;
}

void
surge_sites_release(const SurgeHost *host, SurgeHandle handle)
{
	const SurgeSites *sites = surge_block_address(host, handle);

	if (sites != NULL)
		surge_block_release(host, handle, block_size(sites->capacity));
}
