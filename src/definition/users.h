/*
 * users.h
 *		Which monitors use an object.
 */
#ifndef SURGE_USERS_H
#define SURGE_USERS_H

#include "definition/monitor.h"

/* Put in pg_depend what one monitor or every one uses, if a restore or an upgrade has lost that. */
extern void surge_users_record_one(SurgeMonitor *monitor);
extern void surge_users_record(void);

/* The monitors that use the object, or something that depends on it. */
extern List *surge_users_of(Oid class, Oid object);

#endif /* SURGE_USERS_H */
