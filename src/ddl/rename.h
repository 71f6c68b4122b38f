/*
 * rename.h
 *		Keeping stored expressions true when something that they use is renamed or redefined.
 */
#ifndef SURGE_RENAME_H
#define SURGE_RENAME_H

#include "nodes/nodes.h"

/* Both take any statement, and ignore one that changes nothing a monitor uses. */
extern void surge_rename_before(Node *statement);
extern void surge_rename_after(Node *statement);

#endif /* SURGE_RENAME_H */
