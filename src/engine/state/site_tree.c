/*
 * site_tree.c
 *		Turning a list into a fork as it grows, and back.
 *
 * A branch is a quarter as wide and as high as its fork, so no recursion here goes deeper than 30.
 */
#include "engine/state/site_tree.h"

void
surge_site_tree_release(const SurgeHost *host, SurgeHandle handle)
{
	const SurgeFork *fork = surge_as_fork(surge_block_address(host, handle));

	if (fork == NULL)
	{
		surge_sites_release(host, handle);
		return;
	}
	for (int branch = 0; branch < SURGE_BRANCHES; branch++)
		surge_site_tree_release(host, fork->branches[branch]);
	surge_block_release(host, handle, sizeof(SurgeFork));
}

void
surge_site_tree_lists(const SurgeHost *host, SurgeHandle **links, SurgeSites **lists,
					  const SurgeSite *places, size_t count)
{
	uint64_t open = (UINT64_C(1) << count) - 1;

	while (open != 0)
	{
		uint64_t forked = 0;

		for (; open != 0; open &= open - 1)
			forked |= (surge_as_fork(lists[__builtin_ctzll(open)]) != NULL ? open & -open : 0);
		for (open = forked; forked != 0; forked &= forked - 1)
		{
			int i = __builtin_ctzll(forked);
			SurgeFork *fork = (SurgeFork *) lists[i];

			links[i] = &fork->branches[surge_fork_branch(fork, places[i].x, places[i].y)];
			lists[i] = surge_block_address(host, *links[i]);
			__builtin_prefetch(lists[i]);
		}
	}
}

/* Put a list's sites into a tree. */
static bool
copy_list(const SurgeHost *host, SurgeHandle list, SurgeHandle *tree)
{
	const SurgeSites *from = surge_block_address(host, list);

	for (size_t number = 0; from != NULL && number < from->count; number++)
	{
		SurgeSite site = surge_sites_get(from, number);
		SurgeHandle *link = tree;
		SurgeSites *to = surge_site_tree_list(host, &link, &site);

		if (surge_sites_change(host, link, to, &site) != SURGE_OK)
			return false;
	}
	return true;
}

/* Divide a list until no part of it is too long. */
static SurgeStatus
make_forks(const SurgeHost *host, SurgeHandle *link, SurgeEnvelope place)
{
	const SurgeHandle list = *link;
	const SurgeSites *sites = surge_block_address(host, list);
	SurgeHandle block;
	SurgeFork *fork;
	bool copied;

	if (sites == NULL || sites->count <= SURGE_LONGEST_LIST)
		return SURGE_OK;
	block = surge_block_allocate(host, sizeof(SurgeFork));
	fork = surge_block_address(host, block);
	if (fork == NULL)
		return SURGE_NO_MEMORY;
	*fork = (SurgeFork){0};
	for (int line = 0; line <= SURGE_FORK_SIDE; line++)
	{
		fork->x[line] = place.west + (place.east - place.west) * line / SURGE_FORK_SIDE;
		fork->y[line] = place.south + (place.north - place.south) * line / SURGE_FORK_SIDE;
	}
	*link = block;
	copied = copy_list(host, list, link);
	surge_sites_release(host, list);
	for (int branch = 0; branch < SURGE_BRANCHES && copied; branch++)
		copied =
			make_forks(host, &fork->branches[branch], surge_fork_place(fork, branch)) == SURGE_OK;
	return copied ? SURGE_OK : SURGE_NO_MEMORY;
}

/* Whether the branches are all lists, and have few sites between them. */
static bool
is_sparse(const SurgeHost *host, const SurgeFork *fork)
{
	size_t count = 0;

	for (int branch = 0; branch < SURGE_BRANCHES && count < SURGE_FEWEST_FORKED; branch++)
	{
		SurgeSites *sites = surge_block_address(host, fork->branches[branch]);

		if (sites != NULL)
			count += surge_as_fork(sites) != NULL ? SURGE_FEWEST_FORKED : sites->count;
	}
	return count < SURGE_FEWEST_FORKED;
}

static SurgeStatus
undo_fork(const SurgeHost *host, SurgeHandle *link, const SurgeFork *fork)
{
	SurgeHandle block = *link;
	bool copied = true;

	*link = 0;
	for (int branch = 0; branch < SURGE_BRANCHES && copied; branch++)
		copied = copy_list(host, fork->branches[branch], link);
	surge_site_tree_release(host, block);
	return copied ? SURGE_OK : SURGE_NO_MEMORY;
}

SurgeStatus
surge_site_tree_tidy(const SurgeHost *host, SurgeHandle *link, SurgeEnvelope place,
					 const SurgeSite *site)
{
	SurgeFork *fork = surge_as_fork(surge_block_address(host, *link));
	int branch;

	if (fork == NULL)
		return make_forks(host, link, place);
	branch = surge_fork_branch(fork, site->x, site->y);
	if (surge_site_tree_tidy(host, &fork->branches[branch], surge_fork_place(fork, branch), site) !=
		SURGE_OK)
		return SURGE_NO_MEMORY;
	return is_sparse(host, fork) ? undo_fork(host, link, fork) : SURGE_OK;
}
