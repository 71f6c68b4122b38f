/*
 * guard.c
 *		Running code that must not fail its caller, or must not have its caller's rights.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "storage/lwlock.h"
#include "utils/guc.h"
#include "utils/resowner.h"

#include "common/guard.h"

/* The same work might succeed another time, so such an error cannot be blamed on a row. */
static bool
is_passing(int code)
{
	int category = ERRCODE_TO_CATEGORY(code);

	return category == ERRCODE_OPERATOR_INTERVENTION || category == ERRCODE_TRANSACTION_ROLLBACK ||
		   category == ERRCODE_INSUFFICIENT_RESOURCES || category == ERRCODE_SYSTEM_ERROR ||
		   code == ERRCODE_LOCK_NOT_AVAILABLE;
}

ErrorData *
surge_guard(SurgeGuarded function, void *argument)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);
	PG_TRY();
	{
		function(argument);
		ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
		RollbackAndReleaseCurrentSubTransaction();
	}
	PG_END_TRY();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;

	if (error != NULL && is_passing(error->sqlerrcode))
		ReThrowError(error);
	return error;
}

/*
 * DSA_ALLOC_NO_OOM does not cover a full /dev/shm, which is an ERROR from inside the allocator.
 * All that such an error leaves behind is LWLocks and the interrupt counts.
 */
bool
surge_guard_shared(SurgeGuarded function, void *argument)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	uint32 interrupt_holdoff = InterruptHoldoffCount;
	uint32 cancel_holdoff = QueryCancelHoldoffCount;
	volatile bool succeeded = true;

	/* With no owner, mappings outlive the transaction, and a failed one is not called a leak. */
	CurrentResourceOwner = NULL;
	HOLD_INTERRUPTS();
	PG_TRY();
	{
		function(argument);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		FlushErrorState();
		LWLockReleaseAll();
		succeeded = false;
	}
	PG_END_TRY();
	InterruptHoldoffCount = interrupt_holdoff;
	QueryCancelHoldoffCount = cancel_holdoff;
	CurrentResourceOwner = owner;
	return succeeded;
}

SurgeIdentity
surge_identity_assume(Oid role)
{
	SurgeIdentity saved;

	GetUserIdAndSecContext(&saved.user, &saved.security_context);
	SetUserIdAndSecContext(role, saved.security_context | SECURITY_LOCAL_USERID_CHANGE |
									 SECURITY_RESTRICTED_OPERATION);
	saved.guc_level = NewGUCNestLevel();
	surge_identity_set("search_path", "pg_catalog, pg_temp");
	return saved;
}

void
surge_identity_restore(const SurgeIdentity *saved)
{
	AtEOXact_GUC(false, saved->guc_level);
	SetUserIdAndSecContext(saved->user, saved->security_context);
}

void
surge_identity_set(const char *setting, const char *value)
{
	(void) set_config_option(setting, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
							 false);
}
