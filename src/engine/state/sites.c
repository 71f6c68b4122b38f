/*
 * sites.c
 *		A list with no gaps, so that searches read it straight through, and an index to find a site.
 */
#include "engine/state/sites.h"

#include <string.h>

/*
 * The index is a table of slots, probed in a row.  A slot has a site's number in its low bits, and
 * its hash in the rest.  So a probe seldom reads a site that is not the one, and a slot shows where
 * its own probe starts.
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
	return capacity * SLOTS_PER_SITE * sizeof(uint32_t);
}

static size_t
block_size(size_t capacity)
{
	return sizeof(SurgeSites) + capacity * sizeof(SurgeSite) +
		   (capacity > SURGE_SHORT_LIST ? sizeof(SurgeSums) + index_size(capacity) : 0);
}

static inline uint32_t *
slots_of(const SurgeSites *sites)
{
	return (uint32_t *) (surge_sites_sums(sites) + sites->capacity + 1);
}

static inline Probe
start_probe(const SurgeSites *sites, int64_t x, int64_t y)
{
	size_t nslots = (size_t) sites->capacity * SLOTS_PER_SITE;
	uint32_t number_bits = UINT32_MAX >> __builtin_clz(sites->capacity);
	uint64_t hash =
		(uint64_t) x * UINT64_C(0x9e3779b97f4a7c15) + (uint64_t) y * UINT64_C(0xc2b2ae3d27d4eb4f);
	uint32_t tag =
		(uint32_t) ((hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93) >> 32) & ~number_bits;

	return (Probe){slots_of(sites), nslots, tag * nslots >> 32, number_bits, tag};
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

/* In a long list, this moves a new probe to the site's slot, or to the one that it would take. */
static inline uint32_t
find(const SurgeSites *sites, const SurgeSite *site, Probe *probe)
{
	if (sites->capacity <= SURGE_SHORT_LIST)
	{
		for (uint32_t number = 0; number < sites->count; number++)
			if (lies_at(sites, number, site->x, site->y))
				return number;
		return NO_SITE;
	}
	for (; probe->slots[probe->at] != NO_SITE; probe->at = slot_after(probe, probe->at))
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

/* Probes end at a free slot, so the slots that follow are filled anew. */
static inline void
free_slot(Probe probe, size_t at)
{
	probe.slots[at] = NO_SITE;
	for (at = slot_after(&probe, at); probe.slots[at] != NO_SITE; at = slot_after(&probe, at))
	{
		uint32_t slot = probe.slots[at];

		probe.slots[at] = NO_SITE;
		probe.at = (slot & ~probe.number_bits) * probe.nslots >> 32;
		*seek_slot(&probe, NO_SITE) = slot;
	}
}

static inline void
put(SurgeSites *sites, uint32_t number, const SurgeSite *site)
{
	sites->x[number] = site->x;
	surge_sites_y(sites)[number] = site->y;
	surge_sites_sums(sites)[number] = site->sums;
}

static SURGE_APART void
take_out(SurgeSites *sites, uint32_t number, size_t at)
{
	uint32_t last = --sites->count;
	SurgeSite moved = surge_sites_get(sites, last);

	if (sites->capacity > SURGE_SHORT_LIST)
	{
		Probe to_last = probe_for(sites, last);

		free_slot(to_last, at);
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
	SurgeSums total = {0};

	if (sites->capacity <= SURGE_SHORT_LIST)
		return;
	memset(slots_of(sites), 0xff, index_size(sites->capacity));
	for (uint32_t number = 0; number < sites->count; number++)
	{
		index_site(sites, number);
		surge_sums_add(&total, &surge_sites_sums(sites)[number]);
	}
	*surge_sites_total(sites) = total;
}

/* Move the list, which may be NULL, to a block with room for some more.  NULL if refused. */
static SURGE_APART SurgeSites *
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

/* A probe for a long list, and for any other one of no use. */
static inline Probe
probe_if_long(const SurgeSites *sites, const SurgeSite *site)
{
	return sites != NULL && sites->capacity > SURGE_SHORT_LIST
			   ? start_probe(sites, site->x, site->y)
			   : (Probe){0};
}

static SURGE_INLINE SurgeStatus
change_site(const SurgeHost *host, SurgeHandle *link, SurgeSites *sites, const SurgeSite *change,
			Probe probe)
{
	uint32_t number = sites != NULL ? find(sites, change, &probe) : NO_SITE;
	SurgeSums sums;

	if (number == NO_SITE && (sites == NULL || sites->count == sites->capacity))
	{
		if ((sites = refit(host, link, sites)) == NULL)
			return SURGE_NO_MEMORY;
		probe = probe_if_long(sites, change);
		find(sites, change, &probe);
	}
	if (probe.slots != NULL)
		surge_sums_add(surge_sites_total(sites), &change->sums);
	if (number == NO_SITE)
	{
		number = sites->count++;
		put(sites, number, change);
		if (probe.slots != NULL)
			probe.slots[probe.at] = probe.tag | number;
		return SURGE_OK;
	}

	sums = surge_sites_sums(sites)[number];
	surge_sums_add(&sums, &change->sums);
	surge_sites_sums(sites)[number] = sums;
	if (!surge_sums_empty(&sums))
		return SURGE_OK;
	take_out(sites, number, probe.at);
	if (sites->count == 0)
	{
		surge_sites_release(host, *link);
		*link = 0;
	}
	else if (2 * (size_t) sites->count + SURGE_SHORT_LIST < sites->capacity &&
			 refit(host, link, sites) == NULL)
		return SURGE_NO_MEMORY;
	return SURGE_OK;
}

SurgeStatus
surge_sites_change(const SurgeHost *host, SurgeHandle *link, SurgeSites *sites,
				   const SurgeSite *change)
{
	return change_site(host, link, sites, change, probe_if_long(sites, change));
}

/* Most sites go when a row leaves the past. */
static inline bool
may_empty(const SurgeSite *change)
{
	return (int64_t) change->sums.past.high < 0;
}

/* Unless these are inlined, the compiler sees no effect in them and drops the calls. */
static SURGE_INLINE void
prefetch_number(const SurgeSites *sites, size_t number)
{
	__builtin_prefetch(sites->x + number);
	__builtin_prefetch(surge_sites_y(sites) + number);
	__builtin_prefetch(&surge_sites_sums(sites)[number].current);
	__builtin_prefetch(&surge_sites_sums(sites)[number].past.high);
}

/* A site that is not there goes last.  One that may be leaving is replaced by the last. */
static SURGE_INLINE void
prefetch_site(const SurgeSites *sites, const Probe *probe, const SurgeSite *change)
{
	uint32_t first = probe->slots[probe->at] ^ probe->tag;
	uint32_t second = probe->slots[slot_after(probe, probe->at)] ^ probe->tag;

	/* A slot with another tag gives a large number. */
	prefetch_number(sites, surge_smaller(surge_smaller(first, second), sites->count));
	if (may_empty(change))
		prefetch_number(sites, sites->count - 1);
}

static SURGE_INLINE void
prefetch_last_slot(const SurgeSites *sites)
{
	Probe probe = probe_for(sites, sites->count - 1);

	__builtin_prefetch(probe.slots + probe.at);
}

/* Each pass waits for memory about once, where the changes would each wait in turn. */
SurgeStatus
surge_sites_change_all(const SurgeHost *host, SurgeHandle *const *links, SurgeSites **lists,
					   const SurgeSite *changes, size_t count, uint64_t *refitted)
{
	Probe probes[SURGE_MAX_CHANGES];

	for (size_t i = 0; i < count; i++)
	{
		probes[i] = probe_if_long(lists[i], &changes[i]);
		if (probes[i].slots == NULL)
			continue;
		__builtin_prefetch(probes[i].slots + probes[i].at);
		__builtin_prefetch(surge_sites_total(lists[i]));
	}
	for (size_t i = 0; i < count; i++)
		if (probes[i].slots != NULL)
			prefetch_site(lists[i], &probes[i], &changes[i]);
	for (size_t i = 0; i < count; i++)
		if (probes[i].slots != NULL && may_empty(&changes[i]))
			prefetch_last_slot(lists[i]);
	for (size_t i = 0; i < count; i++)
	{
		SurgeHandle before = *links[i];

		if (change_site(host, links[i], lists[i], &changes[i], probes[i]) != SURGE_OK)
			return SURGE_NO_MEMORY;
		if (*links[i] == before)
			continue;
		*refitted |= UINT64_C(1) << i;
		for (size_t later = i + 1; later < count; later++)
			if (links[later] == links[i])
			{
				lists[later] = surge_block_address(host, *links[i]);
				probes[later] = probe_if_long(lists[later], &changes[later]);
			}
	}
	return SURGE_OK;
}

bool
surge_sites_have(const SurgeSites *sites, const SurgeSite *place)
{
	Probe probe = probe_if_long(sites, place);

	return sites != NULL && find(sites, place, &probe) != NO_SITE;
}

void
surge_sites_release(const SurgeHost *host, SurgeHandle handle)
{
	const SurgeSites *sites = surge_block_address(host, handle);

	if (sites != NULL)
		surge_block_release(host, handle, block_size(sites->capacity));
}
