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

/* A list, with its arrays found. */
typedef struct List
{
	SurgeSites *sites;
	SurgePlace *places;
	size_t capacity;
	bool wide;
} List;

typedef struct Probe
{
	uint32_t *slots;
	size_t nslots;
	size_t at;
	uint32_t number_bits;
	uint32_t tag;
} Probe;

static inline bool
is_long(const SurgeSites *sites)
{
	return sites != NULL && sites->capacity > SURGE_SHORT_LIST;
}

static inline List
list_of(const SurgeSites *sites)
{
	return (List){(SurgeSites *) sites, surge_sites_places(sites), sites->capacity, sites->wide};
}

static inline SurgeWeights *
lows_of(List list)
{
	return (SurgeWeights *) (list.places + list.capacity);
}

static inline SurgeHighs *
highs_of(List list)
{
	return (SurgeHighs *) (lows_of(list) + list.capacity);
}

static size_t
index_size(size_t capacity)
{
	return capacity * SLOTS_PER_SITE * sizeof(uint32_t);
}

static size_t
block_size(size_t capacity, bool wide)
{
	return capacity * (sizeof(SurgePlace) + sizeof(SurgeWeights) + wide * sizeof(SurgeHighs)) +
		   (capacity > SURGE_SHORT_LIST ? sizeof(SurgeLongSites) + index_size(capacity)
										: sizeof(SurgeSites));
}

static inline uint32_t
hash_of(int64_t x, int64_t y)
{
	uint64_t hash =
		(uint64_t) x * UINT64_C(0x9e3779b97f4a7c15) + (uint64_t) y * UINT64_C(0xc2b2ae3d27d4eb4f);

	return (uint32_t) ((hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93) >> 32);
}

static inline Probe
start_probe(List list, uint32_t hash)
{
	size_t nslots = list.capacity * SLOTS_PER_SITE;
	uint32_t number_bits = UINT32_MAX >> __builtin_clz(list.capacity);
	uint32_t tag = hash & ~number_bits;

	return (Probe){(uint32_t *) (highs_of(list) + (list.wide ? list.capacity : 0)), nslots,
				   tag * nslots >> 32, number_bits, tag};
}

static inline size_t
slot_after(const Probe *probe, size_t at)
{
	return at + 1 < probe->nslots ? at + 1 : 0;
}

