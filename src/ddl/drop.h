/*
 * drop.h
 *		Monitors that go with what a statement has dropped, or keep it from being dropped.
 */
#ifndef SURGE_DROP_H
#define SURGE_DROP_H

#include "nodes/nodes.h"

/* For the event sql_drop. */
extern void surge_drop_follow(const Node *statement);

#endif /* SURGE_DROP_H */
