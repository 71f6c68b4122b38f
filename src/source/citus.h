/*
 * citus.h
 *		Telling whether Citus keeps a table's rows in shards.  Citus need not be installed.
 */
#ifndef SURGE_CITUS_H
#define SURGE_CITUS_H

/* True for distributed, reference and Citus-managed local tables.  Their writes fire no trigger. */
extern bool surge_citus_has_shards(Oid table);

/* The same as a reason why a monitor cannot be kept on this server, or NULL. */
extern const char *surge_citus_problem(Oid table);

#endif /* SURGE_CITUS_H */