static inline Probe
probe_for(List list, uint32_t number)
{
	return start_probe(list, hash_of(list.places[number].x, list.places[number].y));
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
lies_at(List list, uint32_t number, const SurgeSite *site)
{
	return ((list.places[number].x ^ site->x) | (list.places[number].y ^ site->y)) == 0;
}

static inline uint32_t
find_in_short(List list, const SurgeSite *site)
{
	for (uint32_t number = 0; number < list.sites->count; number++)
		if (lies_at(list, number, site))
			return number;
	return NO_SITE;
}

/* This moves a new probe to the site's slot, or to the one that it would take. */
static inline uint32_t
find_in_long(List list, const SurgeSite *site, Probe *probe)
{
	for (; probe->slots[probe->at] != NO_SITE; probe->at = slot_after(probe, probe->at))
	{
		uint32_t number = probe->slots[probe->at] ^ probe->tag;

		if (number <= probe->number_bits && lies_at(list, number, site))
			return number;
	}
	return NO_SITE;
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

static inline SurgeSums
sums_of(List list, size_t number)
{
	return surge_sums_of_words(lows_of(list), highs_of(list), number, list.wide);
}

static inline bool
fit_words(const SurgeSums *sums)
{
	const uint64_t count_bits = ((UINT64_C(1) << SURGE_COUNT_BITS) - 1) << 32;

	return ((sums->current.low | sums->past.low) >> (63 - SURGE_COUNT_BITS) |
			((sums->current.high | sums->past.high) & ~count_bits)) == 0;
}

static inline int64_t
word_of(SurgePackedSum sum)
{
	return (int64_t) (sum.low << SURGE_COUNT_BITS | sum.high >> 32);
}

static inline void
put_sums(List list, size_t number, SurgeSums sums)
{
	if (!list.wide)
	{
		lows_of(list)[number] = (SurgeWeights){word_of(sums.current), word_of(sums.past)};
		return;
	}
	lows_of(list)[number] = (SurgeWeights){(int64_t) sums.current.low, (int64_t) sums.past.low};
	highs_of(list)[number] = (SurgeHighs){sums.current.high, sums.past.high};
}

static bool
must_stay_wide(const SurgeSites *sites)
{
	for (uint32_t number = 0; sites != NULL && sites->wide && number < sites->count; number++)
	{
		const SurgeSums sums = sums_of(list_of(sites), number);

		if (!fit_words(&sums))
			return true;
	}
	return false;
}

static void
make_index(List list)
{
	SurgeSums total = {0};

	memset(start_probe(list, 0).slots, 0xff, index_size(list.capacity));
	for (uint32_t number = 0, count = list.sites->count; number < count; number++)
	{
		const SurgeSums sums = sums_of(list, number);
		Probe probe = probe_for(list, number);

		*seek_slot(&probe, NO_SITE) = probe.tag | number;
		surge_sums_add(&total, &sums);
	}
	*surge_sites_total(list.sites) = total;
}

/* Move the list, which may be NULL, to a block with room for some more.  NULL if refused. */
static SURGE_APART SurgeSites *
refit(const SurgeHost *host, SurgeHandle *link, const SurgeSites *old, bool widen)
{
	const size_t count = old != NULL ? old->count : 0;
	const size_t capacity = count + (count < 8 ? count : count / 2) + 1;
	const bool wide = widen || must_stay_wide(old);
	const SurgeHandle block =
		capacity <= INT32_MAX ? surge_block_allocate(host, block_size(capacity, wide)) : 0;
	SurgeSites *sites = surge_block_address(host, block);

	if (sites == NULL)
		return NULL;
	*sites = (SurgeSites){count, capacity, wide};
	if (count > 0)
	{
		const List from = list_of(old);
		const List to = list_of(sites);

		memcpy(to.places, from.places, count * sizeof(SurgePlace));
		memcpy(lows_of(to), lows_of(from), count * sizeof(SurgeWeights));
		for (size_t number = 0; (to.wide || from.wide) && number < count; number++)
			put_sums(to, number, sums_of(from, number));
	}
	if (is_long(sites))
		make_index(list_of(sites));
	surge_sites_release(host, *link);
	*link = block;
	return sites;
}

/* The last site takes the place of an empty one, whose slot in a long list is given. */
static SURGE_INLINE SurgeStatus
take_out(const SurgeHost *host, SurgeHandle *link, List list, uint32_t number, const Probe *probe)
{
	const uint32_t last = --list.sites->count;

	if (probe != NULL)
	{
		Probe to_last = probe_for(list, last);

		free_slot(*probe, probe->at);
		if (number != last)
			*seek_slot(&to_last, to_last.tag | last) = to_last.tag | number;
	}
	list.places[number] = list.places[last];
	lows_of(list)[number] = lows_of(list)[last];
	if (list.wide)
		highs_of(list)[number] = highs_of(list)[last];
	if (last == 0)
	{
		surge_sites_release(host, *link);
		*link = 0;
	}
	else if (2 * (size_t) last + SURGE_SHORT_LIST < list.capacity &&
			 refit(host, link, list.sites, false) == NULL)
		return SURGE_NO_MEMORY;
	return SURGE_OK;
}

static SURGE_APART SurgeStatus
refit_and_change(const SurgeHost *host, SurgeHandle *link, const SurgeSites *old, bool widen,
				 const SurgeSite *change)
{
	SurgeSites *sites = refit(host, link, old, widen);

	return sites != NULL ? surge_sites_change(host, link, sites, change) : SURGE_NO_MEMORY;
}

/* A long list comes with a new probe for the site. */
static SURGE_INLINE SurgeStatus
change_site(const SurgeHost *host, SurgeHandle *link, List list, const SurgeSite *change,
			Probe *probe)
{
	uint32_t number =
		probe != NULL ? find_in_long(list, change, probe) : find_in_short(list, change);
	SurgeSums sums = number != NO_SITE ? sums_of(list, number) : (SurgeSums){0};

	surge_sums_add(&sums, &change->sums);
	if ((number == NO_SITE && list.sites->count == list.capacity) ||
		(!list.wide && !fit_words(&sums)))
		return refit_and_change(host, link, list.sites, !fit_words(&sums), change);
	if (probe != NULL)
		surge_sums_add(&((SurgeLongSites *) list.sites)->total, &change->sums);
	if (number == NO_SITE)
	{
		number = list.sites->count++;
		list.places[number] = (SurgePlace){change->x, change->y};
		if (probe != NULL)
			probe->slots[probe->at] = probe->tag | number;
	}
	else if (surge_sums_empty(&sums))
		return take_out(host, link, list, number, probe);
	put_sums(list, number, sums);
	return SURGE_OK;
}

static SURGE_APART SurgeStatus
change_any(const SurgeHost *host, SurgeHandle *link, SurgeSites *sites, const SurgeSite *change,
		   uint32_t hash)
{
	Probe probe;

	if (sites == NULL)
		return refit_and_change(host, link, NULL, !fit_words(&change->sums), change);
	if (!is_long(sites))
		return change_site(host, link, list_of(sites), change, NULL);
	probe = start_probe(list_of(sites), hash);
	return change_site(host, link, list_of(sites), change, &probe);
}

/* The usual kind of list has code of its own. */
static SURGE_INLINE SurgeStatus
change_hashed(const SurgeHost *host, SurgeHandle *link, SurgeSites *sites, const SurgeSite *change,
			  uint32_t hash)
{
	List list;
	Probe probe;

	if (!is_long(sites) || sites->wide)
		return change_any(host, link, sites, change, hash);
	list = list_of(sites);
	list.wide = false;
	probe = start_probe(list, hash);
	return change_site(host, link, list, change, &probe);
}

SurgeStatus
surge_sites_change(const SurgeHost *host, SurgeHandle *link, SurgeSites *sites,
				   const SurgeSite *change)
{
	return change_hashed(host, link, sites, change, hash_of(change->x, change->y));
}

/* Most sites go when a row leaves the past. */
static inline bool
may_empty(const SurgeSite *change)
{
	return (int64_t) change->sums.past.high < 0;
}

/* Unless this is inlined, the compiler sees no effect in it and drops the calls. */
static SURGE_INLINE void
prefetch_site(List list, size_t number)
{
	__builtin_prefetch(list.places + number);
	__builtin_prefetch(lows_of(list) + number);
	if (list.wide)
		__builtin_prefetch(highs_of(list) + number);
}

/*
 * Each pass waits for memory about once, where the changes would each wait in turn.  A site that is
 * not there goes last, and one that is leaving is replaced by the last.
 */
SurgeStatus
surge_sites_change_all(const SurgeHost *host, SurgeHandle *const *links, SurgeSites **lists,
					   const SurgeSite *changes, size_t count, uint64_t *refitted)
{
	uint32_t hashes[SURGE_MAX_CHANGES];
	const uint32_t *slots[SURGE_MAX_CHANGES];
	uint64_t longs = 0;
	uint64_t leaving = 0;

	for (size_t i = 0; i < count; i++)
	{
		Probe probe;

		hashes[i] = hash_of(changes[i].x, changes[i].y);
		if (!is_long(lists[i]))
			continue;
		probe = start_probe(list_of(lists[i]), hashes[i]);
		__builtin_prefetch(slots[i] = probe.slots + surge_smaller(probe.at, probe.nslots - 2));
		__builtin_prefetch(surge_sites_total(lists[i]) + 1);
		longs |= UINT64_C(1) << i;
		leaving |= (uint64_t) may_empty(&changes[i]) << i;
	}
	for (uint64_t bits = leaving; bits != 0; bits &= bits - 1)
		prefetch_site(list_of(lists[__builtin_ctzll(bits)]),
					  lists[__builtin_ctzll(bits)]->count - 1);
	for (; longs != 0; longs &= longs - 1)
	{
		const size_t i = __builtin_ctzll(longs);
		const List list = list_of(lists[i]);
		const uint32_t tag = start_probe(list, hashes[i]).tag;

		/* A slot with another tag gives a large number. */
		prefetch_site(list, surge_smaller(surge_smaller(slots[i][0] ^ tag, slots[i][1] ^ tag),
										  lists[i]->count));
	}
	for (; leaving != 0; leaving &= leaving - 1)
	{
		const SurgeSites *sites = lists[__builtin_ctzll(leaving)];
		const Probe probe = probe_for(list_of(sites), sites->count - 1);

		__builtin_prefetch(probe.slots + probe.at);
	}
	for (size_t i = 0; i < count; i++)
	{
		SurgeHandle before = *links[i];

		if (change_hashed(host, links[i], lists[i], &changes[i], hashes[i]) != SURGE_OK)
			return SURGE_NO_MEMORY;
		if (*links[i] == before)
			continue;
		*refitted |= UINT64_C(1) << i;
		for (size_t later = i + 1; later < count; later++)
			if (links[later] == links[i])
				lists[later] = surge_block_address(host, *links[i]);
	}
	return SURGE_OK;
}

bool
surge_sites_have(const SurgeSites *sites, const SurgeSite *place)
{
	Probe probe;

	if (!is_long(sites))
		return sites != NULL && find_in_short(list_of(sites), place) != NO_SITE;
	probe = start_probe(list_of(sites), hash_of(place->x, place->y));
	return find_in_long(list_of(sites), place, &probe) != NO_SITE;
}

void
surge_sites_release(const SurgeHost *host, SurgeHandle handle)
{
	const SurgeSites *sites = surge_block_address(host, handle);

	if (sites != NULL)
		surge_block_release(host, handle, block_size(sites->capacity, sites->wide));
}
