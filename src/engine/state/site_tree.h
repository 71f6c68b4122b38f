/*
 * site_tree.h
 *		A cell's sites: one list, or where that would be long, a fork that divides them by place.
 *
 * A long list knows its total.  So whoever needs the sites along the sides of a box, and
 * only the total of those in its middle, reads few of them.
 */
#ifndef SURGE_SITE_TREE_H
#define SURGE_SITE_TREE_H

#include "engine/model/rects.h"
#include "engine/state/sites.h"

#define SURGE_FORK_SIDE 4
#define SURGE_BRANCHES (SURGE_FORK_SIDE * SURGE_FORK_SIDE)

/* A list with more sites becomes a fork, and a fork with fewer a list. */
#define SURGE_LONGEST_LIST 2048
#define SURGE_FEWEST_FORKED (SURGE_LONGEST_LIST / 2)

/* One block, which starts as a list does. */
typedef struct SurgeFork
{
	uint32_t unused;
	uint32_t capacity; /* 0, which no list has */
	int64_t x[SURGE_FORK_SIDE + 1];
	int64_t y[SURGE_FORK_SIDE + 1];
	SurgeHandle branches[SURGE_BRANCHES]; /* a row at a time, from the south */
} SurgeFork;

/* NULL if the block is a list, or is NULL. */
static inline SurgeFork *
surge_as_fork(void *block)
{
	return block != NULL && ((const SurgeSites *) block)->capacity == 0 ? block : NULL;
}

static inline int
surge_fork_slice(const int64_t *lines, int64_t at)
{
	return (at >= lines[1]) + (at >= lines[2]) + (at >= lines[3]);
}

static inline int
surge_fork_branch(const SurgeFork *fork, int64_t x, int64_t y)
{
	return surge_fork_slice(fork->y, y) * SURGE_FORK_SIDE + surge_fork_slice(fork->x, x);
}

static inline SurgeEnvelope
surge_fork_place(const SurgeFork *fork, int branch)
{
	int column = branch % SURGE_FORK_SIDE;
	int row = branch / SURGE_FORK_SIDE;

	return (SurgeEnvelope){fork->x[column], fork->y[row], fork->x[column + 1], fork->y[row + 1]};
}

/* Follow a link to the list that has a place's site, or would take it.  The list may be NULL. */
static inline SurgeSites *
surge_site_tree_list(const SurgeHost *host, SurgeHandle **link, const SurgeSite *place)
{
	void *block = surge_block_address(host, **link);
	SurgeFork *fork;

	while ((fork = surge_as_fork(block)) != NULL)
	{
		*link = &fork->branches[surge_fork_branch(fork, place->x, place->y)];
		block = surge_block_address(host, **link);
	}
	return block;
}

/* The same for several, a level at a time.  "lists" starts with the blocks that the links name. */
extern void surge_site_tree_lists(const SurgeHost *host, SurgeHandle **links, SurgeSites **lists,
								  const SurgeSite *places, size_t count);

/*
 * Call this once the list for a site has been refitted.  It makes or undoes a fork there if that is
 * due.  The tree's sites all lie within "place".
 */
extern SurgeStatus surge_site_tree_tidy(const SurgeHost *host, SurgeHandle *link,
										SurgeEnvelope place, const SurgeSite *site);

extern void surge_site_tree_release(const SurgeHost *host, SurgeHandle handle);

#endif /* SURGE_SITE_TREE_H */
