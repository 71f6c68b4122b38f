/*
 * root.h
 *		The few bytes that all of a server's surge libraries share, whatever their versions.
 */
#ifndef SURGE_ROOT_H
#define SURGE_ROOT_H

#include "storage/dsm.h"

/* Find or make the root.  Raises no error: false if the server's main segment has no room. */
extern bool surge_root_attach(void);

/* The rest need that to have succeeded, unless they say otherwise. */

extern int surge_root_tranche(void);

/* Where the directory's handle is kept, under AddinShmemInitLock.  NULL if we are superseded. */
extern dsm_handle *surge_root_directory(void);

/* Whether another build of the library has been loaded since this process loaded its own. */
extern bool surge_root_is_superseded(void);

/* Why an upgrade keeps stores from being used just now, or NULL.  Needs no root. */
extern const char *surge_root_obstacle(void);

/* A process that has changes and cannot reach the store for them counts a loss.  Needs no root. */
extern void surge_root_count_loss(void);
extern uint64 surge_root_losses(void);

/* False, for good, once changes can pass this process's stores by without counting a loss. */
extern bool surge_root_is_usable(void);

/* The server's table of dynamic segments has a fixed size, of which stores may have a share. */
extern int surge_root_slot_budget(void);
extern int surge_root_slots_left(void);
extern bool surge_root_take_slot(void);
extern void surge_root_return_slot(void);

#endif /* SURGE_ROOT_H */
