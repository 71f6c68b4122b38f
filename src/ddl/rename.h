/*
 * rename.h
 *		Keeping stored expressions true when something that they name is renamed.
 */
#ifndef SURGE_RENAME_H
#define SURGE_RENAME_H

#include "nodes/nodes.h"

/* Both take any statement, and ignore one that renames nothing. */
extern void surge_rename_before(Node *statement);
extern void surge_rename_after(Node *statement);

#endif /* SURGE_RENAME_H */
