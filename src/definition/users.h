/*
 * users.h
 *		Which monitors use an object.
 */
#ifndef SURGE_USERS_H
#define SURGE_USERS_H

#include "definition/monitor.h"

/* Have pg_depend know what every monitor uses, so far as it can. */
extern void surge_users_record(void);

/* The monitors that use the object, or something that depends on it. */
extern List *surge_users_of(Oid class, Oid object);

#endif /* SURGE_USERS_H */
