/*
 * scan_snapshot.c
 *		The snapshot for a scan: committed rows, and none of the transaction's own.
 *
 * Shared memory knows nothing of a transaction's writes before it commits, so neither may a scan.
 * A snapshot can hide them, but only all at once: with them go the rows that ALTER TABLE has
 * copied, and the changes to other tables that a policy reads.  So it does that only when it must.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_inherits.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "read/query_table.h"
#include "read/scan_snapshot.h"
#include "source/citus.h"
#include "source/source.h"
#include "source/timescale.h"

/* What the current transaction may have done to a table and its partitions. */
typedef struct OwnChanges
{
	bool written;
	Oid rewritten; /* one of them, or InvalidOid */
} OwnChanges;

/* Only the statistics tell TRUNCATE from a rewrite.  With track_counts off it passes for one. */
static bool
was_truncated(Relation table)
{
	if (!pgstat_should_count_relation(table))
		return false;
	for (PgStat_TableXactStatus *level = table->pgstat_info->trans; level; level = level->upper)
	{
		if (level->truncdropped)
			return true;
	}
	return false;
}

static void
note_new_storage(OwnChanges *changes, Oid oid)
{
	Relation table = table_open(oid, NoLock);

	if (RELKIND_HAS_STORAGE(table->rd_rel->relkind) && RelationGetNumberOfBlocks(table) > 0)
	{
		if (table->rd_createSubid != InvalidSubTransactionId)
			changes->written = true;
		else if (table->rd_firstRelfilelocatorSubid != InvalidSubTransactionId &&
				 !was_truncated(table))
			changes->rewritten = oid;
	}
	table_close(table, NoLock);
}

/* A write to a compressed chunk may give it a new version too, but under a weaker lock. */
static bool
was_compressed_or_decompressed(Oid table)
{
	return surge_source_is_locked(table, ExclusiveLock) &&
		   TransactionIdIsCurrentTransactionId(surge_timescale_chunk(table).version);
}

/* The locks that a command takes last exactly as long as its changes are uncommitted. */
static OwnChanges
find_own_changes(Oid root)
{
	OwnChanges changes = {0};
	ListCell *cell;

	if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return changes;
	foreach(cell, find_all_inheritors(root, NoLock, NULL))
	{
		changes.written |= surge_source_is_locked(lfirst_oid(cell), RowExclusiveLock);
		if (surge_source_is_locked(lfirst_oid(cell), AccessExclusiveLock))
			note_new_storage(&changes, lfirst_oid(cell));
		if (was_compressed_or_decompressed(lfirst_oid(cell)))
			changes.rewritten = lfirst_oid(cell);
	}
	return changes;
}

SurgeSnapshotTerms
surge_snapshot_push(Oid table, bool under_policies)
{
	OwnChanges changes = find_own_changes(table);

	if (changes.written && OidIsValid(changes.rewritten))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("could not read the committed rows of table \"%s\"",
					   get_rel_name(changes.rewritten)),
				errdetail("This transaction has both changed rows and rewritten the table, so its "
						  "own rows cannot be told from the committed ones."),
				errhint("Commit, and then read the monitor."));

	/* Such a policy must see what it would in a SELECT.  A shard's xmin is another server's. */
	if (under_policies && surge_table_policies_read_rows(table))
	{
		PushCopiedSnapshot(GetTransactionSnapshot());
		return (SurgeSnapshotTerms){changes.written && !surge_citus_has_shards(table),
									IsolationUsesXactSnapshot()};
	}
	PushCopiedSnapshot(GetLatestSnapshot());
	if (changes.written)
		GetActiveSnapshot()->curcid = FirstCommandId;
	return (SurgeSnapshotTerms){0};
}
