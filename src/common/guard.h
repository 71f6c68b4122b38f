/*
 * guard.h
 *		Running code that must not fail its caller, or must not have its caller's rights.
 */
#ifndef SURGE_GUARD_H
#define SURGE_GUARD_H

typedef void (*SurgeGuarded)(void *argument);

/*
 * Run a function in a subtransaction, in the current memory context.  Returns NULL, or the error
 * that it raised.  An error that says nothing about the work, such as a cancel, is raised again.
 */
extern ErrorData *surge_guard(SurgeGuarded function, void *argument);

/*
 * Run a function that only creates, maps or allocates shared memory, and return whether it could.
 * This needs no subtransaction, so it works during commit.  The caller must hold no LWLock.
 */
extern bool surge_guard_shared(SurgeGuarded function, void *argument);

/* What surge_identity_restore() goes back to.  An error restores it too. */
typedef struct SurgeIdentity
{
	Oid user;
	int security_context;
	int guc_level;
} SurgeIdentity;

/* Become a role that cannot change the session, with a search_path that nobody can add to. */
extern SurgeIdentity surge_identity_assume(Oid role);
extern void surge_identity_restore(const SurgeIdentity *saved);

/* Change a setting until the identity is restored. */
extern void surge_identity_set(const char *setting, const char *value);

#endif /* SURGE_GUARD_H */
