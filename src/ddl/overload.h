/*
 * overload.h
 *		Keeping a new function or operator from taking the place of one that a monitor calls.
 */
#ifndef SURGE_OVERLOAD_H
#define SURGE_OVERLOAD_H

#include "nodes/nodes.h"

/* After any statement: refuse it if it has brought in such a namesake. */
extern void surge_overload_check(const Node *statement);

#endif /* SURGE_OVERLOAD_H */
