/*
 * scan_snapshot.h
 *		The snapshot for a scan: committed rows, and none of the transaction's own.
 */
#ifndef SURGE_SCAN_SNAPSHOT_H
#define SURGE_SCAN_SNAPSHOT_H

/* What the snapshot leaves to the scan. */
typedef struct SurgeSnapshotTerms
{
	bool shows_own_rows; /* they have to be told by their xmin */
	bool is_final;		 /* another would be no newer */
} SurgeSnapshotTerms;

/* Make it active.  Raises an error if the transaction has put the committed rows out of reach. */
extern SurgeSnapshotTerms surge_snapshot_push(Oid table, bool under_policies);

#endif /* SURGE_SCAN_SNAPSHOT_H */
