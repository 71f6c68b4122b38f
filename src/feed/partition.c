/*
 * partition.c
 *		Letting a new partition join its monitors with no reload.
 *
 * By the time that a store hears of a partition, nothing shows whether its rows all came through
 * the trigger.  So the transaction that makes or attaches an empty one says so in its batch.
 * TimescaleDB makes a chunk with no event trigger, so there buffer.c has another proof.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "feed/buffer.h"
#include "feed/partition.h"

/* The caller's lock has waited out every other writer. */
static bool
is_empty(Oid oid)
{
	Relation table = table_open(oid, AccessShareLock);
	Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
	TupleTableSlot *slot = table_slot_create(table, NULL);
	TableScanDesc scan = table_beginscan(table, snapshot, 0, NULL);
	bool empty = !table_scan_getnextslot(scan, ForwardScanDirection, slot);

	ExecDropSingleTupleTableSlot(slot);
	table_endscan(scan);
	UnregisterSnapshot(snapshot);
	table_close(table, NoLock);
	return empty;
}

/* With IF NOT EXISTS it may be an older table, whose rows have gone unseen or may yet come back. */
static bool
is_unused(Oid oid)
{
	Relation table = table_open(oid, AccessShareLock);
	bool unused = table->rd_createSubid == GetCurrentSubTransactionId() &&
				  RelationGetNumberOfBlocks(table) == 0;

	table_close(table, NoLock);
	return unused;
}

static void
vouch(const char *name, Oid table)
{
	SurgeMonitor *monitor = surge_monitor_find(name);
	const SurgeExtractor *extractor;
	SurgeTransactionBuffer *buffer;
	SurgeMarks marks;

	if (monitor == NULL || !surge_source_is_under(table, monitor->definition.source))
		return;
	extractor = surge_monitor_try_extractor(monitor, NULL);
	if (extractor == NULL)
		return;
	buffer = surge_buffer_for(name, extractor->hash);
	marks = surge_source_marks(table, name, NULL);
	surge_buffer_vouch(buffer, surge_buffer_origin(buffer, &marks));
}

static void
note_table(Oid table, bool attached)
{
	List *monitors = surge_source_new_triggers(table);
	ListCell *cell;

	if (monitors == NIL || get_rel_relkind(table) != RELKIND_RELATION ||
		!(attached ? is_empty(table) : is_unused(table)))
		return;
	foreach(cell, monitors)
		vouch(lfirst(cell), table);
}

/* A role may create a table in a schema where it may not look one up. */
static Oid
created_partition(const CreateStmt *statement)
{
	if (statement->partbound == NULL)
		return InvalidOid;
	return get_relname_relid(statement->relation->relname,
							 RangeVarGetCreationNamespace(statement->relation));
}

/* ATTACH PARTITION is always its statement's only command. */
static Oid
attached_partition(const AlterTableStmt *statement)
{
	const AlterTableCmd *command = statement->cmds == NIL ? NULL : linitial(statement->cmds);

	if (command == NULL || command->subtype != AT_AttachPartition)
		return InvalidOid;
	return RangeVarGetRelid(castNode(PartitionCmd, command->def)->name, NoLock, true);
}

void
surge_feed_note_partitions(const Node *statement)
{
	bool attached = IsA(statement, AlterTableStmt);
	Oid partition = attached ? attached_partition((const AlterTableStmt *) statement)
							 : created_partition((const CreateStmt *) statement);
	ListCell *cell;

	if (!OidIsValid(partition))
		return;
	foreach(cell, find_all_inheritors(partition, NoLock, NULL))
		note_table(lfirst_oid(cell), attached);
}

/* The lock is free only when no writer is under way whose rows the trigger has missed. */
void
surge_feed_mend(SurgeMonitor *monitor)
{
	ListCell *cell;

	foreach(cell, list_copy(surge_monitor_source(monitor)->narrow))
	{
		if (ConditionalLockRelationOid(lfirst_oid(cell), ShareRowExclusiveLock))
			surge_source_widen_triggers(lfirst_oid(cell));
	}
}
