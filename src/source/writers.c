/*
 * writers.c
 *		Who is writing to a monitor's table, by the locks that they hold.
 */
#include "postgres.h"

#include "access/transam.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/fmgrprotos.h"

#include "compat.h"
#include "source/source.h"

/* A transaction holds a lock on its own id and its subtransactions', and its own is the oldest. */
static TransactionId
transaction_of(const LockData *locks, const LockInstanceData *holder)
{
	TransactionId oldest = InvalidTransactionId;

	for (int i = 0; i < locks->nelements; i++)
	{
		const LockInstanceData *lock = &locks->locks[i];
		TransactionId xid = lock->locktag.locktag_field1;

		if (lock->locktag.locktag_type == LOCKTAG_TRANSACTION &&
			(lock->holdMask & LOCKBIT_ON(ExclusiveLock)) && surge_same_lock_holder(lock, holder) &&
			(!TransactionIdIsValid(oldest) || TransactionIdPrecedes(xid, oldest)))
			oldest = xid;
	}
	return oldest;
}

/*
 * A statement that changes no row locks its table as one that does, so the trigger adds a lock of
 * its own.  This mode is weaker than the statement's, so it waits for nobody and holds up nobody;
 * and as a lock it lasts through PREPARE TRANSACTION and a restart.
 */
void
surge_source_mark_writer(Oid table)
{
	LockRelationOid(table, RowShareLock);
}

/* SELECT FOR UPDATE takes the mark's mode too, but not a writer's. */
static bool
is_writers_mark(const LockData *locks, const LockInstanceData *mark)
{
	for (int i = 0; i < locks->nelements; i++)
	{
		const LockInstanceData *lock = &locks->locks[i];

		if ((lock->holdMask & LOCKBIT_ON(RowExclusiveLock)) && surge_same_lock_holder(lock, mark) &&
			memcmp(&lock->locktag, &mark->locktag, sizeof(LOCKTAG)) == 0)
			return true;
	}
	return false;
}

/* Transaction ids are returned in an OID list, since 15 has no list of their own. */
List *
surge_source_writers(const SurgeSource *source)
{
	const LockData *locks = GetLockStatusData();
	List *writers = NIL;

	for (int i = 0; i < locks->nelements; i++)
	{
		const LockInstanceData *lock = &locks->locks[i];
		TransactionId xid;

		if (lock->locktag.locktag_type != LOCKTAG_RELATION ||
			lock->locktag.locktag_field1 != MyDatabaseId ||
			!(lock->holdMask & LOCKBIT_ON(RowShareLock)) ||
			!list_member_oid(source->tables, lock->locktag.locktag_field2) ||
			!is_writers_mark(locks, lock))
			continue;
		xid = transaction_of(locks, lock);
		if (TransactionIdIsValid(xid))
			writers = list_append_unique_oid(writers, xid);
	}
	return writers;
}

/* With track_counts off this is 0. */
int64
surge_source_rows_written(Oid table)
{
	Datum oid = ObjectIdGetDatum(table);

	return DatumGetInt64(DirectFunctionCall1(pg_stat_get_xact_tuples_inserted, oid)) +
		   DatumGetInt64(DirectFunctionCall1(pg_stat_get_xact_tuples_updated, oid)) +
		   DatumGetInt64(DirectFunctionCall1(pg_stat_get_xact_tuples_deleted, oid));
}
